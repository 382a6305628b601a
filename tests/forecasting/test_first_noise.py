"""Yearly changes that are few, or mostly equal, must not pass for a series without noise."""

import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.forecasting.pooled.start import noise_sd
from tests.forecasting.panels import MONTHS, steady

NOISE = 0.05
NAMES = [f"P{k}/tax" for k in range(120)]


def forecast(history):
    return st.forecast(history, draws=400, seed=1, jobs=1)


def spreads(result, names):
    """Each series' smallest standard deviation, in logs."""
    columns = [result.hierarchy.leaves.index(name) for name in names]
    return np.log(result.draws[:, :, columns]).std(axis=0).min(axis=0)


@pytest.mark.parametrize(("year", "length"), [(12, 9), (12, 14), (12, 17), (12, 24), (4, 7)])
def test_empty_periods_before_a_series_say_nothing_of_its_noise(year, length):
    z = np.random.default_rng(0).normal(0, NOISE, (length, 50))
    late = np.pad(z, [(5 * year, 0), (0, 0)], constant_values=np.nan)
    np.testing.assert_array_equal(noise_sd(late, year), noise_sd(z, year))


@pytest.mark.parametrize("months", [15, 16])
def test_young_series_in_an_old_panel_are_not_far_too_sure(months):
    panel, young = steady(NAMES, seed=1, noise=NOISE).iloc[:60], NAMES[:80]
    panel.loc[panel.index[:-months], young] = np.nan
    assert np.mean(spreads(forecast(panel), young) < NOISE / 4) < 0.1


def test_a_one_off_that_was_replaced_is_no_sign_of_a_calm_series():
    """Its stand-in has the median yearly change. Such series should be no surer than the rest."""
    names = [f"P{k}/tax" for k in range(600)]
    panel = steady(names, seed=2, noise=NOISE).iloc[:17]
    panel.iloc[1, :300] *= 5
    result = forecast(panel)
    struck, others = (np.median(spreads(result, part)) for part in (names[:300], names[300:]))
    assert struck > 0.9 * others


@pytest.mark.parametrize("months", [18, 30, 96])
def test_a_schedule_that_is_revised_yearly_has_one_forecast_in_any_unit(months):
    rng = np.random.default_rng(3)
    logs = np.tile(rng.normal(0, 0.3, 12), 8) + rng.normal(0.05, 0.05, 8).cumsum().repeat(12)
    history = pd.Series(np.exp(logs[:months]), MONTHS[:months], name="transfer")
    first, *others = (forecast(unit * history).draws / unit for unit in (1, 7.3, 100, 1e3, 1e6))
    for draws in others:
        np.testing.assert_allclose(draws.std(axis=0), first.std(axis=0), rtol=0.05)
