"""The drivers' future: given, or forecast where they stop."""

import re
import warnings
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.frames import (
    as_frame,
    as_regressors,
    covering,
    dummy_flags,
    is_undated,
    over_periods,
)
from ssmtax.data.prices import warn_if_a_rate
from ssmtax.data.text import fold
from ssmtax.errors import DataWarning, InputError
from ssmtax.forecasting.calendar import working_day_effects
from ssmtax.forecasting.problem import name_all
from ssmtax.structural.components import Seasonal, Trend
from ssmtax.structural.model import StructuralModel

Dated = TypeVar("Dated", pd.Series, pd.DataFrame)
_FITTED_YEARS = 15
# In logs. A smaller step may be news, however calm the driver has been.
_LEAST_JUMP = np.log(1.25)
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


def warn_of_jumps(drivers: pd.DataFrame, horizon: int) -> None:
    """From the history's last year on, where a path in other units or a typo does most harm."""
    recent = horizon + (periods.per_year(drivers.index) or 1)
    for name, values in drivers.loc[:, (drivers > 0).all()].items():
        steps = np.log(values).diff().abs()
        before, since = steps.iloc[:-recent], steps.iloc[-recent:]
        # One that has never moved has a warning of its own.
        if before.max() > 0 and (odd := since > max(2 * before.max(), _LEAST_JUMP)).any():
            date = since.index[odd][0]
            warnings.warn(
                f"The driver {name} goes from {values.shift()[date]:g} to {values[date]:g} at "
                f"{periods.label(date)}, over twice its largest step in earlier years. If that is "
                "a typo, or a change of units or base, results may be far off.",
                DataWarning,
                stacklevel=3,
            )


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
