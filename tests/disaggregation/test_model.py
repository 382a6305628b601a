import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as draw
from scipy.optimize import minimize
from scipy.signal import lfilter

import ssmtax as st
from ssmtax.data import periods
from ssmtax.disaggregation.systems import METHODS
from tests.oracles import dense_disaggregation

pytestmark = pytest.mark.filterwarnings("ignore::ssmtax.DataWarning")


def simulate(seed=1, years=12, rho=0.8, extra=0):
    rng, count = np.random.default_rng(seed), 12 * years + extra
    index = pd.period_range("2000-01", periods=count, freq="M")
    x = pd.Series(
        50 + rng.normal(size=count).cumsum() + 3 * rng.normal(size=count), index, name="x"
    )
    noise = lfilter([1], [1, -rho], rng.normal(size=count + 200))[200:]
    return (10 + 2 * x + noise).rename("y"), x


def summed(values, months=12):
    groups = values.groupby(periods.from_months(periods.first_months(values.index), months))
    return groups.sum()[groups.count() == months // periods.months_in(values.index)]


TRUTH, X = simulate(extra=5)
LOW = summed(TRUTH)


def dense_model(method, x, rho, phi):
    """Regressors and covariance, built from the difference equations."""
    n, burn = (
        len(x),
        0 if method in ("fernandez", "dynamic-difference", "litterman", "denton") else 400,
    )
    a, b = ({"rho": rho, "phi": phi}.get(root, root) for root in METHODS[method])
    lag = np.eye(n + burn, k=-1)
    impulse = np.linalg.inv((np.eye(n + burn) - a * lag) @ (np.eye(n + burn) - b * lag))[burn:]
    design = np.column_stack([np.ones(n), x])
    if method == "denton":
        return x[:, None], np.outer(x, x) * (impulse @ impulse.T)
    if method.startswith("dynamic"):
        design = np.linalg.solve(
            np.eye(n) - phi * np.eye(n, k=-1), np.column_stack([design, np.eye(n)[0]])
        )
    return design, impulse @ impulse.T


@pytest.mark.parametrize("conversion", ["sum", "first"])
@pytest.mark.parametrize("method", METHODS)
def test_matches_dense_gls_with_backcast_extrapolation_and_a_missing_total(method, conversion):
    low = summed(TRUTH, 4).iloc[1:20]
    low.iloc[5] = np.nan
    x = X.iloc[1:83]
    weights = np.ones(4) if conversion == "sum" else np.eye(4)[0]
    aggregate = np.pad(np.kron(np.eye(19), weights), [(0, 0), (3, 3)])
    expected = dense_disaggregation(
        low.to_numpy(), aggregate, *dense_model(method, x.to_numpy(), 0.6, 0.7)
    )
    roots = {name: value for name, value in [("rho", 0.6), ("phi", 0.7)] if name in METHODS[method]}
    fit = st.TemporalDisaggregation(low, x, method, conversion, **roots).fit()
    np.testing.assert_allclose(fit.series, expected["series"], rtol=1e-8)
    np.testing.assert_allclose(fit.series_se, expected["se"], rtol=1e-6, atol=1e-3)
    assert fit.coefficients["estimate"].iloc[0] == pytest.approx(expected["beta"][0], rel=1e-7)
    assert fit.llf == pytest.approx(expected["llf"]) == fit.model.loglike(fit.params)


def test_two_free_roots_beat_a_dense_grid():
    low, aggregate = summed(TRUTH, 3).iloc[:24], np.kron(np.eye(24), np.ones(3))
    fit = st.TemporalDisaggregation(low, X.iloc[:72], "dynamic-ar1").fit()
    grid = [(rho, phi) for rho in (0.1, 0.5, 0.7, 0.9) for phi in (0.02, 0.1, 0.5, 0.9)]
    models = (dense_model("dynamic-ar1", X.to_numpy()[:72], *roots) for roots in grid)
    assert fit.llf >= max(
        dense_disaggregation(low.to_numpy(), aggregate, *model)["llf"] for model in models
    )


@pytest.mark.parametrize("seed", [0, 3])
def test_two_free_roots_are_chow_lin_where_phi_is_zero(seed):
    y, x = simulate(seed)
    fit = st.TemporalDisaggregation(summed(y), x, "dynamic-ar1").fit()
    static = st.TemporalDisaggregation(summed(y), x).fit()
    assert (fit.phi, fit.rho, fit.llf) == pytest.approx((0, static.rho, static.llf))


@pytest.mark.parametrize("unit", [1, 7, 730, 1e6, 1e-3])
def test_rounding_does_not_choose_a_root_where_the_likelihood_is_flat(unit):
    """Decembers see only ρ¹². Here they alternate, so its best value is zero."""
    december = (X + 3 * (-1) ** X.index.year.to_numpy())[X.index.month == 12]
    stocks = unit * december.set_axis(december.index.asfreq("Y"))
    fit = st.TemporalDisaggregation(stocks, X, conversion="last").fit()
    assert fit.rho == 0
    assert fit.on_boundary == ["rho"]


@settings(max_examples=40)
@given(
    draw.sampled_from(list(METHODS)),
    draw.sampled_from(["sum", "average", "first", "last"]),
    draw.sampled_from([(12, 1), (12, 2), (12, 3), (2, 1), (6, 3), (4, 2)]),
    draw.integers(-12, 12),
    draw.integers(-9, 9),
    draw.booleans(),
)
def test_every_result_adds_up_at_any_scale(method, conversion, lengths, of_y, of_x, log):
    long, short = lengths
    low, x = summed(TRUTH, long).iloc[:12] * 10.0**of_y, summed(X, short) * 10.0**of_x
    fit = st.TemporalDisaggregation(
        low, x, method, conversion, log=log and method != "denton"
    ).fit()
    groups = fit.series.groupby(periods.from_months(periods.first_months(x.index), long))
    np.testing.assert_allclose(
        groups.agg({"average": "mean"}.get(conversion, conversion))[low.index], low, rtol=1e-9
    )
    # The filter adds up on its own, before the last step of refinement.
    np.testing.assert_allclose(fit.predict(), fit.series, rtol=1e-7)


@pytest.mark.parametrize("conversion", ["sum", "last"])
def test_a_zigzag_from_a_negative_root_warns(conversion):
    y, x = simulate()
    y += 100 * 0.99 ** np.arange(len(y))  # which the totals cannot tell from (−0.99)ᵗ
    low = y.groupby(y.index.asfreq("Y")).agg(conversion)
    with pytest.warns(st.DataWarning) as caught:
        fit = st.TemporalDisaggregation(low, x, "dynamic", conversion, phi=-0.99).fit()
    assert (fit.series - y).abs().mean() > 0.2 * y.mean()
    assert len(caught) == 1
    assert "zigzag" in str(caught[0].message) and "-0.990" in str(caught[0].message)


@pytest.mark.filterwarnings("error::ssmtax.DataWarning")
@pytest.mark.parametrize(("rho", "swing"), [(-0.9, 0), (0.5, 20)])
def test_slight_zigzags_and_those_of_the_indicator_do_not_warn(rho, swing):
    y, x = simulate(rho=rho)
    alternation = swing * (-1.0) ** np.arange(len(y))
    y, x = y + 2 * alternation, x + alternation
    fit = st.TemporalDisaggregation(summed(y), x, rho=rho).fit()
    assert (fit.series - y).abs().mean() < 0.05 * y.mean()


def test_negative_months_warn_and_logs_mend_them():
    index = pd.period_range("2000Q1", periods=32, freq="Q")
    x = pd.Series(np.tile([0.2, 5, 10, 30.0], 8) * np.linspace(1, 3, 32), index)
    low = summed(x) * [0.2, 0.3, 1, 0.1, 1.5, 1, 2, 1.8]
    with pytest.warns(st.DataWarning, match="negative in 2000Q1.*log=True"):
        st.TemporalDisaggregation(low, x).fit()
    fit = st.TemporalDisaggregation(low, x, log=True, rho=0.5).fit()
    assert (fit.bands()["lower"] > 0).all()

    def misfit(z):
        u = z[2:] - z[0] - z[1] * np.log(x.to_numpy())
        return 0.75 * u[0] ** 2 + np.sum((u[1:] - 0.5 * u[:-1]) ** 2)

    adds_up = {
        "type": "eq",
        "fun": lambda z: np.log(np.exp(z[2:]).reshape(8, 4).sum(1) / low.to_numpy()),
    }
    mode = minimize(
        misfit, np.r_[0, 1, np.log(x)], constraints=adds_up, tol=1e-13, options={"maxiter": 500}
    ).x
    np.testing.assert_allclose(fit.series, np.exp(mode[2:]), rtol=1e-4)


def coverage(count, **options):
    inside = []
    for seed in range(count):
        truth, x = simulate(seed, 20)
        truth, x = (np.exp(v / 50) for v in (truth, x)) if options.get("log") else (truth, x)
        bands = st.TemporalDisaggregation(summed(truth, 3), x, **options).fit().bands(0.9)
        inside.append(
            ((bands["lower"] < truth.to_numpy()) & (truth.to_numpy() < bands["upper"])).mean()
        )
    return np.mean(inside)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"rho": 0.8}, {}, {"log": True}], ids=str)
