"""`forecast`: from a panel and its drivers to joint draws."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ssmtax import limits
from ssmtax.data import periods
from ssmtax.data.frames import align
from ssmtax.errors import InputError, check_choice, check_count, listing
from ssmtax.forecasting import td2782
from ssmtax.forecasting.panel import Sums, prepare_panel
from ssmtax.forecasting.problem import Problem, Solution
from ssmtax.forecasting.results import Forecast
from ssmtax.parallel import Seed, spawn_seeds

METHODS: dict[str, tuple[Callable[[Problem], Solution], dict[str, Any]]] = {
    "td2782": (td2782.by_tax, td2782.BY_TAX_OPTIONS),
    "td2782-by-state": (td2782.by_state, td2782.BY_STATE_OPTIONS),
}


def forecast(
    data: Any,
    horizon: int = 12,
    *,
    drivers: Any = None,
    method: str = "td2782",
    sums: Sums = None,
    draws: int = 1000,
    seed: Seed = None,
    jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Forecast:
    """Forecast every series of a panel, and every sum of them."""
    check_count("horizon", horizon, 1, limits.HORIZON)
    check_count("draws", draws, 20)
    check_choice("method", method, METHODS)
    solve, defaults = METHODS[method]
    if unknown := set(options) - set(defaults):
        raise InputError(
            f"The method {method} has no option {listing(sorted(unknown))}. "
            f"Its options are: {listing(defaults) or 'none'}."
        )
    panel = prepare_panel(data, horizon, sums)
    history, window = panel.history, panel.window
    limits.check_draw_memory(draws * len(window) * history.shape[1], "Ask for fewer draws.")
    known = align(
        drivers, history.index.append(periods.following(history.index, horizon)), "drivers"
    )
    live = panel.settled.isna().to_numpy()
    problem = Problem(
        history=history.loc[:, live],
        window=window,
        drivers=known.iloc[:-horizon],
        driver_paths=known.to_numpy()[None, -horizon:],
        draws=draws,
        seed=spawn_seeds(seed, 1)[0],
        jobs=jobs,
        progress=progress,
        options=defaults | options,
    )
    values = np.empty((draws, len(window), len(live)))
    values[:] = panel.settled.to_numpy()
    notes = list(panel.notes)
    if live.any():
        values[:, :, live], method_notes = solve(problem)
        notes += method_notes
    observed = history.reindex(window).to_numpy()
    np.copyto(values, observed, where=~np.isnan(observed))
    return Forecast(values, window, history, panel.hierarchy, method, notes)
