"""What the time-varying regression's samplers hold fixed, what they draw, and its state space."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter

from ssmtax.bayes.priors import HalfNormal, InverseGamma, Normal, check_families
from ssmtax.statespace.simulation import DiagonalSystem

# A mean-reverting coefficient starts with this many times its step's variance, about the
# stationary variance at an AR coefficient of 0.9.
REVERTING_START = 5.0


@dataclass(frozen=True)
class RegressionPriors:
    """Priors of `TimeVaryingRegression`.

    With `standardise`, they refer to the series and regressors in standard deviations from
    their means, so that no elasticity depends on the units. The defaults shrink toward
    constant coefficients: a typical step moves one by a standard deviation in 100 periods.
    """

    noise: HalfNormal | InverseGamma = HalfNormal(1.0)
    step: HalfNormal | InverseGamma = HalfNormal(0.1)
    seasonal_step: HalfNormal | InverseGamma = HalfNormal(0.02)
    #: Of fixed coefficients, starting values, long-run means and Fourier terms, all about zero.
    coefficient_variance: float = 100.0
    autoregression: Normal = Normal(0.0, 1.0)
    stationary: bool = True
    #: Whether an AR coefficient reverts to its own mean, rather than to zero.
    own_mean: bool = True
    standardise: bool = True

    def __post_init__(self) -> None:
        check_families(self)

    @classmethod
    def paper(cls) -> "RegressionPriors":
        """Those of the PPE paper and TD 1676. Results under them depend on the units."""
        variance = InverseGamma(1.0, 0.05)
        return cls(variance, variance, variance, 100.0, Normal(0.0, 100.0), False, False, False)


class Process(NamedTuple):
    """Coefficients that move with one variance: one regressor's, or all the Fourier terms'."""

    name: str
    columns: np.ndarray  # of the regressors
    states: np.ndarray  # their current values; an AR process's lags follow it
    order: int  # 0 for a random walk
    prior: HalfNormal | InverseGamma
    reverting: bool

    @property
    def nests_constant(self) -> bool:
        """Whether W = 0 makes it constant, which it does not if it reverts to zero."""
        return self.reverting or not self.order


@dataclass
class RegressionState:
    noise: float  # V
    steps: np.ndarray  # W, one a process
    autoregression: np.ndarray  # (AR processes, p)
    path: np.ndarray  # (1 + T, states), from the period before the sample
    #: For each process, the likelihood with W = 0 over that with this W.
    constant_ratio: np.ndarray
    walker: Any = field(default=None, repr=False)


class RegressionData:
    """y(t) = x(t)′θ(t) + v(t) in state space. x includes the constant and Fourier terms.

    The states are the moving parts of θ, then the constants: fixed coefficients, long-run
    means and, under equation A.2′, the Fourier terms that force each moving coefficient.
    """

    def __init__(
        self,
        y: np.ndarray,
        x: np.ndarray,
        groups: list[tuple[str, list[int], str]],
        order: int,
        priors: RegressionPriors,
        forcing: np.ndarray,
    ) -> None:
        self.y = np.r_[np.nan, y][:, None]
        self.x = np.vstack([np.zeros(x.shape[1]), x])
        self.order, self.priors, self.forcing = order, priors, forcing
        self.processes: list[Process] = []
        constant_columns, size = [], 0
        for name, columns, dynamics in groups:
            reverting = dynamics == "ar" and priors.own_mean
            constant_columns += columns * (dynamics == "fixed" or reverting)
            if dynamics != "fixed":
                lags = order * (dynamics == "ar")
                prior = priors.seasonal_step if name == "seasonal" else priors.step
                states = size + np.arange(len(columns))
                self.processes.append(
                    Process(name, np.array(columns), states, lags, prior, reverting)
                )
                size += max(lags, len(columns))
        self.variance_priors = [priors.noise, *(process.prior for process in self.processes)]
        self.autoregressive = [process for process in self.processes if process.order]
        self.moving = size
        self.forced = size + len(constant_columns)
        #: Maps the states to θ, apart from the forcing.
        self.selector = np.zeros((x.shape[1], self.forced + forcing.shape[1] * len(self.processes)))
        self.selector[constant_columns, np.arange(size, self.forced)] = 1
        self.base_transition = np.eye(self.selector.shape[1])
        for process in self.processes:
            self.selector[process.columns, process.states] = 1
            if process.order:
                block = slice(process.states[0], process.states[0] + order)
                self.base_transition[block, block] = np.eye(order, k=-1)
        self.base_design = (self.x @ self.selector)[:, None, :]

    def forcing_states(self, k: int) -> slice:
        terms = self.forcing.shape[1]
        return slice(self.forced + k * terms, self.forced + (k + 1) * terms)

    def coefficients_of(self, process: Process, autoregression: np.ndarray) -> np.ndarray:
        """A process's AR coefficients, from (..., AR processes, p); a random walk's are 1, 0…"""
        if process.order:
            return autoregression[..., [p.name for p in self.autoregressive].index(process.name), :]
        return np.broadcast_to(np.eye(self.order)[0], (*autoregression.shape[:-2], self.order))

    def forced_responses(self, process: Process, autoregression: np.ndarray) -> np.ndarray:
        """What each Fourier term in a coefficient's equation has added to it: (T, terms)."""
        return lfilter(
            [1.0], np.r_[1, -self.coefficients_of(process, autoregression)], self.forcing, axis=0
        )

    def system(self, noise: float, steps: np.ndarray, autoregression: np.ndarray) -> DiagonalSystem:
        design, transition = self.base_design, self.base_transition.copy()
        shocks, initial = (
            np.zeros(len(transition)),
            np.full(len(transition), self.priors.coefficient_variance),
        )
        for process, step in zip(self.processes, steps):
            shocks[process.states] = step
            if process.reverting:
                initial[process.states[0] : process.states[0] + self.order] = REVERTING_START * step
        for process, coefficients in zip(self.autoregressive, autoregression):
            transition[process.states[0], process.states[0] : process.states[0] + self.order] = (
                coefficients
            )
        if self.forcing.size:
            design = design.copy()
            for k, process in enumerate(self.processes):
                responses = self.forced_responses(process, autoregression)
                design[1:, 0, self.forcing_states(k)] = responses * self.x[1:, process.columns]
        return DiagonalSystem(design, np.array([noise]), transition, shocks, initial)

    def coefficients(self, state: RegressionState) -> np.ndarray:
        """θ(t) for t = 1 … T."""
        theta = state.path[1:] @ self.selector.T
        for k, process in enumerate(self.processes if self.forcing.size else []):
            responses = self.forced_responses(process, state.autoregression)
            theta[:, process.columns[0]] += responses @ state.path[0, self.forcing_states(k)]
        return theta
