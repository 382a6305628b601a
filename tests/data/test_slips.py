"""Typos, splices, incomplete periods and running sums, which a model would believe."""

import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.data.jumps import doubts_of_jumps
from tests.data.every_model import GDP, MODELS, SALES, said_by

MONTHS = pd.period_range("2010-01", periods=96, freq="M")
NOISE = np.random.default_rng(0).normal(0, 0.02, 96)
INDEX = pd.Series(100 * np.exp(np.arange(96) / 100 + NOISE), MONTHS, name="x")


def scaled(values, factor, first, last=None):
    values = values.copy()
    values.loc[first:last] *= factor
    return values


def said_of(values):
    return " ".join(map(str, doubts_of_jumps(pd.DataFrame({"x": values}, MONTHS))))


@pytest.mark.parametrize("form", [lambda x: x, np.log, lambda x: np.log(x / 200)])
@pytest.mark.parametrize(
    ("factor", "first", "last"),
    [(10, "2013-05", "2013-05"), (0.6, "2013-05", None), (1000, "2017-12", None)],
    ids=["typo", "new base", "last value"],
)
def test_a_slip_is_dated_in_levels_and_in_logs(form, factor, first, last):
    assert not said_of(form(INDEX))
    assert f" at {first}. " in said_of(form(scaled(INDEX, factor, first, last)))


def test_so_it_is_in_a_series_of_sums():
    quarters = INDEX.where(MONTHS.month % 3 == 0)
    assert " at 2013-06. " in said_of(scaled(quarters, 10, "2013-06", "2013-06"))


@pytest.mark.parametrize(
    "values",
    [
        MONTHS.year == 2014,
        np.arange(96),
        INDEX * np.where(MONTHS.month == 12, 5, 1),
        INDEX * np.where(MONTHS >= "2015-04", 0.85, 1),
        INDEX.where(~MONTHS.year.isin([2012, 2013, 2014, 2015])),
        np.log(INDEX).where(MONTHS != "2013-05", 0),
        scaled(INDEX * np.exp(20 * NOISE), 0.001, "2013-05", "2013-05"),
        np.zeros(96),
    ],
    ids=["dummy", "trend", "season", "slump", "gap", "zero", "erratic", "all zero"],
)
def test_other_steps_are_not(values):
    assert not said_of(values * 1.0)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_each_model_warns_once_of_its_regressors(model):
    assert not said_by(lambda: model(SALES, GDP))
    said = said_by(lambda: model(SALES, scaled(GDP, 10, "2016-05", "2016-05")))
    (message,) = [message for message in said if "jump" in message]
    assert "gdp goes from" in message and "at 2016-05" in message


@pytest.mark.parametrize("name", ["structural", "nowcast", "regression"])
def test_and_of_an_incomplete_period_in_its_series(name):
    y = scaled(GDP[:"2017"].rename("tax"), 0.4, "2017-12")
    (message,) = said_by(lambda: MODELS[name](y, SALES))
    assert "tax goes from" in message


@pytest.mark.parametrize("name", ["structural", "regression", "factor"])
def test_a_regressor_before_the_series_is_not_looked_at(name):
    assert not said_by(lambda: MODELS[name](SALES["2012":], scaled(GDP, 10, None, "2011-12")))


@pytest.mark.parametrize(("month", "count"), [("2016-05", 0), ("2017-05", 1)])
def test_a_dummy_for_the_jump_ends_the_warning(month, count):
    y = scaled(GDP[:"2018"].rename("tax"), 3, "2016-05", "2016-05")
    dummy = pd.Series(GDP.index == month, GDP.index, dtype=float)
    assert len(said_by(lambda: MODELS["regression"](y, dummy))) == count


@pytest.mark.parametrize(
    ("event", "count"),
    [
        (st.Outlier("2016-05"), 0),
        (st.LevelShift("2016-05"), 1),
        (st.SlopeChange("2016-01"), 1),
        (st.Outlier("2017-05"), 1),
    ],
)
def test_so_does_an_intervention(event, count):
    x = np.log(scaled(GDP, 10, "2016-05", "2016-05"))
    model = st.StructuralModel(np.log(SALES), [st.Trend(), st.Seasonal(), event], x)
    assert len(said_by(model.fit)) == count


def to_date(values):
    return values.groupby(values.index.year).cumsum()


@pytest.mark.parametrize("form", [lambda x: x, np.log], ids=["levels", "logs"])
@pytest.mark.parametrize("name", ["structural", "nowcast", "regression", "factor"])
def test_each_model_names_what_is_cumulative(name, form):
    (message,) = said_by(lambda: MODELS[name](form(to_date(SALES)), form(to_date(GDP))))
    assert "cumulative within the year: P1/sales, gdp. " in message
    assert not said_by(lambda: MODELS[name](form(SALES), form(GDP)))
