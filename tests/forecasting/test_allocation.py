"""What happens to one tax, and is too small to see in its place's total, is no news for others."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as draw

import ssmtax as st
from ssmtax.forecasting.pooled.allocation import Gap, Parts, related_factors
from tests.forecasting.panels import DRIVERS, run, steady

# Erratic taxes take the most of a gap that nothing explains.
SIZES = {"sales": 1, "cars": 0.3, "fees": 0.1, "arrears": 0.1}
NOISES = {"sales": 0.04, "cars": 0.03, "fees": 0.05, "arrears": 0.2}
PLACES = 6


def revenue():
    panel = steady([f"P{place}/{tax}" for place in range(PLACES) for tax in SIZES], 1, noise=1)
    return (panel / 100) ** ([*NOISES.values()] * PLACES) * ([*SIZES.values()] * PLACES)


def forecast(panel, **settings):
    return st.forecast(panel, **{"seed": 1, "jobs": 1, "draws": 200} | settings)


@pytest.fixture(scope="module")
def undisturbed():
    return forecast(revenue()).mean.sum()


def changed(name, factor, first, last=None):
    panel = revenue()
    panel.loc[first:last, name] *= factor
    return panel


@pytest.mark.parametrize(
    "event",
    [
        ("P0/cars", 0.6, "2018-10"),
        ("P0/cars", 1.5, "2018-07"),
        ("P0/fees", 2, "2018-10"),
        ("P0/fees", 0, "2018-10"),
        ("P0/fees", 0, None, "2018-09"),
        ("P0/fees", 3, "2018-11"),
    ],
    ids=["falls", "rises", "doubles", "stops", "starts", "amnesty"],
)
def test_an_event_in_one_tax_leaves_the_others_alone(event, undisturbed):
    ratios = forecast(changed(*event)).mean.sum() / undisturbed
    assert ratios["P0/sales"] == pytest.approx(1, abs=0.01)
    assert ratios["P0/arrears"] == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("factor", [0.6, 1.5])
def test_a_shifted_tax_is_forecast_between_its_levels_and_its_interval_holds_both(factor):
    result = forecast(changed("P0/cars", factor, "2018-10"))
    row = result.annual().set_index("series").loc["P0/cars"]
    low, high = sorted([3.6, 3.6 * factor])
    assert row["lower95"] < low < row["mean"] < high < row["upper95"]
    assert any("part of the way back" in note and "P0/cars" in note for note in result.notes)


def test_a_shift_given_as_a_change_of_law_is_followed_in_full():
    law = st.LawChange("2018-10", series="P0/cars")
    result = forecast(changed("P0/cars", 0.6, "2018-10"), changes=[law])
    assert result.mean["P0/cars"].sum() == pytest.approx(3.6 * 0.6, rel=0.05)


def test_receipts_that_moved_between_taxes_stay_where_they_went(undisturbed):
    panel = revenue()
    panel.loc["2018-10":, ["P0/cars", "P0/fees"]] += [-0.1, 0.1]
    found = forecast(panel).mean.sum()
    np.testing.assert_allclose(found[["P0/cars", "P0/fees"]], 2.4, rtol=0.05)
    assert found["P0/total"] == pytest.approx(undisturbed["P0/total"], rel=0.01)


def test_the_horizon_does_not_change_how_a_gap_is_shared():
    panel = changed("P0/cars", 0.6, "2018-10")
    panel.loc["2018-08":, "P0/fees"] = 0
    short, long = (forecast(panel, horizon=horizon).mean for horizon in (2, 30))
    np.testing.assert_allclose(short, long.iloc[:2], rtol=1e-9)


@pytest.mark.parametrize("horizon", [3, 12])
def test_later_values_of_the_drivers_do_not_move_earlier_months(horizon):
    low = DRIVERS.copy()
    low.loc["2019-04":, "gdp"] *= 0.9
    usual, before_a_fall = run(draws=20).mean, run(horizon=horizon, drivers=low, draws=20).mean
    np.testing.assert_allclose(before_a_fall.iloc[:3], usual.iloc[:3], rtol=1e-9)


def one_period(means, undone, sd=0.1):
    sds = np.full((1, len(means)), sd)
    return Parts(np.array([means], dtype=float), sds, sds, np.array(undone, dtype=float))


def test_a_shifted_series_takes_the_conditional_mean_of_its_way_back():
    """By simulation: the way back is standard normal, and the gap has a year's mean error too."""
    rng, means, undone, gap = np.random.default_rng(1), np.array([70, 20, 10]), 0.15, 0.02
    back = undone * rng.standard_normal(200_000)
    errors = rng.normal(0, 0.1, (len(back), 12, 3)).mean(axis=1)
    expected = gap * np.polyfit((errors @ means + 20 * back) / 100, back, 1)[0]
    parts = one_period(means, [0, undone, 0])
    factors = related_factors(parts, Gap(np.array([gap]), 0, np.zeros(1)), 12)[0]
    assert factors[1] / factors[0] - 1 == pytest.approx(expected, rel=0.01)


@settings(max_examples=50, deadline=None, derandomize=True)
@given(
    draw.lists(draw.floats(-0.3, 0.5), min_size=3, max_size=3),
    draw.floats(-0.1, 0.1),
    draw.floats(-0.1, 0.1),
)
def test_the_sum_meets_the_total_less_what_was_passing(undone, gap, passing):
    parts = one_period([70, 20, 10], undone)
    factors = related_factors(parts, Gap(np.array([gap]), 0, np.array([passing])), 12)
    dropped = gap - (np.sum(parts.means * factors) / 100 - 1)
    assert min(passing, 0) - 1e-12 <= dropped <= max(passing, 0) + 1e-12


def test_a_lone_series_is_not_said_to_be_drawn_back_by_its_total():
    notes = forecast(changed("P0/cars", 0.6, "2018-10")[["P0/cars"]]).notes
    assert any(note.startswith("Taken to be at a new level. ") for note in notes)
