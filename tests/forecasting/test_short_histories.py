"""With a year or two of data, what the filters start from decides the forecast."""

import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.forecasting.pooled.fading import believed_share
from ssmtax.forecasting.pooled.filters import GROWTH_SD
from ssmtax.forecasting.pooled.start import seasonal_covariance, without_first_one_offs
from tests.forecasting.panels import MONTHS, steady

WAVE = 0.2 * np.cos(2 * np.pi * np.arange(12) / 12)
TAPER = np.log([5, 3.5, 2.5, 1.5, 1.2, 1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.6])
ROUGH = np.random.default_rng(0).normal(0, 0.4, 12)


def simulated(pattern, months, seed, noise=0.03):
    """A history that starts in any season, and the next year's true means."""
    rng = np.random.default_rng(seed)
    means = 100 * np.exp(np.resize(np.roll(pattern, rng.integers(12)), months + 12))
    values = means[:months] * rng.lognormal(0, noise, months)
    return pd.Series(values, MONTHS[:months], name="tax"), means[months:]


def forecast(history):
    return st.forecast(history, draws=100, seed=1, jobs=1)


def error(history, truth):
    return np.abs(forecast(history).mean["tax"].to_numpy() - truth).sum() / truth.sum()


@pytest.mark.parametrize("months", [18, 24])
@pytest.mark.parametrize("pattern", [WAVE, TAPER], ids=["wave", "taper"])
def test_a_slow_seasonal_is_not_taken_for_the_level(pattern, months):
    """The bound is twice the error of repeating last year, whose noise is 3%."""
    errors = [error(*simulated(pattern, months, seed)) for seed in range(8)]
    assert np.mean(errors) < 2 * 0.03 * np.sqrt(2 / np.pi)


@pytest.mark.parametrize("year", [2, 4, 6, 12])
def test_the_prior_has_the_variance_of_a_wave(year):
    wave = 100 * np.cos(2 * np.pi * np.arange(year) / year) / np.sqrt(year)
    prior = seasonal_covariance(np.tile(wave, 2)[:, None], year)[:, :, 0]
    along = wave / np.linalg.norm(wave)
    # Its sine and cosine share the power, but at two periods a year there is no sine.
    assert along @ prior @ along == pytest.approx(wave @ wave / min(year / 2, 2), rel=0.01)
    np.testing.assert_allclose(prior, prior.T, atol=1e-9)
    assert np.linalg.eigvalsh(prior).min() > 0


def test_noise_alone_gets_less_seasonal_variance_than_its_own():
    prior = seasonal_covariance(np.random.default_rng(1).normal(size=(36, 200)), 12)
    assert np.median(prior[0, 0]) < 1


@pytest.mark.parametrize("factor", [0.05, 8])
@pytest.mark.parametrize("month", [3, 15])
@pytest.mark.parametrize("pattern", [WAVE, TAPER, ROUGH], ids=["wave", "taper", "rough"])
def test_a_one_off_in_either_of_two_years_is_not_expected_again(pattern, month, factor):
    history, truth = simulated(pattern, 24, seed=2)
    history.iloc[month] *= factor
    assert forecast(history).mean["tax"].iloc[3] == pytest.approx(truth[3], rel=0.15)


@pytest.mark.parametrize(("after", "believed"), [([6, 4, 2.5, 1.5], True), ([1, 1, 1, 1], False)])
def test_a_peak_seen_once_is_believed_if_the_next_months_taper_from_it(after, believed):
    history = simulated(np.zeros(12), 18, seed=6)[0]
    history.iloc[7:12] *= [8, *after]
    result = forecast(history)
    assert (result.mean["tax"].iloc[1] > 0.9 * history.iloc[7]) == believed
    assert any("taken for one-offs" in note for note in result.notes) != believed


def test_a_one_off_of_the_first_year_is_named():
    history = simulated(ROUGH, 24, seed=2)[0]
    history.iloc[3] += history.iloc[:12].sum()
    said = [note for note in forecast(history).notes if note.startswith("One-offs brought")]
    assert len(said) == 1 and "tax (25%)" in said[0]


@pytest.mark.parametrize(("months", "step", "factor"), [(18, 10, 20), (24, 13, 0.015), (24, 8, 5)])
def test_a_step_in_one_tax_is_neither_a_season_nor_a_one_off(months, step, factor):
    panel = steady([f"{place}/tax" for place in "ABCDE"], seed=7, noise=0.1).iloc[:months]
    panel.iloc[step:, 0] *= factor
    panel.iloc[step - 1, 0] *= 6 if factor < 1 else 1
    assert forecast(panel).mean["A/tax"].max() < 2 * panel["A/tax"].max()


def test_a_short_spell_of_growth_is_not_carried_over_a_long_gap():
    z = np.full((60, 1), np.nan)
    z[:8, 0] = np.repeat([0, -1.0], 4) + np.random.default_rng(3).normal(0, 0.03, 8)
    z[7], z[59] = np.nan, 0
    assert without_first_one_offs(z, 4)[3] == z[3]


@pytest.mark.parametrize("months", [13, 16, 24, 40])
def test_fast_growth_a_late_start_and_a_gap_are_no_one_offs(months):
    z = np.log(simulated(TAPER, 48, seed=4)[0].to_numpy()) + 0.08 * np.arange(48)
    z[:-months] = z[-4] = np.nan
    np.testing.assert_array_equal(without_first_one_offs(z[:, None], 12)[:, 0], z)


@pytest.mark.parametrize("months", [20, 24, 48])
def test_growth_is_believed_as_far_as_its_noise_allows(months):
    """That share is the slope of the true growth on the measured one, over simulated series."""
    rng = np.random.default_rng(5)
    true = rng.normal(0, GROWTH_SD, 2000)
    logs = pd.DataFrame(
        np.arange(months)[:, None] / 12 * true + rng.normal(0, 0.25, (months, 2000))
    )
    growth = logs.diff(12)
    shares = [believed_share(growth[k], 12) for k in range(200)]
    assert np.median(shares) == pytest.approx(np.polyfit(growth.mean(), true, 1)[0], abs=0.07)


@pytest.mark.filterwarnings("ignore:The common trend")
def test_an_erratic_series_second_year_is_not_all_carried_on():
    """With this noise, the prior on growth leaves about a quarter."""
    pairs = [simulated(np.zeros(12), 24, seed, noise=0.4)[0] for seed in range(100)]
    years = np.log([[y[:12].mean(), y[12:].mean(), forecast(y).mean["tax"].mean()] for y in pairs])
    measured, carried = np.diff(years, axis=1).T
    assert np.polyfit(measured, carried, 1)[0] < 0.5
