"""The future of one driver: a structural model whose growth has a lasting and a passing part.

With lasting growth alone, a price index would keep its last month's inflation for years. The
passing part is an AR(1). Differences make the model stationary, so its likelihood and forecasts
come from one Toeplitz matrix. That is cheap enough to average over the parameters, whose estimates
are erratic in a short history.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import linalg, signal, special, stats

#: Beyond those that the differences use up.
LEAST_PERIODS = 5
# Of parameters. These leave an error of about 0.02 standard deviations in a forecast.
_SETS, _ROUNDS, _BEST_SETS = 1024, 8, 20
# A priori, in logs, these are uniform: each part's variance a year ahead, and the half-life of
# the passing growth.
_VARIANCES = (1e-3, 1.0)
_HALF_LIFE_IN_YEARS = (1 / 12, 4.0)


class Parameters(NamedTuple):
    """The variances are those of one period's shocks, up to a common scale."""

    noise: float
    seasonal: float  # of the step that each season takes once a year
    level: float
    lasting: float
    passing: float
    persistence: float  # of the passing growth, from one period to the next


def _differences(year: int, grows: bool) -> np.ndarray:
    """The lag polynomial that removes the level, the seasonal and any lasting growth."""
    return np.convolve(np.r_[1, np.zeros(year - 1), -1], [1, -1] if grows else [1])


def used_up(year: int, grows: bool) -> int:
    return len(_differences(year, grows)) - 1


def _parameters(points: np.ndarray, year: int, grows: bool) -> list[Parameters]:
    """From points whose prior is standard normal."""
    low, high = np.log([*[_VARIANCES] * 5, _HALF_LIFE_IN_YEARS]).T
    logs = low + (high - low) * special.ndtr(points)
    noise, seasonal, level, lasting, passing, life = np.exp(logs).T
    persistence, steps = 0.5 ** (1 / (life * year)), np.arange(year)
    columns = (
        noise,
        seasonal * (year > 1),
        level / year,
        lasting * grows / np.sum((steps + 1) ** 2),
        passing / np.sum((persistence[:, None] ** steps).cumsum(axis=1) ** 2, axis=1),
        persistence,
    )
    return [Parameters(*row) for row in zip(*columns)]


class _Model:
    def __init__(self, values: np.ndarray, year: int, grows: bool) -> None:
        self.year, self.grows = year, grows
        self.lags = lags = _differences(year, grows)
        self.values, self.changes = values, np.convolve(values, lags, "valid")
        # What the differences leave of each part's shocks is a moving average.
        by_season, by_period = signal.lfilter([1], _differences(year, False), lags), lags.cumsum()
        averages = np.array([lags, by_season, by_period, by_period.cumsum() * grows])
        self.shapes = np.array([np.correlate(a, a, "full") for a in averages])

    def _root(self, given: Parameters, size: int) -> np.ndarray:
        """The Cholesky factor of the covariance of so many changes."""
        reach = len(self.lags) - 1
        finite = (np.array(given[:4]) @ self.shapes)[reach:]
        of_growth = given.persistence ** np.abs(np.arange(-reach, size + reach))
        passing = np.convolve(of_growth, self.shapes[2], "valid") / (1 - given.persistence**2)
        covariances = np.pad(finite, (0, size))[:size] + given.passing * passing
        return np.linalg.cholesky(linalg.toeplitz(covariances))

    def _errors(self, root: np.ndarray) -> np.ndarray:
        seen = len(self.changes)
        return np.asarray(linalg.solve_triangular(root[:seen, :seen], self.changes, lower=True))

    def evidence(self, given: Parameters) -> float:
        """The log-likelihood, with the common scale integrated out, up to a constant."""
        root = self._root(given, len(self.changes))
        squares = max(np.sum(self._errors(root) ** 2), 1e-300)
        return float(-np.log(np.diag(root)).sum() - len(root) / 2 * np.log(squares))

    def posterior(self) -> tuple[list[Parameters], np.ndarray]:
        """Sets of parameters and their chances, by adaptive multiple importance sampling.

        Few draws from the prior suit a long history, so each round samples around the best so far.
        All rounds count as draws from one mixture.
        """
        size = len(Parameters._fields)
        even = stats.qmc.Sobol(size, scramble=False).random(_SETS) + 0.5 / _SETS
        centre, cov = np.zeros(size), np.eye(size)
        points, evidence, proposals = np.empty((0, size)), np.empty(0), []
        for normals in np.split(special.ndtri(even), _ROUNDS):
            proposals.append(stats.multivariate_normal(centre, cov))
            new = centre + normals @ np.linalg.cholesky(cov).T
            fits = [*map(self.evidence, _parameters(new, self.year, self.grows))]
            points, evidence = np.r_[points, new], np.r_[evidence, fits]
            mixture = special.logsumexp([q.logpdf(points) for q in proposals], axis=0)
            odds = evidence + proposals[0].logpdf(points) - mixture
            # The best count alike, or a single one would leave the next round no spread.
            weights = special.softmax(np.minimum(odds, np.sort(odds)[-_BEST_SETS]))
            centre, cov = weights @ points, np.cov(points.T, aweights=weights)
        return _parameters(points, self.year, self.grows), special.softmax(odds)

    def paths(self, given: Parameters, normals: np.ndarray) -> np.ndarray:
        """One for each row of (draws, steps) standard normals."""
        seen = len(self.changes)
        root = self._root(given, seen + normals.shape[1])
        errors = self._errors(root)
        # The scale's posterior mean. Drawing it would leave a driver in logs with no mean.
        shocks = normals * np.sqrt(errors @ errors / (seen - 2))
        changes = root[seen:, :seen] @ errors + shocks @ root[seen:, seen:].T
        start = np.tile(signal.lfiltic([1], self.lags, self.values[::-1]), (len(normals), 1))
        return np.asarray(signal.lfilter([1], self.lags, changes, zi=start)[0])


# Each scenario, and each method of a backtest, asks for the same driver again.
@lru_cache(maxsize=16)
def _posterior(
    values: tuple[float, ...], year: int, grows: bool
) -> tuple[list[Parameters], np.ndarray]:
    return _Model(np.array(values), year, grows).posterior()


def future_paths(values: np.ndarray, year: int, grows: bool, steps: int, draws: int) -> np.ndarray:
    """(draws, steps). They are the same at every seed, so that no forecast's mean depends on it."""
    model, rng = _Model(values, year, grows), np.random.default_rng(0)
    sets, chances = _posterior(tuple(values), year, grows)
    # In opposite pairs, so that even a few paths have the model's mean.
    pairs = -(-draws // 2)
    chosen = np.searchsorted(chances.cumsum(), (np.arange(pairs) + 0.5) / pairs)
    paths = []
    for k, count in zip(*np.unique(chosen, return_counts=True)):
        normals = rng.standard_normal((count, steps))
        paths.append(model.paths(sets[k], np.r_[normals, -normals]))
    return rng.permutation(np.concatenate(paths))[:draws]
