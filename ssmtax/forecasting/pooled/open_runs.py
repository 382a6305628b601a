"""Outliers that end a series: too few to be a new level, and too long to be dismissed.

The filters discount them, which is right for an odd month. Two odd quarters, or an odd year, have
about as often been the start of a new level, so the forecast is a mixture of both readings.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.errors import DataWarning, listing
from ssmtax.forecasting.outliers import RUN
from ssmtax.forecasting.problem import name_all

# In logs. Beyond double or half, a single receipt would set the mean.
_MOST_SIZE = math.log(2)
_LEAST_YEARS = 0.5
_NOTABLE_SIZE = 0.01


class Readings(NamedTuple):
    """What the series' last values may mean. All series take the same reading in a draw."""

    chances: np.ndarray  # (readings,)
    sizes: np.ndarray  # (readings, series): the level's move in logs; none in the last reading
    lengths: np.ndarray  # (series,): the values in its run, or 0 if that hardly moves the level

    @property
    def factors(self) -> np.ndarray:
        """(series,): on the means."""
        return np.asarray(1 + self.chances @ np.expm1(self.sizes))

    def cells(self, history: pd.DataFrame) -> np.ndarray:
        """(periods, series): the runs' values."""
        positive = (history > 0).to_numpy()
        return np.asarray(positive & (positive[::-1].cumsum(axis=0)[::-1] <= self.lengths))

    def dealt(self, draws: int, rng: np.random.Generator) -> np.ndarray:
        """Each draw's reading, in proportion to the chances."""
        return np.searchsorted(self.chances.cumsum(), (rng.permutation(draws) + 0.5) / draws)


def readings(discounted: np.ndarray, year: int) -> Readings:
    """From what the filters ignored of each series' last values, in logs and the latest first.

    What has lasted t years lasts another with a chance of t / (t + 1), which is Gott's rule. A
    run's size is that of its mildest value, so nothing jumps as a value crosses the threshold.
    """
    sides = np.sign(discounted[0])
    sizes = sides * np.minimum.accumulate((sides * discounted).clip(0, _MOST_SIZE))
    years = np.arange(1, RUN) / year
    long = years >= _LEAST_YEARS
    chances = np.diff(years[long] / (years[long] + 1), prepend=0, append=1)
    notable = np.abs(sizes) > _NOTABLE_SIZE
    lengths = notable.sum(axis=0) * notable[long].any(axis=0)
    return Readings(chances, np.vstack([sizes[long], np.zeros(len(sides))]), lengths)


def note_on_open_runs(runs: Readings, history: pd.DataFrame) -> list[str]:
    """Also warns if most of the revenue fell at once, as it does in a year that is not over."""
    cells, factors, named = runs.cells(history), runs.factors, np.flatnonzero(runs.lengths)
    cases = {
        i: f"{history.columns[i]} ({periods.runs_label(history.index[cells[:, i]])}: "
        f"{factors[i] - 1:+.0%})"
        for i in named
    }
    revenue, fallen = history.iloc[-2 * RUN :].abs().mean(), named[factors[named] < 1]
    if revenue.iloc[fallen].sum() > revenue.sum() / 2:
        warnings.warn(
            "Most of the revenue ends far below what was expected, which lowers the forecast: "
            f"{listing(cases[i] for i in fallen)}. If those periods are incomplete, leave their "
            "cells empty.",
            DataWarning,
            stacklevel=2,
        )
    return name_all(
        "Their last values may be one-offs or a new level. The intervals allow for both, and the "
        "mean moves by this much. If they are passing, leave those cells empty; if a law's, give "
        "it as a change of law",
        list(cases.values()),
    )
