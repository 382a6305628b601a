"""A forecast of a panel: joint draws, and the tables that they give."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ssmtax.bayes.predictive import pick
from ssmtax.data import periods
from ssmtax.data.dates import locate, months_spanned
from ssmtax.data.text import one_or_many
from ssmtax.errors import DataWarning, InputError, check_choice, listing, warn_of
from ssmtax.forecasting.by_scenario import for_each, labelled
from ssmtax.forecasting.constant_prices import deflators
from ssmtax.forecasting.hierarchy import Hierarchy
from ssmtax.report import plots

QUANTILES = {"median": 0.5, "lower80": 0.1, "upper80": 0.9, "lower95": 0.025, "upper95": 0.975}
_IN_PRICES_OF = "Values are in the prices of "
# Less than the 12 of a year's target set against a month, or the 6 against a bimester.
_FAR = 5


def _checked_targets(targets: Any) -> list[tuple[str, float]]:
    """As pairs, since a pandas series may hold several targets under one name."""
    if not isinstance(targets, Mapping | pd.Series):
        raise InputError("targets is a dict of amounts by series: {'SP/icms': 150_000}.")
    for name, amount in targets.items():
        if not isinstance(amount, Real) or not math.isfinite(amount):
            raise InputError(f"The target of {name} must be a number, not {amount!r}.")
    return list(targets.items())


def _warn_of_far_targets(table: pd.DataFrame) -> None:
    """Budget laws are in reais and the official workbooks in millions. Zero has no units."""
    ratio = table["target"] / table["mean"]
    far = (ratio > 0) & ~ratio.between(1 / _FAR, _FAR) & table["probability"].isin([0, 1])
    warn_of(
        f"Some targets are over {_FAR} times their forecast, or as far below it: {{}}. Check their "
        "series and period, and give them in the units of the data.",
        [f"{x.series} in {periods.label(x.period)}" for x in table[far].itertuples()],
    )


def _picked(series: str | Sequence[str] | None, hierarchy: Hierarchy) -> list[str]:
    found = None if series is None else [hierarchy.find(name) for name in one_or_many(series)]
    return pick(found, hierarchy.names)


def _statistics(draws: np.ndarray) -> dict[str, np.ndarray]:
    quantiles = np.quantile(draws, list(QUANTILES.values()), axis=0)
    return {"mean": draws.mean(axis=0), **dict(zip(QUANTILES, quantiles))}


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Joint `draws`, (draws, periods of `index`, series of `history`), in the data's units.

    Where a series was already observed, its draws hold that value. Sums are taken draw by
    draw, so their means add up and their intervals allow for correlation. `notes` lists every
    treatment that a series received. `driver_draws` has the (draws, horizon) values that went
    with the draws, for each driver whose uncertainty they carry.
    """

    draws: np.ndarray
    index: pd.PeriodIndex
    history: pd.DataFrame
    hierarchy: Hierarchy
    method: str
    notes: list[str]
    driver_draws: dict[str, np.ndarray] = field(default_factory=dict)

    @cached_property
    def _unknown(self) -> np.ndarray:
        return self.history.reindex(self.index).isna().to_numpy()

    def _blocks(self) -> Iterator[tuple[list[str], np.ndarray, np.ndarray, np.ndarray]]:
        """Names, draws, cells not yet observed and past values: the sums, then some leaves."""
        past, leaves = self.history.fillna(0).to_numpy(), self.hierarchy.leaves
        for name, members in self.hierarchy.sums.items():
            weights = np.zeros((len(leaves), 1))
            weights[members] = 1
            few = len(members) < len(leaves) / 8
            draws = self.draws[..., members].sum(-1, keepdims=True) if few else self.draws @ weights
            yield [name], draws, self._unknown @ weights > 0, past @ weights
        for first in range(0, len(leaves), 200):
            part = slice(first, first + 200)
            yield leaves[part], self.draws[..., part], self._unknown[:, part], past[:, part]

    @staticmethod
    def _tidy(names: list[str], index: pd.Index, columns: dict[str, np.ndarray]) -> pd.DataFrame:
        keys = {
            "series": np.repeat(names, len(index)),
            "period": index[np.tile(np.arange(len(index)), len(names))],
        }
        return pd.DataFrame(keys | {name: values.T.ravel() for name, values in columns.items()})

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each series or sum and each period that is not yet observed."""
        tables = [
            self._tidy(names, self.index, _statistics(draws))[unknown.T.ravel()]
            for names, draws, unknown, _ in self._blocks()
        ]
        return pd.concat(tables, ignore_index=True)

    def summary(self) -> pd.DataFrame:
        return self.table

    @property
    def mean(self) -> pd.DataFrame:
        """The means, a column for each sum and series."""
        means = self.hierarchy.add_up(self.draws.mean(axis=0))
        return pd.DataFrame(means, self.index, self.hierarchy.names)

    def draws_of(self, series: str) -> pd.DataFrame:
        """The draws of one series or sum: a row a draw, a column a period."""
        members = self.hierarchy.members()[self.hierarchy.find(series)]
        return pd.DataFrame(self.draws[..., members].sum(axis=-1), columns=self.index)

    def _calendar(self, frequency: str) -> tuple[pd.PeriodIndex, np.ndarray, np.ndarray]:
        """The whole periods that the forecast touches, and each one's past and window."""
        check_choice("frequency", frequency, periods.MONTHS_IN)
        length, own = periods.MONTHS_IN[frequency], periods.months_in(self.index)
        if length % own:
            raise InputError(
                f"{periods.FREQUENCY_NAME[own]} data do not add up to {frequency} totals."
            )
        window = periods.first_months(self.index) // length
        past = periods.first_months(self.history.index) // length
        earlier = np.asarray(self.history.index < self.index[0])
        groups = np.unique(window)
        in_past, in_window = (groups[:, None] == past) & earlier, groups[:, None] == window
        whole = in_past.sum(axis=1) + in_window.sum(axis=1) == length // own
        index = periods.from_months(groups[whole] * length, length)
        return index, in_past[whole].astype(float), in_window[whole].astype(float)

    def totals(self, frequency: str) -> pd.DataFrame:
        """Totals by calendar period, with what was already `collected` in them.

        A period that the horizon covers only in part is left out.
        """
        index, in_past, in_window = self._calendar(frequency)
        observed = np.isin(self.history.index, self.index)
        overlap = in_window[:, : observed.sum()]
        tables = []
        for names, draws, _, past in self._blocks():
            columns = {"collected": in_past @ past + overlap @ past[observed]}
            columns |= _statistics(in_past @ past + in_window @ draws)
            tables.append(self._tidy(names, index, columns))
        return pd.concat(tables, ignore_index=True)

    def annual(self) -> pd.DataFrame:
        """Totals by calendar year; see `totals`."""
        return self.totals("annual")

    def bimonthly(self) -> pd.DataFrame:
        return self.totals("bimonthly")

    def shortfall(
        self, targets: Mapping[str, float], period: Any, frequency: str = "annual"
    ) -> pd.DataFrame:
        """The probability that each series' total for `period` falls short of its target.

        A period other than a year, such as "2025-B2", needs its `frequency` too.
        """
        pairs = _checked_targets(targets)
        index, in_past, in_window = self._calendar(frequency)
        length = periods.MONTHS_IN[frequency]
        if (own := months_spanned(period, length)) != length:
            example = periods.label(periods.from_months([12 * self.index[-1].year], length)[0])
            raise InputError(
                f"{periods.label(period)} is not one {frequency} period, as {example} is. For its "
                f"own total, give frequency={periods.FREQUENCY_NAME[own]!r}."
            )
        row = locate(period, index) if len(index) else -1
        if not 0 <= row < len(index):
            covered = periods.span_label(index) if len(index) else "none"
            raise InputError(
                f"The forecast does not cover all of {period}. Its whole {frequency} periods "
                f"are: {covered}.{' Lengthen the horizon.' * (row >= 0 or not len(index))}"
            )
        rows = []
        for label, target in pairs:
            name = self.hierarchy.find(label)
            past = self.history.iloc[:, self.hierarchy.members()[name]].sum(axis=1)
            totals = in_past[row] @ past + self.draws_of(name).to_numpy() @ in_window[row]
            rows.append((name, index[row], target, totals.mean(), (totals < target).mean()))
        table = pd.DataFrame(rows, columns=["series", "period", "target", "mean", "probability"])
        _warn_of_far_targets(table)
        return table

    def deflate(self, price_index: Any, base: Any) -> "Forecast":
        """The same forecast in the prices of `base`.

        An index that stops before the horizon is forecast, with a warning. If it has the name of
        one in `driver_draws`, each draw is deflated by its own path.
        """
        for note in self.notes:
            if note.startswith(_IN_PRICES_OF):
                raise InputError(f"{note} Deflate the forecast in current prices instead.")
        past, window, notes = deflators(
            price_index, base, self.history.index, self.index, self.driver_draws, len(self.draws)
        )
        notes = [note for note in notes if note not in self.notes]
        return replace(
            self,
            draws=self.draws / window[:, :, None],
            history=self.history.div(past, axis=0),
            notes=[*self.notes, *notes, f"{_IN_PRICES_OF}{base}."],
        )

    def observed(self, series: str | Sequence[str] | None = None) -> pd.DataFrame:
        """The history of series and sums; a sum is missing where one of its parts is."""
        members, started = self.hierarchy.members(), self.history.notna().cummax()
        values = self.history.where(started, 0).to_numpy()
        names = _picked(series, self.hierarchy)
        return pd.DataFrame(
            {n: values[:, members[n]].sum(axis=1) for n in names}, self.history.index
        )

    def plot(self, series: str | Sequence[str] | None = None) -> Figure:
        """Fan charts; by default of the four largest sums or series that differ."""
        if series is None:
            series = list(self.mean[self.hierarchy.distinct()].abs().sum().nlargest(4).index)
        names = _picked(series, self.hierarchy)
        rows = plots.on_every_period(self.table, names, self.index)
        bands = {
            level / 100: rows.assign(lower=rows[f"lower{level}"], upper=rows[f"upper{level}"])
            for level in (80, 95)
        }
        return plots.bands(bands, self.observed(names).iloc[-max(2 * len(self.index), 48) :])

    def __repr__(self) -> str:
        return (
            f"<Forecast by {self.method}: {len(self.hierarchy.leaves)} series and "
            f"{len(self.hierarchy.sums)} sums, {periods.span_label(self.index)}>"
        )

    def _repr_html_(self) -> str:
        return self.table.to_html(max_rows=30, index=False)


