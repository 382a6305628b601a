"""The shape of the errors, which a series learns from its panel."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

from ssmtax.forecasting.pooled.calibration import error_quantiles, stretches
from tests.forecasting.panels import run, steady


@pytest.mark.parametrize("factor", [30, 1 / 30])
def test_a_small_taxs_past_jump_leaves_the_main_taxs_distribution(factor):
    panel = steady(["main", "small"], 1) * [100, 1]
    panel.loc["2015-03":, "small"] *= factor
    main = run(panel, drivers=None).table.query("series == 'main'")
    # The truth is lognormal about 10,000, with 3% of noise: 95% of it within 6%.
    assert main["median"].to_numpy() == pytest.approx(10_000, rel=0.05)
    assert main["upper95"].between(10_300, 12_500).all()
    assert main["lower95"].between(8_000, 9_700).all()


@pytest.mark.parametrize("freedom", [2, 30])
def test_heavy_tails_that_a_large_panel_shows_are_kept(freedom):
    scores = np.random.default_rng(2).standard_t(freedom, (84, 12, 200))
    stretch, chances = stretches(scores), np.array([0.025, 0.1, 0.9, 0.975])
    _, quantiles = error_quantiles(scores / stretch, np.geomspace(0.05, 0.5, 200), 1, 1000)
    found = stretch.mean() * np.quantile(quantiles, chances, axis=0)
    for of_series in found.T:
        assert of_series == pytest.approx(stats.t.ppf(chances, freedom), rel=0.04)


@pytest.mark.parametrize(("places", "share"), [(1, 0.5), (9, 0.9)])
def test_calm_series_take_a_share_of_what_erratic_ones_add_to_the_tails(places, share):
    rng, shape = np.random.default_rng(4), (84, 12, 100)
    scores = np.dstack([rng.standard_normal(shape), rng.standard_t(2, shape)])
    _, quantiles = error_quantiles(scores, np.repeat([0.05, 0.5], 100), places, 1000)
    mixed = brentq(lambda x: (stats.norm.cdf(x) + stats.t.cdf(x, 2)) / 2 - 0.975, 0, 10)
    expected = np.repeat([(1 - share) * stats.norm.ppf(0.975) + share * mixed, mixed], 100)
    assert np.quantile(quantiles, 0.975, axis=0) == pytest.approx(expected, rel=0.02)


def test_a_series_shape_does_not_jump_with_its_spread():
    rng = np.random.default_rng(5)
    scores = np.dstack([rng.standard_normal((84, 12, 20)), rng.standard_t(2, (84, 12, 20))])
    bounds = [
        error_quantiles(scores, np.r_[own, [0.01] * 19, [0.4] * 20], 1, 40)[1][-1, 0]
        for own in np.geomspace(0.05, 0.8, 41)
    ]
    assert np.abs(np.diff(bounds)).max() < (bounds[-1] - bounds[0]) / 5


@pytest.mark.parametrize("spread", [0, np.nan, np.inf])
def test_a_series_without_a_usable_spread_leaves_every_shape_finite(spread):
    scores = np.random.default_rng(6).standard_normal((84, 12, 3))
    _, quantiles = error_quantiles(scores, np.array([0.05, spread, 0.1]), 1, 100)
    assert quantiles.std(axis=0) == pytest.approx([1] * 3, rel=0.15)


def test_small_taxes_one_offs_widen_the_main_taxs_95_percent_interval_only_in_part():
    panel = steady(["main", *"abcd"], 7, [0.03, *[0.4] * 4]) * [100, 1, 1, 1, 1]
    panel.iloc[:, 1:] *= np.where(np.random.default_rng(8).random((len(panel), 4)) < 0.08, 20, 1)
    main = run(panel, drivers=None).table.query("series == 'main'")
    upper80, upper95 = ((main[end] - main["median"]).mean() for end in ("upper80", "upper95"))
    # The main tax's true ratio is the normal's, 1.5. The panel's is at the Cauchy bound, 4.1.
    normal, cauchy = (law.ppf(0.975) / law.ppf(0.9) for law in (stats.norm, stats.cauchy))
    assert normal < upper95 / upper80 < normal + 0.75 * (cauchy - normal)


def test_a_series_that_owes_much_to_one_offs_is_named_with_their_share():
    """Each year's amnesty, in another month each time, adds four months' revenue."""
    panel = steady(["arrears", "once", "shifted", "partial", "late"], 3)
    for year in range(2012, 2019):
        panel.loc[f"{year}-{year - 2009:02}", "arrears"] += 400
    panel.loc["2016-05", "once"] += 400
    panel.loc["2018-10":, "shifted"] *= 30
    panel.loc[["2015-02", "2016-07", "2017-11"], "partial"] /= 100
    panel.loc[:"2015-12", "late"] = np.nan
    (note,) = (n for n in run(panel, drivers=None).notes if "average recent year" in n)
    assert note.endswith("(1): arrears (25%).")
