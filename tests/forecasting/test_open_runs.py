"""Outliers at the end of a series, which may be one-offs or a new level."""

import re

import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from tests.forecasting.panels import run

pytestmark = pytest.mark.filterwarnings("ignore:Most of the revenue", "ignore:Yearly and bimonthly")


def walking(frequency, names=("tax",), periods=40):
    logs = np.random.default_rng(1).normal(0, 0.01, (periods, len(names))).cumsum(axis=0)
    index = pd.period_range(end="2020-12", periods=periods, freq=frequency)
    return pd.DataFrame(100 * np.exp(logs), index, list(names))


def ending_in(panel, *factors, name="tax"):
    panel = panel.copy()
    panel.loc[panel.index[-len(factors) :], name] *= np.array(factors)
    return panel


def forecast(panel, horizon=1, **settings):
    return run(panel, horizon, drivers=None, **settings)


def next_mean(panel):
    return forecast(panel, draws=50).mean["tax"].iloc[-1]


@pytest.mark.parametrize("factor", [0.6, 1.5])
@pytest.mark.parametrize(
    ("frequency", "count", "chance"), [("Y", 1, 1 / 2), ("Y", 2, 2 / 3), ("Q", 2, 1 / 3)]
)
def test_the_forecast_has_the_moments_of_a_mixture_of_both_levels(frequency, count, chance, factor):
    panel = walking(frequency)
    ratios = forecast(ending_in(panel, *[factor] * count)).draws[:, 0, 0] / next_mean(panel)
    assert ratios.mean() == pytest.approx(1 + chance * (factor - 1), rel=0.03)
    assert ratios.var() == pytest.approx(chance * (1 - chance) * (factor - 1) ** 2, rel=0.15)
    low, high = np.quantile(ratios, [0.025, 0.975])
    assert low < min(1, factor) < max(1, factor) < high


@pytest.mark.parametrize("factor", [0.05, 5])
@pytest.mark.parametrize(("frequency", "count"), [("Q", 1), ("M", 1), ("M", 2)])
def test_under_half_a_year_of_outliers_moves_nothing(frequency, count, factor):
    panel = walking(frequency, periods=80)
    assert next_mean(ending_in(panel, *[factor] * count)) == pytest.approx(
        next_mean(panel), rel=0.04
    )


def test_a_payment_moved_to_the_next_quarter_is_no_new_level():
    panel = walking("Q")
    assert next_mean(ending_in(panel, 0.5, 1.5)) == pytest.approx(next_mean(panel), rel=0.03)


def test_a_huge_receipt_counts_as_a_doubling():
    panel = walking("Y")
    assert next_mean(ending_in(panel, 50)) == pytest.approx(1.5 * next_mean(panel), rel=0.03)


@pytest.mark.parametrize("varied", [0, 1])
def test_no_size_of_either_year_makes_the_forecast_jump(varied):
    panel = walking("Y")
    means = [
        next_mean(ending_in(panel, *np.where(np.arange(2) == varied, size, 1.2)))
        for size in np.arange(1, 1.2, 0.01)
    ]
    assert np.abs(np.diff(np.log(means))).max() < 0.025


def test_the_mean_does_not_depend_on_the_seed_or_the_draws():
    panel = ending_in(walking("Q"), 1.5, 1.5)
    first, second = (forecast(panel, 4, seed=n, draws=n).mean for n in (21, 500))
    np.testing.assert_allclose(first, second, rtol=1e-9)


def test_a_late_series_has_both_levels_from_its_own_end_and_the_others_stay():
    panel = walking("Y", ["tax", "other"])
    early = ending_in(panel, 1.5, np.nan)
    ratios = forecast(early).mean.iloc[-1] / forecast(panel).mean.iloc[-1]
    assert ratios.to_dict() == pytest.approx({"tax": 1.25, "other": 1}, rel=0.03)


def test_receipts_that_moved_between_taxes_leave_their_total_calm():
    panel = walking("Y", [f"P{k}/{tax}" for k in range(4) for tax in ("sales", "fees", "cars")])
    moved = ending_in(ending_in(panel, 1.3, name="P0/sales"), 0.7, name="P0/fees")
    table = forecast(moved).table.set_index("series")
    widths = table["upper95"] - table["lower95"]
    assert widths["P0/total"] < widths["P0/sales"] / 2


def test_a_note_names_the_run_and_calls_it_no_one_off():
    notes = forecast(ending_in(walking("Q"), 1.6, 1.6)).notes
    (named,) = [note for note in notes if "tax (" in note]
    assert "one-offs or a new level" in named
    (percent,) = re.findall(r"tax \(2020Q3 to 2020Q4: (\+\d+)%\)", named)
    assert int(percent) == pytest.approx(60 / 3, abs=1)
    assert not any("a new level" in note for note in forecast(walking("Q")).notes)


def test_a_year_that_is_not_over_is_warned_of_and_the_remedy_works():
    panel = walking("Y")
    with pytest.warns(st.DataWarning, match=r"ends far below.*tax \(2020: -\d+%\)"):
        forecast(ending_in(panel, 8 / 12))
    assert next_mean(panel[:-1]) == pytest.approx(next_mean(panel), rel=0.03)


@pytest.mark.filterwarnings("error")
def test_a_fall_in_a_small_part_of_the_revenue_is_only_noted():
    notes = forecast(ending_in(walking("Y", ["tax", "b", "c"]), 0.7)).notes
    assert any("tax (2020: -" in note for note in notes)


def test_a_change_of_law_settles_it():
    panel = walking("Y")
    result = forecast(ending_in(panel, 1.5), changes=[st.LawChange("2020-01")])
    assert result.mean["tax"].item() == pytest.approx(1.5 * next_mean(panel), rel=0.03)


@pytest.mark.parametrize(("frequency", "count", "chance"), [("Y", 1, 1 / 2), ("Q", 2, 1 / 3)])
@pytest.mark.parametrize("share", [0.05, 0.3, 5])
def test_a_places_total_neither_counts_the_run_again_nor_passes_it_on(
    frequency, count, chance, share
):
    panel = walking(frequency, [f"P{k}/{tax}" for k in range(6) for tax in ("sales", "fees")])
    panel["P0/fees"] *= share
    raised = ending_in(panel, *[1.4] * count, name="P0/fees")
    ratios = forecast(raised, 4).mean.sum() / forecast(panel, 4).mean.sum()
    assert ratios["P0/fees"] == pytest.approx(1 + 0.4 * chance, rel=0.04)
    assert ratios["P0/sales"] == pytest.approx(1, abs=0.03)
