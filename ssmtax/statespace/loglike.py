"""The Kalman log-likelihood of one series, for samplers that need it many times."""

import math

import numpy as np
from statsmodels.tsa.statespace import tools
from statsmodels.tsa.statespace.kalman_filter import MEMORY_CONSERVE

from ssmtax.statespace.kernel import Kernel
from ssmtax.statespace.simulation import DiagonalSystem


class KalmanLikelihood:
    """For `y`, (periods, 1), under systems with a time-varying design and constant variances."""

    def __init__(self, y: np.ndarray, states: int) -> None:
        self.y, self.kernel = y, Kernel(y, states, {"design"})
        self.shocks = np.einsum("ii->i", self.kernel.state_cov[:, :, 0])
        self.initial = np.einsum("ii->i", self.kernel.initial_cov)
        self.compiled = tools.prefix_kalman_filter_map["d"](
            self.kernel.compiled, conserve_memory=MEMORY_CONSERVE
        )

    def __reduce__(self) -> tuple[type, tuple[np.ndarray, int]]:
        return KalmanLikelihood, (self.y, len(self.initial))

    def __call__(self, system: DiagonalSystem) -> float:
        """Minus infinity where there is none."""
        kernel = self.kernel
        kernel.design[0], kernel.transition[:, :, 0] = system.design[:, 0].T, system.transition
        kernel.obs_cov[:], self.shocks[:], self.initial[:] = (
            system.noise,
            system.shocks,
            system.initial,
        )
        self.compiled.loglikelihood[0] = 0
        try:
            self.compiled()
        except (np.linalg.LinAlgError, NotImplementedError):
            return -math.inf
        value = self.compiled.loglikelihood[0]
        return value if math.isfinite(value) else -math.inf
