"""Prepare a panel for any method: its hierarchy, its window, and the series that need none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.flows import warn_if_cumulative
from ssmtax.data.frames import as_frame, trim
from ssmtax.errors import InputError, listing
from ssmtax.forecasting.double_counts import warn_of_gaps, warn_of_overlaps
from ssmtax.forecasting.final_zeros import warn_of_final_zeros
from ssmtax.forecasting.hierarchy import Hierarchy, as_tree, find_hierarchy
from ssmtax.forecasting.keys import notes_on_keys
from ssmtax.forecasting.problem import name_all
from ssmtax.forecasting.subtotals import find_subtotals
from ssmtax.forecasting.units import warn_of_changed_units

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


def _dated_frame(data: Any) -> pd.DataFrame:
    frame = as_frame(data)
    if not periods.is_dated(frame.index):
        raise InputError("Forecasting needs dates. Give the data a PeriodIndex or DatetimeIndex.")
    return frame


def declared_sums(data: Any, sums: Sums = None) -> tuple[pd.DataFrame, Hierarchy]:
    """The data over the span of its series, and how `sums`, its own tree or its names add up."""
    frame = _dated_frame(data)
    tree = as_tree(sums, frame.columns) or getattr(data, "attrs", {}).get("tree")
    hierarchy = find_hierarchy(list(frame), tree)
    frame.attrs = {}
    frame = frame.loc[trim(frame[hierarchy.leaves]).index]
    warn_if_cumulative(frame)
    warn_of_changed_units(frame)
    warn_of_final_zeros(frame[hierarchy.leaves])
    return frame, hierarchy


def counted_once(frame: pd.DataFrame, hierarchy: Hierarchy) -> tuple[Hierarchy, list[str]]:
    """With the subtotals that only the values reveal; and notes on how the columns were read."""
    if hierarchy.sums:
        found = find_subtotals(frame[hierarchy.leaves])
        hierarchy = hierarchy.with_subtotals(found.sure)
        warn_of_overlaps(hierarchy, found.doubtful)
        warn_of_gaps(frame, hierarchy)
    notes = name_all(
        "Subtotals in the data are recomputed from their parts",
        list(frame.columns.drop(hierarchy.leaves)),
    )
    return hierarchy, notes + notes_on_keys(hierarchy.leaves, bool(hierarchy.sums))


def lacks_a_season(history: pd.DataFrame, year: int) -> pd.Series:
    """Which series have no value in some season."""
    return history.notna().groupby(periods.positions(history.index) % year).any().sum() < year


def prepare_panel(data: Any, horizon: int, sums: Sums | Hierarchy = None) -> Panel:
    """A `Hierarchy` is taken as final, as a backtest needs at each of its origins."""
    notes: list[str] = []
    if isinstance(sums, Hierarchy):
        frame, hierarchy = _dated_frame(data), sums
        if odd := sorted({*hierarchy.leaves} ^ ({*frame} - {*hierarchy.sums})):
            raise InputError(f"The hierarchy and the data differ in the series {listing(odd)}.")
    else:
        frame, declared = declared_sums(data, sums)
        hierarchy, notes = counted_once(frame, declared)
    history = trim(frame[hierarchy.leaves])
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
    a_year_old = len(history) - seen.argmax(axis=0) >= year
    notes += name_all(
        "Some season is empty in every year, so its forecast is a guess; if nothing comes in "
        "then, write zeros",
        list(names[lacks_a_season(history, year) & a_year_old & settled.isna()]),
    )
    notes += name_all("Count as zero in totals before their first value", late)
    return Panel(history, hierarchy, window, settled, notes)
