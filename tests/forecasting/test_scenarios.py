"""Scenarios for the drivers, and drivers that are dummies."""

import re

import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.forecasting.pooled.trend import common_trend
from tests.forecasting.panels import DRIVERS, PAST, run


def test_scenarios_from_yearly_rates():
    paths = {
        name: st.scenario(
            DRIVERS,
            growth={"gdp": {2018: 2, 2019: rate}},
            inflation={"ipca": {2018: 4, 2019: 4}},
            real=True,
            until="2018-06",
        )
        for name, rate in [("low", 0), ("high", 5)]
    }
    yearly = paths["high"].groupby(lambda month: month.year).sum()
    assert (yearly["gdp"] / yearly["ipca"]).pct_change()[[2018, 2019]].tolist() == pytest.approx(
        [0.02, 0.05]
    )
    assert paths["high"].loc["2018-12", "ipca"] == pytest.approx(
        1.04 * DRIVERS.loc["2017-12", "ipca"]
    )
    pd.testing.assert_frame_equal(paths["low"].loc[:"2018"], paths["high"].loc[:"2018"])


def test_a_scenario_has_the_effect_that_the_note_states():
    """One series has no response beyond the common trend's, so the note gives all of it."""
    boom = DRIVERS.assign(gdp=DRIVERS["gdp"] * np.where(DRIVERS.index >= "2019-01", 1.05, 1))
    paths = {"low": DRIVERS, "high": boom}
    result = st.forecast_scenarios(PAST.loc[:"2018-06"].sum(axis=1), paths, 18)
    note = re.search(r"gdp (\S+),.* has (\d+)% of that", " ".join(result["low"].notes))
    ratio = result["high"].mean.loc["2019":] / result["low"].mean.loc["2019":]
    expected = 1.05 ** (float(note[1]) * float(note[2]) / 100)
    np.testing.assert_allclose(ratio.mean(), expected, rtol=1e-3)
    assert result.annual()["scenario"].unique().tolist() == ["low", "high"]


def test_the_plot_of_scenarios_has_a_panel_for_each_series_asked_for():
    boom = DRIVERS.assign(gdp=DRIVERS["gdp"] * np.where(DRIVERS.index > PAST.index[-1], 1.05, 1))
    result = st.forecast_scenarios(PAST, {"low": DRIVERS, "high": boom}, 6)
    assert len(result.plot().axes) == 1
    names = list(PAST)[:2]
    for axes, name in zip(result.plot(names).axes, names, strict=True):
        for line, scenario in zip(axes.lines, result, strict=True):
            np.testing.assert_allclose(line.get_ydata(), result[scenario].mean[name])


def test_rates_that_cannot_be_used_are_not_dropped_in_silence():
    with pytest.warns(st.DataWarning, match="rates for 2018 are not used"):
        st.scenario(DRIVERS, growth={"gdp": {2018: 50}})
    rates = {"growth": {"gdp": {2019: 2, 2020: 2}}, "inflation": {"ipca": {2019: 4}}}
    with pytest.raises(st.InputError, match="ipca's inflation in 2020"):
        st.scenario(DRIVERS, **rates, real=True, until="2018-12")


@pytest.mark.parametrize(("first", "last"), [("2015-03", "2016-02"), ("2018-08", "2019-06")])
@pytest.mark.parametrize("alone", [False, True])
def test_a_dummy_has_its_effect_from_its_first_episode(first, last, alone):
    def on(index):
        return 1.0 * ((first <= index) & (index <= last))

    # One series of the panel is too noisy to tell the effect within three points.
    noise = np.exp(np.random.default_rng(5).normal(0, 0.01, len(PAST)))
    data = (noise * DRIVERS["gdp"][PAST.index]).to_frame("tax") if alone else PAST
    columns = list(data)
    plain = run(data).mean[columns]
    result = run(
        data.mul(1 - 0.2 * on(PAST.index), axis=0), drivers=DRIVERS.assign(strike=on(DRIVERS.index))
    )
    assert float(re.search(r"revenue is (\S+)%", result.notes[0])[1]) == pytest.approx(-20, abs=3)
    np.testing.assert_allclose(
        result.mean[columns], plain.mul(1 - 0.2 * on(plain.index), axis=0), rtol=0.04
    )


