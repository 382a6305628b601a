"""The posterior of the dynamic factor model, in the units of the data."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ssmtax import limits
from ssmtax.bayes.draws import Generator, simulate_autoregression
from ssmtax.bayes.posterior import Posterior
from ssmtax.bayes.predictive import (
    Predictive,
    band_table,
    first_drawn,
    one_path_each,
    pick,
    regressor_paths,
)
from ssmtax.data import periods
from ssmtax.errors import InputError, check_count, check_switches
from ssmtax.parallel import Seed
from ssmtax.report import plots

Names = str | Sequence[str] | None


class FactorPosterior(Posterior):
    """Draws of a `DynamicFactor`. A factor is measured in its anchor's units."""

    @property
    def factor_names(self) -> list[str]:
        return [f"factor{j + 1}" for j in range(self.model.factors)]

    @property
    def _factor_scale(self) -> np.ndarray:
        return self.model.scale[self.model.data.anchors]

    def _loadings(self) -> np.ndarray:
        standard = self.draws["coefficients"][..., self.model.data.n :]
        return standard * self.model.scale[:, None] / self._factor_scale

    def _variances(self) -> dict[str, np.ndarray]:
        values = self.draws["idiosyncratic"] * self.model.scale**2
        return {f"sigma2.{name}": values[..., i] for i, name in enumerate(self.model.names)}

    def parameters(self) -> dict[str, np.ndarray]:
        model, data, draws = self.model, self.model.data, self.draws
        named = self._variances()
        per_driver = dict(zip(["const", *model.drivers], [1, *model.driver_scale]))
        for j, factor in enumerate(self.factor_names):
            scale = self._factor_scale[j]
            for c, (driver, unit) in enumerate(per_driver.items()):
                name, row = (factor if data.d == 1 else f"{factor}.{driver}"), j * data.d + c
                named[f"sigma2.{name}"] = draws["innovation"][..., row] * (scale / unit) ** 2
                for lag in range(model.order):
                    named[f"ar.L{lag + 1}.{name}"] = draws["autoregression"][..., row, lag]
            if data.d > 1:
                named[f"sigma2.{factor}"] = draws["factor_noise"][..., j] * scale**2
        loadings = self._loadings()
        for i, j in np.argwhere(data.free[:, data.n :]):
            named[f"loading.{model.names[i]}.{self.factor_names[j]}"] = loadings[..., i, j]
        terms = list(model.static_regressors(model.endog.index))
        for i, c in np.argwhere(data.free[:, : data.n]):
            value = draws["coefficients"][..., i, c] * model.scale[i]
            named[f"{terms[c]}.{model.names[i]}"] = value + (terms[c] == "const") * model.centre[i]
        if data.evolving is not None:
            for i, name in enumerate(model.names):
                step = draws["seasonal_step"][..., i] * model.scale[i]
                named[f"sigma2.seasonal.{name}"] = step**2
        return named

    def monitored(self) -> dict[str, np.ndarray]:
        """The variances and the last common components: what no rotation of factors changes."""
        loadings = self.draws["coefficients"][..., self.model.data.n :]
        last = (loadings @ self.draws["factors"][:, :, -1, :, None])[..., 0] * self.model.scale
        common = {f"common.{name}": last[..., i] for i, name in enumerate(self.model.names)}
        return self._variances() | common

    def _common(self, i: int) -> np.ndarray:
        """β′f of series i, standardised: (draws, periods)."""
        loadings = self._pooled("coefficients")[:, i, self.model.data.n :]
        return (self._pooled("factors") @ loadings[:, :, None])[:, :, 0]

    def _own(self, i: int) -> np.ndarray:
        """The seasonal, intercept and interventions of series i, likewise."""
        data = self.model.data
        own = self._pooled("coefficients")[:, i, : data.n] @ data.static.T
        return own if data.evolving is None else own + self._pooled("seasonal_drift")[:, :, i]

    def _bands(
        self, draws_of: Callable[[int], np.ndarray], series: Names, level: float
    ) -> pd.DataFrame:
        # One series at a time: all of them at once can take gigabytes.
        index, names = self.model.endog.index, self.model.names
        tables = [
            band_table(draws_of(names.index(name))[:, :, None], index, [name], level)
            for name in pick(series, names)
        ]
        return pd.concat(tables, ignore_index=True)

    def fitted(self, series: Names = None, level: float = 0.95) -> pd.DataFrame:
        """β′f plus the seasonal and interventions, with a band; gaps included."""
        centre, scale = self.model.centre, self.model.scale
        return self._bands(
            lambda i: centre[i] + scale[i] * (self._common(i) + self._own(i)), series, level
        )

    def common(self, series: Names = None, level: float = 0.95) -> pd.DataFrame:
        """The common component β′f of each series, with a band."""
        return self._bands(lambda i: self.model.scale[i] * self._common(i), series, level)

    def factors(self, level: float = 0.95) -> pd.DataFrame:
        draws = self._pooled("factors") * self._factor_scale
        return band_table(draws, self.model.endog.index, self.factor_names, level)

    def coefficients(self, level: float = 0.95) -> pd.DataFrame:
        """The paths θ(t) of each factor's response to a unit of each driver."""
        model = self.model
        if model.exog is None:
            raise InputError("The model has no drivers, so its factors have no coefficients.")
        units = np.outer(self._factor_scale, 1 / np.r_[1, model.driver_scale]).ravel()
        names = [f"{f}.{x}" for f in self.factor_names for x in ["const", *model.drivers]]
        draws = self._pooled("processes")[:, model.order - 1 :] * units
        return band_table(draws, model.endog.index, names, level)

    def loadings(self, level: float = 0.95, *, standardised: bool = False) -> pd.DataFrame:
        """A row for each series and factor. `standardised` makes the series comparable."""
        check_switches(standardised=standardised)
        draws = (
            self.draws["coefficients"][..., self.model.data.n :]
            if standardised
            else self._loadings()
        )
        pooled = draws.reshape(-1, *draws.shape[2:]).transpose(0, 2, 1)
        table = band_table(pooled, pd.Index(self.factor_names), self.model.names, level)
        return table.rename(columns={"period": "factor"})

    def variance_share(self, series: Names = None, level: float = 0.95) -> pd.DataFrame:
        """(β′f)² / ((β′f)² + σ²) at each date, with a band.

        It falls whenever the common component crosses its mean, so read it beside `rolling_r2`.
        """

        def share(i: int) -> np.ndarray:
            common = self._common(i)
            if self.model.intercept:
                common -= common.mean(axis=1, keepdims=True)
            return common**2 / (common**2 + self._pooled("idiosyncratic")[:, i, None])

        return self._bands(share, series, level)

    def rolling_r2(self, series: Names = None, window: int = 24) -> pd.DataFrame:
        """The share of each seasonally adjusted series' variance that β′f explains, by window."""
        check_count("window", window, 3)
        model, shares = self.model, {}
        for name in pick(series, model.names):
            i = model.names.index(name)
            adjusted = (model.endog[name] - model.centre[i]) / model.scale[i] - self._own(i).mean(0)
            both = pd.DataFrame({"all": adjusted, "left": adjusted - self._common(i).mean(0)})
            variances = both.rolling(window, center=True, min_periods=window // 2).var()
            # A series that stands still has no variance to explain.
            values = model.endog[name].rolling(window, center=True, min_periods=1)
            moving = values.max() > values.min()
            shares[name] = 1 - variances["left"] / variances["all"].where(moving)
        return pd.DataFrame(shares)

    def _future_factors(self, future: pd.Index, exog: Any, rng: Generator) -> np.ndarray:
        model = self.model
        paths = regressor_paths(model.exog if exog is None else exog, future, list(model.drivers))
        recent = self._pooled("factors" if model.exog is None else "processes")[:, -model.order :]
        processes = simulate_autoregression(
            recent, self._pooled("autoregression"), self._pooled("innovation"), len(future), rng
        )
        if model.exog is None:
            return processes
        drivers = one_path_each(model.standard_drivers(paths), len(recent))
        theta = processes.reshape(len(recent), len(future), model.factors, -1)
        driven = (theta @ drivers[..., None])[..., 0]
        return (
            driven
            + rng.standard_normal(driven.shape) * self._pooled("factor_noise")[:, None] ** 0.5
        )

    def _future_drift(self, fourier: np.ndarray, rng: Generator) -> np.ndarray:
        walk, step = self._pooled("seasonal_end"), self._pooled("seasonal_step")[:, :, None]
        drift = []
        for terms in fourier:
            walk = walk + step * rng.standard_normal(walk.shape)
            drift.append(walk @ terms)
        return np.stack(drift, axis=1)

    def forecast(
        self, horizon: int, exog: Any = None, *, start: Any = None, seed: Seed = None
    ) -> Predictive:
        """Joint draws of the next `horizon` periods.

        `exog` is one path for the drivers, or a list of them. With `start`, a date in the
        sample, the draws begin there: observed values stand as they are, and gaps are drawn.
        """
        check_count("horizon", horizon, 1, limits.HORIZON)
        model, data, rng = self.model, self.model.data, self._generator(seed)
        sample, coefficients = model.endog.index, self._pooled("coefficients")
        first, future = first_drawn(start, sample), periods.following(sample, horizon)
        index = sample[first:].append(future)
        size = len(coefficients) * len(index) * len(model.names)
        limits.check_draw_memory(size, "Shorten the horizon, or keep fewer draws.")

        static = model.static_regressors(index).to_numpy()
        factors = [self._pooled("factors")[:, first:], self._future_factors(future, exog, rng)]
        y = np.concatenate(factors, axis=1) @ coefficients[:, :, data.n :].transpose(0, 2, 1)
        y += static @ coefficients[:, :, : data.n].transpose(0, 2, 1)
        if data.evolving is not None:
            y[:, :-horizon] += self._pooled("seasonal_drift")[:, first:]
            y[:, -horizon:] += self._future_drift(static[-horizon:, data.evolving], rng)
        y += rng.standard_normal(y.shape) * self._pooled("idiosyncratic")[:, None] ** 0.5
        known = model.endog.reindex(index).to_numpy()
        y = np.where(np.isnan(known), model.centre + model.scale * y, known)
        return Predictive(y, index, model.endog)

    def plot_fit(self, series: Names = None, level: float = 0.95) -> Figure:
        fitted = self.fitted(pick(series, self.model.names, 12), level)
        return plots.bands({level: fitted}, self.model.endog)

    def plot_factors(self, level: float = 0.95) -> Figure:
        titles = {f: f"{f} ({a})" for f, a in zip(self.factor_names, self.model.anchors)}
        return plots.bands({level: self.factors(level).replace({"series": titles})})

    def plot_loadings(self, level: float = 0.95) -> Figure:
        """The standardised loadings, a panel a factor."""
        return plots.intervals(self.loadings(level, standardised=True), panel="factor")

    def plot_variance_share(self, series: Names = None, level: float = 0.95) -> Figure:
        names = pick(series, self.model.names, 12)
        shares = {level: self.variance_share(names, level)}
        return plots.bands(shares, self.rolling_r2(names).clip(lower=0), line="rolling R²")
