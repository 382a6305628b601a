"""A partial load does not move the forecast, but it does lower the total of its own year."""

import warnings

import numpy as np
import pytest

import ssmtax as st
from ssmtax.errors import DataWarning
from tests.forecasting.panels import MONTHS, steady

NAMES = [f"{place}/{tax}" for place in ("AC", "SC", "SP") for tax in "abc"]
LOADED = ["SC/a", "SC/b", "SC/c"]


def forecast(panel):
    return st.forecast(panel.loc[:"2018-10"], 2, seed=1, jobs=1, draws=50)


def warnings_of(panel):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        forecast(panel)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize("share", [0, 0.02, 0.3])
def test_this_years_partial_loads_are_named_and_the_remedy_works(share):
    panel = steady(NAMES, 1)
    panel.loc[["2017-12", "2018-07", "2018-10"], LOADED] *= share
    with pytest.warns(DataWarning, match=r"expected: SC \(2018-07, 2018-10\)\. "):
        low = forecast(panel).annual().set_index("series")["mean"]
    assert low["SC/total"] < 0.9 * 3600
    panel.loc[["2017-12", "2018-07", "2018-10"], LOADED] = np.nan
    assert not warnings_of(panel)
    mended = forecast(panel).annual().set_index("series")["mean"]
    assert mended["SC/total"] == pytest.approx(3600, rel=0.02)


@pytest.mark.parametrize("names", [["a"], ["a", "b"]])
def test_a_panel_without_places_is_judged_by_its_total(names):
    panel = steady(names, 2)
    panel.loc["2018-03"] *= 0.1
    (message,) = warnings_of(panel)
    assert "the total (2018-03)" in message


def test_one_tax_that_falls_short_is_only_noted():
    panel = steady(NAMES, 3)
    panel.loc["2018-07", "SC/a"] *= 0.02
    assert not warnings_of(panel)


@pytest.mark.parametrize("quiet", [0, 0.02])
def test_a_taxs_quiet_months_are_no_partial_loads(quiet):
    assert not warnings_of(steady(["a"], 4).mul(np.where(MONTHS.month % 3, quiet, 1), axis=0))


def test_nor_are_the_zeros_of_an_intermittent_receipt():
    paid = np.random.default_rng(5).random(len(MONTHS)) < 0.5
    assert not warnings_of(steady(["a"], 5).mul(paid, axis=0))
