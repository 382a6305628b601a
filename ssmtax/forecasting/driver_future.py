"""The drivers' future: given, or forecast where they stop."""

import warnings
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.frames import covering
from ssmtax.data.rates import is_interest
from ssmtax.errors import DataWarning, InputError
from ssmtax.forecasting import driver_model
from ssmtax.forecasting.calendar import working_day_effects
from ssmtax.parallel import single_threaded

Dated = TypeVar("Dated", pd.Series, pd.DataFrame)
_FITTED_YEARS = 15


class DriverPaths(NamedTuple):
    history: pd.DataFrame
    ahead: np.ndarray  # (paths, horizon, drivers)
    notes: list[str]


def _recent(values: Dated) -> Dated:
    """The periods from which a driver is forecast."""
    return values.iloc[-_FITTED_YEARS * max(periods.per_year(values.index) or 1, 2) :]


def _grows(values: pd.Series) -> bool:
    """Whether it may have lasting growth, which a rate has not."""
    return _in_logs(_recent(values)) and not is_interest(values)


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


def _with_earlier(needed: pd.Series, given: pd.Series) -> pd.Series:
    """Back from the panel's start to the last gap, or the last value that would bar its logs."""
    earlier = given[given.index < needed.index[0]]
    usable = earlier > 0 if _in_logs(needed) else earlier.notna()
    return pd.concat([earlier[usable[::-1].cummin()[::-1]], needed])


def _sure_step(values: pd.Series) -> float | None:
    """A dummy or a constant stays as it ends, and a counter counts on. Others need a model."""
    if (values := _recent(values)).nunique() <= 2:
        return 0.0
    steps = np.diff(values)
    return float(steps.mean()) if np.allclose(steps, steps.mean(), 1e-6, 0) else None


def _continue(values: pd.Series, steps: int, draws: int) -> np.ndarray:
    """(draws, steps)."""
    if (step := _sure_step(values)) is not None:
        return np.tile(values.iloc[-1] + step * np.arange(1, steps + 1), (draws, 1))
    year, values = periods.per_year(values.index) or 1, _recent(values)
    logs, grows, days = _in_logs(values), _grows(values), _day_factors(values, steps)
    if len(values) < (least := driver_model.used_up(year, grows) + driver_model.LEAST_PERIODS):
        raise InputError(
            f"The driver {values.name} stops too early, and cannot be forecast: that takes "
            f"{least} periods, and it has {len(values)}. Give its future values."
        )
    net = values.to_numpy() / days[:-steps]
    paths = single_threaded(
        driver_model.future_paths, np.log(net) if logs else net, year, grows, steps, draws
    )
    return np.exp(paths) * days[-steps:] if logs else paths


def forecast_driver(
    given: pd.Series, whole: pd.PeriodIndex, draws: int, what: str
) -> tuple[pd.Series, np.ndarray]:
    """The usable past of one that stops within `whole`, and (draws, steps) over the rest."""
    last = given.reindex(whole).last_valid_index()
    needed = covering(given, whole[whole <= last], what)
    known = _with_earlier(needed, given)
    return known, _continue(known, len(whole) - len(needed), draws)


def _paired(
    paths: dict[str, np.ndarray], history: pd.DataFrame, horizon: int
) -> dict[str, np.ndarray]:
    """Each driver's paths, in an order that makes them err together as they have in the past.

    A past error is the change in yearly growth from one year to the next.
    """
    if len(paths) < 2:
        return paths
    year, draws = periods.per_year(history.index) or 1, len(next(iter(paths.values())))
    terms = _recent(history).apply(lambda x: np.log(x) if _in_logs(x) else x)
    errors = terms.diff(year).diff(year)
    scores = ((errors - errors.mean()) / errors.std()).fillna(0).to_numpy()
    # One imaginary period apiece leaves drivers with no common past independent.
    loadings = np.vstack([scores, np.eye(len(paths))])
    normals = np.random.default_rng(0).standard_normal((draws, len(loadings))) @ loadings
    return {
        name: drawn[drawn[:, -horizon:].mean(axis=1).argsort()][ranks]
        for (name, drawn), ranks in zip(paths.items(), normals.argsort(0).argsort(0).T)
    }


def outlook(known: pd.Series, drawn: np.ndarray, horizon: int) -> list[str]:
    """A note of its yearly means, to be checked against the user's own expectations."""
    if _sure_step(known) is not None:
        return []
    year, grows = periods.per_year(known.index) or 1, _grows(known)
    index = known.index.append(periods.following(known.index, drawn.shape[1]))
    paths = np.c_[np.tile(known, (len(drawn), 1)), drawn]
    ends = range(len(index), max(len(index) - horizon, len(known)), -year)
    said = []
    for end in (end for end in reversed(ends) if end >= year * (1 + grows)):
        figures = paths[:, end - year : end].mean(axis=1)
        if grows:
            figures = figures / paths[:, end - 2 * year : end - year].mean(axis=1) - 1
        mean, low, high = (
            format(x, "+z.1%" if grows else ".3g")
            for x in (figures.mean(), *np.quantile(figures, [0.1, 0.9]))
        )
        first, last = index[end - year], index[end - 1]
        when = last.year if first.year == last.year else f"the year to {periods.label(last)}"
        said.append(f"{mean} in {when} (80% interval {low} to {high})")
    what = f"The yearly mean of {known.name} is forecast to {'change by' if grows else 'be'}"
    return [f"{what} {', '.join(said)}."] if said else []


def _warn_of_stop(known: pd.Series, end: pd.Period, carried: bool) -> None:
    if (step := _sure_step(known)) is not None:
        how = f"goes on in steps of {step:g}" if step else f"is kept at {known.iloc[-1]:g}"
        done = f"{how} to {periods.label(end)}. If that will change, give its future values"
    else:
        done = (
            f"was forecast to {periods.label(end)}; the intervals "
            f"{'include' if carried else 'of this method leave out'} that uncertainty"
        )
    warnings.warn(
        f"The driver {known.name} stops at {periods.label(known.index[-1])}, so it {done}.",
        DataWarning,
        stacklevel=4,
    )


def driver_paths(
    given: pd.DataFrame | None,
    index: pd.PeriodIndex,
    horizon: int,
    draws: int,
    carried: bool = True,
) -> DriverPaths:
    """`carried` is whether the method draws on every path, or takes their mean."""
    if given is None:
        return DriverPaths(pd.DataFrame(index=index, dtype=float), np.zeros((1, horizon, 0)), [])
    whole = index.append(periods.following(index, horizon))
    frame, pasts, short, notes = given.reindex(whole), {}, {}, []
    for name in frame:
        if (last := frame[name].last_valid_index()) is not None and last < whole[-1]:
            pasts[name], short[name] = forecast_driver(given[name], whole, draws, "drivers")
            frame.loc[whole > last, name] = short[name].mean(axis=0)
            _warn_of_stop(pasts[name], whole[-1], carried)
            notes += outlook(pasts[name], short[name], horizon)
    values = covering(frame, whole, "drivers")
    paths = np.repeat(values.to_numpy()[None, -horizon:], draws if short else 1, axis=0)
    for name, drawn in _paired(short, pd.DataFrame(pasts), horizon).items():
        paths[:, -min(horizon, drawn.shape[1]) :, frame.columns.get_loc(name)] = drawn[:, -horizon:]
    return DriverPaths(values.iloc[:-horizon], paths, notes)
