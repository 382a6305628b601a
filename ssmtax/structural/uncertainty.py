"""What estimating the variances adds to the error of a prediction, by the delta method.

The diffuse likelihood is a restricted likelihood, so the corrections for mixed models apply:
Kackar and Harville's to the variance, and Satterthwaite's degrees of freedom.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import approx_fprime

from ssmtax.structural.likelihood import likelihood_for

_NUDGE = 1e-3  # in standard errors
# Coordinates are of the order of one. Where the likelihood is flat, that bounds their error.
_LEAST_INFORMATION = 1.0
_LEAST_DEGREES = 2.0


def nudged_estimates(model: Any, params: np.ndarray, free: np.ndarray) -> np.ndarray:
    """A row for each independent error of the estimates: the parameters, moved a bit that way."""
    parameters, likelihood = model.parameters, likelihood_for(model.layout, model.scaled)
    centre = parameters.to_coordinates(params)
    low, high = parameters.bounds.T
    free = free & ~np.isclose(centre, low) & ~np.isclose(centre, high)
    if not free.any():
        return np.empty((0, len(params)))
    directions = np.eye(len(centre))[free]

    def score(change: np.ndarray) -> np.ndarray:
        x = centre + change @ directions
        values = parameters.values(x)
        return parameters.gradient(x, values, likelihood(values, False).gradient)[free]

    curvature = np.atleast_2d(approx_fprime(np.zeros(len(directions)), score, 1e-6))
    information, axes = np.linalg.eigh(-(curvature + curvature.T) / 2)
    errors = (axes / np.sqrt(np.maximum(information, _LEAST_INFORMATION))).T @ directions
    return np.array([parameters.to_params(centre + _NUDGE * error) for error in errors])


class Prediction(NamedTuple):
    """Moments at the estimates, and how far one standard error of each estimate moves them.

    `cov` is a covariance matrix, or only its diagonal.
    """

    mean: np.ndarray
    cov: np.ndarray
    mean_shifts: np.ndarray
    cov_shifts: np.ndarray

    @classmethod
    def of(cls, moments: Sequence[tuple[np.ndarray, np.ndarray]]) -> "Prediction":
        """From the means and covariances at the estimates, then at each nudged row."""
        means, covs = map(np.array, zip(*moments))
        return cls(means[0], covs[0], *((x[1:] - x[0]) / _NUDGE for x in (means, covs)))

    @property
    def full_cov(self) -> np.ndarray:
        """The error of the mean counts twice: `cov` at the estimates is too low by as much."""
        shifts = self.mean_shifts
        return self.cov + 2 * (shifts.T @ shifts if self.cov.ndim == 2 else (shifts**2).sum(axis=0))


def degrees_of_freedom(variance: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Of the χ² that is as uncertain as `variance`; infinite if the parameters are known."""
    doubt = (shifts**2).sum(axis=0)
    ratio = np.divide(2 * variance**2, doubt, out=np.full(np.shape(doubt), np.inf), where=doubt > 0)
    return np.maximum(ratio, _LEAST_DEGREES)