def test_bands_have_their_nominal_coverage(options):
    found = coverage(60, **options)
    print(f"90% bands cover {found:.1%}")
    assert found == pytest.approx(0.9, abs=0.02)


def test_no_indicator_lists_and_exact_fits():
    assert st.TemporalDisaggregation(
        LOW * 0 + 12, method="denton"
    ).fit().series.tolist() == pytest.approx([1] * 144)
    assert len(st.TemporalDisaggregation(LOW, frequency="bimonthly").fit().forecast(7)) == 7
    np.testing.assert_allclose(st.TemporalDisaggregation(summed(3 * X), X).fit().series, 3 * X)
    listed = st.TemporalDisaggregation(list(LOW), list(X), ratio=12).fit()
    np.testing.assert_allclose(listed.series, st.TemporalDisaggregation(LOW, X).fit().series)


def test_a_dynamic_backcast_warns_and_a_steady_start_mends_it():
    with pytest.warns(st.DataWarning, match="not to be used"):
        st.TemporalDisaggregation(LOW.iloc[2:], X, "dynamic", phi=0.3).fit()
    fit = st.TemporalDisaggregation(LOW.iloc[2:], X, "dynamic", phi=0.3, initial="steady").fit()
    np.testing.assert_allclose(fit.series, TRUTH, rtol=0.1)


