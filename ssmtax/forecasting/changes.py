"""Known changes of law: dated shifts in the level of some series."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.dates import month_of
from ssmtax.data.text import one_or_many
from ssmtax.errors import DataWarning, InputError, listing
from ssmtax.forecasting.change_sizes import Sizes, estimate_sizes
from ssmtax.forecasting.hierarchy import Hierarchy
from ssmtax.forecasting.outliers import RUN
from ssmtax.forecasting.pooled.distribution import with_means
from ssmtax.forecasting.problem import percent_change

# Percentages closer to zero are more likely fractions, of up to 20%.
LEAST_PERCENT = 0.2


@dataclass(frozen=True)
class LawChange:
    """From `date` on, `series` (a series or a sum; by default all) is `percent` higher.

    Without `percent` the change lies in the past, and each series' size is estimated; the
    intervals allow for its error. A date inside a quarter or year changes that period in
    proportion to its months left.
    """

    date: Any
    percent: float | None = None
    series: str | Sequence[str] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.percent, Real | None):
            raise InputError(f"A change's percent is a number, such as -3.5; got {self.percent!r}.")
        if self.percent is not None and not -100 < self.percent < math.inf:
            raise InputError(f"A change of law is above −100%; got {self.percent}.")
        if self.percent and abs(self.percent) < LEAST_PERCENT:
            warnings.warn(
                f"The change of {self.date} is taken to be {self.percent:+g}%, but that looks like "
                f"a fraction. For {100 * self.percent:+g}%, write {100 * self.percent:g}.",
                DataWarning,
                stacklevel=3,
            )
        if isinstance(self.series, Mapping):
            raise InputError(
                "A change's series is a list of names. Give each percent its own change."
            )
        if isinstance(self.series, Iterator):
            object.__setattr__(self, "series", list(self.series))
        if self.series is not None and not one_or_many(self.series):
            raise InputError(f"The change of {self.date} names no series. For all, give None.")

    def in_force(self, index: pd.PeriodIndex) -> np.ndarray:
        """The share of each period's months that come under the change."""
        length = periods.months_in(index)
        elapsed = periods.first_months(index) + length - month_of(self.date, length)
        return np.clip(elapsed / length, 0, 1)


def as_changes(changes: Any) -> list[LawChange]:
    """One change or any collection of them, as a list that can be read more than once."""
    found = one_or_many(changes)
    if not all(isinstance(change, LawChange) for change in found):
        raise InputError("changes is a list like [LawChange('2025-04', percent=-3.5)].")
    return found


class Effects(NamedTuple):
    factors: pd.DataFrame  # what the changes multiply each series by
    #: For each estimated change: its series, when it is in force, and its sizes.
    estimated: list[tuple[list[str], pd.Series, Sizes]]
    notes: list[str]

    def apply(self, draws: np.ndarray, window: pd.PeriodIndex, rng: np.random.Generator) -> None:
        """Put the changes into (draws, window, series). Errors in their sizes leave the means."""
        draws *= self.factors.loc[window].to_numpy()
        for names, in_force, sizes in self.estimated:
            errors, shares = sizes.forecast_errors(len(draws), rng), in_force[window].to_numpy()
            for i, error in zip(self.factors.columns.get_indexer(names), errors.T):
                draws[:, :, i] = _keeping_means(draws[:, :, i], np.exp(np.outer(error, shares)))


def _keeping_means(draws: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Their product, rescaled: receipts and refunds apart, since their sum may be near zero."""
    parts = np.array([np.maximum(draws.T, 0), np.minimum(draws.T, 0)])
    return with_means(parts * factors.T, parts.mean(axis=-1)).sum(axis=0).T


def _estimated_sizes(
    date: Any, history: pd.DataFrame, in_force: pd.Series, drivers: pd.DataFrame, jobs: int | None
) -> Sizes:
    if in_force[history.index].nunique() == 1:
        raise InputError(
            f"The change of {date} is not inside the history, so it needs its percent."
        )
    sizes = estimate_sizes(history, in_force, drivers, jobs)
    if unknown := list(history.columns[np.isnan(sizes.logs) & history.any()]):
        warnings.warn(
            f"The change of {date} cannot be estimated for {listing(unknown)}, so their forecasts "
            "leave it out. Give its percent.",
            DataWarning,
            stacklevel=4,
        )
    return sizes


def _note_on_sizes(date: Any, names: list[str], sizes: Sizes) -> str:
    found = [
        f"{name} {'not estimable' if np.isnan(size) else percent_change(size, se)}"
        for name, size, se in zip(names, sizes.logs, sizes.se)
    ]
    return f"The change of {date} is estimated at: {', '.join(found)}."


def _warn_if_repeated(change: LawChange, names: list[str], earlier: set[str]) -> None:
    if twice := [name for name in names if name in earlier]:
        warnings.warn(
            f"The change of {change.date} is given more than once for {listing(twice)}, and counts "
            "each time. If it is one law, give it once.",
            DataWarning,
            stacklevel=4,
        )


def change_effects(
    changes: Sequence[LawChange],
    history: pd.DataFrame,
    drivers: pd.DataFrame,
    hierarchy: Hierarchy,
    index: pd.PeriodIndex,
    jobs: int | None,
) -> Effects:
    """Over `index`, which is the history and the horizon."""
    factors, estimated, notes = pd.DataFrame(1.0, index, history.columns), [], []
    members = hierarchy.members()
    reached: defaultdict[tuple[int, float | None], set[str]] = defaultdict(set)
    for change in sorted(changes, key=lambda change: change.percent is None):
        wanted = (
            hierarchy.leaves
            if change.series is None
            else [hierarchy.find(name) for name in one_or_many(change.series)]
        )
        names = list(history.columns[sorted({i for name in wanted for i in members[name]})])
        in_force = pd.Series(change.in_force(index), index)
        month = month_of(change.date, periods.months_in(index))
        _warn_if_repeated(change, names, reached[month, change.percent])
        reached[month, change.percent].update(names)
        if change.percent is None:
            net = history[names] / factors.loc[history.index, names]
            sizes = _estimated_sizes(change.date, net, in_force, drivers, jobs)
            estimated.append((names, in_force, sizes))
            notes.append(_note_on_sizes(change.date, names, sizes))
            if np.count_nonzero(in_force[history.index]) < RUN:
                notes.append("Too few periods have followed to tell that change from a one-off.")
            relative = np.expm1(np.nan_to_num(sizes.logs))
        elif in_force.nunique() == 1:
            warnings.warn(
                f"The change of {change.date} lies outside the history and the horizon "
                f"({periods.span_label(index)}), so it has no effect.",
                DataWarning,
                stacklevel=3,
            )
            continue
        else:
            relative = np.full(len(names), change.percent / 100)
            start = periods.from_months([month], 1)[0]
            which = "every series" if change.series is None else ", ".join(wanted)
            notes.append(f"From {start}, {which} changes by {change.percent:+g}%, as given.")
        notes += [
            f"{periods.label(period)} bears {share:.0%} of that change, for its months left."
            for period, share in in_force[in_force.between(0, 1, "neither")].items()
        ]
        factors[names] *= 1 + np.outer(in_force, relative)
    return Effects(factors, estimated, notes)
