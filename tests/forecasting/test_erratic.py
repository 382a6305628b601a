"""A filter in logs predicts a median, but a budget adds up means."""

import numpy as np
import pytest

from tests.forecasting.panels import run, steady


@pytest.mark.parametrize("name", ["town {}", "town {}/itbi", "CE/tax {}"])
def test_the_sum_of_erratic_series_has_its_lognormal_mean(name):
    names = [name.format(i) for i in range(60)]
    results = [run(steady(names, seed, noise=1), drivers=None, draws=50) for seed in range(6)]
    # One panel's forecast errs by about 6%, so this is three standard errors. The median is 100.
    assert np.mean([result.mean[names] for result in results]) == pytest.approx(
        100 * np.exp(1 / 2), rel=0.075
    )
    assert not any(note.startswith("Erratic") for note in results[0].notes)


def test_a_shift_in_one_plainly_named_series_leaves_the_others_alone():
    panel = steady(["a", "b", "c"], seed=1, noise=[0.03, 0.03, 0.2]) * [3, 1, 0.03]
    panel.loc["2018-10":, "b"] *= 0.6
    mean = run(panel, drivers=None).mean.mean()
    np.testing.assert_allclose(mean[["a", "b"]], [300, 60], rtol=0.025)
    alone = run(panel["c"], drivers=None).mean.mean().item()
    assert mean["c"] == pytest.approx(alone, rel=0.04)


def test_erratic_series_with_a_short_history_are_named():
    panel = steady(["calm", "wild"], seed=1, noise=[0.03, 0.8]).loc["2016-01":]
    (note,) = [note for note in run(panel, drivers=None).notes if note.startswith("Erratic")]
    assert note.endswith("(1): wild.")
