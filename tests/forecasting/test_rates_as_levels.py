"""Inflation and growth are mostly published in percent, where ssmtax needs their levels."""

import warnings

import pytest

import ssmtax as st
from tests.data.every_model import QUICK, said_by
from tests.forecasting.panels import DRIVERS, PAST, run

MONTHLY = 100 * DRIVERS.pct_change().bfill()
SALES = PAST["P1/sales"]
GROWTH = MONTHLY["gdp"].abs() + 1


@pytest.mark.parametrize("name", ["ipca", "IPCA (%)", "Inflação", "var_pib", "IGP-M"])
def test_a_driver_in_percent_is_named(name):
    with pytest.warns(st.DataWarning, match="looks like a rate") as caught:
        run(SALES, drivers=DRIVERS[["gdp"]].join(MONTHLY["ipca"].rename(name)))
    assert [str(each.message).split(" looks")[0] for each in caught] == [f"The driver {name}"]


@pytest.mark.parametrize("method", ["default", "indicator"])
def test_so_is_a_rate_typed_after_the_levels(method):
    drivers = DRIVERS.copy()
    drivers.loc["2019-01":, "gdp"] = 2.5
    with pytest.warns(st.DataWarning, match="gdp looks like a rate .* 2.5 at 2019-01"):
        run(SALES, drivers=drivers, method=method)


@pytest.mark.parametrize("name", ["gdp", "activity"])
def test_a_cumulative_driver_is_called_that_and_not_a_rate(name):
    driver = DRIVERS["gdp"].groupby(DRIVERS.index.year).cumsum().rename(name)
    with pytest.warns(st.DataWarning, match=f"cumulative within the year: {name}\\.") as caught:
        run(SALES, drivers=driver)
    assert len(caught) == 1
    with pytest.warns(st.DataWarning, match=f"indicators seem to be cumulative .*: {name}\\."):
        st.TemporalDisaggregation(SALES.groupby(SALES.index.year).sum(), driver)


@pytest.mark.parametrize("name", ["selic", "oil", "hiato_pib", "dívida (% do PIB)", "municipal"])
def test_other_drivers_may_swing(name):
    with warnings.catch_warnings(record=True, action="always") as caught:
        run(SALES, drivers=DRIVERS.join(MONTHLY["ipca"].rename(name)))
    assert not caught


def test_a_price_index_in_percent_is_noticed_whatever_its_name():
    rates = MONTHLY["ipca"].abs().rename("prices")
    with pytest.warns(st.DataWarning, match="price index looks like a rate"):
        st.deflate(SALES, rates, "2018")
    with pytest.warns(st.DataWarning, match="price index prices looks like a rate"):
        st.scenario(rates, inflation={"prices": {2022: 4}})


@pytest.mark.parametrize(
    ("gdp", "log", "warns"), [(GROWTH, True, 1), (GROWTH, [], 0), (DRIVERS["gdp"], True, 0)]
)
def test_an_elasticity_needs_the_level(gdp, log, warns):
    said = said_by(lambda: st.bayes.TimeVaryingRegression(SALES, gdp, log=log).sample(**QUICK))
    assert sum(text.startswith("The regressor gdp looks like a rate") for text in said) == warns


@pytest.mark.parametrize(
    ("gdp", "method", "warns"),
    [(GROWTH, "denton", 1), (GROWTH, "chow-lin", 0), (DRIVERS["gdp"], "denton", 0)],
)
def test_so_does_a_split_in_proportion(gdp, method, warns):
    totals = SALES.groupby(SALES.index.year).sum()
    said = said_by(lambda: st.TemporalDisaggregation(totals, gdp, method))
    assert sum(text.startswith("The indicator gdp looks like a rate") for text in said) == warns
