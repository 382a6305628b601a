"""Move each group's series toward forecasts of the group's own total, and say how it errs."""

import math
from typing import NamedTuple

import numpy as np

from ssmtax.forecasting.hierarchy import group_sums
from ssmtax.forecasting.outliers import GROSS, LEAST_PEERS, robust_sd
from ssmtax.forecasting.pooled.allocation import (
    Gap,
    Parts,
    are_related,
    related_factors,
    unrelated_factors,
)
from ssmtax.forecasting.pooled.allowances import total_allowance
from ssmtax.forecasting.pooled.estimates import ERROR_YEARS, Estimates, estimate
from ssmtax.forecasting.pooled.false_starts import false_starts
from ssmtax.forecasting.pooled.rearrangement import PlaceErrors
from ssmtax.forecasting.pooled.trend import CommonTrend
from ssmtax.forecasting.pooled.years import last_years
from ssmtax.forecasting.pooled.zeros import zero_chances
from ssmtax.forecasting.problem import Problem

# The total's filter takes the estimates of late series for data, so it is too sure where those
# bring more than this share of the group's revenue.
_MOST_LATE = 0.1


class Past(NamedTuple):
    """What the series' filters made of the history: in currency, as (periods, series)."""

    fitted: np.ndarray  # NaN for a value that is not theirs to predict
    cleaned: np.ndarray  # without one-offs, but with the run that showed a new level
    #: Over the window: what each would bring besides, were its zeros as rare as last year's.
    unpaid: np.ndarray


def _comparable_totals(
    given: np.ndarray, started: np.ndarray, groups: list[list[int]], year: int
) -> np.ndarray:
    """NaN until all of a group's series that matter have begun."""
    totals = group_sums(given, groups)
    for k, members in enumerate(groups):
        size = np.abs(given[-year:, members]).sum(axis=0)
        totals[: started[members][size >= 0.01 * size.sum()].max(initial=0), k] = np.nan
    return totals


def _unusual_one_offs(
    totals: np.ndarray, ordinary: np.ndarray, sd: np.ndarray, year: int
) -> np.ndarray:
    """The share of each total that its series' one-offs brought last year, less the usual share.

    What stands out in one series may be lost in its total. What is gross there too, its filter
    has ignored. The arrays are (periods, groups), and `sd` is that of the totals' logs.
    """
    known = np.isfinite(totals) & (ordinary > 0)
    limited = np.clip(totals, ordinary * np.exp(-GROSS * sd), ordinary * np.exp(GROSS * sd))
    paid, due = (
        last_years(np.where(known, x, 0), year, ERROR_YEARS).sum(axis=1)
        for x in (limited, ordinary)
    )
    ratios = np.ma.divide(paid, due)
    return np.asarray((ratios[-1] - ratios.mean(axis=0)).filled(0))


def _last_year_grown(
    direct: Estimates, drifts: np.ndarray, trend: CommonTrend, year: int
) -> np.ndarray:
    """The method of finance departments, over the filter's forecast of each total's next year.

    Both are taken net of the trend's growth, or the drivers of December would move January.
    """
    cleaned, growth = direct.cleaned, year * drifts
    on_trend = (trend.ahead(len(cleaned), year) - trend.level[-year:])[:, None]
    yearly = np.exp(last_years(cleaned, year, 2)).sum(axis=1)
    if (usable := np.isfinite(yearly).all(axis=0)).sum() >= LEAST_PEERS:
        # As far as the trend extrapolates, the latest year's growth takes the place of its own.
        # That of one or two groups is mostly their own shocks, which do not come again.
        before, now = yearly[:, usable]
        changes = np.log(now / before)
        limit = GROSS * robust_sd(changes)
        changes = np.clip(changes, np.median(changes) - limit, np.median(changes) + limit)
        latest = math.log(np.average(np.exp(changes), weights=before))
        growth += trend.extrapolated * latest - trend.extrapolation
    grown, filtered = np.exp([cleaned[-year:] + growth, direct.next_year - on_trend]).sum(axis=1)
    return np.where(usable, grown / filtered, np.nan)


