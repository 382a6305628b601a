"""The methods that fit a model to each series alone: the airline model, and the toolkit's own."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from statsmodels.tsa.statespace.sarimax import SARIMAX

from ssmtax.bayes import TimeVaryingRegression
from ssmtax.data import periods
from ssmtax.forecasting import model_draws
from ssmtax.forecasting.coupling import couple
from ssmtax.forecasting.panel import lacks_a_season
from ssmtax.forecasting.problem import Problem, Solution, name_all
from ssmtax.parallel import run_tasks, spawn_seeds
from ssmtax.statespace.augmented import AugmentedFilter, System
from ssmtax.statespace.loglike import standardised_errors
from ssmtax.statespace.recursive import Recursive
from ssmtax.structural.components import Seasonal, Trend
from ssmtax.structural.model import StructuralModel

# A lognormal's mean is at the mercy of its variance, so a series in logs stays within this
# factor of its own highest value.
_CEILING = 10


class Fit(NamedTuple):
    draws: np.ndarray  # (draws, periods), in currency
    errors: np.ndarray  # one step ahead, over their standard deviations; NaN while diffuse


class Task(NamedTuple):
    """One series, from its first value to its last, and the periods to draw."""

    y: pd.Series
    in_logs: bool
    #: The drivers, to the horizon.
    x: pd.DataFrame
    #: Positions counted from the start of `y`: its gaps in the window, then all that follows it.
    wanted: np.ndarray
    per_year: int
    draws: int
    rng: np.random.Generator

    @property
    def steps(self) -> int:
        return int(self.wanted[-1]) + 1 - len(self.y)

    @property
    def log_ceiling(self) -> float:
        return float(np.log(_CEILING) + self.y.max())

    def in_currency(self, draws: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(draws, self.log_ceiling)) if self.in_logs else draws


Model = Callable[[Task], Fit]


def _shift_to_mean(logs: np.ndarray, mean: float, task: Task) -> float:
    """What to add to one period's draws for them to have this mean in currency, ceiling and all."""
    low, high = np.log(mean) - logs.max() - 1, task.log_ceiling - logs.min() + 1
    return float(brentq(lambda shift: task.in_currency(logs + shift).mean() - mean, low, high))


def _given_the_data(
    model: model_draws.Estimated, task: Task, unit: float, centre: float = 0.0
) -> np.ndarray:
    """Joint draws of the wanted periods, from a model of (y − `centre`) / `unit`."""
    shocks = task.rng.standard_normal((task.draws, len(task.wanted)))
    plain = task.in_currency(centre + unit * model.at_estimates(task.wanted, shocks))
    if task.y.count() > model_draws.LONGEST:
        return plain
    wide = centre + unit * model.with_estimation_error(task.wanted, shocks, task.rng)
    if not task.in_logs:
        return wide
    # Spread raises a lognormal's mean, and the higher means forecast real taxes worse.
    shifts = [_shift_to_mean(logs, mean, task) for logs, mean in zip(wide.T, plain.mean(axis=0))]
    return task.in_currency(wide + shifts)


def _shows_seasonal_term(y: pd.Series, year: int) -> bool:
    """On two years of values the likelihood is flat in it, though the forecast is not."""
    return bool(y.count() > 2 * year)


def _airline(task: Task) -> Fit:
    """statsmodels estimates it. The augmented filter, exact with gaps at the start, draws it."""
    y, year, unit = task.y, task.per_year, task.y.dropna().diff().std()
    scaled = (y - y.mean()).to_numpy() / unit
    seasonal = (0, 1, int(_shows_seasonal_term(y, year)), year) if year > 1 else (0, 0, 0, 0)
    model = SARIMAX(scaled, order=(0, 1, 1), seasonal_order=seasonal, concentrate_scale=True)
    ssm, diffuse = model.ssm, model.loglikelihood_burn
    if y.count() - diffuse < 2:
        raise ValueError("Too few values are left after differencing.")

    def run_at(params: np.ndarray) -> AugmentedFilter:
        model.update(params)
        initial = ssm.initialization(model=ssm)[2]
        initial[:diffuse, :diffuse] = 0
        system = System(
            np.tile(ssm["design"], (len(y) + task.steps, 1, 1)),
            ssm["transition"],
            ssm["selection"] @ ssm["selection"].T,
            initial,
            np.eye(model.k_states, diffuse),
        )
        return AugmentedFilter(system, np.r_[scaled, np.full(task.steps, np.nan)][:, None])

    run = run_at(model.fit(disp=False, return_params=True))
    errors = Recursive(run).standardised[: len(y), 0] / np.sqrt(model_draws.residual_variance(run))
    estimated = model_draws.Estimated(run, run_at, model_draws.in_cube(model.k_params))
    return Fit(_given_the_data(estimated, task, unit, y.mean()), errors)


