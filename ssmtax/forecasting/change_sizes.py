"""The size of a past change of law in each series, and the error that it leaves in a forecast."""

import math
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.frames import trim
from ssmtax.errors import InputError, SsmtaxWarning
from ssmtax.forecasting.outliers import REFITS, worst_residuals
from ssmtax.forecasting.shrinkage import fay_herriot
from ssmtax.parallel import run_tasks
from ssmtax.structural.components import Seasonal, Trend
from ssmtax.structural.model import StructuralModel
from ssmtax.structural.results import ComponentResults

_MOST_LAGS = 2
_VALUES_A_REGRESSOR = 8
_LEAST_POOLED = 3
# Keeps a series that its model fits exactly from having infinite weight.
_LEAST_VARIANCE = 1e-12


class _Estimate(NamedTuple):
    size: float
    variance: float
    exposure: float
    residuals: np.ndarray  # over the history, of unit length


class Sizes(NamedTuple):
    """In logs, with series on the last axis. NaN, and no error, where a size is unknown."""

    logs: np.ndarray
    #: Their errors are `shared` times normals common to the series, plus `own` times their own.
    shared: np.ndarray
    own: np.ndarray
    #: The share of an error that reaches the forecast. It fades as the level is learnt anew.
    exposure: np.ndarray

    @property
    def se(self) -> np.ndarray:
        return np.hypot(np.linalg.norm(self.shared, axis=0), self.own)

    def forecast_errors(self, draws: int, rng: np.random.Generator) -> np.ndarray:
        """(draws, series), in logs."""
        common = rng.standard_normal((draws, len(self.shared))) @ self.shared
        return self.exposure * (common + self.own * rng.standard_normal(common.shape))


def _driver_lags(drivers: pd.DataFrame) -> list[list[pd.Series]]:
    """The drivers at each lag, in logs where positive. Taxes are paid after what they tax."""
    terms = [np.log(x) if (x > 0).all() else x for _, x in drivers.items() if x.nunique() > 1]
    lags = min((periods.per_year(drivers.index) or 1) // 4, _MOST_LAGS)
    return [[x.shift(lag).bfill() for x in terms] for lag in range(lags + 1)]


def _fit_without_one_offs(logs: pd.Series, exog: pd.DataFrame) -> ComponentResults:
    """The change is the first regressor."""
    parts: list[Trend | Seasonal] = [Trend(slope="fixed")]
    parts += [Seasonal()] * (periods.per_year(logs.index) != 1)
    fit, in_force = StructuralModel(logs, parts, exog).fit(), exog.iloc[:, 0][logs.index] > 0
    for _ in range(REFITS):
        residuals = fit.auxiliary_residuals["irregular"]
        worst = pd.Series(worst_residuals(residuals.to_numpy()), logs.index)
        if (worst | logs.isna())[in_force].all():
            # Either of two values could be the one-off. Keep the one that shows less change.
            worst &= ~in_force | (residuals * fit.coefficients["estimate"].iloc[0] > 0)
        if not worst.any():
            break
        logs = logs.mask(worst)
        try:
            fit = StructuralModel(logs, parts, exog).fit()
        except InputError:
            break
    return fit


def _estimate(values: pd.Series, in_force: pd.Series, lags: list[list[pd.Series]]) -> _Estimate:
    """From a structural model with as many lags as the series allows; NaN if none fits."""
    logs = np.log(values.where(values > 0))
    for count in range(len(lags), -1, -1):
        terms = [term for lag in lags[:count] for term in lag]
        if count and not 0 < _VALUES_A_REGRESSOR * len(terms) <= logs.count():
            continue
        exog = pd.DataFrame({f"x{k}": x for k, x in enumerate([in_force, *terms])})
        try:
            with warnings.catch_warnings(action="ignore", category=SsmtaxWarning):
                fit = _fit_without_one_offs(trim(logs), exog)
        except InputError:
            continue
        states = fit.model.state_names
        cov = pd.Series(fit.smoothed_state_cov[:, states.index("beta.x0"), -1], states)
        variance = max(cov["beta.x0"], _LEAST_VARIANCE)
        # The forecast starts from the last level and regressors, with the change in full.
        start = exog.loc[logs.last_valid_index()].add_prefix("beta.")
        start["beta.x0"] = start["level"] = 1.0
        residuals = fit.standardised_residuals.reindex(values.index).fillna(0).to_numpy()
        if not residuals.any():  # nothing ties it to the others
            residuals = np.ones(len(values))
        return _Estimate(
            fit.coefficients["estimate"].iloc[0],
            variance,
            start @ cov[start.index] / variance,
            residuals / np.linalg.norm(residuals),
        )
    return _Estimate(math.nan, 0.0, 0.0, np.zeros(len(values)))


def estimate_sizes(
    history: pd.DataFrame, in_force: pd.Series, drivers: pd.DataFrame, jobs: int | None
) -> Sizes:
    """Each series' estimate, shrunk toward the others' by as much as it is noisy.

    Sampling errors are correlated as the series' one-step errors are.
    """
    lags = _driver_lags(drivers)
    tasks = [(history[name], in_force, lags) for name in history]
    found = run_tasks(_estimate, tasks, jobs=jobs if len(tasks) > 8 else 1)
    logs, variances, exposure, residuals = (np.array(field) for field in zip(*found))
    shared, own, known = residuals.T * np.sqrt(variances), np.zeros(len(logs)), np.isfinite(logs)
    if known.sum() >= _LEAST_POOLED:
        variances, errors = variances[known], shared[:, known]
        logs[known], spread = fay_herriot(logs[known], variances, np.ones((known.sum(), 1)))
        weights = 1 / (variances + spread**2)
        pull = variances * weights
        shared[:, known] += pull * (np.average(errors, 1, weights)[:, None] - errors)
        own[known] = pull * spread
    return Sizes(logs, shared, own, exposure)
