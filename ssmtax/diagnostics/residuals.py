"""Tests on standardised residuals, as STAMP defines them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.stattools import acf


class Statistic(NamedTuple):
    """A p-value or degrees of freedom that do not apply, or cannot be had, are NaN."""

    value: float
    pvalue: float = math.nan
    df: float = math.nan


def chi_squared(value: float, df: int) -> Statistic:
    return Statistic(value, float(stats.chi2.sf(value, df)) if df > 0 else math.nan, df)


def bowman_shenton(errors: np.ndarray) -> Statistic:
    return chi_squared(float(stats.jarque_bera(errors).statistic), 2)


def doornik_hansen(errors: np.ndarray) -> Statistic:
    """Normality, from skewness and kurtosis transformed to suit small samples."""
    n = len(errors)
    if n < 8:
        return Statistic(math.nan)
    b1, b2 = stats.skew(errors) ** 2, stats.kurtosis(errors, fisher=False)
    delta = (n - 3) * (n + 1) * (n**2 + 15 * n - 4)
    a = (n - 2) * (n + 5) * (n + 7) * (n**2 + 27 * n - 70) / (6 * delta)
    c = (n - 7) * (n + 5) * (n + 7) * (n**2 + 2 * n - 5) / (6 * delta)
    k = (n + 5) * (n + 7) * (n**3 + 37 * n**2 + 11 * n - 313) / (12 * delta)
    alpha = a + b1 * c
    kurtosis = (np.cbrt((b2 - 1 - b1) * k / alpha) - 1 + 1 / (9 * alpha)) * math.sqrt(9 * alpha)
    return chi_squared(float(stats.skewtest(errors).statistic ** 2 + kurtosis**2), 2)


def heteroskedasticity(errors: np.ndarray, h: int) -> Statistic:
    """The last h squared residuals over the first h; two-sided F(h, h)."""
    if not 1 <= h <= len(errors):
        return Statistic(math.nan)
    with np.errstate(divide="ignore", invalid="ignore"):  # a run of zeros leaves no residuals
        ratio = float(errors[-h:] @ errors[-h:] / (errors[:h] @ errors[:h]))
    return Statistic(ratio, heteroskedasticity_pvalue(ratio, h), h)


def heteroskedasticity_pvalue(ratio: float, h: int) -> float:
    return float(2 * min(stats.f.sf(ratio, h, h), stats.f.cdf(ratio, h, h)))


def residual_tests(
    errors: np.ndarray, *, h: int, lags: Sequence[int], variances: int
) -> dict[str, Statistic]:
    """Normality, H(h), Durbin-Watson, autocorrelations and Box-Ljung, on residuals without gaps."""
    n, lags = len(errors), [lag for lag in lags if 0 < lag < len(errors)]
    correlations = acf(errors, nlags=max(lags, default=1), fft=False)
    box_ljung = (
        n * (n + 2) * np.cumsum(correlations[1:] ** 2 / (n - np.arange(1, len(correlations))))
    )
    tests = {
        "normality (Doornik-Hansen)": doornik_hansen(errors),
        "normality (Bowman-Shenton)": bowman_shenton(errors),
        "H": heteroskedasticity(errors, h),
        "Durbin-Watson": Statistic(float(np.sum(np.diff(errors) ** 2) / (errors @ errors))),
    }
    tests |= {f"r({lag})": Statistic(correlations[lag]) for lag in [1, *lags]}
    return tests | {
        f"Q({lag})": chi_squared(box_ljung[lag - 1], lag - variances + 1) for lag in lags
    }


def information_criteria(pev: float, count: int, diffuse: int) -> tuple[float, float]:
    """STAMP's AIC and BIC, from the prediction error variance."""
    penalty = (diffuse + 1) / count
    return math.log(pev) + 2 * penalty, math.log(pev) + penalty * math.log(count)


def determination(
    y: pd.Series, squared_errors: float, seasons: np.ndarray | None
) -> dict[str, Statistic]:
    """R² against the mean, Rd² against a random walk with drift, Rs² against seasonal drifts."""
    changes = y.diff() if y.diff().count() > 2 else y.dropna().diff().reindex(y.index)
    baselines = {"R²": y - y.mean(), "Rd²": changes - changes.mean()}
    if seasons is not None:
        baselines["Rs²"] = changes - changes.groupby(seasons).transform("mean")
    totals = {name: float((errors**2).sum()) for name, errors in baselines.items()}
    return {
        name: Statistic(1 - squared_errors / total if total else math.nan)
        for name, total in totals.items()
    }
