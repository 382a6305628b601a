"""Draw state paths with statsmodels' simulation smoothers, round their traps.

- The banded (CFA) smoother is the faster, but raises or errs unless every variance is positive
  and the shocks' variances are constant. Other models go to the Kalman (KFS) smoother.
- KFS factorises a singular covariance wrongly, so it gets variates that are already scaled.
- CFA ignores seeds and KFS repeats an integer one, so all variates come from the caller.
- A smoother keeps the data and shapes that it was built with. So zeros are bound once, the data
  travel in the observation intercept, and each shape has its own smoother.
- A smoother does not survive pickling, so it is built on first use, inside the worker.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from statsmodels.tsa.statespace import tools
from statsmodels.tsa.statespace.kalman_filter import FILTER_UNIVARIATE
from statsmodels.tsa.statespace.simulation_smoother import SIMULATION_STATE

from ssmtax.statespace.kernel import Kernel

# The banded smoother inverts variances, so on standardised data smaller ones cost it its digits.
_TINY = 1e-9


class DiagonalSystem(NamedTuple):
    """y(t) = Z(t) α(t) + ε(t),  α(t+1) = T α(t) + η(t),  α(1) ~ N(0, P1).

    All covariances are diagonal, and any variance may be zero.
    """

    design: np.ndarray  # Z: (series, states) or (periods, series, states)
    noise: np.ndarray  # diagonal of H: (series,) or (periods, series)
    transition: np.ndarray  # T: (states, states)
    shocks: np.ndarray  # diagonal of Q: (states,) or (periods, states)
    initial: np.ndarray  # diagonal of P1: (states,)


def companion(coefficients: np.ndarray) -> np.ndarray:
    """The transition of independent AR(p) processes, from (processes, p) coefficients.

    The state holds every process at t, then every process at t − 1, and so on.
    """
    count, order = coefficients.shape
    if order == 1:
        return np.diag(coefficients[:, 0])
    transition = np.eye(count * order, k=-count)
    rows = np.arange(count)
    for lag in range(order):
        transition[rows, lag * count + rows] = coefficients[:, lag]
    return transition


class _Smoother:
    """One compiled smoother, for systems of one shape."""

    def __init__(self, system: DiagonalSystem, shape: tuple[int, ...], banded: bool) -> None:
        by_period = {
            "obs_intercept": True,
            "design": system.design.ndim == 3,
            "obs_cov": system.noise.ndim == 2,
            "state_cov": system.shocks.ndim == 2,
        }
        varying = {name for name, varies in by_period.items() if varies}
        self.kernel = kernel = Kernel(np.zeros(shape), len(system.initial), varying)
        # Writable views of the diagonals.
        self.noise = np.einsum("iit->ti", kernel.obs_cov)
        self.shocks = np.einsum("iit->ti", kernel.state_cov)
        self.initial = np.einsum("ii->i", kernel.initial_cov)
        if banded:
            self.compiled = tools.prefix_cfa_simulation_smoother_map["d"](kernel.compiled)
        else:
            self.compiled = tools.prefix_simulation_smoother_map["d"](
                kernel.compiled,
                filter_method=FILTER_UNIVARIATE,
                smoother_output=SIMULATION_STATE,
                simulation_output=SIMULATION_STATE,
            )

    def load(self, system: DiagonalSystem, y: np.ndarray) -> None:
        self.kernel.design.transpose(2, 0, 1)[:] = system.design
        self.kernel.transition[:, :, 0] = system.transition
        np.negative(y.T, out=self.kernel.obs_intercept)
        self.noise[:], self.shocks[:], self.initial[:] = system.noise, system.shocks, system.initial

    def draw_banded(self, rng: np.random.Generator) -> np.ndarray:
        self.compiled.update_sparse_posterior_moments()
        return self.compiled.simulate(rng.standard_normal(self.compiled.order)).T

    def draw_kalman(self, rng: np.random.Generator) -> np.ndarray:
        def scaled(variances: np.ndarray, periods: int) -> np.ndarray:
            return (rng.standard_normal((periods, variances.shape[-1])) * variances**0.5).ravel()

        periods = self.kernel.obs.shape[1]
        self.compiled.set_measurement_disturbance_variates(scaled(self.noise, periods), True)
        self.compiled.set_state_disturbance_variates(scaled(self.shocks, periods), True)
        self.compiled.set_initial_state(scaled(self.initial, 1))
        self.compiled.simulate(SIMULATION_STATE)
        return np.array(self.compiled.simulated_state).T


class StateSampler:
    """Draws from p(α | y), reusing one statsmodels smoother for each shape of model."""

    def __init__(self) -> None:
        self._smoothers: dict[tuple[object, ...], _Smoother] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return StateSampler, ()

    def draw(self, system: DiagonalSystem, y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """One path, (periods, states), given `y`, (periods, series), in which NaN is missing."""
        if (missing := np.isnan(y)).any():
            y = np.where(missing, 0.0, y)
            system = system._replace(
                design=system.design * ~missing[:, :, None],
                noise=np.where(missing, 1.0, system.noise),
            )
        banded = (
            len(y) > 1
            and system.shocks.ndim == 1
            and min(*system.shocks.tolist(), *system.initial.tolist(), system.noise.min()) > _TINY
        )
        key = (banded, y.shape, system.design.shape, system.noise.shape, system.shocks.shape)
        if key not in self._smoothers:
            self._smoothers[key] = _Smoother(system, y.shape, banded)
        smoother = self._smoothers[key]
        smoother.load(system, y)
        return smoother.draw_banded(rng) if banded else smoother.draw_kalman(rng)


def collapse(information: np.ndarray, score: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Replace many series by k pseudo-observations of unit variance with the same likelihood.

    `information` is Z′H⁻¹Z, (k, k) or (periods, k, k), and may be singular; `score` is
    Z′H⁻¹y, (periods, k). Returns the new design and the new observations.
    """
    if information.ndim == 2:
        root, singular = lapack.dpotrf(information)
        if not singular and root.diagonal().min() > 1e-6 * root.diagonal().max():
            return root, score @ lapack.dtrtri(root)[0]
    values, vectors = np.linalg.eigh(information)
    informative = values > 1e-13 * values[..., -1:]
    roots = np.sqrt(np.where(informative, values, 1.0))
    rotated = score @ vectors if vectors.ndim == 2 else (score[:, None, :] @ vectors)[:, 0]
    design = (roots * informative)[..., None] * vectors.swapaxes(-1, -2)
    return design, rotated * informative / roots
