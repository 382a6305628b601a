import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import ssmtax as st
from ssmtax.disaggregation.systems import METHODS
from tests.disaggregation.test_model import dense_model, summed


def erratic(seed, years=10, frequency="M", noise=0.15):
    rng = np.random.default_rng(seed)
    index = pd.period_range("2000-01", f"{1999 + years}-12", freq=frequency)
    logs = 0.05 * rng.normal(size=len(index)).cumsum() + 0.2 * rng.normal(size=len(index))
    x = pd.Series(np.exp(logs), index, name="x")
    return (5 * x * np.exp(noise * rng.normal(size=len(index)))).rename("y"), x


def with_amnesty(seed):
    y, x = erratic(seed)
    y["2006-05"] += 5 * y["2006"].sum()
    return y, x


@pytest.mark.parametrize("conversion", ["sum", "average", "last"])
@pytest.mark.parametrize("method", [name for name in METHODS if name != "denton"])
def test_values_are_the_dense_mode_with_backcast_extrapolation_and_a_gap(method, conversion):
    y, x = erratic(1, frequency="Q", noise=0.4)
    weights = {"sum": np.ones(4), "average": np.ones(4) / 4, "last": np.eye(4)[3]}[conversion]
    low = pd.Series(y.to_numpy().reshape(-1, 4) @ weights, summed(y).index).iloc[1:-1]
    low.iloc[3], x = np.nan, x.iloc[3:]
    design, cov = dense_model(method, np.log(x.to_numpy()), 0.6, 0.7)
    whiten = np.linalg.inv(np.linalg.cholesky(cov))
    shocks = whiten - whiten @ design @ np.linalg.pinv(whiten @ design) @ whiten

    def gaps(z):
        return np.log(np.exp(z[1:-4]).reshape(-1, 4) @ weights / low).dropna().to_numpy()

    mode = minimize(
        lambda z: (np.sum((shocks @ z) ** 2), 2 * shocks.T @ shocks @ z),
        np.log(5 * x.to_numpy()),
        jac=True,
        constraints={"type": "eq", "fun": gaps},
        tol=1e-14,
        options={"maxiter": 1000},
    ).x
    roots = {name: value for name, value in [("rho", 0.6), ("phi", 0.7)] if name in METHODS[method]}
    fit = st.TemporalDisaggregation(low, x, method, conversion, log=True, **roots).fit()
    np.testing.assert_allclose(fit.series, np.exp(mode), rtol=1e-4)


@pytest.mark.filterwarnings("ignore::ssmtax.DataWarning")
@pytest.mark.parametrize("seed", range(4))
def test_among_several_modes_a_fit_depends_on_its_parameters_alone(seed, tmp_path):
    y, x = with_amnesty(seed)
    fit = st.TemporalDisaggregation(summed(y), x, log=True).fit()
    st.save(fit, tmp_path / "fit.ssmtax")
    np.testing.assert_allclose(st.load(tmp_path / "fit.ssmtax").series, fit.series, rtol=1e-9)
    fixed = st.TemporalDisaggregation(summed(y), x, log=True, rho=fit.rho).fit()
    np.testing.assert_allclose(fixed.series, fit.series, rtol=1e-9)
    fit.model.loglike([0.95, 1.0])
    assert fit.model.loglike(fit.params) == pytest.approx(fixed.llf)


@pytest.mark.filterwarnings("error::ssmtax.DataWarning")
def test_an_excess_that_piles_up_warns_and_a_dummy_places_it():
    y, x = with_amnesty(0)
    with pytest.warns(st.DataWarning, match="not to be trusted") as caught:
        fit = st.TemporalDisaggregation(summed(y), x, log=True).fit()
    assert str(fit.series.idxmax()) in str(caught[0].message)
    assert (fit.series - y).abs().sum() > y["2006-05"]
    told = x.to_frame().assign(amnesty=1.0 * (x.index == "2006-05"))
    fit = st.TemporalDisaggregation(summed(y), told, log=True).fit()
    assert fit.series["2006-05"] == pytest.approx(y["2006-05"], rel=0.05)


