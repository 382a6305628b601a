"""The size and shape of each forecast's distribution, from the method's errors at past origins.

Those errors are taken over their model standard deviations, and pooled across series. The shape
is bounded, so the mean and variance are finite.
"""

import numpy as np
from scipy import stats

from ssmtax.forecasting.pooled.distribution import multiplier

# Beyond these quantiles the errors are held constant. Past the upper one lie one-off receipts,
# which would otherwise set the mean.
_TAILS = (0.005, 0.98)
# Errors from a normal mixture that stand in until a panel has enough of its own.
_PRIOR_ERRORS = 400
_NORMAL = stats.norm.ppf((np.arange(_PRIOR_ERRORS) + 0.5) / _PRIOR_ERRORS)
_PRIOR = np.r_[_NORMAL, 3 * _NORMAL[10::20]]
# A series' own errors count for as much as the panel's once they span this many years.
_OWN_YEARS = 5
# Series are told apart by their relative spread within this range. It limits the pools to sort.
_SPREADS = (2.0**-7, 2.0)


def _no_wilder_than_cauchy(errors: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Quantiles whose outer tenths stay within a Cauchy distribution's through the same deciles.

    In a small panel, one series' jump fills a tail with its errors from a year of origins.
    """
    lower, median, upper = np.quantile(errors, [0.1, 0.5, 0.9])
    reach = np.maximum(np.abs(stats.cauchy.ppf(chances)) / stats.cauchy.ppf(0.9), 1)
    bounds = (median + reach * (decile - median) for decile in (lower, upper))
    return np.clip(np.quantile(errors, chances), *bounds)


def _size(values: np.ndarray, *more: np.ndarray) -> float:
    return float(np.quantile(np.abs(np.concatenate([values[np.isfinite(values)], *more])), 0.8))


def stretches(scores: np.ndarray) -> np.ndarray:
    """The size of (origins, steps, series) scores, by step and series."""
    year = scores.shape[1]
    by_step = np.array([_size(step, _PRIOR[::year]) for step in scores.swapaxes(0, 1)])[:, None]
    own = np.array([_size(series, np.ones(1)) for series in (scores / by_step).transpose(2, 0, 1)])
    years = np.isfinite(scores[:, 0]).sum(axis=0) / year
    return by_step * np.maximum(own, 0.1) ** (years / (years + _OWN_YEARS))


def _pooled_quantiles(scores: np.ndarray, draws: int) -> np.ndarray:
    # A sort is quicker than selecting a thousand quantiles.
    pooled = np.sort(np.r_[_PRIOR / _size(_PRIOR), scores[np.isfinite(scores)]])
    return _no_wilder_than_cauchy(pooled, np.clip((np.arange(draws) + 0.5) / draws, *_TAILS))


def error_quantiles(
    scores: np.ndarray, spreads: np.ndarray, places: int, draws: int
) -> tuple[np.ndarray, np.ndarray]:
    """The panel's quantiles and each series' (draws, series), from scores over their stretches.

    A few erratic taxes can fill one place's tails. So each series' shape is drawn toward that of
    the series whose spread is up to about twice its own. Those alone would cover too little,
    since a calm series may not stay so. They count once, and the panel once for each place.
    """
    doublings = np.log2(np.clip(np.nan_to_num(spreads, nan=np.inf), *_SPREADS))
    nearest = np.ceil(doublings)
    limits = np.union1d(nearest, nearest + 1)
    pools = np.array([_pooled_quantiles(scores[..., doublings <= top], draws) for top in limits]).T
    at, panel = np.searchsorted(limits, nearest), pools[:, -1]
    calmer = pools[:, at + 1] + (nearest - doublings) * (pools[:, at] - pools[:, at + 1])
    return panel, panel[:, None] + (calmer - panel[:, None]) / (places + 1)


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
