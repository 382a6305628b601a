"""The univariate model: traps, stumbles, `MLEModel`'s contract, and bad input."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as draw
from scipy.optimize import approx_fprime
from statsmodels.datasets import nile
from statsmodels.tsa.statespace.mlemodel import MLEModel
from statsmodels.tsa.statespace.structural import UnobservedComponents

import ssmtax as st
from ssmtax.structural.likelihood import DenseLikelihood, SmootherLikelihood
from tests.oracles import state_prior

LEVEL = st.Trend(slope=None)
NILE = pd.Series(nile.load_pandas().data["volume"].to_numpy(), range(1871, 1971), name="nile")
RNG = np.random.default_rng(8)
INDEX = pd.period_range("2002-01", periods=120, freq="M")
X = pd.DataFrame(RNG.normal(size=(120, 2)), INDEX, ["a", "b"])
WAVE = np.sin(2 * np.pi * np.arange(120) / 24)
Y = (X @ [2, -1] + WAVE + 0.1 * RNG.normal(size=120).cumsum() + 0.3 * RNG.normal(size=120)).rename(
    "y"
)
PARTS = [
    LEVEL,
    st.Seasonal(harmonics=2),
    st.Cycle(),
    st.LevelShift("2006-05"),
    st.Outlier("2003-02"),
]


@pytest.fixture(scope="module")
def fit():
    return st.StructuralModel(Y.iloc[:108], PARTS, X.iloc[:108]).fit()


def test_nile_has_durbin_and_koopmans_figures():
    fit = st.StructuralModel(NILE, [LEVEL]).fit()
    assert isinstance(fit.model, MLEModel)
    assert fit.llf == pytest.approx(-633.46456, abs=1e-5)
    assert fit.params.tolist() == pytest.approx([15098.5, 1469.18], rel=1e-5)
    assert str(fit.auxiliary_residuals["level"].idxmin()) == "1899"


def test_it_agrees_with_statsmodels_where_the_models_coincide():
    y = Y.mask(INDEX == "2005-03")
    ours = st.StructuralModel(y, [st.Trend(), st.Seasonal(form="dummy")]).smooth(
        [0.5, 0.1, 0.01, 0.02]
    )
    theirs = UnobservedComponents(y, "lltrend", seasonal=12, use_exact_diffuse=True).smooth(
        [0.5, 0.1, 0.01, 0.02]
    )
    assert ours.llf == pytest.approx(theirs.llf)
    np.testing.assert_allclose(ours.llf_obs[13:], theirs.llf_obs[13:], atol=1e-9)
    np.testing.assert_allclose(
        ours.filtered_state[1:, 13:], theirs.filtered_state[:, 13:], atol=1e-9
    )
    for options in ({}, {"dynamic": 10}, {"information_set": "smoothed", "signal_only": True}):
        pair = [
            f.get_prediction("2004-01", "2012-08", **options).summary_frame()
            for f in (ours, theirs)
        ]
        stop = -8 if "signal_only" in options else None
        np.testing.assert_allclose(pair[0].iloc[:stop], pair[1].iloc[:stop], atol=1e-7)


def test_states_and_loglike_match_dense_gls_with_a_nearly_collinear_regressor():
    y, rng = Y.iloc[:40].to_numpy(), np.random.default_rng(2)
    x = np.arange(40.0) + np.where(np.arange(40) < 12, 1e-5, 1) * rng.normal(size=40)
    fit = st.StructuralModel(y, [st.Trend()], x).smooth([0.5, 0.1, 0.01])
    states = state_prior(
        np.array([[1.0, 1], [0, 1]]), [np.diag([0.1, 0.01])] * 40, np.zeros((2, 2))
    )
    level, design = states[::2, ::2], np.column_stack([np.ones(40), np.arange(40), x])
    precision = np.linalg.inv(level + 0.5 * np.eye(40))
    cov = np.linalg.inv(design.T @ precision @ design)
    errors = y - design @ cov @ design.T @ precision @ y
    logs = np.linalg.slogdet(precision)[1] + np.linalg.slogdet(cov)[1]
    assert fit.llf == pytest.approx(
        (logs - 40 * np.log(2 * np.pi) - errors @ precision @ errors) / 2, abs=1e-9
    )
    carry = design * [1, 1, 0] - level @ precision @ design
    variance = np.diag(level - level @ precision @ level + carry @ cov @ carry.T)
    np.testing.assert_allclose(fit.components_se["level"] ** 2, variance, rtol=1e-8)
    np.testing.assert_allclose(fit.smoothed_state_cov[-1, -1], cov[2, 2], rtol=1e-8)


@pytest.mark.parametrize("concentrate", [False, True])
def test_both_likelihoods_and_their_gradients_agree(concentrate):
    frame = pd.DataFrame(
        {"y": Y, "z": (X["b"] + WAVE).rolling(2).sum().where(INDEX.month % 2 == 0)}
    ).iloc[:48]
    frame.iloc[7, 0] = np.nan
    parts = [st.Trend(), st.Seasonal(harmonics=6), st.Cycle(), st.Outlier("2003-02", series="y")]
    model = st.SUTSE(frame, parts, X[["a"]], time_varying=["a"], sums={"z": 2})
    parameters = model.parameters
    x = np.random.default_rng(1).uniform(0.3, 1, len(model.param_names))
    for kind in (DenseLikelihood, SmootherLikelihood):
        likelihood = kind(model.layout, model.scaled)
        found = likelihood(parameters.values(x), concentrate)
        numerical = approx_fprime(
            x, lambda z, f=likelihood: f(parameters.values(z), concentrate).loglike, 1e-6
        )
        np.testing.assert_allclose(
            parameters.gradient(x, parameters.values(x), found.gradient), numerical, atol=1e-3
        )
        scaled = x * np.where(np.arange(len(x)) < parameters.roots.stop, found.scale**0.5, 1)
        assert found.loglike == pytest.approx(
            model.run_filter(parameters.to_params(scaled)).loglike
        )


@settings(max_examples=5)
@given(draw.sampled_from([1e-6, 1e9]), draw.sampled_from([1e-6, 1, 1e9]))
def test_units_change_nothing_but_the_units(fit, of_y, of_x):
    other = st.StructuralModel(Y.iloc[:108] * of_y, PARTS, X[["b", "a"]] * [1, of_x]).fit()
    np.testing.assert_allclose(other.components / of_y, fit.components, atol=1e-5)
    np.testing.assert_allclose(other.cycles["period"], fit.cycles["period"], rtol=1e-6)
    assert other.coefficients.loc["a", "estimate"] * of_x / of_y == pytest.approx(
        fit.coefficients.loc["a", "estimate"]
    )
    assert other.llf == pytest.approx(
        fit.llf - (108 - fit.nobs_diffuse) * np.log(of_y) - np.log(of_x)
    )


def test_the_cycle_is_found_and_the_components_add_up(fit):
    assert fit.cycles["period_years"].iloc[0] == pytest.approx(2, abs=0.1)
    assert fit.coefficients["estimate"][["a", "b"]].tolist() == pytest.approx([2, -1], abs=0.1)
    np.testing.assert_allclose(fit.components.sum(axis=1), Y.iloc[:108])


def test_a_cycle_on_a_plain_list_has_its_period_in_observations():
    values = list(WAVE + 0.2 * np.random.default_rng(1).normal(size=120))
    fit = st.StructuralModel(values, [st.Trend("fixed", None), st.Cycle()]).fit()
    assert fit.cycles["period"].iloc[0] == pytest.approx(24, abs=0.3)
    assert fit.forecast(2).index.tolist() == [120, 121]
    for period, low, high in [(10, 10, 10), ((30, 60), 30, 60)]:
        found = st.StructuralModel(values, [LEVEL, st.Cycle(period)]).fit().cycles["period"].iloc[0]
        assert low - 1e-9 <= found <= high + 1e-9


def test_a_cycle_starts_from_its_stationary_distribution():
    fit = st.StructuralModel(Y, [st.Cycle(8)]).smooth(
        {"sigma2.irregular": 1, "sigma2.cycle1": 2, "damping.cycle1": 0.9}
    )
    assert fit.nobs_diffuse == 0
    assert fit.forecasts_error_cov[0, 0, 0] == pytest.approx(3)


def test_only_the_diffuse_observations_lose_their_residuals():
    fit = st.StructuralModel(Y, [LEVEL, st.Seasonal(), st.LevelShift("2008-09")]).smooth(
        [1, 0.1, 0.01]
    )
    assert fit.resid.isna().to_numpy().nonzero()[0].tolist() == [*range(12), 80]
    assert fit.test_normality()[0, 0] == pytest.approx(
        fit.diagnostics().loc["normality (Bowman-Shenton)", "value"]
    )
    assert np.isfinite(fit.test_serial_correlation("ljungbox")).all()
    assert np.isfinite(fit.test_heteroskedasticity("breakvar")).all()


def test_a_zero_variance_is_reached_and_has_no_standard_error():
    fit = st.StructuralModel(NILE, [LEVEL, st.LevelShift(1899)]).fit()
    assert fit.params["sigma2.level"] == 0
    assert fit.bse.isna().tolist() == [False, True]
    assert fit.bse.iloc[0] == pytest.approx(fit.params.iloc[0] * np.sqrt(2 / 98), rel=1e-3)
    assert "in effect fixed" in str(fit.summary())


def test_detection_finds_the_aswan_dam():
    found = st.StructuralModel(NILE, [LEVEL]).fit().detect_interventions()
    assert found.interventions[0] == st.LevelShift("1899")
    assert found.table["estimate"].iloc[0] == pytest.approx(-245, abs=10)


@pytest.mark.parametrize("seed", range(6))
def test_a_shift_beside_an_outlier_takes_the_earlier_of_two_equal_dates_in_any_units(seed):
    y = pd.Series(np.random.default_rng(seed).normal(size=120), INDEX)
    y += 8 * (INDEX >= "2006-05") + 40 * (INDEX == "2006-05")
    for unit in (1, 7, 1e6):
        found = st.StructuralModel(y * unit, [LEVEL]).fit().detect_interventions(threshold=4)
        assert found.interventions == [st.Outlier("2006-05"), st.LevelShift("2006-05")]


def test_detection_says_if_it_stops_at_its_limit():
    y = pd.Series(np.random.default_rng(0).normal(size=120), INDEX)
    y.iloc[[20, 50, 90]] += [30, 20, 10]
    fit = st.StructuralModel(y, [LEVEL]).fit()
    with pytest.warns(st.SsmtaxWarning, match="stopped at 2 interventions"):
        found = fit.detect_interventions(most=2)
    assert found.interventions == [st.Outlier(str(date)) for date in INDEX[[20, 50]]]
    with warnings.catch_warnings(action="error"):
        assert len(fit.detect_interventions(threshold=4, most=3).interventions) == 3


def test_a_smooth_trend_without_noise_has_the_fit_of_its_second_differences():
    y = pd.Series(np.random.default_rng(4).normal(size=120).cumsum().cumsum(), INDEX)
    fit = st.StructuralModel(y, [st.Trend(level="fixed")], irregular=False).fit()
    expected = 1 - (y.diff().diff() ** 2).sum() / ((y.diff() - y.diff().mean()) ** 2).sum()
    assert fit.diagnostics().loc["Rd²", "value"] == pytest.approx(expected, abs=1e-6)


def test_a_time_varying_coefficient_follows_its_path():
    path = np.linspace(0, 3, 120)
    y = path * X["a"] + 0.1 * np.random.default_rng(3).normal(size=120)
    fit = st.StructuralModel(y, [st.Trend("fixed", None)], X["a"], time_varying=["a"]).fit()
    assert np.abs(fit.states.smoothed["beta.a"] - path).mean() < 0.06


def test_append_extend_apply_and_pickle_equal_the_whole_sample(fit):
    whole = st.StructuralModel(Y, PARTS, X).smooth(fit.params)
    new = Y.iloc[108:], X.iloc[108:, ::-1]
    for other in (
        fit.append(*new),
        fit.extend(*new),
        fit.apply(Y, X),
        pickle.loads(pickle.dumps(whole)),
    ):
        assert other.llf == pytest.approx(whole.llf)
        pd.testing.assert_frame_equal(other.components, whole.components)
    loaded = pickle.loads(pickle.dumps(fit))
    pd.testing.assert_series_equal(loaded.forecast(12, exog=X), fit.forecast(12, exog=new[1]))


def test_fixed_parameters_stay_fixed_through_a_refit():
    model = st.StructuralModel(NILE.iloc[:90], [LEVEL])
    with model.fix_params({"sigma2.level": 500.0}):
        fit = model.fit()
    refit = fit.append(NILE.iloc[90:], refit=True)
    assert fit.params["sigma2.level"] == refit.params["sigma2.level"] == 500
    assert abs(refit.model.score(refit.params.to_numpy())[0] * refit.params.iloc[0]) < 1e-4


def test_simulations_have_the_forecasts_moments(fit):
    paths = fit.simulate(12, anchor="end", repetitions=4000, exog=X, rng=1)
    ahead = fit.get_forecast(12, exog=X)
    np.testing.assert_allclose(paths.mean(axis=1), ahead.predicted_mean, atol=0.04)
    np.testing.assert_allclose(paths.var(axis=1), ahead.var_pred_mean, rtol=0.1)


@pytest.mark.parametrize(
    ("exog", "message"),
    [(None, "'a'.*2011-01"), (X[["a"]], "'b'.*2011-01"), (X.iloc[:110], "'a'.*2011-03")],
)
def test_a_forecast_names_the_regressor_and_date_that_it_lacks(fit, exog, message):
    with pytest.raises(st.InputError, match=message):
        fit.get_forecast(6, exog=exog)


def test_diagnostics_take_a_single_lag(fit):
    table = fit.diagnostics(lags=12)
    assert [name for name in table.index if name.startswith("Q")] == ["Q(12)"]
    pd.testing.assert_frame_equal(table, fit.diagnostics().loc[table.index])


def test_report_comparison_and_plots(fit):
    nile_fit = st.StructuralModel(NILE, [LEVEL]).fit()
    both = st.compare({"a_b%": fit, "<b>": nile_fit})
    for row in (
        "January",
        "cycle 1: damping",
        "outlier.2003-02",
        "seasonal test",
        "Rs²",
        "AIC",
        "Q(36)",
        "irregular 1913",
    ):
        assert row in both.as_text()
    assert r"a\_b\%" in both.as_latex()
    assert "<b>" not in both.as_html()
    assert fit.seasonal_effects["estimate"].sum() == pytest.approx(0, abs=1e-12)
    assert fit.seasonal_effects.loc[12, "estimate"] == pytest.approx(
        fit.components["seasonal"].iloc[-1]
    )
    figures = fit.plot_components(), fit.plot_diagnostics(), nile_fit.plot_forecast(5)
    assert [len(figure.axes) for figure in figures] == [5, 5, 1]


@pytest.mark.parametrize(
    ("y", "parts", "exog", "message"),
    [
        (Y.iloc[:15], None, None, "Too few observations"),
        (Y, [LEVEL], X.assign(c=X["a"] - X["b"]), "c is collinear with a, b"),
        (Y, [LEVEL], X.assign(one=1), "one is collinear with trend"),
        (Y, [LEVEL, st.Outlier("2030-01")], None, "outlier.2030-01 does not fall inside"),
        (Y.mask(INDEX.month == 1), None, None, "season is never observed"),
        (Y.where(INDEX.month % 3 == 0), [LEVEL, st.Seasonal(harmonics=2)], None, "never observed"),
        # The second harmonic's sine is zero in these months, but for rounding.
        (Y.where(INDEX.month % 3 == 1), [LEVEL, st.Seasonal(harmonics=2)], None, "never observed"),
        (Y * 0 + np.arange(120), None, None, "exact function"),
        (list(Y), [st.Seasonal()], None, "needs a period"),
    ],
)
def test_bad_input_is_named(y, parts, exog, message):
    with pytest.raises(st.InputError, match=message):
        st.StructuralModel(y, parts, exog)


@pytest.mark.parametrize("parts", [[], [st.Trend("fixed", "fixed")]])
def test_a_model_with_nothing_random_is_refused(parts):
    with pytest.raises(st.InputError, match="nothing is random"):
        st.StructuralModel(Y, parts, irregular=False)
