import pytest

import ssmtax as st
from tests.forecasting.panels import steady

pytestmark = pytest.mark.filterwarnings("error:Some series seem to change their units")


def forecast(panel):
    return st.forecast(panel, method="seasonal-naive", draws=40, seed=1)


@pytest.mark.parametrize(
    ("factor", "since", "said"),
    [
        (1e3, "2016-05", "rises 1,000-fold in 2016-05"),
        (1e-3, "2018-10", "falls 1,000-fold in 2018-10"),
        (1e6, "2012-01", "rises 1,000,000-fold in 2012-01"),
    ],
)
def test_a_change_of_units_is_named_once_with_its_date(factor, since, said):
    panel = steady(["a", "b"], seed=1)
    panel.loc[since:, "b"] *= factor
    with pytest.warns(st.DataWarning, match=f"their units: b {said}\\. "):
        forecast(panel)


def test_one_year_in_other_units_is_named_at_both_ends():
    panel = steady(["a"], seed=1).groupby(lambda month: month.asfreq("Q")).sum()
    panel.loc["2015":"2015"] /= 1000
    with pytest.warns(st.DataWarning, match="a falls 1,000-fold in 2015Q1, a rises .* in 2016Q1"):
        st.backtest(panel, [2017], methods=["seasonal-naive"], horizon=4, seed=1)


@pytest.mark.parametrize(
    ("factor", "first", "last"),
    [(1e3, "2018-11", None), (1e-3, "2016-03", "2016-06"), (30, "2016", None), (1e3, "2011", None)],
    ids=["two months", "partial loads", "a new law", "long ago"],
)
def test_other_jumps_are_not(factor, first, last):
    panel = steady(["a", "b"], seed=1)
    panel.loc[first:last, "b"] *= factor
    assert forecast(panel).mean["a"].iloc[0] > 50
