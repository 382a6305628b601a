"""The model that forecasts a driver, against statsmodels' Kalman filter and simulated truth."""

import numpy as np
import pytest
from scipy import linalg, signal, stats
from statsmodels.tsa.statespace.mlemodel import MLEModel

from ssmtax.forecasting.driver_model import Parameters, _Model, _parameters, future_paths

CASES = [(year, grows) for year in (1, 4, 12) for grows in (True, False)]


def kalman(values, given, year, grows):
    """The states are the level, the two growths and the last year's seasons."""
    transition = linalg.block_diag(
        [[1, grows, 1], [0, 1, 0], [0, 0, given.persistence]], np.roll(np.eye(year), 1, axis=0)
    )
    shocks = np.r_[given.level, given.lasting, given.passing, given.seasonal, np.zeros(year - 1)]
    start = np.full(3 + year, 1e7)
    start[2] = given.passing / (1 - given.persistence**2)
    model = MLEModel(values, 3 + year, loglikelihood_burn=year + grows)
    model["design"] = np.isin(np.arange(3 + year), [0, 3])[None].astype(float)
    model["transition"], model["selection"] = transition, np.eye(3 + year)
    model["state_cov"], model["obs_cov"] = np.diag(shocks), [[given.noise]]
    model.initialize_known(np.zeros(3 + year), np.diag(start))
    return model.filter([], cov_type="none")


def concentrated(fit):
    burn = fit.loglikelihood_burn
    variances, errors = fit.forecasts_error_cov[0, 0, burn:], fit.forecasts_error[0, burn:]
    squares = np.sum(errors**2 / variances)
    return -np.log(variances).sum() / 2 - len(errors) / 2 * np.log(squares), squares


@pytest.mark.parametrize(("year", "grows"), CASES)
def test_the_likelihood_and_forecasts_are_the_kalman_filters(year, grows):
    values = np.random.default_rng(0).normal(0.3, 1, 50).cumsum()
    model, steps = _Model(values, year, grows), 2 * year + 3
    sets = [Parameters(0.5, 0.2, 0.3, 0.01, 0.1, 0.8), Parameters(0.1, 0.6, 1, 0.2, 0.4, 0.3)]
    fits = [kalman(values, given, year, grows) for given in sets]
    (first, squares), (second, _) = map(concentrated, fits)
    assert model.evidence(sets[0]) - model.evidence(sets[1]) == pytest.approx(
        first - second, abs=1e-4
    )
    expected = fits[0].get_forecast(steps)
    mean, *units = model.paths(sets[0], np.r_[np.zeros((1, steps)), np.eye(steps)])
    np.testing.assert_allclose(mean, expected.predicted_mean, atol=1e-4)
    np.testing.assert_allclose(
        np.sum((units - mean) ** 2, axis=0),
        expected.var_pred_mean * squares / (50 - year - grows - 2),
        rtol=1e-4,
    )


def test_the_posterior_is_that_of_plain_draws_from_the_prior():
    values = np.random.default_rng(1).normal(0, 1, 40).cumsum().cumsum()
    model = _Model(values, 4, True)
    plain = _parameters(np.random.default_rng(2).standard_normal((10_000, 6)), 4, True)
    evidence = np.array([*map(model.evidence, plain)])

    def moments(sets, chances):
        logs = np.log(sets)
        mean = np.average(logs, 0, chances)
        return mean, np.sqrt(np.average((logs - mean) ** 2, 0, chances))

    (mean, sd), found = (
        moments(plain, np.exp(evidence - evidence.max())),
        moments(*model.posterior()),
    )
    np.testing.assert_allclose((found[0] - mean) / sd, 0, atol=0.25)
    np.testing.assert_allclose(found[1], sd, rtol=0.2)


@pytest.mark.slow
def test_intervals_hold_a_price_index_whose_inflation_comes_back_to_its_mean():
    rng, ranks = np.random.default_rng(3), []
    for _ in range(60):
        logs = (0.01 + signal.lfilter([1], [1, -0.6], rng.normal(0, 0.004, 48))).cumsum()
        ranks.append(np.mean(future_paths(logs[:40], 4, True, 8, 200)[:, -1] < logs[-1]))
    inside = np.sum(np.abs(np.array(ranks) - 0.5) < 0.4)
    assert stats.binomtest(inside, 60, 0.8).pvalue > 0.01
    assert np.mean(ranks) == pytest.approx(0.5, abs=3 / np.sqrt(12 * 60))


@pytest.mark.parametrize("draws", [20, 21])
def test_an_exact_pattern_goes_on_exactly(draws):
    values = 0.01 * np.arange(60) + np.tile([0, 0.25, -0.5, 0.125], 15)
    paths = future_paths(values[:50], 4, True, 10, draws)
    np.testing.assert_allclose(paths, np.tile(values[50:], (draws, 1)), atol=1e-9)
