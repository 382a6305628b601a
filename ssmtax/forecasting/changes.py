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
from ssmtax.data.frames import trim
from ssmtax.errors import InputError, SsmtaxWarning
from ssmtax.forecasting.hierarchy import Hierarchy
from ssmtax.parallel import run_tasks
from ssmtax.statespace.regressors import LevelShift
from ssmtax.structural.components import Seasonal, Trend
from ssmtax.structural.model import StructuralModel


@dataclass(frozen=True)
class LawChange:
    """From `date` on, `series` (a series or a sum; by default all) is `percent` higher.

    Without `percent` the change lies in the past, and each series' size is estimated.
    """

    date: Any
    percent: float | None = None
    series: str | Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.percent is not None and not -100 < self.percent < math.inf:
            raise InputError(f"A change of law is above −100%; got {self.percent}.")


def _estimated_size(values: pd.Series, date: Any) -> float:
    """In logs, from a structural model; NaN if the series does not allow it."""
    parts: list[Any] = [Trend(slope="fixed"), LevelShift(date)] + [Seasonal()] * (
        periods.per_year(values.index) != 1
    )
    try:
        with warnings.catch_warnings(action="ignore", category=SsmtaxWarning):
            fit = StructuralModel(trim(np.log(values.where(values > 0))), parts).fit()
    except InputError:
        return math.nan
    return float(fit.coefficients["estimate"].iloc[0])


def change_factors(
    changes: Sequence[LawChange],
    history: pd.DataFrame,
    hierarchy: Hierarchy,
    index: pd.Index,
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
        shift = LevelShift(change.date)
        if change.percent is not None:
            shift.check_inside(index)
            sizes = pd.Series(math.log1p(change.percent / 100), names)
            notes.append(
                f"From {change.date}, {change.series or 'every series'} changes by "
                f"{change.percent:+g}%, as given."
            )
        else:
            if not np.ptp(shift.values(history.index)):
                raise InputError(
                    f"The change of {change.date} is not inside the history, so it needs its "
                    "percent."
                )
            tasks = [
                ((history[name] / factors[name]).loc[history.index], change.date) for name in names
            ]
            sizes = pd.Series(
                list(run_tasks(_estimated_size, tasks, jobs=jobs if len(tasks) > 8 else 1)), names
            )
            found = [
                f"{n} {'not estimable' if np.isnan(s) else f'{math.expm1(s):+.1%}'}"
                for n, s in sizes.items()
            ]
            notes.append(f"The change of {change.date} is estimated at: {', '.join(found)}.")
        factors[names] *= np.exp(np.outer(shift.values(index), sizes.fillna(0)))
    return factors, notes
