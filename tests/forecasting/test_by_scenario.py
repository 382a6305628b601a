"""Notes, warnings and errors say which scenarios they are about."""

import pytest

import ssmtax as st
from tests.forecasting.panels import DRIVERS, PAST

TAX, GDP = PAST["P1/sales"], DRIVERS[["gdp"]]
SHORT = GDP.loc[:"2019-06"]


def openings(messages, about):
    return [str(text).partition(about)[0] for text in messages if about in str(text)]


@pytest.mark.parametrize(
    ("frames", "label"),
    [
        ([SHORT, GDP, GDP], "In the scenario a: "),
        ([GDP, SHORT, SHORT], "In the scenarios b, c: "),
        ([SHORT, SHORT, SHORT], ""),
    ],
)
def test_a_message_stands_once_and_names_its_scenarios_unless_all_have_it(frames, label):
    with pytest.warns(st.DataWarning) as caught:
        runs = st.forecast_scenarios(TAX, dict(zip("abc", frames)), seed=1)
    assert openings([warning.message for warning in caught], "The driver gdp stops") == [label]
    assert openings(runs.notes, "The yearly mean of gdp") == [label]


def test_deflating_names_the_scenario_whose_prices_stop():
    runs, prices = st.forecast_scenarios(TAX, {"a": GDP, "b": GDP}, seed=1), DRIVERS["ipca"]
    with pytest.warns(st.DataWarning, match="^In the scenario b: The price index stops"):
        runs.deflate({"a": prices, "b": prices.loc[:"2019-06"]}, "2018")


def test_an_error_names_its_scenario_unless_all_might_have_it():
    with pytest.raises(st.InputError, match="^In the scenario b: 'gdp' in drivers has no value"):
        st.forecast_scenarios(TAX, {"a": GDP, "b": GDP.iloc[20:]})
    with pytest.raises(st.InputError, match="^horizon must be"):
        st.forecast_scenarios(TAX, {"a": GDP, "b": GDP}, 0)
