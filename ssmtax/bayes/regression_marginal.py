"""The posterior of (V, W, φ) with every coefficient integrated out, at many points at once."""

import math

import numpy as np

from ssmtax.bayes.priors import HalfNormal
from ssmtax.bayes.proposal import Mixture
from ssmtax.bayes.regression_state import REVERTING_START, RegressionData
from ssmtax.statespace.loglike import Batch, KalmanLikelihood, batch_loglike

# The posterior of an AR coefficient can be a spike at one on a wide plateau. On the scale
# asinh((φ − 1) / width) both take about the same room.
_SPIKE_WIDTH = 0.005
# A batch's filtered errors take at most this many numbers.
_BATCH_CELLS = 500_000


def _from_partial(partial: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """AR coefficients from partial autocorrelations (Durbin-Levinson), and the log Jacobian."""
    coefficients, log_jacobian = partial.copy(), np.zeros(partial.shape[:-1])
    for k in range(1, partial.shape[-1]):
        r = partial[..., k]
        coefficients[..., :k] -= r[..., None] * coefficients[..., k - 1 :: -1]
        log_jacobian += (k + 1) // 2 * np.log1p(-r) + k // 2 * np.log1p(r)
    return coefficients, log_jacobian


class MarginalPosterior:
    """A point is the log variances, then each AR process's coordinates; any point is allowed.

    A stationary process has the inverse tanh of its partial autocorrelations. Any other has
    the sum of its coefficients, stretched about one, and all but the first.
    """

    def __init__(self, data: RegressionData) -> None:
        self.data, self.priors = data, data.variance_priors
        self.dimension = len(self.priors) + len(data.autoregressive) * data.order
        self.single = KalmanLikelihood(data.y, data.selector.shape[1])
        moving, sd = data.moving, math.sqrt(data.priors.coefficient_variance)
        self.design = np.ascontiguousarray(data.base_design[:, 0, :moving])
        self.effects = sd * data.base_design[:, 0, moving:]
        self.pushes = np.zeros((len(data.y), moving, self.effects.shape[1]))
        for k, process in enumerate(data.processes if data.forcing.size else []):
            own = data.forcing_states(k)
            self.pushes[:-1, process.states[0], own.start - moving : own.stop - moving] = (
                sd * data.forcing
            )

    def rough_guess(self) -> Mixture:
        """A wide cloud about the priors, and one about the size of data that are not scaled."""
        centres, sd = np.zeros((2, self.dimension)), np.full((2, self.dimension), 2.5)
        count, order = len(self.priors), self.data.order
        typical = np.log([prior.typical_variance for prior in self.priors]) - 2
        size = math.log(np.nanmean(self.data.y**2))
        centres[0, :count], centres[1, :count] = typical, (typical + size) / 2
        sd[1, :count] += np.abs(typical - size) / 2
        if self.data.priors.stationary:
            sd[:, count:] = 1.5
        else:
            sd[:, count:] = 0.5
            centres[:, count::order], sd[:, count::order] = -3, 3
        return Mixture(np.array([0.8, 0.2]), centres, sd[:, :, None] ** 2 * np.eye(self.dimension))

    def decode(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each row: V and the W's, φ as (AR processes, p), and the log Jacobian of φ."""
        count, shape = len(self.priors), (len(self.data.autoregressive), self.data.order)
        free = points[:, count:].reshape(len(points), *shape)
        if self.data.priors.stationary:
            coefficients, log_jacobian = _from_partial(np.tanh(free))
            log_jacobian -= 2 * np.log(np.cosh(free)).sum(axis=2)
        else:
            coefficients, log_jacobian = free.copy(), np.log(np.cosh(free[..., 0]))
            coefficients[..., 0] = 1 + _SPIKE_WIDTH * np.sinh(free[..., 0]) - free[..., 1:].sum(2)
        return np.exp(points[:, :count]), coefficients, log_jacobian.sum(axis=1)

    def _batch(self, variances: np.ndarray, autoregression: np.ndarray) -> Batch:
        """What `RegressionData.system` gives the moving states, for each point."""
        data, moving, count = self.data, self.data.moving, len(variances)
        transition = np.repeat(data.base_transition[:moving, :moving, None], count, axis=2)
        shocks = np.zeros((moving, count))
        initial = shocks + data.priors.coefficient_variance
        for process, steps in zip(data.processes, variances.T[1:]):
            shocks[process.states] = steps
            lags = slice(process.states[0], process.states[0] + process.order)
            if process.order:
                transition[lags.start, lags] = data.coefficients_of(process, autoregression).T
            if process.reverting:
                initial[lags] = REVERTING_START * steps
        return Batch(np.ascontiguousarray(variances[:, 0]), transition, shocks, initial)

    def loglike(self, variances: np.ndarray, autoregression: np.ndarray) -> np.ndarray:
        if len(variances) == 1:  # for one system, the compiled filter is the faster
            system = self.data.system(variances[0, 0], variances[0, 1:], autoregression[0])
            return np.array([self.single(system)])
        size = max(_BATCH_CELLS // (self.effects.size + len(self.effects)), 100)
        parts = [slice(first, first + size) for first in range(0, len(variances), size)]
        batches = (self._batch(variances[part], autoregression[part]) for part in parts)
        fixed = self.data.y[:, 0], self.design, self.effects, self.pushes
        return np.concatenate([batch_loglike(*fixed, batch) for batch in batches])

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """The log density at each row, up to a constant."""
        with np.errstate(all="ignore"):  # far beyond any mass, exp overflows
            variances, autoregression, total = self.decode(points)
            for prior, variance, log in zip(self.priors, variances.T, points.T):
                if isinstance(prior, HalfNormal):
                    total += (log - variance / prior.scale**2) / 2
                else:
                    total -= prior.shape * log + prior.scale / variance
            normal = self.data.priors.autoregression
            total -= ((autoregression - normal.mean) ** 2).sum(axis=(1, 2)) / (2 * normal.variance)
            total += self.loglike(variances, autoregression)
        return np.where(np.isfinite(total), total, -np.inf)
