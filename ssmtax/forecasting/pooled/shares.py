"""How fast each group's share of the panel grows, pooled across groups of like size."""

import numpy as np

from ssmtax.forecasting.hierarchy import group_sums
from ssmtax.forecasting.outliers import OUTLYING, robust_sd
from ssmtax.forecasting.pooled.years import last_years
from ssmtax.forecasting.problem import name_all
from ssmtax.forecasting.shrinkage import fay_herriot

_LEAST_GROUPS = 5
_LEAST_YEARS = 2
# A group's own variance counts for as much as the panel's once it rests on this many years.
_OWN_YEARS = 3
# Yearly totals of a random walk have changes with a correlation of 1/4 (Working's effect), so
# their mean varies this much more than that of independent ones.
_OVERLAP = 1.5
# A year, in logs. Over a four-year plan it moves a place's revenue by a fifth.
_NOTABLE_DRIFT = 0.05


def _yearly_growth(
    history: np.ndarray, groups: list[list[int]], year: int
) -> tuple[np.ndarray, np.ndarray]:
    """(years, groups) log growth, over the cells that both years have; and the groups' sizes."""
    years = last_years(history, year)
    matched = np.isfinite(years[1:] + years[:-1])
    cells = [np.where(matched, part, 0).sum(axis=1) for part in (years[1:], years[:-1])]
    now, before = (group_sums(part, groups) for part in cells)
    usable = (now > 0) & (before > 0)
    growth = np.log(np.divide(now, before, out=np.full(now.shape, np.nan), where=usable))
    return growth, np.where(usable, now, 0).sum(axis=0) / np.maximum(usable.sum(axis=0), 1)


def share_drifts(history: np.ndarray, groups: list[list[int]], year: int) -> np.ndarray:
    """Each group's log growth a period, beyond the panel's; zero where there is too little data.

    Weighted by size the drifts average zero, which leaves the panel's growth to the common trend.
    """
    drifts = np.zeros(len(groups))
    if len(history) < (_LEAST_YEARS + 1) * year:
        return drifts
    growth, sizes = _yearly_growth(history, groups, year)
    known = np.isfinite(growth).sum(axis=0) >= _LEAST_YEARS
    if known.sum() < _LEAST_GROUPS:
        return drifts
    growth, sizes = growth[:, known], sizes[known]
    growth = growth[np.isfinite(growth).any(axis=1)]
    growth -= np.nanmedian(growth, axis=1, keepdims=True)
    limit = OUTLYING * robust_sd(growth.ravel())
    if limit < 1e-9:
        return drifts
    growth, years = np.clip(growth, -limit, limit), np.isfinite(growth).sum(axis=0)
    own = np.nanvar(growth, axis=0, ddof=1)
    variances = ((years - 1) * own + _OWN_YEARS * np.nanvar(growth)) / (years - 1 + _OWN_YEARS)
    design = np.column_stack([np.ones(len(sizes)), np.log(sizes) - np.log(sizes).mean()])
    found = fay_herriot(np.nanmean(growth, axis=0), _OVERLAP * variances / years, design)[0]
    drifts[known] = (found - np.average(found, weights=sizes)) / year
    return drifts


def note_on_share_drifts(places: list[str], drifts: np.ndarray, year: int) -> list[str]:
    return name_all(
        "Places whose share of the panel has been changing fast. Their series get this yearly "
        "drift for good, besides any of their own. If it comes from a few changes, give them as "
        "changes of law, or start the data after them",
        [
            f"{place} ({np.expm1(drift):+.0%})"
            for place, drift in zip(places, year * drifts)
            if abs(drift) > _NOTABLE_DRIFT
        ],
    )
