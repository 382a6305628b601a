"""The drivers' future: given, typed as yearly rates, or forecast where they stop."""

import re
import warnings
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.dates import between
from ssmtax.data.frames import (
    as_frame,
    as_regressors,
    covering,
    dummy_flags,
    is_undated,
    over_periods,
    trim,
)
from ssmtax.data.prices import warn_if_a_rate
from ssmtax.data.text import find_name, fold
from ssmtax.errors import DataWarning, InputError, listing
from ssmtax.forecasting.calendar import working_day_effects
from ssmtax.forecasting.problem import name_all
from ssmtax.structural.components import Seasonal, Trend
from ssmtax.structural.model import StructuralModel

Rates = Mapping[str, Mapping[Any, float]]
Dated = TypeVar("Dated", pd.Series, pd.DataFrame)
_FITTED_YEARS = 15
# Only its name tells GDP's growth from an interest rate, which is a proper driver.
_GDP_OR_PRICES = re.compile(
    r"(?<![a-z])(gdp|pib|ipca?|inpc|igp(m|di)?|cpi|inflation|inflacao|growth|crescimento)(?![a-z])"
)
_RATIO_TO_GDP = re.compile(r"gap|hiato|(/|% ?(of |do )?|to[ _])(gdp|pib)")


def _recent(values: Dated) -> Dated:
    """The periods from which a driver is forecast."""
    return values.iloc[-_FITTED_YEARS * max(periods.per_year(values.index) or 1, 2) :]


def _in_logs(values: pd.Series) -> bool:
    return bool(values.min() > 0)


def _day_factors(values: pd.Series, steps: int) -> np.ndarray:
    """What a driver owes to the working days, over its periods and `steps` more.

    Revenue gets that part of their effect through the driver, so its future must have it too.
    """
    if not _in_logs(values):
        return np.ones(len(values) + steps)
    logs = np.log(values.to_numpy())[:, None]
    return np.exp(working_day_effects(logs, values.index, steps)[:, 0])


def _continue(values: pd.Series, steps: int, draws: int) -> np.ndarray:
    """(draws, steps) from a basic structural model; a dummy or a constant stays as it ends."""
    year, values = periods.per_year(values.index) or 1, _recent(values)
    if values.nunique() <= 2:
        return np.full((draws, steps), values.iloc[-1])
    logs, days = _in_logs(values), _day_factors(values, steps)
    values = values / days[:-steps]
    parts: list[Trend | Seasonal] = [Trend(slope="stochastic" if logs else None)]
    try:
        fit = StructuralModel(
            np.log(values) if logs else values, parts + [Seasonal()] * (year > 1)
        ).fit()
    except InputError as error:
        raise InputError(
            f"The driver {values.name} stops too early, and cannot be forecast. {error}"
        ) from None
    # The same paths at every seed, so that the forecast's mean does not depend on it.
    paths = fit.simulate(steps, anchor="end", repetitions=draws, rng=0).to_numpy().T
    return np.exp(paths) * days[-steps:] if logs else paths


def _paired(
    paths: dict[str, np.ndarray], history: pd.DataFrame, horizon: int
) -> dict[str, np.ndarray]:
    """Each driver's paths, in an order that makes them err together as they have in the past.

    A past error is the change in yearly growth from one year to the next.
    """
    if len(paths) < 2:
        return paths
    year, draws = periods.per_year(history.index) or 1, len(next(iter(paths.values())))
    terms = _recent(history[list(paths)]).apply(lambda x: np.log(x) if _in_logs(x) else x)
    errors = terms.diff(year).diff(year)
    scores = ((errors - errors.mean()) / errors.std()).fillna(0).to_numpy()
    # One imaginary period apiece leaves drivers with no common past independent.
    loadings = np.vstack([scores, np.eye(len(paths))])
    normals = np.random.default_rng(0).standard_normal((draws, len(loadings))) @ loadings
    return {
        name: drawn[drawn[:, -horizon:].mean(axis=1).argsort()][ranks]
        for (name, drawn), ranks in zip(paths.items(), normals.argsort(0).argsort(0).T)
    }


def warn_of_rates(drivers: pd.DataFrame) -> None:
    for name, values in drivers.items():
        if _GDP_OR_PRICES.search(fold(name)) and not _RATIO_TO_GDP.search(fold(name)):
            warn_if_a_rate(values, f"The driver {name}")


def at_frequency_of(drivers: Any, index: pd.PeriodIndex) -> tuple[pd.DataFrame | None, list[str]]:
    """The drivers with dates like those of `index`, and a note if they had to be averaged.

    A mean suits a price index, and is in proportion to the sum of a flow such as GDP.
    """
    if drivers is None:
        return None, []
    notes = []
    if not is_undated(drivers):
        drivers, length = as_frame(drivers, "drivers", "x"), periods.months_in(index)
        own = periods.months_in(drivers.index) if periods.is_dated(drivers.index) else length
        if own < length and not length % own:
            dummies = drivers.columns[dummy_flags(drivers)]
            drivers = over_periods(drivers, length, "mean")
            drivers[dummies] = np.ceil(drivers[dummies])
            notes.append(
                f"The drivers are {periods.FREQUENCY_NAME[own]}, so they were averaged over each "
                "whole period of the data."
            )
            notes += name_all("On in a period if on in any part of it", list(dummies))
    return as_regressors(drivers, index, "drivers"), notes


def driver_paths(
    given: pd.DataFrame | None,
    index: pd.PeriodIndex,
    horizon: int,
    draws: int,
    carried: bool = True,
) -> tuple[pd.DataFrame, np.ndarray]:
    """The drivers over `index`, and (paths, horizon, drivers) after it.

    `carried` is whether the method draws on every path, or takes their mean.
    """
    if given is None:
        return pd.DataFrame(index=index, dtype=float), np.zeros((1, horizon, 0))
    whole = index.append(periods.following(index, horizon))
    frame, short = given.reindex(whole), {}
    for name in frame:
        if (last := frame[name].last_valid_index()) is not None and last < whole[-1]:
            known = covering(given[[name]], whole[whole <= last], "drivers")[name]
            short[name] = _continue(known, len(whole) - len(known), draws)
            frame.loc[whole > last, name] = short[name].mean(axis=0)
            warnings.warn(
                f"The driver {name} stops at {periods.label(last)}, so it was forecast to "
                f"{periods.label(whole[-1])}; the intervals "
                f"{'include' if carried else 'of this method leave out'} that uncertainty.",
                DataWarning,
                stacklevel=3,
            )
    values = covering(frame, whole, "drivers")
    paths = np.repeat(values.to_numpy()[None, -horizon:], draws if short else 1, axis=0)
    for name, drawn in _paired(short, given.reindex(whole), horizon).items():
        paths[:, -min(horizon, drawn.shape[1]) :, frame.columns.get_loc(name)] = drawn[:, -horizon:]
    return values.iloc[:-horizon], paths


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
    recent, values, steps = _recent(trim(values)), values.dropna(), max(len(years), 1) * year
    dates = recent.index.append(periods.following(recent.index, steps))
    days = pd.Series(_day_factors(recent, steps), dates)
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
