"""Metropolis steps for a few hyperparameters, which tune themselves during the burn-in."""

import math
from collections.abc import Callable

import numpy as np

from ssmtax.bayes.draws import Generator

LogDensity = Callable[[np.ndarray], float]
_DEGREES = 4
_RETUNE_EVERY = 50
_MOST_CENTRES = 200


class Jump:
    """An independent proposal for a block of coordinates: Student t bumps on past points."""

    def __init__(self, block: slice, centres: np.ndarray, widths: np.ndarray) -> None:
        self.block, self.centres, self.widths = block, centres / widths, widths

    def draw(self, rng: Generator) -> np.ndarray:
        noise = rng.standard_normal(len(self.widths)) / math.sqrt(
            rng.chisquare(_DEGREES) / _DEGREES
        )
        return (self.centres[int(rng.random() * len(self.centres))] + noise) * self.widths

    def log_density(self, point: np.ndarray) -> float:
        gaps = self.centres - point[self.block] / self.widths
        squares = np.einsum("ij,ij->i", gaps, gaps)
        return math.log(((_DEGREES + squares) ** (-(_DEGREES + len(self.widths)) / 2)).sum())


class Walker:
    """A point, and the proposals learnt from its first `tuning` updates; then they are frozen.

    An update is a random-walk step of random size in each coordinate (once tuned, in a third of
    them), then jumps in each of
    `blocks`, which cross between modes. `leaps` gives the size of a wide step, to find such
    modes, in the coordinates that may have them.
    """

    def __init__(
        self,
        point: np.ndarray,
        widths: np.ndarray,
        blocks: list[slice],
        leaps: dict[int, float],
        tuning: int,
    ) -> None:
        self.point, self.widths, self.blocks, self.leaps = point, widths, blocks, leaps
        self.height, self.tuning = -math.inf, tuning
        self.visited: list[np.ndarray] = []
        self.jumps: list[Jump] = []

    def _accepts(
        self, point: np.ndarray, log_density: LogDensity, bonus: float, rng: Generator
    ) -> bool:
        height = log_density(point)
        if accepted := height > self.height - bonus - rng.standard_exponential():
            self.point, self.height = point, height
        return accepted

    def update(self, log_density: LogDensity, rng: Generator) -> None:
        widths = self.widths * 10 ** rng.uniform(-0.3, 0.6, len(self.point))
        for i, size in self.leaps.items():
            widths[i] = size if rng.random() < 0.5 else widths[i]
        tuned = self.jumps and len(self.visited) >= self.tuning
        for i in rng.permutation(len(widths))[: math.ceil(len(widths) / 3) if tuned else None]:
            point = self.point.copy()
            point[i] += widths[i] * rng.standard_normal()
            self._accepts(point, log_density, 0.0, rng)
        for jump in self.jumps:
            here = jump.log_density(self.point)
            for _ in range(2 if jump is self.jumps[0] else 2 * len(jump.widths)):
                point = self.point.copy()
                point[jump.block] = jump.draw(rng)
                there = jump.log_density(point)
                here = there if self._accepts(point, log_density, here - there, rng) else here
        if len(self.visited) < self.tuning:
            self.visited.append(self.point)
            if len(self.visited) % _RETUNE_EVERY == 0:
                self._retune()

    def _retune(self) -> None:
        recent = np.array(self.visited[len(self.visited) // 4 :])
        self.widths = np.maximum(recent.std(axis=0), self.widths / 10)
        centres = recent[:: math.ceil(len(recent) / _MOST_CENTRES)]
        self.jumps = [
            Jump(block, centres[:, block], 0.5 * widths * len(centres) ** (-1 / (len(widths) + 4)))
            for block in self.blocks
            if len(widths := self.widths[block])
        ]
