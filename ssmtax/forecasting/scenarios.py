"""The drivers' future, typed as yearly figures."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import logsumexp

from ssmtax.data import periods
from ssmtax.data.dates import between
from ssmtax.data.frames import as_frame, trim
from ssmtax.data.rates import is_interest, warn_if_a_rate
from ssmtax.data.text import find_name
from ssmtax.errors import DataWarning, InputError, SsmtaxWarning, check_switches, listing
from ssmtax.forecasting.changes import LEAST_PERCENT
from ssmtax.forecasting.run import forecast

Rates = Mapping[str, Mapping[Any, float]]
_WIDEST_GAP = 0.1


def _by_year(name: str, figures: Mapping[Any, float]) -> dict[int, float]:
    try:
        pairs = [(int(str(year)), float(x)) for year, x in dict(figures).items() if pd.notna(x)]
    except (TypeError, ValueError):
        pairs = []
    if len(found := dict(pairs)) < len(pairs):
        raise InputError(f"{name} has two figures for one year. Keep one of them.")
    if not found or not np.isfinite([*found.values()]).all():
        raise InputError(f"{name} needs a number for each year, like {{2025: 4.5}}.")
    return found


def _warn_if_no_percentages(values: pd.Series, rates: np.ndarray, is_flow: bool) -> None:
    doubt = None
    like_its_own = np.allclose(rates, trim(values).iloc[-1], rtol=0.25, atol=0)
    # Scenarios state interest as a level, often by the year where the data are by the month.
    if rates.max() >= 100 or (is_flow and (like_its_own or is_interest(values))):
        doubt = "levels. If they are its yearly means, give them as levels (--scenario-levels)"
    elif 0 < np.abs(rates).max() < LEAST_PERCENT:
        doubt = "fractions. Write 4.5 for 4.5%, not 0.045"
    if doubt:
        warnings.warn(
            f"{values.name} is taken to change by {listing(f'{rate:g}%' for rate in rates)} a "
            f"year, but those numbers look like {doubt}.",
            DataWarning,
            stacklevel=4,
        )


def _yearly_factors(
    values: pd.Series, rates: Mapping[Any, float], is_flow: bool
) -> dict[int, float]:
    percents = _by_year(str(values.name), rates)
    if min(percents.values()) <= -100:
        raise InputError(f"{values.name} needs rates above −100%.")
    _warn_if_no_percentages(values, np.array([*percents.values()]), is_flow)
    return {year: 1 + percent / 100 for year, percent in percents.items()}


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
                f"The price index {values.name} is not positive. Give levels, not rates, and leave "
                "unknown values empty."
            )
        values = _followed_by(values, np.geomspace(start, end, len(before) - len(so_far) + 1)[1:])
    return values


def _bent_to(course: np.ndarray, total: float) -> np.ndarray:
    """The factors that bring `course` to `total` with the least steps from 1, in logs (Denton)."""
    shape = np.cumsum(np.cumsum(course[::-1])[::-1]) / course.sum()
    bound = abs(np.log(total / course.sum())) + 1
    size = brentq(lambda k: logsumexp(k * shape, b=course / total), -bound, bound, xtol=1e-15)
    return np.exp(size * shape)


def _own_course(values: pd.Series, steps: int) -> np.ndarray | None:
    """The flow's own forecast, if it has seasons and the history to learn them."""
    year, values = periods.per_year(values.index) or 1, values.where(values > 0).rename("flow")
    if year == 1 or values.count() < 2 * year:
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SsmtaxWarning)  # of a level that the rates will replace
        return np.asarray(forecast(values, steps, seed=0, jobs=1, progress=False).mean["flow"])


def _warn_if_squeezed(name: str, year: int, gap: float) -> None:
    """Late in a year, a rate that is a little out of date falls on very few months."""
    if abs(gap) > _WIDEST_GAP:
        warnings.warn(
            f"To meet its rate for {year}, the rest of {name}'s year is {gap:+.0%} from its own "
            "forecast, and the next year starts there. Check that rate against the known months.",
            DataWarning,
            stacklevel=4,
        )


