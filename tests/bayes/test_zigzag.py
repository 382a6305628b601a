"""A changing seasonal must not pass in silence for a changing elasticity."""

import warnings

import numpy as np
import pandas as pd
import pytest

import ssmtax as st

QUARTERS = pd.period_range("2000Q1", periods=64, freq="Q")
GDP = pd.Series(np.linspace(4, 5, 64), QUARTERS, name="gdp")
NOISE = np.random.default_rng(0).normal(0, 0.01, 64)
# The gap between odd and even quarters closes, and opens the other way.
SEASONAL = np.linspace(-0.04, 0.04, 64) * (-1) ** np.arange(64)


def sample(revenue, dynamics):
    model = st.bayes.TimeVaryingRegression((revenue + NOISE).rename("tax"), GDP, dynamics)
    return model.sample(draws=300, chains=2, seed=0, jobs=1)


def test_an_ar_slope_that_follows_the_seasonal_warns():
    with pytest.warns(st.SsmtaxWarning, match="coefficient of gdp zigzags"):
        post = sample(GDP + SEASONAL, {"gdp": "ar"})
    assert post.variation["gdp"] > 0.9  # though the true elasticity is constant


@pytest.mark.parametrize(
    ("revenue", "dynamics"), [(GDP + SEASONAL, "random-walk"), (GDP, "ar")], ids=["walk", "steady"]
)
def test_other_slopes_neither_warn_nor_clearly_vary(revenue, dynamics):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", message=".*zigzags")
        assert sample(revenue, {"gdp": dynamics}).variation["gdp"] < 0.9


def test_a_fixed_intercept_fixes_the_fit_at_the_mean_of_the_regressor():
    paths = sample(GDP * np.linspace(0.9, 1.1, 64), {"gdp": "random-walk"}).paths
    assert np.ptp(paths @ [1, GDP.mean()], axis=2).max() < 1e-6 < np.ptp(paths[0, 0, :, 0])
