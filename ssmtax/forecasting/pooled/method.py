"""The default method, from a `Problem` to its draws."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ssmtax.forecasting.hierarchy import group_by_key, split_names
from ssmtax.forecasting.pooled import distribution, notes
from ssmtax.forecasting.pooled.dummies import without_dummies
from ssmtax.forecasting.pooled.estimates import BLOCK, estimate
from ssmtax.forecasting.pooled.growth import common_growth
from ssmtax.forecasting.pooled.sensitivities import without_sensitivities
from ssmtax.forecasting.pooled.shares import share_drifts
from ssmtax.forecasting.pooled.totals import Parts, reconcile
from ssmtax.forecasting.pooled.trend import common_trend
from ssmtax.forecasting.pooled.zeros import refund_sizes, zero_chances
from ssmtax.forecasting.problem import Problem, Solution
from ssmtax.parallel import spawn_seeds

_SIGNED_SHARE = 0.25


def _draw_block(
    shared: dict[str, Any],
    seed: np.random.SeedSequence,
    series: slice,
    means: np.ndarray,
    refunds: np.ndarray,
    spread: np.ndarray,
    zero: np.ndarray,
    in_logs: np.ndarray,
    scores: np.ndarray,
    steps: np.ndarray,
    doubts: np.ndarray,
    place: np.ndarray,
) -> np.ndarray:
    """(draws, window, series), with exactly the given means less the expected refunds."""
    quantiles, draws = shared["quantiles"], len(shared["quantiles"])
    rng = np.random.default_rng(seed)
    ranks = distribution.copula_ranks(scores, shared["factors"], steps, rng)
    zeros = np.minimum(np.floor(zero * draws), draws - 1)[:, :, None]
    paid = ranks >= zeros
    # The paid draws span the quantiles, and so do the others, from the smallest refund up.
    places = np.where(
        paid, (ranks - zeros) / (draws - zeros), 1 - (ranks + 0.5) / np.maximum(zeros, 1)
    )
    deviations = quantiles[(places * draws + 1e-6).astype(np.int32)] * spread[:, :, None]
    ratios = distribution.multiplier(deviations) * shared["drivers"][:, None, :]
    responses = shared["sensitivities"].errors(series, draws, rng, shared["key"])
    ratios *= np.exp(doubts[:, None] * shared["reversals"][place] + responses)
    values, refunding = distribution.with_means(ratios * paid, means), refunds.any(axis=0)
    values[:, refunding] -= distribution.with_means(
        ratios[:, refunding] * ~paid[:, refunding], refunds[:, refunding]
    )
    signed = deviations[:, ~in_logs]
    values[:, ~in_logs] = means[:, ~in_logs, None] + signed - signed.mean(axis=2, keepdims=True)
    return values.transpose(2, 0, 1)


def solve(problem: Problem) -> Solution:
    year, names = problem.per_year, list(problem.history)
    recent = problem.history.iloc[-3 * max(year, 4) :]
    in_logs = (
        ((recent < 0).sum() <= _SIGNED_SHARE * recent.count()) & (recent > 0).any()
    ).to_numpy()
    problem, dummies = without_dummies(problem, in_logs)
    problem, sensitivities = without_sensitivities(problem, in_logs)
    history = problem.history
    units = np.where(in_logs, 1, history.abs().mean())
    logs = np.log(history.where((history > 0) & in_logs)).to_numpy()
    groups, place = list(group_by_key(names, 0).values()), np.zeros(len(names), dtype=int)
    for k, members in enumerate(groups):
        place[members] = k
    growth = common_growth(history * np.where(in_logs, 1, np.nan), year, groups)
    trend = common_trend(growth, problem.drivers, problem.driver_paths, year)
    group_drifts = share_drifts(history.to_numpy(), groups, year)
    scaled, steps = np.where(in_logs, logs, history / units), problem.steps
    found = estimate(scaled, in_logs, trend, group_drifts[place], steps, problem)

    def in_currency(values: np.ndarray) -> np.ndarray:
        return np.where(in_logs, np.exp(values * in_logs), values * units)

    zero = zero_chances(history.to_numpy(), year, problem.overlap, problem.horizon) * in_logs
    centre = in_currency(found.centre)
    means = centre * (1 - zero)
    refunds = centre * zero * refund_sizes(history.to_numpy(), year)
    if (split_names(names) or len(names) == 1) and len(history) >= 2 * year:
        # Zeros have their own chance in the means, so they are no error of the filters.
        fitted = np.where(in_logs & np.isnan(logs), np.nan, in_currency(found.fitted))
        doubts = np.sqrt(found.sd**2 + zero / np.maximum(1 - zero, 1e-9)) * in_logs
        parts = Parts(means, doubts, fitted, in_currency(found.cleaned))
        # A level that has passed may be too small for the total's filter to see it end.
        lasting = history.mask(found.shift.passed & (history > 0), parts.cleaned)
        gross = replace(problem, history=lasting.mask((history < 0) & refunds.any(axis=0), 0))
        means = means * reconcile(parts, groups, group_drifts, trend, gross)

    scores = found.errors / found.error_sd
    stretch, quantiles = distribution.error_quantiles(scores, problem.draws)
    stretch *= distribution.widening(
        found.errors[..., in_logs], (found.error_sd * stretch)[..., in_logs], quantiles
    )
    spread = found.sd * np.take_along_axis(stretch, np.clip(steps, 1, year) - 1, axis=0) * units
    first, *seeds = spawn_seeds(problem.seed, 1 + math.ceil(len(names) / BLOCK))
    driven = trend.driven[np.arange(problem.draws) % len(trend.driven), -len(problem.window) :]
    rng = np.random.default_rng(first)
    factors = rng.standard_normal((1 + math.ceil(steps.max() / year), len(scores), problem.draws))
    driven += rng.standard_normal((problem.draws, dummies.loadings.shape[1])) @ dummies.loadings.T
    shared = {
        "quantiles": quantiles,
        "factors": factors,
        "drivers": np.exp(driven - driven.mean(axis=0)).T,
        "sensitivities": sensitivities,
        # One for each place, so that receipts that moved between its taxes move back together.
        "reversals": rng.standard_normal((len(groups), problem.draws)),
        "key": int(rng.integers(2**63)),
    }
    draws = np.empty((problem.draws, *means.shape))
    by_series = (means, refunds, spread, zero, in_logs, scores, steps, found.shift.doubt, place)
    for k, seed in enumerate(seeds):
        part = slice(k * BLOCK, (k + 1) * BLOCK)
        draws[..., part] = _draw_block(shared, seed, part, *(x[..., part] for x in by_series))
    draws *= dummies.factors * sensitivities.factors
    said = notes.on_drivers(problem, trend, dummies.effects)
    said += notes.on_responses(problem, sensitivities.responses, in_logs)
    return Solution(draws, said + notes.on_series(problem, found, in_logs, logs, zero))
