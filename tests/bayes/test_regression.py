import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.bayes import TimeVaryingRegression, select_regressors

pytestmark = pytest.mark.filterwarnings("ignore::ssmtax.ConvergenceWarning")
SHORT = {"draws": 200, "burn": 100, "chains": 1, "seed": 1, "jobs": 1}
BURDEN = st.datasets.tax_burden()
LEVELS = np.exp(BURDEN[["log_ctbb", "log_pib"]]).set_axis(["tax", "gdp"], axis=1)
RNG = np.random.default_rng(6)
INDEX = pd.period_range("1990Q1", periods=104, freq="Q")
X = pd.DataFrame(RNG.normal(size=(104, 2)), INDEX, ["a", "b"])
NOISE = 0.1 * RNG.normal(size=104)
WAVE = np.sin(np.pi * INDEX.quarter.to_numpy() / 2)


@pytest.fixture(scope="module")
def post():
    return TimeVaryingRegression(LEVELS["tax"].loc[:"2008"], LEVELS["gdp"], "ar", log=True).sample(
        **SHORT
    )


def test_table_e1():
    assert (len(BURDEN), str(BURDEN.index[-1]), BURDEN["log_ctbb"].iloc[0]) == (60, "2009Q4", 10.72)


def test_units_change_no_elasticity(post):
    other = TimeVaryingRegression(
        1e6 * LEVELS["tax"].loc[:"2008"], LEVELS["gdp"] / 777, "ar", log=True
    )
    np.testing.assert_allclose(other.sample(**SHORT).paths[..., 1], post.paths[..., 1], atol=1e-6)


def test_the_papers_priors_say_that_they_depend_on_the_units():
    with pytest.warns(st.SsmtaxWarning, match="depend on its units"):
        TimeVaryingRegression(BURDEN["log_ctbb"], priors="paper").sample(
            **SHORT | {"draws": 10, "burn": 0}
        )


def test_paths_are_recovered_and_variation_is_told_from_constancy():
    slope = np.linspace(0, 2, 104)
    y = (5 + slope * X["a"] + X["b"] + WAVE + NOISE).mask(INDEX == "2000Q2")
    # From 200 draws, `p_varies` has a Monte Carlo error near 0.1.
    post = TimeVaryingRegression(y, X, "random-walk").sample(**SHORT | {"draws": 3000})
    path = post.coefficients().query("series == 'a'")
    assert ((path["lower"] < slope) & (slope < path["upper"])).mean() > 0.9
    summary = post.summary()
    assert summary.loc["beta.a", "p_varies"] > 0.99 > 0.3 > summary.loc["beta.b", "p_varies"]
    assert summary.loc[["sin1", "beta.const"], "mean"].tolist() == pytest.approx([1, 5], abs=0.1)
    assert post.fitted()["mean"].notna().all()


@pytest.mark.parametrize(
    ("y", "options"),
    [
        (X["a"] + np.linspace(0, 3, 104) * WAVE, {"dynamics": "fixed", "seasonal": "evolving"}),
        ((1 + WAVE) * X["a"], {"dynamics": {"a": "ar"}, "seasonal": "state"}),
        ((1 + WAVE) * X["a"], {"dynamics": {"a": "random-walk"}, "seasonal": "state"}),
        (
            np.sin(np.arange(104) / 2) + X["a"],
            {"dynamics": {"const": "ar"}, "order": 2, "seasonal": None},
        ),
    ],
)
def test_each_form_forecasts_what_it_describes(y, options):
    post = TimeVaryingRegression((y + NOISE).iloc[:100], X["a"], **options).sample(**SHORT)
    assert (post.forecast(4).mean.iloc[:, 0] - y).abs().mean() < 0.25
    assert post.summary()["mean"].notna().all()


def test_forecast_variance_follows_the_closed_form_and_grows_with_uncertain_regressors():
    y = 2 * X["a"] + 0.2 * X["b"].cumsum() + NOISE
    post = TimeVaryingRegression(
        y.iloc[:100], X["a"], {"const": "random-walk"}, seasonal=None
    ).sample(**SHORT | {"draws": 1000})
    p, ahead = post.parameters(), post.forecast(4).draws[:, 3, 0]
    mean = p["beta.const"] + p["beta.a"] * X["a"].iloc[-1]
    scores = (ahead - mean) / np.sqrt(4 * p["sigma2.const"] + p["sigma2.irregular"])
    assert (scores.mean(), scores.var()) == pytest.approx((0, 1), abs=0.15)
    paths = [X["a"] + shift for shift in (-1, 1)]
    assert post.forecast(4, paths).draws[:, 3, 0].var() == pytest.approx(ahead.var() + 4, rel=0.1)


def test_paths_may_be_frames_or_arrays_and_a_list_of_rows_is_one_path():
    y = (X.sum(axis=1) + NOISE).iloc[:100]
    post = TimeVaryingRegression(y, X, seasonal=None).sample(**SHORT)
    low, high = X.iloc[100:] - 1, X.iloc[100:] + 1
    for given, meant in [
        ([low.to_numpy(), high], [low, high]),
        ([low.to_numpy(), high.to_numpy()], [low, high]),
        (list(low.to_numpy()), low),
    ]:
        found, expected = (post.forecast(4, exog, seed=1).draws for exog in (given, meant))
        np.testing.assert_array_equal(found, expected)


