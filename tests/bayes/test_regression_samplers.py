"""The posterior against a closed form, numerical integration, and Geweke's test."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from ssmtax.bayes import (
    HalfNormal,
    InverseGamma,
    Normal,
    RegressionPriors,
    TimeVaryingRegression,
    metropolis,
)
from ssmtax.bayes.proposal import Mixture
from ssmtax.bayes.regression_marginal import MarginalPosterior
from ssmtax.bayes.regression_samplers import MarginalSampler, PlainGibbs
from ssmtax.bayes.regression_state import REVERTING_START, RegressionData, RegressionState
from ssmtax.diagnostics.convergence import ess_bulk, ess_tail, rhat
from ssmtax.papers import ppe2011
from tests.oracles import geweke_scores

pytestmark = pytest.mark.filterwarnings("ignore::ssmtax.SsmtaxWarning")
RNG = np.random.default_rng(5)
X = pd.Series(RNG.normal(size=40), name="x")
Y = 1 + 0.5 * X + 0.15 * RNG.normal(size=40).cumsum() + 0.5 * RNG.normal(size=40)
RUN = {"draws": 1500, "burn": 200, "chains": 2, "seed": 1, "jobs": 1}


def assert_moments(draws, mean, variance):
    size = ess_bulk(draws)
    assert draws.mean() == pytest.approx(mean, abs=4 * np.sqrt(variance / size))
    assert draws.var() == pytest.approx(
        variance, rel=4 * np.sqrt((stats.kurtosis(draws, None) + 2) / size)
    )


@pytest.mark.parametrize("sampler", ["marginal", "gibbs"])
def test_fixed_coefficients_have_the_closed_form(sampler):
    flat = RegressionPriors(noise=InverseGamma(2, 1), coefficient_variance=1e6, standardise=False)
    drawn = (
        TimeVaryingRegression(Y, X, "fixed", priors=flat)
        .sample(**RUN, sampler=sampler)
        .parameters()
    )
    design = np.column_stack([np.ones(40), X])
    beta, (squares,) = np.linalg.lstsq(design, Y)[:2]
    noise = stats.invgamma(2 + 38 / 2, scale=1 + squares / 2)
    assert_moments(drawn["sigma2.irregular"], noise.mean(), noise.var())
    assert_moments(drawn["beta.x"], beta[1], noise.mean() * np.linalg.inv(design.T @ design)[1, 1])


@pytest.mark.parametrize(
    ("priors", "sampler"), [("default", "marginal"), ("paper", "marginal"), ("paper", "gibbs")]
)
def test_a_random_walk_matches_integration_over_v_and_w(priors, sampler):
    y, x = ((v - v.mean()) / v.std() for v in (Y, X))
    model = KalmanSmoother(
        1,
        2,
        design=np.array([[np.ones(40), x]]),
        transition=np.eye(2),
        selection=np.eye(2),
        nobs=40,
    )
    model.bind(y.to_numpy().copy())

    def evaluate(noise_sd, step_sd):
        model["obs_cov"], model["state_cov"] = [[noise_sd**2]], np.diag([step_sd**2, 0])
        model.initialize_known(np.zeros(2), np.diag([100 + step_sd**2, 100]))
        result = model.filter()
        return result.llf, result.filtered_state[0, -1], result.filtered_state_cov[0, 0, -1]

    def log_prior(sd, scale):
        if priors == "default":
            return stats.halfnorm.logpdf(sd, scale=scale)
        return stats.invgamma.logpdf(sd**2, 1, scale=0.05) + np.log(2 * sd)

    noise, step = (
        grid.ravel() for grid in np.meshgrid(np.linspace(0.05, 1.3, 30), np.arange(0.01, 1, 0.02))
    )
    loglike, mean, variance = np.array([evaluate(*point) for point in zip(noise, step)]).T
    mass = np.exp(loglike + log_prior(noise, 1) + log_prior(step, 0.1))
    post = TimeVaryingRegression(y, x, {"const": "random-walk"}, priors=priors).sample(
        **RUN, sampler=sampler
    )
    drawn = post.parameters()
    for draws, values, inner in [
        (drawn["sigma2.irregular"] ** 0.5, noise, 0),
        (drawn["sigma2.const"] ** 0.5, step, 0),
        (drawn["beta.const"], mean, variance),
    ]:
        centre = np.average(values, weights=mass)
        assert_moments(draws, centre, np.average((values - centre) ** 2 + inner, weights=mass))
    if priors == "default":
        constant = sum(np.exp(evaluate(sd, 0)[0] + log_prior(sd, 1)) for sd in np.unique(noise))
        assert post.variation["const"] == pytest.approx(
            1 / (1 + constant / (0.02 * mass.sum())), abs=0.03
        )


T = 6
PAPER_LIKE = RegressionPriors(
    InverseGamma(5, 4), InverseGamma(5, 2), InverseGamma(5, 1), 0.8, Normal(0.3, 0.05), False, False
)
DEFAULT_LIKE = RegressionPriors(
    HalfNormal(2.0), HalfNormal(0.4), HalfNormal(0.3), 0.5, Normal(0.3, 0.2)
)


def coordinates(state, priors):
    """The marginal sampler's point, for AR orders 1 and 2."""
    phi = state.autoregression.copy()
    if priors.stationary:
        phi[:, 0] /= 1 - phi[:, 1:].sum(axis=1)
        phi = np.arctanh(phi)
    else:
        phi[:, 0] = np.arcsinh((phi.sum(axis=1) - 1) / 0.005)
    return np.r_[np.log([state.noise, *state.steps]), phi.ravel()]


