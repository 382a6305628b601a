"""The Bayesian dynamic factor model of Ipea's TD 1453 and TD 2782."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from ssmtax.bayes.anchors import choose_anchors
from ssmtax.bayes.factor_gibbs import FactorGibbs
from ssmtax.bayes.factor_posterior import FactorPosterior
from ssmtax.bayes.factor_state import FactorData, FactorPriors
from ssmtax.bayes.lone_factors import warn_of_lone_factors
from ssmtax.data import periods
from ssmtax.data.frames import align, as_frame, as_regressors, check_varies, dummy_flags
from ssmtax.data.slips import doubts_of_data
from ssmtax.data.text import find_names, one_or_many
from ssmtax.errors import InputError, check_choice, check_count, warn_all
from ssmtax.parallel import Seed, single_threaded
from ssmtax.statespace.regressors import (
    Intervention,
    check_not_collinear,
    fourier_terms,
    seasonal_period,
)


class DynamicFactor:
    """Many series that move with a few common factors, each with its own seasonal.

    With the series standardised (TD 1453)::

        y(t)   = β f(t) + φ z(t) + e(t),                      e ~ N(0, diag σ²)
        f_j(t) = γ_j1 f_j(t−1) + … + γ_jp f_j(t−p) + w_j(t),  w ~ N(0, diag λ)

    z holds Fourier terms and interventions. The anchors' rows of β are lower triangular with
    a unit diagonal. With `exog`, each factor is instead a regression (TD 2782)::

        f_j(t) = [1, x(t)]′ θ_j(t) + v_j(t),   each element of θ_j its own AR(p)

    Parameters
    ----------
    endog
        A column a series. Values may be missing anywhere.
    factors, order
        k and p.
    exog
        The drivers. Rows past the end of `endog` are the default path for forecasts.
    anchors
        The k series that identify the factors; by default those that measure them best.
    seasonal
        "fixed", "evolving" (the Fourier coefficients are random walks) or None.
    period, harmonics
        Of the seasonal; by default a year, in full.
    interventions
        `Outlier`, `LevelShift`, `SlopeChange` and `Window`, with a size for each series.
    intercept
        Whether each series has one. By default only if the panel has gaps or interventions:
        otherwise standardising has removed it, as in the papers.
    """

    def __init__(
        self,
        endog: Any,
        factors: int = 1,
        order: int = 1,
        *,
        exog: Any = None,
        anchors: Sequence[str] | None = None,
        seasonal: Literal["fixed", "evolving"] | None = "fixed",
        period: float | None = None,
        harmonics: int | None = None,
        interventions: Sequence[Intervention] = (),
        intercept: bool | None = None,
        priors: FactorPriors | None = None,
    ) -> None:
        check_count("factors", factors)
        check_count("order", order)
        check_choice("seasonal", seasonal, ("fixed", "evolving", None))
        check_choice("intercept", intercept, (True, False, None))
        interventions = one_or_many(interventions)
        if not all(isinstance(event, Intervention) for event in interventions):
            raise InputError("interventions is a list such as [Outlier('2009-01')].")
        if not isinstance(priors, FactorPriors | None):
            raise InputError("priors is a FactorPriors, such as FactorPriors(stationary=False).")
        self.endog = as_frame(endog)
        index, self.names = self.endog.index, list(self.endog)
        if factors >= max(len(self.names), 2):
            raise InputError(
                f"{factors} factors are too many for {len(self.names)} series: they would leave "
                f"nothing to the series' own noise. Use at most {max(len(self.names) - 1, 1)}."
            )
        self.factors, self.order, self.seasonal = factors, order, seasonal
        self.period, self.harmonics = period, harmonics
        self.interventions, self.priors = interventions, priors or FactorPriors()
        gaps = bool(self.endog.isna().any(axis=None))
        self.intercept = (gaps or bool(interventions)) if intercept is None else intercept
        self.exog = None if exog is None else as_regressors(exog, index)
        self.drivers = align(self.exog, index)

        static = self.static_regressors(index)
        self._check_sample(static)
        self.centre, self.scale = self.endog.mean().to_numpy(), self.endog.std().to_numpy()
        y = (self.endog.to_numpy() - self.centre) / self.scale
        # A dummy keeps its zeros, so that its coefficient acts only while it is on.
        dummy = dummy_flags(self.drivers).to_numpy()
        self.driver_centre = np.where(dummy, 0, self.drivers.mean())
        self.driver_scale = np.where(dummy, 1, self.drivers.std())

        if anchors is None:
            anchors = single_threaded(choose_anchors, y, static.to_numpy(), self.names, factors)
        self.anchors = find_names(anchors, self.names)
        if len(set(self.anchors)) != factors or len(self.anchors) != factors:
            raise InputError(f"Name {factors} different anchors, one a factor; got {anchors}.")
        applies = np.ones((len(self.names), static.shape[1]), dtype=bool)
        for event in self.interventions:
            applies[:, static.columns.get_loc(event.name(index))] = event.applies_to(self.names)
        terms = self._fourier(index).shape[1]
        if seasonal == "evolving" and not terms:
            raise InputError("An evolving seasonal needs a period, and these data have none.")
        self.data = FactorData(
            y,
            static.to_numpy(),
            applies,
            self.endog.columns.get_indexer(self.anchors),
            order,
            None if self.exog is None else self.standard_drivers(self.drivers.to_numpy()),
            slice(0, terms) if seasonal == "evolving" else None,
        )

    def _fourier(self, index: pd.Index) -> pd.DataFrame:
        if self.seasonal is None:
            return pd.DataFrame(index=index)
        return fourier_terms(index, seasonal_period(self.period, index), self.harmonics)

    def static_regressors(self, index: pd.Index) -> pd.DataFrame:
        """z(t): the Fourier terms, then the intercept and the interventions."""
        static = self._fourier(index)
        if self.intercept:
            static["const"] = 1.0
        for event in self.interventions:
            if event.name(index) in static:
                raise InputError(f"{event.name(index)} is given twice. List its series in one.")
            static[event.name(index)] = event.values(index)
        return static.astype(float)

    def standard_drivers(self, values: np.ndarray) -> np.ndarray:
        """[1, x] on the sampler's scale, for an array with the drivers on its last axis."""
        scaled = (values - self.driver_centre) / self.driver_scale
        return np.concatenate([np.ones((*values.shape[:-1], 1)), scaled], axis=-1)

    def _check_sample(self, static: pd.DataFrame) -> None:
        index, counts = self.endog.index, self.endog.count()
        needed = static.shape[1] + self.factors + self.order + self.drivers.shape[1] + 8
        if counts.min() < needed:
            raise InputError(
                f"The sample is too short: {counts.idxmin()} has {counts.min()} values in "
                f"{periods.span_label(index)}, and this model needs {needed}. Use a longer "
                "sample, fewer factors or harmonics, or leave the series out."
            )
        check_varies(self.endog)
        check_varies(self.drivers)
        for event in self.interventions:
            event.check_inside(index)
        check_not_collinear(static.to_numpy(), list(static), index)
        with_constant = np.column_stack([np.ones(len(index)), self.drivers])
        check_not_collinear(with_constant, ["the constant", *self.drivers], index)

    def sample(
        self,
        *,
        draws: int = 1000,
        burn: int = 2000,
        chains: int = 4,
        thin: int = 5,
        seed: Seed = None,
        jobs: int | None = None,
        progress: bool | None = None,
    ) -> FactorPosterior:
        """Run `chains` chains for `burn` sweeps, then keep `draws` of every `thin`-th sweep.

        One seed gives one result, whatever `jobs` is. Warns if the chains have not mixed, or if
        a factor follows one series alone.
        """
        # A wide panel always has some true jumps.
        warn_all(doubts_of_data(self.endog, self.exog, own_jumps=False))
        sampler = FactorGibbs(self.data, self.priors)
        posterior = FactorPosterior.sampled(
            self,
            sampler,
            seed,
            draws=draws,
            burn=burn,
            chains=chains,
            thin=thin,
            jobs=jobs,
            progress=progress,
        )
        warn_of_lone_factors(self.data, posterior.draws, self.names)
        return posterior
