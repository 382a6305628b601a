import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ssmtax as st

INDEX = pd.period_range("2010-01", periods=96, freq="M")
LEVEL = [st.Trend(slope=None)]
NOISE, STEP = np.array([[0.1, 0], [0.08, 0.06]]), np.array([[0.05, 0], [0.04, 0.02]])
TRUE = [0.1, 0.08, 0.06, 0.05, 0.04, 0.02]


def simulate(seed, step=STEP, length=96):
    rng = np.random.default_rng(seed)
    values = (
        3
        + (rng.normal(size=(length, 2)) @ step.T).cumsum(axis=0)
        + rng.normal(size=(length, 2)) @ NOISE.T
    )
    return pd.DataFrame(values, pd.period_range(INDEX[0], periods=length), ["target", "indicator"])


def withheld(frame, months=12):
    return frame.assign(target=frame["target"].iloc[:-months])


def dense_nowcast(frame, picker):
    """Condition on `picker` × the stacked values, with a very wide prior on the first levels."""
    steps = np.arange(96)
    cov = np.kron(STEP @ STEP.T, np.minimum.outer(steps, steps)) + np.kron(
        NOISE @ NOISE.T, np.eye(96)
    )
    cov += np.kron(1e5 * np.eye(2), np.ones((96, 96)))
    gain = np.linalg.solve(picker @ cov @ picker.T, picker @ cov).T[84:96]
    return gain @ picker @ frame.to_numpy().T.ravel(), cov[84:96, 84:96] - gain @ picker @ cov[
        :, 84:96
    ]