def test_a_partial_year_is_never_summed_as_a_whole_one():
    with pytest.warns(st.DataWarning, match="start within 2000"):
        fit = st.TemporalDisaggregation(LOW, X.loc["2000-07":]).fit()
    np.testing.assert_allclose(fit.series, TRUTH.loc["2000-07":], rtol=0.05)


def test_the_mle_contract():
    model = st.TemporalDisaggregation(LOW.iloc[:-1], X.iloc[:132])
    with model.fix_params({"rho": 0.7}):
        fit = model.fit()
    whole = st.TemporalDisaggregation(LOW, X).smooth(fit.params)
    for other in (
        fit.append(LOW.iloc[-1:], X.iloc[132:]),
        fit.apply(LOW, X),
        pickle.loads(pickle.dumps(whole)),
    ):
        pd.testing.assert_series_equal(other.series, whole.series)
    ahead, longer = fit.get_forecast(6, exog=X), fit.apply(LOW.iloc[:-1], X)
    np.testing.assert_allclose(ahead.predicted_mean, longer.series.iloc[132:138])
    np.testing.assert_allclose(ahead.se_mean, longer.series_se.iloc[132:138])
    paths = fit.simulate(6, anchor="end", repetitions=3000, exog=X, rng=1)
    np.testing.assert_allclose(paths.var(axis=1) * 11 / 9, ahead.var_pred_mean, rtol=0.12)
    assert (fit.rho, len(fit.plot().axes)) == (0.7, 2)
    assert "fixed" in str(fit.summary())


def test_the_two_step_route_wins_the_pretest_when_the_middle_indicator_is_good():
    truth = TRUTH.iloc[:144] + 8 * np.sin(np.arange(144) / 2)
    middle = summed(truth, 2).rename("committed")
    fit = st.disaggregate_in_two_steps(summed(truth), middle, X, "fernandez")
    np.testing.assert_allclose(summed(fit.first_step.series, 2).iloc[:72], middle)
    table = st.pretest(truth, middle, X)
    assert (len(table), table["steps"].iloc[0]) == (12, 2)
    row = table.query("steps == 2 and method == 'fernandez'")
    assert row["rmse"].item() == pytest.approx(np.sqrt(((fit.series - truth) ** 2).mean()))


def test_the_pretests_ties_do_not_depend_on_rounding():
    truth, x = simulate(rho=-0.5)  # roots are estimated as zero, where methods coincide
    middle = summed(truth + x**2 / 50, 2)
    tables = [st.pretest(unit * truth, middle, x) for unit in (1, 7, 1000)]
    assert np.isclose(np.diff(tables[0]["rmse"]), 0).any()
    assert len({tuple(table["method"]) for table in tables}) == 1


@pytest.mark.parametrize(
    ("low", "x", "message"),
    [
        (LOW, X.iloc[:100], "2000 to 2011 and the indicators from 2000-01 to 2008-04"),
        (LOW, X.mask(X.index == "2004-03"), "no value for 2004-03"),
        (LOW.iloc[:5], X.iloc[100:], "do not overlap"),
        (LOW.iloc[:3], X, "Too few totals"),
        (LOW, pd.DataFrame({"a": X, "b": 2 * X + 1}), "b is collinear with const, a"),
        (LOW, X.to_frame().assign(wave=np.sin(X.index.month * np.pi / 6)), "wave .* up to zero"),
        (summed(TRUTH, 3), summed(X, 2), "do not nest"),
        (
            summed(TRUTH, 3),
            pd.Series(1.0, pd.period_range("2000", periods=700, freq="W")),
            "do not nest",
        ),
    ],
)
def test_bad_input_is_named(low, x, message):
    with pytest.raises(st.InputError, match=message):
        st.TemporalDisaggregation(low, x)
