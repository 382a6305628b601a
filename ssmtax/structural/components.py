"""The components of a structural model, and the block of states that each adds."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from ssmtax.data import periods
from ssmtax.errors import InputError, check_choice, check_count, check_switches
from ssmtax.statespace.regressors import Intervention, seasonal_period


@dataclass(frozen=True, eq=False)
class Block:
    """One component's states, for one series."""

    name: str
    states: list[str]
    transition: np.ndarray
    design: np.ndarray  # (states,) or (periods, states)
    #: The states that each disturbance moves, and a typical size for it on scaled data.
    shocks: dict[str, tuple[list[int], float]] = field(default_factory=dict)
    diffuse: bool = True
    #: A regressor's unit, by which its design has been divided.
    unit: float = 1.0


def rotation(angle: float) -> np.ndarray:
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[cos, sin], [-sin, cos]])


@dataclass(frozen=True)
class Trend:
    """μ(t+1) = μ(t) + ν(t) + ξ(t) and ν(t+1) = ν(t) + ζ(t). A fixed part has no disturbance."""

    level: Literal["stochastic", "fixed"] = "stochastic"
    slope: Literal["stochastic", "fixed"] | None = "stochastic"

    def __post_init__(self) -> None:
        check_choice("level", self.level, ("stochastic", "fixed"))
        check_choice("slope", self.slope, ("stochastic", "fixed", None))

    def block(self, index: pd.Index) -> Block:
        size = 1 if self.slope is None else 2
        parts = {"level": (self.level, [0], 0.5), "slope": (self.slope, [1], 0.02)}
        shocks = {
            name: (at, unit) for name, (kind, at, unit) in parts.items() if kind == "stochastic"
        }
        return Block("trend", list(parts)[:size], np.tri(size).T, np.eye(size)[0], shocks)


@dataclass(frozen=True)
class Seasonal:
    """A pattern that sums to about zero over `period` observations: by default, a year.

    The trigonometric form has period − 1 states, or fewer with `harmonics`, and one variance.
    """

    period: float | None = None
    form: Literal["trigonometric", "dummy"] = "trigonometric"
    stochastic: bool = True
    harmonics: int | None = None

    def __post_init__(self) -> None:
        check_choice("form", self.form, ("trigonometric", "dummy"))
        check_switches(stochastic=self.stochastic)

    def block(self, index: pd.Index, name: str = "seasonal") -> Block:
        period = seasonal_period(self.period, index)
        if period == 1:
            kind = "are annual" if periods.is_dated(index) else "have no dates"
            raise InputError(f"The data {kind}, so Seasonal needs a period: Seasonal(period=12).")
        if period >= len(index):
            raise InputError(
                f"Too few observations: {len(index)}, for a seasonal of period {period}."
            )
        if self.form == "dummy":
            if self.harmonics is not None or period != int(period):
                raise InputError("A dummy seasonal needs a whole period, and has no harmonics.")
            transition = np.eye(int(period) - 1, k=-1)
            transition[0] = -1
            design, moved, unit = np.eye(len(transition))[0], [0], 0.2
        else:
            if self.harmonics is not None:
                check_count("harmonics", self.harmonics, 1, int(period // 2))
            orders = range(1, (self.harmonics or int(period // 2)) + 1)
            # The top harmonic's second state never reaches the data, so it is left out.
            parts = [
                -np.eye(1) if 2 * j == period else rotation(2 * np.pi * j / period) for j in orders
            ]
            transition = block_diag(*parts)
            design = np.concatenate([np.eye(len(part))[0] for part in parts])
            moved, unit = list(range(len(design))), 0.3 / period
        states = [f"{name}.{j + 1}" for j in range(len(design))]
        return Block(
            name, states, transition, design, {name: (moved, unit)} if self.stochastic else {}
        )


@dataclass(frozen=True)
class Cycle:
    """A damped stochastic cycle, started from its stationary distribution.

    `period`, in observations, is estimated (None), fixed (a number) or bounded (low, high).
    The parameter is the cycle's own variance, so a damping of one is a fixed wave;
    `stochastic=False` imposes that.
    """

    period: float | tuple[float, float] | None = None
    stochastic: bool = True

    def __post_init__(self) -> None:
        check_switches(stochastic=self.stochastic)
        if self.period is not None:
            ends = np.atleast_1d(self.period)
            if len(ends) > 2 or not 2 <= ends[0] <= ends[-1] < np.inf:
                raise InputError(
                    "A cycle's period is at least 2 observations, or (low, high); got "
                    f"{self.period}."
                )

    def frequencies(self, count: int) -> tuple[float, float]:
        """The range searched: by default, periods from 2 to twice the sample's length."""
        ends = np.atleast_1d((2, 2 * count) if self.period is None else self.period)
        return float(2 * np.pi / ends[-1]), float(2 * np.pi / ends[0])

    def block(self, name: str) -> Block:
        return Block(
            name, [name, f"{name}.star"], np.eye(2), np.eye(2)[0], {name: ([0, 1], 1.0)}, False
        )


Component = Trend | Seasonal | Cycle | Intervention
IRREGULAR = Block(
    "irregular", ["irregular"], np.zeros((1, 1)), np.ones(1), {"irregular": ([0], 1.0)}, False
)


def regression_block(name: str, values: np.ndarray, observed: np.ndarray, varying: bool) -> Block:
    """A coefficient that is fixed, or a random walk."""
    unit = float(np.sqrt(np.mean(values[observed] ** 2))) or 1.0
    shocks = {f"beta.{name}": ([0], 0.2)} if varying else {}
    return Block(
        f"beta.{name}", [f"beta.{name}"], np.eye(1), values[:, None] / unit, shocks, unit=unit
    )
