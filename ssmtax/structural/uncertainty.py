"""What estimating the variances adds to the error of a prediction, by the delta method.

The diffuse likelihood is a restricted likelihood, so the corrections for mixed models apply:
Kackar and Harville's to the variance, and Satterthwaite's degrees of freedom.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import approx_fprime

from ssmtax.structural.likelihood import likelihood_for
from ssmtax.structural.parameters import Parameters

_NUDGE = 1e-3  # in standard errors
# Coordinates are of the order of one. Where the likelihood is flat, that bounds their error.
_LEAST_INFORMATION = 1.0
_LEAST_DEGREES = 2.0
_NEGLIGIBLE = 1e-4  # a variance, or a squared length, in coordinates


def _unit_steps(parameters: Parameters, centre: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Orthonormal changes of the free coordinates, a row each, whatever the series' order.

    Cholesky entries depend on that order, so a change is measured by the least that any square
    root of the covariance must move (the Bures metric). Changes that move nothing are left out.
    """
    metric = np.eye(len(centre))
    for k, sized in enumerate(parameters.factors(centre)):
        own, factor = parameters.of_shock(k), sized / parameters.layout.shocks[k].size
        _, rows, columns = (positions[own] for positions in parameters.entries)
        axes, roots, _ = np.linalg.svd(factor)
        half = axes[rows, :, None] * (factor.T @ axes)[columns, None, :]
        changes = half + half.swapaxes(1, 2)  # of the covariance, along its own axes
        sums = roots**2 + roots[:, None] ** 2
        weights = np.divide(0.5, sums, out=np.zeros(sums.shape), where=sums > _NEGLIGIBLE)
        metric[np.ix_(own, own)] = np.einsum("pij,qij,ij->pq", changes, changes, weights)
    squares, steps = np.linalg.eigh(metric[np.ix_(free, free)])
    moves = squares > _NEGLIGIBLE
    return (steps[:, moves] / np.sqrt(squares[moves])).T @ np.eye(len(centre))[free]


def coordinate_score(model: Any) -> Callable[[np.ndarray], np.ndarray]:
    """The log-likelihood's exact gradient, as a function of the optimiser's coordinates."""
    parameters, likelihood = model.parameters, likelihood_for(model.layout, model.scaled)

    def score(x: np.ndarray) -> np.ndarray:
        values = parameters.values(x)
        return parameters.gradient(x, values, likelihood(values, False).gradient)

    return score


def nudged_estimates(model: Any, params: np.ndarray, free: np.ndarray) -> np.ndarray:
    """A row for each independent error of the estimates: the parameters, moved a bit that way."""
    parameters, score = model.parameters, coordinate_score(model)
    centre = parameters.to_coordinates(params)
    low, high = parameters.bounds.T
    free = free & ~np.isclose(centre, low) & ~np.isclose(centre, high)
    directions = _unit_steps(parameters, centre, free)
    if not len(directions):
        return np.empty((0, len(params)))

    def slopes(change: np.ndarray) -> np.ndarray:
        return directions @ score(centre + change @ directions)

    curvature = np.atleast_2d(approx_fprime(np.zeros(len(directions)), slopes, 1e-6))
    information, axes = np.linalg.eigh(-(curvature + curvature.T) / 2)
    errors = (axes / np.sqrt(np.maximum(information, _LEAST_INFORMATION))).T @ directions
    # An eigenvector's sign turns with rounding, and a nudge the other way gives another slope.
    errors *= np.sign(np.take_along_axis(errors, abs(errors).argmax(axis=1)[:, None], axis=1))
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