def _place_errors(
    direct: Estimates, usable: np.ndarray, parts: Parts, groups: list[list[int]], problem: Problem
) -> PlaceErrors | None:
    """Of the totals whose own past errors can stand for those of their series' sum."""
    sizes, late = np.abs(parts.means).sum(axis=0), problem.steps[-1] > problem.horizon
    of_late, of_all = group_sums(np.array([sizes * late, sizes]), groups)
    several = np.array([len(members) > 1 for members in groups])
    chosen = np.flatnonzero(usable & several & (of_late <= _MOST_LATE * of_all))
    if not len(chosen):
        return None
    ahead, steps = slice(problem.overlap, None), np.arange(1, problem.horizon + 1)[:, None]
    in_logs = np.ones(len(groups), dtype=bool)
    direct = direct._replace(sd=direct.sd[ahead])
    errors = direct.calibrated(in_logs, steps, len(groups), problem.draws)
    return PlaceErrors([groups[k] for k in chosen], errors.of(chosen))


def reconcile(
    parts: Parts,
    past: Past,
    groups: list[list[int]],
    drifts: np.ndarray,
    trend: CommonTrend,
    problem: Problem,
) -> tuple[np.ndarray, PlaceErrors | None]:
    """Factors for the series' means, and the distribution of the totals' errors.

    The total has its own filter, and weighs as much as the sum of the series. The result then
    meets halfway, over a year, last year's total grown; less, if that is more than a standard
    deviation from the total's filter.
    """
    year, history = problem.per_year, problem.history.to_numpy()

    given = np.where(np.isnan(history), np.nan_to_num(past.cleaned), history)
    totals = _comparable_totals(given, np.isfinite(history).argmax(axis=0), groups, year)
    paid = 1 - zero_chances(totals, year)[problem.seasons]
    totals[(totals <= 0) | false_starts(totals, year)] = np.nan
    in_logs, steps = np.ones(len(groups), dtype=bool), problem.steps.min(axis=1, keepdims=True)
    direct = estimate(np.log(totals), in_logs, trend, drifts, steps, problem)
    means = paid * np.exp(direct.centre)

    predicted = group_sums(np.where(np.isnan(history + past.fitted), given, past.fitted), groups)
    plain = group_sums(parts.means, groups)
    allowance = total_allowance(totals, np.exp(direct.fitted), year)
    on_sum = total_allowance(totals, predicted, year)
    filtered = (plain * on_sum + means * allowance) / 2
    grown = _last_year_grown(direct, drifts, trend, year)
    # After a shift, or on a path of its own, a group's last year is no guide to the next.
    discord = np.log(grown / allowance) ** 2 / np.mean(direct.error_sd[-1] ** 2, axis=0)
    target = filtered + (means * grown - filtered) / 2 / np.maximum(discord, 1)

    filtered_cells = (history > 0) & np.isfinite(past.cleaned)
    ordinary = group_sums(np.where(filtered_cells, past.cleaned, given), groups)
    one_offs = _unusual_one_offs(totals, ordinary, direct.error_sd[-1, 0], year)
    # Zeros that the whole group shares are in the total's forecast already.
    unpaid = group_sums(past.unpaid, groups) * (paid == 1)

    factors = np.ones(parts.means.shape)
    usable = (plain > 0).all(axis=0) & (np.isfinite(totals).sum(axis=0) >= 2 * year)
    usable &= np.isfinite(grown)
    related = are_related(list(problem.history))
    for k in np.flatnonzero(usable).tolist():
        own, passing = parts.of(groups[k]), one_offs[k] + unpaid[:, k] / plain[:, k]
        gap = Gap(target[:, k] / plain[:, k] - 1, on_sum - 1, passing)
        factors[:, groups[k]] = (
            related_factors(own, gap, year) if related else unrelated_factors(own, gap)
        )
    if not related:
        return factors, None
    # Those errors leave out the periods in which the whole group brought nothing.
    return factors, _place_errors(direct, usable & (paid == 1).all(axis=0), parts, groups, problem)
