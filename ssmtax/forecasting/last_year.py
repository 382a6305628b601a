"""The methods that repeat last year: seasonal naive, and the indicator method."""

import math

import numpy as np
import pandas as pd

from ssmtax.data.frames import take_logs
from ssmtax.errors import InputError
from ssmtax.forecasting.problem import Problem, Solution, name_all

# A season gives one error a year, and a 95% interval takes this many.
_ERROR_YEARS = 20


def _levels(values: np.ndarray, year: int) -> np.ndarray:
    """The mean size of the year to each period. A period's own may be zero."""
    return pd.DataFrame(np.abs(values)).rolling(year, min_periods=1).mean().to_numpy()


def _past_errors(history: np.ndarray, growth: np.ndarray, year: int) -> np.ndarray:
    """(years, seasons, series), relative to the level. A gap borrows its season's nearest error.

    They are not centred: a rule that always runs low is that much less sure.
    """
    now, expected = history[year:], history[:-year] * growth[year : len(history), None]
    levels = _levels((np.abs(now) + np.abs(expected)) / 2, year)
    errors = (now - expected) / np.where(levels == 0, 1, levels)
    years = min(_ERROR_YEARS, max(math.ceil(len(errors) / year), 1))
    errors = np.pad(errors, [(year, 0), (0, 0)], constant_values=np.nan)[-years * year :]
    filled = pd.DataFrame(errors.reshape(years, -1)).bfill().ffill()
    return filled.to_numpy().reshape(years, year, -1)


def _multipliers(years: int, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Of either sign, and with the doubt about a standard deviation that so many years leave."""
    return rng.choice([-1, 1], draws) * rng.lognormal(0, (2 * years) ** -0.5, draws)


def _same_period_last_year(problem: Problem, growth: np.ndarray) -> Solution:
    """Last year's value times `growth`, with that rule's past errors.

    A draw takes a whole year of them from every series, which keeps the intervals of sums honest.
    """
    year, history = problem.per_year, problem.history.to_numpy()
    rng, count = np.random.default_rng(problem.seed), len(history)
    errors = _past_errors(history, growth, year)
    values = np.pad(history, [(0, problem.horizon), (0, 0)], constant_values=np.nan)
    unknown = np.isnan(values)
    for t in range(year, len(values)):
        values[t, unknown[t]] = values[t - year, unknown[t]] * growth[t]

    first, levels = count - problem.overlap, np.nan_to_num(_levels(values, year))
    noise = np.zeros((problem.draws, len(problem.window), values.shape[1]))
    for row, season in enumerate(problem.seasons):
        t = first + row
        if row == 0 or season == 0:
            dealt = rng.integers(len(errors), size=problem.draws)
            multipliers = _multipliers(len(errors), problem.draws, rng)[:, None]
        fresh = np.nan_to_num(errors[dealt, season]) * multipliers * levels[t]
        carried = noise[:, row - year] * growth[t] if row >= year else 0
        noise[:, row] = unknown[t] * (fresh - fresh.mean(axis=0) + carried)
    # A season that has not been seen at all fails, and the series falls back.
    seen_once = np.isnan(errors).any(axis=(0, 1)) & ~np.isnan(values[first:]).any(axis=0)
    notes = name_all(
        "Some seasons have not been seen twice, so their intervals have no width",
        list(problem.history.columns[seen_once]),
    )
    return Solution(values[first:] + noise, notes)


def seasonal_naive(problem: Problem) -> Solution:
    return _same_period_last_year(problem, np.ones(len(problem.history) + problem.horizon))


def indicator(problem: Problem) -> Solution:
    """The same period last year, times the yearly growth of the first driver one period before."""
    if not problem.drivers.shape[1]:
        raise InputError("The indicator method needs a driver, such as nominal GDP (--drivers).")
    driver = take_logs(problem.mean_drivers.iloc[:, 0])
    growth = np.exp(driver.diff(problem.per_year).shift(1).bfill().fillna(0)).to_numpy()
    draws, notes = _same_period_last_year(problem, growth)
    return Solution(draws, [f"The indicator is {driver.name}.", *notes])
