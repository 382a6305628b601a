"""Reorder a place's draws, so that their sum is as uncertain as its total has been.

Receipts that are booked now under one tax and now under another make both erratic, and leave the
total calm. A copula keeps only part of that offset. Reordering changes no series' distribution in
any period, and so no mean.
"""

from typing import NamedTuple

import numpy as np

from ssmtax.forecasting.pooled import distribution
from ssmtax.forecasting.pooled.distribution import Errors
from ssmtax.forecasting.pooled.estimates import BLOCK

# Each pass closes less of the gap. A few suffice where the series can reach their total, and leave
# the small ones nearly alone where a large one cannot.
_PASSES = 3


class PlaceErrors(NamedTuple):
    """Of the totals' own forecasts, over the horizon."""

    members: list[list[int]]
    errors: Errors


def rearranged(values: np.ndarray, sizes: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """Each row's draws in a new order, in which the places' sums are nearer their mean × `ratios`.

    `values` is (series, draws), place after place, and `sizes` counts each place's series.
    """
    firsts = np.cumsum(sizes) - sizes

    def sums(rows: np.ndarray) -> np.ndarray:
        return np.add.reduceat(rows, firsts)

    # As in least squares, a series takes up the gap in proportion to its variance.
    variances = values.var(axis=1, keepdims=True)
    whole = sums(variances).repeat(sizes, axis=0)
    shares = np.divide(variances, whole, out=np.zeros(whole.shape), where=whole > 0)
    targets = ratios * sums(values.mean(axis=1, keepdims=True))
    ordered, values = np.sort(values, axis=1), values.copy()
    for _ in range(_PASSES):
        wanted = values + shares * (targets - sums(values)).repeat(sizes, axis=0)
        np.put_along_axis(values, wanted.argsort(axis=1), ordered, axis=1)
    return values


def match_totals(
    cells: np.ndarray, totals: PlaceErrors, factors: np.ndarray, rng: np.random.Generator
) -> None:
    """Rearrange (horizon, series, draws) in place. `factors` are those of the series' copula."""
    for start in range(0, len(totals.members), BLOCK):
        part = slice(start, start + BLOCK)
        members, errors = totals.members[part], totals.errors.of(part)
        series, sizes = np.concatenate(members), np.array([*map(len, members)])
        ranks = distribution.copula_ranks(errors, factors, rng)
        for period, drawn in zip(cells, distribution.multiplier(errors.deviations(ranks))):
            ratios = drawn / drawn.mean(axis=1, keepdims=True)
            period[series] = rearranged(period[series], sizes, ratios)
