"""(periods, series) arrays, read by the year."""

import numpy as np
import pandas as pd


def by_year(values: np.ndarray, year: int, more: int = 0) -> np.ndarray:
    """(years, seasons, series), with NaN for `more` periods and for the rest of the last year."""
    gap = more + -(len(values) + more) % year
    padded = np.pad(values, [(0, gap), (0, 0)], constant_values=np.nan)
    return padded.reshape(-1, year, values.shape[1])


def last_years(values: np.ndarray, year: int, most: int | None = None) -> np.ndarray:
    """(years, seasons, series): whole years, counted back from the last period."""
    years = by_year(values[len(values) % year :], year)
    return years if most is None else years[-most:]


def nearby_medians(values: pd.DataFrame, year: int, *, sparse: bool = False) -> pd.DataFrame:
    """Over a quarter, or two periods, on either side. Unless `sparse`, most must have a value."""
    reach = max(year // 4, 2)
    least = 1 if sparse else reach + 1
    return values.rolling(2 * reach + 1, center=True, min_periods=least).median()
