"""Regressors that the calendar determines: interventions and Fourier seasonals."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.dates import locate
from ssmtax.data.text import find_names
from ssmtax.errors import InputError, check_count, listing


@dataclass(frozen=True)
class Intervention:
    """A dated event whose size is estimated. `series` limits it to some series of a panel."""

    date: Any
    series: str | Sequence[str] | None = field(default=None, kw_only=True)

    kind = "intervention"

    def effect(self, elapsed: np.ndarray, index: pd.Index) -> np.ndarray:
        """The regressor, given the periods elapsed since the event."""
        raise NotImplementedError

    def values(self, index: pd.Index) -> np.ndarray:
        return self.effect(np.arange(len(index)) - locate(self.date, index), index).astype(float)

    def name(self, index: pd.Index) -> str:
        return f"{self.kind}.{_label(self.date, index)}"

    def applies_to(self, names: Sequence[str]) -> np.ndarray:
        if self.series is None:
            return np.ones(len(names), dtype=bool)
        if not (wanted := find_names(self.series, names, f"the data, for {self}")):
            raise InputError(f"{self} names no series. For all, give None.")
        return np.isin(names, wanted)

    def check_inside(self, index: pd.Index) -> None:
        values = self.values(index)
        if np.ptp(values) == 0 or (self.kind == "slope_change" and values[0] > 0):
            raise InputError(
                f"{self.name(index)} does not fall inside the sample "
                f"({periods.span_label(index)}), so its size cannot be estimated. "
                "Correct its date, or leave it out."
            )


def _label(date: Any, index: pd.Index, end: bool = False) -> str:
    position = int(periods.positions(index)[0]) + locate(date, index, end=end)
    return periods.label(periods.at_positions(index, position, 1)[0])


@dataclass(frozen=True)
class Outlier(Intervention):
    """A one-off value at `date`."""

    kind = "outlier"

    def effect(self, elapsed: np.ndarray, index: pd.Index) -> np.ndarray:
        return elapsed == 0


@dataclass(frozen=True)
class LevelShift(Intervention):
    """A permanent step. `date` is the first period at the new level."""

    kind = "level_shift"

    def effect(self, elapsed: np.ndarray, index: pd.Index) -> np.ndarray:
        return elapsed >= 0


@dataclass(frozen=True)
class SlopeChange(Intervention):
    """A permanent change in growth. `date` is the first period that it moves."""

    kind = "slope_change"

    def effect(self, elapsed: np.ndarray, index: pd.Index) -> np.ndarray:
        return np.maximum(elapsed + 1, 0)


@dataclass(frozen=True, init=False)
class Window(Intervention):
    """A temporary step from `start` to `end`, both included."""

    end: Any = None
    kind = "window"

    def __init__(self, start: Any, end: Any, *, series: str | Sequence[str] | None = None) -> None:
        super().__init__(start, series=series)
        object.__setattr__(self, "end", end)

    @property
    def start(self) -> Any:
        return self.date

    def effect(self, elapsed: np.ndarray, index: pd.Index) -> np.ndarray:
        length = locate(self.end, index, end=True) - locate(self.start, index)
        if length < 0:
            raise InputError(f"The window ends ({self.end}) before it starts ({self.start}).")
        return (elapsed >= 0) & (elapsed <= length)

    def name(self, index: pd.Index) -> str:
        return f"{super().name(index)}.{_label(self.end, index, end=True)}"


def seasonal_period(period: float | None, index: pd.Index) -> float:
    """The period asked for or, by default, the observations in a year (1 without dates)."""
    if period is None:
        return periods.per_year(index) or 1
    if not isinstance(period, int | float | np.number) or not 2 <= period < np.inf:
        raise InputError(f"A seasonal period is a number of at least 2, not {period!r}.")
    return period


def fourier_terms(index: pd.Index, period: float, harmonics: int | None = None) -> pd.DataFrame:
    """Sines and cosines of 2πjt/period, where t is 1 in the first period of a year.

    sin(πt) is zero at every t, so an even period has period − 1 terms.
    """
    if harmonics is not None:
        check_count("harmonics", harmonics, 1, int(period // 2))
    orders = range(1, (harmonics or int(period // 2)) + 1)
    angle = 2 * np.pi * ((periods.positions(index) + 1) % period) / period
    terms = {f"sin{j}": np.sin(j * angle) for j in orders if 2 * j != period}
    terms |= {f"cos{j}": np.cos(j * angle) for j in orders}
    return pd.DataFrame(terms, index=index, dtype=float)


def without_rounding(columns: np.ndarray) -> np.ndarray:
    """Of columns of the order of one, those that cancel, as a year of a sine does, become zero.

    Scaled to their own size, their rounding errors would pass for information.
    """
    return columns * (np.abs(columns).max(axis=0, initial=0) > 1e-9)


def first_dependent(columns: np.ndarray, tolerance: float = 1e-8) -> tuple[int, list[int]] | None:
    """The first column that earlier ones determine, with those that do; None at full rank."""
    norms = np.linalg.norm(columns, axis=0)
    scaled = columns / np.where(norms > 0, norms, 1)
    novelty = np.abs(np.diag(np.linalg.qr(scaled, mode="r")))
    for j in range(columns.shape[1]):
        if j >= len(novelty) or novelty[j] < tolerance:
            weights = np.linalg.lstsq(scaled[:, :j], scaled[:, j])[0]
            return j, list(np.flatnonzero(np.abs(weights) > 100 * tolerance))
    return None


def check_not_collinear(columns: np.ndarray, names: Sequence[str], span: pd.Index) -> None:
    """Refuse regressors, over the observed periods `span`, that cannot be told apart."""
    if found := first_dependent(columns):
        others = listing(dict.fromkeys(names[j] for j in found[1]))
        nothing = "is zero, or adds up to zero, wherever there are data"
        cause = f"is collinear with {others}" if others else nothing
        raise InputError(
            f"{names[found[0]]} {cause} over {periods.span_label(span)}, so its effect cannot "
            "be estimated. Leave it out."
        )
