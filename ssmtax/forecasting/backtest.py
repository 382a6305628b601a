"""Rolling-origin comparison of forecast methods."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ssmtax import limits
from ssmtax.data import periods
from ssmtax.data.dates import locate
from ssmtax.data.text import one_or_many
from ssmtax.errors import InputError, check_choice, check_count, check_switches, recorded_warnings
from ssmtax.forecasting.changes import as_changes
from ssmtax.forecasting.drivers import at_frequency_of
from ssmtax.forecasting.hierarchy import Hierarchy
from ssmtax.forecasting.keys import TOTAL, place_is_last, split, split_names
from ssmtax.forecasting.measures import crps, diebold_mariano, error_measures
from ssmtax.forecasting.panel import Sums, counted_once, declared_sums
from ssmtax.forecasting.problem import name_all
from ssmtax.forecasting.results import Forecast
from ssmtax.forecasting.run import METHODS, forecast
from ssmtax.parallel import Seed, progress_bar
from ssmtax.report import plots

By = Literal["level", "series", "group", "horizon", "origin"]


def _labels(hierarchy: Hierarchy) -> pd.DataFrame:
    """Each name's `level`, and its `group`, which is its place.

    A leaf is a "series", "SP/total" a "group", the top the "total", any other a "subtotal".
    """
    keys, names = split_names(hierarchy.leaves) or [], hierarchy.names
    places, place_last = {key.place for key in keys}, bool(keys) and place_is_last(hierarchy.leaves)

    def labels(name: str) -> tuple[str, str]:
        place, tax = split(name, place_last and "/" in name)
        if name not in hierarchy.sums:
            return "series", place
        if name == names[0]:
            return "total", place
        return "group" if tax == TOTAL and (place in places or not keys) else "subtotal", place

    return pd.DataFrame(map(labels, names), names, ["level", "group"])


def _unstacked(values: pd.Series, level: str) -> pd.DataFrame:
    """In order of appearance. pandas 2's `unstack(sort=False)` puts values under wrong labels."""
    return pd.DataFrame(
        {name: part.droplevel(level) for name, part in values.groupby(level, sort=False)}
    )


