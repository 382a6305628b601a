"""What the factor model's sampler holds fixed (priors, data) and what it draws (state)."""

from dataclasses import dataclass

import numpy as np

from ssmtax.bayes.priors import HalfNormal, InverseGamma, Normal, check_families


@dataclass(frozen=True)
class FactorPriors:
    """Priors of `DynamicFactor`, for standardised series and drivers.

    The two factor papers state families but no values. The variances' default is the one
    that the same authors give in TD 1676: IG(n/2, nS/2) with n = 2 and nS = 0.1.
    """

    loading: Normal = Normal(0.0, 1.0)
    #: The intercept, the Fourier terms and the interventions.
    static: Normal = Normal(0.0, 10.0)
    idiosyncratic: InverseGamma = InverseGamma(1.0, 0.05)
    autoregression: Normal = Normal(0.0, 1.0)
    #: Restrict the AR coefficients to the stationary region.
    stationary: bool = True
    #: Of the factors or, with drivers, of their coefficients.
    innovation: InverseGamma = InverseGamma(1.0, 0.05)
    #: What the drivers leave unexplained in a factor.
    factor_noise: InverseGamma = InverseGamma(1.0, 0.05)
    initial_variance: float = 10.0
    #: The step of each Fourier coefficient, where seasonals evolve.
    seasonal_step: HalfNormal = HalfNormal(0.02)

    def __post_init__(self) -> None:
        check_families(self)


class FactorData:
    """A standardised panel of T periods and m series, with n static regressors and k factors.

    Each series is a regression on [static regressors, factors]. `free`, (m, n + k), marks the
    coefficients that are drawn; the others are `fixed`: the anchors' ones and zeros, and
    interventions that do not concern the series.
    """

    def __init__(
        self,
        y: np.ndarray,
        static: np.ndarray,
        applies: np.ndarray,
        anchors: np.ndarray,
        order: int,
        drivers: np.ndarray | None = None,
        evolving: slice | None = None,
    ) -> None:
        self.observed = ~np.isnan(y)
        self.complete = bool(self.observed.all())
        self.counts = len(y) if self.complete else self.observed.sum(axis=0)
        self.y = np.ascontiguousarray(np.nan_to_num(y))
        self.static, self.anchors, self.order = np.ascontiguousarray(static), anchors, order
        self.drivers = drivers  # (T, d), led by a constant
        self.evolving = evolving  # the static columns whose coefficients are random walks
        self.n, self.k = static.shape[1], len(anchors)
        self.d = 1 if drivers is None else drivers.shape[1]
        self.free = np.hstack([applies, np.ones((y.shape[1], self.k), dtype=bool)])
        self.free[anchors, self.n :] = np.tri(self.k, k=-1, dtype=bool)
        self.fixed = np.zeros(self.free.shape)
        self.fixed[anchors, self.n :] = np.eye(self.k)
        self.restricted = np.flatnonzero(~self.free.all(axis=1))
        #: The series that cannot share the others' X′X.
        self.separate = np.flatnonzero(~self.free.all(axis=1) | ~self.observed.all(axis=0))

    def grams(self, regressors: np.ndarray, series: np.ndarray) -> np.ndarray:
        """X′X over the periods in which each of `series` is observed; (n, n) if all are."""
        if self.complete:
            return regressors.T @ regressors
        return (regressors.T * self.observed.T[series, None, :]) @ regressors


@dataclass
class FactorState:
    """One draw. Without drivers, the AR processes are the factors themselves."""

    coefficients: np.ndarray  # (m, n + k): static coefficients φ, then loadings β
    idiosyncratic: np.ndarray  # (m,): σ²
    factors: np.ndarray  # (T, k): f
    processes: np.ndarray  # (p − 1 + T, k × d): the AR processes, with their presample
    autoregression: np.ndarray  # (k × d, p): γ
    innovation: np.ndarray  # (k × d,): λ, or W with drivers
    factor_noise: np.ndarray  # (k,): Δ, with drivers
    seasonal_step: np.ndarray  # (m,): signed standard deviation, where seasonals evolve
    seasonal_walk: np.ndarray  # (m, T, terms): standard random walks from zero, likewise


def seasonal_drift(data: FactorData, state: FactorState) -> np.ndarray:
    """How far each evolving seasonal has moved from its start, for a unit step: (T, m)."""
    return np.einsum("itj,tj->ti", state.seasonal_walk, data.static[:, data.evolving])


def net_of_drift(data: FactorData, state: FactorState) -> np.ndarray:
    """The panel less the movement of its seasonals, with zeros in its gaps."""
    if data.evolving is None:
        return data.y
    return data.y - seasonal_drift(data, state) * state.seasonal_step * data.observed


def regressors(data: FactorData, state: FactorState) -> np.ndarray:
    return np.concatenate([data.static, state.factors], axis=1)


def residuals(
    data: FactorData, state: FactorState, series: np.ndarray | slice = slice(None)
) -> np.ndarray:
    """The idiosyncratic errors e, (T, series), with zeros in the gaps."""
    fitted = regressors(data, state).dot(state.coefficients[series].T)
    errors = np.subtract(net_of_drift(data, state)[:, series], fitted, out=fitted)
    return errors if data.complete else errors * data.observed[:, series]


def driven_part(data: FactorData, state: FactorState) -> np.ndarray:
    """x(t)′θ(t) for each factor, (T, k), in the form with drivers."""
    assert data.drivers is not None
    theta = state.processes[data.order - 1 :].reshape(-1, data.k, data.d)
    return (theta @ data.drivers[:, :, None])[:, :, 0]


def coefficient_prior(data: FactorData, priors: FactorPriors) -> tuple[np.ndarray, np.ndarray]:
    """The prior mean and variance of a series' n + k coefficients."""
    parts = [priors.static] * data.n + [priors.loading] * data.k
    return np.array([part.mean for part in parts]), np.array([part.variance for part in parts])
