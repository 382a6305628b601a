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


def _season_sizes(history: np.ndarray, year: int) -> np.ndarray:
    """(seasons, series), about 1. Halfway to the year's mean, since a quiet season errs too."""
    seasons = np.arange(-len(history), 0) % year
    sizes = pd.DataFrame(np.abs(history)).groupby(seasons).mean().reindex(range(year))
    return np.asarray(((1 + sizes / sizes.mean()) / 2).fillna(1))


class _PastErrors:
    """The rule's own, relative to the level. Not centred: running low is an error too."""

    def __init__(self, history: np.ndarray, growth: np.ndarray, year: int) -> None:
        now, expected = history[year:], history[:-year] * growth[year : len(history), None]
        both = np.where(np.isnan(expected), now, (np.abs(now) + np.abs(expected)) / 2)
        levels = _levels(np.r_[history[:year], both], year)[year:]
        errors = (now - expected) / np.where(levels == 0, 1, levels)
        count = min(_ERROR_YEARS, max(math.ceil(len(errors) / year), 1))
        errors = np.pad(errors, [(year, 0), (0, 0)], constant_values=np.nan)[-count * year :]
        #: How many years' worth each series has.
        self.years = np.isfinite(errors).sum(axis=0) / year
        self._sizes = _season_sizes(history, year)
        # A gap borrows its season's nearest error or, if there is none, the other seasons' in turn.
        filled = pd.DataFrame(errors.reshape(count, -1)).bfill().ffill().to_numpy()
        self._errors = filled.reshape(count, year, -1) / self._sizes
        for own in np.moveaxis(self._errors, 2, 0):
            seen = np.isfinite(own[0])
            own[:, ~seen] = own[:, np.resize(np.flatnonzero(seen), (~seen).sum())]

    def draw(self, seasons: np.ndarray, draws: int, rng: np.random.Generator) -> np.ndarray:
        """(draws, seasons, series), all from one past year, which keeps sums' intervals honest.

        With n years, one draw in n takes that year turned by some seasons: a season's own few
        errors may be small by chance. A factor widens them as Student's t with n degrees does.
        """
        count, year, series = self._errors.shape
        pairs, years = math.ceil(draws / 2), np.maximum(self.years, 1 / year)
        dealt, turns = rng.integers(count, size=(pairs, 1)), rng.integers(year, size=(pairs, 1))
        turns = turns * (rng.random((pairs, 1)) < 1 / years)
        # π/2 is the standard deviation of log|t| with one degree.
        factors = np.exp(rng.standard_normal((pairs, 1)) * np.minimum(years**-0.5, np.pi / 2))
        factors *= rng.choice([-1, 1], (pairs, 1))
        taken = [self._errors[dealt, (s + turns) % year, np.arange(series)] for s in seasons]
        half = np.nan_to_num(np.stack(taken, axis=1)) * self._sizes[seasons] * factors[:, None]
        # In pairs of either sign, or centring would move every draw by the largest one's share.
        errors = np.r_[half, -half][:draws]
        return np.asarray(errors - errors.mean(axis=0))


def _floored(noise: np.ndarray, floors: np.ndarray) -> np.ndarray:
    """Falls stop at the floors, and rises shrink to match, which keeps the mean and the median."""
    falls, rises = noise.clip(floors, 0), noise.clip(min=0)
    mean_rise = rises.mean(axis=0)
    return np.asarray(falls - rises * falls.mean(axis=0) / np.where(mean_rise > 0, mean_rise, 1))


def _same_period_last_year(problem: Problem, growth: np.ndarray) -> Solution:
    """Last year's value times `growth`, with that rule's past errors."""
    year, history = problem.per_year, problem.history.to_numpy()
    rng, count = np.random.default_rng(problem.seed), len(history)
    errors = _PastErrors(history, growth, year)
    values = np.pad(history, [(0, problem.horizon), (0, 0)], constant_values=np.nan)
    unknown = np.isnan(values)
    for t in range(year, len(values)):
        values[t, unknown[t]] = values[t - year, unknown[t]] * growth[t]

    first, seasons = count - problem.overlap, problem.seasons
    years = np.split(seasons, np.flatnonzero(seasons[1:] == 0) + 1)
    noise = np.concatenate([errors.draw(part, problem.draws, rng) for part in years], axis=1)
    noise *= np.nan_to_num(_levels(values, year))[first:] * unknown[first:]
    for row, t in enumerate(range(first + year, len(values))):
        noise[:, row + year] += unknown[t] * noise[:, row] * growth[t]
    # A forecast of zero that could not fall would have no width.
    positive = (values[first:] > 0) & ~(history < 0).any(axis=0)
    noise = _floored(noise, np.where(positive, -values[first:], -np.inf))
    # A season that has not been seen at all fails, and the series falls back.
    seen_once = (errors.years == 0) & ~np.isnan(values[first:]).any(axis=0)
    notes = name_all(
        "No period can be compared with the year before, so the intervals have no width",
        list(problem.history.columns[seen_once]),
    )
    return Solution(values[first:] + noise, notes)


def seasonal_naive(problem: Problem) -> Solution:
    return _same_period_last_year(problem, np.ones(len(problem.history) + problem.horizon))


def indicator(problem: Problem) -> Solution:
    """The same period last year, times the yearly growth of the first driver one period before."""
    if not problem.drivers.shape[1]:
        raise InputError("The indicator method needs a driver, such as nominal GDP (--drivers).")
    driver = take_logs(problem.mean_drivers.iloc[:, 0], gaps=False)
    growth = np.exp(driver.diff(problem.per_year).shift(1).bfill().fillna(0)).to_numpy()
    draws, notes = _same_period_last_year(problem, growth)
    return Solution(draws, [f"The indicator is {driver.name}.", *notes])