def _extend_flow(values: pd.Series, factors: dict[int, float]) -> pd.Series:
    """To each year's total, a year at a time, so that no rate moves an earlier year.

    The months follow the flow's own forecast, since last year's would repeat its shocks.
    """
    years, year = _open_years(values, factors), periods.per_year(values.index) or 1
    if not years:
        return values
    if len(dates := values.index[(values.index.year >= years[0] - 1) & (values <= 0)]):
        raise InputError(
            f"{values.name} is not positive in {periods.runs_label(dates)}, so it has no growth. "
            "Give its levels, and leave unknown values empty."
        )
    course, values = _own_course(trim(values), len(years) * year), values.dropna()
    for label in years:
        before, so_far = (values[values.index.year == y].to_numpy() for y in (label - 1, label))
        if (left := before.sum() * factors[label] - so_far.sum()) <= 0:
            raise InputError(
                f"{values.name} has already passed the total that its rate gives {label}."
            )
        if course is None:
            new = before[len(so_far) :] * left / before[len(so_far) :].sum()
        else:
            new, later = np.split(course, [year - len(so_far)])
            if len(so_far):
                _warn_if_squeezed(str(values.name), label, left / new.sum() - 1)
            bend = _bent_to(new, left)
            new, course = new * bend, later * bend[-1]
        values = _followed_by(values, new)
    return values


def _extend_level(values: pd.Series, means: dict[int, float]) -> pd.Series:
    """At one value for the rest of each year, which gives the year its mean."""
    years, year = _open_years(values, means), periods.per_year(values.index) or 1
    values = values.dropna()
    for label in years:
        so_far = values[values.index.year == label]
        left = year - len(so_far)
        values = _followed_by(values, np.full(left, (year * means[label] - so_far.sum()) / left))
    return values


def _by_driver(frame: pd.DataFrame, **kinds: Rates | None) -> list[Rates]:
    """Each kind of figures, under the drivers' own names."""
    found: list[Rates] = []
    seen = set()
    for kind, given in kinds.items():
        if not isinstance(given, Mapping | pd.DataFrame | None):
            raise InputError(f"{kind} is a dict by driver and year: {{'name': {{2025: 4.5}}}}.")
        named = {}
        for label, figures in () if given is None else given.items():
            if (name := find_name(label, frame, "drivers")) in seen:
                raise InputError(f"The scenario gives {name} twice. Keep one of them.")
            named[name] = figures
            seen.add(name)
        found.append(named)
    return found


def scenario(
    drivers: Any,
    *,
    growth: Rates | None = None,
    inflation: Rates | None = None,
    levels: Rates | None = None,
    real: bool = False,
    until: Any = None,
) -> pd.DataFrame:
    """Extend the drivers by yearly figures, as official scenarios state them. Rates are in percent.

    `growth={"gdp": {2026: 6.0}}` grows a flow's yearly total; its months follow its own forecast.
    `inflation={"ipca": {2026: 4.5}}` moves a price index from December to December. With `real`,
    growth is compounded with the average inflation of the one index.
    `levels={"dollar": {2026: 5.6}}` sets the yearly mean of an exchange or interest rate, in the
    driver's own units. Periods of a year that are known count toward its figure. `until` first
    drops the later values of the drivers named.
    """
    check_switches(real=real)
    frame = as_frame(drivers, "drivers", "x")
    if not periods.is_dated(frame.index):
        raise InputError("A scenario needs dates on the drivers.")
    known, paths = between(frame, until=until), {}
    flows, prices, means = _by_driver(frame, growth=growth, inflation=inflation, levels=levels)
    if real and len(prices) != 1:
        raise InputError("Real growth needs the inflation of exactly one price index.")
    for name, rates in prices.items():
        warn_if_a_rate(known[name], f"The price index {name}")
        paths[name] = _extend_prices(known[name], _yearly_factors(known[name], rates, False))
    for name, rates in flows.items():
        factors = _yearly_factors(known[name], rates, True)
        if real:
            factors = _inflated(factors, paths[next(iter(prices))], _first_open_year(known[name]))
        paths[name] = _extend_flow(known[name], factors)
    for name, figures in means.items():
        paths[name] = _extend_level(known[name], _by_year(name, figures))
    return as_frame(pd.DataFrame({**frame, **paths}).sort_index())
