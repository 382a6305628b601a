"""Runs of outliers: new levels, levels that come back, and payments that only changed months."""

import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from tests.forecasting.panels import MONTHS, steady

FLAT = np.ones(12)
VEHICLE_TAX = np.array([3, 4, 4.5, 4, 3.5, 2.5, 2, 1.5, 1, 0.8, 0.6, 0.6])
MILD = 1 + 0.15 * np.cos(np.arange(12) * np.pi / 6)


def revenue(pattern, names=tuple("abcdefgh")):
    return steady(list(names), 1).mul(np.resize(pattern, len(MONTHS)), axis=0)


def forecast(panel, origin="2018-12"):
    return st.forecast(panel.loc[:origin], seed=1, jobs=1, draws=400)


def note(result, about):
    return "".join(text for text in result.notes if about in text)


def next_year(result, name):
    return result.annual().set_index("series").loc[name]


@pytest.mark.parametrize("pattern", [FLAT, VEHICLE_TAX])
@pytest.mark.parametrize(
    ("first", "last", "factor"),
    [("2018-09", "2018-11", 0.05), ("2018-08", "2018-10", 10), ("2018-04", "2018-11", 0.5)],
)
def test_a_level_that_has_come_back_is_followed_at_once(pattern, first, last, factor):
    panel = revenue(pattern)
    panel.loc[first:last, "a"] *= factor
    result = forecast(panel)
    np.testing.assert_allclose(result.mean["a"], 100 * pattern, rtol=0.08)
    assert not note(result, "new level")
    assert note(result, "one-offs").endswith(f"(1): a ({first} to {last}).")


@pytest.mark.parametrize("pattern", [FLAT, MILD])
@pytest.mark.parametrize(
    ("factor", "after"), [(0.5, [0.8, 1.3]), (0.5, [1.5, 1.5]), (2, [1.3, 0.8])]
)
def test_two_outliers_nearer_the_former_level_end_a_shift(pattern, factor, after):
    """As when deferred payments resume, and are made up."""
    panel = revenue(pattern)
    panel.loc["2018-08":, "a"] *= [factor] * 3 + after
    result = forecast(panel)
    np.testing.assert_allclose(result.mean["a"], 100 * pattern, rtol=0.08)
    assert not note(result, "new level")
    assert note(result, "one-offs").endswith("(1): a (2018-08 to 2018-12).")


@pytest.mark.parametrize("after", [[0.8, 0.8], [0.6, 1.5], [1.5, 0.6]])
def test_two_outliers_do_not_end_a_shift_if_one_is_nearer_the_new_level(after):
    panel = revenue(FLAT)
    panel.loc["2018-06":, "a"] *= 2
    panel.loc["2018-11":, "a"] *= after
    np.testing.assert_allclose(forecast(panel).mean["a"], 200, rtol=0.08)


def test_a_level_that_has_passed_is_left_out_of_last_years_total():
    panel = revenue(FLAT, [f"P{place}/{tax}" for place in range(4) for tax in "ab"])
    panel.loc["2018-08":"2018-10", "P0/a"] *= 0.02
    assert forecast(panel).mean["P0/total"].sum() == pytest.approx(2400, rel=0.015)


def test_a_level_that_has_passed_in_one_tax_does_not_drag_the_others():
    """In the place's total it is too small to be seen ending."""
    panel = revenue(FLAT, [f"P{place}/{tax}" for place in range(4) for tax in "abcd"])
    panel.loc["2018-06":"2018-11", "P0/a"] *= 0.65
    np.testing.assert_allclose(
        forecast(panel).mean.filter(regex="P0/[a-d]$").mean(), 100, rtol=0.02
    )


def test_one_more_partial_load_does_not_bring_back_a_level_that_has_passed():
    panel = revenue(FLAT)
    panel.loc[pd.PeriodIndex(["2018-05", "2018-06", "2018-07", "2018-12"], freq="M"), "a"] *= 0.05
    np.testing.assert_allclose(forecast(panel).mean["a"], 100, rtol=0.08)


@pytest.mark.parametrize("factor", [0.1, 0.7, 3])
def test_a_one_off_after_a_shift_does_not_end_it(factor):
    panel = revenue(FLAT)
    panel.loc["2018-06":, "a"] *= 2
    panel.loc["2018-12", "a"] *= factor
    np.testing.assert_allclose(forecast(panel).mean["a"], 200, rtol=0.08)


def test_payments_put_off_to_the_quiet_months_do_not_multiply_the_peak():
    panel = revenue(VEHICLE_TAX)
    put_off = 0.4 * panel.loc["2018-04":"2018-06", "a"].to_numpy()
    panel.loc["2018-04":"2018-06", "a"] -= put_off
    panel.loc["2018-10":"2018-12", "a"] += put_off
    # The quiet months have about trebled. A month can gain no more than they did.
    assert (forecast(panel).mean["a"] < 100 * VEHICLE_TAX + 1.2 * put_off.max()).all()


@pytest.mark.parametrize("factor", [0.02, 0.6, 1.5])
def test_a_shift_in_the_trough_of_a_mild_seasonal_is_nearly_all_followed(factor):
    panel = revenue(MILD)
    panel.loc["2018-06":, "a"] *= factor
    found = forecast(panel, "2018-08").mean["a"].sum()
    assert found == pytest.approx(1200 * factor, rel=0.2 if factor < 0.1 else 0.08)


def test_a_new_calendar_is_no_shift_in_its_second_year():
    """Payments due from May to July are brought forward to February to April."""
    panel = revenue(FLAT)
    for year in (2017, 2018):
        panel.loc[f"{year}-02" : f"{year}-04", "a"] *= 1.7
        panel.loc[f"{year}-05" : f"{year}-07", "a"] *= 0.3
    for origin in ("2018-04", "2018-07"):
        result = forecast(panel, origin)
        np.testing.assert_allclose(result.mean.loc["2018-08":"2019-01", "a"], 100, rtol=0.1)
        assert "2018" not in note(result, "new level")


def test_a_new_level_is_named_and_its_first_months_are_no_one_offs():
    panel = revenue(FLAT)
    panel.loc["2018-08":, "a"] *= 1.5
    panel.loc["2018-09", "a"] = np.nan
    panel.loc["2015-08":, "b"] *= 1.5
    panel.loc["2018-03", "a"] *= 5
    result = forecast(panel)
    assert note(result, "new level").endswith("(1): a (since 2018-08).")
    assert note(result, "one-offs").endswith("(1): a (2018-03).")


@pytest.mark.parametrize("factor", [0.7, 1.4])
def test_the_intervals_allow_that_a_recent_shift_may_not_last(factor):
    panel = revenue(FLAT)
    panel.loc["2018-10":, "a"] *= factor
    panel.loc["2017-10":, "b"] *= factor
    result = forecast(panel)
    recent, settled = next_year(result, "a"), next_year(result, "b")
    assert recent["mean"] == pytest.approx(1200 * factor, rel=0.05)
    assert recent["lower95"] < 1200 < recent["upper95"]
    assert not settled["lower95"] < 1200 < settled["upper95"]


def test_receipts_that_moved_between_taxes_leave_their_total_far_surer_than_either():
    panel = revenue(FLAT, [f"P{place}/{tax}" for place in range(4) for tax in "ab"])
    panel.loc["2018-10":, "P0/a"] += 25
    panel.loc["2018-10":, "P0/b"] -= 25
    result = forecast(panel)
    rows = [next_year(result, f"P0/{name}") for name in ("total", "a", "b")]
    total, *parts = (row["upper80"] - row["lower80"] for row in rows)
    assert total < min(parts) / 2
