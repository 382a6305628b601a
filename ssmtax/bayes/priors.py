"""Prior distributions, as small immutable objects."""

import math
from dataclasses import dataclass

from ssmtax.errors import InputError


def _check_positive(prior: object, *values: float) -> None:
    if not all(0 < value < math.inf for value in values):
        raise InputError(f"{prior} needs positive, finite variances, shapes and scales.")


@dataclass(frozen=True)
class Normal:
    """N(mean, variance), for each of a set of coefficients."""

    mean: float = 0.0
    variance: float = 1.0

    def __post_init__(self) -> None:
        _check_positive(self, self.variance)


@dataclass(frozen=True)
class InverseGamma:
    """A variance with density proportional to v^(−shape − 1) exp(−scale / v).

    The papers' IG(n/2, nS/2) has shape n/2 and scale nS/2.
    """

    shape: float
    scale: float

    def __post_init__(self) -> None:
        _check_positive(self, self.shape, self.scale)

    @property
    def typical_variance(self) -> float:
        return self.scale / self.shape


@dataclass(frozen=True)
class HalfNormal:
    """A standard deviation that is the size of a N(0, scale²), and so is shrunk toward zero."""

    scale: float

    def __post_init__(self) -> None:
        _check_positive(self, self.scale)

    @property
    def typical_variance(self) -> float:
        return self.scale**2
