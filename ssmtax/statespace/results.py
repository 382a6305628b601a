"""The base of the maximum-likelihood results: statsmodels' contract, from the augmented filter."""

from functools import cached_property
from types import SimpleNamespace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.statespace.kalman_smoother import SmootherResults
from statsmodels.tsa.statespace.mlemodel import (
    MLEResults,
    PredictionResults,
    PredictionResultsWrapper,
)

from ssmtax.errors import ConvergenceWarning, InputError, check_choice, check_count, warn_all
from ssmtax.parallel import single_threaded
from ssmtax.statespace.augmented import LOG_2PI, AugmentedFilter
from ssmtax.statespace.model import StateSpaceModel, covariance_root
from ssmtax.statespace.recursive import Moments, Recursive


def _as_statsmodels(
    model: StateSpaceModel, run: AugmentedFilter, steps: Recursive, llf: float
) -> SmootherResults:
    """statsmodels' container, filled in the user's units. What is still diffuse is NaN."""
    arrays: dict[str, Any] = dict.fromkeys(SmootherResults._attributes)
    units, predicted = model.state_units, steps.predicted(beyond=True)
    for name, moments in [
        ("predicted", predicted),
        ("filtered", steps.filtered()),
        ("smoothed", Moments(*run.smoothed)),
    ]:
        mean, cov, _ = moments.through(np.eye(model.k_states))
        arrays[f"{name}_state"], arrays[f"{name}_state_cov"] = (
            (mean * units).T,
            (cov * units * units[:, None]).T,
        )
    ahead = steps.predicted().through(run.system.design)
    scale = model.obs_units
    terms = -(LOG_2PI + np.log(steps.variances * scale**2) + steps.standardised**2) / 2
    # The diffuse observations share what the others leave of the log-likelihood.
    terms[steps.diffuse] = (llf - np.nansum(terms)) / max(steps.diffuse.sum(), 1)
    arrays |= {
        "model": model.ssm,
        "nobs": model.nobs,
        "k_endog": model.k_endog,
        "k_states": model.k_states,
        "endog": model.endog.T,
        "missing": run.missing.T.astype(int),
        "forecasts": ((ahead.mean + np.nan_to_num(model.scaled - run.y)) * scale).T,
        "forecasts_error": ((run.y - ahead.mean) * scale).T,
        "forecasts_error_cov": (ahead.cov * scale * scale[:, None]).T,
        "_standardized_forecasts_error": steps.standardised.T,
        "llf_obs": np.nansum(terms, axis=1),
        "llf": llf,
        "scale": 1.0,
        "nobs_diffuse": 0,
        "loglikelihood_burn": 0,
        "filter_concentrated": False,
        "initial_diffuse_state_cov": np.eye(run.system.diffuse.shape[1]),
    }
    arrays |= dict.fromkeys(model.ssm.memory_options, False)
    container = SmootherResults.__new__(SmootherResults)
    vars(container).update(arrays)
    return container


