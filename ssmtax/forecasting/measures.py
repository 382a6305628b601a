"""Measures of forecast error. An error is the forecast less the outcome."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ssmtax.data import periods
from ssmtax.data.dates import to_periods
from ssmtax.data.frames import column_for
from ssmtax.errors import InputError


def _like(data: Any, other: Any, what: str) -> Any:
    """`data` with the dimensions and the kind of dates of `other`, so that their labels match."""
    if data.ndim > other.ndim:
        data = column_for(data, other.name, what)
    if periods.is_dated(other.index) and not periods.is_dated(data.index):
        data = data.set_axis(to_periods(list(data.index)))
    return data


def error_measures(actual: Any, forecast: Any) -> pd.Series:
    """`rmse` and `mad` in the data's units; `mape`, `mpe`, `cumulative` and `wape` in percent.

    Pandas objects are matched by label, and a series with a table's only column or its namesake.
    Pairs with a missing value are left out, and zero outcomes are left out of `mape` and `mpe`.
    Positive means that the forecast was too high.
    """
    if all(isinstance(data, pd.Series | pd.DataFrame) for data in (actual, forecast)):
        actual, forecast = _like(actual, forecast, "actual"), _like(forecast, actual, "forecast")
        if periods.is_dated(actual.index) and actual.index.dtype != forecast.index.dtype:
            raise InputError(
                "The outcomes and forecasts have different frequencies, and so no periods in "
                "common. Add up the more frequent first."
            )
        actual, forecast = actual.align(forecast, join="inner")
        if actual.ndim == 2 and actual.columns.empty:
            raise InputError("The outcomes and forecasts have no series in common.")
    outcome, estimate = (np.asarray(data, dtype=float).squeeze() for data in (actual, forecast))
    tables = outcome.ndim == estimate.ndim > 1
    if outcome.size != estimate.size or (tables and outcome.shape != estimate.shape):
        raise InputError(
            f"The outcomes have the shape {outcome.shape}, and the forecasts {estimate.shape}."
        )
    outcome, estimate = outcome.ravel(), estimate.ravel()
    if not (known := ~np.isnan(outcome + estimate)).any():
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
