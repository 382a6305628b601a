"""Move each group's series toward forecasts of the group's own total, and say how it errs."""

import math
from typing import NamedTuple

import numpy as np

from ssmtax.forecasting.hierarchy import group_sums
from ssmtax.forecasting.keys import split_names
from ssmtax.forecasting.outliers import GROSS, LEAST_PEERS, robust_sd
from ssmtax.forecasting.pooled.estimates import ERROR_YEARS, Estimates, estimate
from ssmtax.forecasting.pooled.filters import last_years
from ssmtax.forecasting.pooled.rearrangement import PlaceErrors
from ssmtax.forecasting.pooled.trend import CommonTrend
from ssmtax.forecasting.pooled.zeros import zero_chances
from ssmtax.forecasting.problem import Problem

# The filters take this long to learn a seasonal, so their errors until then say little.
_SETTLING_YEARS = 2
_MOST_ADJUSTMENT = 1.25
# In logs. A larger standard deviation comes from a series' jumps, and says little of its mean.
_MOST_SD = 1.5
# The total's filter takes the estimates of late series for data, so it is too sure where those
# bring more than this share of the group's revenue.
_MOST_LATE = 0.1


class Parts(NamedTuple):
    """The series' own forecasts: in currency, as (periods, series)."""

    means: np.ndarray  # over the window
    doubts: np.ndarray  # their relative standard deviations, the chance of a zero included
    sds: np.ndarray  # those of their logs alone
    fitted: np.ndarray  # over the history; NaN for a value that is not theirs to predict
    cleaned: np.ndarray


def _allowance(collected: np.ndarray, predicted: np.ndarray, year: int) -> float:
    """How much more a group collects in a typical year than its one-step predictions add up to.

    A robust filter in logs predicts an ordinary month. A year also has its one-off receipts.
    """
    settled = np.isfinite(collected).cumsum(axis=0) > _SETTLING_YEARS * year
    actual, expected = (
        last_years(np.where(settled, x, np.nan), year, ERROR_YEARS).sum(axis=1)
        for x in (collected, predicted)
    )
    usable = (actual > 0) & (expected > 0)
    if not usable.any():
        return 1.0
    # Two imaginary years with no excess keep a short record from counting for much.
    trust = usable.sum() / (usable.sum() + 2)
    # A median needs three years to reject an odd one. Years with no excess make up the number.
    missing = max(3 - usable.any(axis=1).sum(), 0) * usable.any(axis=0).sum()
    ratios = np.r_[actual[usable] / expected[usable], np.ones(missing)]
    return float(np.median(ratios) ** trust)


def _last_year_grown(
    cleaned: np.ndarray, drifts: np.ndarray, trend: CommonTrend, year: int
) -> np.ndarray:
    """The method of finance departments, on the logs of totals without their gross outliers."""
    count = len(cleaned)
    growth = (trend.ahead(count, year) - trend.level[-year:])[:, None] + year * drifts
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
    return np.where(usable, np.exp(cleaned[-year:] + growth).sum(axis=0), np.nan)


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
    errors = direct._replace(sd=direct.sd[ahead]).calibrated(in_logs, steps, problem.draws)
    return PlaceErrors([groups[k] for k in chosen], errors.of(chosen))


def _factors(parts: Parts, members: list[int], gap: np.ndarray, related: bool) -> np.ndarray:
    """That raise the members' sum by the share `gap` in each period, within limits.

    Unless they are `related`, one's shift must not move the others: each may only rise from the
    median, which is what a filter in logs gives, to its lognormal mean.
    """
    sizes, skews = parts.means[:, members], np.minimum(parts.sds[:, members], _MOST_SD) ** 2 / 2
    # The less sure a series' forecast, the more of the adjustment it takes.
    doubts = parts.doubts[:, members] if related else np.expm1(skews)
    wanted = 1 + doubts * (gap / np.maximum(np.average(doubts, 1, sizes), 1e-9))[:, None]
    if not related:
        return np.clip(wanted, 1, np.exp(skews))
    room = np.average(np.exp(skews), 1, np.abs(sizes))[:, None]
    return np.clip(wanted, 1 / _MOST_ADJUSTMENT, _MOST_ADJUSTMENT * room)


def reconcile(
    parts: Parts, groups: list[list[int]], drifts: np.ndarray, trend: CommonTrend, problem: Problem
) -> tuple[np.ndarray, PlaceErrors | None]:
    """Factors for the series' means, and the distribution of the totals' errors.

    The total has its own filter, and weighs as much as the sum of the series. The result then
    meets halfway, over a year, last year's total grown; less, if that is more than a standard
    deviation from the total's filter.
    """
    year, history = problem.per_year, problem.history.to_numpy()

    given = np.where(np.isnan(history), np.nan_to_num(parts.cleaned), history)
    totals, started = group_sums(given, groups), np.isfinite(history).argmax(axis=0)
    for k, members in enumerate(groups):  # a total is comparable only once its series have begun
        size = np.abs(given[-year:, members]).sum(axis=0)
        totals[: started[members][size >= 0.01 * size.sum()].max(initial=0), k] = np.nan
    paid = 1 - zero_chances(totals, year, problem.overlap, problem.horizon)
    totals[totals <= 0] = np.nan
    in_logs, steps = np.ones(len(groups), dtype=bool), problem.steps.min(axis=1, keepdims=True)
    direct = estimate(np.log(totals), in_logs, trend, drifts, steps, problem)
    means = paid * np.exp(direct.centre)

    predicted = group_sums(np.where(np.isnan(history + parts.fitted), given, parts.fitted), groups)
    plain = group_sums(parts.means, groups)
    allowance = _allowance(totals, np.exp(direct.fitted), year)
    filtered = (plain * _allowance(totals, predicted, year) + means * allowance) / 2
    grown = _last_year_grown(direct.cleaned, drifts, trend, year)
    grown /= np.exp(direct.next_year).sum(axis=0)
    # After a shift, or on a path of its own, a group's last year is no guide to the next.
    discord = np.log(grown / allowance) ** 2 / np.mean(direct.error_sd[-1] ** 2, axis=0)
    target = filtered + (means * grown - filtered) / 2 / np.maximum(discord, 1)

    factors = np.ones(parts.means.shape)
    usable = (plain > 0).all(axis=0) & (np.isfinite(totals).sum(axis=0) >= 2 * year)
    usable &= np.isfinite(grown)
    related = history.shape[1] == 1 or bool(split_names(list(problem.history)))
    for k in np.flatnonzero(usable).tolist():
        factors[:, groups[k]] = _factors(parts, groups[k], target[:, k] / plain[:, k] - 1, related)
    if not related:
        return factors, None
    # Those errors leave out the periods in which the whole group brought nothing.
    return factors, _place_errors(direct, usable & (paid == 1).all(axis=0), parts, groups, problem)
