"""Outliers that are no one-offs: a new calendar of payments, or a new level."""

import numpy as np


class Repeats:
    """Each season's last two values. Outliers on one side in both are a new calendar of payments.

    The filter discounts them year after year, so they bound its forecast instead. A forecast
    moves no further than the milder of the two, whether as it was or relative to the level.
    """

    def __init__(self, year: int, series: int) -> None:
        self.values, self.levels, self.sides = np.zeros((3, 2, year, series))

    def note(self, season: int, z: np.ndarray, level: np.ndarray, side: np.ndarray) -> None:
        for past, new in [(self.values, z), (self.levels, level), (self.sides, side)]:
            past[:, season] = np.where(np.isfinite(z), [past[1, season], new], past[:, season])

    def bound(self, forecast: np.ndarray, seasons: np.ndarray, level: np.ndarray) -> np.ndarray:
        values = self.values[:, seasons]
        both = np.concatenate([values, values + level - self.levels[:, seasons]])
        repeated = self.sides[:, seasons].prod(axis=0) > 0
        return np.where(repeated, np.clip(forecast, both.min(axis=0), both.max(axis=0)), forecast)
