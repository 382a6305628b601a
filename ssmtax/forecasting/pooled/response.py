"""Revenue's short-run response to its drivers: how late it is paid, and how it swings with them.

The long-run response makes one index of the drivers. The terms here all fade after a lasting
change in that index, so they leave the long-run elasticities as they are.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, signal

from ssmtax.forecasting.pooled.filters import SEASONAL_RATIOS, level_ratios

# Prior standard deviations of the terms' coefficients, from almost no response to a full one.
_PRIOR_SDS = (0.1, 0.3, 1.0)
# The constant only keeps a steady drift from being read as a response.
_DRIFT_SD = 0.1
# In a shorter history the controls take more from the response's precision than from its bias.
_LEAST_YEARS_FOR_CONTROLS = 5


class Response(NamedTuple):
    passing: np.ndarray  # (paths, periods + horizon): to add to the long-run response
    #: How much of the long-run response to a lasting change comes in its first year.
    first_year: float


class Slopes(NamedTuple):
    """Posterior moments."""

    mean: np.ndarray
    cov: np.ndarray
    level_ratio: float  # the variance of the level's change in a year, over the noise's


def _quarter(year: int) -> int:
    return max(year // 4, 1)


def last_quarter_mean(values: np.ndarray, year: int) -> np.ndarray:
    """Along the second axis. Taxes are paid after what they tax."""
    width = _quarter(year)
    padded = np.concatenate([values[:, :1]] * (width - 1) + [values], axis=1)
    return np.lib.stride_tricks.sliding_window_view(padded, width, axis=1).mean(axis=-1)


def passing_terms(index: np.ndarray, slope: float, year: int) -> np.ndarray:
    """(paths, periods, terms): the last quarter's changes, and the gap from the recent trend."""
    width, length = _quarter(year), index.shape[1]
    changes = np.diff(np.pad(index, [(0, 0), (width, 0)], "edge"))
    lagged = [changes[:, k : k + length] for k in range(width)]
    cycle = last_quarter_mean(index, year) - slope * np.arange(length)
    cycle -= cycle[:, :year].mean(axis=1, keepdims=True)
    keep = 0.5 ** (1 / year)
    return np.stack([*lagged, cycle - signal.lfilter([1 - keep], [1, -keep], cycle)], axis=-1)


def first_year_of_a_step(year: int) -> np.ndarray:
    """The means of the last quarter's level and of the passing terms, after a rise of one."""
    step = np.repeat([[0.0, 1.0]], year, axis=1)
    terms = np.dstack([last_quarter_mean(step, year), passing_terms(step, 0, year)])
    return terms[0, year:].mean(axis=0)


def yearly_autocovariance(lags: np.ndarray, year: int, level_ratio: float) -> np.ndarray:
    """Of the yearly changes of a level, a seasonal and noise, over the noise's variance."""
    noise = (2 + np.median(SEASONAL_RATIOS)) * (lags == 0) - (lags == year)
    return np.asarray(noise + level_ratio * np.maximum(1 - lags / year, 0))


def yearly_regression(
    growth: np.ndarray, design: np.ndarray, dates: np.ndarray, year: int
) -> Slopes:
    """Of yearly changes, with errors of a level, a seasonal and noise.

    They are averaged over the level's variance and the prior's width, by their marginal likelihood.
    """
    lags, data = (
        np.abs(dates[:, None] - dates),
        np.column_stack([growth, design, np.ones(len(dates))]),
    )
    evidence, means, covs = [], [], []
    for ratio in level_ratios(year):
        root = np.linalg.cholesky(yearly_autocovariance(lags, year, ratio))
        white = linalg.solve_triangular(root, data, lower=True)
        y, x = white[:, 0], white[:, 1:]
        residuals = y - x @ np.linalg.lstsq(x, y)[0]
        variance = max(residuals @ residuals / (len(y) - x.shape[1]), 1e-12)
        log_determinant = 2 * np.log(np.diag(root)).sum() + len(y) * np.log(variance)
        for sd in _PRIOR_SDS:
            sds = np.r_[np.full(x.shape[1] - 1, sd), _DRIFT_SD]
            precision = (x * sds).T @ (x * sds) / variance + np.eye(len(sds))
            scaled = np.linalg.solve(precision, (x * sds).T @ y / variance)
            misfit = np.sum((y - x @ (sds * scaled)) ** 2) / variance + scaled @ scaled
            evidence.append(-(log_determinant + np.linalg.slogdet(precision)[1] + misfit) / 2)
            means.append(sds * scaled)
            covs.append(sds * np.linalg.inv(precision) * sds[:, None])
    weights = np.exp(evidence - np.max(evidence))
    mean = np.average(means, 0, weights)
    cov = np.average(covs, 0, weights) + np.cov(means, rowvar=False, ddof=0, aweights=weights)
    ratios = np.repeat(level_ratios(year), len(_PRIOR_SDS))
    return Slopes(mean[:-1], cov[:-1, :-1], float(np.average(ratios, weights=weights)))


def short_run_response(
    growth: np.ndarray, index: np.ndarray, year: int, controls: np.ndarray
) -> Response:
    """From the panel's growth on the year before, and the (paths, periods + horizon) index.

    `controls`, with periods on the first axis, move both, and their effect is no response.
    """
    periods = len(growth)
    dates = np.flatnonzero(np.isfinite(growth))
    dates = dates[dates >= year + _quarter(year)]
    if len(dates) < max(year, 8) or not np.ptp(index[0, :periods]):
        return Response(np.zeros(index.shape), 1.0)

    def yearly_change(values: np.ndarray) -> np.ndarray:
        return values[0, dates] - values[0, dates - year]

    terms = passing_terms(index, yearly_change(index).mean() / year, year)
    left = growth[dates] - yearly_change(last_quarter_mean(index, year))
    design = yearly_change(terms)
    if periods >= _LEAST_YEARS_FOR_CONTROLS * year:
        design = np.c_[design, yearly_change(controls.reshape(1, periods, -1))]
    coefficients = yearly_regression(left, design, dates, year).mean[: terms.shape[2]]
    return Response(
        terms @ coefficients, float(first_year_of_a_step(year) @ np.r_[1, coefficients])
    )
