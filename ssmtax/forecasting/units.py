"""Warn of a series that goes from reais to thousands or millions, as pasted reports may."""

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.errors import warn_of
from ssmtax.forecasting.pooled.estimates import ERROR_YEARS

_POWERS_OF_TEN = (-6, -3, 3, 6)
# In powers of ten: a tax seldom doubles or halves on top of the change.
_TOLERANCE = 0.3
# One or two such periods may be a one-off receipt or a partial load.
_LEAST_PERIODS = 3
_LEAST_SHARE = 0.75


def _starts(steps: pd.DataFrame, power: int, year: int) -> pd.DataFrame:
    """The first periods from which most of a year is about 10**power times the year before."""
    near = (steps - power).abs() < _TOLERANCE
    # Rolling sums go column by column, and few columns need them.
    near, steps = near.loc[:, near.any()], steps.loc[:, near.any()]
    hits, seen = (x[::-1].rolling(year, min_periods=1).sum()[::-1] for x in (near, steps.notna()))
    found = near & (hits >= min(_LEAST_PERIODS, year)) & (hits >= _LEAST_SHARE * seen)
    return found & (found.rolling(year, min_periods=1).sum() == 1)


def warn_of_changed_units(frame: pd.DataFrame) -> None:
    """Only in the years whose errors set the intervals; an older change has little effect."""
    year = periods.per_year(frame.index) or 1
    recent = frame.iloc[-(ERROR_YEARS + 2) * year :]
    steps = pd.DataFrame(np.log10(recent.abs().where(recent != 0))).diff(year)
    cases = []
    for power in _POWERS_OF_TEN:
        starts = _starts(steps, power, year).iloc[-ERROR_YEARS * year :]
        way = f"{'rises' if power > 0 else 'falls'} {10 ** abs(power):,}-fold"
        cases += [
            f"{starts.columns[i]} {way} in {periods.label(starts.index[t])}"
            for i, t in np.argwhere(starts.to_numpy().T)
        ]
    warn_of(
        "Some series seem to change their units: {}. If they do, the forecasts and intervals may "
        "be far off: give every period in the same units.",
        cases,
    )
