"""KFAS's and STAMP's results."""

import json

import numpy as np
import pandas as pd
import pytest

import ssmtax as st

LEVEL, FIXED_SEASONAL = st.Trend(slope=None), st.Seasonal(stochastic=False)
NILE_EVENTS = [st.LevelShift(1899), st.Outlier(1877), st.Outlier(1913)]
DRIVERS, SEATS = ["log_petrol", "law"], ["log_petrol", "log_kms", "law"]
MODELS = {
    "nile/local_level": ([LEVEL], []),
    "nile/interventions": ([LEVEL, *NILE_EVENTS], []),
    "drivers/level_trig": ([LEVEL, st.Seasonal()], []),
    "drivers/level_trig_reg": ([LEVEL, st.Seasonal()], DRIVERS),
    "drivers/level_dummy_reg": ([LEVEL, st.Seasonal(form="dummy")], DRIVERS),
    "drivers/bsm_trig_reg": ([st.Trend(), st.Seasonal()], DRIVERS),
    "lynx/level_cycle": ([LEVEL, st.Cycle()], []),
    "lynx/level_two_cycles": ([LEVEL, st.Cycle(), st.Cycle()], []),
    "sutse_seats/plain": ([LEVEL, FIXED_SEASONAL], []),
    "sutse_seats/plain_rear_last12_missing": ([LEVEL, FIXED_SEASONAL], []),
    "sutse_seats/reg": ([LEVEL, FIXED_SEASONAL], SEATS),
    "sutse_seats/reg_rear_last12_missing": ([LEVEL, FIXED_SEASONAL], SEATS),
    "sutse_seats/law_front_only": ([LEVEL, FIXED_SEASONAL], ["law"]),
}


def load(folder, case):
    """The model, the reference parameters by our names, and the reference results."""
    stem, (components, regressors) = folder / "kfas" / case, MODELS[case]
    data, result = (
        st.read_table(stem.parent / "input.csv"),
        json.loads(stem.with_suffix(".json").read_text()),
    )
    exog, given, params = data[regressors] if regressors else None, result["params"], {}
    if case.startswith("sutse"):
        y = data[["log_front", "log_rear"]].set_axis(["front", "rear"], axis=1)
        y.loc["1984-01":, "rear"] *= np.nan if "missing" in case else 1
        only = {"law": "front"} if "only" in case else None
        for name in ("irregular", "level"):
            (a, _), (b, c) = np.linalg.cholesky(given[f"cov_{name}"])
            params |= {
                f"sqrt.var.{name}.front": a,
                f"sqrt.cov.{name}.rear.front": b,
                f"sqrt.var.{name}.rear": c,
            }
        return st.SUTSE(y, components, exog, exog_series=only), params, result
    for name in ("irregular", "level", "slope", "seasonal"):
        params |= {f"sigma2.{name}": given[f"var_{name}"]} if f"var_{name}" in given else {}
    for ours, theirs in [("sigma2", "var_cycle"), ("damping", "rho"), ("frequency", "frequency")]:
        params |= {
            f"{ours}.cycle{c}": x for c, x in enumerate(np.atleast_1d(given.get(theirs, [])), 1)
        }
    return st.StructuralModel(data.iloc[:, 0], components, exog), params, result


def assert_close(ours, theirs, name):
    ours, theirs = np.asarray(ours, dtype=float), np.asarray(theirs, dtype=float)
    np.testing.assert_allclose(
        ours, theirs, rtol=1e-4, atol=1e-7 * np.abs(theirs).max(), err_msg=name
    )


@pytest.mark.parametrize("case", MODELS)
def test_loglike_and_states_at_the_reference_parameters(reference_folder, case):
    model, params, result = load(reference_folder, case)
    fit = model.smooth(params)
    assert fit.llf == pytest.approx(result["loglik_statsmodels_convention"], abs=1e-6)
    assert fit.nobs_diffuse == result["n_diffuse_obs"]
    series = pd.read_csv(
        reference_folder / "kfas" / f"{case}_{'dense' if 'bsm' in case else 'series'}.csv"
    )
    renamed = {
        "brk": "beta.level_shift.1899",
        "o1877": "beta.outlier.1877",
        "o1913": "beta.outlier.1913",
    }
    renamed |= {"petrol": "beta.log_petrol", "kms": "beta.log_kms", "law": "beta.law"}
    renamed |= {f"cycle{c}_star": f"cycle{c}.star" for c in (1, 2)} | {
        "cycle": "cycle1",
        "cycle_star": "cycle1.star",
    }
    seasonals = list(
        dict.fromkeys(n.split(".")[0] for n in result["state_names"] if n.startswith("sea"))
    )
    renamed |= {name: f"seasonal.{j}" for j, name in enumerate(seasonals, 1)}
    for name in result["state_names"]:
        head, dot, tail = name.partition(".")
        i = model.state_names.index(renamed.get(head, head) + dot + tail)
        assert_close(fit.smoothed_state[i], series[f"smoothed_{name}"], name)
        # With three regressors KFAS loses digits at the start: its variance of a fixed
        # coefficient, which cannot change, moves by over 1e-4. test_model checks ours by GLS.
        sound = slice(15 if case.startswith("sutse_seats/reg") else 0, None)
        assert_close(
            fit.smoothed_state_cov[i, i, sound], series[f"smoothed_var_{name}"][sound], name
        )


