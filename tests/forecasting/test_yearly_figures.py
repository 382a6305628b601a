"""Scenarios typed as yearly figures, and the slips that are easy to make in them."""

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
    with pytest.warns(st.DataWarning, match=f"{driver} is taken to change.*look like {doubt}"):
        st.scenario(KNOWN, growth={driver: {2018: figure}})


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


def test_a_deep_recession_is_not():
    slump = DRIVERS.assign(gdp=DRIVERS["gdp"] * np.where(DRIVERS.index >= "2019-04", 0.88, 1))
    usual, low = (run(PAST.iloc[:, 0], drivers=x).mean.sum(axis=None) for x in (DRIVERS, slump))
    assert low < usual
