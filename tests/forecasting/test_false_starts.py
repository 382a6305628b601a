"""Stray entries and partial months from before a tax really began, and taxes that resume."""

import numpy as np
import pytest

from ssmtax.forecasting.pooled.false_starts import false_starts
from tests.forecasting.panels import MONTHS, run, steady


def born(months, names, before=0.0):
    """The last series brings 100 a month, but only in its last `months`."""
    panel = steady(names, seed=1)
    panel.iloc[:-months, -1] = before
    return panel


def forecast(panel):
    return run(panel, drivers=None, draws=50)


@pytest.mark.parametrize("names", [["new"], ["a", "b", "new"], ["A/x", "A/y", "B/x", "B/new"]])
@pytest.mark.parametrize(("months", "before"), [(6, 0), (10, np.nan), (16, 0)])
@pytest.mark.parametrize("stray", [0.1, 1000])
def test_a_stray_entry_years_before_sets_no_level(names, months, before, stray):
    panel = born(months, names, before)
    panel.loc["2012-03", names[-1]] = stray
    np.testing.assert_allclose(forecast(panel).mean[names[-1]], 100, rtol=0.1)


def test_a_stray_entry_does_not_spoil_its_places_total():
    panel = steady(["A/x", "A/y", "B/x", "B/y"], seed=1)
    panel.loc[:"2016", ["B/x", "B/y"]] = 0
    clean = forecast(panel).mean["B/total"]
    panel.loc["2012-03", "B/x"] = 0.1
    np.testing.assert_allclose(forecast(panel).mean["B/total"], clean, rtol=0.01)


@pytest.mark.parametrize("names", [["new"], ["a", "b", "new"]])
@pytest.mark.parametrize("first", [[10], [1, 30]])
@pytest.mark.parametrize("months", [4, 10, 14])
def test_a_new_taxs_partial_first_months_are_no_season(names, first, months):
    panel = born(months, names)
    panel.iloc[-months - len(first) : -months, -1] = first
    np.testing.assert_allclose(forecast(panel).mean["new"], 100, rtol=0.1)


def test_the_notes_name_the_true_start_and_the_guessed_seasonal():
    panel = born(6, ["a", "new"])
    panel.loc["2018-06", "new"] = 10
    notes = forecast(panel).notes
    assert [n for n in notes if "stray" in n][0].endswith("(1): new (before 2018-07).")
    assert "Under two years of data, so the seasonal is a guess (1): new." in notes


@pytest.mark.parametrize(
    "values",
    [
        pytest.param([np.nan, 10, 100, 100, 100], id="a record that starts in a quiet month"),
        pytest.param([10, 100, 100, 100], id="a panel that does"),
        pytest.param([0, 10, 100, 100, 15, 100], id="a quiet month like a later one"),
        pytest.param([0, 900, 100, 100, 100], id="a peak"),
        pytest.param([0, 10, 100], id="as many before as after"),
        pytest.param(([100] + [0] * 11) * 5, id="one payment a year"),
        pytest.param([100] * 12 + [np.nan] * 24 + [100] * 13, id="a whole year before a gap"),
        pytest.param([100] * 3 + [0] * 24 + [100] * 3, id="a return no longer than the start"),
        pytest.param([0, -5, np.nan], id="nothing paid"),
    ],
)
def test_other_first_values_count(values):
    assert not false_starts(np.array(values, dtype=float)[:, None], 12).any()


def resumed(months, pause, filler=0.0):
    panel = steady(["a", "back"], seed=1)
    panel.iloc[-months - pause : -months, -1] = filler
    return panel


def notes_on_resuming(out):
    return [note for note in out.notes if note.startswith("Resumed")]


@pytest.mark.parametrize("filler", [0, np.nan])
@pytest.mark.parametrize(("months", "since"), [(1, "2018-12"), (5, "2018-08"), (24, "2017-01")])
def test_the_notes_name_a_series_that_resumed_lately(months, since, filler):
    panel = resumed(months, 13, filler)
    panel.loc["2009":"2011", "back"] = filler
    (note,) = notes_on_resuming(forecast(panel))
    assert note.endswith(f"(1): back ({since}).")


@pytest.mark.parametrize(
    ("months", "pause"),
    [
        pytest.param(25, 13, id="over two years ago"),
        pytest.param(5, 12, id="after one year"),
        pytest.param(5, len(MONTHS) - 5, id="a late start"),
        pytest.param(5, len(MONTHS) - 6, id="a false start"),
    ],
)
def test_other_returns_are_not_named(months, pause):
    assert not notes_on_resuming(forecast(resumed(months, pause)))


def test_emptying_the_former_values_removes_their_effect_and_the_note():
    panel = resumed(5, 48)
    panel.loc[:"2014-07", "back"] *= np.where(MONTHS[:79].month < 4, 5, 1)
    kept = forecast(panel)
    assert notes_on_resuming(kept)
    assert kept.mean["back"].max() > 300
    panel.loc[:"2018-07", "back"] = np.nan
    emptied = forecast(panel)
    assert not notes_on_resuming(emptied)
    np.testing.assert_allclose(emptied.mean["back"], 100, rtol=0.1)
