"""Automatic detection of outliers and breaks: find, insert, refit, report."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from ssmtax.data import periods
from ssmtax.errors import InputError, SsmtaxWarning, check_count
from ssmtax.statespace.regressors import Intervention, LevelShift, Outlier, SlopeChange

if TYPE_CHECKING:
    from ssmtax.structural.results import StructuralResults

# A slope break also shows in the level's residuals, and a break at the end is an outlier, so a
# more lasting event must stand out by a little more.
_KINDS = {"irregular": (Outlier, 1.0), "level": (LevelShift, 0.999), "slope": (SlopeChange, 0.9)}


@dataclass(frozen=True, eq=False, repr=False)
class Detection:
    fit: Any
    interventions: list[Intervention]

    @property
    def table(self) -> pd.DataFrame:
        """The size, standard error and t-value of each intervention found."""
        return self.fit.coefficients.loc[[e.name(self.fit.model.index) for e in self.interventions]]

    def summary(self) -> pd.DataFrame:
        return self.table

    def __repr__(self) -> str:
        return repr(self.table)

    def _repr_html_(self) -> str:
        return self.table.to_html()


def _strongest(
    fit: "StructuralResults", threshold: float, tried: list[Intervention]
) -> Intervention | None:
    flags = fit.flags(threshold)
    weight = flags["value"].abs() * [_KINDS[name][1] for name in flags["residual"]]
    # Beside an outlier, or in a short sample, two dates can fit exactly alike: the earlier wins.
    weight *= 1 - 1e-7 * flags["period"].rank()
    for row in flags.loc[weight.sort_values(ascending=False).index].itertuples():
        dated = isinstance(row.period, pd.Period)
        event = _KINDS[row.residual][0](periods.label(row.period) if dated else int(row.period))
        if event not in tried:
            return event
    return None


def detect(start: "StructuralResults", threshold: float, most: int) -> Detection:
    check_count("most", most)
    if not threshold > 0:
        raise InputError(f"threshold must be positive, not {threshold!r}.")
    model = start.model

    def refit(events: list[Intervention], near: "StructuralResults | None") -> "StructuralResults":
        changed = model.clone(
            model.frame, model.regressors, components=[*model.components, *events]
        )
        # Only the last fit's doubts concern the caller.
        with warnings.catch_warnings(action="ignore", category=SsmtaxWarning):
            return start.on_model(
                changed, True, None if near is None else {"start_params": near.params}
            )

    fit = start
    found: list[Intervention] = []
    tried: list[Intervention] = []
    while event := _strongest(fit, threshold, tried):
        if len(found) == most:
            message = (
                f"Detection stopped at {most} interventions, with more in sight. Check that the "
                "model suits the series, which may need logs. In Python, `most` sets the limit."
            )
            warnings.warn(message, SsmtaxWarning, stacklevel=3)
            break
        tried.append(event)
        try:
            fit = refit([*found, event], fit)
        except InputError:  # collinear with those found, or too few observations are left
            continue
        found.append(event)
    if found:
        fit = max(fit, refit(found, None), key=lambda candidate: candidate.llf)
    while found and (sizes := Detection(fit, found).table["t"].abs()).min() < threshold:
        del found[sizes.argmin()]
        fit = refit(found, None)
    fit.warn_if_doubtful()
    return Detection(fit, found)
