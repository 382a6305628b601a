"""What the default method tells its user about the drivers, and about each series' treatment."""

import warnings

import numpy as np

from ssmtax.data import periods
from ssmtax.errors import DataWarning, listing
from ssmtax.forecasting.hierarchy import group_sums
from ssmtax.forecasting.keys import group_by_key, split_names
from ssmtax.forecasting.outliers import OUTLYING, RUN
from ssmtax.forecasting.pooled.allocation import are_related
from ssmtax.forecasting.pooled.estimates import ERROR_YEARS, Estimates
from ssmtax.forecasting.pooled.false_starts import after_pauses
from ssmtax.forecasting.pooled.open_runs import Readings, note_on_open_runs
from ssmtax.forecasting.pooled.sensitivities import Responses
from ssmtax.forecasting.pooled.shared_shifts import note_on_shared_shifts
from ssmtax.forecasting.pooled.trend import CommonTrend, driver_terms
from ssmtax.forecasting.pooled.years import last_years
from ssmtax.forecasting.pooled.zeros import ZERO_YEARS
from ssmtax.forecasting.problem import Problem, name_all, percent_change

_NOTABLE_ZERO_CHANCE = 0.25
_LEAST_YEARS_SCORED = 3
# A year, in logs: revenue would double, or halve, in under three years.
_DOUBTFUL_GROWTH = 0.25
_NOTABLE_FADING = 0.001
_PARTIAL_SHARE = 0.5
_NOTABLE_ONE_OFF_SHARE = 0.1
# In logs. A lognormal's mean is then 13% above its median.
_ERRATIC_SD = 0.5
_YEARS_TO_LEARN_A_MEAN = 4
# Of a usual year's swing in a driver, on a series.
_NOTABLE_EFFECT = 0.01


def on_growth(trend: CommonTrend, horizon: int) -> list[str]:
    """States the growth that is carried on, and warns if it is hard to believe."""
    growth = trend.per_year * trend.drift[-1]
    apart = "Apart from the drivers, the" if trend.elasticities else "The"
    note = f"{apart} common trend goes on changing by {np.expm1(growth):+z.1%} a year."
    if abs(growth) > _DOUBTFUL_GROWTH:
        warnings.warn(
            f"{note} If that comes from a single change, give it as a change of law, or start the "
            "data after it.",
            DataWarning,
            stacklevel=2,
        )
    last = growth * trend.fading.kept(horizon, trend.per_year)[-1]
    if abs(last - growth) > _NOTABLE_FADING:
        note += f" That rate is not sure to last, so it fades to {np.expm1(last):+z.1%} by the end."
    return [note]


def on_drivers(
    problem: Problem, trend: CommonTrend, dummies: dict[str, tuple[float, float]]
) -> list[str]:
    """Notes on their effects, and a warning where the history could not teach them."""
    past = problem.drivers.to_numpy()
    untried = (np.ptp(past, axis=0) == 0) & (problem.driver_paths != past[-1]).any(axis=(0, 1))
    if untried.any():
        warnings.warn(
            "The effect of a driver that never changes in the history cannot be estimated: "
            f"{listing(problem.drivers.columns[untried])}. Give it as a change of law instead.",
            DataWarning,
            stacklevel=2,
        )
    notes = [
        f"While {name} is on, revenue is {percent_change(*effect)}."
        for name, effect in dummies.items()
    ]
    if trend.elasticities:
        terms = ", ".join(f"{name} {value:z.2f}" for name, value in trend.elasticities.items())
        notes.append(
            "The common trend's long-run response to each driver (an elasticity, if it is "
            f"positive): {terms}. A lasting change has {trend.first_year:.0%} of that effect in "
            "its first year."
        )
        if trend.years_scored < _LEAST_YEARS_SCORED:
            warnings.warn(
                "The history is too short to learn revenue's response to the drivers, which takes "
                "five years. The response is largely a guess, and so is the gap between "
                "scenarios.",
                DataWarning,
                stacklevel=2,
            )
    return notes


def on_responses(problem: Problem, responses: Responses, in_logs: np.ndarray) -> list[str]:
    """Names the series whose own response is clear of its error, and large enough to matter."""
    if problem.drivers.empty or in_logs.sum() < 2:
        return []
    year, names = problem.per_year, problem.history.columns
    notes = name_all(
        "Too little data to learn their own response to the drivers, so given the typical one",
        list(names[in_logs & ~responses.learnt]),
    )
    if not responses.learnt.any():
        return notes
    values = driver_terms(problem.drivers, problem.driver_paths)[0][0, : len(problem.history)]
    swings = (values[year:] - values[:-year]).std(axis=0)
    for k, driver in enumerate(problem.drivers):
        sizes, errors = responses.to_a_step(k, year)
        clear, large = np.abs(sizes) > 2 * errors, np.abs(sizes) * swings[k] > _NOTABLE_EFFECT
        named = (clear & large).any(axis=1)
        notes += name_all(
            f"Response to {driver} beyond the common trend's, in a change's first year and in the "
            "long run",
            [
                f"{name} ({first:+z.2f}, {last:+z.2f})"
                for name, (first, last) in zip(names[named], sizes[named])
            ],
        )
    return notes


