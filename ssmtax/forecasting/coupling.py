"""Reorder the draws of series that were forecast apart, so that they move together.

Each series keeps its values in every period, and its own correlation from one period to the next.
Across series, a year's shocks are related as the models' one-step errors were, lags included.
"""

import numpy as np
from scipy import stats

from ssmtax.forecasting.problem import Problem

_ERROR_YEARS = 10


def _orthonormal(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Q and R, signed so that each column of Q is what its own column adds to the earlier ones."""
    q, r = np.linalg.qr(columns)
    signs = np.where(r.diagonal() < 0, -1, 1)
    return q * signs, r * signs[:, None]


def _shocks(errors: np.ndarray, factors: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Independent standard normals, (years, draws, seasons), from the `factors` that series share.

    Those weigh every run of a year of the (periods, seasons) errors. The series' own noise counts
    as one more error, and so makes up for any that are missing.
    """
    seasons = errors.shape[1]
    loadings = _orthonormal(np.vstack([errors, np.eye(seasons)]))[0]
    own = rng.standard_normal((*factors.shape[:2], seasons))
    return np.asarray(factors @ loadings[:-seasons] + own @ loadings[-seasons:])


def _reordered(draws: np.ndarray, shocks: np.ndarray) -> np.ndarray:
    """(draws, periods): the same values and Gaussian copula, now driven by these shocks."""
    scores = stats.norm.ppf((stats.rankdata(draws, axis=0) - 0.5) / len(draws))
    # Exactly uncorrelated shocks add no sampling error to the series' own totals.
    order = (_orthonormal(shocks)[0] @ _orthonormal(scores)[1]).argsort(axis=0)
    found = np.empty(draws.shape)
    np.put_along_axis(found, order, np.sort(draws, axis=0), axis=0)
    return found


def couple(
    draws: np.ndarray, errors: np.ndarray, problem: Problem, rng: np.random.Generator
) -> None:
    """Reorder (draws, window, series) in place.

    `errors` are the standardised one-step errors over the history, with NaN where there is none.
    """
    year = problem.per_year
    errors = np.nan_to_num(errors[-_ERROR_YEARS * max(year, 4) :], posinf=0, neginf=0)
    runs = (np.arange(len(errors))[:, None] + np.arange(year)) % len(errors)
    years = (problem.seasons == 0).cumsum()
    years -= years[0]
    factors = rng.standard_normal((years[-1] + 1, len(draws), len(errors)))
    for own, past in zip(np.moveaxis(draws, 2, 0), errors.T):
        # False too where a model failed.
        if (drawn := np.ptp(own, axis=0) > 0).any():
            shocks = _shocks(past[runs], factors, rng)[years, :, problem.seasons].T
            own[:, drawn] = _reordered(own[:, drawn], shocks[:, drawn])
