"""From the year-to-date values of budget reports to the flow of each period."""

import re
import warnings
from typing import Any, Literal

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.frames import as_frame
from ssmtax.data.jumps import LARGEST_LOG
from ssmtax.data.text import fold
from ssmtax.errors import DataWarning, InputError, check_choice, doubts_of, listing, warn_of

_LEAST_RISES = 10
_MOST_FALLS = 0.05
_LEAST_PERIODS = 3
_MOST_GROWTH = 1.5
_TWELVE_MONTHS = re.compile(r"(?<!\d)(12|doze|twelve)[ _-]?(m|meses|months?)(?![a-z])")


def _cases(marked: pd.DataFrame) -> list[str]:
    return [
        f"{name} {periods.runs_label(marked.index[marked[name]], 99)}"
        for name in marked
        if marked[name].any()
    ]


def year_to_date_to_flows(
    data: Any,
    *,
    missing: Literal["keep", "spread"] = "keep",
    falls: Literal["keep", "missing"] = "keep",
) -> Any:
    """Difference values that are cumulative within each calendar year.

    A missing report leaves its own flow and the next unknown; `missing="spread"` shares their
    sum equally. A fall is a negative flow, which keeps the year's total right; `falls="missing"`
    blanks it. Both are counted in a warning, and all are named in `attrs["notes"]`.
    """
    check_choice("missing", missing, ("keep", "spread"))
    check_choice("falls", falls, ("keep", "missing"))
    frame = as_frame(data)
    year = periods.per_year(frame.index)
    if year is None:
        raise InputError("Year-to-date values need dates, to tell where each year starts.")
    where = periods.positions(frame.index)
    flows = []
    for _, rows in frame.groupby(where // year):
        first = int(periods.positions(rows.index)[0])
        # Each year starts from zero, just before its first period.
        whole = periods.at_positions(
            frame.index, first - first % year - 1, first % year + len(rows) + 1
        )
        cumulative = rows.reindex(whole)
        cumulative.iloc[0] = 0.0
        if missing == "spread":
            cumulative = cumulative.interpolate(limit_area="inside")
        flows.append(cumulative.diff().loc[rows.index])
    result = pd.concat(flows)
    fallen = frame < frame.groupby(where // year).ffill().groupby(where // year).shift(fill_value=0)
    unreported = frame.isna() & frame.notna().cummax() & frame.notna()[::-1].cummax()[::-1]
    unreported.iloc[0] |= frame.iloc[0].notna() & bool(where[0] % year)
    if falls == "missing":
        result = result.mask(fallen | (result < 0))
    treatments = {
        "reports are missing, so that flow and the next are "
        + (
            "unknown"
            if missing == "keep"
            else "shared equally, where a later report of the year allows"
        ): unreported,
        "year-to-date values fall, and their flows are "
        + ("negative" if falls == "keep" else "missing"): fallen,
    }
    result.attrs = {"notes": []}
    for treatment, marked in treatments.items():
        if count := int(np.sum(marked.to_numpy())):
            result.attrs["notes"].append(f"{count} {treatment}: {'; '.join(_cases(marked))}.")
            warnings.warn(
                f"{count} {treatment}: {listing(_cases(marked), 4)}.", DataWarning, stacklevel=2
            )
    return result.iloc[:, 0] if isinstance(data, pd.Series) else result


def seem_year_to_date(frame: pd.DataFrame) -> list[str]:
    """The columns that hardly ever fall within a year, and mostly collapse at its turn."""
    values, year = frame.to_numpy(), periods.per_year(frame.index) or 1
    before, after = values[:-1], values[1:]
    turn = periods.positions(frame.index)[1:] % year == 0
    rises, falls = (after > before)[~turn].sum(axis=0), (after < before)[~turn].sum(axis=0)
    collapses = (year / 2 * after[turn] < before[turn]).sum(axis=0)
    turns = (np.isfinite(after[turn]) & (before[turn] > 0)).sum(axis=0)
    found = (rises >= _LEAST_RISES) & (falls <= _MOST_FALLS * rises) & (collapses > turns / 2)
    return list(frame.columns[found])


def doubts_of_cumulation(*frames: pd.DataFrame, what: str = "series") -> list[Warning]:
    """The values may be amounts, or their logs. GDP is also published for the year to date."""
    unlogged = [np.exp(x.loc[:, ~(np.abs(x.to_numpy()) > LARGEST_LOG).any(0)]) for x in frames]
    names = [name for frame in (*frames, *unlogged) for name in seem_year_to_date(frame)]
    flag = " (--year-to-date, for the series to model)" * (what == "series")
    return doubts_of(
        f"Some {what} seem to be cumulative within the year: {{}}. If they are, results may be far "
        f"off: give each period's own amount, as year_to_date_to_flows does{flag}.",
        dict.fromkeys(names),
    )


def _last_year_seems_to_date(frame: pd.DataFrame, year: int) -> np.ndarray:
    """The columns whose last year follows the running sum of the year before, and not its flows."""
    count = int(periods.positions(frame.index)[-1]) % year + 1
    values = frame.to_numpy()
    if count < _LEAST_PERIODS or len(values) < year + count:
        return np.zeros(frame.shape[1], dtype=bool)
    last, before = values[-count:], values[-year - count : -year]
    sums = before.cumsum(axis=0)
    follows = ((sums < _MOST_GROWTH * last) & (last < _MOST_GROWTH * sums)).all(axis=0)
    rises = (np.diff(last, axis=0) > 0).all(axis=0)
    return np.asarray(follows & rises & (last[-1] > _MOST_GROWTH**2 * before[-1]))


def warn_if_cumulative(frame: pd.DataFrame) -> None:
    """For code that adds periods up, and so needs each one's own flow."""
    if (year := periods.per_year(frame.index) or 1) == 1:
        return
    advice = (
        "If they are, their yearly totals are several times too high: give each period's own "
        "amount."
    )
    warn_of(
        "Some series seem to be cumulative within the year (--year-to-date, or "
        "year_to_date_to_flows, undoes that): {}. " + advice,
        seem_year_to_date(frame),
    )
    warn_of(
        f"Some series seem to be cumulative in {frame.index[-1].year} only: {{}}. " + advice,
        list(frame.columns[_last_year_seems_to_date(frame, year)]),
    )
    warn_of(
        "Some series seem to be sums of the last 12 months: {}. " + advice,
        [name for name in frame if _TWELVE_MONTHS.search(fold(name))],
    )
