"""Joint draws in currency: each series' own errors, and then those that series share."""

import math
from typing import NamedTuple

import numpy as np

from ssmtax.forecasting.pooled import distribution
from ssmtax.forecasting.pooled.allowances import one_off_sizes
from ssmtax.forecasting.pooled.distribution import Errors
from ssmtax.forecasting.pooled.estimates import BLOCK
from ssmtax.forecasting.pooled.open_runs import Readings
from ssmtax.forecasting.pooled.rearrangement import PlaceErrors, match_totals
from ssmtax.forecasting.pooled.sensitivities import Sensitivities
from ssmtax.forecasting.problem import Problem
from ssmtax.parallel import spawn_seeds


class Amounts(NamedTuple):
    """Series are on the last axis, and the window's periods before it."""

    means: np.ndarray  # before refunds
    refunds: np.ndarray  # their expected size
    zero: np.ndarray  # the chance of a zero or a refund
    one_offs: np.ndarray  # (series,): those in the means, as a share of the ordinary receipts
    in_logs: np.ndarray

    def of(self, series: slice) -> "Amounts":
        return Amounts(*(values[..., series] for values in self))

    def scaled(self, paid: np.ndarray, refunded: np.ndarray) -> np.ndarray:
        """(window, series, draws), with exactly the means less the expected refunds."""
        values, some = distribution.with_means(paid, self.means), self.refunds.any(axis=0)
        values[:, some] -= distribution.with_means(refunded[:, some], self.refunds[:, some])
        return values


class Shared(NamedTuple):
    """What is uncertain beyond the filters' past errors, in logs."""

    driven: np.ndarray  # (paths, window): the common trend on each path of the drivers
    loadings: np.ndarray  # (window, errors): on those of its growth, and of the dummies' effects
    sensitivities: Sensitivities
    shifts: np.ndarray  # (series,): the standard deviation for a new level that may not last
    place: np.ndarray  # (series,)
    runs: Readings


def _own_draws(
    amounts: Amounts, errors: Errors, factors: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """(window, series, draws)."""
    draws, signed = len(errors.quantiles), ~amounts.in_logs
    ranks = distribution.copula_ranks(errors, factors, rng)
    zeros = np.minimum(np.floor(amounts.zero * draws), draws - 1)[:, :, None]
    paid = ranks >= zeros
    # The paid draws span the quantiles, and so do the others, from the smallest refund up.
    places = np.where(
        paid, (ranks - zeros) / (draws - zeros), 1 - (ranks + 0.5) / np.maximum(zeros, 1)
    )
    ranks = (places * draws + 1e-6).astype(np.int32)
    deviations = errors.deviations(ranks)
    ratios = distribution.multiplier(deviations)
    ordinary = ratios * paid
    sizes = one_off_sizes(draws, errors.scores.shape[1])[ranks] * paid
    one_offs = distribution.with_means(sizes, ordinary.mean(axis=2) * amounts.one_offs)
    values = amounts.scaled(ordinary + one_offs, ratios * ~paid)
    levels = deviations[:, signed]
    values[:, signed] = amounts.means[:, signed, None] + levels - levels.mean(axis=2, keepdims=True)
    return values


def joint_draws(
    amounts: Amounts, errors: Errors, totals: PlaceErrors | None, shared: Shared, problem: Problem
) -> np.ndarray:
    """(draws, window, series)."""
    count, series = problem.draws, len(shared.place)
    parts = [slice(start, start + BLOCK) for start in range(0, series, BLOCK)]
    rng, *sources, for_totals = map(
        np.random.default_rng, spawn_seeds(problem.seed, len(parts) + 2)
    )
    years = 1 + math.ceil(errors.steps.max() / problem.per_year)
    factors = rng.standard_normal((years, len(errors.scores) + 1, count))
    draws = np.empty((count, *amounts.means.shape))
    cells = draws.transpose(1, 2, 0)
    for part, source in zip(parts, sources):
        cells[:, part] = _own_draws(amounts.of(part), errors.of(part), factors, source)
    if totals is not None:
        match_totals(cells[problem.overlap :], totals, factors, for_totals)

    common = shared.driven[np.arange(count) % len(shared.driven)]
    common += rng.standard_normal((count, shared.loadings.shape[1])) @ shared.loadings.T
    common = (common - common.mean(axis=0)).T[:, None]
    # One for each place, so that receipts that moved between its taxes move back together.
    reversals = rng.standard_normal((shared.place.max() + 1, count))
    key, reading = int(rng.integers(2**63)), shared.runs.dealt(count, rng)
    for part, source in zip(parts, sources):
        own, block = np.ascontiguousarray(cells[:, part]), amounts.of(part)
        logs = common + shared.sensitivities.errors(part, count, source, key)
        levels = shared.shifts[part, None] * reversals[shared.place[part]]
        runs = shared.runs.sizes[reading, part].T * (errors.steps[:, part, None] > 0)
        moved = own * np.exp(logs + levels + runs)
        moved = block.scaled(np.maximum(moved, 0), np.maximum(-moved, 0))
        cells[:, part] = np.where(block.in_logs[:, None], moved, own)
    return draws
