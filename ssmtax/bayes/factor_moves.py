"""Moves along the ridges of the factor model's posterior, on which plain Gibbs crawls.

Many changes to a factor can be undone by the loadings and seasonals, so each block holds the
other still. Each move here draws such a change from its exact conditional distribution
(Liu and Sabatti's generalised Gibbs step), which leaves the posterior as it is.
"""

import math

import numpy as np

from ssmtax.bayes.draws import Generator, draw_normal, innovations, slice_step
from ssmtax.bayes.factor_state import (
    FactorData,
    FactorPriors,
    FactorState,
    driven_part,
    regressors,
    residuals,
)


def shear_factor(
    data: FactorData,
    state: FactorState,
    priors: FactorPriors,
    prior_moments: tuple[np.ndarray, np.ndarray],
    j: int,
    rng: Generator,
) -> None:
    """Add to factor j a mix `a` of the static regressors and the other factors.

    Each free coefficient gives up a × its series' loading on j, so only the priors, the
    factor's dynamics and the series with fixed coefficients notice. `a` is Gaussian.
    """
    own, p = data.n + j, data.order
    directions = regressors(data, state)
    directions[:, own] = 0
    loadings = state.coefficients[:, own]
    compensation = data.free * loadings[:, None]
    compensation[:, own] = 0

    mean, variance = prior_moments
    diagonal = loadings @ compensation / variance
    diagonal[own] = 1
    shift = (compensation * (state.coefficients - mean)).sum(axis=0) / variance

    rows = data.restricted
    exposure = ~data.free[rows] * loadings[rows, None]
    weighted = exposure / state.idiosyncratic[rows, None]
    grams = data.grams(directions, rows)
    if data.complete:
        precision = weighted.T @ exposure * grams
    else:
        precision = np.einsum("ia,ib,iab->ab", weighted, exposure, grams)
    shift += (weighted * (residuals(data, state, rows).T @ directions)).sum(axis=0)

    if data.drivers is None:
        paths = np.zeros((len(state.processes), directions.shape[1]))
        paths[p - 1 :] = directions
        paths[:, own] = state.processes[:, j]
        whitened = np.concatenate(
            [
                paths[:p] / math.sqrt(priors.initial_variance),
                innovations(paths, state.autoregression[j : j + 1])
                / math.sqrt(state.innovation[j]),
            ]
        )
    else:
        whitened = directions.copy()
        whitened[:, own] = state.factors[:, j] - driven_part(data, state)[:, j]
        whitened /= math.sqrt(state.factor_noise[j])
    dynamics = whitened.T @ whitened
    shift -= dynamics[own]
    dynamics[own] = dynamics[:, own] = 0
    precision += dynamics
    precision.flat[:: len(shift) + 1] += diagonal

    mix = draw_normal(precision, shift, rng)
    state.coefficients -= compensation * mix
    state.factors[:, j] += directions @ mix
    if data.drivers is None:
        state.processes[p - 1 :, j] = state.factors[:, j]


def rescale_factor(
    data: FactorData, state: FactorState, priors: FactorPriors, j: int, rng: Generator
) -> None:
    """Multiply factor j by c, its variances by c² and its free loadings by 1/c.

    Only the anchor, whose loading stays one, fits differently. The Jacobian of the factor's
    path cancels against its transition densities, which leaves a log density of log c of the
    form power × log c + a₂c² + a₁c + b₂/c² + b₁/c.
    """
    own, anchor = data.n + j, data.anchors[j]
    processes, free = slice(j * data.d, (j + 1) * data.d), data.free[:, own]
    loadings = state.coefficients[free, own]
    seen = state.factors[:, j] * data.observed[:, anchor]
    errors = residuals(data, state, slice(anchor, anchor + 1))[:, 0]
    start = state.processes[: data.order, processes].ravel()

    fit = float(seen @ seen / state.idiosyncratic[anchor])
    a2 = -(fit + float(start @ start) / priors.initial_variance) / 2
    a1 = fit + float(seen @ errors / state.idiosyncratic[anchor])
    b1 = float(loadings.sum()) * priors.loading.mean / priors.loading.variance
    b2 = -float(loadings @ loadings) / (2 * priors.loading.variance)
    b2 -= sum(priors.innovation.scale / v for v in state.innovation[processes].tolist())
    power = data.d * (data.order - 2 * priors.innovation.shape) - len(loadings)
    if data.drivers is not None:
        b2 -= priors.factor_noise.scale / float(state.factor_noise[j])
        power -= 2 * priors.factor_noise.shape

    def log_density(log_c: float) -> float:
        c = math.exp(log_c)
        return power * log_c + (a2 * c + a1) * c + (b2 / c + b1) / c

    scale = math.exp(slice_step(log_density, 0.0, 0.1, rng))
    state.coefficients[free, own] = loadings / scale
    state.factors[:, j] *= scale
    state.processes[:, processes] *= scale
    state.innovation[processes] *= scale**2
    if data.drivers is not None:
        state.factor_noise[j] *= scale**2
