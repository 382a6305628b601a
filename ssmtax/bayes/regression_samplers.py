"""Two samplers of the time-varying regression: the papers' Gibbs, and one that mixes."""

import math

import numpy as np

from ssmtax.bayes import draws
from ssmtax.bayes.draws import Generator
from ssmtax.bayes.metropolis import Walker
from ssmtax.bayes.priors import HalfNormal, InverseGamma
from ssmtax.bayes.proposal import learn
from ssmtax.bayes.regression_marginal import MarginalPosterior
from ssmtax.bayes.regression_state import REVERTING_START, RegressionData, RegressionState
from ssmtax.statespace.loglike import KalmanLikelihood
from ssmtax.statespace.simulation import DiagonalSystem, StateSampler

_LEAST_PARTICLES = 200


class _RegressionSampler:
    def __init__(self, data: RegressionData) -> None:
        self.data, self.smoother = data, StateSampler()
        self.likelihood = KalmanLikelihood(data.y, data.selector.shape[1])

    def start(self, rng: Generator) -> RegressionState:
        """Variances over two orders of magnitude, and AR coefficients from 0.5 to 1."""
        data = self.data
        typical = [prior.typical_variance for prior in data.variance_priors]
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

    Each chain learns its own proposal before its first sweep, so R-hat tests that too.
    """

    def __init__(self, data: RegressionData, particles: int) -> None:
        super().__init__(data)
        self.target, self.particles = MarginalPosterior(data), max(particles, _LEAST_PARTICLES)

    def start(self, rng: Generator) -> RegressionState:
        state = super().start(rng)
        proposal, cloud, efficiency = learn(
            self.target, self.target.rough_guess(), self.particles, rng
        )
        state.walker = Walker(rng.choice(cloud), proposal, cloud, efficiency)
        return state

    def sweep(self, state: RegressionState, rng: Generator) -> None:
        state.walker.update(self.target, rng)
        (variances,), (state.autoregression,), _ = self.target.decode(state.walker.point[None])
        state.noise, state.steps = variances[0], variances[1:]
        system = self.data.system(state.noise, state.steps, state.autoregression)
        state.path = self.smoother.draw(system, self.data.y, rng)
