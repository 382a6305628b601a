import numpy as np
import pandas as pd
import pytest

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


def coverage(count, estimate, length=96):
    months, years = [], []
    for seed in range(count):
        frame = simulate(seed, length=length)
        model = st.SUTSE(withheld(frame), LEVEL)
        fit, truth = (
            model.fit() if estimate else model.smooth(TRUE),
            frame["target"].to_numpy()[-12:],
        )
        table, year = fit.nowcast(0.9), fit.annual(0.9, exp=True).iloc[0]
        months.append(((table["lower"] < truth) & (truth < table["upper"])).mean())
        years.append(year["lower"] < np.exp(truth).sum() < year["upper"])
    return np.mean(months), np.mean(years)


@pytest.mark.slow
def test_intervals_have_their_nominal_coverage_at_the_true_variances():
    """With estimated variances they cover less: see docs/measurements.md."""
    months, years = coverage(200, estimate=False)
    print(f"90% intervals cover {months:.1%} of months and {years:.1%} of years")
    assert months == pytest.approx(0.9, abs=0.03)
    assert years == pytest.approx(0.9, abs=0.065)  # three standard errors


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
