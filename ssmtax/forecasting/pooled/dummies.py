"""Drivers that are only on or off, such as a pandemic: one effect each, common to all series."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ssmtax.data.frames import dummy_flags
from ssmtax.errors import DataWarning, listing
from ssmtax.forecasting.outliers import REFITS, worst_residuals
from ssmtax.forecasting.pooled.response import Slopes, last_quarter_mean, yearly_regression
from ssmtax.forecasting.pooled.trend import driver_terms
from ssmtax.forecasting.pooled.years import by_year
from ssmtax.forecasting.problem import Problem
from ssmtax.statespace.model import covariance_root


class Dummies(NamedTuple):
    factors: np.ndarray  # (window, series)
    #: Each one's effect in logs, and its standard error.
    effects: dict[str, tuple[float, float]]
    #: (window, dummies): the forecast's error in logs is these times independent normals.
    loadings: np.ndarray


def unlearnt(dummies: np.ndarray, count: int, year: int, level_ratio: float) -> np.ndarray:
    """The share of an error in each effect that the filters have not taken up in `count` periods.

    The seasonal takes up the dummy's mean in each season. A steady level, which is an exponential
    mean, takes up that of the rest.
    """
    seasonal = np.nanmean(by_year(dummies[:count], year), axis=0)
    rest, step = dummies - seasonal[np.arange(len(dummies)) % year], level_ratio / year
    gain = (np.sqrt(step**2 + 4 * step) - step) / 2
    return rest - pd.DataFrame(rest[:count]).ewm(alpha=gain).mean().to_numpy()[-1]


def _regress_without_one_offs(
    growth: np.ndarray, changes: np.ndarray, dates: np.ndarray, taught: np.ndarray, year: int
) -> Slopes:
    slopes = yearly_regression(growth, changes, dates, year)
    for _ in range(REFITS):
        residuals = growth - changes @ slopes.mean
        worst = worst_residuals(residuals)
        for change, effect in zip(changes.T[taught], slopes.mean[taught]):
            if worst[change != 0].all():
                # Either of two periods could be the one-off. Keep the one that shows less effect.
                worst &= residuals * change * effect >= 0
        if not worst.any() or (~worst).sum() <= changes.shape[1] + 1:
            break
        growth, changes, dates = growth[~worst], changes[~worst], dates[~worst]
        slopes = yearly_regression(growth, changes, dates, year)
    return slopes


def without_dummies(problem: Problem, in_logs: np.ndarray) -> tuple[Problem, Dummies]:
    """The problem as if they were off, and what puts them back.

    The common trend would ignore them: it judges a driver by how well it would have predicted
    an episode from what came before.
    """
    history, year, count = problem.history, problem.per_year, len(problem.history)
    terms, window = driver_terms(problem.drivers, problem.driver_paths[:1])[0][0], problem.window
    dummy = dummy_flags(pd.DataFrame(terms)).to_numpy(bool) & (np.ptp(terms[:count], axis=0) > 0)
    nothing = Dummies(np.ones((len(window), 1)), {}, np.zeros((len(window), 0)))
    if not dummy.any():
        return problem, nothing
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        growth = np.nanmedian(np.log(history.where((history > 0) & in_logs)).diff(year), axis=1)
    regressors = np.where(dummy, terms, last_quarter_mean(terms[None], year)[0])
    dates, names = np.flatnonzero(np.isfinite(growth)), problem.drivers.columns
    changes = regressors[dates] - regressors[dates - year]
    taught = dummy & changes.any(axis=0) & (len(dates) > len(dummy) + 1)
    if (dummy & ~taught).any():
        warnings.warn(
            f"The history cannot tell the effect of {listing(names[dummy & ~taught])} from the "
            "seasonal, so the forecast ignores its future values.",
            DataWarning,
            stacklevel=2,
        )
    net = replace(
        problem,
        drivers=problem.drivers.loc[:, ~dummy],
        driver_paths=problem.driver_paths[..., ~dummy],
    )
    if not taught.any():
        return net, nothing
    slopes = _regress_without_one_offs(growth[dates], changes, dates, taught, year)
    effects, cov = slopes.mean[taught], slopes.cov[np.ix_(taught, taught)]
    factors = np.exp(np.outer(terms[:, taught] @ effects, in_logs))
    loadings = unlearnt(terms[:, taught], count, year, slopes.level_ratio) @ covariance_root(cov)
    named = dict(zip(names[taught], zip(effects, np.sqrt(cov.diagonal()))))
    found = Dummies(factors[-len(window) :], named, loadings[-len(window) :])
    return replace(net, history=history / factors[:count]), found
