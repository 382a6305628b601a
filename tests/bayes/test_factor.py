import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.bayes import DynamicFactor, select_factors

pytestmark = pytest.mark.filterwarnings("ignore::ssmtax.ConvergenceWarning")
SHORT = {"draws": 300, "burn": 200, "thin": 1, "chains": 2, "seed": 1, "jobs": 1}
TINY = SHORT | {"draws": 20, "burn": 20}
LOADINGS = np.array([[1, 0], [0.5, 1], [0.8, -0.6], [-1, 0.7], [0.3, 1.2], [1.1, 0.4]])
UNITS = np.array([1, 10, 100, 1e3, 0.1, 1e6])
NOISE = np.array([0.3, 0.3, 0.5, 0.6, 0.4, 0.7])


def simulate(periods=240):
    rng, factors = np.random.default_rng(3), np.zeros((periods, 2))
    for t in range(1, periods):
        factors[t] = factors[t - 1] * [0.8, 0.4] + rng.normal(size=2)
    index = pd.period_range("2000-01", periods=periods, freq="M")
    signal = 5 + factors @ LOADINGS.T + np.cos(2 * np.pi * index.month.to_numpy() / 12)[:, None]
    y = signal + NOISE * rng.normal(size=signal.shape)
    return (pd.DataFrame(values * UNITS, index, list("abcdef")) for values in (y, signal))


FRAME, SIGNAL = simulate()


@pytest.fixture(scope="module")
def post():
    return DynamicFactor(FRAME, 2, anchors=["a", "b"]).sample(**SHORT)


def test_parameters_are_recovered_in_the_users_units(post):
    truth = {"ar.L1.factor1": 0.8, "ar.L1.factor2": 0.4, "sigma2.factor1": 1, "sigma2.factor2": 100}
    for i, name in enumerate(FRAME):
        truth |= {f"sigma2.{name}": (NOISE[i] * UNITS[i]) ** 2, f"cos1.{name}": UNITS[i]}
        for j in range(min(i, 2)):
            truth[f"loading.{name}.factor{j + 1}"] = LOADINGS[i, j] * UNITS[i] / UNITS[j]
    summary = post.summary()
    assert list(summary) == ["mean", "sd", "lower", "upper", "rhat", "ess_bulk", "ess_tail"]
    rows = summary.loc[list(truth)]
    assert ((rows["mean"] - pd.Series(truth)).abs() < 3.5 * rows["sd"]).all()
    assert (rows["sd"] < 0.5 * pd.Series(truth).abs()).all()


def test_fitted_bands_cover_the_signal(post):
    fitted, signal = post.fitted(level=0.9), SIGNAL.T.to_numpy().ravel()
    assert 0.85 < ((fitted["lower"] < signal) & (signal < fitted["upper"])).mean() < 0.95


def test_forecast_moments_follow_the_closed_form(post):
    p = {name: draws.ravel() for name, draws in post.parameters().items()}
    last = post._pooled("factors")[:, -1, 0] * FRAME["a"].std()
    gamma = p["ar.L1.factor1"]
    drawn = post.forecast(12).draws[:, -1, 0]
    mean = FRAME["a"].mean() + gamma**12 * last + sum(p[f"cos{j}.a"] for j in range(1, 7))
    variance = p["sigma2.factor1"] * (1 - gamma**24) / (1 - gamma**2) + p["sigma2.a"]
    scores = (drawn - mean) / np.sqrt(variance)
    assert abs(scores.mean()) < 0.15
    assert scores.var() == pytest.approx(1, abs=0.2)


def test_variance_share_is_higher_where_noise_is_lower(post):
    shares = post.variance_share().groupby("series")["mean"].mean()
    assert 1 > shares["a"] > shares["f"] > 0
    assert post.rolling_r2()["a"].mean() > 0.9


def test_plots_and_arviz(post):
    plots = [post.plot_fit, post.plot_factors, post.plot_loadings, post.plot_variance_share]
    plots += [post.plot_trace, post.forecast(3).plot]
    assert [len(plot().axes) for plot in plots] == [6, 2, 2, 6, 6, 6]
    assert post.to_arviz().posterior["sigma2.a"].shape == (2, 300)


def test_a_plot_of_nothing_is_refused(post):
    for plot in (post.plot_fit, post.plot_variance_share, post.plot_trace, post.forecast(3).plot):
        with pytest.raises(st.InputError, match="is empty"):
            plot([])


def test_one_seed_gives_one_result_whatever_the_jobs():
    model = DynamicFactor(FRAME, 2)
    serial, parallel, other = (model.sample(**TINY | x) for x in ({}, {"jobs": 2}, {"seed": 2}))
    assert np.array_equal(serial.forecast(2).draws, parallel.forecast(2).draws)
    assert not np.array_equal(serial.draws["factors"], other.draws["factors"])


def test_short_chains_warn():
    with pytest.warns(st.ConvergenceWarning, match="not mixed"):
        DynamicFactor(FRAME, 2).sample(**TINY)


