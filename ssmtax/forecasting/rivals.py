"""The methods that forecast each series alone: the benchmarks, and the toolkit's own models."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

from ssmtax.bayes import TimeVaryingRegression
from ssmtax.data import periods
from ssmtax.data.frames import take_logs
from ssmtax.errors import InputError
from ssmtax.forecasting.problem import Problem, Solution
from ssmtax.parallel import run_tasks, spawn_seeds
from ssmtax.structural.components import Seasonal, Trend
from ssmtax.structural.model import StructuralModel

#: Draws, (draws, periods), of the periods that follow a series; given the drivers from its start.
Model = Callable[[pd.Series, int, pd.DataFrame, Problem, np.random.Generator], np.ndarray]
# A lognormal's mean is at the mercy of its variance, so a series in logs stays within this
# factor of its own highest value.
_CEILING = 10


def _whole_drivers(problem: Problem) -> pd.DataFrame:
    future = pd.DataFrame(
        problem.driver_paths.mean(axis=0),
        problem.window[problem.overlap :],
        problem.drivers.columns,
    )
    return pd.concat([problem.drivers, future])


def _same_period_last_year(problem: Problem, growth: np.ndarray) -> Solution:
    """Last year's value times `growth`, with resampled past errors of that rule."""
    year, count, rng = problem.per_year, len(problem.history), np.random.default_rng(problem.seed)
    values = np.pad(
        problem.history.to_numpy(), [(0, problem.horizon), (0, 0)], constant_values=np.nan
    )
    errors = (values[year:count] - values[: count - year] * growth[year:count, None])[-5 * year :]
    errors = (
        np.nan_to_num(errors - pd.DataFrame(errors).mean().to_numpy())
        if len(errors)
        else np.zeros((1, values.shape[1]))
    )
    noise = np.zeros((problem.draws, len(problem.window), values.shape[1]))
    for t in range(year, len(values)):
        unknown = np.isnan(values[t])
        values[t, unknown] = values[t - year, unknown] * growth[t]
        if (row := t - count + problem.overlap) >= 0:
            fresh = errors[rng.integers(len(errors), size=problem.draws)]
            noise[:, row] = unknown * (
                fresh - fresh.mean(axis=0) + (noise[:, row - year] if row >= year else 0)
            )
    return Solution(values[-len(problem.window) :] + noise, [])


def seasonal_naive(problem: Problem) -> Solution:
    return _same_period_last_year(problem, np.ones(len(problem.history) + problem.horizon))


def indicator(problem: Problem) -> Solution:
    """The same period last year, times the yearly growth of the first driver one period before."""
    if not problem.drivers.shape[1]:
        raise InputError("The indicator method needs a driver, such as nominal GDP (--drivers).")
    driver = take_logs(_whole_drivers(problem).iloc[:, 0])
    growth = np.exp(driver.diff(problem.per_year).shift(1).bfill().fillna(0)).to_numpy()
    return _same_period_last_year(problem, growth)._replace(
        notes=[f"The indicator is {driver.name}."]
    )


def _airline(
    y: pd.Series, steps: int, x: pd.DataFrame, problem: Problem, rng: np.random.Generator
) -> np.ndarray:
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
    return y.mean() + unit * (fit.forecast(steps) + lfilter(responses, 1, shocks, axis=1))


def _structural(
    y: pd.Series, steps: int, x: pd.DataFrame, problem: Problem, rng: np.random.Generator
) -> np.ndarray:
    parts: list[Trend | Seasonal] = [Trend(slope="fixed")]
    fit = StructuralModel(
        y, parts + [Seasonal()] * (problem.per_year > 1), x if x.shape[1] else None
    ).fit()
    return fit.simulate(steps, anchor="end", repetitions=problem.draws, rng=rng).to_numpy().T


def _regression(
    y: pd.Series, steps: int, x: pd.DataFrame, problem: Problem, rng: np.random.Generator
) -> np.ndarray:
    model = TimeVaryingRegression(y, x if x.shape[1] else None)
    post = model.sample(
        draws=problem.draws,
        burn=150,
        chains=1,
        seed=int(rng.integers(2**62)),
        jobs=1,
        progress=False,
    )
    return post.forecast(steps).draws[:, :, 0]


def _one_series(model: Model, problem: Problem) -> np.ndarray:
    """Draws over the window, in logs if the series is positive; NaN if the model fails."""
    values = problem.history.iloc[:, 0]
    y = values.loc[values.first_valid_index() : values.last_valid_index()]
    steps = int(periods.positions(problem.window)[-1] - periods.positions(y.index)[-1])
    x, logs = _whole_drivers(problem), bool((y.dropna() > 0).all())
    x = x.apply(lambda column: np.log(column) if logs and (column > 0).all() else column)
    try:
        with warnings.catch_warnings(action="ignore"):
            ahead = model(
                np.log(y) if logs else y, steps, x, problem, np.random.default_rng(problem.seed)
            )
    except (ValueError, ArithmeticError, IndexError):  # the caller falls back, and says so
        return np.full((problem.draws, len(problem.window)), np.nan)
    ahead = np.exp(np.minimum(ahead, np.log(_CEILING * y.max()))) if logs else ahead
    inside = y.interpolate().reindex(problem.window[:-steps], fill_value=0.0).to_numpy()
    return np.hstack([np.tile(inside, (problem.draws, 1)), ahead])[:, -len(problem.window) :]


def _each_series(model: Model, problem: Problem) -> Solution:
    names = list(problem.history)
    tasks = [
        (model, replace(problem, history=problem.history[[name]], seed=seed))
        for name, seed in zip(names, spawn_seeds(problem.seed, len(names)))
    ]
    draws = np.stack(
        list(
            run_tasks(
                _one_series, tasks, jobs=problem.jobs, progress=problem.progress, label="series"
            )
        ),
        axis=2,
    )
    notes = [
        f"Each series is forecast alone; in logs, and to at most {_CEILING} times its peak, if it "
        "is always positive."
    ]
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
