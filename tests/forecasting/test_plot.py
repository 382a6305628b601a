import numpy as np
import pytest
from matplotlib.collections import PathCollection

from tests.forecasting.panels import run, steady


def test_a_value_between_two_gaps_is_drawn():
    panel = steady(["a"], seed=1)
    panel.loc["2017-03", "a"] = panel.loc["2017-05", "a"] = np.nan
    axes = run(panel, drivers=None).plot().axes[0]
    (dots,) = [drawn for drawn in axes.collections if isinstance(drawn, PathCollection)]
    assert dots.get_offsets()[:, 1].tolist() == [panel.loc["2017-04", "a"]]


def test_the_forecast_of_a_gap_is_not_joined_across_observed_months():
    panel = steady(["gap", "whole"], seed=1).loc[:"2018-06"]
    panel.loc["2018-02", "gap"] = np.nan
    result = run(panel, 3, drivers=None)
    drawn = [np.isfinite(axes.lines[-1].get_ydata()) for axes in result.plot(list(panel)).axes]
    assert [list(result.index[mask].month) for mask in drawn] == [[2, 7, 8, 9], [7, 8, 9]]


@pytest.mark.parametrize(
    ("names", "shown"),
    [
        (["CE/icms"], ["CE/icms"]),
        (["CE/icms", "CE/ipva"], ["CE/total", "CE/icms", "CE/ipva"]),
        (["SP/icms", "CE/icms"], ["total/icms", "SP/icms", "CE/icms"]),
    ],
)
def test_sums_of_the_same_series_are_drawn_once_under_the_narrowest_name(names, shown):
    result = run(steady(names, seed=1), drivers=None)
    titles = [axes.get_title("left") or axes.get_title() for axes in result.plot().axes]
    assert sorted(filter(None, titles)) == sorted(shown)