def _warn_of_partial_loads(problem: Problem, doubtful: np.ndarray, cleaned: np.ndarray) -> None:
    """The forecast ignores them, but this year's totals do not. Arrays cover the last year."""
    recent = problem.history.iloc[-problem.per_year :]
    names, collected = list(recent), recent.fillna(0).to_numpy()
    places = group_by_key(names, 0) if split_names(names) else {"the total": [*range(len(names))]}
    expected = np.where(doubtful, np.exp(cleaned * doubtful), collected)
    given, due = (group_sums(x, [*places.values()]) for x in (collected, expected))
    short = (due > 0) & (given < _PARTIAL_SHARE * due)
    short[recent.index.year < problem.window[0].year] = False
    if cases := [
        f"{place} ({periods.runs_label(recent.index[flags])})"
        for place, flags in zip(places, short.T)
        if flags.any()
    ]:
        warnings.warn(
            "Yearly and bimonthly totals count as collected some periods that brought under half "
            f"of what was expected: {listing(cases)}. If those are partial loads, the totals are "
            "too low; leave their cells empty, and they will be estimated.",
            DataWarning,
            stacklevel=3,
        )


def _on_reliance_on_one_offs(problem: Problem, logs: np.ndarray, cleaned: np.ndarray) -> list[str]:
    """Names the series, such as arrears with their amnesties, that owe much to what is ignored."""
    paid, ordinary = (
        np.nansum(np.exp(last_years(values, problem.per_year, ERROR_YEARS)), axis=1)
        for values in (logs, np.minimum(cleaned, logs))
    )
    shares = np.ma.divide(paid - ordinary, paid).mean(axis=0).filled(0)
    return name_all(
        "One-offs brought this share of an average recent year. The forecast allows only for "
        "those of the tax's typical year, so its means and the upper ends of its yearly intervals "
        "may be too low",
        [
            f"{name} ({share:.0%})"
            for name, share in zip(problem.history, shares)
            if share > _NOTABLE_ONE_OFF_SHARE
        ],
    )


def _on_resuming(problem: Problem, logs: np.ndarray) -> list[str]:
    """Until each season has been seen twice again, the former values weigh heavily."""
    history, year, cases = problem.history, problem.per_year, []
    for name, values in zip(history, logs.T):
        dates = np.flatnonzero(np.isfinite(values))
        returns = dates[after_pauses(dates, year)]
        if len(returns) and returns[-1] >= len(history) - 2 * year:
            cases.append(f"{name} ({periods.label(history.index[returns[-1]])})")
    return name_all(
        "Resumed after a pause of over a year. The values before it still shape the forecast; if "
        "they were erratic or no longer compare, leave those cells empty",
        cases,
    )


def on_series(
    problem: Problem,
    found: Estimates,
    in_logs: np.ndarray,
    logs: np.ndarray,
    zero: np.ndarray,
    runs: Readings,
) -> list[str]:
    history, year, notes = problem.history, problem.per_year, []
    # A receipt that repeats last year's is only trimmed, which makes it no one-off.
    odd = np.abs(found.cleaned - logs)[-year:] > OUTLYING * found.sd[0]
    dates, began = history.index[-year:], found.shift.start
    missed = ((history == 0) & (history.shift(year) > 0)).to_numpy()[-year:]
    missed = missed & in_logs & (zero.max(axis=0) < _NOTABLE_ZERO_CHANCE)
    _warn_of_partial_loads(problem, odd | missed, found.cleaned[-year:])
    undecided = runs.cells(history)
    odd &= ~undecided[-year:]
    cases = [
        f"{name} ({periods.runs_label(dates[odd[:, i]])})"
        for i, name in enumerate(history)
        if odd[:, i].any()
    ]
    notes += name_all(
        "Values of the last year taken for one-offs or partial loads, and given little weight "
        "in the forecast",
        cases,
    )
    notes += _on_reliance_on_one_offs(problem, logs, np.where(undecided, logs, found.cleaned))
    notes += note_on_open_runs(runs, history) + _on_resuming(problem, logs)
    hedged = ", though the place's total may draw it part of the way back"
    notes += name_all(
        f"Taken to be at a new level{hedged if are_related(list(history)) else ''}. If it is "
        "passing, leave those cells empty; if it is a law's, give it as a change of law",
        [
            f"{name} (since {periods.label(history.index[start])})"
            for name, start in zip(history, began)
            if start >= max(len(history) - max(year, RUN), 0)
        ],
    )
    notes += note_on_shared_shifts(np.where(in_logs, found.errors, np.nan), history)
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
    erratic = in_logs & (found.sd.min(axis=0) > _ERRATIC_SD)
    notes += name_all(
        f"Erratic, and with under {_YEARS_TO_LEARN_A_MEAN} years of data, so their means and those "
        "of their sums run low",
        list(history.columns[erratic & (len(history) < _YEARS_TO_LEARN_A_MEAN * year)]),
    )
    begun = np.maximum.accumulate(np.isfinite(logs)) | ~in_logs
    return notes + name_all(
        "Under two years of data, so the seasonal is a guess",
        list(history.columns[history.where(begun).count() < 2 * year]),
    )
