"""statsmodels' compiled state space, with system matrices that are updated in place.

Its Python layer validates and copies every matrix at each call, which costs as much as the
filter itself on the short series of public finance.
"""

import numpy as np
from statsmodels.tsa.statespace import tools


class Kernel:
    """Matrices in statsmodels' layout (time last, Fortran order), and the object that reads them.

    Assign into the arrays; never replace them. The pattern of NaN in `obs` is read only once.
    """

    def __init__(
        self, obs: np.ndarray, states: int, varying: frozenset[str] | set[str] = frozenset()
    ) -> None:
        periods, series = obs.shape

        def zeros(name: str, *shape: int) -> np.ndarray:
            return np.zeros((*shape, periods if name in varying else 1), order="F")

        self.obs = np.array(obs.T, dtype=float, order="F")
        self.design = zeros("design", series, states)
        self.obs_intercept = zeros("obs_intercept", series)
        self.obs_cov = zeros("obs_cov", series, series)
        self.transition = zeros("transition", states, states)
        self.state_cov = zeros("state_cov", states, states)
        self.initial_cov = np.zeros((states, states), order="F")
        self.compiled = tools.prefix_statespace_map["d"](
            self.obs,
            self.design,
            self.obs_intercept,
            self.obs_cov,
            self.transition,
            zeros("state_intercept", states),
            np.asfortranarray(np.eye(states)[:, :, None]),
            self.state_cov,
        )
        self.compiled.initialize_known(np.zeros(states), self.initial_cov)
