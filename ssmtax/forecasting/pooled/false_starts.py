"""Receipts from before a series really began: stray entries, and a partial first month.

A filter has nothing to hold its first values against. It would take them for the level, and the
true start for a season or a run of outliers.
"""

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.forecasting.outliers import RUN
from ssmtax.forecasting.problem import name_all

_PARTIAL_SHARE = 0.5


def after_pauses(dates: np.ndarray, year: int) -> np.ndarray:
    """The positions in `dates` of those that end a pause of over a year."""
    return np.flatnonzero(np.diff(dates) > year + 1) + 1


def _strays(dates: np.ndarray, year: int) -> int:
    """How many come before a pause of over a year, if under a year's and fewer than follow."""
    counts = after_pauses(dates, year)
    return int(counts[(counts < max(year, RUN)) & (2 * counts < len(dates))].max(initial=0))


def _partial(paid: np.ndarray, year: int) -> int:
    """How many lie far below all of the next year's, if under a run and fewer than follow."""
    for count in range(min(RUN - 1, (len(paid) - 1) // 2), 0, -1):
        if paid[:count].max() < _PARTIAL_SHARE * paid[count : count + max(year, RUN)].min():
            return count
    return 0


def false_starts(history: np.ndarray, year: int) -> np.ndarray:
    """(periods, series): the positive values that come before each series' true start."""
    found = np.zeros(history.shape, dtype=bool)
    for k, values in enumerate(history.T):
        dates = np.flatnonzero(values > 0)
        count = _strays(dates, year)
        # After a zero the tax itself begins. Otherwise only its record does, in any season.
        if len(rest := dates[count:]) and rest[0] > 0 and values[rest[0] - 1] == 0:
            count += _partial(values[rest], year)
        found[dates[:count], k] = True
    return found


def note_on_false_starts(early: np.ndarray, history: pd.DataFrame) -> list[str]:
    starts = ((history > 0).to_numpy() & ~early).argmax(axis=0)
    return name_all(
        "Their first values are taken for stray entries or a partial start, and do not count "
        "toward the level",
        [
            f"{history.columns[i]} (before {periods.label(history.index[starts[i]])})"
            for i in np.flatnonzero(early.any(axis=0))
        ],
    )
