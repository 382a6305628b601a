"""Learn a mixture of Student t's that is close to a density which is cheap in batches."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from ssmtax.bayes.draws import Generator

#: From (points, dimension) to (points,); it need not be normalised.
LogDensity = Callable[[np.ndarray], np.ndarray]
_DEGREES = 6
_COMPONENTS = 12
_MOVES_A_STAGE = 3
_REFINEMENTS = 4
_MOST_STAGES = 100


class Mixture:
    """Component k has probability `shares[k]`, centre `centres[k]` and scale matrix `scales[k]`."""

    def __init__(self, shares: np.ndarray, centres: np.ndarray, scales: np.ndarray) -> None:
        self.shares, self.centres, self.scales = shares / shares.sum(), centres, scales
        self.roots = np.linalg.cholesky(scales)
        self.whiten = np.linalg.inv(self.roots).swapaxes(1, 2)
        self.heights = np.log(self.shares) - np.log(np.einsum("kii->ki", self.roots)).sum(axis=1)

    def draw(self, count: int, rng: Generator) -> np.ndarray:
        chosen = rng.choice(len(self.shares), count, p=self.shares)
        noise = rng.standard_normal((count, self.centres.shape[1]))
        noise /= np.sqrt(rng.chisquare(_DEGREES, (count, 1)) / _DEGREES)
        return self.centres[chosen] + np.einsum("nij,nj->ni", self.roots[chosen], noise)

    def _terms(self, points: np.ndarray) -> np.ndarray:
        """Each component's share of the density, in logs: (components, points)."""
        scores = (points - self.centres[:, None]) @ self.whiten
        squares = np.einsum("kni,kni->kn", scores, scores)
        power = (_DEGREES + points.shape[1]) / 2
        return self.heights[:, None] - power * np.log1p(squares / _DEGREES)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Up to a constant that all mixtures of a dimension share."""
        terms = self._terms(points)
        top = terms.max(axis=0)
        return top + np.log(np.exp(terms - top).sum(axis=0))

    def fitted(self, points: np.ndarray, weights: np.ndarray, steps: int) -> "Mixture":
        """Steps of EM. Scales are the covariances, so the t's are a little wider than the data."""
        mixture, dimension, size = self, points.shape[1], effective_size(weights)
        for _ in range(steps):
            belongs = softmax(mixture._terms(points), axis=0) * weights * size
            counts = belongs.sum(axis=1)
            centres = (belongs @ points + mixture.centres) / (counts[:, None] + 1)
            gaps = points - centres[:, None]
            scatter = (gaps * belongs[:, :, None]).swapaxes(1, 2) @ gaps
            # A component with few points keeps about the scales it had, without correlations.
            old = self.scales * np.eye(dimension)
            scales = (scatter + dimension * old) / (counts[:, None, None] + dimension)
            mixture = Mixture(counts + 1, centres, scales)
        return mixture

    @classmethod
    def around(cls, points: np.ndarray, weights: np.ndarray, rng: Generator) -> "Mixture":
        variances = weights @ (points - weights @ points) ** 2
        scales = np.tile(np.diag(variances / 4 + 1e-12), (_COMPONENTS, 1, 1))
        return cls(np.ones(_COMPONENTS), rng.choice(points, _COMPONENTS, p=weights), scales)

    def guarded(self) -> "Mixture":
        """With a tenth of the draws three times as spread out, for the tails that it missed."""
        return Mixture(
            np.r_[9 * self.shares, self.shares],
            np.r_[self.centres, self.centres],
            np.r_[self.scales, 9 * self.scales],
        )


def effective_size(weights: np.ndarray) -> float:
    """Of weights that add up to one."""
    return float(1 / (weights @ weights))


def _tempered(gains: np.ndarray, size: float, most: float) -> tuple[float, np.ndarray]:
    """The highest power of the weights, up to `most`, that keeps this effective size."""

    def excess(power: float) -> float:
        return effective_size(softmax(power * gains)) - size

    least = 1e-12
    power = (
        most if excess(most) >= 0 else least if excess(least) <= 0 else brentq(excess, least, most)
    )
    return power, softmax(power * gains)


def _anneal(target: LogDensity, wide: Mixture, count: int, rng: Generator) -> np.ndarray:
    """Sequential Monte Carlo from `wide` to `target`. Small steps keep separate modes alive."""
    points = wide.draw(count, rng)
    gains, power = target(points) - wide.log_density(points), 0.0
    for _ in range(_MOST_STAGES):
        step, weights = _tempered(gains, 0.5 * np.isfinite(gains).sum(), 1 - power)
        mixture = Mixture.around(points, weights, rng).fitted(points, weights, 4)
        power += step
        kept = np.searchsorted(weights.cumsum(), (np.arange(count) + 0.5) / count)
        points, gains = points[kept], gains[kept]
        for move in range(2 * _MOVES_A_STAGE):
            new = mixture.draw(count, rng)
            if move % 2:
                # A step in a few coordinates, which works where the mixture is still poor.
                some = rng.random(new.shape) < 2 / new.shape[1]
                sizes = 10 ** rng.uniform(-1, 0, (count, 1))
                new, odds = points + some * sizes * (new - rng.permutation(new)), 0.0
            else:
                odds = mixture.log_density(points) - mixture.log_density(new)
            base = wide.log_density(new)
            found = target(new) - base
            odds += base - wide.log_density(points) + power * (found - gains)
            moved = odds > -rng.standard_exponential(count)
            points[moved], gains[moved] = new[moved], found[moved]
        if power > 1 - 1e-9:
            break
    return points


def learn(
    target: LogDensity, wide: Mixture, effort: int, rng: Generator
) -> tuple[Mixture, np.ndarray, float]:
    """A proposal, `effort` points from about the target, and the proposal's efficiency.

    `wide` must reach wherever the target might lie. The efficiency is the effective size of the
    importance weights, for each draw.
    """
    cloud = _anneal(target, wide, effort, rng)
    even = np.full(effort, 1 / effort)
    mixture = Mixture.around(cloud, even, rng).fitted(cloud, even, 15)
    proposals, points, heights = [], cloud[:0], np.empty(0)
    for _ in range(_REFINEMENTS):
        proposals.append(mixture.guarded())
        new = proposals[-1].draw(4 * effort, rng)
        points, heights = np.r_[points, new], np.r_[heights, target(new)]
        gains = heights - logsumexp([each.log_density(points) for each in proposals], axis=0)
        efficiency = effective_size(softmax(gains)) / len(gains)
        # Where a few weights take all, the cloud says more about the target than they do.
        trust = efficiency * len(gains) / (efficiency * len(gains) + effort)
        sample = np.r_[cloud, points]
        weights = np.r_[(1 - trust) * even, trust * softmax(gains)]
        mixture = mixture.fitted(sample, weights, 4)
    return mixture.guarded(), cloud, efficiency
