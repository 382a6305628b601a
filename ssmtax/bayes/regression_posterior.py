"""The posterior of the time-varying regression, in the units of the data."""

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
    regressor_paths,
)
from ssmtax.data import periods
from ssmtax.data.frames import as_regressors, column_for, take_logs
from ssmtax.diagnostics import convergence
from ssmtax.errors import InputError, check_count, check_switches
from ssmtax.parallel import Seed
from ssmtax.report import plots


class RegressionPosterior(Posterior):
    """Draws of a `TimeVaryingRegression`."""

    def _in_units(self, theta: np.ndarray) -> np.ndarray:
        """The intercept and slopes for the data as given, from the sampler's θ on the last axis."""
        model = self.model
        slopes = theta[..., 1 : len(model.terms)] * model.y_scale / model.x_scale
        intercept = model.y_centre + model.y_scale * theta[..., 0] - slopes @ model.x_centre
        return np.concatenate([intercept[..., None], slopes], axis=-1)

    @property
    def paths(self) -> np.ndarray:
        """The draws of θ: (chains, draws, periods, terms)."""
        return self._in_units(self.draws["coefficients"])

    def _long_run_means(self) -> np.ndarray:
        data = self.model.data
        return self.draws["constants"] @ data.selector[:, data.moving :].T

    def parameters(self) -> dict[str, np.ndarray]:
        """`beta.x` is a coefficient at the last period; `sigma2.x` is its W."""
        model, data, draws = self.model, self.model.data, self.draws
        last, terms = draws["coefficients"][:, :, -1], model.terms
        named = dict(
            zip((f"beta.{term}" for term in terms), np.moveaxis(self._in_units(last), -1, 0))
        )
        named["sigma2.irregular"] = draws["noise"] * model.y_scale**2
        units = dict(zip(terms[1:], model.y_scale / model.x_scale))
        fourier = list(model.fourier(model.y.index))
        for k, process in enumerate(data.processes):
            name, unit = process.name, units.get(process.name, model.y_scale)
            named[f"sigma2.{name}"] = draws["steps"][..., k] * unit**2
            for lag in range(process.order):
                named[f"ar.L{lag + 1}.{name}"] = data.coefficients_of(
                    process, draws["autoregression"]
                )[..., lag]
            if process.reverting:
                means = np.where(
                    data.selector[:, data.moving :].any(axis=1), self._long_run_means(), last
                )
                named[f"mean.{name}"] = self._in_units(means)[..., terms.index(name)]
            for j, term in enumerate(fourier if model.seasonal == "state" else []):
                named[f"{term}.{name}"] = (
                    draws["constants"][..., data.forcing_states(k).start - data.moving + j] * unit
                )
        for j, term in enumerate(fourier if model.seasonal != "state" else []):
            named[term] = last[..., len(terms) + j] * model.y_scale
        return named

    @property
    def variation(self) -> pd.Series:
        """The posterior probability that each coefficient varies, from even prior odds.

        It is missing for an AR coefficient that reverts to zero, which has no constant form.
        """
        constant = self._pooled("constant_ratio").mean(axis=0)
        found = {
            process.name: 1 / (1 + odds) if process.nests_constant else np.nan
            for process, odds in zip(self.model.data.processes, constant)
        }
        return pd.Series(found, name="p_varies", dtype=float)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Also the papers' `gelman_rubin`, and each coefficient's `p_varies` (see `variation`)."""
        table = super().summary(level)
        table["gelman_rubin"] = convergence.gelman_rubin(
            np.stack(list(self.parameters().values()), -1)
        )
        table["p_varies"] = self.variation.rename(
            lambda n: f"{'sigma2' if n == 'seasonal' else 'beta'}.{n}"
        )
        return table

    def coefficients(self, level: float = 0.95) -> pd.DataFrame:
        """Each coefficient's path, with a band."""
        return band_table(
            self._in_units(self._pooled("coefficients")),
            self.model.y.index,
            self.model.terms,
            level,
        )

    def _fitted_draws(self, first: int = 0) -> np.ndarray:
        model = self.model
        return model.y_centre + model.y_scale * np.einsum(
            "dtk,tk->dt", self._pooled("coefficients")[:, first:], model.data.x[1 + first :]
        )

    def fitted(self, level: float = 0.95) -> pd.DataFrame:
        """The series without its noise, with a band; gaps included."""
        return band_table(
            self._fitted_draws()[:, :, None], self.model.y.index, [self.model.y.name], level
        )

    def _future_coefficients(self, future: pd.Index, rng: Generator) -> np.ndarray:
        data, past = self.model.data, self._pooled("coefficients")
        means = self._long_run_means().reshape(len(past), 1, -1)
        theta, forcing = (
            np.repeat(means, len(future), axis=1),
            self.model.fourier(future).to_numpy(),
        )
        for k, process in enumerate(data.processes):
            recent = (past[:, -data.order :] - means)[:, :, process.columns]
            coefficients = data.coefficients_of(process, self._pooled("autoregression"))[:, None]
            pushes: np.ndarray | float = 0.0
            if data.forcing.size:
                own = data.forcing_states(k)
                pushes = (
                    self._pooled("constants")[:, own.start - data.moving : own.stop - data.moving]
                    @ forcing.T
                )[:, :, None]
            steps = self._pooled("steps")[:, k, None]
            theta[:, :, process.columns] += simulate_autoregression(
                recent, coefficients, steps, len(future), rng, pushes
            )
        return theta

    def forecast(
        self, horizon: int, exog: Any = None, *, start: Any = None, seed: Seed = None
    ) -> Predictive:
        """Joint draws of the next `horizon` periods; for a model in logs, `.exp()` gives currency.

        `exog` is one path for the regressors, or many (a list, or an array of paths × periods ×
        regressors) whose spread then widens the forecast. With `start`, a date in the sample, the
        draws begin there: observed values stand as they are, and gaps are drawn.
        """
        check_count("horizon", horizon, 1, limits.HORIZON)
        model, rng = self.model, self._generator(seed)
        future = periods.following(model.y.index, horizon)
        first = first_drawn(start, model.y.index)
        paths = regressor_paths(
            model.exog if exog is None else exog, future, model.regressors
        ).copy()
        for j in (model.regressors.index(name) for name in model.logged):
            lowest = pd.Series(paths[:, :, j].min(axis=0), future, name=model.regressors[j])
            take_logs(lowest, gaps=False)
            paths[:, :, j] = np.log(paths[:, :, j])
        theta = self._future_coefficients(future, rng)
        y = np.sum(theta * one_path_each(model.design(paths, future), len(theta)), axis=2)
        noise = np.sqrt(self._pooled("noise"))[:, None]
        y = model.y_centre + model.y_scale * (y + rng.standard_normal(y.shape) * noise)
        known, inside = model.y.iloc[first:], self._fitted_draws(first)
        inside = inside + model.y_scale * noise * rng.standard_normal(inside.shape)
        y = np.hstack([np.where(known.isna(), inside, known), y])
        return Predictive(y[:, :, None], known.index.append(future), model.y.to_frame())

    def fit_measures(
        self, actual: Any = None, exog: Any = None, *, exp: bool | None = None
    ) -> pd.DataFrame:
        """The papers' EQM and DAM: in the sample and, given the `actual` values after it, out.

        `eqm` and `dam` are the mean squared and absolute errors on the model's scale. The
        `_relative` ones divide each error by the outcome, in currency if `exp`: by default,
        when the model took the logs itself.
        """
        model = self.model
        exp = model.log is not False if exp is None else exp
        check_switches(exp=exp)
        pairs = {"in sample": (model.y, self._fitted_draws().mean(axis=0))}
        if actual is not None:
            given = as_regressors(actual, periods.following(model.y.index, 1), "actual")
            later = column_for(given, model.y.name, "actual")
            later = later[later.index > model.y.index[-1]].dropna()
            if later.empty:
                raise InputError(f"actual has no value after {periods.label(model.y.index[-1])}.")
            horizon = int(periods.positions(later.index)[-1] - periods.positions(model.y.index)[-1])
            forecast = self.forecast(horizon, exog).mean.iloc[:, 0][later.index]
            pairs["out of sample"] = (later if model.log is False else take_logs(later), forecast)
        rows = {}
        for name, (outcome, estimate) in pairs.items():
            errors = outcome - estimate
            relative = -np.expm1(-errors) if exp else errors / outcome
            rows[name] = [
                (errors**2).mean(),
                errors.abs().mean(),
                (relative**2).mean(),
                relative.abs().mean(),
            ]
        columns = ["eqm", "dam", "eqm_relative", "dam_relative"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("sample")

    def plot_coefficients(self, level: float = 0.95) -> Figure:
        return plots.bands({level: self.coefficients(level)}, centre="median")

    def plot_fit(self, level: float = 0.95) -> Figure:
        return plots.bands({level: self.fitted(level)}, self.model.y.to_frame())
