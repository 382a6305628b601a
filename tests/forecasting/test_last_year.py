"""The intervals of seasonal naive and the indicator method, where their rule is the true model."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ssmtax as st
from tests.forecasting.panels import steady

SERIES = 400


def seasonal_walks(frequency, year, years, lasting=0.0, growth=0.0):
    """Each value is last year's with 2% of error, of whose variance a share lasts all year."""
    rng = np.random.default_rng(1)
    own, shared = (rng.standard_normal((years, n, SERIES)) for n in (year, 1))
    steps = growth + 0.02 * (np.sqrt(1 - lasting) * own + np.sqrt(lasting) * shared)
    index = pd.period_range("2000", periods=years * year, freq=frequency)
    values = 100 * np.exp(steps.cumsum(axis=0)).reshape(-1, SERIES)
    return pd.DataFrame(values, index).add_prefix("tax ")


def naive(panel, horizon, **settings):
    return st.forecast(panel, horizon, **{"method": "seasonal-naive", "seed": 1} | settings)


def predictive_variance(years):
    """Student's, from so many years of errors."""
    return 0.02**2 * years / (years - 2)


def coverage(draws, outcome, level):
    lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return np.mean((lower <= outcome) & (outcome <= upper))


@pytest.mark.parametrize(("frequency", "year"), [("M", 12), ("Q", 4), ("Y", 1)])
@pytest.mark.parametrize("lasting", [0, 0.9])
def test_periods_and_yearly_totals_are_covered(frequency, year, lasting):
    panel = seasonal_walks(frequency, year, 21, lasting)
    draws, outcome = naive(panel[:-year], year).draws, panel[-year:].to_numpy()
    for drawn, actual in [(draws, outcome), (draws.sum(axis=1), outcome.sum(axis=0))]:
        assert coverage(drawn, actual, 0.8) == pytest.approx(0.8, abs=0.07)
        assert coverage(drawn, actual, 0.95) == pytest.approx(0.95, abs=0.05)


def test_the_variance_is_a_random_walks_in_each_year_ahead():
    panel = seasonal_walks("Q", 4, 21)
    result = naive(panel, 12)
    np.testing.assert_allclose(result.draws.mean(axis=0), np.tile(panel[-4:], (3, 1)))
    variances = (result.draws / result.draws.mean(axis=0)).var(axis=0).reshape(3, -1).mean(axis=1)
    np.testing.assert_allclose(variances, predictive_variance(20) * np.arange(1, 4), rtol=0.1)


def test_growth_that_the_rule_ignores_is_part_of_its_error():
    panel = seasonal_walks("Q", 4, 11, growth=0.1)
    draws = naive(panel[:-4], 4).draws.sum(axis=1)
    assert coverage(draws, panel[-4:].sum().to_numpy(), 0.95) > 0.9


def test_the_indicators_errors_grow_with_its_driver():
    panel = seasonal_walks("Y", 1, 24, growth=0.2)
    gdp = pd.DataFrame({"gdp": np.exp(0.2 * np.arange(24))}, panel.index)
    draws = naive(panel[:-3], 3, method="indicator", drivers=gdp).draws
    variances = (draws / draws.mean(axis=0)).var(axis=0).mean(axis=1)
    np.testing.assert_allclose(variances, predictive_variance(20) * np.arange(1, 4), rtol=0.1)


def test_a_noisy_month_keeps_its_own_width_from_any_origin():
    panel = steady(["tax"], 1)
    panel[panel.index.month == 3] **= 2
    spread = naive(panel[:-5], 12).table.set_index("period").eval("upper80 - lower80")
    assert spread.idxmax().month == 3


def test_a_late_start_does_not_narrow_the_intervals():
    panel = seasonal_walks("Q", 4, 21)
    panel.iloc[:56, 1:] = np.nan
    draws = naive(panel, 4).draws
    variance = (draws / draws.mean(axis=0)).var(axis=0).mean()
    assert variance == pytest.approx(predictive_variance(6), rel=0.15)


@pytest.mark.parametrize("months", [13, 18, 24, 36])
@pytest.mark.parametrize("late", [False, True])
def test_every_month_is_covered_after_a_short_history(months, late):
    panel = seasonal_walks("M", 12, 11, lasting=0.3)
    past, outcome = panel[:-12].copy(), panel[-12:].to_numpy()
    past.iloc[:-months, 1:] = np.nan
    draws = naive(past if late else past[-months:], 12).draws
    for month in range(12):
        assert 0.72 < coverage(draws[:, month], outcome[month], 0.8) < 0.97
        assert coverage(draws[:, month], outcome[month], 0.95) > 0.9


def test_one_error_gives_about_students_interval_with_one_degree():
    y = pd.Series([100.0] * 12 + [101], pd.period_range("2000", periods=13, freq="M"), name="tax")
    table = naive(y, 11, draws=20_000).table
    np.testing.assert_allclose(table["median"], 100, atol=1e-3)
    np.testing.assert_allclose(table["upper95"] - 100, stats.t(1).ppf(0.975), rtol=0.15)


def test_a_borrowed_error_is_scaled_to_its_month():
    panel = seasonal_walks("M", 12, 2)[:18]
    panel[panel.index.month == 9] *= 10
    spreads = naive(panel, 12).draws.std(axis=0).mean(axis=1)
    assert spreads[2] > 3 * np.delete(spreads, 2).max()


def test_series_that_erred_together_still_do_after_a_short_history():
    one = seasonal_walks("M", 12, 2).iloc[:18, 0]
    draws = naive(pd.DataFrame({"tax": one, "rest": 200 - one}), 12).draws
    total, tax = (stats.iqr(x, axis=0, rng=(2.5, 97.5)) for x in (draws.sum(axis=2), draws[..., 0]))
    assert total.max() < tax.min() / 5


def erratic(months):
    return steady([f"t{i}" for i in range(50)], 1, noise=0.7)[:months].copy()


@pytest.mark.parametrize("months", [18, 120])
def test_a_positive_series_stays_so_around_last_years_value(months):
    panel = erratic(months)
    panel.iloc[:3, 0] = np.nan
    draws, last_year = naive(panel, 24).draws, np.tile(panel[-12:], (2, 1))
    assert draws.min() == 0
    np.testing.assert_allclose(draws.mean(axis=0), last_year)
    np.testing.assert_allclose((draws > last_year).mean(axis=0), 0.5, atol=0.06)


def test_only_a_series_that_has_been_negative_can_be_again():
    panel = erratic(120)
    panel.iloc[60, :2] = -1, 0
    lowest = naive(panel, 12).draws.min(axis=(0, 1))
    assert lowest[0] < 0
    assert lowest[1:].min() == 0


def test_a_forecast_of_zero_keeps_its_width():
    panel = erratic(120)
    panel.iloc[-12, 0] = 0
    assert np.quantile(naive(panel, 1).draws[:, 0, 0], 0.9) > panel["t0"].std() / 2


def test_a_single_year_gives_no_intervals_and_says_so():
    result = naive(steady(["tax"], 1)[:12], 12)
    np.testing.assert_allclose(result.table["lower95"], result.table["upper95"])
    assert any("no width (1): tax" in note for note in result.notes)
