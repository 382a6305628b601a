"""The default method, from a `Problem` to its draws."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.forecasting.hierarchy import group_by_key, split_names
from ssmtax.forecasting.pooled import distribution
from ssmtax.forecasting.pooled.calendar import weekday_effects
from ssmtax.forecasting.pooled.filters import Filtered, filter_series
from ssmtax.forecasting.pooled.trend import CommonTrend, common_growth, common_trend
from ssmtax.forecasting.problem import Problem, Solution, name_all
from ssmtax.parallel import run_tasks, spawn_seeds

# Fixed, so that the numbers do not depend on how many workers share the blocks.
_BLOCK = 120
_ERROR_YEARS = 7
_SIGNED_SHARE = 0.25


class Estimates(NamedTuple):
    """On the model's scale, trend included: over the window, and from past origins."""

    centre: np.ndarray  # (window, series)
    sd: np.ndarray
    errors: np.ndarray  # (origins, year, series)
    error_sd: np.ndarray
    filtered: Filtered


def _estimate(
    values: np.ndarray, in_logs: np.ndarray, trend: CommonTrend, problem: Problem
) -> Estimates:
    year, count = problem.per_year, len(values)
    origins = min(_ERROR_YEARS * max(year, 4), count)
    days = weekday_effects(
        np.where(in_logs, values, np.nan), problem.history.index, problem.horizon
    )
    values = values - days[:count]
    net = values - trend.level[:, None] * in_logs
    tasks = [
        (net[:, i : i + _BLOCK], year, origins, problem.horizon)
        for i in range(0, net.shape[1], _BLOCK)
    ]
    # Starting worker processes takes longer than filtering a few hundred series.
    jobs = 1 if problem.jobs is None and len(tasks) < 8 and not problem.on_cluster else problem.jobs
    blocks = run_tasks(filter_series, tasks, jobs=jobs, progress=problem.progress, label="series")
    filtered = Filtered(*(np.concatenate(parts, axis=-1) for parts in zip(*blocks)))

    def sd(variance: np.ndarray, steps: np.ndarray) -> np.ndarray:
        return np.sqrt(variance + (trend.yearly_sd * steps[:, None] / year) ** 2 * in_logs)

    starts = np.arange(count - origins + 1, count + 1)
    past = (
        filtered.past
        + np.array([trend.ahead(t, year) for t in starts.tolist()])[:, :, None] * in_logs
    )
    outcomes = np.pad(values, [(0, year), (0, 0)], constant_values=np.nan)[
        starts[:, None] + np.arange(year)
    ]
    errors = np.where(in_logs, distribution.deviation(outcomes, past), outcomes - past)
    rows = slice(count - problem.overlap, None)
    common = np.r_[trend.level, trend.ahead(count, problem.horizon)][rows, None] * in_logs
    steps = np.maximum(np.arange(len(problem.window)) + 1 - problem.overlap, 1)
    error_sd = sd(filtered.past_variance, np.arange(1, year + 1))
    return Estimates(
        filtered.path[rows] + common + days[rows],
        sd(filtered.path_variance[rows], steps),
        errors,
        error_sd,
        filtered._replace(cleaned=filtered.cleaned + days[:count]),
    )


def _zero_chances(history: pd.DataFrame, problem: Problem) -> np.ndarray:
    """Of each window cell being zero or less: as lately, or by season if zeros are seasonal."""
    year, zero = problem.per_year, (history <= 0).where(history.notna()).astype(float)
    lately = zero.ewm(halflife=max(year / 4, 1)).mean().iloc[-1].fillna(0).to_numpy()
    recent = zero.iloc[-5 * year :]
    seasons = periods.positions(recent.index) % year
    by_season = recent.groupby(seasons).mean().reindex(range(year)).fillna(0).to_numpy()
    seasonal = (by_season.max(axis=0) - np.median(by_season, axis=0) > 0.5) & (
        len(recent) >= 3 * year
    )
    return np.where(seasonal, by_season[periods.positions(problem.window) % year], lately)


