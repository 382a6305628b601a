"""Known changes of law: dated shifts in the level of some series."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ssmtax.bayes.predictive import pick
from ssmtax.data import periods
from ssmtax.data.dates import month_of
from ssmtax.data.frames import trim
from ssmtax.errors import DataWarning, InputError, SsmtaxWarning, listing
from ssmtax.forecasting.hierarchy import Hierarchy
from ssmtax.parallel import run_tasks
from ssmtax.structural.components import Seasonal, Trend
from ssmtax.structural.model import StructuralModel

_MOST_LAGS = 2
_VALUES_A_REGRESSOR = 8


@dataclass(frozen=True)
class LawChange:
    """From `date` on, `series` (a series or a sum; by default all) is `percent` higher.

    Without `percent` the change lies in the past, and each series' size is estimated. A date
    inside a quarter or year changes that period in proportion to its months left.
    """

    date: Any
    percent: float | None = None
    series: str | Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.percent is not None and not -100 < self.percent < math.inf:
            raise InputError(f"A change of law is above −100%; got {self.percent}.")

    def in_force(self, index: pd.PeriodIndex) -> np.ndarray:
        """The share of each period's months that come under the change."""
        length = periods.months_in(index)
        elapsed = periods.first_months(index) + length - month_of(self.date, length)
        return np.clip(elapsed / length, 0, 1)


def _driver_lags(drivers: pd.DataFrame) -> list[list[pd.Series]]:
    """The drivers at each lag, in logs where positive. Taxes are paid after what they tax."""
    terms = [np.log(x) if (x > 0).all() else x for _, x in drivers.items() if x.nunique() > 1]
    lags = min((periods.per_year(drivers.index) or 1) // 4, _MOST_LAGS)
    return [[x.shift(lag).bfill() for x in terms] for lag in range(lags + 1)]


def _estimated_size(values: pd.Series, in_force: pd.Series, lags: list[list[pd.Series]]) -> float:
    """In logs, from a structural model with as many lags as the series allows; NaN if none fits."""
    logs = np.log(values.where(values > 0))
    parts: list[Trend | Seasonal] = [Trend(slope="fixed")]
    parts += [Seasonal()] * (periods.per_year(values.index) != 1)
    for count in range(len(lags), -1, -1):
        terms = [term for lag in lags[:count] for term in lag]
        if count and not 0 < _VALUES_A_REGRESSOR * len(terms) <= logs.count():
            continue
        exog = pd.DataFrame({f"x{k}": x for k, x in enumerate([in_force, *terms])})
        try:
            with warnings.catch_warnings(action="ignore", category=SsmtaxWarning):
                fit = StructuralModel(trim(logs), parts, exog).fit()
        except InputError:
            continue
        return float(fit.coefficients["estimate"].iloc[0])
    return math.nan


def _estimated_sizes(
    date: Any, history: pd.DataFrame, in_force: pd.Series, drivers: pd.DataFrame, jobs: int | None
) -> pd.Series:
    """Each series' relative change; NaN, with a warning, where it cannot be estimated."""
    if in_force[history.index].nunique() == 1:
        raise InputError(
            f"The change of {date} is not inside the history, so it needs its percent."
        )
    lags = _driver_lags(drivers)
    tasks = [(history[name], in_force, lags) for name in history]
    logs = run_tasks(_estimated_size, tasks, jobs=jobs if len(tasks) > 8 else 1)
    sizes = pd.Series(np.expm1(list(logs)), history.columns)
    if unknown := list(history.columns[sizes.isna() & history.any()]):
        warnings.warn(
            f"The change of {date} cannot be estimated for {listing(unknown)}, so their forecasts "
            "leave it out. Give its percent.",
            DataWarning,
            stacklevel=4,
        )
    return sizes


def change_factors(
    changes: Sequence[LawChange],
    history: pd.DataFrame,
    drivers: pd.DataFrame,
    hierarchy: Hierarchy,
    index: pd.PeriodIndex,
    jobs: int | None,
) -> tuple[pd.DataFrame, list[str]]:
    """What the changes multiply each series by over `index`, and a note on each."""
    factors, notes = pd.DataFrame(1.0, index, history.columns), []
    members = hierarchy.members()
    for change in sorted(changes, key=lambda change: change.percent is None):
        wanted = (
            pick(change.series, hierarchy.names) if change.series is not None else hierarchy.leaves
        )
        names = list(history.columns[sorted({i for name in wanted for i in members[name]})])
        in_force = pd.Series(change.in_force(index), index)
        if change.percent is None:
            net = history[names] / factors.loc[history.index, names]
            sizes = _estimated_sizes(change.date, net, in_force, drivers, jobs)
            found = [
                f"{name} {'not estimable' if np.isnan(size) else f'{size:+.1%}'}"
                for name, size in sizes.items()
            ]
            notes.append(f"The change of {change.date} is estimated at: {', '.join(found)}.")
        elif in_force.nunique() == 1:
            warnings.warn(
                f"The change of {change.date} lies outside the history and the horizon "
                f"({periods.span_label(index)}), so it has no effect.",
                DataWarning,
                stacklevel=3,
            )
            continue
        else:
            sizes = pd.Series(change.percent / 100, names)
            notes.append(
                f"From {change.date}, {change.series or 'every series'} changes by "
                f"{change.percent:+g}%, as given."
            )
        notes += [
            f"{periods.label(period)} bears {share:.0%} of that change, for its months left."
            for period, share in in_force[in_force.between(0, 1, "neither")].items()
        ]
        factors[names] *= 1 + np.outer(in_force, sizes.fillna(0))
    return factors, notes
