"""Forecasts in constant prices, by an index that may stop."""

import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.forecasting.driver_future import driver_paths
from tests.forecasting.panels import DRIVERS, MONTHS, PAST, run

pytestmark = pytest.mark.filterwarnings("ignore:The .* stops at")
PRICES = pd.Series(
    100 * np.exp(np.random.default_rng(3).normal(0.005, 0.015, len(MONTHS)).cumsum()),
    MONTHS,
    name="ipca",
)
NOISE = pd.Series(np.exp(np.random.default_rng(4).normal(0, 0.002, len(MONTHS))), MONTHS)


def last_month_sd(result):
    return np.log(result.draws[:, -1, 0]).std()


def test_a_forecast_is_not_deflated_twice(base):
    with pytest.raises(st.InputError, match="in the prices of 2018"):
        base.deflate(DRIVERS["ipca"], "2018").deflate(DRIVERS["ipca"], "2019")


def test_revenue_that_follows_prices_owes_them_no_uncertainty_in_constant_prices():
    revenue = (2 * PRICES * NOISE).rename("tax")
    current = run(revenue, 24, drivers=PRICES)
    with pytest.warns(st.DataWarning, match="stops at 2018-12.*2020-12.*that it was drawn with"):
        real = current.deflate(PRICES / 7, "2018-12")
    np.testing.assert_allclose(real.mean["tax"], 2 * PRICES.iloc[-1], rtol=0.01)
    with_prices_given = run(revenue, 24, drivers=PRICES.reindex(MONTHS.union(real.index)).ffill())
    assert last_month_sd(real) == pytest.approx(last_month_sd(with_prices_given), rel=0.1)
    assert last_month_sd(real) < last_month_sd(current) / 2
    assert sum("The yearly mean of ipca" in note for note in real.notes) == 1


def test_an_index_that_was_no_driver_adds_its_variance():
    """The twin's paths come from the same random numbers, yet say nothing of the index."""
    current = run((PRICES * NOISE).rename("tax"), 24, drivers=PRICES.rename("twin"), draws=4000)
    with pytest.warns(st.DataWarning, match="errs independently"):
        real = current.deflate(PRICES, "2018-12")
    paths = driver_paths(PRICES.to_frame(), MONTHS, 24, 4000).ahead[:, -1, 0]
    expected = np.hypot(last_month_sd(current), np.log(paths).std())
    assert last_month_sd(real) == pytest.approx(expected, rel=0.05)
    assert real.mean["tax"].iloc[-1] == pytest.approx(
        current.mean["tax"].iloc[-1] * np.mean(PRICES.iloc[-1] / paths), rel=0.002
    )
    assert sum("The yearly mean of ipca" in note for note in real.notes) == 1


@pytest.mark.filterwarnings("ignore:The chains of")
@pytest.mark.parametrize("method", ["default", "td2782"])
def test_the_drivers_draws_are_those_that_moved_the_revenue(method):
    revenue = pd.DataFrame({f"{p}/tax": PRICES * np.roll(NOISE, k) for k, p in enumerate("ABC")})
    result = run(revenue, drivers=PRICES, method=method, draws=202)
    pair = np.corrcoef(result.draws[:, -1].sum(axis=1), result.driver_draws["ipca"][:, -1])
    assert pair[0, 1] > 0.8


def test_given_drivers_and_methods_that_take_the_mean_path_keep_no_draws(base):
    assert base.driver_draws == {}
    assert run(drivers=DRIVERS.loc[:"2018"], method="indicator").driver_draws == {}


def test_months_for_which_the_index_is_known_take_it_as_it_is():
    current, known = run(drivers=DRIVERS.loc[:"2018"]), DRIVERS.loc[:"2019-03", "ipca"]
    factors = current.deflate(known, "2018-12").draws[:, :, 0] / current.draws[:, :, 0]
    np.testing.assert_allclose(
        factors[:, :3], np.tile(known["2018-12"] / known["2019-01":], (1000, 1))
    )
    assert factors[:, 3:].std(axis=0).min() > 1e-5


