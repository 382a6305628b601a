"""A Metropolis-Hastings chain for a few hyperparameters, with a proposal learnt beforehand."""

import numpy as np

from ssmtax.bayes.draws import Generator
from ssmtax.bayes.proposal import LogDensity, Mixture

_UPDATES_A_BATCH = 50
# Below this efficiency of the proposal, an update also tries each coordinate on its own.
_POOR = 0.1


class Walker:
    """An update is a run of independent proposals: the less efficient they are, the more.

    They do not depend on where the chain is, so their densities are found in batches, ahead
    of time. `cloud` holds points from about the target, whose differences size the local steps.
    """

    def __init__(
        self, point: np.ndarray, proposal: Mixture, cloud: np.ndarray, efficiency: float
    ) -> None:
        self.point, self.proposal, self.cloud = point, proposal, cloud
        self.tries, self.local = int(np.clip(4 / efficiency, 16, 48)), efficiency < _POOR
        #: The log of the target over the proposal, at `point`; unknown until the first update.
        self.weight: float | None = None
        self.waiting: list[tuple[np.ndarray, np.ndarray]] = []

    def update(self, target: LogDensity, rng: Generator) -> None:
        if self.weight is None:
            self.weight = float(self._weights(target, self.point[None])[0])
        if not self.waiting:
            points = self.proposal.draw(_UPDATES_A_BATCH * self.tries, rng)
            batch = points, self._weights(target, points)
            self.waiting = list(zip(*(np.split(x, _UPDATES_A_BATCH) for x in batch)))
        points, weights = self.waiting.pop()
        slack = rng.standard_exponential(self.tries).tolist()
        for i, weight in enumerate(weights.tolist()):
            if weight + slack[i] > self.weight:
                self.point, self.weight = points[i], weight
        if self.local:
            self._step_by_coordinate(target, rng)

    def _weights(self, target: LogDensity, points: np.ndarray) -> np.ndarray:
        return target(points) - self.proposal.log_density(points)

    def _step_by_coordinate(self, target: LogDensity, rng: Generator) -> None:
        point, height = self.point, target(self.point[None])[0]
        first, second = rng.choice(self.cloud, 2)
        # A whole difference can cross between modes; a fraction of one explores within them.
        steps = (first - second) * np.minimum(10 ** rng.uniform(-1, 0.5, len(point)), 1)
        for step in np.diag(steps):
            found = target((point + step)[None])[0]
            if found + rng.standard_exponential() > height:
                point, height = point + step, found
        self.point, self.weight = point, height - self.proposal.log_density(point[None])[0]
