import numpy as np
import pytest

import ssmtax as st
from tests.forecasting.panels import MONTHS, steady


@pytest.mark.filterwarnings("error:The method failed")
@pytest.mark.parametrize("method", ["airline", "structural", "regression"])
def test_a_series_that_starts_after_another_has_ended_does_not_sink_the_run(method):
    panel = steady(["early", "late", "whole"], seed=1)
    panel.loc["2017-03":, "early"] = panel.loc[:"2017-04", "late"] = np.nan
    result = st.forecast(
        panel, method=method, sums={"total": list(panel)}, draws=100, seed=1, jobs=1
    )
    assert result.mean.loc["2017-03":"2017-04", "late"].eq(0).all()
    np.testing.assert_allclose(result.mean.loc["2019-01":].mean(), [300, 100, 100, 100], rtol=0.1)


@pytest.mark.parametrize("method", ["airline", "structural", "regression"])
def test_series_that_have_moved_together_are_drawn_so(method):
    rng = np.random.default_rng(2)
    shared, apart = rng.normal(0, 0.03, (2, len(MONTHS), 1)).cumsum(axis=1)
    panel = steady(["a", "with", "against", "apart"], seed=3, noise=0.003)
    panel *= np.exp(np.hstack([shared, shared, -shared, apart]))
    panel.loc[:"2009-05", "with"] = panel.loc["2018-11":, "with"] = np.nan
    draws = st.forecast(panel, 24, method=method, draws=400, seed=1, jobs=1).draws
    correlations = np.corrcoef(np.log(draws[:, -24:].sum(axis=1)).T)[0]
    assert correlations[1] > 0.6 and correlations[2] < -0.7 and abs(correlations[3]) < 0.35


def test_a_fallback_says_which_intervals_have_no_width():
    panel = steady(["whole", "a year", "some months"], seed=1)
    panel.loc[:"2017-12", "a year"] = panel.loc[:"2018-07", "some months"] = np.nan
    with pytest.warns(st.SsmtaxWarning, match="The method failed.*a year.*some months"):
        result = st.forecast(panel, method="regression", draws=40, seed=1, jobs=1)
    flat = panel.columns[np.ptp(result.draws[:, -1], axis=0) == 0]
    assert list(flat) == ["a year"]
    assert any(note.endswith("no width (1): a year.") for note in result.notes)


@pytest.mark.parametrize("method", ["airline", "structural", "regression"])
def test_a_note_names_the_series_that_a_zero_keeps_out_of_logs(method):
    panel = steady(["whole", "zero", "empty", "refund"], seed=1)
    panel.loc["2016-05", ["zero", "empty", "refund"]] = [0, np.nan, -5]
    notes = st.forecast(panel, method=method, draws=40, seed=1, jobs=1).notes
    assert any("in levels" in note and note.endswith("(2): zero, refund.") for note in notes)


@pytest.mark.parametrize(("load", "in_levels"), [(0, True), (np.nan, False)])
def test_a_missed_load_left_empty_keeps_the_draws_positive_and_needs_no_note(load, in_levels):
    panel = steady(["tax"], seed=1, noise=0.8)
    panel.loc["2016-05", "tax"] = load
    result = st.forecast(panel, method="airline", draws=200, seed=1, jobs=1)
    assert (result.draws.min() < 0) == in_levels
    assert ("in levels" in " ".join(result.notes)) == in_levels
