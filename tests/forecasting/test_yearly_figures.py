"""Scenarios typed as yearly figures, and the slips that are easy to make in them."""

import re

import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from tests.forecasting.panels import DRIVERS, PAST, run

pytestmark = pytest.mark.filterwarnings("error::ssmtax.DataWarning")
KNOWN = DRIVERS.loc[:"2018-04"].assign(dollar=lambda x: np.linspace(2, 4, len(x)), selic=0.9)


def test_a_level_is_the_years_mean_with_the_months_already_known():
    path = st.scenario(KNOWN, levels={"Dollar": {2018: 4.2, 2019: 4.5}})["dollar"]
    assert path.groupby(path.index.year).mean()[[2018, 2019]].tolist() == pytest.approx([4.2, 4.5])
    pd.testing.assert_series_equal(path[:"2018-04"], KNOWN["dollar"])


@pytest.mark.parametrize(
    ("driver", "figure", "doubt"),
    [
        ("gdp", 0.065, "fractions"),
        ("gdp", 1500, "levels"),
        ("dollar", 3.9, "levels"),
        ("selic", 10.5, "levels"),
    ],
)
def test_a_figure_that_is_no_percentage_is_warned_of(driver, figure, doubt):
    with pytest.warns(st.DataWarning) as caught:
        st.scenario(KNOWN, growth={driver: {2018: figure}})
    assert re.match(f"{driver} is taken to change.*look like {doubt}", str(caught[0].message))


def test_one_small_rate_among_ordinary_ones_is_no_fraction():
    path = st.scenario(KNOWN, growth={"gdp": {2018: 5, 2019: 0.1}})["gdp"]
    assert path["2019"].sum() / path["2018"].sum() == pytest.approx(1.001)


@pytest.mark.parametrize(
    ("figures", "cause"),
    [
        ({"growth": {"gdp": {2018: 5}}, "levels": {"GDP": {2018: 5}}}, "gives gdp twice"),
        ({"growth": {"gdp": 5}}, "a number for each year"),
        ({"growth": {"gdp": {2018: np.inf}}}, "a number for each year"),
        ({"growth": {"gdp": {2018: -100}}}, "above −100%"),
        ({"inflation": 4.5}, "inflation is a dict"),
    ],
)
def test_figures_that_cannot_be_used(figures, cause):
    with pytest.raises(st.InputError, match=cause):
        st.scenario(KNOWN, **figures)


@pytest.mark.parametrize("start", ["2018-07", "2019-01", "2019-08"])
def test_a_path_in_other_units_is_warned_of(start):
    drivers = DRIVERS.assign(gdp=DRIVERS["gdp"] * np.where(DRIVERS.index >= start, 1000, 1))
    with pytest.warns(st.DataWarning, match=f"gdp goes from .* at {start}"):
        run(PAST.iloc[:, 0], drivers=drivers, method="indicator")


@pytest.mark.parametrize(
    ("last", "factor"),
    [(None, 0.6), ("2014-05", 10), ("2015-04", 0.001)],
    ids=["new base", "typo", "a year in thousands"],
)
def test_so_is_an_earlier_slip(last, factor):
    driver = DRIVERS["gdp"].rename("output")
    driver.loc["2014-05":last] *= factor
    with pytest.warns(st.DataWarning, match="output goes from .* at 2014-05, far beyond"):
        run(PAST.iloc[:, 0], drivers=driver, method="indicator")


def test_also_in_a_driver_that_triples_every_january():
    driver = DRIVERS["gdp"].rename("output") * np.where(DRIVERS.index.month == 1, 3, 1)
    driver.loc["2014-05":] *= 1000
    with pytest.warns(st.DataWarning, match="output goes from .* at 2014-05, far beyond"):
        run(PAST.iloc[:, 0], drivers=driver, method="indicator")


@pytest.mark.filterwarnings("error:The driver .* goes from")
def test_a_rate_that_was_set_twice_is_not():
    rate = pd.Series(np.where(DRIVERS.index.year == 2014, 6.0, 2.0), DRIVERS.index, name="rate")
    assert run(PAST.iloc[:, 0], drivers=DRIVERS.join(rate)).mean.gt(0).all(axis=None)


def test_a_deep_recession_is_not():
    slump = DRIVERS.assign(gdp=DRIVERS["gdp"] * np.where(DRIVERS.index >= "2019-04", 0.88, 1))
    usual, low = (run(PAST.iloc[:, 0], drivers=x).mean.sum().sum() for x in (DRIVERS, slump))
    assert low < usual


def steady_gdp(months=132):
    """To 2019, growing by half a percent a month, with a peak each December."""
    index = pd.period_range(end="2019-12", periods=months, freq="M")
    noise = np.random.default_rng(0).normal(0, 0.002, months)
    logs = 0.005 * np.arange(months) + 0.1 * (index.month == 12) + noise
    return pd.Series(1000 * np.exp(logs), index, name="gdp")


def typed(gdp, until, error=0):
    """With the rates that came about; the first is `error` points off."""
    rates = 100 * gdp.groupby(gdp.index.year).sum().pct_change().loc[(pd.Period(until) + 1).year :]
    rates.iloc[0] += error
    return st.scenario(gdp.to_frame(), growth={"gdp": rates}, until=until)["gdp"]


@pytest.mark.parametrize("until", ["2017-12", "2018-03"])
def test_last_years_slump_is_not_repeated(until):
    gdp = steady_gdp()
    gdp["2017-04":"2017-06"] *= [0.85, 0.88, 0.95]
    assert typed(gdp, until)["2018":].tolist() == pytest.approx(gdp["2018":].tolist(), rel=0.02)


def test_a_higher_rate_builds_up_from_the_last_known_month():
    gdp = steady_gdp()
    usual, higher = (typed(gdp, "2018-12", error)["2019"] for error in (0, 5))
    # The mean of a random walk, given its sum over twelve steps.
    shape = np.minimum.outer(np.arange(1, 13), np.arange(1, 13)).sum(axis=1)
    gain = np.log(higher / usual).to_numpy()
    assert gain / gain.mean() == pytest.approx(shape / shape.mean(), rel=0.03)
    assert (higher.sum() - usual.sum()) / gdp["2018"].sum() == pytest.approx(0.05)


def test_a_stale_rate_late_in_the_year_is_warned_of():
    with pytest.warns(st.DataWarning, match=r"rate for 2018, the rest of gdp's year is \+2\d%"):
        typed(steady_gdp(), "2018-11", error=2)


def test_one_year_of_a_flow_gives_its_pattern():
    gdp = steady_gdp(12)
    path = st.scenario(gdp.to_frame(), growth={"gdp": {2020: 5}})["gdp"]
    assert path["2020"].tolist() == pytest.approx((1.05 * gdp).tolist())


def test_a_balance_has_no_growth():
    with pytest.raises(st.InputError, match="gdp is not positive"):
        st.scenario((steady_gdp() - 1900).to_frame(), growth={"gdp": {2020: 5}})
