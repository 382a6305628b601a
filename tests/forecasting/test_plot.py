import numpy as np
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
