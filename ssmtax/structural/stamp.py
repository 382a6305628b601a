"""STAMP's statistics of a fitted structural model."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.diagnostics import residuals
from ssmtax.diagnostics.residuals import Statistic
from ssmtax.statespace.augmented import LOG_2PI, AugmentedFilter, System, covariance_recursion

if TYPE_CHECKING:
    from ssmtax.structural.results import ComponentResults


def _without_regressors(fit: "ComponentResults", length: int) -> System:
    """The components alone, observed in each of `length` periods.

    A time-varying coefficient stays, with its regressor at its last value.
    """
    layout, system = fit.model.layout, fit.run.system
    kept = [name for name, block in layout.blocks.items() if block.design.ndim == 1 or block.shocks]
    at = np.concatenate([states for name in kept for states in layout.places[name].values()])
    own = [
        name
        for name in kept
        if layout.blocks[name].design.ndim == 1 and layout.blocks[name].diffuse
    ]
    diffuse = np.isin(
        at, np.concatenate([[], *(s for name in own for s in layout.places[name].values())])
    )
    design = layout.design_of(kept)[-1][:, at]
    block = np.ix_(at, at)
    return System(
        np.broadcast_to(design, (length, *design.shape)),
        system.transitions()[0][block],
        system.shock_cov[block],
        system.initial_cov[block],
        np.eye(len(at))[:, diffuse],
    )


def innovation_covariance(fit: "ComponentResults") -> np.ndarray:
    """F after running the filter to five times the sample's length, which is STAMP's."""
    system, series = _without_regressors(fit, 5 * fit.nobs), fit.model.k_endog
    y = np.zeros((5 * fit.nobs, series))
    y[-1] = np.nan
    run = AugmentedFilter(system, y)
    extra = system.design[-1] @ run.predicted[-2] @ run.spread
    cov = system.design[-1] @ run.predicted_cov[-2] @ system.design[-1].T + extra @ extra.T
    return cov * np.outer(fit.model.obs_units, fit.model.obs_units)


def steady_variances(fit: "ComponentResults") -> np.ndarray:
    """The limit of F's diagonal, where the fixed components are known exactly."""
    system = _without_regressors(fit, max(5 * fit.nobs, 1000))
    # Without an irregular, a level that only its slope moves must start uncertain too.
    random = system.shock_cov + system.transition @ system.shock_cov @ system.transition.T
    system = system._replace(initial_cov=np.diag(random.diagonal() > 0).astype(float))
    error_cov = covariance_recursion(system, np.zeros(system.design.shape[:2], dtype=bool))[1]
    return error_cov[-1].diagonal() * fit.model.obs_units**2


def seasonal_effects(fit: "ComponentResults", i: int) -> pd.DataFrame:
    """The effect of each season at the final state, with its standard error."""
    layout, index = fit.model.layout, fit.model.index
    period = fit.seasonal_period
    if period is None or i in layout.sums or period != int(period):
        return pd.DataFrame(columns=["estimate", "se"], dtype=float)
    block, at = layout.blocks["seasonal"], layout.places["seasonal"][i]
    rows = np.array(
        [block.design @ np.linalg.matrix_power(block.transition, j) for j in range(int(period))]
    )
    cov = rows @ fit.smoothed_state_cov[np.ix_(at, at, [-1])][:, :, 0] @ rows.T
    seasons = (periods.positions(index)[-1] + np.arange(int(period))) % int(period) + 1
    effects = {"estimate": rows @ fit.smoothed_state[at, -1], "se": np.sqrt(cov.diagonal())}
    return pd.DataFrame(effects, pd.Index(seasons, name="season")).sort_index()


def _seasonal_test(fit: "ComponentResults", i: int) -> Statistic:
    """a′P⁻¹a on the final seasonal state."""
    at = fit.model.layout.places["seasonal"][i]
    mean, cov = fit.run.smoothed[0][-1, at], fit.run.smoothed[1][-1][np.ix_(at, at)]
    return residuals.chi_squared(float(mean @ np.linalg.pinv(cov, hermitian=True) @ mean), len(at))


def diagnostics(
    fit: "ComponentResults", i: int, lags: int | Sequence[int] | None, h: int | None
) -> pd.DataFrame:
    model, layout = fit.model, fit.model.layout
    y, errors = model.frame.iloc[:, i], pd.DataFrame(fit.standardised_residuals).iloc[:, i].dropna()
    count, diffuse = y.count(), int(layout.diffuse_counts[i])
    rows = {"observations": Statistic(float(count)), "log-likelihood": Statistic(fit.llf)}
    all_diffuse, all_count = layout.diffuse_counts.sum(), fit.run.count
    stamp_constant = all_diffuse / 2 * LOG_2PI + (all_count - all_diffuse) / 2 * (1 + LOG_2PI)
    rows["log-likelihood (STAMP)"] = Statistic(fit.llf + stamp_constant)
    if i not in layout.sums:
        pev = fit.innovation_covariance.iloc[i, i]
        rows |= {"prediction error variance": Statistic(pev), "standard error": Statistic(pev**0.5)}
        period = fit.seasonal_period
        seasons = None if period is None else periods.positions(y.index) % round(period)
        rows |= residuals.determination(y, (count - diffuse) * steady_variances(fit)[i], seasons)
        rows |= dict(
            zip(("AIC", "BIC"), map(Statistic, residuals.information_criteria(pev, count, diffuse)))
        )
        if period is not None:
            rows["seasonal test"] = _seasonal_test(fit, i)
    events = sum(bool(event.applies_to(model.names)[i]) for event in model.interventions)
    usual_lags = (4, 8, 12, 16) if periods.per_year(model.index) == 4 else (6, 12, 24, 36)
    rows |= residuals.residual_tests(
        errors.to_numpy(),
        h=(count - diffuse + events) // 3 if h is None else h,
        lags=usual_lags if lags is None else np.atleast_1d(lags).tolist(),
        variances=sum(i in shock.series for shock in layout.shocks),
    )
    return pd.DataFrame(list(rows.values()), pd.Index(rows, name="statistic"), dtype=float)
