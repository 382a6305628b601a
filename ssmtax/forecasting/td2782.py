"""The two recipes of Ipea's TD 2782, as forecast methods."""

import math
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ssmtax.bayes import DynamicFactor
from ssmtax.data import periods
from ssmtax.data.frames import take_logs
from ssmtax.diagnostics.convergence import rhat
from ssmtax.errors import ConvergenceWarning, InputError, SsmtaxWarning, check_count
from ssmtax.forecasting.keys import group_by_key
from ssmtax.forecasting.problem import Problem, Solution, name_all, resample_recent
from ssmtax.parallel import run_tasks, spawn_seeds
from ssmtax.statespace.regressors import Window

# The paper states neither k nor the chains' length.
BY_STATE_OPTIONS: dict[str, Any] = {"factors": 2, "chains": 2, "burn": 500, "thin": 3}
BY_TAX_OPTIONS: dict[str, Any] = {**BY_STATE_OPTIONS, "pandemic": ("2020-04", "2021-05")}
CLIPPED_TAIL = 0.001
MAX_LOG_SD = 0.5
MAX_YEARLY_DRIFT = 1.25


class Mixing(NamedTuple):
    parameters_mixed: bool
    forecast_rhat: float


def _least_observations(problem: Problem) -> int:
    return max(3 * problem.per_year, 24)


def _check(problem: Problem) -> None:
    check_count("factors", problem.options["factors"])
    check_count("chains", problem.options["chains"])
    if len(problem.history) <= _least_observations(problem):
        raise InputError(
            f"The sample is too short: {periods.span_label(problem.history.index)} has "
            f"{len(problem.history)} periods, and TD 2782's recipes need more than "
            f"{_least_observations(problem)}."
        )


def _predict(
    panel: pd.DataFrame,
    drivers: pd.DataFrame,
    paths: np.ndarray,
    start: pd.Period,
    problem: Problem,
) -> tuple[np.ndarray, Mixing]:
    """Factor-model draws from `start` on, and how well the chains mixed."""
    options = problem.options
    factors = min(options["factors"], max(panel.shape[1] - 1, 1))
    exog = drivers if drivers.shape[1] else None
    model = DynamicFactor(panel, factors, exog=exog, intercept=True)
    # Mixing is reported once, for all the models, and a forecast shows no variance shares.
    with warnings.catch_warnings(action="ignore", category=SsmtaxWarning):
        posterior = model.sample(
            draws=max(math.ceil(problem.draws / options["chains"]), 8),
            burn=options["burn"],
            chains=options["chains"],
            thin=options["thin"],
            seed=problem.seed,
            jobs=1,
            progress=False,
        )
    predictive = posterior.forecast(problem.horizon, None if exog is None else paths, start=start)
    by_chain = predictive.draws[:, -1].reshape(options["chains"], -1, panel.shape[1])
    mixing = Mixing(posterior.convergence_problem() is None, float(rhat(by_chain).max()))
    return predictive.draws[: problem.draws], mixing


def _driver_returns(problem: Problem) -> tuple[pd.DataFrame, np.ndarray]:
    """The drivers' log-returns and the pandemic dummy, over the history and ahead."""
    logs = take_logs(problem.drivers, gaps=False)
    if (problem.driver_paths <= 0).any():
        raise InputError("td2782 takes the drivers' log-returns, so their paths must be positive.")
    last = np.broadcast_to(logs.to_numpy()[-1], problem.driver_paths[:, :1].shape)
    past, paths = logs.diff().iloc[1:], np.diff(np.log(problem.driver_paths), axis=1, prepend=last)
    if problem.options["pandemic"] is not None:
        window = Window(*problem.options["pandemic"])
        if np.ptp(dummy := window.values(past.index)):
            ahead = window.values(problem.window[problem.overlap :])[:, None]
            past = past.assign(pandemic=dummy)
            paths = np.concatenate([paths, np.tile(ahead, (len(paths), 1, 1))], axis=2)
    return past, paths


def contain(logs: np.ndarray, past: pd.Series, per_year: int) -> tuple[np.ndarray, int]:
    """Keep one series' cumulated log-returns, (draws, steps), from exploding.

    A month's noise is undone in the next, but cumulating treats it as permanent, so the variance
    grows without limit and takes the mean with it. The draws are shrunk about their median to
    the spread that the yearly changes of the `past` logs imply: never below the first step's,
    nor above `MAX_LOG_SD`. The median is capped at twice last year's peak, grown by
    `MAX_YEARLY_DRIFT` a year. Also returns 0 if untouched, 1 if narrowed, and 2 if erratic.
    """
    centre, spread = np.median(logs, axis=0), logs.std(axis=0)
    years = np.arange(1, logs.shape[1] + 1) / per_year
    yearly = np.nan_to_num(past.diff(per_year).dropna().iloc[-5 * per_year :].std())
    implied = np.maximum(yearly * np.sqrt(np.maximum(years, 1)), spread[0])
    shrink = np.minimum(np.minimum(implied, MAX_LOG_SD) / spread, 1)
    ceiling = np.log(2) + past.dropna().iloc[-per_year:].max() + years * np.log(MAX_YEARLY_DRIFT)
    erratic = (np.minimum(implied, spread) > MAX_LOG_SD).any() or (centre > ceiling).any()
    verdict = 2 if erratic else int((shrink < 1).any())
    return np.minimum(centre, ceiling) + (logs - centre) * shrink, verdict


