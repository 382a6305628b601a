"""Prepare a panel for any method: its hierarchy, its window, and the series that need none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.frames import as_frame, trim
from ssmtax.errors import InputError, listing
from ssmtax.forecasting.hierarchy import Hierarchy, find_hierarchy
from ssmtax.forecasting.keys import notes_on_keys
from ssmtax.forecasting.problem import name_all

Sums = Mapping[str, Sequence[str]] | None
_DISCONTINUED_AFTER_YEARS = 2


@dataclass(frozen=True, eq=False)
class Panel:
    history: pd.DataFrame
    hierarchy: Hierarchy
    window: pd.PeriodIndex
    #: The value of each series that stays as it is; NaN for those that a method must forecast.
    settled: pd.Series
    notes: list[str]


def leaves_of(data: Any, sums: Sums = None) -> tuple[pd.DataFrame, Hierarchy, list[str]]:
    """The series to forecast, how they add up, and a note on the columns that are sums."""
    frame = as_frame(data)
    if not periods.is_dated(frame.index):
        raise InputError("Forecasting needs dates. Give the data a PeriodIndex or DatetimeIndex.")
    for name, parts in (sums or {}).items():
        if absent := [part for part in parts if part not in frame and part not in (sums or {})]:
            raise InputError(f"The sum {name!r} lists {listing(absent)}, which the data lack.")
    hierarchy = find_hierarchy(list(frame), sums or getattr(data, "attrs", {}).get("tree"))
    leaves = set(hierarchy.leaves)
    notes = name_all(
        "Subtotals in the data are recomputed from their parts",
        [name for name in frame if name not in leaves],
    )
    notes += notes_on_keys(hierarchy.leaves, bool(hierarchy.sums))
    frame.attrs = {}
    return trim(frame[hierarchy.leaves]), hierarchy, notes


def prepare_panel(data: Any, horizon: int, sums: Sums = None) -> Panel:
    history, hierarchy, notes = leaves_of(data, sums)
    year, seen = 12 // periods.months_in(history.index), history.notna().to_numpy()
    last = len(history) - 1 - seen[::-1].argmax(axis=0)
    active = seen.any(axis=0) & (last >= len(history) - 1 - _DISCONTINUED_AFTER_YEARS * year)

    # Calendar totals need every period of the year in which the first series ends.
    ends = int(last[active].min()) + 1
    january = max(ends - (int(periods.positions(history.index)[0]) + ends) % year, 0)
    gaps = ~seen & np.maximum.accumulate(seen) & active
    gaps[:january] = False
    first = int(gaps.any(axis=1).argmax()) if gaps.any() else len(history)
    window = history.index[first:].append(periods.following(history.index, horizon))
    unborn = ~np.maximum.accumulate(seen) | ~active
    unborn[:january] = False
    late = list(history.columns[unborn.any(axis=0) & active])
    history = history.mask(unborn & ~seen & ~active, 0.0)

    values = history.to_numpy()
    recent = max(year, 4)
    dead = np.array([not column[~np.isnan(column)][-recent:].any() for column in values.T])
    constant = (history.max() == history.min()).to_numpy() & (seen.sum(axis=0) > 1)
    settled = history.max().where(constant).mask(dead | ~active, 0.0)
    names = history.columns
    notes += name_all(
        f"No value for over {_DISCONTINUED_AFTER_YEARS} years, so forecast as zero",
        list(names[~active]),
    )
    notes += name_all(
        "Zero or constant throughout, and forecast so", list(names[constant & active])
    )
    notes += name_all(
        f"Zero in their last {recent} periods, and forecast as zero",
        list(names[dead & ~constant & active]),
    )
    notes += name_all(
        f"End before {periods.label(history.index[-1])} or have a gap in their last year, and are "
        "forecast for those periods too",
        list(names[gaps.any(axis=0)]),
    )
    notes += name_all("Count as zero in totals before their first value", late)
    return Panel(history, hierarchy, window, settled, notes)
