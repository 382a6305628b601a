"""Shifts that many series share: too small to tell from noise in one, but plain in their median.

They are reported and not followed, since only the user can tell a law's from a crisis.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.forecasting.keys import TOTAL, group_by_key, join, place_is_last, split_names
from ssmtax.forecasting.outliers import LEAST_PEERS, OUTLYING, RUN, robust_sd
from ssmtax.forecasting.pooled.distribution import multiplier
from ssmtax.forecasting.problem import name_all

# It takes this many past origins to know how the median usually errs.
_LEAST_ORIGINS = 24
# In logs. Data with almost no noise make any change stand out.
_LEAST_SIZE = 0.02


class _Shift(NamedTuple):
    strength: float
    ago: int  # the periods that have shown it
    size: float  # in logs
    #: When a run the other way began, in the year before it, which it may only undo; or 0.
    contrary_ago: int


def _median_errors(errors: np.ndarray) -> pd.DataFrame:
    """(origins, steps), in logs and less their usual value; NaN where few series have one."""
    counts = np.isfinite(errors).sum(axis=2)
    enough = counts >= max(LEAST_PEERS, counts.max() / 2)
    medians = np.full(counts.shape, np.nan)
    medians[enough] = np.log(multiplier(np.nanmedian(errors[enough], axis=1)))
    return pd.DataFrame(medians) - pd.DataFrame(medians).median()


def _standing_shift(errors: np.ndarray) -> _Shift | None:
    """The clearest run of outliers in the last year, unless half of it has gone since."""
    year = errors.shape[1]
    medians = _median_errors(errors[::-1])  # row k is from the origin k periods ago
    if year < RUN or medians[RUN - 1].count() < _LEAST_ORIGINS:
        return None
    scores = medians / np.maximum(robust_sd(medians.to_numpy()), 1e-6)
    first, found = scores.iloc[:, :RUN], []
    sides = 1 * (first > OUTLYING).all(axis=1) - 1 * (first < -OUTLYING).all(axis=1)
    for ago, side in sides.loc[:year].items():
        path = medians.loc[ago].dropna()
        if side * (size := path.mean()) > _LEAST_SIZE and path.iloc[-1] / size > 0.5:
            contrary = sides.loc[ago : ago + year] == -side
            strength = side * scores.loc[ago].sum() / math.sqrt(len(path))
            found.append(_Shift(strength, ago, size, max(contrary.index[contrary], default=0)))
    return max(found, default=None)


def _described(shift: _Shift, dates: pd.PeriodIndex) -> str:
    text = f"{math.expm1(shift.size):+.0%} since {periods.label(dates[-shift.ago])}"
    if not shift.contrary_ago:
        return text
    move = "fall" if shift.size > 0 else "rise"
    return f"{text}, after a {move} from {periods.label(dates[-shift.contrary_ago])}"


def note_on_shared_shifts(errors: np.ndarray, history: pd.DataFrame) -> list[str]:
    """From the (origins, a year's steps, series) errors of the series in logs, NaN for the rest.

    The last origin is the history's end.
    """
    names = list(history)
    taxes = group_by_key(names, 1) if split_names(names) else {}
    place_last, shifts, rest = place_is_last(names), {}, np.ones(len(names), dtype=bool)
    for tax, members in taxes.items():
        if shift := _standing_shift(errors[:, :, members]):
            shifts[join(TOTAL, tax, place_last)], rest[members] = shift, False
    # Without the taxes named, since a large shift in one moves the median of all.
    if shift := _standing_shift(errors[:, :, rest]):
        shifts["the other series" if shifts else "the whole panel"] = shift
    return name_all(
        "Their series have moved together, away from what was expected, and the forecast may "
        "follow that only in part. If it is a law's, give it as a change of law; if it is passing, "
        "leave those cells empty",
        [f"{label} ({_described(s, history.index)})" for label, s in shifts.items()],
    )
