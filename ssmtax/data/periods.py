"""Calendar arithmetic on a `PeriodIndex` of one to twelve months a period.

pandas has no bimesters, so those, four-month periods and half-years are multiples of months
(`2M`, `4M`, `6M`) stamped at their first month. Data without dates keep an integer index.
"""

from typing import Any

import numpy as np
import pandas as pd

from ssmtax import limits
from ssmtax.errors import InputError, listing

MONTHS_IN = {
    "monthly": 1,
    "bimonthly": 2,
    "quarterly": 3,
    "four-monthly": 4,
    "half-yearly": 6,
    "annual": 12,
}
FREQUENCY_NAME = {months: name for name, months in MONTHS_IN.items()}
LETTER = {2: "B", 3: "Q", 4: "F", 6: "H"}
_PANDAS_FREQUENCY = {1: "M", 2: "2M", 3: "Q", 4: "4M", 6: "6M", 12: "Y"}


def is_dated(index: pd.Index) -> bool:
    return isinstance(index, pd.PeriodIndex)


def months_in(dates: pd.PeriodIndex | pd.Period) -> int:
    """The length of one period, in months."""
    unit = {"ME": 1, "M": 1, "QE": 3, "Q": 3, "YE": 12, "Y": 12}.get(
        dates.freq.rule_code.split("-")[0]
    )
    if unit is None or unit * dates.freq.n not in FREQUENCY_NAME:
        raise InputError(
            f"Periods of frequency {dates.freqstr!r} do not nest in months, quarters or years. "
            f"Aggregate the data first, to one of: {', '.join(MONTHS_IN)}."
        )
    return unit * dates.freq.n


def per_year(index: pd.Index) -> int | None:
    """Observations in a year, or None for data without dates."""
    return 12 // months_in(index) if is_dated(index) else None


def first_months(index: pd.PeriodIndex) -> np.ndarray:
    """The first month of each period, counted as 12 × year + month − 1."""
    return index.asfreq("M", how="start").asi8 + 12 * 1970


def from_months(months: Any, length: int) -> pd.PeriodIndex:
    """The calendar periods of `length` months that contain the given months."""
    ordinals = np.asarray(months, dtype=np.int64) // length * length - 12 * 1970
    if length in (3, 12):
        ordinals = ordinals // length
    return pd.PeriodIndex.from_ordinals(ordinals, freq=_PANDAS_FREQUENCY[length])


def positions(index: pd.Index) -> np.ndarray:
    """A count of periods on an absolute scale; modulo `per_year` it is the season."""
    if is_dated(index):
        return first_months(index) // months_in(index)
    return np.asarray(index, dtype=np.int64)


def at_positions(like: pd.Index, first: int, count: int) -> pd.Index:
    """`count` consecutive periods from position `first`, at the frequency of `like`."""
    if not is_dated(like):
        return pd.RangeIndex(first, first + count)
    length = months_in(like)
    return from_months((first + np.arange(count)) * length, length)


def following(index: pd.Index, count: int) -> pd.Index:
    """The `count` periods after the end of `index`."""
    return at_positions(index, int(positions(index)[-1]) + 1, count)


def spanning(index: pd.Index) -> pd.Index:
    """Every period from the earliest to the latest of `index`."""
    where = positions(index)
    count = int(where.max() - where.min()) + 1
    if count > limits.SPAN_YEARS * (per_year(index) or 1_000):
        raise InputError(
            f"The dates run from {label(index.min())} to {label(index.max())}, beyond the limit "
            f"of {limits.SPAN_YEARS:,} years. Look for a mistyped date."
        )
    return at_positions(index, int(where.min()), count)


def label(period: Any) -> str:
    """A period as users write it: 2009-04, 2009Q2, 2015-B3, 2009."""
    if not isinstance(period, pd.Period):
        return str(period)
    length = months_in(period)
    if length in (2, 4, 6):
        month = period.asfreq("M", how="start")
        return f"{month.year}-{LETTER[length]}{(month.month - 1) // length + 1}"
    return str(period)


def span_label(index: pd.Index) -> str:
    return label(index[0]) if len(index) == 1 else f"{label(index[0])} to {label(index[-1])}"


def runs_label(index: pd.Index, most: int = 6) -> str:
    """Sorted periods, with consecutive ones joined: '2006-01 to 2008-12, 2010-10'."""
    breaks = np.flatnonzero(np.diff(positions(index)) != 1) + 1
    runs = np.split(np.arange(len(index)), breaks)
    return listing((span_label(index[run]) for run in runs), most)


def years_axis(index: pd.Index) -> np.ndarray:
    """Periods as fractional years, for a plot."""
    return first_months(index) / 12 if is_dated(index) else np.asarray(index, dtype=float)
