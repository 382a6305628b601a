"""A sheet's formulas show zero where a value is not known, and every model would believe it."""

import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.data.false_zeros import false_zeros
from tests.data.every_model import GDP, MODELS, SALES, said_by
from tests.forecasting.panels import run

MONTHS = pd.period_range("2010-01", periods=96, freq="M")
NOISE = np.exp(np.random.default_rng(0).normal(0, 0.04, 96))


def zeroed(values, first, last=None):
    values = values.copy()
    values.loc[first:last] = 0
    return values


@pytest.mark.parametrize("span", [("2017-11", None), ("2013-05", "2013-05"), (None, "2011-03")])
@pytest.mark.parametrize("january", [1, 9])
def test_zeros_in_a_steady_series_are_found(span, january):
    values = zeroed(pd.Series(NOISE * np.where(MONTHS.month == 1, january, 1), MONTHS), *span)
    assert list(false_zeros(values)) == list(values.loc[span[0] : span[1]].index)


@pytest.mark.parametrize(
    "values",
    [
        MONTHS.year != 2014,
        np.arange(96) / 12,
        np.select([MONTHS.year < 2012, MONTHS.year < 2016], [0.3, 0.38]),
        np.r_[np.linspace(10, 0.25, 80), np.zeros(16)],
        NOISE * (MONTHS.month != 1),
        NOISE * (MONTHS.year == 2014),
        np.r_[NOISE[:-1] ** 20, 0],
        np.r_[-1, NOISE[:-2], 0],
    ],
    ids=["dummy", "trend", "tax rate", "cut to 0", "empty season", "aid", "erratic", "signed"],
)
def test_true_zeros_are_not(values):
    assert false_zeros(pd.Series(values, MONTHS, dtype=float)).empty


@pytest.mark.parametrize("method", ["default", "structural"])
@pytest.mark.parametrize("name", ["gdp", "activity"])
def test_a_forecast_gives_a_drivers_zeros_one_warning_that_names_them(method, name):
    driver = zeroed(GDP, "2018-11").rename(name)
    (message,) = said_by(lambda: run(SALES, drivers=driver, method=method))
    assert f"otherwise steady: {name} in 2018-11 to 2019-12." in message


def test_an_average_does_not_hide_them():
    quarters = SALES.groupby(SALES.index.asfreq("Q")).sum()
    with pytest.warns(st.DataWarning, match="gdp in 2018-12\\. "):
        run(quarters, horizon=4, drivers=zeroed(GDP, "2018-12", "2018-12"))


def test_zeros_that_nothing_uses_get_no_warning():
    driver = zeroed(zeroed(GDP, None, "2011-12"), "2020-01")
    assert not said_by(lambda: run(SALES["2012":], drivers=driver))
    assert not said_by(lambda: st.StructuralModel(SALES["2012":], exog=driver[:"2019"]).fit())


@pytest.mark.parametrize("method", ["default", "indicator"])
def test_a_refusal_names_the_months_and_says_to_leave_them_empty(method):
    with pytest.raises(st.InputError, match=r"2019-04 to 2019-12.* empty") as caught:
        said_by(lambda: run(SALES, drivers=zeroed(GDP, "2019-04"), method=method))
    assert "--zeros-missing" not in str(caught.value)  # `forecast` has no such option


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_each_model_warns_once_of_its_series_and_of_its_regressors(model):
    def count(y, x, text):
        return sum(text in message for message in said_by(lambda: model(y, x)))

    assert count(SALES, GDP, "look like missing") == 0
    assert count(zeroed(SALES, "2018-01"), GDP, "steady: P1/sales in 2018") == 1
    assert count(SALES, zeroed(GDP, "2018-11", "2018-12"), "steady: gdp in 2018-11 to 2018-12") == 1
