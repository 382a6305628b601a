"""The chance that a period brings nothing.

Over the last years, a series' zeros have followed one rule, or the rule has changed once. A rule
is a steady rate of zeros, or a calendar of payments with a rate of exceptions. These accounts are
averaged by their likelihood under Jeffreys' prior. Each predicts its own observed rate, so a series
that was never zero has no chance of it.
"""

import numpy as np
from scipy.special import betaln, softmax

from ssmtax.forecasting.pooled.filters import RUN

#: How far back zeros are counted.
ZERO_YEARS = 5
_YEARS_BETWEEN_CHANGES = 20


def _evidence(counts: np.ndarray) -> np.ndarray:
    """The log likelihood of (zeros, others) that share one unknown rate."""
    return betaln(counts[0] + 0.5, counts[1] + 0.5) - betaln(0.5, 0.5)


def zero_chances(history: np.ndarray, year: int, overlap: int, horizon: int) -> np.ndarray:
    """Of being zero or less, as (overlap + horizon, series), from (periods, series) values."""
    recent = history[-ZERO_YEARS * max(year, 2) :]
    chances, some = np.zeros((year, history.shape[1])), (recent <= 0).any(axis=0)
    kinds = np.array([recent <= 0, recent > 0])[..., some]
    in_season = np.arange(-len(recent), 0)[:, None] % year == np.arange(year)
    # (kind, first period, season, series): the counts from each period on.
    by_season = np.cumsum((kinds[:, :, None] & in_season[..., None])[:, ::-1], axis=1)[:, ::-1]
    since = by_season.sum(axis=2)
    before, seen = since[:, :1] - since, since.sum(axis=0)
    prior = _evidence(before) - np.log(_YEARS_BETWEEN_CHANGES * year)
    prior[0] = 0
    # As in the filters, it takes a run to make a new level, and two years a new calendar.
    steady = _evidence(since)
    steady[1:][seen[1:] < RUN] = -np.inf
    unpaid, exceptions = by_season[0] > by_season[1], by_season.min(axis=0).sum(axis=1)
    calendar = _evidence(np.array([unpaid, ~unpaid]).sum(axis=2))
    calendar += _evidence(np.array([exceptions, seen - exceptions]))
    calendar[(by_season.sum(axis=0) < 2).any(axis=1) | ~unpaid.any(axis=1)] = -np.inf
    weights = softmax(prior + [steady, calendar], (0, 1))
    rates = (np.array([since[0], exceptions]) / np.maximum(seen, 1))[:, :, None]
    by_rule = weights[0, :, None] * rates[0] + weights[1, :, None] * np.abs(unpaid - rates[1])
    chances[:, some] = np.minimum(by_rule.sum(axis=0), 1)
    return chances[np.arange(-overlap, horizon) % year]
