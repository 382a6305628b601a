"""The panel's growth on the year before, which the common trend explains."""

import warnings

import numpy as np
import pandas as pd

from ssmtax.forecasting.hierarchy import group_sums
from ssmtax.forecasting.outliers import GROSS, LEAST_PEERS, RUN, robust_sd


def _clipped(changes: np.ndarray, year: int, sds: float) -> np.ndarray:
    """About the median of the columns or, if they are few, of each one's last two years."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        if changes.shape[1] >= LEAST_PEERS:
            centre = np.nanmedian(changes, axis=1, keepdims=True)
        else:
            # The first changes borrow a later median: a new tax's first period is often partial.
            frame = pd.DataFrame(changes)
            medians = frame.rolling(2 * year + 1, min_periods=max(year, LEAST_PEERS)).median()
            centre = medians.bfill().ffill().fillna(frame.median()).to_numpy()
    limit = sds * np.nan_to_num(robust_sd(changes - centre))
    return np.clip(changes, centre - limit, centre + limit)


def _milder(whole: np.ndarray, going_on: np.ndarray) -> np.ndarray:
    """The more usual of a place's changes, with and without the series at zero in either year.

    A new tax is no growth to carry on. But one split from another leaves a fall in the rest.
    """
    usual = pd.DataFrame(whole).where(whole == going_on).median().fillna(0).to_numpy()
    return np.where(np.abs(going_on - usual) < np.abs(whole - usual), going_on, whole)


def common_growth(history: pd.DataFrame, year: int, places: list[list[int]]) -> pd.Series:
    """A mean by size of the log changes in the places' totals, with the outliers clipped.

    A mean over their series would run low. It weighs most those that were high a year before,
    which tend to fall back, and misses the receipts that move from one series to another.
    """
    now, before = history.to_numpy(), history.shift(year).to_numpy()

    def total(values: np.ndarray, cells: np.ndarray) -> np.ndarray:
        sums = group_sums(np.where(cells, values, 0), places)
        return np.where(sums > 0, sums, np.nan)

    matched, due = np.isfinite(now + before), np.isfinite(before)
    readings = (matched, matched & (now != 0) & (before != 0))
    changes = _milder(*(np.log(total(now, cells) / total(before, cells)) for cells in readings))
    changes = _clipped(changes, year, 3)
    if np.isfinite(changes).sum() < min(RUN, year + 1):  # too few to tell growth from a one-off
        changes[:] = np.nan
    levels = pd.DataFrame(np.log(total(before, due)))
    typical = np.exp(levels.rolling(year, min_periods=1).median())
    sizes = (levels.notna() * typical).to_numpy()
    reported = total(np.abs(before), matched) / total(np.abs(before), due)
    weights = np.nan_to_num(np.isfinite(changes) * sizes * reported)
    whole = weights.sum(axis=1)
    # The few series that report first do not speak for the panel.
    whole[whole <= np.nansum(sizes, axis=1) / 2] = np.nan
    growth = (weights * np.nan_to_num(changes)).sum(axis=1) / whole
    # A partial load in every place at once is no outlier among them.
    return pd.Series(_clipped(growth[:, None], year, GROSS)[:, 0])