def _score(result: Forecast, outcome: pd.DataFrame, hierarchy: Hierarchy) -> pd.DataFrame:
    """A row for each series or sum and each period whose outcome is known.

    A part without an outcome is left out of both sides of its sums.
    """
    known = outcome.notna().to_numpy()
    actual = np.where(
        hierarchy.add_up(known), hierarchy.add_up(outcome.fillna(0).to_numpy()), np.nan
    )
    first = result.index.get_loc(outcome.index[0])
    tables = []
    for step, period in enumerate(outcome.index):
        draws = hierarchy.add_up(result.draws[:, first + step] * known[step])
        table = {
            "series": hierarchy.names,
            "period": period,
            "horizon": step + 1,
            "actual": actual[step],
        }
        table |= {"forecast": draws.mean(axis=0), "crps": crps(draws, actual[step])}
        for level in (80, 95):
            lower, upper = np.quantile(draws, [0.5 - level / 200, 0.5 + level / 200], axis=0)
            table[f"inside{level}"] = (lower <= actual[step]) & (actual[step] <= upper)
        tables.append(pd.DataFrame(table))
    return pd.concat(tables).dropna(subset="actual")


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """`table` has a row for each method, origin, series or sum, and period."""

    table: pd.DataFrame
    notes: list[str]

    def _rows(self, by: By | None, level: str | None) -> tuple[pd.DataFrame, list[str]]:
        check_choice("by", by, (None, "level", "series", "group", "horizon", "origin"))
        check_choice("level", level, (None, *self.table["level"].unique()))
        level = level or (None if by in ("level", "series") else "series")
        rows = self.table if level is None else self.table[self.table["level"] == level]
        return rows, ["method"] if by is None else [by, "method"]

    def summary(self, by: By | None = "level", level: str | None = None) -> pd.DataFrame:
        """Each method's measures (see `error_measures`), `crps`, and coverage of positive outcomes.

        `level` keeps only "series", "group", "subtotal" or "total" rows; by default the series,
        unless the table is by level or by series.
        """

        def measures(rows: pd.DataFrame) -> pd.Series:
            covered = 100 * rows.loc[rows["actual"] > 0, ["inside80", "inside95"]].mean()
            extra = {
                "crps": rows["crps"].mean(),
                "cover80": covered.iloc[0],
                "cover95": covered.iloc[1],
            }
            return pd.Series(
                {**error_measures(rows["actual"].to_numpy(), rows["forecast"].to_numpy()), **extra}
            )

        rows, keys = self._rows(by, level)
        scores = ["actual", "forecast", "crps", "inside80", "inside95"]
        return rows.groupby(keys, sort=False)[scores].apply(measures)

    def wape(self) -> pd.DataFrame:
        """Each level's percent errors by period and over the horizon, averaged over origins."""
        keys = ["method", "level", "origin"]
        found: dict[str, pd.Series] = {}
        summed = (
            self.table.groupby([*keys, "series"], sort=False)[["actual", "forecast"]]
            .sum()
            .reset_index()
        )
        for span, rows in [("period", self.table), ("horizon", summed)]:
            sums = (
                rows.assign(
                    error=(rows["forecast"] - rows["actual"]).abs(), size=rows["actual"].abs()
                )
                .groupby(keys, sort=False)[["error", "size"]]
                .sum()
            )
            errors = 100 * sums["error"] / sums["size"].where(sums["size"] > 0)
            means = _unstacked(errors.groupby(keys[:2], sort=False).mean(), "level")
            found |= {
                f"{level}-{span}": means[level]
                for level in ("series", "group", "total")
                if level in means
            }
        return pd.DataFrame(found)

    def diebold_mariano(
        self, baseline: str | None = None, by: By | None = "level", level: str | None = None
    ) -> pd.DataFrame:
        """Test each method's absolute errors against the baseline's: by default the first method.

        Errors are summed over series, which move together, leaving one loss an origin. A positive
        `statistic` means that the method is worse than the baseline.
        """
        rows, keys = self._rows(by, level)
        methods = list(rows["method"].unique())
        baseline = baseline or methods[0]
        check_choice("baseline", baseline, methods)
        spacing = np.diff(
            np.unique(periods.positions(pd.PeriodIndex(rows["origin"].unique()))), append=10**9
        ).min()
        rows, found = rows.assign(loss=(rows["forecast"] - rows["actual"]).abs()), []
        for label, part in rows.groupby(keys[:-1], sort=False) if by else [((), rows)]:
            losses = part.groupby(["origin", "method"])["loss"].sum().unstack()
            overlap = int((part["horizon"].max() - 1) // spacing)
            for method in methods:
                if method != baseline:
                    found.append(
                        (
                            *label,
                            method,
                            *diebold_mariano(
                                (losses[method] - losses[baseline]).to_numpy(), overlap
                            ),
                        )
                    )
        return pd.DataFrame(found, columns=[*keys, "statistic", "pvalue"]).set_index(keys)

    def plot(self) -> Figure:
        """Each method's error by horizon, for each level."""
        levels = [
            level for level in ("series", "group", "total") if level in set(self.table["level"])
        ]
        return plots.lines(
            {
                f"WAPE: {level}": _unstacked(self.summary("horizon", level)["wape"], "method")
                for level in levels
            }
        )

    def __repr__(self) -> str:
        return repr(self.wape())

    def _repr_html_(self) -> str:
        return self.wape().to_html(float_format="{:.2f}".format)


def _origin_positions(origins: Any, index: pd.PeriodIndex, horizon: int) -> list[int]:
    year = periods.per_year(index) or 1
    if origins is None:
        year_ends = np.flatnonzero((periods.positions(index) + 1) % year == 0)
        found = [int(i) for i in year_ends if 3 * year <= i + 1 <= len(index) - horizon][-5:]
    else:
        found = sorted(
            {
                locate(origin, index, end=True)
                for origin in np.atleast_1d(np.array(origins, dtype=object))
            }
        )
    if not found or found[0] < 0 or found[-1] >= len(index) - 1:
        raise InputError(
            "Each origin needs data before and after it, and the data run from "
            f"{periods.span_label(index)}. By default the origins are the year ends with three "
            "years before them and the horizon after."
        )
    return found


def _settings_of(method: str, methods: list[str], settings: dict[str, Any]) -> dict[str, Any]:
    """Without the options that only the other methods have."""
    others = {option for name in methods for option in METHODS[name][1]} - set(METHODS[method][1])
    return {name: value for name, value in settings.items() if name not in others}


def _notes_on_outcomes(outcome: pd.DataFrame, horizon: int, has_sums: bool) -> list[str]:
    """On what one origin's errors leave out."""
    if not outcome.count().any():
        return ["the horizon has no outcomes, so this origin is left out."]
    notes = []
    if not outcome.any(axis=None):
        notes.append(
            "every outcome is zero, so the WAPE averaged over origins leaves this one out. The "
            "summaries include it."
        )
    if len(outcome) < horizon:
        notes.append(
            f"only {len(outcome)} of the {horizon} periods have outcomes, so its errors over the "
            "horizon cover a shorter span."
        )
    if has_sums:
        notes += name_all(
            "left out of the sums where they have no outcome",
            list(outcome.columns[outcome.isna().any()]),
        )
    return notes


def backtest(
    data: Any,
    origins: Sequence[Any] | None = None,
    horizon: int = 12,
    methods: Sequence[str] | None = None,
    *,
    drivers: Any = None,
    realised_drivers: bool = True,
    sums: Sums = None,
    seed: Seed = None,
    progress: bool | None = None,
    **settings: Any,
) -> Backtest:
    """Forecast from each origin, on the data up to it, and score the methods.

    By default the origins are the last five year ends, and the methods "default",
    "seasonal-naive" and, with drivers, "indicator". The forecasts use the drivers' realised
    values, as the papers do; `realised_drivers=False` cuts those at the origin too.
    `settings` are passed to `forecast`; `factors` and the like, where a method has them.
    """
    check_count("horizon", horizon, 1, limits.HORIZON)
    check_switches(realised_drivers=realised_drivers)
    frame, declared = declared_sums(data, sums)
    usual = ["default", "seasonal-naive"] + ["indicator"] * (drivers is not None)
    methods = list(dict.fromkeys(one_or_many(methods) or usual))
    for method in methods:
        check_choice("method", method, METHODS)
    known, driver_notes = at_frequency_of(drivers, frame.index)
    positions = _origin_positions(origins, frame.index, horizon)
    # One hierarchy serves all origins, so it may rest only on what the first has seen.
    hierarchy, notes = counted_once(frame.iloc[: positions[0] + 1], declared)
    notes += driver_notes
    frame, tables = frame[hierarchy.leaves], []
    changes = as_changes(settings.pop("changes", ()))
    with progress_bar(len(positions) * len(methods), "origins", progress) as bar:
        for position in positions:
            past, outcome = (
                frame.iloc[: position + 1],
                frame.iloc[position + 1 : position + 1 + horizon],
            )
            origin = periods.label(past.index[-1])
            notes += [
                f"At {origin}: {note}"
                for note in _notes_on_outcomes(outcome, horizon, bool(hierarchy.sums))
            ]
            if not outcome.count().any():
                bar.update(len(methods))
                continue
            last = outcome.index[-1] if realised_drivers else past.index[-1]
            reported = past.loc[: past.last_valid_index()].index
            steps = len(past) - len(reported) + len(outcome)
            usable = [c for c in changes if c.percent is not None or c.in_force(reported).any()]
            notes += [
                f"At {origin}: the change of {c.date} lies ahead and has no percent, so is unknown."
                for c in changes
                if c not in usable
            ]
            for method in methods:
                with recorded_warnings() as caught:
                    result = forecast(
                        past,
                        steps,
                        drivers=None if known is None else known.loc[:last],
                        method=method,
                        changes=usable,
                        sums=hierarchy,
                        seed=seed,
                        progress=False,
                        **_settings_of(method, methods, settings),
                    )
                notes += [f"{method} at {origin}: {warning.message}" for warning in caught]
                tables.append(
                    _score(result, outcome, hierarchy).assign(method=method, origin=past.index[-1])
                )
                bar.update()
    if not tables:
        raise InputError(
            "The data have no values in any origin's horizon, so there is nothing to score. "
            "Choose other origins."
        )
    table = pd.concat(tables, ignore_index=True).join(_labels(hierarchy), on="series")
    if known is not None and realised_drivers:
        notes.insert(
            0, "The forecasts use the realised drivers, so they leave out errors in the scenario."
        )
    first = ["method", "origin", "level", "group", "series"]
    return Backtest(table[first + [name for name in table if name not in first]], notes)
