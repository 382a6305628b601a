"""The base of the maximum-likelihood models: an `MLEModel` that runs on the augmented filter."""

from typing import Any, Self

import numpy as np
import pandas as pd
from statsmodels.tools.numdiff import approx_fprime, approx_hess3
from statsmodels.tsa.statespace.mlemodel import MLEModel

from ssmtax import limits
from ssmtax.data import periods
from ssmtax.data.dates import locate
from ssmtax.errors import InputError, check_count, listing
from ssmtax.statespace.augmented import AugmentedFilter, System
from ssmtax.statespace.regressors import first_dependent


def covariance_root(cov: np.ndarray) -> np.ndarray:
    """R with R R′ = cov, for a covariance that may be singular and in mixed units.

    It is the correlations' symmetric root, which is unique. Eigenvectors alone turn with rounding,
    so one seed would give other draws on another processor.
    """
    units = np.sqrt(np.maximum(cov.diagonal(), 0))
    safe = np.where(units > 0, units, 1)
    values, vectors = np.linalg.eigh(cov / safe / safe[:, None])
    return (units[:, None] * vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


class StateSpaceModel(MLEModel):
    """Works inside on data and states of the order of one, and reports in the user's units.

    A subclass supplies `system`, `value_design`, `estimate`, `extended` and `clone`.
    """

    results_class: Any
    #: The arguments that rebuild the model, apart from `endog` and `exog`.
    options: dict[str, Any]

    def __init__(
        self,
        frame: pd.DataFrame,
        state_names: list[str],
        obs_units: np.ndarray,
        state_units: np.ndarray,
    ) -> None:
        self.frame, self.index, self.names = frame, frame.index, list(frame)
        self.obs_units, self.state_units, self._state_names = obs_units, state_units, state_names
        self.scaled = frame.to_numpy() / obs_units
        super().__init__(frame.iloc[:, 0] if frame.shape[1] == 1 else frame, len(state_names))
        self.ssm["selection"] = np.eye(self.k_states)

    def prepare_data(self) -> tuple[np.ndarray, None]:
        """What statsmodels' own gives, without its call that NumPy 2.6 deprecates."""
        return np.array(self.frame, order="C"), None

    @property
    def state_names(self) -> list[str]:
        return self._state_names

    def system(self, params: np.ndarray) -> System:
        """The system for the scaled data, at parameters in the user's units."""
        raise NotImplementedError

    def value_design(self, system: System, params: np.ndarray, signal_only: bool) -> np.ndarray:
        """The design of what is predicted, on the scale of `system`."""
        raise NotImplementedError

    def estimate(self, start: np.ndarray | None, maxiter: int) -> tuple[np.ndarray, dict[str, Any]]:
        """All the parameters at the optimum, and an account of the search."""
        raise NotImplementedError

    def extended(self, steps: int, exog: Any) -> Self:
        """The same model with `steps` more periods, all missing."""
        raise NotImplementedError

    def appended(self, endog: Any, exog: Any) -> Self:
        raise NotImplementedError

    def check_params(self, params: np.ndarray) -> None:
        """Refuse values outside the parameter space."""

    def typical_sizes(self, params: np.ndarray) -> np.ndarray:
        """A scale for each parameter, to size numerical derivatives."""
        return np.abs(params)

    def _get_init_kwds(self) -> dict[str, Any]:
        return dict(self.options)

    def _validate_can_fix_params(self, param_names: Any) -> None:
        if unknown := [name for name in param_names if name not in self.param_names]:
            raise InputError(
                f"There is no parameter {unknown[0]!r}. The parameters are: "
                f"{listing(self.param_names, 30)}."
            )

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters held by `fix_params`."""
        return dict(self._fixed_params) if self._has_fixed_params else {}

    def complete_params(
        self, params: Any, transformed: bool = True, includes_fixed: bool = False
    ) -> np.ndarray:
        """Every parameter, from an array or by name from a mapping or series."""
        if isinstance(params, dict | pd.Series):
            self._validate_can_fix_params(params.keys())
            given = self.fixed | dict(params)
            if absent := [name for name in self.param_names if name not in given]:
                raise InputError(f"No value was given for {listing(absent)}.")
            params, includes_fixed = [given[name] for name in self.param_names], True
        names = [name for name in self.param_names if includes_fixed or name not in self.fixed]
        if np.size(params) != len(names):
            raise InputError(f"Expected {len(names)} parameters ({listing(names, 30)}).")
        params = self.handle_params(np.asarray(params, dtype=float), transformed, includes_fixed)
        self.check_params(params)
        return params

    def run_filter(self, params: np.ndarray) -> AugmentedFilter:
        try:
            return AugmentedFilter(self.system(params), self.scaled)
        except np.linalg.LinAlgError:
            raise InputError(
                "At these parameters the model leaves no noise in some series, so it has no "
                f"likelihood. {self.why_no_noise()}"
            ) from None

    def why_no_noise(self) -> str:
        """The series that others determine, or else what to check."""
        rows = self.frame.dropna().to_numpy()
        # Shares of a published total agree only up to its rounding. A tight match goes first,
        # since a loose one overlooks the small parts.
        for tolerance in (1e-5, 3e-3) if len(rows) > self.k_endog else ():
            found = first_dependent(rows - rows.mean(axis=0), tolerance)
            if found and (others := listing(self.names[j] for j in found[1])):
                return f"{self.names[found[0]]} is an exact function of {others}. Leave one out."
        return "Is a series an exact function of the others, or is every variance zero?"

    def loglike_of(self, run: AugmentedFilter) -> float:
        """The exact diffuse log-likelihood, moved to the user's units."""
        diffuse_units = self.state_units[np.abs(run.system.diffuse).argmax(axis=0)]
        observed = (~run.missing).sum(axis=0)
        return float(run.loglike - observed @ np.log(self.obs_units) + np.log(diffuse_units).sum())

    def update(
        self, params: Any, transformed: bool = True, includes_fixed: bool = False, **_: Any
    ) -> np.ndarray:
        """Put the system, in the user's units, into `ssm`."""
        params = self.complete_params(params, transformed, includes_fixed)
        system, units = self.system(params), self.state_units
        self.ssm["design"] = (system.design * self.obs_units[:, None] / units).transpose(1, 2, 0)
        transition = system.transition * units[:, None] / units
        self.ssm["transition"] = (
            transition.transpose(1, 2, 0) if transition.ndim == 3 else transition
        )
        self.ssm["state_cov"] = system.shock_cov * units * units[:, None]
        return params

    def loglike(self, params: Any, transformed: bool = True, includes_fixed: bool = False) -> float:
        return self.loglike_at(self.complete_params(params, transformed, includes_fixed))

    def loglike_at(self, params: np.ndarray) -> float:
        return self.loglike_of(self.run_filter(params))

    def loglikeobs(
        self, params: Any, transformed: bool = True, includes_fixed: bool = False
    ) -> np.ndarray:
        return self.smooth(params, transformed, includes_fixed, cov_type="none").llf_obs

    def _differentiate(
        self, rule: Any, function: Any, params: Any, step: float, **kwargs: Any
    ) -> tuple[np.ndarray, np.ndarray]:
        params = np.asarray(params, dtype=float)
        free = [name not in self.fixed for name in self.param_names]
        sizes = self.typical_sizes(self.complete_params(params))[free]
        sizes = np.where(sizes > 0, sizes, 1e-8)
        return rule(
            np.zeros(len(params)), lambda z: function(params + z * sizes), step, **kwargs
        ), sizes

    def score(self, params: Any) -> np.ndarray:
        slopes, sizes = self._differentiate(
            approx_fprime, self.loglike, params, 1e-5, centered=True
        )
        return slopes.ravel() / sizes

    def score_obs(self, params: Any) -> np.ndarray:
        slopes, sizes = self._differentiate(
            approx_fprime, self.loglikeobs, params, 1e-5, centered=True
        )
        return slopes.reshape(self.nobs, -1) / sizes

    def hessian(self, params: Any) -> np.ndarray:
        """Per observation, as in statsmodels."""
        curvature, sizes = self._differentiate(approx_hess3, self.loglike, params, 1e-3)
        return curvature / sizes / sizes[:, None] / self.nobs

    def curvature(self, params: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The log-likelihood's second derivatives along the rows of `steps`."""
        return approx_hess3(
            np.zeros(len(steps)), lambda z: self.loglike_at(params + z @ steps), 2e-3
        )

    def smooth(
        self,
        params: Any,
        transformed: bool = True,
        includes_fixed: bool = False,
        *,
        cov_type: str | None = None,
        return_ssm: bool = False,
    ) -> Any:
        """The results at given parameters, which may be a mapping by name."""
        self.data.param_names = self.param_names
        params = self.complete_params(params, transformed, includes_fixed)
        results = self.results_class(self, params, cov_type)
        return results.smoother_results if return_ssm else results

    filter = smooth

    def fit(
        self,
        start_params: Any = None,
        transformed: bool = True,
        includes_fixed: bool = False,
        *,
        cov_type: str | None = None,
        maxiter: int = 1000,
        return_params: bool = False,
        disp: Any = None,
        method: str = "lbfgs",
    ) -> Any:
        """Search for the global maximum of the likelihood; with `start_params`, for the nearest.

        `disp` and `method` are accepted as in statsmodels, but the search is always our own.
        """
        check_count("maxiter", maxiter)
        if start_params is not None:
            start_params = self.complete_params(start_params, transformed, includes_fixed)
        params, account = self.estimate(start_params, maxiter)
        if return_params:
            return params
        results = self.smooth(params, includes_fixed=True, cov_type=cov_type)
        results.mle_retvals, results.mle_settings = account, {"optimizer": "lbfgs"}
        results.warn_if_doubtful()
        return results

    def position(self, key: Any, *, end: bool = False) -> int:
        """Where a date, or a position as statsmodels counts them, lies in the sample."""
        if isinstance(key, int | np.integer):
            return int(key) + self.nobs * (key < 0)
        return locate(key, self.index, end=end)

    def reaching(self, stop: int, exog: Any) -> Self:
        """This model, extended if need be to hold `stop` periods."""
        if stop <= self.nobs:
            return self
        check_count("The horizon", stop - self.nobs, 1, max(limits.HORIZON, self.nobs))
        return self.extended(stop - self.nobs, exog)

    def simulate(
        self,
        params: Any,
        nsimulations: int,
        measurement_shocks: Any = None,
        state_shocks: Any = None,
        initial_state: Any = None,
        anchor: Any = None,
        repetitions: int | None = None,
        exog: Any = None,
        *,
        transformed: bool = True,
        includes_fixed: bool = False,
        rng: Any = None,
        random_state: Any = None,
    ) -> pd.Series | pd.DataFrame:
        """Simulate the series, as `MLEModel.simulate` does. Diffuse states start at zero.

        statsmodels' own routine gets the variances wrong when a covariance is singular.
        """
        check_count("nsimulations", nsimulations)
        params = self.complete_params(params, transformed, includes_fixed)
        rng, first = (
            np.random.default_rng(random_state if rng is None else rng),
            self.anchor(anchor),
        )
        if first and initial_state is None:
            raise InputError("An anchor after the start needs initial_state; or use fit.simulate.")
        model = (
            self
            if first + nsimulations <= self.nobs
            else self.extended(first + nsimulations - self.nobs, exog)
        )
        system, units, count = model.system(params), model.state_units[:, None], repetitions or 1
        limits.check_draw_memory(count * nsimulations * self.k_endog, "Ask for fewer repetitions.")
        if initial_state is None:
            state = covariance_root(system.initial_cov) @ rng.standard_normal(
                (self.k_states, count)
            )
        else:
            state = (
                np.reshape(np.asarray(initial_state), (self.k_states, -1)) / units * np.ones(count)
            )
        design, transitions = model.value_design(system, params, False), system.transitions()
        root, paths = covariance_root(system.shock_cov), []
        for step in range(nsimulations):
            paths.append(model.obs_units[:, None] * (design[first + step] @ state))
            if state_shocks is None:
                shocks = root @ rng.standard_normal(state.shape)
            else:
                shocks = np.reshape(state_shocks, (nsimulations, -1, 1))[step] / units
            state = transitions[first + step] @ state + shocks
        values = np.array(paths)
        if measurement_shocks is not None:
            values += np.reshape(measurement_shocks, (nsimulations, -1, 1))
        index = periods.at_positions(
            self.index, int(periods.positions(self.index)[0]) + first, nsimulations
        )
        if repetitions is not None:
            columns = pd.MultiIndex.from_product([self.names, range(count)])
            return pd.DataFrame(values.reshape(nsimulations, -1), index, columns)
        return self.labelled(values[:, :, 0], index)

    def anchor(self, anchor: Any) -> int:
        first = {None: 0, "start": 0, "end": self.nobs}.get(anchor)
        first = self.position(anchor) if first is None else first
        if not 0 <= first <= self.nobs:
            raise InputError(
                f"The anchor must lie in the sample, {periods.span_label(self.index)}."
            )
        return first

    def labelled(
        self, values: np.ndarray, index: pd.Index | None = None
    ) -> pd.Series | pd.DataFrame:
        """(periods, series) values as a series, or a frame if there are several."""
        frame = pd.DataFrame(values, self.index if index is None else index, self.names)
        return frame.iloc[:, 0] if self.k_endog == 1 else frame

    def simulation_smoother(self, *args: Any, **kwargs: Any) -> None:
        raise NotImplementedError(
            "statsmodels' simulation smoother draws wrong variances for this model, whose "
            "covariances are singular. Use fit.simulate, or the smoothed states and covariances."
        )
