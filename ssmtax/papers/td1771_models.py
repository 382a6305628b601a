"""TD 1771's printed models: what their figures imply, and their recovery from simulated series."""

import calendar
import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import ssmtax as st
from ssmtax.papers.study import Study
from ssmtax.papers.verdicts import Comparison

MODELS = [f"{level}{number}" for level in ("GE", "GM") for number in (1, 2, 3, 4)]
MONTHS = list(calendar.month_name)[1:]
SAMPLE = pd.period_range("2002-01", "2010-12", freq="M")


def printed_model(name: str) -> tuple[str, dict[str, float]]:
    """The table that has a model, and the model's figures."""
    paper, table = Comparison("td1771"), {"GE": "1", "GM": "2"}.get(name[:2], "B.1")
    items = [item for item in paper.items(table) if item.startswith(f"{name} ")]
    return table, {item.removeprefix(f"{name} "): paper.printed(table, item) for item in items}


def specification(printed: dict[str, float]) -> tuple[list[Any], dict[str, float]]:
    """The components, and the parameters by our names."""
    cycles = [c for c in ("cycle1", "cycle2") if f"{c} period" in printed]
    outliers = [
        st.Outlier(key[8:])
        for key in printed
        if key.startswith("outlier.") and not key.endswith("p")
    ]
    params = {
        f"sigma2.{part}": printed.get(f"sigma2.{part}", 0.0)
        for part in ("irregular", "level", "slope", "seasonal")
    }
    for c in cycles:
        params |= {
            f"sigma2.{c}": printed[f"{c} variance"],
            f"frequency.{c}": printed[f"{c} frequency"],
            f"damping.{c}": printed[f"{c} damping"],
        }
    return [st.Trend(), st.Seasonal(), *[st.Cycle()] * len(cycles), *outliers], params


def _placeholder(columns: int = 1, length: int = len(SAMPLE)) -> pd.DataFrame:
    """Any series will do to build a model that is only simulated, or whose variances are wanted."""
    return pd.DataFrame(
        np.random.default_rng(0).normal(size=(length, columns)),
        pd.period_range(SAMPLE[0], periods=length),
    )


def simulate(name: str, seed: Any) -> pd.Series:
    """A simulated series from a model's printed parameters, seasonal effects and outliers."""
    printed = printed_model(name)[1]
    parts, params = specification(printed)
    y = st.StructuralModel(_placeholder(), parts).simulate(params, len(SAMPLE), rng=seed)
    y += printed["level"] + np.tile([printed[month] for month in MONTHS], 9)
    return (
        y
        + sum(
            printed[part.name(SAMPLE)] * part.values(SAMPLE)
            for part in parts
            if isinstance(part, st.Outlier)
        )
    ).rename(f"simulated {name}")