def test_effects_that_the_history_cannot_teach_are_flagged():
    with pytest.warns(st.DataWarning, match="never changes in the history.*strike"):
        run(drivers=DRIVERS.assign(strike=1.0 * (DRIVERS.index >= "2019-04")))
    with pytest.warns(st.DataWarning, match="too short to learn"):
        run(PAST[-48:])
    with pytest.raises(st.InputError, match="gdp is positive throughout the history"):
        run(drivers=DRIVERS.assign(gdp=DRIVERS["gdp"] * (DRIVERS.index != "2019-12")))


def with_dummy(on, seed, noise=0.06, factors=1):
    """Forecast the last year of steady revenue, from which a dummy takes a fifth."""
    months = pd.period_range("2010-01", periods=len(on), freq="M")
    values = (
        np.exp(np.random.default_rng(seed).normal(0, noise, len(on))) * (1 - 0.2 * on) * factors
    )
    return run(pd.Series(values, months)[:-12], drivers=pd.DataFrame({"d": 1.0 * on}, months))


def spread(on, months):
    """Of the draws' sum over these months ahead, in logs."""
    sums = [with_dummy(on, seed).draws[:, months, -1].sum(axis=1) for seed in range(6)]
    return np.log(sums).std(axis=1).mean()


def test_intervals_allow_for_a_dummys_error_while_it_matters():
    """One month gives the effect with that month's noise; a year's own is under a third of it."""
    t = np.arange(108)
    assert spread(t >= 95, np.s_[:]) == pytest.approx(0.06 * np.sqrt(1 + 1 / 7 + 1 / 12), rel=0.2)
    assert spread(t == 50, np.s_[:]) == pytest.approx(spread(t < 0, np.s_[:]), rel=0.05)


def test_the_seasonal_takes_up_the_error_of_a_dummy_that_is_on_nearly_every_april():
    t = np.arange(108)
    assert spread((t % 12 == 3) & (t != 51), [3]) == pytest.approx(spread(t == 50, [3]), rel=0.1)


@pytest.mark.parametrize("on", [np.arange(60) % 12 == 3, np.arange(25) == 6])
def test_a_dummy_that_cannot_be_told_from_the_seasonal_is_given_no_effect(on):
    with pytest.warns(st.DataWarning, match="effect of d from the seasonal"):
        result = with_dummy(on, 0)
    assert not any(note.startswith("While") for note in result.notes)


@pytest.mark.parametrize("factor", [0.02, 4])
@pytest.mark.parametrize(("length", "odd"), [(2, 51), (2, 63), (12, 51), (12, 39)])
def test_a_one_off_does_not_set_a_dummys_effect(length, odd, factor):
    t = np.arange(108)
    on = (t >= 50) & (t < 50 + length) | (t >= 96)
    result = with_dummy(on, 0, noise=0.02, factors=np.where(t == odd, factor, 1))
    assert result.mean.iloc[:, -1].mean() == pytest.approx(0.8, rel=0.06)


def error_after_a_shock_to_both_drivers(seed, constant_prices):
    rng, months = np.random.default_rng(seed), pd.period_range("2013-01", "2019-12", freq="M")
    real, prices = np.exp(rng.normal(0.003, 0.008, (2, len(months))).cumsum(axis=1))
    ahead = months.year == 2019
    real, prices = real * np.where(ahead, 0.9, 1), prices * np.where(ahead, 1.2, 1)
    base, gdp = (real, real * prices) if constant_prices else (real * prices, real)
    revenue = pd.Series(base * np.exp(rng.normal(0, 0.02, len(months))), months, name="tax")
    drivers = pd.DataFrame({"gdp": gdp, "prices": prices}, months)
    found = run(revenue[~ahead], drivers=drivers).mean["tax"]
    return abs(found[-6:].sum() / base[-6:].sum() - 1)


