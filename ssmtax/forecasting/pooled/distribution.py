"""Joint draws from the errors that the method would have made at past origins.

Those errors, over their model standard deviations and pooled across series, give the shape of
every forecast's distribution. It is bounded, so the mean and variance are finite. Each cell
gets the same evenly spaced quantiles whatever the seed, which only decides their order: by a
Gaussian copula whose common factors are the past error vectors themselves.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

# Beyond these quantiles the errors are held constant. Past the upper one lie one-off receipts,
# which would otherwise set the mean.
_TAILS = (0.005, 0.98)
# Errors from a normal mixture that stand in until a panel has enough of its own.
_PRIOR_ERRORS = 400
# A series' own errors count for as much as the panel's once they span this many years.
_OWN_YEARS = 5


class Errors(NamedTuple):
    """The distribution of forecasts' deviations."""

    scores: np.ndarray  # (origins, a year's steps, series): past errors over their model's sd
    #: (a year's steps, series): by the model, each error's correlation with the common trend's
    on_trend: np.ndarray
    spread: np.ndarray  # (window, series)
    steps: np.ndarray  # (window, series), as in `Problem.steps`
    quantiles: np.ndarray  # (draws,): to be multiplied by the spread

    def of(self, series: slice | np.ndarray) -> "Errors":
        scores, on_trend, spread, steps = (values[..., series] for values in self[:-1])
        return Errors(scores, on_trend, spread, steps, self.quantiles)

    def deviations(self, ranks: np.ndarray) -> np.ndarray:
        """At (window, series, draws) ranks."""
        return self.quantiles[ranks] * self.spread[:, :, None]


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


def _no_wilder_than_cauchy(errors: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Quantiles whose outer tenths stay within a Cauchy distribution's through the same deciles.

    In a small panel, one series' jump fills a tail with its errors from a year of origins.
    """
    lower, median, upper = np.quantile(errors, [0.1, 0.5, 0.9])
    reach = np.maximum(np.abs(stats.cauchy.ppf(chances)) / stats.cauchy.ppf(0.9), 1)
    bounds = (median + reach * (decile - median) for decile in (lower, upper))
    return np.clip(np.quantile(errors, chances), *bounds)


def error_quantiles(scores: np.ndarray, draws: int) -> tuple[np.ndarray, np.ndarray]:
    """A stretch by step and series, and quantiles, from (origins, steps, series) scores."""
    even = stats.norm.ppf((np.arange(_PRIOR_ERRORS) + 0.5) / _PRIOR_ERRORS)
    prior = np.r_[even, 3 * even[10::20]]

    def size(values: np.ndarray, more: np.ndarray = prior[:0]) -> float:
        return float(np.quantile(np.abs(np.r_[values[np.isfinite(values)], more]), 0.8))

    year = scores.shape[1]
    by_step = np.array([size(step, prior[::year]) for step in scores.swapaxes(0, 1)])[:, None]
    own = np.array([size(series, np.ones(1)) for series in (scores / by_step).transpose(2, 0, 1)])
    years = np.isfinite(scores[:, 0]).sum(axis=0) / year
    stretch = by_step * np.maximum(own, 0.1) ** (years / (years + _OWN_YEARS))
    pooled = np.r_[prior / size(prior), (scores / stretch)[np.isfinite(scores)]]
    return stretch, _no_wilder_than_cauchy(
        pooled, np.clip((np.arange(draws) + 0.5) / draws, *_TAILS)
    )


def widening(errors: np.ndarray, spreads: np.ndarray, quantiles: np.ndarray) -> float:
    """The factor on the spreads at which past 80% intervals would have covered 80%.

    Draws are scaled to have the forecast as their mean, which moves a skewed interval down.
    """
    known = np.isfinite(errors + spreads)
    outcomes, spreads = multiplier(errors[known])[::7], spreads[known][::7]
    if len(outcomes) < _PRIOR_ERRORS:
        return 1.0
    grid = np.geomspace(1e-4, 100, 200)
    means = multiplier(grid[:, None] * quantiles).mean(axis=1)
    factors, coverage = np.linspace(1, 1.5, 11), []
    for factor in factors:
        scaled = outcomes * np.interp(factor * spreads, grid, means)
        lower, upper = (
            multiplier(factor * spreads * q) for q in np.quantile(quantiles, [0.1, 0.9])
        )
        coverage.append(np.mean((lower <= scaled) & (scaled <= upper)))
    return float(np.interp(0.8, coverage, factors))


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
