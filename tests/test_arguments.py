"""Arguments of a plausible but wrong type, which must not pass for something else."""

import numpy as np
import pandas as pd
import pytest

import ssmtax as st

MONTHS = pd.period_range("2015-01", periods=60, freq="M")
DATA = pd.DataFrame(np.random.default_rng(0).uniform(5, 9, (60, 2)), MONTHS, ["ipva", "refunds"])
YEARS = DATA["ipva"].groupby(MONTHS.asfreq("Y")).sum()


def naive(data=DATA, **settings):
    return st.forecast(data, method="seasonal-naive", draws=20, seed=1, **settings)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (st.Seasonal, "stochastic"),
        (st.Cycle, "stochastic"),
        (lambda **switch: st.StructuralModel(DATA["ipva"], **switch), "irregular"),
        (lambda **switch: st.TemporalDisaggregation(YEARS, **switch), "log"),
        (lambda **switch: st.TemporalDisaggregation(YEARS, **switch), "negative"),
        (lambda **switch: st.TemporalDisaggregation(YEARS, **switch), "constant"),
        (lambda **switch: st.backtest(DATA, **switch), "realised_drivers"),
        (lambda **switch: st.bayes.DynamicFactor(DATA, **switch), "intercept"),
    ],
)
def test_text_is_not_taken_for_true(call, name):
    with pytest.raises(st.InputError, match=f"{name} must be one of True, False.*'fixed'"):
        call(**{name: "fixed"})


@pytest.mark.parametrize(
    ("sums", "message"),
    [
        ({"net": {"ipva": 1, "refunds": -1}}, "'net' takes a list of names, not a dict"),
        (["ipva", "refunds"], "sums is a dict"),
        ({"net": []}, "'net' lists no series"),
        ({"net": "icms"}, "'net' lists icms, which the data lack"),
    ],
)
def test_malformed_sums_are_named(sums, message):
    with pytest.raises(st.InputError, match=message):
        naive(sums=sums)


def test_sums_take_the_numeric_codes_that_label_the_columns():
    mean = naive(DATA.set_axis([1112, 1113], axis=1), sums={11: [1112, 1113], "one": 1112}).mean
    np.testing.assert_allclose(mean["11"], mean["1112"] + mean["1113"])
    np.testing.assert_allclose(mean["one"], mean["1112"])


def test_percentages_by_series_are_not_dropped():
    with pytest.raises(st.InputError, match="each percent its own change"):
        st.LawChange("2019-03", series={"ipva": -3.5})


@pytest.mark.parametrize("name", ["sums", "exog_series"])
def test_a_list_is_refused_where_a_model_takes_a_dict(name):
    with pytest.raises(st.InputError, match=f"{name} is a dict such as"):
        st.SUTSE(DATA, **{name: ["ipva"]})
