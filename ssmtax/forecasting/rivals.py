"""The methods that fit a model to each series alone: the airline model, and the toolkit's own."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

from ssmtax.bayes import TimeVaryingRegression
from ssmtax.data import periods
from ssmtax.forecasting.coupling import couple
from ssmtax.forecasting.problem import Problem, Solution, name_all
from ssmtax.parallel import run_tasks, spawn_seeds
from ssmtax.statespace.loglike import standardised_errors
from ssmtax.structural.components import Seasonal, Trend
from ssmtax.structural.model import StructuralModel


class Fit(NamedTuple):
    draws: np.ndarray  # (draws, periods)
    errors: np.ndarray  # one step ahead, over their standard deviations; NaN while diffuse


#: Draws the periods that follow a series, given the drivers from its start.
Model = Callable[[pd.Series, int, pd.DataFrame, Problem, np.random.Generator], Fit]
# A lognormal's mean is at the mercy of its variance, so a series in logs stays within this
# factor of its own highest value.
_CEILING = 10


def _airline(
    y: pd.Series, steps: int, x: pd.DataFrame, problem: Problem, rng: np.random.Generator
) -> Fit:
    year, unit = problem.per_year, y.diff().std()
    seasonal = (0, 1, 1, year) if year > 1 else (0, 0, 0, 0)
    fit = SARIMAX(
        (y - y.mean()).to_numpy() / unit,
        order=(0, 1, 1),
        seasonal_order=seasonal,
        concentrate_scale=True,
    ).fit(disp=False, cov_type="none")
    responses = np.asarray(fit.impulse_responses(steps - 1)).ravel()
    shocks = rng.standard_normal((problem.draws, steps))
    shocks = (shocks - shocks.mean(axis=0)) * np.sqrt(fit.scale)
    ahead = fit.forecast(steps) + lfilter(responses, 1, shocks, axis=1)
    errors = fit.standardized_forecasts_error[0]
    errors[: fit.loglikelihood_burn] = np.nan
    return Fit(y.mean() + unit * ahead, errors)


def _structural(
    y: pd.Series, steps: int, x: pd.DataFrame, problem: Problem, rng: np.random.Generator
) -> Fit:
    parts: list[Trend | Seasonal] = [Trend(slope="fixed")]
    fit = StructuralModel(
        y, parts + [Seasonal()] * (problem.per_year > 1), x if x.shape[1] else None
    ).fit()
    ahead = fit.simulate(steps, anchor="end", repetitions=problem.draws, rng=rng)
    return Fit(ahead.to_numpy().T, fit.standardised_residuals.to_numpy())


def _regression(
    y: pd.Series, steps: int, x: pd.DataFrame, problem: Problem, rng: np.random.Generator
) -> Fit:
    model = TimeVaryingRegression(y, x if x.shape[1] else None)
    post = model.sample(
        draws=problem.draws,
        burn=150,
        chains=1,
        seed=int(rng.integers(2**62)),
        jobs=1,
        progress=False,
    )
    noise, shocks, autoregression = (
        np.median(post.draws[name][0], axis=0) for name in ("noise", "steps", "autoregression")
    )
    errors = standardised_errors(
        model.data.system(float(noise), shocks, autoregression), model.data.y
    )
    return Fit(post.forecast(steps).draws[:, :, 0], errors[1:])


def _one_series(model: Model, problem: Problem) -> Fit:
    """Over the window and the history; NaN if the model fails. A positive series is in logs."""
    values = problem.history.iloc[:, 0]
    y = values.loc[values.first_valid_index() : values.last_valid_index()]
    steps = int(periods.positions(problem.window)[-1] - periods.positions(y.index)[-1])
    x, logs = problem.mean_drivers, bool((y.dropna() > 0).all())
    x = x.apply(lambda column: np.log(column) if logs and (column > 0).all() else column)
    try:
        with warnings.catch_warnings(action="ignore"):
            ahead, errors = model(
                np.log(y) if logs else y, steps, x, problem, np.random.default_rng(problem.seed)
            )
    except (ValueError, ArithmeticError, IndexError):  # the caller falls back, and says so
        failed = np.full((problem.draws, len(problem.window)), np.nan)
        return Fit(failed, np.full(len(values), np.nan))
    ahead = np.exp(np.minimum(ahead, np.log(_CEILING * y.max()))) if logs else ahead
    inside = y.interpolate().reindex(problem.window[:-steps], fill_value=0.0).to_numpy()
    draws = np.hstack([np.tile(inside, (problem.draws, 1)), ahead])[:, -len(problem.window) :]
    return Fit(draws, pd.Series(errors, y.index).reindex(values.index).to_numpy())


def _each_series(model: Model, problem: Problem) -> Solution:
    names = list(problem.history)
    *seeds, for_order = spawn_seeds(problem.seed, len(names) + 1)
    tasks = [
        (model, replace(problem, history=problem.history[[name]], seed=seed))
        for name, seed in zip(names, seeds)
    ]
    fits = run_tasks(
        _one_series, tasks, jobs=problem.jobs, progress=problem.progress, label="series"
    )
    draws, errors = (np.stack(parts, axis=-1) for parts in zip(*fits))
    notes = [
        f"Each series is forecast alone; in logs, and to at most {_CEILING} times its peak, if it "
        "is always positive."
    ]
    notes += name_all(
        "A zero or negative value has these modelled in levels, so their draws can fall below "
        "zero; leave a missed load empty",
        list(problem.history.columns[(problem.history <= 0).any()]),
    )
    if len(names) > 1:
        couple(draws, errors, problem, np.random.default_rng(for_order))
        notes.append("Their draws move together as their past one-step errors did.")
    return Solution(draws, notes)


def airline(problem: Problem) -> Solution:
    """Box and Jenkins's ARIMA(0,1,1)(0,1,1)."""
    return _each_series(_airline, problem)


def structural(problem: Problem) -> Solution:
    """A level with drift, a seasonal and the drivers."""
    return _each_series(_structural, problem)


def regression(problem: Problem) -> Solution:
    """A regression on the drivers with random-walk coefficients."""
    return _each_series(_regression, problem)