class StateSpaceResults(MLEResults):
    """Adds labels, and standard errors that leave out parameters on a boundary."""

    def __init__(
        self,
        model: StateSpaceModel,
        params: np.ndarray,
        cov_type: str | None = None,
    ) -> None:
        check_choice("cov_type", cov_type, (None, "approx", "none"))
        self.model, self.run = model, model.run_filter(params)
        self.params = pd.Series(params, model.param_names, dtype=float)
        self.nobs, self.fixed_params = model.nobs, list(model.fixed)
        self.cov_type = cov_type or "approx"
        self.mle_retvals: dict[str, Any] = {}
        self._pending = True

    def __getattr__(self, name: str) -> Any:
        """Fill in statsmodels' attributes when one is first asked for: most uses need none."""
        if name.startswith("__") or not self.__dict__.pop("_pending", False):
            return object.__getattribute__(self, name)
        ours = dict(vars(self))
        container = _as_statsmodels(self.model, self.run, self.steps, self.llf)
        super().__init__(self.model, self.params.to_numpy(), container, cov_type="none")
        del self.cov_params_default
        self.df_model = len(self.params) - len(ours["fixed_params"]) + self.run.spread.shape[1]
        self.df_resid, self.nobs_diffuse = self.nobs - self.df_model, int(self.steps.diffuse.sum())
        self.cov_kwds["description"] = "From the numerical Hessian, given any on a boundary."
        self.__dict__.update(ours)
        return getattr(self, name)

    @cached_property
    def steps(self) -> Recursive:
        return Recursive(self.run)

    @property
    def llf(self) -> float:
        return self.model.loglike_of(self.run)

    @property
    def on_boundary(self) -> list[str]:
        """The parameters at a limit of their range, or left without effect by one that is."""
        return []

    @property
    def residual_df(self) -> int:
        """The observations, less those that the diffuse states use up."""
        return self.run.residual_df

    def with_pvalues(self, table: pd.DataFrame) -> pd.DataFrame:
        """Add `t` and its two-sided `pvalue` to a table of `estimate` and `se`."""
        ratio = table["estimate"] / table["se"]
        return table.assign(t=ratio, pvalue=2 * stats.t.sf(ratio.abs(), self.residual_df))

    def parameter_table(self) -> pd.DataFrame:
        """`estimate` and `se`, with a `note` on those that are fixed or on a boundary."""
        notes = dict.fromkeys(self.on_boundary, "boundary") | dict.fromkeys(
            self.fixed_params, "fixed"
        )
        table = pd.DataFrame({"estimate": self.params, "se": self.bse}).rename_axis("parameter")
        return table.assign(note=[notes.get(name, "") for name in table.index])

    def warn_if_doubtful(self) -> None:
        warn_all(self._doubts(), stacklevel=3)

    def _doubts(self) -> list[Warning]:
        message = "The search for the maximum stopped short. Raise maxiter, or simplify the model."
        return [] if self.mle_retvals.get("converged", True) else [ConvergenceWarning(message)]

    @cached_property
    def cov_params_default(self) -> pd.DataFrame:
        names, params = self.params.index, self.params.to_numpy()
        cov = pd.DataFrame(np.nan, names, names)
        free = ~names.isin([*self.fixed_params, *self.on_boundary])
        if self.cov_type == "none" or not free.any():
            return cov
        steps = np.diag(self.model.typical_sizes(params))[free]
        information = -single_threaded(self.model.curvature, params, steps)
        if np.linalg.eigvalsh(information).min() > 0:
            cov.loc[free, free] = steps[:, free] @ np.linalg.inv(information) @ steps[:, free]
        return cov

    def cov_params(self, *args: Any, **kwargs: Any) -> Any:
        return super().cov_params(*args, **kwargs) if args or kwargs else self.cov_params_default

    @property
    def bse(self) -> pd.Series:
        return pd.Series(np.sqrt(np.diag(self.cov_params_default)), self.params.index)

    @property
    def pvalues(self) -> pd.Series:
        return pd.Series(2 * stats.norm.sf(abs(self.params / self.bse)), self.params.index)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        margin = stats.norm.isf(alpha / 2) * self.bse
        return pd.DataFrame({0: self.params - margin, 1: self.params + margin})

    @property
    def fittedvalues(self) -> Any:
        """One-step predictions; missing where they are still diffuse."""
        return self.model.labelled(self.forecasts.T)

    @property
    def resid(self) -> Any:
        return self.model.labelled(self.forecasts_error.T)

    @property
    def standardised_residuals(self) -> Any:
        """Each series' one-step errors over their standard deviations."""
        variances = np.einsum("iit->ti", self.forecasts_error_cov)
        return self.model.labelled(self.forecasts_error.T / np.sqrt(variances))

    def _stock_test(self, test: Any, *args: Any, **kwargs: Any) -> np.ndarray:
        """Run one of statsmodels' tests on each series' residuals, without the diffuse ones."""
        rows = []
        for errors in self.steps.standardised.T:
            kept = errors[None, ~np.isnan(errors)]
            view = SimpleNamespace(
                filter_results=SimpleNamespace(standardized_forecasts_error=kept),
                standardized_forecasts_error=kept,
                model=SimpleNamespace(k_endog=1),
                loglikelihood_burn=0,
                nobs_diffuse=0,
                nobs_effective=kept.size,
                nobs=kept.size,
                df_model=len(self.params),
            )
            rows.append(test(view, *args, **kwargs)[0])
        return np.array(rows)

    def test_normality(self, method: str | None = None) -> np.ndarray:
        return self._stock_test(MLEResults.test_normality, method)

    def test_heteroskedasticity(self, method: str | None = None, **kwargs: Any) -> np.ndarray:
        return self._stock_test(MLEResults.test_heteroskedasticity, method, **kwargs)

    def test_serial_correlation(self, method: str | None = None, **kwargs: Any) -> np.ndarray:
        kwargs.setdefault("lags", max(min(10, int(self.model.frame.count().min()) // 5), 1))
        return self._stock_test(MLEResults.test_serial_correlation, method, **kwargs)

    def predictive_moments(
        self,
        model: StateSpaceModel,
        run: AugmentedFilter,
        information_set: str | None,
        signal_only: bool,
    ) -> Moments:
        """The scaled moments that `get_prediction` reports for each period of `model`."""
        design = model.value_design(run.system, self.params.to_numpy(), signal_only)
        if information_set == "smoothed":
            return Moments(*run.smoothed).through(design)
        steps = self.steps if run is self.run else Recursive(run)
        if information_set == "filtered":
            return steps.filtered().through(design)
        return steps.predicted().through(design)

    def get_prediction(
        self,
        start: Any = None,
        end: Any = None,
        dynamic: Any = False,
        information_set: str | None = None,
        signal_only: bool = False,
        *,
        exog: Any = None,
    ) -> PredictionResultsWrapper:
        """Predictions with variances, in and out of sample. `exog` is matched by name and date."""
        check_choice(
            "information_set", information_set, (None, "predicted", "filtered", "smoothed")
        )
        first = 0 if start is None else self.model.position(start)
        stop = max(self.nobs, first + 1) if end is None else self.model.position(end, end=True) + 1
        if not 0 <= first < stop:
            raise InputError(
                "A prediction must start within or after the sample, and before its end."
            )
        model, params = self.model.reaching(stop, exog), self.params.to_numpy()
        run = self.run if model is self.model else model.run_filter(params)
        if dynamic is not False:
            relative = isinstance(dynamic, int | np.integer)
            hidden = run.y.copy()
            hidden[
                first + dynamic * (dynamic is not True) if relative else model.position(dynamic) :
            ] = np.nan
            run = AugmentedFilter(run.system, hidden)
        mean, cov, _ = self.predictive_moments(model, run, information_set, signal_only)
        scale, rows = model.obs_units, slice(first, stop)
        arrays = SimpleNamespace(
            endog=model.endog[rows].T,
            smoothed_forecasts=(mean[rows] * scale).T,
            smoothed_forecasts_error_cov=(cov[rows] * scale * scale[:, None]).T,
            results=None,
        )
        prediction = PredictionResults(self, arrays, model.index[rows], "smoothed")
        prediction.information_set, prediction.signal_only = information_set, signal_only
        return PredictionResultsWrapper(prediction)

    def get_forecast(
        self, steps: Any = 1, signal_only: bool = False, *, exog: Any = None
    ) -> PredictionResultsWrapper:
        if isinstance(steps, int | np.integer):
            check_count("steps", steps)
            steps = self.nobs + int(steps) - 1
        return self.get_prediction(self.nobs, steps, signal_only=signal_only, exog=exog)

    def predict(self, *args: Any, **kwargs: Any) -> Any:
        return self.get_prediction(*args, **kwargs).predicted_mean

    def forecast(self, *args: Any, **kwargs: Any) -> Any:
        return self.get_forecast(*args, **kwargs).predicted_mean

    def simulate(
        self,
        nsimulations: int,
        measurement_shocks: Any = None,
        state_shocks: Any = None,
        initial_state: Any = None,
        anchor: Any = None,
        repetitions: int | None = None,
        exog: Any = None,
        *,
        rng: Any = None,
        random_state: Any = None,
    ) -> Any:
        """Simulate from `anchor`, drawing its state given the data before it.

        What those data leave unknown, as at the start, takes its smoothed value.
        """
        rng, first = (
            np.random.default_rng(random_state if rng is None else rng),
            self.model.anchor(anchor),
        )
        if initial_state is None:
            mean, cov = self.predicted_state[:, first], self.predicted_state_cov[:, :, first]
            if np.isnan(mean).any():
                mean = np.where(np.isnan(mean), self.smoothed_state[:, first], mean)
            noise = rng.standard_normal((len(mean), repetitions or 1))
            initial_state = mean[:, None] + covariance_root(np.nan_to_num(cov)) @ noise
        return self.model.simulate(
            self.params,
            nsimulations,
            measurement_shocks,
            state_shocks,
            initial_state,
            first,
            repetitions,
            exog,
            rng=rng,
        )

    def on_model(
        self, model: StateSpaceModel, refit: bool = False, fit_kwargs: dict[str, Any] | None = None
    ) -> Self:
        """These parameters, or new estimates with the same ones fixed, in another model."""
        held = {name: self.params[name] for name in self.fixed_params}
        if refit:
            return (
                model.fit_constrained(held, **fit_kwargs or {})
                if held
                else model.fit(**fit_kwargs or {})
            )
        if not held:
            return model.smooth(self.params)
        with model.fix_params(held):
            return model.smooth(self.params)

    def apply(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: dict[str, Any] | None = None,
        **options: Any,
    ) -> Self:
        """The same specification and parameters on other data, matched by name."""
        if isinstance(endog, pd.DataFrame) and set(endog) == set(self.model.names):
            endog = endog[self.model.names]
        return self.on_model(self.model.clone(endog, exog, **options), refit, fit_kwargs)

    def append(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: dict[str, Any] | None = None,
    ) -> Self:
        """The results for the old data followed by the new."""
        return self.on_model(self.model.appended(endog, exog), refit, fit_kwargs)

    def extend(self, endog: Any, exog: Any = None) -> Self:
        """The same as `append`: the results cover the whole sample, which costs little here."""
        return self.append(endog, exog)

    def get_smoothed_decomposition(self, *args: Any, **kwargs: Any) -> None:
        raise NotImplementedError("Use SUTSE's `news` to split a revision among observations.")

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
