"""The default method, from a `Problem` to its draws."""

from dataclasses import replace

import numpy as np

from ssmtax.errors import warn_of
from ssmtax.forecasting.calendar import day_terms
from ssmtax.forecasting.keys import group_by_key
from ssmtax.forecasting.pooled import notes
from ssmtax.forecasting.pooled.allocation import Parts
from ssmtax.forecasting.pooled.allowances import note_on_usual_one_offs, usual_one_offs
from ssmtax.forecasting.pooled.draws import Amounts, Shared, joint_draws
from ssmtax.forecasting.pooled.dummies import without_dummies
from ssmtax.forecasting.pooled.estimates import estimate
from ssmtax.forecasting.pooled.false_starts import false_starts, note_on_false_starts
from ssmtax.forecasting.pooled.growth import common_growth
from ssmtax.forecasting.pooled.open_runs import readings
from ssmtax.forecasting.pooled.sensitivities import without_sensitivities
from ssmtax.forecasting.pooled.shares import note_on_share_drifts, share_drifts
from ssmtax.forecasting.pooled.totals import Past, reconcile
from ssmtax.forecasting.pooled.trend import common_trend
from ssmtax.forecasting.pooled.zeros import added_zeros, refund_sizes, zero_chances
from ssmtax.forecasting.problem import Problem, Solution

_SIGNED_SHARE = 0.25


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
    early = false_starts(history.to_numpy(), year) & in_logs
    logs = np.log(history.where((history > 0) & in_logs & ~early)).to_numpy()
    places = group_by_key(names, 0)
    groups, place = list(places.values()), np.zeros(len(names), dtype=int)
    for k, members in enumerate(groups):
        place[members] = k
    growth = common_growth(history * np.where(in_logs, 1, np.nan), year, groups)
    days = day_terms(history.index)
    trend = common_trend(growth, problem.drivers, problem.driver_paths, year, days)
    group_drifts = share_drifts(history.to_numpy(), groups, year)
    scaled, steps = np.where(in_logs, logs, history / units), problem.steps
    found = estimate(scaled, in_logs, trend, group_drifts[place], steps, problem)
    found = found._replace(cleaned=np.where(found.shift.first_run(logs), logs, found.cleaned))

    def in_currency(values: np.ndarray) -> np.ndarray:
        return np.where(in_logs, np.exp(values * in_logs), values * units)

    by_season = zero_chances(history.to_numpy(), year) * in_logs
    zero = by_season[problem.seasons]
    centre = in_currency(found.centre)
    one_offs = usual_one_offs(logs, found.cleaned, names, year) * in_logs
    means = centre * (1 - zero) * (1 + one_offs)
    refunds = centre * zero * refund_sizes(history.to_numpy(), year)
    totals = None
    if len(history) >= 2 * year:
        # Zeros have their own chance in the means, so they are no error of the filters.
        fitted = np.where(in_logs & np.isnan(logs), np.nan, in_currency(found.fitted))
        doubts = np.sqrt(found.sd**2 + zero / np.maximum(1 - zero, 1e-9)) * in_logs
        unpaid = centre * added_zeros(history.to_numpy(), by_season) * in_logs
        parts = Parts(means, doubts, found.sd * in_logs, np.expm1(-found.shift.doubt))
        past = Past(fitted * (1 + one_offs), in_currency(found.cleaned), unpaid)
        # A level that has passed may be too small for the total's filter to see it end.
        lasting = history.mask(found.shift.passed & (history > 0), past.cleaned)
        gross = replace(problem, history=lasting.mask((history < 0) & refunds.any(axis=0), 0))
        factors, totals = reconcile(parts, past, groups, group_drifts, trend, gross)
        means = means * factors

    runs = readings(found.shift.discounted, year)
    means = means * np.where(steps > 0, runs.factors, 1)
    errors = found.calibrated(in_logs, steps, len(groups), problem.draws)
    driven = trend.driven[:, -len(problem.window) :]
    years_ahead = np.arange(1 - problem.overlap, problem.horizon + 1).clip(0) / year
    loadings = np.column_stack([trend.unseen_sd * years_ahead, dummies.loadings])
    draws = joint_draws(
        Amounts(means, refunds, zero, one_offs, in_logs),
        errors._replace(spread=errors.spread * units),
        totals,
        Shared(driven, loadings, sensitivities, found.shift.doubt, place, runs),
        problem,
    )
    draws *= dummies.factors * sensitivities.factors
    said = []
    if in_logs.any():
        said += notes.on_drivers(problem, trend, dummies.effects)
        said += notes.on_growth(trend, problem.horizon)
    else:
        warn_of(
            "Every series is often negative, so the drivers ({}) have no effect. If the series are "
            "payments written as negatives, change their sign.",
            list(problem.drivers),
        )
    said += note_on_share_drifts(list(places), group_drifts, year)
    said += notes.on_responses(problem, sensitivities.responses, in_logs)
    said += note_on_usual_one_offs(names, one_offs, means)
    said += note_on_false_starts(early, history)
    return Solution(draws, said + notes.on_series(problem, found, in_logs, logs, zero, runs))
