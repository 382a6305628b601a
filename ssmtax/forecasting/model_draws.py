"""Joint draws from one series' model: at its estimates, or allowing for their error."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from ssmtax.statespace.augmented import AugmentedFilter

#: With more values than this, the posterior is too narrow for the grid.
LONGEST = 120
_GRID_POINTS = 10
# A finite mixture of scales keeps the mean of the exponential finite, as Student's t would not.
_SCALES = 32


def in_cube(dimensions: int) -> np.ndarray:
    """The midpoints of equal cells between −1 and 1, a row each."""
    points = (2 * np.arange(_GRID_POINTS) + 1) / _GRID_POINTS - 1
    return np.array(list(product(points, repeat=dimensions)))


def on_sphere(dimensions: int) -> np.ndarray:
    """Positive unit vectors of two or three entries, in cells of equal area."""
    grid = (in_cube(dimensions - 1) + 1) / 2
    angle, height = np.pi / 2 * grid[:, :1], grid[:, 1:]
    radius = np.sqrt(1 - (height**2).sum(axis=1, keepdims=True))
    return np.hstack([radius * np.cos(angle), radius * np.sin(angle), height])


def residual_variance(run: AugmentedFilter) -> float:
    """The estimate of a factor common to all the variances."""
    return run.squares / run.residual_df


def _evidence(run: AugmentedFilter) -> float:
    """The log-likelihood, with the common factor integrated out under Jeffreys's prior."""
    return float(-(run.log_det + run.log_det_diffuse + run.residual_df * np.log(run.squares)) / 2)


def _moments(run: AugmentedFilter, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean, and a root of the covariance."""
    mean, cov = run.joint(wanted, run.system.design[wanted, 0])
    # Eigenvectors would turn with rounding, and the same seed give other draws in other units.
    return mean, np.linalg.cholesky(cov)


class Estimated(NamedTuple):
    """A fitted model, and the parameters that it might have had."""

    #: The filter at the estimates, and at any parameters.
    run: AugmentedFilter
    run_at: Callable[[np.ndarray], AugmentedFilter]
    #: Equally likely before the data, a row each. The variances' common factor is left free.
    candidates: np.ndarray

    def at_estimates(self, wanted: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        """The `wanted` periods about their exact means, from (draws, wanted) standard normals."""
        mean, root = _moments(self.run, wanted)
        errors = np.sqrt(residual_variance(self.run)) * shocks @ root.T
        return np.asarray(mean + errors - errors.mean(axis=0))

    def with_estimation_error(
        self, wanted: np.ndarray, shocks: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """About the same means, with their errors' posterior distribution, of either sign."""
        mean, count = _moments(self.run, wanted)[0], len(shocks)
        weights = special.softmax([_evidence(self.run_at(row)) for row in self.candidates])
        chosen = np.searchsorted(weights.cumsum(), (rng.permutation(count) + 0.5) / count)
        chi2 = stats.chi2.ppf((np.arange(_SCALES) + 0.5) / _SCALES, self.run.residual_df)
        errors = shocks / np.sqrt(rng.choice(chi2, (count, 1)))
        for k in np.unique(chosen):
            # Filtered again, since keeping every candidate's filter takes hundreds of megabytes.
            run, rows = self.run_at(self.candidates[k]), chosen == k
            own, root = _moments(run, wanted)
            errors[rows] = own - mean + np.sqrt(run.squares) * errors[rows] @ root.T
        errors *= rng.choice([-1, 1], (count, 1))
        return np.asarray(mean + errors - errors.mean(axis=0))