def _share_a_past(forecasts: Mapping[str, Forecast]) -> bool:
    first, *others = (one.history for one in forecasts.values())
    return all(
        past.shape == first.shape and np.allclose(past, first, atol=0, equal_nan=True)
        for past in others
    )


@dataclass(frozen=True, eq=False, repr=False)
class Scenarios:
    """A `Forecast` for each scenario, by name: `result["base"]`."""

    forecasts: dict[str, Forecast]

    def __getitem__(self, name: object) -> Forecast:
        if str(name) not in self.forecasts:
            raise KeyError(f"There is no scenario {name}. They are: {listing(self, 12)}.")
        return self.forecasts[str(name)]

    def __iter__(self) -> Iterator[str]:
        return iter(self.forecasts)

    def __len__(self) -> int:
        return len(self.forecasts)

    @property
    def notes(self) -> list[str]:
        """A note that does not hold for every scenario names those it is about."""
        return list(labelled({name: self[name].notes for name in self}).values())

    def _stacked(self, tables: list[pd.DataFrame]) -> pd.DataFrame:
        return (
            pd.concat(tables, keys=list(self.forecasts), names=["scenario"])
            .reset_index(0)
            .reset_index(drop=True)
        )

    @property
    def table(self) -> pd.DataFrame:
        return self._stacked([one.table for one in self.forecasts.values()])

    def summary(self) -> pd.DataFrame:
        return self.table

    def totals(self, frequency: str) -> pd.DataFrame:
        return self._stacked([one.totals(frequency) for one in self.forecasts.values()])

    def annual(self) -> pd.DataFrame:
        return self.totals("annual")

    def bimonthly(self) -> pd.DataFrame:
        return self.totals("bimonthly")

    def shortfall(
        self, targets: Mapping[str, float], period: Any, frequency: str = "annual"
    ) -> pd.DataFrame:
        return self._stacked(
            [one.shortfall(targets, period, frequency) for one in self.forecasts.values()]
        )

    def deflate(self, price_indexes: Mapping[str, Any], base: Any) -> "Scenarios":
        """Each scenario in the prices of `base`, by its own index: `{"low": low["ipca"], ...}`."""
        given = price_indexes if isinstance(price_indexes, Mapping) else {}
        indexes = {str(name): index for name, index in given.items()}
        if missing := [name for name in self if name not in indexes]:
            raise InputError(
                "Inflation may differ by scenario, so price_indexes is a dict with an index for "
                f"each. It lacks {listing(missing)}."
            )
        real = for_each(self.forecasts, lambda name: self[name].deflate(indexes[name], base))
        if _share_a_past(self.forecasts) and not _share_a_past(real):
            warnings.warn(
                f"The scenarios' prices of {base} differ, so their constant values are in "
                "different units. To compare them, take a base whose prices are known.",
                DataWarning,
                stacklevel=2,
            )
        return Scenarios(real)

    def plot(self, series: str | Sequence[str] | None = None) -> Figure:
        """The scenarios' means, in a panel for each series or sum; by default the first."""
        means = {label: one.mean for label, one in self.forecasts.items()}
        hierarchy = self[next(iter(self))].hierarchy
        names = _picked(hierarchy.top if series is None else series, hierarchy)
        return plots.lines(
            {n: pd.DataFrame({label: mean[n] for label, mean in means.items()}) for n in names}
        )

    def __repr__(self) -> str:
        return f"<Scenarios: {', '.join(self.forecasts)}>"

    def _repr_html_(self) -> str:
        return self.table.to_html(max_rows=30, index=False)
