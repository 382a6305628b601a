"""The probability of falling short."""

import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from tests.forecasting.panels import DRIVERS


@pytest.mark.parametrize(
    ("period", "frequency", "months"),
    [
        ("2019-03", "monthly", [2]),
        ("2019-B2", "bimonthly", [2, 3]),
        ("2019Q2", "quarterly", [3, 4, 5]),
    ],
)
def test_a_target_is_compared_with_its_own_period(base, period, frequency, months):
    target = base.draws_of("P1/total").iloc[:, months].sum(axis=1).quantile(0.3)
    found = base.shortfall(pd.Series({"P1/total": target}), period, frequency)
    assert found["probability"].item() == pytest.approx(0.3)
    with pytest.raises(st.InputError, match=f"give frequency='{frequency}'"):
        base.shortfall({"P1/total": target}, period)


def test_several_targets_of_one_series_get_a_row_each(base):
    amounts = base.draws_of("P1/total").sum(axis=1).quantile([0.2, 0.7])
    found = base.shortfall(amounts.set_axis(["P1/total"] * 2), 2019)
    assert found["probability"].tolist() == pytest.approx([0.2, 0.7])


@pytest.mark.parametrize("factor", [1e6, 12, 1e-3])
def test_a_target_in_other_units_is_warned_of(base, factor):
    usual = base.mean.sum()
    with pytest.warns(st.DataWarning, match=r"far below it: P1/total in 2019\. "):
        base.shortfall(
            {"P1/total": factor * usual["P1/total"], "P2/total": usual["P2/total"]}, 2019
        )


@pytest.mark.filterwarnings("error::ssmtax.DataWarning")
def test_one_that_is_only_out_of_reach_is_not(base):
    amounts = pd.Series([0, 2 * base.mean["P1/total"].sum()], ["P1/total"] * 2)
    assert base.shortfall(amounts, 2019)["probability"].tolist() == [0, 1]
    assert base.shortfall({}, 2019).empty


@pytest.mark.parametrize("amount", [np.nan, None, "17.500"])
def test_a_target_that_is_no_number_gets_no_probability(base, amount):
    with pytest.raises(st.InputError, match="target of P1/total must be a number"):
        base.shortfall({"P1/total": amount}, 2019)


def test_scenarios_have_the_budget_tables_of_their_forecasts(base):
    real = base.deflate(DRIVERS["ipca"], "2015")
    both = st.Scenarios({"current": base, "constant": real})
    assert list(both) == ["current", "constant"]
    target = {"P1/total": base.draws_of("P1/total").sum(axis=1).quantile(0.1)}
    assert both.shortfall(target, 2019)["probability"].tolist() == pytest.approx([0.1, 1])
    second = both.bimonthly().query("scenario == 'constant'")
    assert second["mean"].tolist() == real.bimonthly()["mean"].tolist()
