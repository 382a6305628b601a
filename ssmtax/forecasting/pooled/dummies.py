"""Drivers that are only on or off, such as a pandemic: one effect each, common to all series."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from ssmtax.data.frames import dummy_flags
from ssmtax.forecasting.pooled.response import last_quarter_mean, yearly_regression
from ssmtax.forecasting.pooled.trend import driver_terms
from ssmtax.forecasting.problem import Problem


def without_dummies(
    problem: Problem, in_logs: np.ndarray
) -> tuple[Problem, np.ndarray, dict[str, float]]:
    """The problem as if they were off, their factors over the window, and their effects in logs.

    The common trend would ignore them: it judges a driver by how well it would have predicted
    an episode from what came before.
    """
    history, year, count = problem.history, problem.per_year, len(problem.history)
    terms = driver_terms(problem.drivers, problem.driver_paths[:1])[0][0]
    dummy = dummy_flags(pd.DataFrame(terms)).to_numpy(bool) & (np.ptp(terms[:count], axis=0) > 0)
    if not dummy.any():
        return problem, np.ones((len(problem.window), 1)), {}
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        growth = np.nanmedian(np.log(history.where((history > 0) & in_logs)).diff(year), axis=1)
    regressors = np.where(dummy, terms, last_quarter_mean(terms[None], year)[0])
    changes = pd.DataFrame(regressors[:count]).diff(year).to_numpy()
    dates, effects = np.flatnonzero(np.isfinite(growth)), np.zeros(dummy.sum())
    if len(dates) > len(dummy) + 1:
        effects = yearly_regression(growth[dates], changes[dates], dates, year)[dummy]
    factors = np.exp(np.outer(terms[:, dummy] @ effects, in_logs))
    net = replace(
        problem,
        history=history / factors[:count],
        drivers=problem.drivers.loc[:, ~dummy],
        driver_paths=problem.driver_paths[..., ~dummy],
    )
    return net, factors[-len(problem.window) :], dict(zip(problem.drivers.columns[dummy], effects))
