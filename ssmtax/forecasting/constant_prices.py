"""What puts a forecast in constant prices, by an index that may stop before the horizon."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.dates import months_spanned
from ssmtax.data.frames import covering
from ssmtax.data.prices import base_level, mean_over, price_levels
from ssmtax.errors import DataWarning
from ssmtax.forecasting.driver_future import forecast_driver, outlook


class Deflators(NamedTuple):
    """Prices over those of the base."""

    past: pd.Series
    window: np.ndarray  # (draws, periods), or one row for all draws
    notes: list[str]


def _reference(given: pd.Series, continued: pd.Series, base: Any) -> tuple[float, list[str]]:
    """The index at the base. A forecast one is the same in all draws, so the past stays certain."""
    length, level = periods.months_in(continued.index), mean_over(continued, base)
    if np.isnan(mean_over(given, base)) and level > 0 and months_spanned(base, length) >= length:
        return level, [
            f"The prices of {base} are not all known. The base is the index's forecast for then, "
            f"{level:.6g}, taken as fixed."
        ]
    return base_level(given, base), []


def deflators(
    price_index: Any,
    base: Any,
    history: pd.PeriodIndex,
    window: pd.PeriodIndex,
    driver_draws: Mapping[str, np.ndarray],
    draws: int,
) -> Deflators:
    """More inflation may mean more revenue, so each draw takes the prices it was drawn with.

    Where there are none, nothing says how the two err together, so they do so independently.
    """
    # Rebased last, so that an index that was a driver finds its fit in the cache.
    given, prices = price_levels(price_index, history)
    whole = history.union(window)
    horizon, values = len(whole) - len(history), prices.reindex(whole)
    last, surprises, notes = values.last_valid_index(), np.ones((1, len(whole))), []
    if last is not None and last < whole[-1]:
        known, drawn = forecast_driver(prices, whole, draws, "the price index")
        values[whole > last] = drawn.mean(axis=0)
        notes = outlook(known, drawn, horizon)
        if prices.name in driver_draws:
            paths, how = driver_draws[str(prices.name)], "the prices that it was drawn with"
        else:
            # Drivers are all drawn from the same random numbers, so the order must be a new one.
            paths = np.random.default_rng(1).permutation(drawn)
            how = "a path of prices that errs independently of it"
        steps, surprises = min(horizon, drawn.shape[1]), np.ones((draws, len(whole)))
        surprises[:, -steps:] = paths[:, -steps:] / paths[:, -steps:].mean(axis=0)
        warnings.warn(
            f"The price index stops at {periods.label(last)}, so it was forecast to "
            f"{periods.label(whole[-1])}. Each draw is deflated by {how}.",
            DataWarning,
            stacklevel=3,
        )
    reference, said = _reference(given, values, base)
    values = covering(values, whole, "the price index") / reference
    ahead = (values.to_numpy() * surprises)[:, -len(window) :]
    return Deflators(values[history], ahead, notes + said)
