"""The effect of a month's number of working days, and of the month's before, on each series."""

import numpy as np
import pandas as pd
from scipy import signal
from scipy.special import softmax

from ssmtax.forecasting.outliers import OUTLYING, robust_sd

_LEAST_MONTHS = 36
# The noise, once differenced by month and by year, is taken for a usual airline model's.
_MOVING_AVERAGE = np.convolve([1, -0.7], [1, *[0] * 11, -0.7])
# Revenue in proportion to the days has a coefficient of one, and revenue that ignores them zero.
_USUAL_SPREAD = np.eye(2) / 4
# Brazil's national bank holidays. The financial calendar of the package `holidays` is the stock
# exchange's, which also closes on 24 December and on the year's last weekday.
_ON_DATES = ("01-01", "04-21", "05-01", "09-07", "10-12", "11-02", "11-15", "12-25")
# Carnival, Good Friday and Corpus Christi
_FROM_EASTER = np.array([-48, -47, -2, 60], "timedelta64[D]")
_BLACK_AWARENESS, _BLACK_AWARENESS_SINCE = "11-20", 2024


def _bank_holidays(year: int) -> list[np.datetime64]:
    easter = np.datetime64(pd.Timestamp(year, 1, 1) + pd.offsets.Easter(), "D")
    dates = [*_ON_DATES, *[_BLACK_AWARENESS] * (year >= _BLACK_AWARENESS_SINCE)]
    return [*(np.datetime64(f"{year:04}-{d}") for d in dates), *(easter + _FROM_EASTER)]


def working_days(months: pd.PeriodIndex) -> np.ndarray:
    """(2, months): the weekdays, and those of them on which Brazil's banks open."""
    starts, ends = (x.start_time.to_numpy("datetime64[D]") for x in (months, months + 1))
    closed = [day for year in set(months.year) for day in _bank_holidays(year)]
    return np.array([np.busday_count(starts, ends, holidays=days) for days in ([], closed)])


def day_terms(index: pd.PeriodIndex, horizon: int = 0) -> np.ndarray:
    """(periods + horizon, calendars, lags), in logs; no calendars unless monthly and long enough.

    The seasonal takes up their mean in each month.
    """
    if index.freqstr != "M" or len(index) < _LEAST_MONTHS:
        return np.zeros((len(index) + horizon, 0, 2))
    counts = working_days(pd.period_range(index[0] - 1, periods=len(index) + horizon + 1)).T
    return np.log(np.dstack([counts[1:], counts[:-1]]) / counts[:12].mean())


def working_day_effects(logs: np.ndarray, index: pd.PeriodIndex, horizon: int) -> np.ndarray:
    """(periods + horizon, series), in logs.

    Each series is regressed in differences that remove its level and seasonal. The two ways to
    count the days are averaged by their likelihood, so that Brazil's holidays drop out elsewhere.
    """
    days = day_terms(index, horizon)
    effects = np.zeros((len(days), logs.shape[1]))
    if not days.size:
        return effects
    y = _differenced(logs)
    sd = robust_sd(y)
    usable = (np.isfinite(y).sum(axis=0) >= _LEAST_MONTHS - 13) & (sd > 1e-6)
    if not usable.any():
        return effects
    y, limit = y[:, usable], OUTLYING * sd[usable]
    known = np.isfinite(y)
    y = np.nan_to_num(np.clip(y - np.nanmedian(y, axis=0), -limit, limit))

    x = _differenced(days[: len(index)])
    squares = np.einsum("ts,tcij->csij", known, x[..., None] * x[:, :, None])
    products = np.einsum("ts,tci->csi", y, x)
    explained = np.einsum("csi,csij,csj->cs", products, np.linalg.pinv(squares), products)
    left = np.maximum((y**2).sum(axis=0) - explained.max(axis=0), 1e-12)
    variances = (_inflation(x) * left / (known.sum(axis=0) - 2))[:, None]
    slopes, evidence = zip(*map(_pooled, squares / variances[..., None], products / variances))
    effects[:, usable] = np.einsum("c,tci,csi->ts", softmax(evidence), days, np.array(slopes))
    return effects


def _differenced(values: np.ndarray) -> np.ndarray:
    return np.diff(values[12:] - values[:-12], axis=0)


def _inflation(x: np.ndarray) -> float:
    """Of the coefficients' variance, since the differenced days and noise both zigzag."""
    filtered = signal.convolve(x, _MOVING_AVERAGE[:, None, None])
    return float(np.sum(filtered**2) / np.sum(x**2) / np.sum(_MOVING_AVERAGE**2))


def _pooled(precisions: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, float]:
    """Posterior means, from each series' X'X and X'y over its variance; and the log Bayes factor.

    The prior is normal, with a mean and variance found by EM. In a small panel they stay proper
    through a prior on the mean, and one imaginary series.
    """
    centre, spread, count = np.zeros(2), _USUAL_SPREAD, len(scores)
    for _ in range(30):
        prior = np.linalg.inv(spread)
        covs, pulls = np.linalg.inv(prior + precisions), prior @ centre + scores
        means = np.einsum("sij,sj->si", covs, pulls)
        fit = np.sum(means * pulls) - count * centre @ prior @ centre
        log_odds = (fit + np.linalg.slogdet(covs @ prior)[1].sum()) / 2
        centre = np.linalg.solve(count * prior + np.linalg.inv(_USUAL_SPREAD), prior @ means.sum(0))
        scatter = (means - centre).T @ (means - centre) + covs.sum(axis=0)
        spread = (scatter + _USUAL_SPREAD) / (count + 1)
    return means, float(log_odds)