def _one_tax(problem: Problem) -> tuple[np.ndarray, Mixing, dict[str, int]]:
    logs = np.log(problem.history.where(problem.history > 0))
    returns = logs.diff().iloc[1:]
    returns = returns.clip(*np.nanquantile(returns, [CLIPPED_TAIL, 1 - CLIPPED_TAIL]))
    # A series is carried forward from its last positive value before the window.
    before = len(logs) - problem.overlap
    first = min(np.flatnonzero(logs[name].iloc[:before].notna())[-1] for name in logs) + 1
    start = periods.following(logs.index[:first], 1)[0]
    steps, mixing = _predict(returns, *_driver_returns(problem), start, problem)
    known = logs.reindex(periods.following(logs.index[:first], steps.shape[1])).to_numpy()
    level = logs.ffill().to_numpy()[first - 1]
    for t in range(steps.shape[1]):
        steps[:, t] = level = np.where(np.isnan(known[t]), level + steps[:, t], known[t])
    paths, contained = steps[:, -len(problem.window) :], {}
    for i, name in enumerate(logs):
        ahead = np.isnan(known[-len(problem.window) :, i])
        paths[:, ahead, i], contained[name] = contain(
            paths[:, ahead, i], logs[name], problem.per_year
        )
    return np.exp(paths), mixing, contained


def _one_state(problem: Problem) -> tuple[np.ndarray, Mixing, dict[str, int]]:
    history, paths = problem.history, problem.driver_paths
    return *_predict(history, problem.drivers, paths, problem.window[0], problem), {}


def _attempt(recipe: Any, problem: Problem) -> tuple[np.ndarray | float, Mixing, dict[str, int]]:
    try:
        return recipe(problem)
    except (np.linalg.LinAlgError, ArithmeticError):  # the caller falls back, and says so
        return np.nan, Mixing(True, 1.0), {}


def _solve(
    problem: Problem, recipe: Any, key: int, usable: pd.Series, notes: list[str]
) -> Solution:
    """Fit one model to each group's usable series, and resample the rest."""
    history, names = problem.history, list(problem.history)
    groups = {
        label: [i for i in members if usable.iloc[i]]
        for label, members in group_by_key(names, key).items()
    }
    groups = {label: members for label, members in groups.items() if members}
    spare, *seeds = spawn_seeds(problem.seed, len(groups) + 1)
    tasks = [
        (recipe, replace(problem, history=history.iloc[:, members], seed=seed))
        for members, seed in zip(groups.values(), seeds)
    ]
    draws = np.empty((problem.draws, len(problem.window), len(names)))
    mixing: dict[str, Mixing] = {}
    contained: dict[str, int] = {}
    results = run_tasks(
        _attempt, tasks, jobs=problem.jobs, progress=problem.progress, label="models"
    )
    for (block, mixed, bound), (label, members) in zip(results, groups.items()):
        draws[:, :, members] = block
        contained |= bound
        mixing[label] = mixed
    rng = np.random.default_rng(spare)
    for i in np.flatnonzero(~usable):
        draws[:, :, i] = resample_recent(history.iloc[:, i], problem, rng)
    options = problem.options
    notes += [
        f"{len(groups)} factor models, each with p = 1 and k = {options['factors']} (less in a "
        f"group of fewer than {options['factors'] + 1} series)."
    ]
    notes += name_all(
        "Too short or too often zero for a model, so drawn from their last two years' values",
        list(usable.index[~usable]),
    )
    notes += name_all(
        f"Erratic, so held to a standard deviation of {MAX_LOG_SD} in logs and a median of at most "
        f"twice last year's peak, grown {MAX_YEARLY_DRIFT - 1:.0%} a year",
        [name for name, verdict in contained.items() if verdict == 2],
    )
    notes += name_all(
        "Cumulated log-returns were narrowed to the spread of the series' own yearly changes",
        [name for name, verdict in contained.items() if verdict == 1],
    )
    if unmixed := [label for label, mixed in mixing.items() if not mixed.parameters_mixed]:
        warnings.warn(
            f"The chains of {len(unmixed)} of {len(mixing)} models have not mixed in some variance "
            f"or common component ({', '.join(unmixed)}). The highest R-hat of a forecast at the "
            f"horizon is {max(mixed.forecast_rhat for mixed in mixing.values()):.3f}. For longer "
            "chains, raise the options burn and thin.",
            ConvergenceWarning,
            stacklevel=4,
        )
    return Solution(draws, notes)


def by_tax(problem: Problem) -> Solution:
    """One model a tax, across states, on clipped log-returns."""
    _check(problem)
    history, year = problem.history, problem.per_year
    returns = np.log(history.where(history > 0)).diff()
    recent = history.apply(lambda values: (values.dropna().iloc[-year:] > 0).mean())
    started = (history.iloc[: len(history) - problem.overlap] > 0).any()
    usable = (returns.count() >= _least_observations(problem)) & (recent >= 0.75) & started
    usable &= returns.std() > 1e-12
    notes = [f"{CLIPPED_TAIL:.1%} of each tail of each tax's log-returns was clipped."]
    if "pandemic" in _driver_returns(problem)[0]:
        notes.append("The pandemic dummy runs from {} to {}.".format(*problem.options["pandemic"]))
    elif problem.options["pandemic"] is not None:
        notes.append("The pandemic dummy does not vary in this sample, and was left out.")
    notes += name_all(
        "Zero or negative values have no log-return and were treated as missing",
        list(history.columns[usable & (history <= 0).any()]),
    )
    return _solve(problem, _one_tax, 1, usable, notes)


def by_state(problem: Problem) -> Solution:
    """One model a state, across taxes, on current values."""
    _check(problem)
    usable = problem.history.count() >= _least_observations(problem)
    notes = ["Zero and negative values enter as they are, and forecasts can be negative."]
    return _solve(problem, _one_state, 0, usable, notes)
