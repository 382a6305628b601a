"""Constant prices."""

import math
from typing import Any

import pandas as pd

from ssmtax.data import periods
from ssmtax.data.dates import locate
from ssmtax.data.frames import as_frame, as_series, covering, over_periods
from ssmtax.data.rates import warn_if_a_rate
from ssmtax.errors import InputError


def price_levels(price_index: Any, index: pd.Index) -> tuple[pd.Series, pd.Series]:
    """The whole price index, at its own frequency and at that of `index`."""
    prices = as_series(price_index, "the price index")
    if not periods.is_dated(prices.index) or not periods.is_dated(index):
        raise InputError("Deflating needs dates, on the data and on the price index.")
    if (prices <= 0).any():
        date = periods.label(prices.index[prices <= 0][0])
        raise InputError(
            f"The price index is not positive at {date}. Give levels, not rates, and leave unknown "
            "values empty."
        )
    warn_if_a_rate(prices, "The price index")
    length, own = periods.months_in(index), periods.months_in(prices.index)
    if length % own:
        raise InputError("The price index must be at least as frequent as the data.")
    return prices, over_periods(prices, length, "mean")


def mean_over(prices: pd.Series, date: Any) -> float:
    """NaN unless they cover all of it."""
    first, last = locate(date, prices.index), locate(date, prices.index, end=True)
    if first < 0 or last >= len(prices):
        return math.nan
    return float(prices.iloc[first : last + 1].mean(skipna=False))


def base_level(prices: pd.Series, base: Any) -> float:
    if math.isnan(level := mean_over(prices, base)):
        span = periods.span_label(prices.dropna().index)
        raise InputError(
            f"The price index ({span}) has no value for the base, {base}. Give a month or a "
            "year that it covers in full."
        )
    return level


def deflate(data: Any, price_index: Any, base: Any) -> Any:
    """Current values in the prices of `base`: a month, or a year for its average prices.

    >>> import pandas as pd
    >>> months = pd.period_range("2020-01", periods=2, freq="M")
    >>> revenue, prices = pd.Series([10, 11], months), pd.Series([100, 110], months)
    >>> deflate(revenue, prices, "2020-02").tolist()
    [11.0, 11.0]
    """
    frame = as_frame(data)
    valued = frame.index[frame.notna().any(axis=1)]
    given, prices = price_levels(price_index, valued)
    reference = base_level(given, base)
    relative = covering(prices, valued, "the price index") / reference
    real = frame.div(relative.reindex(frame.index), axis=0)
    real.attrs = getattr(data, "attrs", {})
    return real.iloc[:, 0].rename(data.name) if isinstance(data, pd.Series) else real
