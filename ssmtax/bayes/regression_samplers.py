"""Two samplers of the time-varying regression: the papers' Gibbs, and one that mixes."""

import math

import numpy as np

from ssmtax.bayes import draws
from ssmtax.bayes.draws import Generator
from ssmtax.bayes.metropolis import Walker
from ssmtax.bayes.priors import HalfNormal, InverseGamma
from ssmtax.bayes.regression_state import REVERTING_START, RegressionData, RegressionState
from ssmtax.statespace.loglike import KalmanLikelihood
from ssmtax.statespace.simulation import DiagonalSystem, StateSampler

# The posterior of an AR coefficient can be a spike at one on a wide plateau. On the scale
# asinh((φ − 1) / width) both take about the same room.
_SPIKE_WIDTH = 0.005


class _RegressionSampler:
    def __init__(self, data: RegressionData) -> None:
        self.data, self.smoother = data, StateSampler()
        self.likelihood = KalmanLikelihood(data.y, data.selector.shape[1])
        self.variance_priors = [data.priors.noise, *(process.prior for process in data.processes)]

    def start(self, rng: Generator) -> RegressionState:
        """Variances over two orders of magnitude, and AR coefficients from 0.5 to 1."""
        data = self.data
        typical = [
            p.scale**2 if isinstance(p, HalfNormal) else p.scale / p.shape
            for p in self.variance_priors
        ]
        variances = typical * 10 ** rng.uniform(-2, 0, len(typical))
        autoregression = np.zeros((len(data.autoregressive), data.order))
        autoregression[:, 0] = rng.uniform(0.5, 1, len(autoregression))
        path = self.smoother.draw(
            data.system(variances[0], variances[1:], autoregression), data.y, rng
        )
        return RegressionState(
            variances[0], variances[1:], autoregression, path, np.ones(len(typical) - 1)
        )

    def weigh_constancy(self, state: RegressionState) -> None:
        """The mean of these ratios is the Bayes factor of a constant coefficient."""
        data = self.data
        nested = [k for k, process in enumerate(data.processes) if process.nests_constant]
        loglike = (
            self.likelihood(data.system(state.noise, state.steps, state.autoregression))
            if nested
            else 0
        )
        for k in nested:
            still = data.system(
                state.noise, state.steps * (np.arange(len(state.steps)) != k), state.autoregression
            )
            state.constant_ratio[k] = math.exp(min(self.likelihood(still) - loglike, 200))

    def record(self, state: RegressionState) -> dict[str, np.ndarray]:
        self.weigh_constancy(state)
        return {
            "coefficients": self.data.coefficients(state),
            "noise": np.array(state.noise),
            "steps": state.steps,
            "autoregression": state.autoregression,
            "constants": state.path[0, self.data.moving :],
            "constant_ratio": state.constant_ratio,
        }


class PlainGibbs(_RegressionSampler):
    """Annex A of TD 1676. With AR coefficients, θ and φ hold each other almost still."""

    def sweep(self, state: RegressionState, rng: Generator) -> None:
        self.draw_paths(state, rng)
        self.draw_constants(state, rng)
        self.draw_noise_variance(state, rng)
        self.draw_step_variances(state, rng)
        self.draw_autoregressions(state, rng)

    def _errors(self, state: RegressionState, states: slice = slice(None)) -> np.ndarray:
        return self.data.y[:, 0] - np.sum(
            self.data.base_design[:, 0, states] * state.path[:, states], axis=1
        )

    def draw_paths(self, state: RegressionState, rng: Generator) -> None:
        """θ, by simulation smoothing."""
        if moving := self.data.moving:
            design, noise, transition, shocks, initial = self.data.system(
                state.noise, state.steps, state.autoregression
            )
            own = DiagonalSystem(
                design[..., :moving],
                noise,
                transition[:moving, :moving],
                shocks[:moving],
                initial[:moving],
            )
            state.path[:, :moving] = self.smoother.draw(
                own, self._errors(state, slice(moving, None))[:, None], rng
            )

    def draw_constants(self, state: RegressionState, rng: Generator) -> None:
        """The seasonal and the fixed coefficients, as a regression."""
        data, seen = self.data, ~np.isnan(self.data.y[:, 0])
        if (x := data.base_design[seen, 0, data.moving :]).size:
            precision = (
                x.T @ x / state.noise + np.eye(x.shape[1]) / data.priors.coefficient_variance
            )
            shift = x.T @ self._errors(state, slice(data.moving))[seen] / state.noise
            state.path[:, data.moving :] = draws.draw_normal(precision, shift, rng)

    def draw_noise_variance(self, state: RegressionState, rng: Generator) -> None:
        """V."""
        errors = self._errors(state)
        state.noise = _draw_variance(
            self.data.priors.noise, errors[~np.isnan(errors)], state.noise, rng
        )

    def _history(self, state: RegressionState, states: np.ndarray, order: int) -> np.ndarray:
        """A process from its first presample value on."""
        presample = state.path[0, states[0] + 1 : states[0] + order][::-1]
        return np.vstack([presample.reshape(-1, len(states)), state.path[:, states]])

    def draw_step_variances(self, state: RegressionState, rng: Generator) -> None:
        """Each W, from its own coefficient's innovations."""
        for k, process in enumerate(self.data.processes):
            order = max(process.order, 1)
            history = self._history(state, process.states, order)
            coefficients = self.data.coefficients_of(process, state.autoregression)[None, :order]
            shocks = draws.innovations(history, coefficients).ravel()
            if process.reverting:
                shocks = np.r_[shocks, history[:order, 0] / math.sqrt(REVERTING_START)]
            state.steps[k] = _draw_variance(process.prior, shocks, state.steps[k], rng)

    def draw_autoregressions(self, state: RegressionState, rng: Generator) -> None:
        """φ."""
        data, priors = self.data, self.data.priors
        if data.autoregressive:
            paths = np.hstack(
                [self._history(state, p.states, p.order) for p in data.autoregressive]
            )
            steps = state.steps[[bool(process.order) for process in data.processes]]
            state.autoregression = draws.draw_autoregression(
                paths, state.autoregression, steps, priors.autoregression, priors.stationary, rng
            )


