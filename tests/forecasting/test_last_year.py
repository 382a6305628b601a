"""The intervals of seasonal naive and the indicator method, where their rule is the true model."""

import numpy as np
import pandas as pd
import pytest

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
    np.testing.assert_allclose(variances, 0.02**2 * np.arange(1, 4), rtol=0.1)


def test_growth_that_the_rule_ignores_is_part_of_its_error():
    panel = seasonal_walks("Q", 4, 11, growth=0.1)
    draws = naive(panel[:-4], 4).draws.sum(axis=1)
    assert coverage(draws, panel[-4:].sum().to_numpy(), 0.95) > 0.9


def test_the_indicators_errors_grow_with_its_driver():
    panel = seasonal_walks("Y", 1, 24, growth=0.2)
    gdp = pd.DataFrame({"gdp": np.exp(0.2 * np.arange(24))}, panel.index)
    draws = naive(panel[:-3], 3, method="indicator", drivers=gdp).draws
    variances = (draws / draws.mean(axis=0)).var(axis=0).mean(axis=1)
    np.testing.assert_allclose(variances, 0.02**2 * np.arange(1, 4), rtol=0.1)


def test_a_noisy_month_keeps_its_own_width_from_any_origin():
    panel = steady(["tax"], 1)
    panel[panel.index.month == 3] **= 2
    spread = naive(panel[:-5], 12).table.set_index("period").eval("upper80 - lower80")
    assert spread.idxmax().month == 3


def test_a_late_start_does_not_narrow_the_intervals():
    panel = seasonal_walks("Q", 4, 21)
    panel.iloc[:56, 1:] = np.nan
    draws = naive(panel, 4).draws
    assert (draws / draws.mean(axis=0)).var(axis=0).mean() == pytest.approx(0.02**2, rel=0.15)


def test_a_single_year_gives_no_intervals_and_says_so():
    result = naive(steady(["tax"], 1)[:12], 12)
    np.testing.assert_allclose(result.table["lower95"], result.table["upper95"])
    assert any("no width (1): tax" in note for note in result.notes)
