"""Warn of a panel that ends in zeros, as a sheet's formulas show for the months to come."""

import warnings

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.errors import DataWarning, warn_of
from ssmtax.forecasting.keys import group_by_key

# One zero is taken for a missed load, and hardly moves the forecast.
_LEAST_PERIODS = 2
_NOTABLE_SHARE = 0.1
# A series that paused and resumed within these years may well do so again.
_YEARS_UNBROKEN = 3


def _large_and_stopped(frame: pd.DataFrame, year: int) -> list[str]:
    """Those missed in their place's total, which is not so where another series took over."""
    count, values = min(_LEAST_PERIODS, year), frame.to_numpy()[-_YEARS_UNBROKEN * year :]
    if len(values) < year + count:
        return []
    now, before = values[-count:].sum(axis=0), values[-year - count : -year].sum(axis=0)
    resumed = ((values[:-1] == 0) & (values[1:] != 0)).any(axis=0)
    stopped = ~values[-count:].any(axis=0) & (before > 0) & ~resumed
    amounts = np.where(np.isnan(now + before), 0, [before, before * stopped, before - now])
    found = []
    for members in group_by_key(list(frame), 0).values():
        whole, lost, fall = amounts[:, members].sum(axis=1)
        if min(lost, fall) > _NOTABLE_SHARE * whole:
            found += [frame.columns[i] for i in members if stopped[i]]
    return found


def warn_of_final_zeros(frame: pd.DataFrame) -> None:
    """For the series without their sums."""
    empty = ~frame.fillna(0).to_numpy().any(axis=1)
    count, year = int((~empty[::-1]).argmax()), periods.per_year(frame.index) or 1
    advice = (
        "which is taken to mean that nothing came in. If those periods are still to be reported, "
        "leave their cells empty or end the data before them."
    )
    # Some seasons are always empty, as January is for investment.
    if count and not empty[-count - year : -year].all():
        dates = periods.runs_label(frame.index[-count:])
        warnings.warn(f"Every series is zero in {dates}, {advice}", DataWarning, stacklevel=5)
    else:
        warn_of(f"Some large series end in zeros ({{}}), {advice}", _large_and_stopped(frame, year))