def test_an_excess_that_piles_up_on_the_indicators_own_peak_warns_too():
    y, x = erratic(0)
    peak = np.where(x.index.month == 12, 4, 1)
    low = summed(y * peak) * np.where(summed(y).index.year == 2006, 8, 1)
    with pytest.warns(st.DataWarning, match="2006-12.* not to be trusted"):
        st.TemporalDisaggregation(low, x * peak, "ols", log=True).fit()


@pytest.mark.filterwarnings("error::ssmtax.DataWarning")
def test_hyperinflation_without_an_indicator_does_not_warn():
    y = erratic(0, years=6)[0] * 1.25 ** np.arange(72)
    fit = st.TemporalDisaggregation(summed(y), method="fernandez", log=True).fit()
    assert fit.series["2003-12"] > 2 * y["2003"].mean()


@pytest.mark.filterwarnings("error::ssmtax.DataWarning")
def test_a_peak_that_the_indicator_shows_does_not_warn():
    y, x = erratic(2, noise=0.02)
    peak = np.where(x.index.month == 1, 20, 1)
    fit = st.TemporalDisaggregation(summed(y * peak), x * peak, log=True).fit()
    assert (fit.series - y * peak).abs().sum() < 0.15 * (y * peak).sum()


@pytest.mark.filterwarnings("ignore::ssmtax.DataWarning")
def test_a_total_far_below_its_expectation_has_the_closed_form_mode():
    """With white noise, the mode's residuals in a year are proportional to its values."""
    y, x = erratic(3)
    low = summed(y) * np.where(summed(y).index.year == 2004, 1e-4, 1)
    fit = st.TemporalDisaggregation(low, x, "ols", log=True).fit()
    constant, slope = fit.coefficients["estimate"]
    ratios = ((np.log(fit.series) - constant - slope * np.log(x)) / fit.series)["2004"]
    np.testing.assert_allclose(ratios, ratios.mean(), rtol=1e-6)


def test_a_root_at_which_the_totals_miss_the_initial_value_is_refused():
    y, x = erratic(4)
    low = summed(y) * np.where(summed(y).index.year == 2000, 0.5, 1)
    with pytest.raises(st.InputError, match="cannot be estimated"):
        st.TemporalDisaggregation(low, x, "dynamic", log=True, phi=-0.2).fit()


def test_a_dummy_that_would_have_to_be_negative_is_refused():
    y, x = erratic(0)
    low = summed(y) * np.where(summed(y).index.year == 2006, 0.7, 1)
    told = x.to_frame().assign(strike=1.0 * (x.index == "2006-05"))
    with pytest.raises(st.InputError, match="dummy whose total is too low"):
        st.TemporalDisaggregation(low, told, log=True).fit()


@pytest.mark.filterwarnings("error::ssmtax.DataWarning")
def test_first_months_emptied_by_the_initial_value_warn_and_stay_positive():
    y, x = erratic(5, noise=0.02)
    low = summed(y) * np.where(summed(y).index.year == 2000, 0.8, 1)
    with pytest.warns(st.DataWarning, match="2000-01 to 2000-0. are next to zero.*steady"):
        fit = st.TemporalDisaggregation(low, x, "dynamic", log=True, phi=0.02).fit()
    assert (fit.series > 0).all()
    fit = st.TemporalDisaggregation(low, x, "dynamic", log=True, phi=0.02, initial="steady").fit()
    assert fit.series["2000-01"] > y["2000-01"] / 2


def test_totals_too_far_apart_for_the_filter_are_refused():
    y = erratic(0)[0] * 1.25 ** np.arange(120)
    with pytest.raises(st.InputError, match="deflate"):
        st.TemporalDisaggregation(summed(y), method="fernandez", log=True).fit()
