"""How much noisier some seasons are than others: December's arrears, or a tax's idle months."""

import numpy as np
import pandas as pd

from ssmtax.forecasting.pooled.filters import robust_sd

# Squared errors, in variances, are capped here, so that a one-off does not mark its season.
_CAP = 9
# A season's own errors count for as much as the other series' once they span this many years.
_OWN_YEARS = 4


def noise_by_season(z: np.ndarray, year: int) -> np.ndarray:
    """(seasons, series) variances with a geometric mean of one, the first being period 0's.

    An error is a change on the year before, less the median of those in the half year around it.
    """
    changes = pd.DataFrame(z).diff(year)
    reach = max(year // 4, 2)
    around = changes.rolling(2 * reach + 1, center=True, min_periods=reach + 1).median()
    errors = (changes - around).to_numpy()
    sd = robust_sd(errors)
    squares = np.minimum((errors / np.where(sd > 1e-6, sd, np.nan)) ** 2, _CAP)
    squares = np.pad(squares, [(0, -len(z) % year), (0, 0)], constant_values=np.nan)
    squares = squares.reshape(-1, year, z.shape[1])
    sums, counts = np.nansum(squares, axis=0), np.isfinite(squares).sum(axis=0)
    sums /= np.maximum(sums.sum(axis=0) / np.maximum(counts.sum(axis=0), 1), 1e-9)
    other_sums, other_counts = (x.sum(axis=1, keepdims=True) - x for x in (sums, counts))
    others = (other_sums + _OWN_YEARS) / (other_counts + _OWN_YEARS)
    logs = np.log((sums + _OWN_YEARS * others) / (counts + _OWN_YEARS))
    return np.exp(logs - logs.mean(axis=0))
