"""Prior distributions, as small immutable objects."""

import math
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, get_args

from ssmtax.errors import InputError, check_switches


def _check_positive(prior: object, *values: float) -> None:
    if not all(isinstance(value, Real) and 0 < float(value) < math.inf for value in values):
        raise InputError(f"{prior} needs positive, finite variances, shapes and scales.")


def check_families(priors: Any) -> None:
    """Each field of a model's priors is as annotated: one family's scale is not another's."""
    for field in fields(priors):
        value, families = getattr(priors, field.name), get_args(field.type) or (field.type,)
        if field.type is bool:
            check_switches(**{field.name: value})
        elif field.type is float:
            _check_positive(f"{field.name}={value!r}", value)
        elif not isinstance(value, families):
            allowed = " or ".join(family.__name__ for family in families)
            raise InputError(f"The prior {field.name} must be {allowed}, not {value!r}.")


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
