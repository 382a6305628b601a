"""The single-series methods, on series with gaps and on short ones."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import toeplitz
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.statespace.sarimax import SARIMAX

import ssmtax as st
from tests.forecasting.panels import MONTHS, steady
from tests.oracles import assert_gaussian

METHODS = ["airline", "structural", "regression"]
pytestmark = pytest.mark.filterwarnings("error:The method failed")


def due_in_january(seed, noise=0.05):
    return steady(["tax"], seed, noise)["tax"] * np.where(MONTHS.month == 1, 10, 1)


def by_the_year(regular, seasonal):
    return np.convolve([1, regular], np.r_[1, np.zeros(11), seasonal])


def dense_airline(y, regular, seasonal):
    """The mean and covariance of the missing values, by least squares on the differences."""
    differences = np.array(
        [np.convolve(row, by_the_year(-1, -1), "valid") for row in np.eye(len(y))]
    )
    cov = toeplitz(arma_acovf([1], by_the_year(regular, seasonal), differences.shape[1]))
    whitened, missing = np.linalg.solve(np.linalg.cholesky(cov), differences.T), np.isnan(y)
    mean, squares, *_ = np.linalg.lstsq(whitened[:, missing], -whitened[:, ~missing] @ y[~missing])
    precision = whitened[:, missing].T @ whitened[:, missing]
    return mean, squares[0] / ((~missing).sum() - 13) * np.linalg.inv(precision)


@pytest.mark.parametrize("method", METHODS)
def test_a_gap_in_the_open_year_gets_its_seasons_size_and_the_series_noise(method):
    y = due_in_january(seed=1).loc[:"2018-09"]
    y["2018-01"] = np.nan
    result = st.forecast(y, method=method, draws=400, seed=1, jobs=1)
    gap = np.log(result.draws_of("tax")[pd.Period("2018-01")])
    assert gap.mean() == pytest.approx(np.log(1000), abs=0.06)
    assert gap.std() == pytest.approx(0.05, rel=0.25)
    assert result.annual()["mean"].iloc[0] == pytest.approx(2100, rel=0.04)


@pytest.mark.parametrize("method", METHODS)
def test_a_season_that_was_never_seen_falls_back(method):
    y = due_in_january(seed=2).mask(MONTHS.month == 3)
    with pytest.warns(st.SsmtaxWarning, match="The method failed.*tax"):
        assert np.isfinite(st.forecast(y, method=method, draws=40, seed=1, jobs=1).draws).all()


@pytest.mark.filterwarnings("ignore:Too few observations", "ignore:Non-invertible starting")
@pytest.mark.parametrize("length", [20, 60])
def test_the_airline_draws_match_a_dense_calculation(length):
    rng = np.random.default_rng(3)
    level = rng.normal(0, 0.5, length).cumsum() + rng.normal(size=length)
    y = pd.Series(
        level + np.resize(rng.normal(0, 3, 12), length), MONTHS[-length - 1 : -1], name="net"
    )
    y -= y.mean()
    y.iloc[[2, -8]] = np.nan
    seasonal_order = (0, 1, int(length > 24), 12)
    model = SARIMAX(y, order=(0, 1, 1), seasonal_order=seasonal_order, concentrate_scale=True)
    terms = np.r_[model.fit(disp=False, return_params=True), 0][:2]
    mean, cov = dense_airline(np.r_[y, np.full(14, np.nan)], *terms)

    draws = st.forecast(y, 14, method="airline", draws=20_000, seed=1, jobs=1).draws[:, :, 0]
    draws = draws[:, [0, *range(8, 22)]]
    np.testing.assert_allclose(draws.mean(axis=0), mean[1:], atol=0.01)
    assert_gaussian(draws, mean[1:], cov[1:, 1:])


def test_a_short_series_airline_forecast_is_free_of_units_and_has_a_note():
    panel = steady([f"tax {i}" for i in range(8)], seed=4, noise=0.3).iloc[-25:]
    panel.iloc[:2, 1:] = panel.iloc[4, 1:] = np.nan
    first, second = (
        st.forecast(panel * unit, method="airline", draws=100, seed=1, jobs=1) for unit in (1, 730)
    )
    np.testing.assert_allclose(second.mean.iloc[:, 1:] / 730, first.mean.iloc[:, 1:], rtol=0.005)
    assert any("held at zero" in note and "(7): tax 1," in note for note in first.notes)