def test_what_was_collected_is_certain_though_the_index_lags():
    ragged = PAST.copy()
    ragged.iloc[-2:, 0] = np.nan
    known = DRIVERS.loc[:"2018-10"]
    real = run(ragged, drivers=known).deflate(known["ipca"], "2018-10")
    np.testing.assert_allclose(real.draws[:, :2, 1], np.tile(real.history.iloc[-2:, 1], (1000, 1)))
    expected = st.deflate(PAST, DRIVERS["ipca"], "2018-10")
    np.testing.assert_allclose(real.history.iloc[:, 1], expected.iloc[:, 1], rtol=0.01)
    np.testing.assert_allclose(real.history.iloc[:-2], expected.iloc[:-2])


def test_a_monthly_index_that_stops_within_a_quarter_serves_quarterly_data():
    revenue = (PRICES * NOISE).groupby(MONTHS.asfreq("Q")).sum().rename("tax")[:-1]
    known = PRICES[:"2018-11"]
    real = run(revenue, 8, drivers=known).deflate(known, "2018-11")
    np.testing.assert_allclose(real.mean["tax"], 3 * known.iloc[-1], rtol=0.01)


@pytest.mark.parametrize(("date", "months"), [("2019", slice(None)), ("2019-12", slice(11, None))])
def test_a_base_that_is_not_yet_known_is_the_indexs_mean_forecast(base, date, months):
    known = DRIVERS.loc[:"2019-08", ["ipca"]]
    ahead = driver_paths(known, base.history.index, 12, len(base.draws)).ahead
    level = ahead[:, months, 0].mean()
    real, august = (base.deflate(known["ipca"], when) for when in (date, "2019-08"))
    np.testing.assert_allclose(real.draws, august.draws * level / known["ipca"].iloc[-1])
    np.testing.assert_allclose(real.history, august.history * level / known["ipca"].iloc[-1])
    assert any(f"{level:.6g}, taken as fixed" in note for note in real.notes)
    assert not any("taken as fixed" in note for note in august.notes)


def test_a_quarters_forecast_prices_do_not_stand_for_one_of_its_months():
    revenue = PRICES.groupby(MONTHS.asfreq("Q")).sum().rename("tax")
    with pytest.raises(st.InputError, match="no value for the base, 2019-03"):
        run(revenue, 4, drivers=PRICES).deflate(PRICES, "2019-03")


@pytest.mark.parametrize(
    ("index", "date", "said"),
    [
        (PRICES, "2020", "no value for the base, 2020"),
        (PRICES.mask(MONTHS == "2015-03"), "2018", "price index has no value for 2015-03"),
        (PRICES["2015":], "2018", "price index has no value for 2010-01"),
    ],
)
def test_the_base_and_the_history_need_real_prices(base, index, date, said):
    with pytest.raises(st.InputError, match=said):
        base.deflate(index, date)


@pytest.fixture(scope="module")
def inflations():
    """Revenue that follows prices, under 2% and 12% of inflation."""
    paths = {
        rate: st.scenario(PRICES, inflation={"ipca": {2019: rate}})["ipca"] for rate in (2, 12)
    }
    return st.forecast_scenarios((2 * PRICES * NOISE).rename("tax"), paths, seed=1), paths


@pytest.mark.filterwarnings("error")
def test_each_scenario_is_deflated_by_its_own_prices(inflations):
    current, paths = inflations
    assert current["12"].mean["tax"].iloc[-1] > 1.09 * current["2"].mean["tax"].iloc[-1]
    real = current.deflate(paths | {12: paths[12] / 7}, "2018-12")
    np.testing.assert_allclose(real.table["mean"], 2 * PRICES.iloc[-1], rtol=0.01)


def test_a_base_at_which_the_scenarios_prices_differ_is_warned_of(inflations):
    current, paths = inflations
    with pytest.warns(st.DataWarning, match="prices of 2019-12 differ"):
        low, high = current.deflate(paths, "2019-12").annual()["mean"]
    assert high / low == pytest.approx(1.12 / 1.02, rel=0.005)


def test_one_index_does_not_stand_for_all_scenarios(inflations):
    current, paths = inflations
    for given, lacking in [(paths[2], "2, 12"), ({2: paths[2]}, "12")]:
        with pytest.raises(st.InputError, match=f"It lacks {lacking}."):
            current.deflate(given, "2018")