def _implied(printed: dict[str, float]) -> dict[str, float]:
    """The figures of Table 1 or 2 that follow from the others."""
    parts, _ = specification(printed)
    cycles, count = [c for c in ("cycle1", "cycle2") if f"{c} period" in printed], len(SAMPLE)
    diffuse, found = 13 + len(parts) - 2 - len(cycles), {}
    for c in cycles:
        found[f"{c} period in years"] = printed[f"{c} period"] / 12
        found[f"{c} frequency"] = 2 * math.pi / printed[f"{c} period"]
        if printed[f"{c} damping"] < 1:
            found[f"{c} disturbance variance"] = printed[f"{c} variance"] * (
                1 - printed[f"{c} damping"] ** 2
            )
    penalty = (diffuse + 1) / count
    log_pev = (
        2 * math.log(printed["standard error"])
        if "standard error" in printed
        else printed["AIC"] - 2 * penalty
    )
    found["BIC"] = log_pev + penalty * math.log(count)
    found |= {"AIC": log_pev + 2 * penalty} if "standard error" in printed else {}
    found["H p"] = 2 * stats.f.sf(printed["H"], (count - 13) // 3, (count - 13) // 3)
    found |= {
        f"Q({lag}) p": stats.chi2.sf(printed[f"Q({lag})"], lag - 3 - len(cycles))
        for lag in (6, 12, 24, 36)
    }
    residuals = [key for key in printed if key.startswith("auxiliary") and not key.endswith("p")]
    return found | {f"{key} p": stats.t.sf(abs(printed[key]), count - 1) for key in residuals}


def check_identities(study: Study) -> None:
    for name in [*MODELS, "LGE", "LGE-indicator", "LGM", "LGM-indicator"]:
        table, printed = printed_model(name)
        found = {
            "December": -sum(printed[month] for month in MONTHS[:-1]),
            "normality p": stats.chi2.sf(printed["normality"], 2),
            "seasonal test p": stats.chi2.sf(printed["seasonal test"], 11),
        }
        if table != "B.1":
            found |= _implied(printed)
        else:
            other = printed_model(name[:3] if "-" in name else f"{name}-indicator")[1]
            found["innovation variance"] = printed["standard error"] ** 2
            found["innovation correlation"] = printed["innovation covariance"] / (
                printed["standard error"] * other["standard error"]
            )
            if name.startswith("LGE"):
                spread = math.sqrt(printed["irregular variance"] * other["irregular variance"])
                found["irregular correlation"] = printed["irregular covariance"] / spread
        for item, value in found.items():
            study.compare.add(
                table, f"{name} {item}", value, "identity", cause=_other_df(printed, item)
            )
        if table != "B.1" and "standard error" in printed:
            steadier = _standard_error(printed, 10 * len(SAMPLE))
            explained = abs(steadier / printed["standard error"] - 1) < 0.005
            cause = (
                f"STAMP's filter ran nearer to its steady state, where ours is {steadier:.5f}"
                * explained
            )
            study.compare.add(
                table,
                f"{name} standard error",
                _standard_error(printed, len(SAMPLE)),
                "identity",
                cause=cause,
            )


def _standard_error(printed: dict[str, float], length: int) -> float:
    """What the printed variances imply, with the filter run to five times `length`."""
    parts, params = specification(printed)
    fit = st.StructuralModel(_placeholder(length=length), parts).smooth(params)
    diffuse = length - fit.residual_df
    return math.sqrt(
        fit.innovation_covariance.iloc[0, 0] * (1 - diffuse / len(SAMPLE)) / (1 - diffuse / length)
    )


def _other_df(printed: dict[str, float], item: str) -> str:
    """Whether a printed χ² p-value is that of other degrees of freedom."""
    if not item.startswith(("normality", "Q(")):
        return ""
    fits = [
        df
        for df in range(1, 40)
        if abs(stats.chi2.sf(printed[item[:-2]], df) - printed[item]) < 1e-4
    ]
    return f"it is the p-value of χ²({fits[0]})" if fits else ""


def _recover(name: str, seed: list[int]) -> dict[str, float]:
    if name.startswith("L"):
        return _recover_bivariate(name, seed)
    printed = printed_model(name)[1]
    fit = st.StructuralModel(simulate(name, seed), specification(printed)[0]).fit()
    found = {**fit.params.filter(like="sigma2"), **fit.coefficients["estimate"]}
    for c, (_, cycle) in enumerate(fit.cycles.iterrows(), 1):
        found |= {f"cycle{c} {field}": cycle[field] for field in ("period", "variance", "damping")}
    return {item: value for item, value in found.items() if item in printed}


def _recover_bivariate(name: str, seed: list[int]) -> dict[str, float]:
    """Table B.1's common level and irregular. It omits the level's loading, taken as one."""
    printed, other = printed_model(name)[1], printed_model(f"{name}-indicator")[1]
    noise, level = math.sqrt(printed["sigma2.irregular"]), math.sqrt(printed["sigma2.level"])
    covariance = min(
        printed["irregular covariance"], other["irregular variance"]
    )  # swapped for LGM
    parts: list[Any] = [st.Trend(slope="fixed"), st.Seasonal(stochastic=False)]
    params = [noise, covariance / noise, math.sqrt(other["sigma2.irregular"]), level, level, 0]
    found = (
        st.SUTSE(st.SUTSE(_placeholder(2), parts).simulate(params, len(SAMPLE), rng=seed), parts)
        .fit()
        .covariances
    )
    return {f"sigma2.{part}": found[part].iloc[0, 0] for part in ("irregular", "level")}


def recover_parameters(study: Study) -> None:
    count, names = study.by_effort(1, 3, 40), [*MODELS, "LGE", "LGM"]
    tasks = [(name, [study.seed, k, i]) for k, name in enumerate(names) for i in range(count)]
    fits, rows = list(study.each(f"fitting {len(tasks)} simulated series", _recover, tasks)), []
    for k, name in enumerate(names):
        table, printed = printed_model(name)
        for item, values in pd.DataFrame(fits[k * count : (k + 1) * count]).items():
            low, median, high = values.quantile([0.05, 0.5, 0.95])
            inside = low <= printed[item] <= high
            cause = (
                "sampling error: the printed value is within the central 90% of the "
                "simulated estimates"
            ) * bool(inside)
            study.compare.add(table, f"{name} {item}", median, "estimate", cause=cause)
            rows.append((f"{name} {item}", printed[item], median, low, high, inside))
    frame = pd.DataFrame(rows, columns=["parameter", "published", "median", "5%", "95%", "inside"])
    study.text(
        f"## Recovery from simulated series\n\nThese are simulated data: {count} series of 108 "
        "months from each printed model, fitted with no starting values. In the tables of "
        "printed numbers, ours of the kind `estimate` are the medians below."
    )
    study.table("simulated_recovery", frame)
    if count >= 20:
        study.findings.append(
            f"On simulated series, {frame['inside'].sum()} of {len(frame)} printed parameters lie "
            "within the central 90% of their estimates."
        )
