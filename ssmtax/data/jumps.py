"""Warn of a step in a steady series that looks like a typo, or like a change of units or base."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.errors import DataWarning, listing, warn_of

# In logs. A smaller step may be news, however calm the series has been.
LEAST_JUMP = np.log(1.25)
# A steady series comes nowhere near doubling or halving.
WIDEST_STEADY_STEP = np.log(1.8)
# Among fewer, the third largest says little of what is usual.
_LEAST_STEPS = 6
# The log of any amount is smaller.
_LARGEST_LOG = 35
_MESSAGE = (
    "Some series jump far beyond their usual steps: {}. If that is a typo, an incomplete period, "
    "or a change of units or base, results may be far off."
)


def odd_steps(steps: pd.Series) -> pd.Index:
    """The dates of those that stand out, among absolute steps in logs."""
    # A slip that ends makes two steps.
    usual = steps.nlargest(3).min()
    if steps.count() < _LEAST_STEPS or not 0 < usual < WIDEST_STEADY_STEP:
        return steps.index[:0]
    return steps.index[steps > max(3 * usual, LEAST_JUMP)]


def describe_step(values: pd.Series, date: pd.Period) -> str:
    before = values.shift().loc[date]
    return f"{values.name} goes from {before:g} to {values.loc[date]:g} at {periods.label(date)}"


def _first_jump(values: pd.Series, explained: Collection[object]) -> str | None:
    """The values may be amounts, or their logs. Zeros have a warning of their own."""
    values = values[values.notna() & (values != 0)]
    # A step across a gap may be any size. A series of sums has gaps throughout.
    spans = pd.Series(periods.positions(values.index), values.index).diff()
    readings = [np.log(values)] if values.min() > 0 else []
    readings += [values] if values.abs().max() < _LARGEST_LOG else []
    for logs in readings:
        for date in odd_steps(logs.diff().abs()[spans == spans.min()]):
            if date not in explained:
                return describe_step(values, date)
    return None


def _event_dates(values: pd.Series) -> pd.Index:
    """Where a one-off, a window or a shift starts and ends. Nothing for what changes more often."""
    dates = values.index[values.diff().abs() > 0]
    return dates if len(dates) <= 2 else dates[:0]


def _cases(
    data: pd.DataFrame, regressors: pd.DataFrame | None, events: Sequence[np.ndarray]
) -> list[str]:
    """The regressors count from the data's start on, since their future serves forecasts."""
    known = [] if regressors is None else [x.loc[data.index[0] :] for _, x in regressors.items()]
    dummies = known + [pd.Series(event, data.index) for event in events]
    explained = {date for values in dummies for date in _event_dates(values)}
    series = [values for _, values in data.items()] + known
    return [jump for values in series if (jump := _first_jump(values, explained))]


def doubts_of_jumps(
    data: pd.DataFrame, regressors: pd.DataFrame | None, events: Sequence[np.ndarray]
) -> list[Warning]:
    """`events` are the values of the model's interventions."""
    cases = _cases(data, regressors, events)
    return [DataWarning(_MESSAGE.format(listing(cases)))] if cases else []


def warn_of_jumps(data: pd.DataFrame, regressors: pd.DataFrame | None = None) -> None:
    warn_of(_MESSAGE, _cases(data, regressors, ()))
