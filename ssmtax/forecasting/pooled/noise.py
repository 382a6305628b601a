"""How much noisier some seasons are than others: December's arrears, or a tax's idle months."""

import numpy as np
import pandas as pd

from ssmtax.forecasting.outliers import robust_sd
from ssmtax.forecasting.pooled.years import by_year, nearby_medians

# Squared errors, in variances, are capped here, so that a one-off does not mark its season.
_CAP = 9
# A season's own errors count for as much as the other series' once they span this many years.
_OWN_YEARS = 4


def _squared_errors(z: np.ndarray, year: int) -> np.ndarray:
    """Of changes on the year before, less the median of those nearby; with a mean of one."""
    changes = pd.DataFrame(z).diff(year)
    errors = changes - nearby_medians(changes, year)
    sd = robust_sd(errors.to_numpy())
    squares = ((errors / np.where(sd > 1e-6, sd, np.nan)) ** 2).clip(upper=_CAP)
    return (squares / squares.mean()).to_numpy()


def seasonal_noise(z: np.ndarray, year: int, ahead: int) -> np.ndarray:
    """The noise's variance relative to a typical season's, as (periods + ahead, series).

    No period's variance rests on its own value, or past errors would look smaller than new ones.
    """
    squares = by_year(_squared_errors(z, year), year, ahead + year)
    tallies = np.array([np.nan_to_num(squares), np.isfinite(squares)])
    own = tallies.sum(axis=1, keepdims=True)
    sums, counts = own.sum(axis=-1, keepdims=True) - own
    others = (sums + _OWN_YEARS) / (counts + _OWN_YEARS)

    def log_variance(sums: np.ndarray, counts: np.ndarray) -> np.ndarray:
        return np.log((np.maximum(sums, 0) + _OWN_YEARS * others) / (counts + _OWN_YEARS))

    # A value enters two changes: its own, and next year's.
    logs = log_variance(*(own - tallies[:, :-1] - tallies[:, 1:]))
    return np.exp(logs - log_variance(*own).mean(axis=1)).reshape(-1, z.shape[1])[: len(z) + ahead]
