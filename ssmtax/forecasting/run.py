"""`forecast`: from a panel and its drivers to joint draws."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ssmtax import limits
from ssmtax.cluster import cluster
from ssmtax.data import periods
from ssmtax.data.rates import warn_of_rates
from ssmtax.errors import InputError, SsmtaxWarning, check_choice, check_count, listing
from ssmtax.forecasting import last_year, rivals, td2782
from ssmtax.forecasting.by_scenario import for_each
from ssmtax.forecasting.changes import LawChange, as_changes, change_effects
from ssmtax.forecasting.driver_future import driver_paths
from ssmtax.forecasting.drivers import at_frequency_of, warn_of_jumps
from ssmtax.forecasting.hierarchy import Hierarchy
from ssmtax.forecasting.panel import Sums, prepare_panel
from ssmtax.forecasting.pooled import method as pooled
from ssmtax.forecasting.problem import Problem, Solution, name_all, on_mean_path, resample_recent
from ssmtax.forecasting.results import Forecast, Scenarios
from ssmtax.parallel import Seed, check_jobs, single_threaded, spawn_seeds

METHODS: dict[str, tuple[Callable[[Problem], Solution], dict[str, Any]]] = {
    "default": (pooled.solve, {}),
    "td2782": (td2782.by_tax, td2782.BY_TAX_OPTIONS),
    "td2782-by-state": (td2782.by_state, td2782.BY_STATE_OPTIONS),
    "seasonal-naive": (last_year.seasonal_naive, {}),
    "indicator": (last_year.indicator, {}),
    "airline": (rivals.airline, {}),
    "structural": (rivals.structural, {}),
    "regression": (rivals.regression, {}),
}
# Of drivers that are forecast. The other methods take their mean path.
_USE_EVERY_PATH = ("default", "td2782", "td2782-by-state")
_NEED_LEVELS = ("default", "td2782", "indicator")
_IGNORE_DRIVERS = ("seasonal-naive", "airline")


def _with_fallback(solution: Solution, problem: Problem) -> Solution:
    """Where the method failed: last year's values or, failing that, recent ones."""
    draws, unknown = solution.draws, problem.history.reindex(problem.window).isna().to_numpy()
    failed = np.flatnonzero((~np.isfinite(draws.sum(axis=0)) & unknown).any(axis=0))
    if not len(failed):
        return solution
    draws[:, :, failed], caveats = last_year.seasonal_naive(
        replace(problem, history=problem.history.iloc[:, failed])
    )
    for i in failed[np.isnan(draws[0][:, failed]).any(axis=0)]:
        draws[:, :, i] = resample_recent(
            problem.history.iloc[:, i], problem, np.random.default_rng(problem.seed)
        )
    names = list(problem.history.columns[failed])
    what = "The method failed on some series, which repeat their past values instead"
    warnings.warn(f"{what}: {listing(names)}.", SsmtaxWarning, stacklevel=3)
    return Solution(draws, solution.notes + name_all(what, names) + caveats)