@pytest.fixture
def changing_data(monkeypatch):
    """Proposals weighed ahead of time would be thrown away at each step."""
    monkeypatch.setattr(metropolis, "_UPDATES_A_BATCH", 1)


def worst_score(kernel, priors, order, sweeps):
    x = np.column_stack([np.ones(T), np.random.default_rng(0).normal(size=(T, 3))])
    groups = [
        ("const", [0], "ar"),
        ("a", [1], "ar"),
        ("b", [2], "fixed"),
        ("seasonal", [3], "random-walk"),
    ]
    data = RegressionData(np.zeros(T), x, groups, order, priors, np.zeros((T, 0)))
    sampler = PlainGibbs(data) if kernel == "gibbs" else MarginalSampler(data, 0)

    start = np.random.default_rng(1)

    def from_prior(rng):
        noise, *steps = (
            rng.normal(0, p.scale) ** 2
            if isinstance(p, HalfNormal)
            else p.scale / rng.gamma(p.shape)
            for p in (priors.noise, priors.step, priors.step, priors.seasonal_step)
        )
        phi = []
        while len(phi) < 2:
            row = rng.normal(priors.autoregression.mean, priors.autoregression.variance**0.5, order)
            phi += [row] * bool(not priors.stationary or abs(np.roots([1, *-row])).max() < 1)
        path = np.tile(
            rng.normal(0, priors.coefficient_variance**0.5, data.selector.shape[1]), (T + 1, 1)
        )
        for j in range(2):
            start = REVERTING_START * steps[j] if priors.own_mean else priors.coefficient_variance
            lags = rng.normal(0, start**0.5, order)
            for t in range(T + 1):
                path[t, j * order : (j + 1) * order] = lags
                lags = np.r_[phi[j] @ lags + rng.normal(0, steps[j] ** 0.5), lags[:-1]]
        path[1:, 2 * order] += rng.normal(0, steps[2] ** 0.5, T).cumsum()
        return RegressionState(noise, np.array(steps), np.array(phi), path, np.ones(3))

    cloud = np.array([coordinates(from_prior(start), priors) for _ in range(30)])
    scale = np.diag(cloud.var(axis=0))
    proposal = Mixture(np.array([2, 1]), np.array([cloud.mean(0), cloud[0]]), np.array([scale] * 2))

    def step(state, rng):
        data.y[1:, 0] = rng.normal((x * data.coefficients(state)).sum(axis=1), state.noise**0.5)
        data.y[3] = np.nan
        if kernel == "marginal":
            sampler.target = MarginalPosterior(data)
            # Any fixed proposal must leave the posterior as it is. A poor one adds local steps.
            state.walker = metropolis.Walker(coordinates(state, priors), proposal, cloud, 0.09)
        sampler.sweep(state, rng)

    def statistics(state):
        theta = np.tanh(data.coefficients(state)[[0, -1]].ravel())
        values = np.r_[state.noise**0.5, state.steps**0.5, state.autoregression.ravel(), theta]
        return np.r_[values, values**2]

    return abs(geweke_scores(from_prior, step, statistics, sweeps, np.random.default_rng(3))).max()


@pytest.mark.parametrize("kernel", ["marginal", "gibbs"])
def test_geweke_with_ar_coefficients(kernel, changing_data):
    assert worst_score(kernel, PAPER_LIKE, 1, 3000) < 4


@pytest.mark.slow
@pytest.mark.parametrize("kernel", ["marginal", "gibbs"])
@pytest.mark.parametrize(
    ("priors", "order"), [(PAPER_LIKE, 2), (DEFAULT_LIKE, 1), (DEFAULT_LIKE, 2)]
)
def test_geweke_at_length(kernel, priors, order, changing_data):
    assert worst_score(kernel, priors, order, 10_000 if kernel == "marginal" else 30_000) < 4


def test_geweke_catches_a_missing_jacobian(monkeypatch, changing_data):
    right = MarginalPosterior.__call__
    monkeypatch.setattr(MarginalPosterior, "__call__", lambda self, u: right(self, u) - u[:, 0])
    assert worst_score("marginal", PAPER_LIKE, 1, 600) > 5


@pytest.mark.slow
@pytest.mark.parametrize("priors", ["default", "paper"])
@pytest.mark.parametrize("number", ppe2011.MODELS)
def test_the_papers_models_mix_at_the_default_settings(number, priors):
    post = ppe2011.model(number, priors).sample(seed=2)
    parts = [*post.parameters().values(), post.paths, post.forecast(4).draws]
    reported = np.concatenate([part.reshape(4, 1000, -1) for part in parts], axis=-1)
    assert rhat(reported).max() < 1.01
    assert min(ess_bulk(reported).min(), ess_tail(reported).min()) > 400