@pytest.mark.parametrize("case", [case for case in MODELS if "sutse" not in case])
def test_auxiliary_residuals(reference_folder, case):
    model, params, _ = load(reference_folder, case)
    ours = model.smooth(params).auxiliary_residuals
    series, compared = pd.read_csv(reference_folder / "kfas" / f"{case}_series.csv"), 0
    for name in ours:
        # KFAS dates a level residual one period before the break.
        theirs = series[f"aux_{name}"].shift(int(name.startswith("level"))).to_numpy()
        both = np.isfinite(theirs) & (theirs != 0) & ours[name].notna().to_numpy()
        if both.any():
            assert_close(ours[name][both], theirs[both], name)
        compared += both.sum()
    assert compared > 0.9 * model.nobs


@pytest.mark.parametrize("case", MODELS)
def test_default_fit_reaches_the_reference_optimum(reference_folder, case):
    model, _, result = load(reference_folder, case)
    assert model.fit().llf > result["loglik_statsmodels_convention"] - 0.01


@pytest.mark.parametrize(
    "case", ["nile/interventions", "drivers/level_trig_reg", "lynx/level_two_cycles"]
)
def test_residual_tests(reference_folder, case):
    model, params, result = load(reference_folder, case)
    theirs = result["diagnostics"]
    ours = model.smooth(params).diagnostics(h=theirs["h"])["value"]
    rows = [
        "normality (Bowman-Shenton)",
        "normality (Doornik-Hansen)",
        "H",
        "Durbin-Watson",
        "Q(12)",
    ]
    expected = [theirs[k] for k in ("bowman_shenton", "doornik_hansen", "H", "dw")] + [
        theirs["box_ljung_1_24"][11]
    ]
    assert_close(ours[rows], expected, case)


def assert_printed(ours, printed):
    assert round(ours, len(str(printed).partition(".")[2]) or 8) == printed


def test_stamps_printouts_to_their_last_digit(reference_folder):
    checks = json.loads((reference_folder / "stamp" / "checks.json").read_text())
    norway = st.read_table(reference_folder / "stamp" / "input_norway.csv")
    fit = st.StructuralModel(norway, [st.Trend("fixed", None)]).fit()
    ours = {"var_irregular": fit.params.iloc[0], **fit.diagnostics()["value"]}
    names = {
        "loglik": "log-likelihood (STAMP)",
        "pev": "prediction error variance",
        "std_error": "standard error",
    }
    names |= {"normality": "normality (Doornik-Hansen)", "H11": "H", "r1": "r(1)", "r6": "r(6)"}
    names |= {"dw": "Durbin-Watson", "Q6": "Q(6)", "R2": "R²"}
    for name, figure in checks["norway_fixed_level"].items():
        assert_printed(ours[names.get(name, name)], figure["published"])
    # STAMP stopped a little short of the optimum, which shows in the sixth digit of its variance.
    # These are its estimates (Durbin and Koopman); the reference's last F confirms them.
    fit = load(reference_folder, "drivers/level_trig")[0].smooth(
        [0.00341598, 0.000935852, 5.01096e-7]
    )
    last = checks["drivers_level_trig"]["pev"]["reproduced"]["F_last"]
    assert fit.forecasts_error_cov[0, 0, -1] == pytest.approx(last, rel=1e-9)
    ours = fit.diagnostics()["value"]
    for name, figure in checks["drivers_level_trig"].items():
        assert_printed(ours[names[name]], figure["published"])


def test_nowcast_uses_the_correlated_irregular(reference_folder):
    model, params, _ = load(reference_folder, "sutse_seats/plain_rear_last12_missing")
    fit = model.smooth(params)
    last = fit.nowcast().iloc[-1]
    assert (last["mean"], last["variance"]) == pytest.approx((5.99887, 0.0087937), rel=1e-5)
    assert fit.get_prediction().se_mean["rear"].iloc[-1] ** 2 == pytest.approx(0.0087937, rel=1e-5)
