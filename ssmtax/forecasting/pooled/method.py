"""The default method, from a `Problem` to its draws."""

import math
from typing import Any

import numpy as np

from ssmtax.data import periods
from ssmtax.forecasting.hierarchy import group_by_key, split_names
from ssmtax.forecasting.pooled import distribution
from ssmtax.forecasting.pooled.estimates import BLOCK, Estimates, estimate
from ssmtax.forecasting.pooled.filters import OUTLYING
from ssmtax.forecasting.pooled.shares import share_drifts
from ssmtax.forecasting.pooled.totals import Parts, reconcile
from ssmtax.forecasting.pooled.trend import CommonTrend, common_growth, common_trend
from ssmtax.forecasting.pooled.zeros import ZERO_YEARS, zero_chances
from ssmtax.forecasting.problem import Problem, Solution, name_all
from ssmtax.parallel import spawn_seeds

_SIGNED_SHARE = 0.25
_NOTABLE_ZERO_CHANCE = 0.25


def _draw_block(
    shared: dict[str, Any],
    seed: np.random.SeedSequence,
    means: np.ndarray,
    spread: np.ndarray,
    zero: np.ndarray,
    in_logs: np.ndarray,
    scores: np.ndarray,
    steps: np.ndarray,
) -> np.ndarray:
    """(draws, window, series), with exactly the given means."""
    quantiles, draws = shared["quantiles"], len(shared["quantiles"])
    ranks = distribution.copula_ranks(scores, shared["factors"], steps, np.random.default_rng(seed))
    zeros = np.minimum(np.floor(zero * draws), draws - 1)[:, :, None]
    places = (np.maximum(ranks - zeros, 0) * (draws / (draws - zeros))).astype(np.int32)
    deviations = quantiles[places] * spread[:, :, None]
    ratios = distribution.multiplier(deviations) * (ranks >= zeros) * shared["drivers"][:, None, :]
    values = means[:, :, None] * ratios / ratios.mean(axis=2, keepdims=True)
    signed = deviations[:, ~in_logs]
    values[:, ~in_logs] = means[:, ~in_logs, None] + signed - signed.mean(axis=2, keepdims=True)
    return values.transpose(2, 0, 1)


def solve(problem: Problem) -> Solution:
    history, year, names = problem.history, problem.per_year, list(problem.history)
    recent = history.iloc[-3 * max(year, 4) :]
    in_logs = (
        ((recent < 0).sum() <= _SIGNED_SHARE * recent.count()) & (recent > 0).any()
    ).to_numpy()
    units = np.where(in_logs, 1, history.abs().mean())
    logs = np.log(history.where((history > 0) & in_logs)).to_numpy()
    crossed = split_names(names) is not None
    trend = common_trend(
        common_growth(logs, year, crossed), problem.drivers, problem.driver_paths, year
    )
    groups, drifts = list(group_by_key(names, 0).values()), np.zeros(len(names))
    group_drifts = share_drifts(history.to_numpy(), groups, year)
    for members, drift in zip(groups, group_drifts):
        drifts[members] = drift
    scaled, steps = np.where(in_logs, logs, history / units), problem.steps
    found = estimate(scaled, in_logs, trend, drifts, steps, problem)

    def in_currency(values: np.ndarray) -> np.ndarray:
        return np.where(in_logs, np.exp(values * in_logs), values * units)

    zero = zero_chances(history.to_numpy(), year, problem.overlap, problem.horizon) * in_logs
    means = in_currency(found.centre) * (1 - zero)
    if (crossed or len(names) == 1) and len(history) >= 2 * year:
        # Zeros have their own chance in the means, so they are no error of the filters.
        fitted = np.where(in_logs & np.isnan(logs), np.nan, in_currency(found.fitted))
        parts = Parts(means, found.sd * in_logs, fitted, in_currency(found.cleaned))
        means = means * reconcile(parts, groups, group_drifts, trend, problem)

    scores = found.errors / found.error_sd
    stretch, quantiles = distribution.error_quantiles(scores, problem.draws)
    stretch *= distribution.widening(
        found.errors[..., in_logs], (found.error_sd * stretch)[..., in_logs], quantiles
    )
    spread = found.sd * np.take_along_axis(stretch, np.clip(steps, 1, year) - 1, axis=0) * units
    first, *seeds = spawn_seeds(problem.seed, 1 + math.ceil(len(names) / BLOCK))
    driven = trend.driven[np.arange(problem.draws) % len(trend.driven), -len(problem.window) :]
    shared = {
        "quantiles": quantiles,
        "factors": np.random.default_rng(first).standard_normal(
            (1 + math.ceil(steps.max() / year), len(scores), problem.draws)
        ),
        "drivers": np.exp(driven - driven.mean(axis=0)).T,
    }
    draws = np.empty((problem.draws, *means.shape))
    for k, seed in enumerate(seeds):
        part = np.s_[..., k * BLOCK : (k + 1) * BLOCK]
        own = (values[part] for values in (means, spread, zero, in_logs, scores, steps))
        draws[part] = _draw_block(shared, seed, *own)
    return Solution(draws, _notes(problem, trend, found, in_logs, logs, zero))


def _notes(
    problem: Problem,
    trend: CommonTrend,
    found: Estimates,
    in_logs: np.ndarray,
    logs: np.ndarray,
    zero: np.ndarray,
) -> list[str]:
    history, year = problem.history, problem.per_year
    notes = []
    if trend.elasticities:
        terms = ", ".join(f"{name} {value:.2f}" for name, value in trend.elasticities.items())
        notes.append(
            "The common trend's long-run response to each driver (an elasticity, if it is "
            f"positive): {terms}. A lasting change has {trend.first_year:.0%} of that effect in "
            "its first year."
        )
    # A receipt that repeats last year's is only trimmed, which makes it no one-off.
    odd = np.abs(found.cleaned - logs)[-year:] > OUTLYING * found.sd[0]
    dates = history.index[-year:]
    cases = [
        f"{name} ({periods.runs_label(dates[odd[:, i]])})"
        for i, name in enumerate(history)
        if odd[:, i].any()
    ]
    notes += name_all(
        "Values of the last year taken for one-offs or partial loads, and given almost no weight",
        cases,
    )
    notes += name_all(
        "Zero or negative values count toward the chance of a zero, not toward the level",
        list(history.columns[in_logs & (history.iloc[-ZERO_YEARS * year :] <= 0).any()]),
    )
    notes += name_all(
        f"That chance is over {_NOTABLE_ZERO_CHANCE:.0%} in every period. If their zeros are "
        "missing data, leave those cells empty",
        list(history.columns[zero.min(axis=0) > _NOTABLE_ZERO_CHANCE]),
    )
    notes += name_all(
        "Often negative, so modelled in levels, without drivers", list(history.columns[~in_logs])
    )
    return notes + name_all(
        "Under two years of data, so the seasonal is a guess",
        list(history.columns[history.count() < 2 * year]),
    )
