"""Every case of R's tempdisagg."""

import json

import numpy as np
import pytest

import ssmtax as st

pytestmark = pytest.mark.filterwarnings("ignore::ssmtax.DataWarning")
FOLDERS = [
    "macro_a2q_gdp_exact",
    "swiss_a2m_exports_forward",
    "swiss_a2q_expimp_exact",
    "swiss_a2q_expimp_full",
    "swiss_a2q_exports_exact",
    "swiss_a2q_exports_forward",
    "swiss_a2q_exports_full",
    "swiss_q2m_exports_forward",
]
# R stops at a lower peak in these; the manual lists them.
HIGHER_THAN_R = {("macro_a2q_gdp_exact", "last/dynamic-maxlog/untruncated")} | {
    (folder, f"{conversion}/{method}-maxlog/untruncated")
    for folder in FOLDERS
    for conversion in ("sum", "average")
    for part, method in [("a2q_expimp", "chow-lin"), ("a2q_exports", "dynamic")]
    if part in folder
}


def fit_case(folder, key):
    conversion, method, *untruncated = key.split("/")
    name, _, kind = method.rpartition("-") if "-" in method else (method, "", "")
    fixed = {"phi" if name == "dynamic" else "rho": 0.5} if kind == "fixed" else {}
    low, high = st.read_table(folder / "low.csv")[conversion], st.read_table(folder / "high.csv")
    high = high.iloc[:, :1] if name == "denton" else high
    return st.TemporalDisaggregation(
        low, high, name, conversion, negative=bool(untruncated), **fixed
    ).fit()


def differences(fit, expected):
    """The largest relative differences from R, by quantity."""
    found = {"series": np.abs(fit.series / expected["values"] - 1).max()}
    if expected.get("loglik") is not None:
        table = fit.coefficients.drop("initial value", errors="ignore")
        found["llf"] = abs(fit.llf / expected["loglik"] - 1)
        found["coefficients"] = np.abs(
            (table["estimate"] - expected["coef"][: len(table)])
            / np.maximum(table["se"], table["estimate"].abs())
        ).max()
        found["se"] = np.abs(table["se"] / expected["se"][: len(table)] - 1).max()
    return found


@pytest.mark.parametrize("name", FOLDERS)
def test_every_case(reference_folder, name):
    folder, faults = reference_folder / "tempdisagg" / name, {}
    for key, expected in json.loads((folder / "results.json").read_text()).items():
        if (
            key == "last/chow-lin-maxlog"
            and (better := folder / "last_chow-lin_global.json").exists()
        ):
            expected = json.loads(better.read_text())
        fit = fit_case(folder, key)
        if (name, key) in HIGHER_THAN_R:
            assert fit.llf > expected["loglik"] + 1e-3, key
        elif max((found := differences(fit, expected)).values()) > (
            1e-4 if "maxlog" in key else 1e-6
        ):
            faults[key] = (
                found,
                fit.params.round(5).tolist(),
                expected.get("rho"),
                fit.llf,
                expected.get("loglik"),
            )
    assert not faults, "\n".join(map(str, faults.items()))
