"""What a forecast method is given, and what it returns."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ssmtax.data import periods


def on_mean_path(drivers: pd.DataFrame, paths: np.ndarray) -> pd.DataFrame:
    """The drivers over the history and then the horizon, from (paths, horizon, drivers)."""
    ahead = periods.following(drivers.index, paths.shape[1])
    return pd.concat([drivers, pd.DataFrame(paths.mean(axis=0), ahead, drivers.columns)])


@dataclass(frozen=True, eq=False)
class Problem:
    """Draw the values of `history`'s series over `window`.

    The window may begin inside the history, where some series end early. What a method draws
    for an observed cell is ignored.
    """

    history: pd.DataFrame
    window: pd.PeriodIndex
    #: Over the history; no columns without drivers.
    drivers: pd.DataFrame
    #: (paths, horizon, drivers): one path, or many if they are uncertain.
    driver_paths: np.ndarray
    draws: int
    seed: np.random.SeedSequence
    jobs: int | None = None
    progress: bool | None = False
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def horizon(self) -> int:
        return self.driver_paths.shape[1]

    @property
    def overlap(self) -> int:
        """How many periods of the window lie in the history."""
        return len(self.window) - self.horizon

    @property
    def mean_drivers(self) -> pd.DataFrame:
        return on_mean_path(self.drivers, self.driver_paths)

    @property
    def steps(self) -> np.ndarray:
        """(window, series): how far each period lies past the series' last value; 1 is the next."""
        missed = self.history.notna().to_numpy()[::-1].argmax(axis=0)
        return np.arange(1 - self.overlap, self.horizon + 1)[:, None] + missed

    @property
    def seasons(self) -> np.ndarray:
        """Of the window's periods, counted from the first after the history."""
        return np.arange(-self.overlap, self.horizon) % self.per_year

    @property
    def per_year(self) -> int:
        return 12 // periods.months_in(self.window)


class Solution(NamedTuple):
    draws: np.ndarray  # (draws, window, series)
    notes: list[str]


def name_all(treatment: str, names: list[str]) -> list[str]:
    """A note that names every series that got a treatment; none if no series did."""
    return [f"{treatment} ({len(names)}): {', '.join(names)}."] if names else []


def percent_change(size: float, se: float) -> str:
    """For a note, from an effect in logs and its standard error."""
    return f"{math.expm1(size):+.1%} (s.e. {100 * math.exp(size) * se:.1f})"


def resample_recent(values: pd.Series, problem: Problem, rng: np.random.Generator) -> np.ndarray:
    """For a series that no model suits: its last two years' values, equally often, in any order."""
    recent = values.dropna().to_numpy()[-2 * problem.per_year :]
    dealt = np.tile(np.resize(recent, problem.draws), (len(problem.window), 1))
    return rng.permuted(dealt, axis=1).T
