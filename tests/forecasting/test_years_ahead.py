import re

import numpy as np
import pandas as pd
import pytest

from ssmtax.forecasting.calendar import day_terms
from ssmtax.forecasting.pooled.filters import GROWTH_SD
from ssmtax.forecasting.pooled.trend import CommonTrend, common_trend
from tests.forecasting.panels import MONTHS, run, steady

YEARS = np.arange(len(MONTHS))[:, None] / 12


def yearly_growth(result, name):
    return np.diff(np.log(result.mean[name].to_numpy().reshape(-1, 12).sum(axis=1)))


def fitful(seed):
    """Growth of 10% a year, give or take 6 points that change every year."""
    rates = np.random.default_rng(seed).normal(0.1, 0.06, len(MONTHS) // 12).repeat(12)
    return steady(["y"], seed, noise=0.01) * np.exp(rates.cumsum() / 12)[:, None]


def test_after_a_year_growth_fades_by_the_regression_of_one_years_on_anothers():
    rng = np.random.default_rng(1)
    first, second = rng.normal(0, GROWTH_SD, 100_000) + rng.normal(0, 0.07, (2, 100_000))
    slope = np.polyfit(first, second, 1)[0]
    trend = CommonTrend(np.zeros((1, 10)), np.full(4, 0.03), 0, 1, 0, {}, 1, np.inf, 0.07**2, 0, 2)
    steps = np.diff(trend.ahead(4, 6), prepend=trend.level[-1])
    np.testing.assert_allclose(steps, 0.03 * slope ** np.array([0, 0, 1, 1, 2, 2]), rtol=0.02)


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


def test_fitful_growth_fades_as_the_note_says_and_the_first_year_is_as_it_was():
    short, long = (run(fitful(2), horizon, drivers=None) for horizon in (12, 60))
    pd.testing.assert_frame_equal(long.mean.iloc[:12], short.mean, rtol=1e-9)
    growth = yearly_growth(long, "y")
    # Yearly totals keep about half of the rates' variance, and the last year is three further on.
    kept = GROWTH_SD**2 / (GROWTH_SD**2 + 0.06**2 / 2)
    assert growth[-1] / growth[0] == pytest.approx(kept**3, abs=0.15)
    said = re.search(r"fades to \+([\d.]+)% by the end", " ".join(long.notes))
    assert float(said[1]) == pytest.approx(100 * growth[-1], abs=1)
    assert "fades" not in " ".join(short.notes)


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
