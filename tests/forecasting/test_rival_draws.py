"""The airline and structural methods' draws, against dense calculations on the differences."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from scipy.linalg import toeplitz
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.statespace.sarimax import SARIMAX

import ssmtax as st
from tests.forecasting.panels import MONTHS
from tests.oracles import assert_gaussian

AHEAD = 14
pytestmark = [
    pytest.mark.filterwarnings("error:The method failed"),
    pytest.mark.filterwarnings("ignore:Too few observations", "ignore:Non-invertible starting"),
]


def net_receipts(length):
    """Ends in November, with a gap in that year and one near the start."""
    rng = np.random.default_rng(3)
    level = rng.normal(0, 0.5, length).cumsum() + rng.normal(size=length)
    y = pd.Series(level + np.resize(rng.normal(0, 3, 12), length), MONTHS[-length - 1 : -1])
    y.iloc[[2, -8]] = np.nan
    return (y - y.mean()).rename("net")


def by_the_year(regular, seasonal):
    return np.convolve([1, regular], np.r_[1, np.zeros(11), seasonal])


@cache
def differences(length):
    return np.array([np.convolve(row, by_the_year(-1, -1), "valid") for row in np.eye(length)]).T


def airline_cov(length, regular, seasonal=0):
    return toeplitz(arma_acovf([1], by_the_year(regular, seasonal), length - 13))


def structural_cov(length, irregular, level, seasonal):
    t = np.arange(length)
    waves = sum(np.cos(np.pi * j / 6 * (t - t[:, None])) for j in range(1, 7))
    cov = irregular * np.eye(length) + np.minimum(t, t[:, None]) * (level + seasonal * waves)
    return differences(length) @ cov @ differences(length).T


def dense(y, cov_of, params):
    """The mean and covariance of the open year's gap and the future, and the log evidence."""
    y = np.r_[y, np.full(AHEAD, np.nan)]
    root, missing = np.linalg.cholesky(cov_of(len(y), *params)), np.isnan(y)
    whitened, spare = np.linalg.solve(root, differences(len(y))), (~missing).sum() - 13
    mean, squares, *_ = np.linalg.lstsq(whitened[:, missing], -whitened[:, ~missing] @ y[~missing])
    precision = whitened[:, missing].T @ whitened[:, missing]
    deviance = 2 * np.log(root.diagonal()).sum() + np.linalg.slogdet(precision)[1]
    cov = squares[0] / spare * np.linalg.inv(precision)
    return mean[1:], cov[1:, 1:], -(deviance + spare * np.log(squares[0])) / 2


def airline(y):
    """The covariance function, the estimates, and points spread like the prior."""
    seasonal_order = (0, 1, int(y.count() > 24), 12)
    model = SARIMAX(y, order=(0, 1, 1), seasonal_order=seasonal_order, concentrate_scale=True)
    prior = product(np.linspace(-0.96, 0.96, 25), repeat=model.k_params)
    return airline_cov, model.fit(disp=False, return_params=True), prior


def structural(y):
    fit = st.StructuralModel(y, [st.Trend(slope="fixed"), st.Seasonal()]).fit()
    normal = stats.norm.ppf(0.5 + stats.qmc.Sobol(3, seed=0).random(512) / 2)
    return structural_cov, fit.params, (normal * [1, 0.5, 0.025]) ** 2


def drawn(y, method):
    draws = st.forecast(y, AHEAD, method=method.__name__, draws=20_000, seed=1, jobs=1).draws
    return draws[:, [0, *range(8, 8 + AHEAD)], 0]


@pytest.mark.parametrize("method", [airline, structural])
def test_a_long_series_is_drawn_at_the_estimates(method):
    y = net_receipts(125)
    mean, cov, _ = dense(y, *method(y)[:2])
    assert_gaussian(drawn(y, method), mean, cov)


@pytest.mark.parametrize("method", [airline, structural])
@pytest.mark.parametrize("length", [23, 40, 100])
def test_a_short_series_errors_follow_their_posterior(method, length):
    y = net_receipts(length)
    cov_of, estimates, prior = method(y)
    draws, mean = drawn(y, method), dense(y, cov_of, estimates)[0]
    np.testing.assert_allclose(draws.mean(axis=0), mean, atol=0.01)

    means, covs, evidence = map(np.array, zip(*(dense(y, cov_of, row) for row in prior)))
    levels = np.array([0.5, 0.8, 0.95])
    for weights in [*np.eye(len(mean)), np.ones(len(mean))]:
        margins = np.quantile(abs((draws - mean) @ weights), levels)[:, None]
        errors = stats.t(
            y.count() - 13, (means - mean) @ weights, np.sqrt(covs @ weights @ weights)
        )
        inside = (errors.cdf(margins) - errors.cdf(-margins)) @ special.softmax(evidence)
        np.testing.assert_array_less(abs(inside - levels), 5 * np.sqrt(levels * (1 - levels) / 2e4))


@pytest.mark.parametrize("method", [airline, structural])
def test_draws_in_logs_have_that_spread_and_the_mean_at_the_estimates(method):
    logs = net_receipts(23) / 8
    mean, cov, _ = dense(logs, *method(logs)[:2])
    draws = drawn(np.exp(logs), method)
    sd, ceiling = np.sqrt(cov.diagonal()), 10 * np.exp(logs.max())
    z = (np.log(ceiling) - mean) / sd
    capped = np.exp(mean + sd**2 / 2) * stats.norm.cdf(z - sd) + ceiling * stats.norm.sf(z)
    np.testing.assert_allclose(draws.mean(axis=0), capped, rtol=0.005)
    spread = stats.iqr(drawn(logs, method), axis=0)
    np.testing.assert_allclose(stats.iqr(np.log(draws), axis=0), spread, rtol=1e-4)


@pytest.mark.parametrize("method", ["airline", "structural"])
def test_a_short_erratic_series_stays_under_the_ceiling(method):
    y = np.exp(net_receipts(23))
    draws = st.forecast(y, method=method, seed=1, jobs=1).draws
    assert draws.min() > 0 and y.max() < draws.max() < 10.001 * y.max()


@pytest.mark.parametrize("method", ["airline", "structural"])
def test_a_note_names_the_series_whose_interval_ends_at_the_ceiling(method):
    noise = np.random.default_rng(4).normal(size=(60, 2))
    panel = pd.DataFrame(np.exp(noise.cumsum(axis=0) * [0.02, 0.1]), MONTHS[:60], ["calm", "new"])
    panel.iloc[-5:, 1] *= 25
    panel["in levels"] = noise[:, 0] - 10
    out = st.forecast(panel, 24, method=method, seed=1, jobs=1)
    highest = out.table.groupby("series")["upper95"].max()
    assert list(panel.columns[np.isclose(highest[panel.columns], 10 * panel.max())]) == ["new"]
    assert [note.split(" (")[-1] for note in out.notes if "cuts" in note] == ["1): new."]


@pytest.mark.parametrize("method", ["airline", "structural"])
def test_eight_years_of_annual_data_give_intervals_that_cover(method):
    rng = np.random.default_rng(5)
    values = rng.normal(size=(11, 200)).cumsum(axis=0) + rng.normal(size=(11, 200))
    panel = pd.DataFrame(values - values.mean(axis=0), pd.period_range("2010", "2020", freq="Y"))
    draws = st.forecast(panel.add_prefix("s").iloc[:8], 3, method=method, seed=1, jobs=1).draws
    ranks = np.mean(draws[:, -3:] < panel.to_numpy()[8:], axis=0)
    assert 0.92 < np.mean(abs(ranks - 0.5) < 0.475) < 0.995
