"""The drivers as given: their frequency, and values that look like mistakes."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.false_zeros import doubts_of_zeros
from ssmtax.data.flows import doubts_of_cumulation
from ssmtax.data.frames import as_frame, as_regressors, dummy_flags, is_undated, over_periods
from ssmtax.data.jumps import LEAST_JUMP, are_odd, describe_step
from ssmtax.errors import DataWarning, warn_all
from ssmtax.forecasting.problem import name_all


def _odd_step(steps: pd.Series, recent: int) -> tuple[pd.Period, str] | None:
    """The date of a step that stands out, and by how much.

    Less is asked of the `recent` ones, where a typo or a path in other units does most harm.
    """
    before, since = steps.iloc[:-recent].dropna(), steps.iloc[-recent:]
    # One that has never moved has a warning of its own.
    if before.max() > 0 and (odd := since > max(2 * before.max(), LEAST_JUMP)).any():
        return odd.idxmax(), "over twice its largest step in earlier years"
    dates = steps.index[1:][are_odd(steps.to_numpy()[1:])]
    return (dates[0], "far beyond its usual steps") if len(dates) else None


def warn_of_jumps(drivers: pd.DataFrame, horizon: int) -> None:
    recent = horizon + (periods.per_year(drivers.index) or 1)
    for _, values in drivers.loc[:, (drivers > 0).all()].items():
        if found := _odd_step(np.log(values).diff().abs(), recent):
            date, size = found
            warnings.warn(
                f"The driver {describe_step(values, date)}, {size}. If that is a typo, or a change "
                "of units or base, results may be far off.",
                DataWarning,
                stacklevel=3,
            )


def _warn_of_slips(drivers: pd.DataFrame, index: pd.PeriodIndex, what: str) -> None:
    within = periods.first_months(drivers.index) // periods.months_in(index)
    used = drivers[np.isin(within, periods.positions(index))]
    warn_all(doubts_of_zeros(used) + doubts_of_cumulation(used, what=what))


def at_frequency_of(
    drivers: Any, index: pd.PeriodIndex, what: str = "drivers"
) -> tuple[pd.DataFrame | None, list[str]]:
    """The drivers with dates like those of `index`, and a note if they had to be averaged.

    Their values over `index` are checked first, since a mean would hide a zero.
    A mean suits a price index, and is in proportion to the sum of a flow such as GDP.
    """
    if drivers is None:
        return None, []
    dated = as_regressors(drivers, index, what) if is_undated(drivers) else drivers
    given = drivers = as_frame(dated, what, "x")
    notes, length = [], periods.months_in(index)
    own = periods.months_in(given.index) if periods.is_dated(given.index) else length
    if own < length and not length % own:
        dummies = given.columns[dummy_flags(given)]
        drivers = over_periods(given, length, "mean")
        drivers[dummies] = np.ceil(drivers[dummies])
        notes.append(
            f"The {what} are {periods.FREQUENCY_NAME[own]}, so they were averaged over each "
            "whole period of the data."
        )
        notes += name_all("On in a period if on in any part of it", list(dummies))
    drivers = as_regressors(drivers, index, what)
    _warn_of_slips(given, index, what)
    return drivers, notes
