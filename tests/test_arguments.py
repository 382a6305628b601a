"""Arguments of a plausible but wrong type, which must not pass for something else."""

import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.bayes import FactorPriors, InverseGamma, RegressionPriors

MONTHS = pd.period_range("2015-01", periods=60, freq="M")
DATA = pd.DataFrame(np.random.default_rng(0).uniform(5, 9, (60, 2)), MONTHS, ["ipva", "refunds"])
YEARS = DATA["ipva"].groupby(MONTHS.asfreq("Y")).sum()


def levels():
    model = st.SUTSE(DATA, [st.Trend(slope=None)], covariance="diagonal")
    return model.smooth(model.start_params)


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
        (lambda **switch: st.scenario(DATA, **switch), "real"),
        (lambda **switch: levels().forecast_table(2, **switch), "exp"),
        (lambda **switch: levels().nowcast(**switch), "exp"),
        (lambda **switch: levels().annual(**switch), "exp"),
        (FactorPriors, "stationary"),
        (RegressionPriors, "standardise"),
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


@pytest.mark.parametrize("log", [False, 0, np.False_, True, 1, np.True_])
def test_logs_follow_the_truth_of_a_switch(log):
    model = st.bayes.TimeVaryingRegression(DATA["ipva"], DATA["refunds"], log=log)
    np.testing.assert_allclose(model.y, np.log(DATA["ipva"]) if log else DATA["ipva"])
    assert model.logged == ["refunds"] * int(log)


def test_none_does_not_ask_for_logs():
    with pytest.raises(st.InputError, match="log must be one of True, False"):
        st.bayes.TimeVaryingRegression(DATA["ipva"], log=None)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FactorPriors(seasonal_step=InverseGamma(1, 0.05)), "must be HalfNormal, not Inv"),
        (lambda: RegressionPriors(step=0.1), "step must be HalfNormal or InverseGamma"),
        (lambda: RegressionPriors(coefficient_variance=-1), "coefficient_variance=-1 needs"),
        (lambda: st.bayes.DynamicFactor(DATA, priors="paper"), "priors is a FactorPriors"),
    ],
)
def test_a_prior_of_another_family_is_refused(call, message):
    with pytest.raises(st.InputError, match=message):
        call()


def test_one_numeric_code_names_a_series():
    coded = DATA.set_axis([1112, 1113], axis=1)
    cut = naive(coded, changes=st.LawChange("2020-01", -10, series=1113)).mean
    np.testing.assert_allclose((cut / naive(coded).mean)[["1112", "1113"]], [[1, 0.9]] * 12)
    event = st.Outlier("2017-03", series=1113)
    model = st.bayes.DynamicFactor(coded, anchors=1113, interventions=event)
    assert model.anchors == ["1113"]
    assert event.applies_to(model.names).tolist() == [False, True]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: st.SUTSE(DATA, [st.Trend(), st.Outlier("2017-03", series=[])]), "no series"),
        (lambda: st.SUTSE(DATA, exog=DATA["ipva"] ** 2, exog_series={"ipva": []}), "no series"),
        (lambda: st.bayes.DynamicFactor(DATA, interventions=["2017-03"]), "is a list such as"),
        (lambda: naive().draws_of(["ipva", "refunds"]), "There is no column"),
        (lambda: st.bayes.DynamicFactor(DATA, 1, anchors=[]), "Name 1 different anchors"),
        (lambda: naive().plot([]), "list of names is empty"),
        (lambda: st.TemporalDisaggregation(YEARS, ratio=4), "the dates put 12 monthly values"),
    ],
)
def test_an_argument_is_not_ignored(call, message):
    with pytest.raises(st.InputError, match=message):
        call()
