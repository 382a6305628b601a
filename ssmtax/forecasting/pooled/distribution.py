"""Joint draws from the errors that the method would have made at past origins.

Each cell gets the same evenly spaced quantiles whatever the seed, which only decides their order:
by a Gaussian copula whose common factors are the past error vectors themselves.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats


class Errors(NamedTuple):
    """The distribution of forecasts' deviations."""

    scores: np.ndarray  # (origins, a year's steps, series): past errors over their model's sd
    #: (a year's steps, series): by the model, each error's correlation with the common trend's
    on_trend: np.ndarray
    spread: np.ndarray  # (window, series)
    steps: np.ndarray  # (window, series), as in `Problem.steps`
    quantiles: np.ndarray  # (draws, series): to be multiplied by the spread

    def of(self, series: slice | np.ndarray) -> "Errors":
        return Errors(*(values[..., series] for values in self))

    def deviations(self, ranks: np.ndarray) -> np.ndarray:
        """At (window, series, draws) ranks."""
        series = np.arange(ranks.shape[1])[:, None]
        return self.quantiles[ranks, series] * self.spread[:, :, None]


def deviation(outcome: np.ndarray, forecast: np.ndarray) -> np.ndarray:
    """Of logs: their difference below the forecast, and the relative excess above it."""
    gap = outcome - forecast
    return np.where(gap > 0, np.expm1(np.minimum(gap, 20)), gap)


def multiplier(deviations: np.ndarray) -> np.ndarray:
    """The inverse of `deviation`: positive, with a linear upper tail."""
    return np.where(deviations > 0, 1 + deviations, np.exp(np.minimum(deviations, 0)))


def with_means(draws: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Each cell's draws, on the last axis, scaled to its mean; those that are all zero stay so."""
    sizes = draws.mean(axis=-1)
    return draws * (means / np.where(sizes == 0, 1, sizes))[..., None]


def normal_scores(scores: np.ndarray) -> np.ndarray:
    """Each cell's past errors as normal scores of unit length; zero where there was none.

    They keep their signs, so cells that were wrong the same way year after year move together.
    """
    ranks = stats.rankdata(np.abs(scores), axis=0, nan_policy="omit")
    shares = (ranks - 0.5) / np.maximum(np.isfinite(scores).sum(axis=0), 1)
    normal = np.nan_to_num(np.sign(scores) * stats.norm.ppf((1 + shares) / 2))
    return normal / np.maximum(np.linalg.norm(normal, axis=0), 1e-12)


def copula_ranks(errors: Errors, factors: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each draw's rank in each cell: (window, series, draws).

    `factors`, (years, origins + 1, draws), is shared by all series. It weighs the past error
    vectors and then, as far as those are too few to show it, the common trend's error.
    """
    scores, steps = errors.scores, errors.steps
    (_, year, series), draws = scores.shape, factors.shape[2]
    seen = np.isfinite(scores).sum(axis=0)
    trust = seen / (seen + year)
    loadings = np.dstack(
        [*np.sqrt(trust) * normal_scores(scores), np.sqrt(1 - trust) * errors.on_trend]
    )
    # Half of what is left lasts through the year.
    own_sd = np.sqrt((1 - trust) * (1 - errors.on_trend**2) / 2)[:, :, None]

    def one_year(factor: np.ndarray) -> np.ndarray:
        own = rng.standard_normal((year + 1, series, draws), dtype=np.float32)
        return loadings @ factor + own_sd * (own[1:] + own[0])

    blocks = [one_year(factors[0])]  # for gaps before a series' last value
    carried = np.zeros((series, draws))
    for factor in factors[1:]:
        drawn = one_year(factor)
        blocks.append(carried + drawn)
        carried = carried + drawn[-1]
    rows = np.where(steps > 0, year + steps - 1, (steps - 1) % year)
    order = np.concatenate(blocks)[rows, np.arange(series)].argsort(axis=2)
    ranks = np.empty(order.shape, dtype=np.int32)
    np.put_along_axis(ranks, order, np.arange(draws, dtype=np.int32), axis=2)
    return ranks
