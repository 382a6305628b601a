import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ssmtax.forecasting.calendar import day_terms
from ssmtax.forecasting.pooled.fading import Fading, fading
from ssmtax.forecasting.pooled.filters import GROWTH_SD
from ssmtax.forecasting.pooled.trend import common_trend
from tests.forecasting.panels import MONTHS, run, steady

YEARS = np.arange(len(MONTHS))[:, None] / 12


def yearly_growth(result, name):
    return np.diff(np.log(result.mean[name].to_numpy().reshape(-1, 12).sum(axis=1)))


def growing(rates):
    """With each year's growth, in logs."""
    return steady(["y"], 1, noise=0.01) * np.exp(np.repeat(rates, 12).cumsum() / 12)[:, None]


def test_growth_that_the_history_does_not_support_fades_by_its_regression_on_a_noisy_reading():
    rng = np.random.default_rng(1)
    rates, noise = rng.normal(0, [[GROWTH_SD], [0.07]], (2, 100_000))
    slope = np.polyfit(rates + noise, rates, 1)[0]
    kept = fading(0.05, pd.Series(noise), 0, 1).kept(6, 2)
    np.testing.assert_allclose(kept, slope ** np.array([0, 0, 1, 1, 2, 2]), rtol=0.02)


@pytest.mark.parametrize(
    ("rate", "mean", "last"),
    [(0.2, 0.1, 0.09), (-0.2, -0.1, -0.09), (0.05, 0.1, 0.05), (-0.05, 0.1, 0), (0, 0.1, 0)],
)
def test_growth_ends_two_standard_errors_short_of_its_mean_and_never_speeds_up(rate, mean, last):
    growth = pd.Series(mean + 0.1 * stats.norm.ppf((np.arange(400) + 0.5) / 400))
    assert rate * fading(rate, growth, 0, 1).kept(50, 1)[-1] == pytest.approx(last, abs=1e-4)


def test_a_single_year_supports_no_growth_for_good():
    assert fading(0.5, pd.Series([0.5] * 12), 0.05, 12).lasting == 0


def test_steady_growth_goes_on_both_the_panels_and_a_series_own():
    panel = steady([f"P{i}/tax" for i in range(4)], seed=1, noise=0.02)
    panel *= np.exp(YEARS * [0.08, 0.08, 0.08, 0.2]) * [1, 1, 1, 0.01]
    result = run(panel, 60, drivers=None)
    np.testing.assert_allclose(yearly_growth(result, "P0/tax"), 0.08, atol=0.01)
    np.testing.assert_allclose(yearly_growth(result, "P3/tax"), 0.2, atol=0.015)


@pytest.mark.parametrize(("noise", "jump"), [(0.1, 0), (0.02, 0.4)])
def test_neither_noise_nor_one_jump_makes_growth_fade(noise, jump):
    panels = [
        steady(["y"], seed, noise) * np.exp(0.08 * YEARS + jump * (YEARS > 5)) for seed in range(8)
    ]
    growth = np.mean([yearly_growth(run(p, 48, drivers=None, draws=20), "y") for p in panels], 0)
    assert growth[-1] > 0.85 * growth[0]


def test_a_late_boom_fades_as_the_note_says_and_the_first_year_does_not(monkeypatch):
    boom = growing([0, 0.15, -0.1, 0.1, -0.05, 0, -0.1, 0.15, 0.15, 0.2, 0.2])
    result = run(boom, 60, drivers=None)
    said = re.search(r"by \+([\d.]+)% a year.*fades to \+([\d.]+)%", " ".join(result.notes))
    first, last = np.log1p(np.array(said.groups(), float) / 100)
    assert last < first / 2
    assert "fades" not in " ".join(run(boom, 12, drivers=None).notes)

    monkeypatch.setattr(Fading, "kept", lambda self, count, year: np.ones(count))
    lost = np.log(run(boom, 60, drivers=None).mean["y"] / result.mean["y"]).to_numpy()
    np.testing.assert_allclose(lost[:12], 0, atol=1e-9)
    assert lost[-1] - lost[-13] == pytest.approx(first - last, abs=0.002)


def test_nominal_revenue_that_has_grown_fitfully_for_years_keeps_most_of_its_growth():
    growth = yearly_growth(run(growing(np.resize([0.03, 0.1, 0.17], 11)), 120, drivers=None), "y")
    assert growth[-1] > 0.05


def test_a_trend_that_follows_its_driver_errs_as_the_random_walk_between_them_does():
    rng = np.random.default_rng(4)
    months = pd.period_range("1980-01", periods=480, freq="M")
    gdp = pd.DataFrame({"gdp": np.exp(rng.normal(0.005, 0.03, 480).cumsum())}, months)
    logs = np.log(gdp["gdp"].to_numpy()) + rng.normal(0, 0.01, 480).cumsum()
    growth, paths = pd.Series(logs).diff(12), np.full((1, 12, 1), gdp["gdp"].iloc[-1])
    steps, days = np.array([12, 24, 48]), day_terms(months)

    driven = common_trend(growth, gdp, paths, 12, days).variance(steps)
    np.testing.assert_allclose(driven**0.5, 0.01 * steps**0.5, rtol=0.35)
    assert driven[-1] < 8 * driven[0]
    alone = common_trend(growth, gdp[[]], paths[:, :, :0], 12, days).variance(steps)
    np.testing.assert_allclose(alone / alone[0], [1, 4, 16])
