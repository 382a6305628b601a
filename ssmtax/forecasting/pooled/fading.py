"""How much of the panel's growth is believed, and how long it goes on after the first year."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ssmtax.forecasting.outliers import robust_sd
from ssmtax.forecasting.pooled.filters import GROWTH_SD

_STANDARD_ERRORS = 2
# One year's growth says nothing of how it varies.
_LEAST_YEARS = 2


class Fading(NamedTuple):
    lasting: float  # the share of the growth that goes on for good
    ratio: float  # of the rest, what a year keeps of the one before

    def kept(self, count: int, year: int) -> np.ndarray:
        """The growth's share in each of the next `count` periods."""
        return np.asarray(1 - (1 - self.lasting) * (1 - self.ratio ** (np.arange(count) // year)))


def _noise_variance(growth: pd.Series) -> float:
    """Of one period's growth on the year before."""
    return float(robust_sd(growth.diff().to_numpy()) ** 2 / 2)


def believed_share(growth: pd.Series, year: int) -> float:
    """Of the mean growth, given its noise: nearly all, unless the history is short and erratic."""
    count = max(int(growth.count()), 1)
    # In a sum of yearly changes, the noise of all but the first and the last year cancels.
    variance = np.nan_to_num(_noise_variance(growth)) * min(count, year) / count**2
    return float(GROWTH_SD**2 / (GROWTH_SD**2 + variance))


def _yearly_variance(growth: pd.Series, year: int) -> float:
    """Of its yearly means. One jump hardly counts, nor does the periods' noise."""
    yearly = robust_sd(growth.rolling(year).mean().to_numpy()) ** 2
    noise = _noise_variance(growth) / year if year > 1 else 0
    return float(np.fmax(yearly - noise, 0))


def fading(rate: float, growth: pd.Series, unseen_sd: float, year: int) -> Fading:
    """Of a yearly `rate`, given the history's `growth` on the year before; both net of the drivers.

    It never fades below what the history's mean clearly supports, or nominal revenue would lose
    its inflation. The rest shrinks as a rate with that much noise does toward a prior of zero.
    """
    variance = _yearly_variance(growth, year) + unseen_sd**2
    ratio = GROWTH_SD**2 / (GROWTH_SD**2 + variance)
    if not rate or growth.count() < _LEAST_YEARS * year:
        return Fading(0, ratio)
    margin = _STANDARD_ERRORS * (variance * year / growth.count()) ** 0.5
    return Fading(float(np.clip(growth.mean() / rate - margin / abs(rate), 0, 1)), ratio)
