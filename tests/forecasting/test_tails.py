"""The shape of the errors, which a panel's series share."""

import numpy as np
import pytest
from scipy import stats

from ssmtax.forecasting.pooled.distribution import error_quantiles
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
    stretch, quantiles = error_quantiles(scores, 1000)
    chances = np.array([0.025, 0.1, 0.9, 0.975])
    found = stretch.mean() * np.quantile(quantiles, chances)
    assert found == pytest.approx(stats.t.ppf(chances, freedom), rel=0.04)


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
