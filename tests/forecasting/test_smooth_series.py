"""Where there is little noise, the latest value is the best guide to the next."""

import numpy as np
import pandas as pd
import pytest

from ssmtax.forecasting.pooled.filters import level_ratios
from tests.forecasting.panels import run

STEP = 0.03


def walks(frequency, periods, count):
    logs = np.random.default_rng(1).normal(0, STEP, (periods, count)).cumsum(axis=0)
    index = pd.period_range("1990", periods=periods, freq=frequency)
    return pd.DataFrame(100 * np.exp(logs), index).add_prefix("tax ")


def next_means(panel):
    return run(panel, 1, drivers=None, draws=50).mean[list(panel)].iloc[0]


def excess_error(means, panel):
    """The squared error, over that of the last value, which is a random walk's best forecast."""
    return np.mean(np.log(means / panel.iloc[-1]) ** 2) / STEP**2


@pytest.mark.parametrize("year", [6, 4, 1])
def test_the_grid_describes_the_same_series_at_any_frequency(year):
    noise = np.random.default_rng(0).standard_normal((50_000, 12 // year)).mean(axis=1)
    np.testing.assert_allclose(level_ratios(year) * noise.var(), level_ratios(12), rtol=0.03)


def test_annual_random_walks_are_forecast_nearly_as_well_as_possible():
    panel = walks("Y", 30, 200)
    assert excess_error(next_means(panel), panel) < 0.1


def test_a_lone_series_is_not_drawn_back_to_its_last_years_mean():
    panel = walks("Q", 60, 30)
    alone = pd.concat([next_means(panel[[name]]) for name in panel])
    assert excess_error(alone, panel) < 1.5 * excess_error(next_means(panel), panel)


def test_a_lone_series_has_one_forecast_whatever_its_name():
    plain = walks("Q", 60, 1)
    placed = plain.set_axis(["SP/icms"], axis=1)
    assert next_means(placed).iloc[0] == pytest.approx(next_means(plain).iloc[0], rel=1e-9)
