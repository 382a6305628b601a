"""Find a step in a steady series that looks like a typo, or like a change of units or base."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.errors import doubts_of

# In logs. A smaller step may be news, however calm the series has been.
LEAST_JUMP = np.log(1.25)
# A steady series comes nowhere near doubling or halving.
WIDEST_STEADY_STEP = np.log(1.8)
# Among fewer, the third largest says little of what is usual.
_LEAST_STEPS = 6
# The log of any amount is smaller.
LARGEST_LOG = 35
_MESSAGE = (
    "Some series jump far beyond their usual steps: {}. If that is a typo, an incomplete period, "
    "or a change of units or base, results may be far off."
)


def are_odd(steps: np.ndarray, widest: float = np.inf) -> np.ndarray:
    """Which stand out, among absolute steps in logs. None if the usual ones reach `widest`."""
    # A slip that ends makes two steps, so the third largest is a usual one.
    usual = np.sort(steps)[-3] if len(steps) >= _LEAST_STEPS else 0
    return (steps > max(3 * usual, LEAST_JUMP)) & (0 < usual < widest)


def describe_step(values: pd.Series, date: pd.Period) -> str:
    before = values.shift().loc[date]
    return f"{values.name} goes from {before:g} to {values.loc[date]:g} at {periods.label(date)}"


def _first_jump(series: pd.Series, explained: Collection[object]) -> str | None:
    """The values may be amounts, or their logs. Zeros have a warning of their own."""
    seen = np.flatnonzero(np.nan_to_num(series.to_numpy()))
    if len(seen) <= _LEAST_STEPS:
        return None
    values, spans = series.to_numpy()[seen], np.diff(seen)
    # A step across a gap may be any size. A series of sums has gaps throughout.
    adjacent = spans == spans.min()
    readings = [np.log(values)] if values.min() > 0 else []
    readings += [values] if np.abs(values).max() < LARGEST_LOG else []
    for logs in readings:
        steps = np.abs(np.diff(logs))[adjacent]
        for end in seen[1:][adjacent][are_odd(steps, WIDEST_STEADY_STEP)]:
            if series.index[end] not in explained:
                return describe_step(series.iloc[seen], series.index[end])
    return None


def _event_dates(series: pd.Series) -> Collection[object]:
    """Where a one-off, a window or a shift starts and ends. Nothing for what changes more often."""
    changes = np.flatnonzero(np.abs(np.diff(series.to_numpy())) > 0) + 1
    return series.index[changes] if len(changes) <= 2 else ()


def doubts_of_jumps(*frames: pd.DataFrame) -> list[Warning]:
    """A dummy among the columns explains the others' steps at its dates."""
    series = [values for frame in frames for _, values in frame.items()]
    explained = {date for values in series for date in _event_dates(values)}
    cases = [jump for values in series if (jump := _first_jump(values, explained))]
    return doubts_of(_MESSAGE, cases)
