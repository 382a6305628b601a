"""The batched likelihood against statsmodels', and the learnt proposal against known densities."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import approx_fprime
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from ssmtax.bayes import TimeVaryingRegression
from ssmtax.bayes.metropolis import Walker
from ssmtax.bayes.proposal import Mixture, learn
from ssmtax.bayes.regression_marginal import MarginalPosterior

RNG = np.random.default_rng(8)
INDEX = pd.period_range("2000Q1", periods=30, freq="Q")
X = pd.Series(RNG.normal(size=30), INDEX, name="x")
Y = (X + RNG.normal(size=30)).mask(INDEX == "2003Q2")


def stock_loglike(data, variances, autoregression):
    system = data.system(variances[0], variances[1:], autoregression)
    states = len(system.initial)
    model = KalmanFilter(
        1,
        states,
        nobs=len(data.y),
        design=system.design.transpose(1, 2, 0),
        obs_cov=system.noise[None],
        transition=system.transition,
        selection=np.eye(states),
        state_cov=np.diag(system.shocks),
    )
    model.bind(data.y.copy())
    model.initialize_known(np.zeros(states), np.diag(system.initial))
    return model.loglike()


@pytest.mark.parametrize("priors", ["default", "paper"])
@pytest.mark.parametrize(
    "options",
    [
        {"dynamics": "fixed"},
        {"dynamics": "random-walk", "seasonal": None},
        {"dynamics": "ar", "order": 3, "seasonal": "evolving"},
        {"dynamics": {"const": "random-walk", "x": "ar"}, "seasonal": "state"},
        {"dynamics": {"x": "ar"}, "order": 2, "seasonal": "state"},
    ],
)
def test_a_batch_has_each_systems_kalman_likelihood(options, priors):
    data = TimeVaryingRegression(Y, X, priors=priors, **options).data
    target = MarginalPosterior(data)
    points = np.random.default_rng(1).normal(-0.3, 0.4, (5, target.dimension))
    variances, autoregression, _ = target.decode(points)
    expected = [stock_loglike(data, *one) for one in zip(variances, autoregression)]
    np.testing.assert_allclose(target.loglike(variances, autoregression), expected, rtol=1e-7)
    assert target(points[:1]) == pytest.approx(target(points)[:1])


@pytest.mark.parametrize("priors", ["default", "paper"])
def test_points_far_out_have_no_density_and_raise_no_warning(priors):
    target = MarginalPosterior(TimeVaryingRegression(Y, X, "ar", priors=priors).data)
    points = np.outer([1e4, -1e4, 0], np.ones(target.dimension))
    with np.errstate(all="raise"):
        assert np.isfinite(target(points)).tolist() == [False, False, True]
        assert target(points[:1]) == -np.inf


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_stationary_coordinates_have_the_numerical_jacobian(order):
    target = MarginalPosterior(TimeVaryingRegression(Y, X, {"x": "ar"}, order=order).data)
    free = np.random.default_rng(order).normal(size=order)

    def coefficients(u):
        return target.decode(np.r_[0, 0, u][None])[1].ravel()

    jacobian = np.linalg.det(np.atleast_2d(approx_fprime(free, coefficients)))
    assert target.decode(np.r_[0, 0, free][None])[2] == pytest.approx(np.log(jacobian), abs=1e-5)
    assert np.abs(np.roots([1, *-coefficients(free)])).max() < 1


@pytest.mark.parametrize("local", [False, True])
def test_a_walker_weighs_a_narrow_mode_against_a_wide_one(local):
    wide = stats.multivariate_normal([2, 0, 0], [[1, 0.9, 0], [0.9, 1, 0], [0, 0, 1]])
    narrow = stats.multivariate_normal([-3, 1, 0], np.diag([0.01, 0.04, 1]))

    def target(points):
        return np.atleast_1d(
            np.logaddexp(np.log(0.8) + wide.logpdf(points), np.log(0.2) + narrow.logpdf(points))
        )

    rng = np.random.default_rng(4)
    start = Mixture(np.ones(1), np.zeros((1, 3)), 9 * np.eye(3)[None])
    proposal, cloud, efficiency = learn(target, start, 500, rng)
    assert efficiency > 0.5
    walker, draws = Walker(cloud[0], proposal, cloud, 0.05 if local else efficiency), []
    for _ in range(2000):
        walker.update(target, rng)
        draws.append(walker.point)
    draws = np.array(draws)
    small = draws[:, 0] < -2.3
    assert small.mean() == pytest.approx(0.2, abs=0.036)  # four standard errors
    np.testing.assert_allclose(draws[small].var(axis=0), narrow.cov.diagonal(), rtol=0.28)
    np.testing.assert_allclose(np.cov(draws[~small].T), wide.cov, atol=0.14)


@pytest.mark.filterwarnings("ignore::ssmtax.SsmtaxWarning")
def test_a_variance_far_from_its_prior_is_found():
    """Data in billions dwarf a constant with a prior sd of 10, so V has its conjugate form."""
    y = 1e9 * Y.dropna().reset_index(drop=True)
    model = TimeVaryingRegression(y, dynamics="fixed", seasonal=None, priors="paper")
    drawn = model.sample(chains=1, burn=0, seed=1, jobs=1).parameters()["sigma2.irregular"]
    exact = stats.invgamma(1 + len(y) / 2, scale=y @ y / 2)
    assert stats.kstest(drawn.ravel(), exact.cdf).pvalue > 0.001
