"""The regression with time-varying coefficients of the PPE paper and Ipea's TD 1676."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from ssmtax.bayes.regression_posterior import RegressionPosterior
from ssmtax.bayes.regression_samplers import MarginalSampler, PlainGibbs
from ssmtax.bayes.regression_state import RegressionData, RegressionPriors
from ssmtax.data import periods
from ssmtax.data.frames import align, as_regressors, as_series, check_varies, dummy_flags, take_logs
from ssmtax.data.rates import warn_of_rates
from ssmtax.data.slips import doubts_of_data
from ssmtax.data.text import find_name, find_names
from ssmtax.errors import (
    InputError,
    SsmtaxWarning,
    check_choice,
    check_count,
    check_switches,
    listing,
    warn_all,
)
from ssmtax.parallel import Seed
from ssmtax.statespace.regressors import check_not_collinear, fourier_terms, seasonal_period

Dynamics = Literal["fixed", "random-walk", "ar"]
# A posterior probability. With no evidence either way it is about a half.
_CLEAR_ZIGZAG = 0.9


class TimeVaryingRegression:
    """A dynamic linear model; in logs, its coefficients are elasticities::

        y(t)   = [1, x(t)]′ θ(t) + S(t) + v(t),                 v ~ N(0, V)
        θ_j(t) − μ_j = Σ φ_jl (θ_j(t−l) − μ_j) + w_j(t),        w_j ~ N(0, W_j)

    Parameters
    ----------
    exog
        The regressors. Rows past the end of `endog` are the default path for forecasts.
    dynamics
        "fixed", "random-walk" or "ar", for all coefficients or in a dict by regressor. The
        intercept is "const", and those that a dict leaves out are fixed.
    order
        p, for the AR coefficients.
    seasonal
        The Fourier seasonal S is "fixed", "evolving" or None. With "state" it enters instead
        the equation of each moving coefficient (the papers' A.2′).
    period, harmonics
        Of the seasonal; by default a year, in full.
    log
        True takes logs of the series and of all regressors but dummies; a list takes logs of
        the series and of those regressors. Future regressors are then given unlogged too.
    priors
        "default", "paper" or a `RegressionPriors`.
    """

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        dynamics: Dynamics | Mapping[str, Dynamics] = "random-walk",
        *,
        order: int = 1,
        seasonal: Literal["fixed", "evolving", "state"] | None = "fixed",
        period: float | None = None,
        harmonics: int | None = None,
        log: bool | Sequence[str] = False,
        priors: Literal["default", "paper"] | RegressionPriors = "default",
    ) -> None:
        check_count("order", order)
        check_choice("seasonal", seasonal, ("fixed", "evolving", "state", None))
        if not isinstance(log, Iterable):
            check_switches(log=log)
            log = bool(log)
        if not isinstance(priors, RegressionPriors):
            check_choice("priors", priors, ("default", "paper"))
            priors = RegressionPriors.paper() if priors == "paper" else RegressionPriors()
        self.order, self.seasonal, self.period, self.harmonics = order, seasonal, period, harmonics
        self.priors, self.log, self.endog = priors, log, as_series(endog)
        index = self.endog.index
        self.exog = None if exog is None else as_regressors(exog, index)
        x = align(self.exog, index)
        self.regressors, self.terms = list(x), ["const", *x]
        if reserved := {"const", "seasonal", "irregular"} & set(x):
            raise InputError(
                f"No regressor can be named {reserved.pop()!r}: the model has its own."
            )
        logged = x.columns[~dummy_flags(x)] if log is True else [] if log is False else log
        self.logged = find_names(logged, x, "exog")
        x[self.logged] = take_logs(x[self.logged], gaps=False)
        self.y = self.endog if log is False else take_logs(self.endog)
        self.dynamics = self._by_term(dynamics)

        fourier, seen = self.fourier(index), self.y.notna()
        self._check_sample(x[seen], fourier[seen])
        both = pd.concat([self.y, x], axis=1)[seen]
        centre, scale = (
            (both.mean(), both.std())
            if priors.standardise
            else (0 * both.mean(), 0 * both.mean() + 1)
        )
        self.y_centre, self.x_centre = centre.iloc[0], centre.to_numpy()[1:]
        self.y_scale, self.x_scale = scale.iloc[0], scale.to_numpy()[1:]
        groups = [(name, [j], kind) for j, (name, kind) in enumerate(self.dynamics.items())]
        if seasonal in ("fixed", "evolving") and fourier.shape[1]:
            columns = list(len(groups) + np.arange(fourier.shape[1]))
            groups.append(("seasonal", columns, "fixed" if seasonal == "fixed" else "random-walk"))
        forcing = fourier.to_numpy()[:, : None if seasonal == "state" else 0]
        y = (self.y.to_numpy() - self.y_centre) / self.y_scale
        self.data = RegressionData(
            y, self.design(x.to_numpy(), index), groups, order, priors, forcing
        )

    def _by_term(self, dynamics: Any) -> dict[str, str]:
        given = dynamics if isinstance(dynamics, Mapping) else dict.fromkeys(self.terms, dynamics)
        chosen = dict.fromkeys(self.terms, "fixed")
        for name, kind in given.items():
            check_choice("dynamics", kind, ("fixed", "random-walk", "ar"))
            chosen[find_name(name, self.terms, "the regressors")] = kind
        if self.seasonal == "state" and set(chosen.values()) == {"fixed"}:
            raise InputError("A seasonal in the state equation needs a coefficient that moves.")
        return chosen

    def _check_sample(self, x: pd.DataFrame, fourier: pd.DataFrame) -> None:
        needed = 2 * len(self.terms) + fourier.shape[1] + self.order + 4
        if len(x) < needed:
            raise InputError(
                f"The sample is too short: {self.y.name} has {len(x)} values in "
                f"{periods.span_label(self.y.index)}, and this model needs {needed}."
            )
        if self.seasonal in ("evolving", "state") and not fourier.shape[1]:
            raise InputError(
                f"The seasonal {self.seasonal!r} needs a period, and these data have none."
            )
        check_varies(self.y.to_frame())
        check_not_collinear(np.column_stack([np.ones(len(x)), x]), ["the constant", *x], x.index)
        seasons = np.linalg.svd(np.column_stack([np.ones(len(x)), fourier]), full_matrices=False)
        basis = seasons.U[:, seasons.S > 1e-8]
        for name in x if fourier.shape[1] else []:
            check_not_collinear(
                np.column_stack([basis, x[name]]),
                ["the seasonal"] * basis.shape[1] + [name],
                x.index,
            )

    def fourier(self, index: pd.Index) -> pd.DataFrame:
        if self.seasonal is None:
            return pd.DataFrame(index=index)
        return fourier_terms(index, seasonal_period(self.period, index), self.harmonics)

    def design(self, x: np.ndarray, index: pd.Index) -> np.ndarray:
        """[1, x, Fourier terms] on the sampler's scale, for (..., periods, regressors)."""
        own = self.fourier(index).to_numpy()[:, : 0 if self.seasonal == "state" else None]
        parts = [np.ones((*x.shape[:-1], 1)), (x - self.x_centre) / self.x_scale]
        return np.concatenate(
            [*parts, np.broadcast_to(own, (*x.shape[:-1], own.shape[1]))], axis=-1
        )

    def sample(
        self,
        *,
        draws: int = 1000,
        burn: int = 500,
        chains: int = 4,
        thin: int = 1,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool | None = None,
        sampler: Literal["marginal", "gibbs"] = "marginal",
    ) -> RegressionPosterior:
        """Run `chains` chains for `burn` sweeps, then keep `draws` of every `thin`-th sweep.

        `sampler="gibbs"` is the papers' own, for teaching: it mixes badly with AR coefficients.
        The default one first learns a proposal, from `burn` particles (200 at least).
        """
        check_choice("sampler", sampler, ("marginal", "gibbs"))
        if sampler == "gibbs" and self.seasonal == "state":
            raise InputError("The papers' Gibbs sampler has no step for a seasonal in the state.")
        if not self.priors.standardise:
            warnings.warn(
                "These priors are not scaled to the data, so the results depend on its units. "
                "The default priors do not.",
                SsmtaxWarning,
                stacklevel=2,
            )
        warn_all(doubts_of_data(self.endog.to_frame(), self.exog))
        if self.exog is not None:
            warn_of_rates(self.exog.loc[self.endog.index[0] :, self.logged], "regressor")
        kernel = PlainGibbs(self.data) if sampler == "gibbs" else MarginalSampler(self.data, burn)
        posterior = RegressionPosterior.sampled(
            self,
            kernel,
            seed,
            draws=draws,
            burn=burn,
            chains=chains,
            thin=thin,
            jobs=jobs,
            progress=progress,
        )
        self._warn_of_zigzags(posterior.paths)
        return posterior

    def _warn_of_zigzags(self, paths: np.ndarray) -> None:
        """A negative root, times a regressor with a trend, can stand in for a changing seasonal."""

        def chance(path: np.ndarray) -> float:
            swings = path - path.mean(axis=-1, keepdims=True)
            return float(np.mean((swings[..., 1:] * swings[..., :-1]).sum(axis=-1) < 0))

        if names := [
            name
            for k, name in enumerate(self.regressors, 1)
            if self.dynamics[name] == "ar" and chance(paths[..., k]) > _CLEAR_ZIGZAG
        ]:
            warnings.warn(
                f"The coefficient of {listing(names)} zigzags from one period to the next, which "
                "may be a change in the seasonal rather than in the coefficient. Before trusting "
                'its path or p_varies, compare them with those of the dynamics "random-walk".',
                SsmtaxWarning,
                stacklevel=3,
            )
