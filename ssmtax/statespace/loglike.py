"""The Kalman log-likelihood of one series, for samplers that need it many times."""

import math
from typing import NamedTuple

import numpy as np
from statsmodels.tsa.statespace import tools
from statsmodels.tsa.statespace.kalman_filter import MEMORY_CONSERVE, KalmanFilter

from ssmtax.statespace.augmented import LOG_2PI
from ssmtax.statespace.kernel import Kernel
from ssmtax.statespace.simulation import DiagonalSystem


class KalmanLikelihood:
    """For `y`, (periods, 1), under systems with a time-varying design and constant variances."""

    def __init__(self, y: np.ndarray, states: int) -> None:
        self.y, self.kernel = y, Kernel(y, states, {"design"})
        self.shocks = np.einsum("ii->i", self.kernel.state_cov[:, :, 0])
        self.initial = np.einsum("ii->i", self.kernel.initial_cov)
        self.compiled = tools.prefix_kalman_filter_map["d"](
            self.kernel.compiled, conserve_memory=MEMORY_CONSERVE
        )

    def __reduce__(self) -> tuple[type, tuple[np.ndarray, int]]:
        return KalmanLikelihood, (self.y, len(self.initial))

    def __call__(self, system: DiagonalSystem) -> float:
        """Minus infinity where there is none."""
        kernel = self.kernel
        kernel.design[0], kernel.transition[:, :, 0] = system.design[:, 0].T, system.transition
        kernel.obs_cov[:], self.shocks[:], self.initial[:] = (
            system.noise,
            system.shocks,
            system.initial,
        )
        self.compiled.loglikelihood[0] = 0
        try:
            self.compiled()
        except (np.linalg.LinAlgError, NotImplementedError):
            return -math.inf
        value = self.compiled.loglikelihood[0]
        return value if math.isfinite(value) else -math.inf


def standardised_errors(system: DiagonalSystem, y: np.ndarray) -> np.ndarray:
    """The terms of that likelihood: one-step errors over their standard deviations."""
    states = len(system.initial)
    kalman = KalmanFilter(1, states, selection=np.eye(states), transition=system.transition)
    kalman.bind(np.ascontiguousarray(y))
    kalman["design"] = system.design.transpose(1, 2, 0)
    kalman["obs_cov"], kalman["state_cov"] = np.diag(system.noise), np.diag(system.shocks)
    kalman.initialize_known(np.zeros(states), np.diag(system.initial))
    filtered = kalman.filter()
    return np.asarray(filtered.forecasts_error[0] / np.sqrt(filtered.forecasts_error_cov[0, 0]))


class Batch(NamedTuple):
    """Many systems for one series, along the last axis. Covariances are diagonal."""

    noise: np.ndarray  # (systems,)
    transition: np.ndarray  # (states, states, systems)
    shocks: np.ndarray  # (states, systems)
    initial: np.ndarray  # (states, systems)


def batch_loglike(
    y: np.ndarray, design: np.ndarray, effects: np.ndarray, pushes: np.ndarray, batch: Batch
) -> np.ndarray:
    """The log-likelihood of each system, or minus infinity where there is none.

        y(t) = design(t) α(t) + effects(t) δ + ε(t),   α(t+1) = T α(t) + pushes(t) δ + η(t)

    with δ ~ N(0, I). statsmodels filters one system a call; here each step of the recursion
    serves them all, and δ is integrated out at the end instead of being carried as states.
    """
    (states, count), columns = batch.shocks.shape, np.column_stack([effects, y])
    diagonal = np.einsum("iin->in", batch.transition)
    decoupled = np.count_nonzero(diagonal) == np.count_nonzero(batch.transition)
    both_sides, pushed = diagonal * diagonal[:, None], pushes.any()
    mean, cov = np.zeros((states, columns.shape[1], count)), np.zeros((states, states, count))
    variances = np.einsum("iin->in", cov)
    variances += batch.initial
    errors, log_det = np.zeros((len(y), columns.shape[1], count)), np.zeros(count)
    with np.errstate(all="ignore"):  # an explosive system overflows, and ends as NaN
        for t, z in enumerate(design):
            if not math.isnan(y[t]):
                cross = z.dot(cov.reshape(states, states * count)).reshape(states, count)
                sd = np.sqrt(z.dot(cross) + batch.noise)
                expected = z.dot(mean.reshape(states, errors[t].size)).reshape(errors[t].shape)
                np.divide(columns[t, :, None] - expected, sd, out=errors[t])
                cross /= sd
                mean += cross[:, None] * errors[t]
                cov -= cross[:, None] * cross
                log_det += 2 * np.log(sd)
            if decoupled:
                mean *= diagonal[:, None]
                cov *= both_sides
            else:
                mean = np.einsum("ijn,jkn->ikn", batch.transition, mean)
                half = np.einsum("ijn,jkn->ikn", batch.transition, cov)
                np.einsum("ikn,jkn->ijn", half, batch.transition, out=cov)
            variances += batch.shocks
            if pushed:
                mean[:, :-1] -= pushes[t, :, :, None]
        rows = np.ascontiguousarray(errors.transpose(2, 1, 0))
        gram = np.ascontiguousarray((rows @ rows.swapaxes(1, 2)).transpose(1, 2, 0))
        while len(gram) > 1:  # Gaussian elimination of δ, with its prior's unit precision
            pivot = gram[0, 0] + 1
            log_det += np.log(pivot)
            gram = gram[1:, 1:] - gram[0, 1:] / pivot * gram[1:, :1]
        squares = gram[0, 0]
        value = -(np.isfinite(y).sum() * LOG_2PI + log_det + squares) / 2
    return np.where(np.isfinite(value) & (squares >= 0), value, -np.inf)
