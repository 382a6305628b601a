"""The Gibbs sampler of the dynamic factor model: Annex B of TD 1453, Appendix C of TD 2782."""

import numpy as np

from ssmtax.bayes import draws
from ssmtax.bayes.draws import Generator
from ssmtax.bayes.factor_moves import rescale_factor, shear_factor
from ssmtax.bayes.factor_state import (
    FactorData,
    FactorPriors,
    FactorState,
    coefficient_prior,
    driven_part,
    net_of_drift,
    regressors,
    residuals,
    seasonal_drift,
)
from ssmtax.statespace.simulation import DiagonalSystem, StateSampler, collapse, companion


class FactorGibbs:
    """One method for each full conditional; `sweep` is the loop."""

    def __init__(self, data: FactorData, priors: FactorPriors) -> None:
        self.data, self.priors = data, priors
        self.prior_moments = coefficient_prior(data, priors)
        mean, variance = self.prior_moments
        self.prior_shift, self.prior_sd = mean / variance, np.sqrt(variance)
        self.prior_precision = np.diag(1 / variance)
        self.free, self.fixed = data.free[data.separate], data.fixed[data.separate]
        self.free_pairs = (self.free[:, :, None] & self.free[:, None, :]).astype(float)
        self.smoother = StateSampler()

    def sweep(self, state: FactorState, rng: Generator) -> None:
        self.draw_factors(state, rng)
        self.draw_dynamics(state, rng)
        self.draw_loadings_and_seasonals(state, rng)
        if self.data.evolving is not None:
            self.draw_evolving_seasonals(state, rng)
        self.draw_idiosyncratic_variances(state, rng)
        # Not in the papers: these change how fast the chain moves, not where it goes.
        move, j = divmod(int(2 * self.data.k * rng.random()), self.data.k)
        if move:
            shear_factor(self.data, state, self.priors, self.prior_moments, j, rng)
        else:
            rescale_factor(self.data, state, self.priors, j, rng)

    def draw_factors(self, state: FactorState, rng: Generator) -> None:
        """f (and θ) given the rest, after collapsing the m series to k."""
        data, k = self.data, self.data.k
        loadings = state.coefficients[:, data.n :]
        weighted = loadings / state.idiosyncratic[:, None]
        static = state.coefficients[:, : data.n]
        if data.complete:
            information = loadings.T.dot(weighted)
            score = net_of_drift(data, state).dot(weighted) - data.static.dot(
                static.T.dot(weighted)
            )
        else:
            outer = (loadings[:, :, None] * weighted[:, None, :]).reshape(-1, k * k)
            information = (data.observed @ outer).reshape(-1, k, k)
            score = (net_of_drift(data, state) - data.static @ static.T * data.observed) @ weighted
        if data.drivers is None:
            self._draw_processes(state, *collapse(information, score), rng)
            state.factors = state.processes[data.order - 1 :].copy()
            return
        # θ is drawn with the factors' own noise v integrated out, and then f given θ.
        covariance = np.linalg.inv(information + np.diag(1 / state.factor_noise))
        discount = covariance / state.factor_noise[:, None]
        design, y = collapse(discount @ information, _apply(discount, score))
        design = (design[..., None] * data.drivers[:, None, None, :]).reshape(len(y), k, -1)
        self._draw_processes(state, design, y, rng)
        mean = _apply(covariance, score + driven_part(data, state) / state.factor_noise)
        state.factors = mean + _apply(np.linalg.cholesky(covariance), rng.standard_normal(y.shape))

    def _draw_processes(
        self, state: FactorState, design: np.ndarray, y: np.ndarray, rng: Generator
    ) -> None:
        count, order = state.autoregression.shape
        shocks = state.innovation
        if order > 1:
            design = np.pad(design, [(0, 0)] * (design.ndim - 1) + [(0, count * (order - 1))])
            shocks = np.pad(shocks, (0, count * (order - 1)))
        system = DiagonalSystem(
            design=design,
            noise=np.ones(self.data.k),
            transition=companion(state.autoregression),
            shocks=shocks,
            initial=np.full(count * order, self.priors.initial_variance),
        )
        path = self.smoother.draw(system, y, rng)
        if order > 1:
            path = np.concatenate([path[0, count:].reshape(-1, count)[::-1], path[:, :count]])
        state.processes = path

    def draw_dynamics(self, state: FactorState, rng: Generator) -> None:
        """γ, then Λ (or W and Δ)."""
        priors = self.priors
        state.autoregression = draws.draw_autoregression(
            state.processes,
            state.autoregression,
            state.innovation,
            priors.autoregression,
            priors.stationary,
            rng,
        )
        shocks = draws.innovations(state.processes, state.autoregression)
        state.innovation = draws.draw_variance(
            priors.innovation, _squares(shocks), len(shocks), rng
        )
        if self.data.drivers is not None:
            noise = state.factors - driven_part(self.data, state)
            state.factor_noise = draws.draw_variance(
                priors.factor_noise, _squares(noise), len(noise), rng
            )

    def draw_loadings_and_seasonals(self, state: FactorState, rng: Generator) -> None:
        """β and φ together, for every series at once. An anchor is taken net of its factor."""
        data, x, noise = self.data, regressors(self.data, state), state.idiosyncratic
        shift = (x.T.dot(net_of_drift(data, state)) / noise).T + self.prior_shift
        gram, rows = x.T.dot(x), data.separate
        # Drawing every row and replacing a few is quicker than picking the others out.
        state.coefficients = draws.draw_shared_regressions(gram, shift, noise, self.prior_sd, rng)
        information = (gram if data.complete else data.grams(x, rows)) / noise[rows, None, None]
        precision = information * self.free_pairs + self.prior_precision
        drawn = draws.draw_normal(precision, shift[rows] - _apply(information, self.fixed), rng)
        state.coefficients[rows] = np.where(self.free, drawn, self.fixed)

    def draw_evolving_seasonals(self, state: FactorState, rng: Generator) -> None:
        """Each series' path of Fourier coefficients, then its step as a regression coefficient."""
        data, terms = self.data, self.data.evolving
        fourier, step = data.static[:, terms], state.seasonal_step
        count = fourier.shape[1]
        seasonal = fourier @ state.coefficients[:, terms].T + seasonal_drift(data, state) * step
        target = (
            residuals(data, state)
            + seasonal
            - fourier.sum(axis=1)[:, None] * self.priors.static.mean
        )
        target[~data.observed] = np.nan
        for i in range(target.shape[1]):
            system = DiagonalSystem(
                design=fourier[:, None, :],
                noise=state.idiosyncratic[i : i + 1],
                transition=np.eye(count),
                shocks=np.full(count, step[i] ** 2),
                initial=np.full(count, self.priors.static.variance),
            )
            path = self.smoother.draw(system, target[:, i : i + 1], rng)
            state.coefficients[i, terms] = path[0] + self.priors.static.mean
            state.seasonal_walk[i] = (path - path[0]) / step[i]
        drift = seasonal_drift(data, state) * data.observed
        precision = _squares(drift) / state.idiosyncratic + self.priors.seasonal_step.scale**-2
        shift = (drift * (residuals(data, state) + drift * step)).sum(axis=0) / state.idiosyncratic
        state.seasonal_step = shift / precision + rng.standard_normal(len(step)) / precision**0.5

    def draw_idiosyncratic_variances(self, state: FactorState, rng: Generator) -> None:
        """Σ."""
        squares = _squares(residuals(self.data, state))
        state.idiosyncratic = draws.draw_variance(
            self.priors.idiosyncratic, squares, self.data.counts, rng
        )

    def start(self, rng: Generator) -> FactorState:
        """A dispersed start: random variances and dynamics, and the anchors plus noise."""
        data = self.data
        (periods, m), count = data.y.shape, data.k * data.d
        own = data.y[:, data.anchors]
        own = own - data.static @ np.linalg.lstsq(data.static, own)[0]
        basis, triangle = np.linalg.qr(own)
        factors = basis * np.diag(triangle)
        factors += rng.standard_normal(own.shape) * (0.5 * factors.std(axis=0) + 0.01)
        autoregression = np.zeros((count, data.order))
        autoregression[:, 0] = rng.uniform(0, 0.99, count)
        terms = 0 if data.evolving is None else data.static[:, data.evolving].shape[1]
        state = FactorState(
            coefficients=data.fixed.copy(),
            idiosyncratic=rng.uniform(0.1, 1, (m,)),
            factors=factors,
            processes=np.zeros((periods + data.order - 1, count)),
            autoregression=autoregression,
            innovation=rng.uniform(0.05, 1, count) / data.d,
            factor_noise=rng.uniform(0.05, 1, data.k),
            seasonal_step=rng.uniform(0.1, 2, (m,)) * self.priors.seasonal_step.scale,
            seasonal_walk=np.zeros((m, periods, terms)),
        )
        self.draw_loadings_and_seasonals(state, rng)
        return state

    def record(self, state: FactorState) -> dict[str, np.ndarray]:
        kept = {
            "coefficients": state.coefficients,
            "idiosyncratic": state.idiosyncratic,
            "factors": state.factors,
            "autoregression": state.autoregression,
            "innovation": state.innovation,
        }
        if self.data.drivers is not None:
            kept |= {"processes": state.processes, "factor_noise": state.factor_noise}
        if self.data.evolving is not None:
            step = state.seasonal_step
            kept["seasonal_step"] = np.abs(step)
            kept["seasonal_drift"] = seasonal_drift(self.data, state) * step
            kept["seasonal_end"] = state.seasonal_walk[:, -1] * step[:, None]
        return kept


def _squares(values: np.ndarray) -> np.ndarray:
    return np.einsum("ti,ti->i", values, values)


def _apply(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """One matrix, or one a row, times each row of `vectors`."""
    if matrices.ndim == 2:
        return vectors @ matrices.T
    return (matrices @ vectors[:, :, None])[:, :, 0]