def forecast(
    data: Any,
    horizon: int = 12,
    *,
    drivers: Any = None,
    method: str = "default",
    changes: Sequence[LawChange] = (),
    sums: Sums | Hierarchy = None,
    draws: int = 1000,
    seed: Seed = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Forecast:
    """Forecast every series of a panel, and every sum of them.

    Parameters
    ----------
    data
        A column a series. Names like "SP/ipva" place a series in two crossed groups.
    horizon
        Periods after the panel's last. Series that end earlier are forecast from their own end.
    drivers
        Series such as GDP. Those that stop before the horizon are forecast, with a warning.
        If more frequent than the data, they are averaged over each of its periods.
    method
        "default", "td2782", "td2782-by-state", "seasonal-naive", "indicator", "airline",
        "structural" or "regression".
    changes
        Known changes of law, as `LawChange`.
    sums
        Sums and their parts, for names without a slash: `{"total": ["a", "b"]}`. The
        `hierarchy` of an earlier forecast is taken as it is, with no search for subtotals.
    jobs, scheduler
        The processes to use, or the address of a Dask cluster. Neither changes the numbers.
    options
        For TD 2782's recipes: `factors`, `chains`, `burn`, `thin` and, by tax, `pandemic`.
    """
    check_count("horizon", horizon, 1, limits.HORIZON)
    check_count("draws", draws, 20)
    check_choice("method", method, METHODS)
    check_jobs(jobs)
    solve, defaults = METHODS[method]
    if unknown := set(options) - set(defaults):
        raise InputError(
            f"The method {method} has no option {listing(sorted(unknown))}. "
            f"Its options are: {listing(defaults) or 'none'}."
        )
    panel = prepare_panel(data, horizon, sums)
    history, window = panel.history, panel.window
    if len(history) < max(periods.per_year(window) or 1, 4):
        raise InputError(
            f"The sample is too short: {periods.span_label(history.index)}. A forecast needs a "
            "whole year, and at least four periods."
        )
    limits.check_draw_memory(
        draws * len(window) * history.shape[1], "Shorten the horizon, or ask for fewer draws."
    )
    whole = history.index.append(periods.following(history.index, horizon))
    changes, driver_notes = as_changes(changes), []
    # A change of law's size is estimated net of the drivers, whatever the method.
    idle = method in _IGNORE_DRIVERS and all(change.percent is not None for change in changes)
    if idle and drivers is not None:
        drivers, driver_notes = None, [f"The method {method} does not use the drivers."]
    drivers, averaging = at_frequency_of(drivers, whole)
    carried = method in _USE_EVERY_PATH
    known, paths, outlook = driver_paths(drivers, history.index, horizon, draws, carried)
    if drivers is not None and method in _NEED_LEVELS:
        warn_of_rates(drivers.reindex(whole), "driver")
    warn_of_jumps(on_mean_path(known, paths), horizon)
    driver_notes += averaging + outlook
    method_seed, change_seed = spawn_seeds(seed, 2)
    with cluster(scheduler):
        effects = change_effects(changes, history, known, panel.hierarchy, whole, jobs)
        live, factors = panel.settled.isna().to_numpy(), effects.factors
        problem = Problem(
            (history / factors.loc[history.index]).loc[:, live],
            window,
            known,
            paths,
            draws=draws,
            seed=method_seed,
            jobs=jobs,
            progress=progress,
            options=defaults | options,
        )
        values, method_notes = (
            _with_fallback(single_threaded(solve, problem), problem)
            if live.any()
            else Solution(np.empty((draws, len(window), 0)), [])
        )
    notes = panel.notes + driver_notes + effects.notes + method_notes
    if not live.all():
        forecasts, values = values, np.empty((draws, len(window), len(live)))
        values[:, :, live], values[:, :, ~live] = (
            forecasts,
            (panel.settled / factors.loc[history.index[-1]])[~live],
        )
    effects.apply(values, window, np.random.default_rng(change_seed))
    observed = history.reindex(window).to_numpy()
    np.copyto(values, observed, where=~np.isnan(observed))
    drawn = {
        name: path
        for name, path in zip(known, paths.transpose(2, 0, 1))
        if carried and np.ptp(path, axis=0).any()
    }
    return Forecast(values, window, history, panel.hierarchy, method, notes, drawn)


def forecast_scenarios(
    data: Any,
    scenarios: Mapping[str, pd.DataFrame],
    horizon: int = 12,
    *,
    seed: Seed = None,
    **settings: Any,
) -> Scenarios:
    """A forecast for each named frame of drivers, on the same random numbers.

    `ssmtax.scenario` builds such a frame from yearly rates. `settings` are those of `forecast`.
    """
    if not isinstance(scenarios, Mapping) or not scenarios:
        raise InputError("scenarios is a dict of drivers by name: {'base': frame, ...}.")
    if "drivers" in settings:
        raise InputError("Each scenario is a frame of all the drivers, so leave out drivers=.")
    frames = {str(name): frame for name, frame in scenarios.items()}
    if len(frames) < len(scenarios):
        raise InputError(f"Two scenarios have the same name: {listing(map(repr, scenarios))}.")
    shared = int(np.random.default_rng().integers(2**62)) if seed is None else seed
    return Scenarios(
        for_each(
            frames,
            lambda name: forecast(data, horizon, drivers=frames[name], seed=shared, **settings),
        )
    )