def test_a_forecast_from_inside_the_sample_keeps_values_and_draws_gaps_with_the_future():
    y = (2 * X["a"] + 0.2 * X["b"].cumsum() + 3 * NOISE).iloc[:100]
    y.iloc[-2:] = y.iloc[-4] = np.nan
    post = TimeVaryingRegression(y, X["a"], {"const": "random-walk"}, seasonal=None).sample(
        **SHORT | {"draws": 1000}
    )
    ahead = post.forecast(1, start=INDEX[95])
    draws, p = ahead.draws[:, :, 0], post.parameters()
    assert list(ahead.index) == list(INDEX[95:101])
    assert (draws[:, [0, 2]] == y.iloc[[95, 97]].to_numpy()).all()
    signal = post.paths[0, :, 96] @ [1, X["a"].iloc[96]]
    scores = (draws[:, 1] - signal) / np.sqrt(p["sigma2.irregular"])
    assert (scores.mean(), scores.var()) == pytest.approx((0, 1), abs=0.15)
    step = draws[:, 5] - draws[:, 4] - p["beta.a"] * X["a"].diff().iloc[100]
    scores = step / np.sqrt(p["sigma2.const"] + 2 * p["sigma2.irregular"])
    assert (scores.mean(), scores.var()) == pytest.approx((0, 1), abs=0.15)
    with pytest.raises(st.InputError, match="start must lie in the sample"):
        post.forecast(1, start="1980Q1")


def test_fit_measures_and_plots(post):
    ahead = post.forecast(4)
    measures = post.fit_measures(LEVELS["tax"])
    relative = 1 - np.exp(ahead.mean["tax"]) / LEVELS["tax"].iloc[-4:]
    assert measures.loc["out of sample", "dam_relative"] == pytest.approx(relative.abs().mean())
    assert measures.loc["in sample", "eqm"] == pytest.approx(
        np.mean((post.fitted()["mean"] - BURDEN["log_ctbb"].to_numpy()[:56]) ** 2)
    )
    np.testing.assert_allclose(
        ahead.exp().summary(0.68)["median"], LEVELS["tax"].iloc[-4:], rtol=0.1
    )
    assert [
        len(f.axes) for f in (post.plot_coefficients(), post.plot_fit(), ahead.plot(actual=LEVELS))
    ] == [2, 1, 1]


def test_outcomes_in_a_table_are_found_by_name(post):
    pd.testing.assert_frame_equal(
        post.fit_measures(LEVELS[["gdp", "tax"]]), post.fit_measures(LEVELS["tax"])
    )
    with pytest.raises(st.InputError, match="no column 'tax' in actual"):
        post.fit_measures(BURDEN)


@pytest.mark.parametrize(
    "form",
    [
        lambda s: s.to_timestamp(),
        lambda s: s.rename(None),
        lambda s: s.to_numpy(),
        lambda s: s.to_frame().assign(remark="final"),
    ],
)
def test_the_fan_chart_shows_the_outcomes_in_any_form(post, form):
    outcomes = LEVELS["tax"].loc["2009"]
    lines = post.forecast(4).exp().plot(actual=form(outcomes)).axes[0].lines
    assert any(np.array_equal(line.get_ydata()[-4:], outcomes) for line in lines)


def test_the_fan_chart_warns_of_outcomes_that_it_cannot_show(post):
    with pytest.warns(st.DataWarning, match="no value of tax in 2009Q1 to 2009Q4"):
        post.forecast(4).plot(actual=LEVELS.loc[:"2008"])


@pytest.mark.parametrize("scheme", ["rolling", "holdout"])
def test_selection_finds_the_regressor_that_matters(scheme):
    choice = select_regressors(
        X["a"] + NOISE,
        X,
        [["a"], ["b"], []],
        scheme=scheme,
        origins=2,
        model={"dynamics": "fixed"},
        **SHORT,
    )
    assert choice.best == ("a",)
    assert list(choice.table.index) == ["a", "b", "none"]


@pytest.mark.parametrize(
    ("y", "x", "message"),
    [
        (
            LEVELS["tax"].mask(LEVELS.index == "2001Q2", 0),
            LEVELS["gdp"],
            "tax is zero or negative in 2001Q2",
        ),
        (LEVELS["tax"], LEVELS["gdp"].mask(LEVELS.index == "2001Q2"), "'gdp'.*2001Q2"),
        (
            LEVELS["tax"],
            LEVELS[["gdp"]].assign(twice=2 * LEVELS["gdp"]),
            "twice is collinear with.*gdp over 1995Q1",
        ),
        (LEVELS["tax"].iloc[:8], LEVELS["gdp"], "too short: tax has 8 values in 1995Q1 to 1996Q4"),
    ],
)
def test_bad_input_names_the_series_and_date(y, x, message):
    with pytest.raises(st.InputError, match=message):
        TimeVaryingRegression(y, x, log=True)


def test_the_command(cli, tmp_path):
    LEVELS.rename_axis("quarter").to_csv(path := tmp_path / "burden.csv")
    options = [
        "--column",
        "tax",
        "--on",
        "gdp",
        "--log",
        "--dynamics",
        "fixed",
        "--until",
        2008,
        "--horizon",
        4,
    ]
    status, text, _ = cli(
        "elasticity", path, *options, "--draws", 100, "--burn", 50, "--jobs", 1, "--out", tmp_path
    )
    assert status == 0
    assert "gelman_rubin" in text
    design = np.column_stack([BURDEN["log_pib"].iloc[:56], np.tile(np.eye(4), (14, 1))])
    ols = np.linalg.lstsq(design, BURDEN["log_ctbb"].iloc[:56])[0][0]
    assert pd.read_csv(tmp_path / "parameters.csv", index_col=0).loc[
        "beta.gdp", "mean"
    ] == pytest.approx(ols, abs=0.02)
    assert pd.read_csv(tmp_path / "forecast.csv")["period"].iloc[0] == "2009Q1"
