"""Drivers that stop before the horizon."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import ssmtax as st
from ssmtax.forecasting.driver_future import driver_paths
from tests.forecasting.panels import DRIVERS, MONTHS, PAST, run

pytestmark = pytest.mark.filterwarnings("ignore:The driver .* stops at")


@pytest.mark.parametrize("last_months", [-0.005, 0.013])
def test_a_few_odd_months_of_inflation_are_not_carried_on_for_years(last_months):
    shocks = np.random.default_rng(0).normal(0, 0.002, len(MONTHS))
    inflation = 0.004 + signal.lfilter([1], [1, -0.6], shocks)
    inflation[-2:] = last_months
    prices = pd.DataFrame({"ipca": np.exp(inflation.cumsum())}, MONTHS)
    mean = driver_paths(prices, MONTHS, 24, 1000).ahead.mean(axis=0)[:, 0]
    second_year = np.log(mean[23] / mean[11]) / 12
    assert abs(second_year - 0.004) < abs(second_year - last_months)


def test_the_drivers_years_before_the_panel_count():
    known = DRIVERS.loc[:"2018-12"]
    short, long = (driver_paths(known, index, 12, 100) for index in (PAST.index[-12:], PAST.index))
    np.testing.assert_allclose(short.ahead, long.ahead)
    with pytest.raises(st.InputError, match="gdp stops too early.*takes 18 periods, and it has 12"):
        driver_paths(known.iloc[-12:], PAST.index[-12:], 12, 100)


@pytest.mark.parametrize("filler", [np.nan, 0])
def test_but_not_those_before_a_gap(filler):
    known, index = DRIVERS.loc[:"2018-12", ["gdp"]].copy(), PAST.index[-24:]
    known.loc["2014-12"] = filler
    np.testing.assert_array_equal(
        *(driver_paths(given, index, 12, 100).ahead for given in (known, known.loc["2015":]))
    )


@pytest.mark.parametrize(
    ("horizon", "labels"),
    [(24, ["2019", "2020"]), (15, ["the year to 2019-03", "the year to 2020-03"])],
)
def test_a_note_states_the_growth_of_each_year(horizon, labels):
    history, ahead, (note,) = driver_paths(DRIVERS.loc[:"2018", ["gdp"]], PAST.index, horizon, 500)
    paths = np.c_[np.tile(history["gdp"], (500, 1)), ahead[:, :, 0]]
    rates = 100 * np.expm1(np.diff(np.log(paths[:, -36:].reshape(500, 3, 12).sum(axis=2))))
    said = re.findall(r"(\S+)% in (.+?) \(80% interval (\S+)% to (\S+)%\)", note)
    assert [row[1] for row in said] == labels
    np.testing.assert_allclose(
        np.array(said)[:, [0, 2, 3]].astype(float).T,
        [rates.mean(axis=0), *np.quantile(rates, [0.1, 0.9], axis=0)],
        atol=0.051,
    )


def test_that_of_a_signed_driver_states_its_level():
    gap = pd.DataFrame({"gap": np.random.default_rng(1).normal(-2, 0.1, len(MONTHS))}, MONTHS)
    (note,) = driver_paths(gap, MONTHS, 12, 200).notes
    assert float(re.search(r"to be (\S+) in 2019", note)[1]) == pytest.approx(-2, abs=0.05)


@pytest.mark.parametrize(("method", "said"), [("default", 2), ("seasonal-naive", 0)])
def test_the_notes_reach_the_methods_that_use_drivers(method, said):
    notes = run(drivers=DRIVERS.loc[:"2018-10"], method=method).notes
    assert sum("The yearly mean of" in note for note in notes) == said


def test_a_dummy_is_not_said_to_be_forecast():
    election = pd.DataFrame({"election": MONTHS.year % 4 == 2}, MONTHS).astype(float)
    with pytest.warns(st.DataWarning, match="is kept at 1 to 2019-12. If that will change, give"):
        _, ahead, notes = driver_paths(election, MONTHS, 12, 20)
    assert (ahead == 1).all()
    assert not notes


@pytest.mark.parametrize(("first", "step"), [(0, 1), (1, 1), (2008, 1 / 12), (5, -1)])
def test_a_counter_counts_on(first, step):
    whole = first + step * np.arange(len(MONTHS) + 12)
    with pytest.warns(st.DataWarning, match=f"goes on in steps of {step:g} to 2019-12"):
        _, ahead, notes = driver_paths(pd.DataFrame({"t": whole[:-12]}, MONTHS), MONTHS, 12, 20)
    np.testing.assert_allclose(ahead[:, :, 0], np.tile(whole[-12:], (20, 1)))
    assert not notes


@pytest.mark.filterwarnings("error::ssmtax.DataWarning")
@pytest.mark.parametrize("method", ["seasonal-naive", "airline"])
def test_a_method_without_drivers_neither_needs_nor_forecasts_them(method):
    given, none = (
        run(PAST.iloc[:, :1], drivers=known, method=method)
        for known in (DRIVERS.loc["2018-01":"2018-10"], None)
    )
    np.testing.assert_array_equal(given.draws, none.draws)
    assert set(given.notes) - set(none.notes) == {f"The method {method} does not use the drivers."}


def test_but_a_change_of_law_is_still_estimated_net_of_them():
    revenue, drivers = two_bases(0)
    boom = np.where(drivers.index >= "2017-01", 1.2, 1)
    known, change = drivers[["sales"]].mul(boom, axis=0), [st.LawChange("2017-01")]
    notes = run(revenue * boom[:-12], drivers=known, method="seasonal-naive", changes=change).notes
    assert float(re.search(r"tax (\S+)%", " ".join(notes))[1]) == pytest.approx(0, abs=2)


def test_drivers_that_stop_are_forecast_with_their_uncertainty(base):
    with pytest.warns(st.DataWarning, match="stops at 2018-10"):
        result = run(drivers=DRIVERS.loc[:"2018-10"])
    assert (
        result.draws_of("total/total").iloc[:, -1].std()
        > base.draws_of("total/total").iloc[:, -1].std()
    )
    with pytest.raises(st.InputError, match="'gdp'.*2015-03"):
        run(drivers=DRIVERS.assign(gdp=DRIVERS["gdp"].mask(DRIVERS.index == "2015-03")))


@pytest.mark.parametrize(("method", "said"), [("default", "include"), ("indicator", "leave out")])
def test_the_warning_says_whether_the_method_carries_that_uncertainty(method, said):
    with pytest.warns(st.DataWarning, match=f"{said} that uncertainty"):
        run(drivers=DRIVERS.loc[:"2018-10", ["gdp"]], method=method)


def two_bases(seed):
    """Revenue that follows sales; GDP follows them too, less closely. All run to 2019."""
    rng, months = np.random.default_rng(seed), pd.period_range("2005-01", "2019-12", freq="M")
    sales = 100 * np.exp(rng.normal(0.005, 0.015, len(months)).cumsum())
    gdp = sales * np.exp(rng.normal(0, 0.004, len(months)).cumsum())
    revenue = pd.Series(sales * np.exp(rng.normal(0, 0.005, len(months))), months, name="tax")
    return revenue[:-12], pd.DataFrame({"gdp": gdp, "sales": sales}, months)


@pytest.mark.parametrize("seed", range(3))
def test_a_driver_that_must_be_forecast_yields_to_one_that_is_given(seed):
    revenue, drivers = two_bases(seed)
    ahead = drivers.index > revenue.index[-1]

    def response(known):
        boom = known.assign(gdp=known["gdp"] * np.where(ahead, 1.1, 1))
        low, high = (run(revenue, drivers=path).mean["tax"].iloc[-1] for path in (known, boom))
        return np.log(high / low) / np.log(1.1)

    assert response(drivers) == pytest.approx(0, abs=0.2)
    assert response(drivers.assign(sales=drivers["sales"].mask(ahead))) == pytest.approx(1, abs=0.2)


def test_a_driver_that_stopped_years_ago_does_not_blow_up_the_intervals():
    """Revenue has been seen since, so where the driver went in the meantime matters little."""
    revenue, drivers = two_bases(0)
    stale, none = (
        run(revenue, drivers=known).draws.sum(axis=1).std()
        for known in (drivers.loc[:"2013", ["gdp"]], None)
    )
    assert stale == pytest.approx(none, rel=0.25)


@pytest.mark.parametrize("correlation", [-0.8, 0, 0.8])
def test_drivers_that_are_forecast_move_together_as_they_have_done(correlation):
    months = pd.period_range("2005-01", periods=180, freq="M")
    shocks = np.random.default_rng(0).multivariate_normal(
        [0, 0], [[1, correlation], [correlation, 1]], len(months)
    )
    drivers = pd.DataFrame(np.exp(0.01 * shocks.cumsum(axis=0)), months, ["a", "b"])
    years = np.log(driver_paths(drivers, months, 12, 2000)[1]).mean(axis=1)
    # Fifteen years give a correlation with a standard error of about (1 - r²) / 4.
    assert np.corrcoef(years.T)[0, 1] == pytest.approx(correlation, abs=(1 - correlation**2) / 2)
    alone = np.log(driver_paths(drivers[["b"]], months, 12, 2000)[1]).mean(axis=1)
    np.testing.assert_allclose(np.sort(years[:, 1]), np.sort(alone[:, 0]))


def test_a_falling_interest_rate_is_not_carried_down_for_good():
    logs = np.random.default_rng(2).normal(-0.02, 0.01, 36).cumsum()
    falling = pd.DataFrame(dict.fromkeys(["Selic", "output"], 14 * np.exp(logs)), MONTHS[-36:])
    _, ahead, notes = driver_paths(falling, falling.index, 240, 200)
    rate, output = np.median(np.log(ahead[:, -1] / ahead[:, -13]), axis=0)
    assert output == pytest.approx(-0.24, abs=0.06)
    assert rate == pytest.approx(0, abs=0.06)
    assert "Selic is forecast to be" in notes[0]
