"""Measures of forecast error. An error is the forecast less the outcome."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ssmtax.errors import InputError


def error_measures(actual: Any, forecast: Any) -> pd.Series:
    """`rmse` and `mad` in the data's units; `mape`, `mpe`, `cumulative` and `wape` in percent.

    Pandas objects are matched by label. Pairs with a missing value are left out, and zero
    outcomes are left out of `mape` and `mpe`. Positive means that the forecast was too high.
    """
    if isinstance(actual, pd.Series | pd.DataFrame) and isinstance(forecast, type(actual)):
        actual, forecast = actual.align(forecast, join="inner")
    outcome, estimate = (np.asarray(values, dtype=float).ravel() for values in (actual, forecast))
    if outcome.shape != estimate.shape or not (known := ~np.isnan(outcome + estimate)).any():
        raise InputError("The outcomes and forecasts have no periods in common.")
    outcome, errors = outcome[known], (estimate - outcome)[known]
    relative = pd.Series(errors[outcome != 0] / outcome[outcome != 0])
    with np.errstate(divide="ignore", invalid="ignore"):
        found = {
            "rmse": np.sqrt(np.mean(errors**2)),
            "mad": np.abs(errors).mean(),
            "mape": 100 * relative.abs().mean(),
            "mpe": 100 * relative.mean(),
            "cumulative": 100 * errors.sum() / outcome.sum(),
            "wape": 100 * np.abs(errors).sum() / np.abs(outcome).sum(),
        }
    return pd.Series(found).replace([np.inf, -np.inf], np.nan)


def crps(draws: np.ndarray, outcome: np.ndarray) -> np.ndarray:
    """The continuous ranked probability score, with draws on axis 0: E|X − y| − E|X − X′|/2."""
    count = len(draws)
    weights = (2 * np.arange(count) + 1 - count) / count**2
    return np.abs(draws - outcome).mean(axis=0) - np.tensordot(weights, np.sort(draws, axis=0), 1)


def diebold_mariano(differences: np.ndarray, overlap: int) -> tuple[float, float]:
    """The statistic and two-sided p-value for a zero mean of loss differences in time order.

    `overlap` is how many neighbouring differences share a period. Harvey, Leybourne and
    Newbold's small-sample correction applies.
    """
    count, centred = len(differences), differences - differences.mean()
    if count < max(3, 2 * overlap + 2) or not centred.any():
        return np.nan, np.nan
    products = np.array([centred[lag:] @ centred[: count - lag] for lag in range(overlap + 1)])
    variance = products[0] + 2 * products[1:].sum()
    if variance <= 0:  # Bartlett's weights keep it positive
        variance = products[0] + 2 * products[1:] @ (1 - np.arange(1, overlap + 1) / (overlap + 1))
    correction = (count - 1 - 2 * overlap + (overlap + 1) * overlap / count) / count
    statistic = float(differences.mean() * count * np.sqrt(correction / variance))
    return statistic, float(2 * stats.t.sf(abs(statistic), count - 1))
