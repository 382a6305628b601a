"""The state space of a disaggregation, at the high frequency and at that of the totals.

Every method is y(t) = x(t)′β + m(t) w(t), where w(t) = a w(t−1) + u(t) and u(t) = b u(t−1) + ε(t).
The likelihood needs only one step a total, which is what makes the search fast.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from ssmtax.disaggregation.alignment import Aligned
from ssmtax.statespace.augmented import System, cumulate


class Method(NamedTuple):
    """The roots a and b: each a number, or the name of the parameter."""

    a: float | str
    b: float | str


METHODS = {
    "ols": Method(0, 0),
    "chow-lin": Method(0, "rho"),
    "fernandez": Method(0, 1),
    "dynamic": Method("phi", 0),
    "dynamic-ar1": Method("phi", "rho"),
    "dynamic-difference": Method("phi", 1),
    "litterman": Method("rho", 1),
    "denton": Method(0, 1),
}


class Regression(NamedTuple):
    """The model at given roots, on scaled data, for ε of unit variance."""

    a: float
    b: float
    x: np.ndarray  # (periods, k); a column of zeros is not estimated
    multiplier: np.ndarray  # m

    @property
    def transition(self) -> np.ndarray:
        return np.array([[self.a, self.b], [0, self.b]], dtype=float)

    def responses(self, count: int) -> np.ndarray:
        """The effect on (w, u) of ε, 0 to `count` − 1 periods later."""
        u = float(self.b) ** np.arange(count)
        return np.column_stack([lfilter([1.0], [1.0, -self.a], u), u])

    def covariance_after(self, count: int) -> np.ndarray:
        """Of (w, u) after `count` periods: stationary or, with a unit root, grown from zero."""
        a, b = self.a, self.b
        if b == 1:
            responses = self.responses(count + 1)[:count]
            return responses.T @ responses
        u = 1 / (1 - b**2)
        cross = u / (1 - a * b)
        return np.array([[(2 * cross - u) / (1 - a**2), cross], [cross, u]])


def _with_coefficients(
    design: np.ndarray,
    x: np.ndarray,
    transition: np.ndarray,
    shock_cov: np.ndarray,
    initial_cov: np.ndarray,
) -> System:
    """Add a constant, diffuse state for each column of `x`."""
    own, k = design.shape[1], x.shape[1]

    def padded(matrix: np.ndarray) -> np.ndarray:
        wide = np.zeros((*matrix.shape[:-2], own + k, own + k))
        wide[..., :own, :own] = matrix
        return wide

    constant = np.arange(own + k) >= own
    estimated = np.r_[np.zeros(own, dtype=bool), x.any(axis=0)]
    return System(
        np.hstack([design, x])[:, None, :],
        padded(transition) + np.diag(constant),
        padded(shock_cov),
        padded(initial_cov),
        np.eye(own + k)[:, estimated],
    )


def value_system(model: Regression, variance: float) -> System:
    """The high-frequency values. The states are w, u and the coefficients."""
    design = np.column_stack([model.multiplier, np.zeros(len(model.x))])
    covariances = variance * np.ones((2, 2)), variance * model.covariance_after(1)
    return _with_coefficients(design, model.x, model.transition, *covariances)


def high_frequency_system(
    model: Regression, variance: float, data: Aligned, weights: np.ndarray
) -> System:
    """`value_system`, observed through the totals."""
    ends = (np.arange(len(weights)) - data.lead + 1) % data.span == 0
    return cumulate(value_system(model, variance), [0], weights[:, None], ends[:, None])


def low_frequency_system(model: Regression, data: Aligned, weights: np.ndarray) -> System:
    """One step a total. The states are w and u at its end, its own noise, and the coefficients."""
    span, responses = data.span, model.responses(data.span + 1)
    counted = data.by_total(weights * model.multiplier)
    # The effect of the previous (w, u) on each period's w, then on the three states.
    carried = np.column_stack(
        [float(model.a) ** np.arange(1, span + 1), model.b * responses[:span, 0]]
    )
    steps = np.zeros((len(counted), 3, 3))
    steps[:, 0, :2], steps[:, 1, 1], steps[:, 2, :2] = carried[-1], model.b**span, counted @ carried
    impacts = np.empty((len(counted), 3, span))
    impacts[:, :2] = responses[:span][::-1].T
    impacts[:, 2] = counted @ toeplitz(responses[:span, 0], np.zeros(span))
    shock_cov = impacts @ impacts.swapaxes(1, 2)
    initial_cov = (
        steps[0, :, :2] @ model.covariance_after(data.lead) @ steps[0, :, :2].T + shock_cov[0]
    )
    x = data.by_total(model.x * weights[:, None]).sum(axis=1)
    design = np.broadcast_to([0.0, 0.0, 1.0], (len(counted), 3))
    return _with_coefficients(
        design, x, np.roll(steps, -1, 0), np.roll(shock_cov, -1, 0), initial_cov
    )
