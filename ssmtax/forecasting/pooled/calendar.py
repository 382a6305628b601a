"""The effect of a month's number of weekdays, and of the month's before, on each series."""

import numpy as np
import pandas as pd

from ssmtax.forecasting.pooled.outliers import OUTLYING, robust_sd

_LEAST_MONTHS = 36


def _weekdays(months: pd.PeriodIndex) -> np.ndarray:
    """In logs. The seasonal takes up their mean in each month."""
    starts, ends = (x.start_time.to_numpy("datetime64[D]") for x in (months, months + 1))
    return np.log(np.busday_count(starts, ends) / (365.25 / 12 * 5 / 7))


def weekday_effects(logs: np.ndarray, index: pd.PeriodIndex, horizon: int) -> np.ndarray:
    """(periods + horizon, series), in logs; zero unless the data are monthly and long enough.

    Each series is regressed in differences that remove its level and seasonal. Its coefficients
    are then shrunk toward the panel's, by as much as their sampling error calls for.
    """
    if index.freqstr != "M" or len(index) < _LEAST_MONTHS:
        return np.zeros((len(index) + horizon, logs.shape[1]))
    months = pd.period_range(index[0], periods=len(index) + horizon)
    days = np.column_stack([_weekdays(months), _weekdays(months - 1)])
    y, x = (np.diff(a[12:] - a[:-12], axis=0) for a in (logs, days[: len(index)]))
    sd = robust_sd(y)
    usable = (np.isfinite(y).sum(axis=0) >= _LEAST_MONTHS - 13) & (sd > 1e-6)
    coefficients = np.zeros((logs.shape[1], 2))
    if usable.any():
        y, sd = y[:, usable], sd[usable]
        known = np.isfinite(y)
        y = np.nan_to_num(np.clip(y - np.nanmedian(y, axis=0), -OUTLYING * sd, OUTLYING * sd))
        precision = np.einsum("ts,ti,tj->sij", known / sd**2, x, x)
        cov = np.linalg.pinv(precision)
        own = np.einsum("sij,sj->si", cov, y.T @ x / sd[:, None] ** 2)
        coefficients[usable] = _shrink(own, cov)
    return days @ coefficients.T


def _shrink(own: np.ndarray, cov: np.ndarray) -> np.ndarray:
    """Posterior means under a normal prior whose mean and variance are found by EM.

    Revenue in proportion to the days has a coefficient of one, and revenue that ignores them
    zero. One imaginary series with that spread keeps a small panel's prior proper.
    """
    centre, spread = np.zeros(2), np.eye(2) / 4
    for _ in range(30):
        gain = spread @ np.linalg.inv(spread + cov)
        means = centre + np.einsum("sij,sj->si", gain, own - centre)
        centre = means.sum(axis=0) / (len(own) + 1)
        scatter = (means - centre).T @ (means - centre) + (spread - gain @ spread).sum(axis=0)
        spread = (scatter + np.eye(2) / 4) / (len(own) + 1)
    return means
