"""The drivers' future, typed as yearly figures."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.dates import between
from ssmtax.data.frames import as_frame, trim
from ssmtax.data.prices import warn_if_a_rate
from ssmtax.data.text import find_name
from ssmtax.errors import DataWarning, InputError, listing
from ssmtax.forecasting.drivers import day_factors, recent_years

Rates = Mapping[str, Mapping[Any, float]]


def _yearly_factors(name: str, rates: Mapping[Any, float]) -> dict[int, float]:
    try:
        factors = {
            int(str(label)): 1 + float(rate) / 100
            for label, rate in dict(rates).items()
            if pd.notna(rate)
        }
    except (TypeError, ValueError):
        raise InputError(f"The rates of {name} must be like {{2025: 4.5}}, in percent.") from None
    if min(factors.values(), default=0) <= 0:
        raise InputError(f"{name} needs rates, all above −100%.")
    return factors


def _inflated(factors: dict[int, float], prices: pd.Series, first: int) -> dict[int, float]:
    """Real growth as nominal, from the year `first` on, by the prices' yearly means."""
    years = prices.groupby(prices.index.year)
    means = years.mean()[years.count() == periods.per_year(prices.index)]
    nominal = dict(factors)
    for label in (label for label in factors if label >= first):
        if label not in means or label - 1 not in means:
            raise InputError(
                f"Real growth in {label} needs {prices.name}'s inflation in {label}, and all of "
                f"{label - 1}'s values."
            )
        nominal[label] *= means[label] / means[label - 1]
    return nominal


def _first_open_year(values: pd.Series) -> int:
    return int(periods.following(trim(values).index, 1)[0].year)


def _open_years(values: pd.Series, factors: dict[int, float]) -> range:
    """From the first year that the driver does not complete to the last that has a rate."""
    first = _first_open_year(values)
    if covered := [str(label) for label in sorted(factors) if label < first]:
        warnings.warn(
            f"{values.name} is known to {periods.label(values.last_valid_index())}, so its rates "
            f"for {listing(covered)} are not used. To replace known values, cut them off with "
            "until.",
            DataWarning,
            stacklevel=4,
        )
    years = range(first, max(factors) + 1)
    for label in years:
        if label not in factors:
            raise InputError(f"{values.name} needs a rate for {label}.")
    length, end = periods.months_in(values.index), periods.first_months(trim(values).index)[-1]
    needed = periods.from_months(np.arange(12 * (first - 1), end + 1, length), length)
    if years and len(missing := needed[values.reindex(needed).isna()]):
        raise InputError(
            f"A rate for {first} needs all of {values.name}'s values from the start of "
            f"{first - 1}, and it lacks {periods.runs_label(missing)}."
        )
    return years


def _followed_by(values: pd.Series, new: np.ndarray) -> pd.Series:
    dates = periods.following(values.index, len(new))
    return pd.concat([values, pd.Series(new, dates, name=values.name)])


def _extend_prices(values: pd.Series, factors: dict[int, float]) -> pd.Series:
    """At a steady pace, to each year's last value."""
    years, values = _open_years(values, factors), values.dropna()
    for label in years:
        before, so_far = (values[values.index.year == y] for y in (label - 1, label))
        start, end = values.iloc[-1], before.iloc[-1] * factors[label]
        if min(start, end) <= 0:
            raise InputError(
                f"The price index {values.name} is not positive. Give levels, not rates."
            )
        values = _followed_by(values, np.geomspace(start, end, len(before) - len(so_far) + 1)[1:])
    return values


def _extend_flow(values: pd.Series, factors: dict[int, float]) -> pd.Series:
    """To each year's total, in the pattern of the year before with the new year's working days."""
    years, year = _open_years(values, factors), periods.per_year(values.index) or 1
    recent, values, steps = recent_years(trim(values)), values.dropna(), max(len(years), 1) * year
    dates = recent.index.append(periods.following(recent.index, steps))
    days = pd.Series(day_factors(recent, steps), dates)
    more_days = (days / days.shift(year)).to_numpy()
    for label in years:
        before, so_far = (values[values.index.year == y] for y in (label - 1, label))
        pattern = (before.to_numpy() * more_days[dates.year == label])[len(so_far) :]
        new = pattern * (before.sum() * factors[label] - so_far.sum()) / pattern.sum()
        if (new <= 0).any():
            raise InputError(
                f"{values.name} has already passed the total that its rate gives {label}."
            )
        values = _followed_by(values, new)
    return values


def scenario(
    drivers: Any,
    *,
    growth: Rates | None = None,
    inflation: Rates | None = None,
    real: bool = False,
    until: Any = None,
) -> pd.DataFrame:
    """Extend the drivers by yearly rates in percent, as official scenarios state them.

    `growth={"gdp": {2026: 6.0}}` grows a flow's yearly total, in last year's seasonal pattern
    with the new year's working days.
    `inflation={"ipca": {2026: 4.5}}` moves a price index from December to December. With `real`,
    growth is compounded with the average inflation of the one index. Periods of a year that are
    known count toward its rate. `until` first drops the later values of the drivers named.
    """
    frame = as_frame(drivers, "drivers", "x")
    if not periods.is_dated(frame.index):
        raise InputError("A scenario needs dates on the drivers.")
    known = between(frame, until=until)
    if real and len(inflation or {}) != 1:
        raise InputError("Real growth needs the inflation of exactly one price index.")
    prices, flows = {}, {}
    for label, rates in (inflation or {}).items():
        name = find_name(label, frame, "drivers")
        warn_if_a_rate(known[name], f"The price index {name}")
        prices[name] = _extend_prices(known[name], _yearly_factors(name, rates))
    for label, rates in (growth or {}).items():
        name = find_name(label, frame, "drivers")
        factors = _yearly_factors(name, rates)
        if real:
            factors = _inflated(factors, next(iter(prices.values())), _first_open_year(known[name]))
        flows[name] = _extend_flow(known[name], factors)
    return as_frame(pd.DataFrame({**frame, **prices, **flows}).sort_index())