def _reconcile(
    means: np.ndarray,
    sd: np.ndarray,
    cleaned: np.ndarray,
    groups: list[list[int]],
    trend: CommonTrend,
    problem: Problem,
) -> np.ndarray:
    """Factors that move each group's series toward forecasts of the group's own total.

    The total has its own filter, and weighs as much as the sum of the series. The result then
    meets halfway, over a year, the method of finance departments: last year's total, grown.
    """
    year, history, count = problem.per_year, problem.history.to_numpy(), len(problem.history)
    given = np.where(np.isnan(history), np.nan_to_num(cleaned), history)
    totals = np.column_stack([given[:, members].sum(axis=1) for members in groups])
    started = np.isfinite(history).argmax(axis=0)
    logs = np.log(np.where(totals > 0, totals, np.nan))
    for k, members in enumerate(groups):  # a total is comparable only once its series have begun
        size = np.abs(given[-year:, members]).sum(axis=0)
        logs[: started[members][size >= 0.01 * size.sum()].max(initial=0), k] = np.nan
    direct = _estimate(logs, np.ones(len(groups), dtype=bool), trend, problem)

    tidy = direct.filtered.cleaned[-2 * year :]
    ratio = np.exp(tidy[-year:]).sum(axis=0) / np.exp(direct.filtered.past[-1]).sum(axis=0)
    yearly = np.exp(tidy + trend.level[-2 * year :, None]).reshape(2, year, -1).sum(axis=1)
    if (usable := np.isfinite(yearly).all(axis=0)).any():
        growth = math.log(yearly[1, usable].sum() / yearly[0, usable].sum())
        ratio *= math.exp(trend.extrapolated * (growth - year * trend.drift[count - 1]))
    factors = np.ones(means.shape)
    for k in np.flatnonzero(usable & (np.isfinite(logs).sum(axis=0) >= 2 * year)).tolist():
        summed = means[:, groups[k]].sum(axis=1)
        if (summed > 0).all():
            pull = (1 + np.exp(direct.centre[:, k]) / summed) / 2
            target = (pull + ratio[k] * np.exp(direct.centre[:, k]) / summed) / 2
            # The less sure a series' forecast, the more of the adjustment it takes.
            doubt = sd[:, groups[k]]
            shares = doubt / np.maximum(np.average(doubt, 1, means[:, groups[k]]), 1e-9)[:, None]
            factors[:, groups[k]] = np.clip(1 + (target[:, None] - 1) * shares, 0.8, 1.25)
    return factors


def _draw_block(
    means: np.ndarray,
    spread: np.ndarray,
    zero: np.ndarray,
    in_logs: np.ndarray,
    scores: np.ndarray,
    shared: dict[str, Any],
    seed: np.random.SeedSequence,
) -> np.ndarray:
    """(draws, window, series), with exactly the given means."""
    quantiles, draws = shared["quantiles"], len(shared["quantiles"])
    ranks = distribution.copula_ranks(
        scores, shared["factors"], shared["overlap"], shared["horizon"], np.random.default_rng(seed)
    )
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
    found = _estimate(np.where(in_logs, logs, history / units), in_logs, trend, problem)

    zero = _zero_chances(history, problem) * in_logs
    means = np.where(in_logs, np.exp(found.centre * in_logs) * (1 - zero), found.centre * units)
    groups = list(group_by_key(names, 0).values())
    if (crossed or len(names) == 1) and len(history) >= 2 * year:
        cleaned = found.filtered.cleaned
        cleaned = np.where(
            in_logs, np.exp((cleaned + trend.level[:, None]) * in_logs), cleaned * units
        )
        means *= _reconcile(means, found.sd * in_logs, cleaned, groups, trend, problem)

    scores = found.errors / found.error_sd
    stretch, quantiles = distribution.error_quantiles(scores, problem.draws)
    stretch *= distribution.widening(
        found.errors[..., in_logs], (found.error_sd * stretch)[..., in_logs], quantiles
    )
    steps = np.clip(np.arange(len(problem.window)) - problem.overlap, 0, year - 1)
    spread = found.sd * stretch[steps] * units
    first, *seeds = spawn_seeds(problem.seed, 1 + math.ceil(len(names) / _BLOCK))
    driven = trend.driven[np.arange(problem.draws) % len(trend.driven), -len(problem.window) :]
    shared = {
        "quantiles": quantiles,
        "factors": np.random.default_rng(first).standard_normal(
            (1 + math.ceil(problem.horizon / year), len(scores), problem.draws)
        ),
        "drivers": np.exp(driven - driven.mean(axis=0)).T,
        "overlap": problem.overlap,
        "horizon": problem.horizon,
    }
    draws = np.empty((problem.draws, *means.shape))
    for k, seed in enumerate(seeds):
        part = np.s_[..., k * _BLOCK : (k + 1) * _BLOCK]
        draws[part] = _draw_block(
            means[part], spread[part], zero[part], in_logs[part], scores[part], shared, seed
        )
    return Solution(draws, _notes(problem, trend, found, in_logs, logs))


def _notes(
    problem: Problem, trend: CommonTrend, found: Estimates, in_logs: np.ndarray, logs: np.ndarray
) -> list[str]:
    history, year = problem.history, problem.per_year
    notes = []
    if trend.elasticities:
        terms = ", ".join(f"{name} {value:.2f}" for name, value in trend.elasticities.items())
        notes.append(
            "The common trend's response to each driver (an elasticity, if it is positive): "
            f"{terms}."
        )
    odd = np.abs(found.filtered.cleaned + trend.level[:, None] - logs)[-year:] > 1e-9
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
        list(history.columns[in_logs & (history.iloc[-5 * year :] <= 0).any()]),
    )
    notes += name_all(
        "Often negative, so modelled in levels, without drivers", list(history.columns[~in_logs])
    )
    return notes + name_all(
        "Under two years of data, so the seasonal is a guess",
        list(history.columns[history.count() < 2 * year]),
    )