@pytest.mark.parametrize("constant_prices", [False, True])
def test_the_base_may_be_a_product_or_a_ratio_of_two_drivers(constant_prices):
    """With six years, too few for a regression, real GDP and prices do what nominal GDP does.

    In some samples one driver fits as well alone, so it is the median error that is small.
    """
    errors = [error_after_a_shock_to_both_drivers(seed, constant_prices) for seed in range(9)]
    assert np.median(errors) < 0.03


def test_a_rising_tax_burden_is_not_taken_for_inflation_counted_twice():
    months = pd.period_range("2014-01", "2019-12", freq="M")
    inflation = np.array([0.04, 0.02, 0.05, 0.04, 0.03, 0.2])[months.year - 2014] / 12
    real = np.array([0.0, 0.1, -0.06, 0.1, -0.04, 0.02])[months.year - 2014] / 12
    drivers = np.exp(pd.DataFrame({"gdp": real + inflation, "prices": inflation}, months).cumsum())
    past, paths = drivers[:-12], drivers.to_numpy()[None, -12:]
    growth = np.log(past["gdp"]).rolling(3).mean().diff(12).reset_index(drop=True) + 0.025
    # GDP times prices has been closer to that growth than GDP alone.
    trend = common_trend(growth, past, paths, 12, controls=np.empty((len(past), 0)))
    assert trend.elasticities["prices"] < 0.25


@pytest.mark.parametrize("last", [0.0, -0.2])
@pytest.mark.filterwarnings("ignore:The price index ipca looks like a rate")
def test_inflation_is_not_applied_to_a_rate(last):
    months = pd.period_range("2023-01", "2024-06", freq="M")
    rates = pd.DataFrame({"ipca": np.r_[np.full(17, 0.4), last]}, months)
    with pytest.raises(st.InputError, match="ipca is not positive"):
        st.scenario(rates, inflation={"ipca": {2024: 4.0}})


@pytest.mark.parametrize("kind", ["growth", "inflation"])
@pytest.mark.parametrize("gap", ["2023-05", "2024-03"])
def test_a_rate_is_not_applied_over_a_gap(kind, gap):
    months = pd.period_range("2022-01", "2024-06", freq="M")
    driver = pd.DataFrame({"x": np.linspace(100, 110, 30)}, months)
    driver.loc[gap] = np.nan
    with pytest.raises(st.InputError, match=f"lacks {gap}"):
        st.scenario(driver, **{kind: {"x": {2024: 4.0}}})


def test_nor_over_a_year_without_one():
    driver = pd.DataFrame({"x": [100.0, 110.0]}, pd.period_range("2022", periods=2, freq="Y"))
    with pytest.raises(st.InputError, match="needs a rate for 2024"):
        st.scenario(driver, growth={"x": {2025: 4.0}})


def test_what_is_given_twice_is_not_dropped_in_silence():
    with pytest.raises(st.InputError, match="gdp has two figures for one year"):
        st.scenario(DRIVERS, growth={"gdp": {2019: 2, "2019": 5}}, until="2018-12")
    with pytest.raises(st.InputError, match="same name: 1, '1'"):
        st.forecast_scenarios(PAST, {1: DRIVERS, "1": 2 * DRIVERS})
    with pytest.raises(st.InputError, match="leave out drivers="):
        st.forecast_scenarios(PAST, {"base": DRIVERS}, drivers=DRIVERS)


def test_a_scenario_is_found_by_the_name_it_was_given():
    runs = st.forecast_scenarios(PAST["P1/fees"], {1: DRIVERS, "low": DRIVERS}, 2, seed=1)
    assert len(runs) == 2
    assert runs[1] is runs["1"] is not runs["low"]
    with pytest.raises(KeyError, match="no scenario high. They are: 1, low"):
        runs["high"]
