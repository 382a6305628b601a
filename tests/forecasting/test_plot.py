import numpy as np
from matplotlib.collections import PathCollection

from tests.forecasting.panels import run, steady


def test_a_value_between_two_gaps_is_drawn():
    panel = steady(["a"], seed=1)
    panel.loc["2017-03", "a"] = panel.loc["2017-05", "a"] = np.nan
    axes = run(panel, drivers=None).plot().axes[0]
    (dots,) = [drawn for drawn in axes.collections if isinstance(drawn, PathCollection)]
    assert dots.get_offsets()[:, 1].tolist() == [panel.loc["2017-04", "a"]]