@pytest.mark.parametrize("span", [1, 2])
def test_nowcast_and_annual_total_match_a_dense_calculation(span):
    frame = simulate(1)
    picker = np.vstack(
        [
            np.eye(84, 192),
            np.hstack([np.zeros((96 // span, 96)), np.kron(np.eye(96 // span), np.ones(span))]),
        ]
    )
    mean, cov = dense_nowcast(frame, picker)
    data = withheld(frame)
    if span == 2:
        totals = pd.Series(
            picker[84:] @ frame.to_numpy().T.ravel(),
            pd.period_range("2010-01", periods=48, freq="2M"),
        )
        data["indicator"] = st.spread(totals, how="sum")
    fit = st.SUTSE(data, LEVEL, sums={"indicator": 2} if span == 2 else None).smooth(TRUE)
    table, year = fit.nowcast(), fit.annual().iloc[0]
    assert list(table) == ["series", "period", "mean", "variance", "lower", "upper"]
    np.testing.assert_allclose(table[["mean", "variance"]].T, [mean, np.diag(cov)], rtol=1e-5)
    assert (year["mean"], year["variance"]) == pytest.approx((mean.sum(), cov.sum()), rel=1e-5)
    totals = np.exp(np.random.default_rng(2).multivariate_normal(mean, cov, 40_000)).sum(axis=1)
    expected = [totals.mean(), totals.var(), *np.quantile(totals, [0.025, 0.975])]
    np.testing.assert_allclose(fit.annual(exp=True).iloc[0, 3:].astype(float), expected, rtol=0.02)


def coverage(count, length, missing):
    """Of 90% intervals, for months and years, by what is known of the variances."""
    hits = {"known": [], "estimated": [], "taken as known": []}
    for seed in range(count):
        frame = simulate(seed, length=length)
        model, truth = st.SUTSE(withheld(frame, missing), LEVEL), frame["target"].to_numpy()
        fit = model.fit()
        for kind, results in zip(hits, [model.smooth(TRUE), fit, model.smooth(fit.params)]):
            table, year = results.nowcast(0.9), results.annual(0.9, exp=True).iloc[0]
            months = (table["lower"] < truth[-missing:]) & (truth[-missing:] < table["upper"])
            total = year["lower"] < np.exp(truth[-12:]).sum() < year["upper"]
            hits[kind].append((months.mean(), total))
    return {kind: np.mean(found, axis=0) for kind, found in hits.items()}


@pytest.mark.slow
@pytest.mark.parametrize(("length", "missing"), [(96, 12), (36, 3)])
def test_intervals_have_their_nominal_coverage(length, missing):
    found = coverage(200, length, missing)
    for months, years in (found["known"], found["estimated"]):
        assert months == pytest.approx(0.9, abs=0.03 if missing == 12 else 0.045)
        assert years == pytest.approx(0.9, abs=0.065)  # three standard errors
    assert (found["estimated"] > found["taken as known"] + 0.02).all()


def test_with_only_noise_the_interval_is_the_textbook_t():
    """A series of independent draws about a constant has an exact prediction interval."""
    frame = withheld(simulate(7, 0 * STEP, length=12), 2)
    parts, seen = [st.Trend(level="fixed", slope=None)], frame["target"].dropna()
    fit = st.SUTSE(frame, parts, covariance="diagonal").fit()
    month = stats.t.interval(0.95, 9, seen.mean(), seen.std() * np.sqrt(1 + 1 / 10))
    year = stats.t.interval(0.95, 9, 12 * seen.mean(), seen.std() * np.sqrt(2 + 4 / 10))
    np.testing.assert_allclose(fit.nowcast()[["lower", "upper"]], [month] * 2, rtol=1e-4)
    np.testing.assert_allclose(fit.annual()[["lower", "upper"]], [year], rtol=1e-4)
    frame.iloc[-2, 0] = 3.0
    fit = st.SUTSE(frame, parts, covariance="diagonal").fit()
    month, year = fit.nowcast(exp=True).iloc[0], fit.annual(exp=True).iloc[0]
    for side in ("lower", "upper"):  # with one gap, the draws must agree with the formula
        assert year[side] - year["collected"] == pytest.approx(month[side], rel=0.006)


def test_the_error_of_a_regression_weight_widens_the_interval_where_the_indicator_is_far_out():
    """With only correlated noise, a nowcast is a regression on this month's indicator."""
    frame = withheld(simulate(8, 0 * STEP), 2)
    frame.iloc[-2:, 1] = [3.0, 3.5]
    fit = st.SUTSE(frame, [st.Trend(level="fixed", slope=None)]).fit()
    table, seen = fit.nowcast(), frame.dropna()
    spread = seen["indicator"].var() * (len(seen) - 1)
    leverage = (frame["indicator"].iloc[-2:] - seen["indicator"].mean()) ** 2 / spread
    growth = ((table["upper"] - table["mean"]) ** 2 / table["variance"]).to_numpy()
    assert growth[1] / growth[0] - 1 == pytest.approx(2 * leverage.diff().iloc[-1], rel=0.05)


def test_the_estimates_error_survives_new_data_new_units_and_saving(tmp_path):
    frame = withheld(simulate(9, length=36), 3)
    fit = st.SUTSE(frame, LEVEL).fit()
    table, plain = fit.nowcast(), fit.model.smooth(fit.params).nowcast()
    pd.testing.assert_frame_equal(table.iloc[:, :4], plain.iloc[:, :4])
    assert (table["upper"] > plain["upper"]).all()
    np.testing.assert_allclose(
        plain["upper"] - plain["mean"], 1.96 * plain["variance"] ** 0.5, 1e-4
    )
    for results in (fit, fit.apply(frame), fit.apply(frame.iloc[:, ::-1])):
        st.save(results, tmp_path / "fit.ssmtax")
        pd.testing.assert_frame_equal(st.load(tmp_path / "fit.ssmtax").nowcast(), table)
    larger = st.SUTSE(frame * [1e9, 1e-6], LEVEL).fit().nowcast()
    np.testing.assert_allclose(larger["upper"], 1e9 * table["upper"], rtol=1e-5)
    held = fit.model.fit_constrained(dict(fit.params)).nowcast()
    pd.testing.assert_frame_equal(held, plain)


@pytest.mark.parametrize("seed", range(6))
def test_intervals_do_not_depend_on_the_order_of_the_series(seed):
    """In so short a sample the likelihood is flat in some direction, and its bound matters."""
    frame = withheld(simulate(seed, step=np.diag([0.03, 0.2]), length=24), 3)
    fits = [st.SUTSE(data, LEVEL).fit() for data in (frame, frame.iloc[:, ::-1])]
    for tables in [fit.nowcast() for fit in fits], [fit.annual() for fit in fits]:
        np.testing.assert_allclose(*(table["upper"] - table["lower"] for table in tables), 1e-3)


def test_intervals_do_not_depend_on_the_signs_that_eigenvectors_come_with(monkeypatch):
    model = st.SUTSE(withheld(simulate(9, length=36), 3), LEVEL)
    usual, eigh, rng = model.fit().nowcast(), np.linalg.eigh, np.random.default_rng(0)

    def turned(matrix):
        values, vectors = eigh(matrix)
        return values, vectors * rng.choice([-1, 1], len(values))

    monkeypatch.setattr(np.linalg, "eigh", turned)
    widths = (table["upper"] - table["lower"] for table in (usual, model.fit().nowcast()))
    np.testing.assert_allclose(*widths, rtol=1e-6)


def test_this_months_indicator_moves_the_nowcast_and_lowers_its_variance():
    after = withheld(simulate(3), 1)
    before = after.copy()
    before.iloc[-1] = np.nan
    old, new = (st.SUTSE(data, LEVEL).smooth(TRUE).nowcast().iloc[0] for data in (before, after))
    assert new["variance"] < 0.6 * old["variance"]
    assert new["mean"] != pytest.approx(old["mean"], abs=1e-3)


def test_news_adds_up_to_the_revision():
    after = withheld(simulate(4), 4)
    before = after.copy()
    before.iloc[-3:, 1] = before.iloc[-5, 0] = np.nan
    before.iloc[-4, 1] += 0.1
    fit = st.SUTSE(before, LEVEL).smooth(TRUE)
    old, new = (
        f.nowcast().set_index(["series", "period"])["mean"] for f in (fit, fit.apply(after))
    )
    news = fit.news(after)
    assert news.groupby("period").size().tolist() == [5] * 4
    np.testing.assert_allclose(
        news.groupby(["series", "period"])["contribution"].sum(), (new - old).dropna()
    )


def test_covariance_forms_nest():
    frame = simulate(5, np.array([[0.05, 0], [-0.1, 0]]))
    frame.iloc[:20, 1] = np.nan
    full, common, diagonal = (
        st.SUTSE(frame, LEVEL, covariance=form).fit() for form in ("full", {"level": 1}, "diagonal")
    )
    assert [len(fit.params) for fit in (full, common, diagonal)] == [6, 5, 4]
    assert common.correlations["level"].iloc[0, 1] == pytest.approx(-1)
    assert "common component" in str(common.summary())
    assert full.llf >= common.llf - 1e-6 > full.llf - 2
    alone = sum(st.StructuralModel(frame[name], LEVEL).fit().llf for name in frame)
    assert diagonal.llf == pytest.approx(alone, abs=1e-5)


@pytest.mark.parametrize("form", ["trigonometric", "dummy"])
def test_yearly_sums_show_none_of_a_seasonal(form):
    """So a fixed one adds to the likelihood just what it does for the target alone."""
    frame = simulate(6, length=120)
    years = frame["indicator"].rolling(12).sum().where(frame.index.month == 12)
    frame = frame.assign(indicator=years)

    def of_indicator(parts):
        both = st.SUTSE(frame, parts, covariance="diagonal", sums={"indicator": 12}).fit()
        return both.llf - st.StructuralModel(frame["target"], parts).fit().llf

    seasonal = st.Seasonal(form=form, stochastic=False)
    assert of_indicator([*LEVEL, seasonal]) == pytest.approx(of_indicator(LEVEL), abs=1e-4)


def test_report_with_a_summed_indicator_and_an_intervention_by_series():
    frame = withheld(simulate(6))
    frame["indicator"] = frame["indicator"].rolling(2).sum().where(INDEX.month % 2 == 0)
    parts = [*LEVEL, st.Seasonal(stochastic=False), st.Outlier("2012-04", series="target")]
    fit = st.SUTSE(frame, parts, sums={"indicator": 2}).fit()
    text = str(fit.summary())
    for row in (
        "innovations: correlation",
        "irregular: covariance",
        "December",
        "Q(12)",
        "2017-12",
    ):
        assert row in text
    assert list(fit.coefficients.index) == ["outlier.2012-04.target"]
    assert len(fit.plot_nowcast(exp=True).axes) == 1
    assert len(fit.plot_components().axes) == 7
    with pytest.raises(st.InputError, match="has one at 2010-01"):
        st.SUTSE(simulate(6), LEVEL, sums={"indicator": 2})


# On these samples, starts without correlation end on a lower peak in one order or in both.
@pytest.mark.parametrize("seed", [70, 101, 147])
def test_a_short_sample_reaches_the_best_of_random_starts_in_either_order(seed):
    frame, rng = withheld(simulate(seed, length=16), 3), np.random.default_rng(0)
    fit, turned = (
        st.SUTSE(data, [st.Trend()], covariance="common").fit()
        for data in (frame, frame.iloc[:, ::-1])
    )
    starts = 0.05 * rng.normal(size=(30, len(fit.params)))
    best = max(fit.model.loglike(fit.model.fit(x, return_params=True)) for x in starts)
    assert min(fit.llf, turned.llf) > best - 1e-3
    np.testing.assert_allclose(fit.nowcast()["mean"], turned.nowcast()["mean"], atol=1e-3)


def test_common_components_of_three_taxes_reach_one_peak_in_either_order(confaz):
    names = ["BA/icms_comunicacao", "BA/icms_combustiveis_terciario", "BA/icms_varejista"]
    frame = np.log(confaz.loc["2009-09":"2015-08", names])
    frame.iloc[-4:, 0] = np.nan
    fit, turned = (st.SUTSE(x, covariance="common").fit() for x in (frame, frame.iloc[:, ::-1]))
    assert fit.llf == pytest.approx(turned.llf, abs=1e-3)


def with_a_fixed_share(rounding, length=96):
    frame = withheld(simulate(7, length=length))
    noise = rounding * np.random.default_rng(0).normal(size=length)
    return frame.assign(share=frame["indicator"] + np.log(0.3) + noise)


@pytest.mark.parametrize("length", [72, 96])  # the dense likelihood, and the smoother's
@pytest.mark.parametrize("rounding", [0, 1e-9, 1e-6, 1e-4])
def test_series_in_fixed_proportion_are_named(rounding, length):
    with pytest.raises(st.InputError, match=r"share is an exact function of indicator\. Leave"):
        st.SUTSE(with_a_fixed_share(rounding, length), LEVEL).fit()


def test_a_near_copy_with_noise_of_its_own_hardly_changes_the_nowcast():
    frame = with_a_fixed_share(2e-3)
    both, one = (st.SUTSE(x, LEVEL).fit().nowcast() for x in (frame, frame.drop(columns="share")))
    np.testing.assert_allclose(both[["lower", "upper"]], one[["lower", "upper"]], atol=0.03)


def test_no_series_is_blamed_when_the_variances_are_at_fault():
    with pytest.raises(st.InputError, match="is every variance zero"):
        st.SUTSE(simulate(7), LEVEL).smooth(np.zeros(6))