def _structural(task: Task) -> Fit:
    parts: list[Trend | Seasonal] = [Trend(slope="fixed")]
    parts += [Seasonal()] * (task.per_year > 1)
    fit = StructuralModel(task.y, parts, task.x if task.x.shape[1] else None).fit()
    longer = fit.model.extended(task.steps, None)
    estimated = model_draws.Estimated(
        longer.run_filter(fit.params.to_numpy()),
        lambda sizes: longer.run_filter(longer.parameters.to_params(sizes)),
        model_draws.on_sphere(len(fit.params)),
    )
    draws = _given_the_data(estimated, task, longer.obs_units.item())
    return Fit(draws, fit.standardised_residuals.to_numpy())


def _regression(task: Task) -> Fit:
    model = TimeVaryingRegression(task.y, task.x if task.x.shape[1] else None)
    post = model.sample(
        draws=task.draws,
        burn=150,
        chains=1,
        seed=int(task.rng.integers(2**62)),
        jobs=1,
        progress=False,
    )
    noise, shocks, autoregression = (
        np.median(post.draws[name][0], axis=0) for name in ("noise", "steps", "autoregression")
    )
    errors = standardised_errors(
        model.data.system(float(noise), shocks, autoregression), model.data.y
    )
    draws = post.forecast(task.steps, start=task.y.index[0]).draws
    return Fit(task.in_currency(draws[:, task.wanted, 0]), errors[1:])


def _one_series(model: Model, problem: Problem) -> Fit:
    """Over the window and the history; NaN if the model fails. A positive series is in logs."""
    values, year = problem.history.iloc[:, 0], problem.per_year
    y = values.loc[values.first_valid_index() : values.last_valid_index()]
    failed = Fit(
        np.full((problem.draws, len(problem.window)), np.nan), np.full(len(values), np.nan)
    )
    if lacks_a_season(problem.history, year).item():
        return failed  # nothing tells the size of a season that was never seen
    positions = periods.positions(problem.window) - periods.positions(y.index)[0]
    unknown = (positions >= 0) & y.reindex(problem.window).isna().to_numpy()
    x, logs = problem.mean_drivers, bool((y.dropna() > 0).all())
    x = x.apply(lambda column: np.log(column) if logs and (column > 0).all() else column)
    rng = np.random.default_rng(problem.seed)
    try:
        with warnings.catch_warnings(action="ignore"):
            drawn, errors = model(
                Task(
                    np.log(y) if logs else y, logs, x, positions[unknown], year, problem.draws, rng
                )
            )
    except (ValueError, ArithmeticError, IndexError):  # the caller falls back, and says so
        return failed
    draws = np.tile(y.reindex(problem.window, fill_value=0.0).to_numpy(), (problem.draws, 1))
    draws[:, unknown] = drawn
    return Fit(draws, pd.Series(errors, y.index).reindex(values.index).to_numpy())


def _cut_by_ceiling(draws: np.ndarray, history: pd.DataFrame) -> list[str]:
    """The series in logs whose 95% interval ends at the ceiling in some period."""
    at_ceiling = draws >= (1 - 1e-9) * _CEILING * history.max().to_numpy()
    often = at_ceiling.mean(axis=0).max(axis=0) > 0.025
    return list(history.columns[often & (history.min() > 0)])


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
        "That ceiling cuts the 95% intervals of these, and holds down their means; look for a "
        "jump or a one-off in their past",
        _cut_by_ceiling(draws, problem.history),
    )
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
    draws, notes = _each_series(_airline, problem)
    year, fitted = problem.per_year, problem.history.loc[:, np.isfinite(draws[0, -1])]
    notes += name_all(
        "Too short to show the seasonal moving average, which is held at zero",
        [name for name, y in fitted.items() if year > 1 and not _shows_seasonal_term(y, year)],
    )
    return Solution(draws, notes)


def structural(problem: Problem) -> Solution:
    """A level with drift, a seasonal and the drivers."""
    return _each_series(_structural, problem)


def regression(problem: Problem) -> Solution:
    """A regression on the drivers with random-walk coefficients."""
    return _each_series(_regression, problem)
