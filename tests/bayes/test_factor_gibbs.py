"""The sampler against a dense Gaussian calculation, and Geweke's joint-distribution test."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from ssmtax.bayes import FactorPriors, HalfNormal, InverseGamma, Normal, factor_gibbs
from ssmtax.bayes.factor_gibbs import FactorGibbs
from ssmtax.bayes.factor_state import FactorData, FactorState
from tests.oracles import assert_gaussian, condition, geweke_scores, state_prior

T, M, K = 7, 4, 2
PRIORS = FactorPriors(
    loading=Normal(0.3, 0.5),
    static=Normal(-0.2, 0.4),
    idiosyncratic=InverseGamma(5, 5),
    autoregression=Normal(0.2, 0.1),
    innovation=InverseGamma(5, 2),
    factor_noise=InverseGamma(5, 2),
    initial_variance=0.8,
    seasonal_step=HalfNormal(0.4),
)


def make_data(order=1, drivers=False, gaps=False, evolving=False):
    rng = np.random.default_rng(0)
    y = rng.normal(size=(T, M))
    applies = np.ones((M, 2), dtype=bool)
    if gaps:
        y[2] = y[-1, 1:] = y[0, 2] = np.nan
        applies[3, 1] = False
    static = np.column_stack([np.cos(np.pi * np.arange(T)), np.arange(T) > 3])
    x = np.column_stack([np.ones(T), rng.normal(size=T)]) if drivers else None
    return FactorData(
        y, static, applies, np.array([2, 0]), order, x, slice(0, 1) if evolving else None
    )


def from_prior(data, rng):
    def normal(prior, shape):
        return rng.normal(prior.mean, prior.variance**0.5, shape)

    def variance(prior, count):
        return prior.scale / rng.gamma(prior.shape, size=count)

    def stationary():
        while True:
            gamma = normal(PRIORS.autoregression, p)
            if abs(np.roots([1, *-gamma])).max() < 1:
                return gamma

    p, count = data.order, K * data.d
    gamma, innovation = (
        np.array([stationary() for _ in range(count)]),
        variance(PRIORS.innovation, count),
    )
    paths = list(rng.normal(0, PRIORS.initial_variance**0.5, (p, count)))
    for _ in range(T - 1):
        paths.append(
            sum(gamma[:, i] * paths[-1 - i] for i in range(p)) + rng.normal(0, innovation**0.5)
        )
    paths, noise = np.array(paths), variance(PRIORS.factor_noise, K)
    factors = paths[p - 1 :].copy()
    if data.drivers is not None:
        factors = np.einsum("tkd,td->tk", factors.reshape(T, K, -1), data.drivers)
        factors += rng.normal(0, noise**0.5, (T, K))
    coefficients = np.hstack([normal(PRIORS.static, (M, 2)), normal(PRIORS.loading, (M, K))])
    walk = rng.normal(size=(M, T, 1)).cumsum(axis=1)
    return FactorState(
        np.where(data.free, coefficients, data.fixed),
        variance(PRIORS.idiosyncratic, M),
        factors,
        paths,
        gamma,
        innovation,
        noise,
        rng.normal(0, PRIORS.seasonal_step.scale, M),
        walk - walk[:, :1],
    )


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("drivers", [False, True])
@pytest.mark.parametrize("order", [1, 2])
def test_state_draws_match_dense_gaussian(order, drivers, gaps):
    data, rng = make_data(order, drivers, gaps), np.random.default_rng(1)
    state, count = from_prior(data, rng), K * data.d
    transition = np.eye(count * order, k=-count)
    transition[:count] = np.hstack([np.diag(lag) for lag in state.autoregression.T])
    shocks = np.diag(np.pad(state.innovation, (0, count * (order - 1))))
    stacked = state_prior(transition, [shocks] * T, PRIORS.initial_variance * np.eye(count * order))
    current = np.kron(np.eye(T), np.eye(count, count * order))
    # The unknowns are the AR processes, then the factors.
    x = data.drivers if drivers else np.ones((T, 1))
    to_both = np.vstack([current, block_diag(*[np.kron(np.eye(K), row) for row in x]) @ current])
    prior = to_both @ stacked @ to_both.T
    prior[-T * K :, -T * K :] += drivers * np.diag(np.tile(state.factor_noise, T))
    design = np.hstack(
        [np.zeros((T * M, T * count)), np.kron(np.eye(T), state.coefficients[:, 2:])]
    )
    y = np.where(data.observed, data.y, np.nan) - data.static @ state.coefficients[:, :2].T

    sampler, drawn = FactorGibbs(data, PRIORS), []
    for _ in range(2500):
        sampler.draw_factors(state, rng)
        drawn.append(np.r_[state.processes[order - 1 :].ravel(), state.factors.ravel()])
    expected = condition(prior, design, np.tile(state.idiosyncratic, T), y.ravel())
    assert_gaussian(np.array(drawn), *expected)


def worst_score(data, sweeps, kernel=FactorGibbs):
    sampler = kernel(data, PRIORS)

    def step(state, rng):
        mean = np.hstack([data.static, state.factors]) @ state.coefficients.T
        if data.evolving:
            mean += data.static[:, :1] * state.seasonal_walk[:, :, 0].T * state.seasonal_step
        data.y = rng.normal(mean, state.idiosyncratic**0.5) * data.observed
        sampler.sweep(state, rng)

    def statistics(state):
        values = [
            state.coefficients[data.free],
            state.autoregression.ravel(),
            state.factors[[0, -1]].ravel(),
        ]
        values += [np.log(state.idiosyncratic), np.log(state.innovation), state.processes[0]]
        values += [np.log(state.factor_noise)] * (data.drivers is not None)
        if data.evolving:
            values += [abs(state.seasonal_step), state.seasonal_walk[:, -1, 0]]
        values = np.concatenate(values)
        return np.r_[values, values**2, state.factors[3, 0] * state.factors[3, 1]]

    rng = np.random.default_rng(7)
    return abs(geweke_scores(lambda g: from_prior(data, g), step, statistics, sweeps, rng)).max()


FORMS = {
    "td1453": {},
    "td2782": {"drivers": True},
    "td1453, AR(2), gaps": {"order": 2, "gaps": True},
    "td2782, AR(2), gaps": {"drivers": True, "order": 2, "gaps": True},
    "evolving seasonal": {"evolving": True, "gaps": True},
}


@pytest.mark.parametrize("form", ["td1453", "td2782"])
def test_geweke(form):
    assert worst_score(make_data(**FORMS[form]), 4000) < 4


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_geweke_at_length(form):
    assert worst_score(make_data(**FORMS[form]), 25_000) < 4


@pytest.mark.parametrize("drivers", [False, True])
def test_geweke_catches_a_broken_conditional(drivers):
    class Broken(FactorGibbs):
        def draw_idiosyncratic_variances(self, state, rng):
            super().draw_idiosyncratic_variances(state, rng)
            state.idiosyncratic *= 1.1

    assert worst_score(make_data(drivers=drivers), 2000, Broken) > 5


@pytest.mark.slow
def test_geweke_catches_a_move_that_forgets_the_variances(monkeypatch):
    right = factor_gibbs.rescale_factor

    def wrong(data, state, *rest):
        before = state.innovation.copy()
        right(data, state, *rest)
        state.innovation = before * (before / state.innovation) ** 2

    monkeypatch.setattr(factor_gibbs, "rescale_factor", wrong)
    assert worst_score(make_data(), 15_000) > 5