def _draw_variance(
    prior: HalfNormal | InverseGamma, errors: np.ndarray, current: float, rng: Generator
) -> float:
    squares = float(errors @ errors)
    if isinstance(prior, InverseGamma):
        return float(draws.draw_variance(prior, np.array(squares), len(errors), rng))

    def log_density(log_variance: float) -> float:
        variance = math.exp(log_variance)
        return (
            (1 - len(errors)) * log_variance - squares / variance - variance / prior.scale**2
        ) / 2

    return math.exp(draws.slice_step(log_density, math.log(current), 1.0, rng))


class MarginalSampler(_RegressionSampler):
    """Metropolis steps on (V, W, φ) with every coefficient integrated out, then one draw of them.

    The coordinates are a standard deviation under a half-normal prior and a log variance under
    an inverse gamma; for an AR process, the sum of its coefficients and all but the first.
    """

    def __init__(self, data: RegressionData, tuning: int) -> None:
        super().__init__(data)
        self.tuning = tuning

    def sweep(self, state: RegressionState, rng: Generator) -> None:
        if state.walker is None:
            state.walker = self.walker_at(state)
        state.walker.update(self.log_posterior, rng)
        state.noise, state.steps, state.autoregression, _ = self.decode(state.walker.point)
        system = self.data.system(state.noise, state.steps, state.autoregression)
        state.path = self.smoother.draw(system, self.data.y, rng)

    def walker_at(self, state: RegressionState) -> Walker:
        point, widths = [], []
        for prior, variance in zip(self.variance_priors, [state.noise, *state.steps]):
            half_normal = isinstance(prior, HalfNormal)
            point.append(math.sqrt(variance) if half_normal else math.log(variance))
            widths.append(0.2 * prior.scale if half_normal else 0.5)
        for coefficients in state.autoregression:
            point += [math.asinh((coefficients.sum() - 1) / _SPIKE_WIDTH), *coefficients[1:]]
            widths += [1.0] + [0.2] * (len(coefficients) - 1)
        variances = len(self.variance_priors)
        leaps = dict.fromkeys(range(variances, len(point), self.data.order), 5.0)
        return Walker(
            np.array(point),
            np.array(widths),
            [slice(variances), slice(variances, None)],
            leaps,
            self.tuning,
        )

    def decode(self, point: np.ndarray) -> tuple[float, np.ndarray, np.ndarray, float]:
        """V, W, φ and the log prior density of the coordinates."""
        priors, variances, log_prior = self.data.priors, [], 0.0
        for prior, u in zip(self.variance_priors, point.tolist()):
            if isinstance(prior, HalfNormal):
                variances.append(u * u)
                log_prior -= (u / prior.scale) ** 2 / 2 if u > 0 else math.inf
            else:
                variances.append(math.exp(u))
                log_prior -= prior.shape * u + prior.scale / variances[-1]
        autoregression = point[len(variances) :].reshape(-1, self.data.order).copy()
        for row in autoregression:
            log_prior += math.log(math.cosh(row[0]))
            row[0] = 1 + _SPIKE_WIDTH * math.sinh(row[0]) - row[1:].sum()
            log_prior -= sum(
                (value - priors.autoregression.mean) ** 2 for value in row.tolist()
            ) / (2 * priors.autoregression.variance)
            if priors.stationary and not draws.is_stationary(row):
                log_prior = -math.inf
        return variances[0], np.array(variances[1:]), autoregression, log_prior

    def log_posterior(self, point: np.ndarray) -> float:
        if np.abs(point).max() > 100:  # far beyond any mass, and exp would overflow
            return -math.inf
        noise, steps, autoregression, log_prior = self.decode(point)
        if log_prior == -math.inf:
            return log_prior
        return log_prior + self.likelihood(self.data.system(noise, steps, autoregression))