def test_shuffled_columns_give_the_same_anchors_and_forecasts():
    models = DynamicFactor(FRAME, 2), DynamicFactor(FRAME[list("fcadeb")], 2)
    assert models[0].anchors == models[1].anchors
    first, second = (model.sample(**SHORT).forecast(3).mean for model in models)
    assert ((first - second).abs() / FRAME.std()).max(axis=None) < 0.2


def test_one_seed_gives_the_same_draws_in_other_units():
    first, second = (DynamicFactor(frame, 2).sample(**TINY) for frame in (FRAME, FRAME / 7))
    assert first.model.anchors == second.model.anchors
    gaps = first.forecast(3).draws - 7 * second.forecast(3).draws
    assert np.abs(gaps / UNITS).max() < 1e-6


def test_a_ragged_end_is_drawn_from_the_other_series():
    ragged = FRAME.copy()
    ragged.loc["2019-01":, "c"] = ragged.loc[:"2003-06", "d"] = np.nan
    drawn = DynamicFactor(ragged, 2).sample(**SHORT).forecast(1, start="2019-01").mean.iloc[:-1]
    pd.testing.assert_series_equal(drawn["a"], FRAME["a"].loc["2019-01":])
    assert (drawn["c"] - SIGNAL["c"]).std() < 0.4 * SIGNAL["c"].std()


def test_drivers_steer_the_forecast_and_are_matched_by_name():
    rng, index = np.random.default_rng(4), pd.period_range("2000-01", periods=123, freq="M")
    x = pd.DataFrame(rng.normal(size=(123, 2)) * [50, 1], index, ["gdp", "other"])
    y = pd.DataFrame(
        np.outer(x["gdp"], [0.02, 0.04, -0.02]) + 0.3 * rng.normal(size=(123, 3)), index
    )
    post = DynamicFactor(y.iloc[:120], exog=x, seasonal=None, anchors=["y1"]).sample(**SHORT)
    shifted = x.assign(gdp=x["gdp"] + 50)[["other", "gdp"]]
    change = post.forecast(3, shifted).mean - post.forecast(3).mean
    np.testing.assert_allclose(change.iloc[0], [1, 2, -1], rtol=0.25)
    assert post.coefficients().query("series == 'factor1.gdp'")["mean"].mean() == pytest.approx(
        0.02, rel=0.1
    )
    with pytest.raises(st.InputError, match="'gdp'.*2010-04"):
        post.forecast(4)


def test_an_intervention_is_sized_for_its_series_only():
    shifted = FRAME.copy()
    shifted.loc["2012-03":, "c"] += 400
    model = DynamicFactor(shifted, 2, interventions=[st.LevelShift("2012-03", series="c")])
    summary = model.sample(**SHORT).summary().filter(like="level_shift", axis=0)
    assert list(summary.index) == ["level_shift.2012-03.c"]
    assert summary["mean"].iloc[0] == pytest.approx(400, abs=30)


def test_an_evolving_seasonal_follows_a_growing_wave():
    wave = pd.Series(np.sin(2 * np.pi * FRAME.index.month / 12), FRAME.index)
    frame = FRAME[["a", "f"]].assign(g=FRAME["a"] + np.linspace(-3, 3, 240) * wave)
    errors = {}
    for form in ("fixed", "evolving"):
        model = DynamicFactor(frame.iloc[:-12], seasonal=form, harmonics=1, anchors=["a"])
        mean = model.sample(**SHORT | {"chains": 1}).forecast(12).mean
        errors[form] = (mean["g"] - mean["a"] - 2.9 * wave).abs().mean()
    assert errors["evolving"] < errors["fixed"] / 3


@pytest.mark.parametrize("seasonal", ["fixed", None])
def test_a_series_that_stands_still_has_no_rolling_r2(seasonal):
    frame = FRAME.assign(c=FRAME["c"].mask(FRAME.index < "2005-01", 0))
    r2 = DynamicFactor(frame, 2, seasonal=seasonal).sample(**TINY).rolling_r2("c")["c"]
    assert r2.loc[:"2003"].isna().all()
    assert np.isfinite(r2.loc["2005":]).all()


def test_selection_scores_each_k_by_its_forecasts():
    choice = select_factors(FRAME, [1, 2], holdout=6, **TINY)
    mean = DynamicFactor(FRAME.iloc[:-6], 2).sample(**TINY).forecast(6).mean
    expected = (((FRAME.iloc[-6:] - mean) / FRAME.iloc[:-6].std()) ** 2).mean().sum()
    assert choice.table.loc[2, "mse"] == pytest.approx(expected)
    assert len(choice.plot().axes[0].patches) == 2


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (FRAME, {"factors": 6}, "too many for 6 series"),
        (FRAME.assign(c=1.0), {}, "c is constant"),
        (FRAME.iloc[:15], {}, "too short"),
        (FRAME, {"exog": FRAME["a"].mask(FRAME.index == "2004-05")}, "'a'.*2004-05"),
        (FRAME, {"anchors": ["z"]}, "no column 'z'"),
        (FRAME, {"interventions": [st.Outlier("1990-01")]}, "inside the sample"),
    ],
)
def test_bad_input_is_named(frame, options, message):
    with pytest.raises(st.InputError, match=message):
        DynamicFactor(frame, **options)
