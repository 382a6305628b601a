"""Find the highest of several peaks: a cheap first pass from many starts, then a polish."""

import itertools
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.optimize import fmin_l_bfgs_b, minimize, minimize_scalar

#: The log-likelihood and its gradient. It may raise `LinAlgError` where there is none.
Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]


class Peak(NamedTuple):
    loglike: float
    x: np.ndarray
    converged: bool = False


def distinct(peaks: Iterable[Peak]) -> list[Peak]:
    """Highest first, with peaks of the same height counted once."""
    kept: list[Peak] = []
    for peak in sorted(peaks, key=lambda peak: -peak.loglike):
        if not kept or kept[-1].loglike - peak.loglike > 0.01:
            kept.append(peak)
    return kept


class Climber:
    """Maximises an objective within bounds; equal bounds hold a coordinate."""

    def __init__(self, objective: Objective, bounds: np.ndarray) -> None:
        self.objective, self.bounds, self.evaluations = objective, bounds, 0
        self.free = bounds[:, 0] < bounds[:, 1]

    def evaluate(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        self.evaluations += 1
        try:
            with np.errstate(all="ignore"):
                loglike, gradient = self.objective(x)
            if np.isfinite(loglike) and np.isfinite(gradient).all():
                return loglike, gradient
        except np.linalg.LinAlgError:
            pass
        return -1e10, np.zeros(len(x))

    def climb(self, start: np.ndarray, iterations: int, tolerance: float = 1e-3) -> Peak:
        x = np.clip(start, *self.bounds.T)
        if not self.free.any():
            return Peak(self.evaluate(x)[0], x, True)

        def downhill(z: np.ndarray) -> tuple[float, np.ndarray]:
            x[self.free] = z
            loglike, gradient = self.evaluate(x)
            return -loglike, -gradient[self.free]

        z, value, account = fmin_l_bfgs_b(
            downhill,
            x[self.free],
            bounds=self.bounds[self.free],
            m=20,
            factr=1e7 * tolerance * 1e3,
            pgtol=tolerance,
            maxiter=iterations,
        )
        x[self.free] = z
        return Peak(-value, x, account["warnflag"] != 1)

    def race(
        self, starts: Iterable[np.ndarray], first_pass: int, keep: int, iterations: int
    ) -> list[Peak]:
        """Climb a little from every start, then to the top from the best; highest peak first."""
        tried = distinct(self.climb(start, first_pass) for start in starts)
        return distinct(self.climb(peak.x, iterations) for peak in tried[:keep])

    def settle_on_boundary(self, peak: Peak, groups: Iterable[np.ndarray]) -> Peak:
        """Set each group of coordinates to exactly zero, where that costs no likelihood."""
        for group in groups:
            if self.free[group].all() and np.any(peak.x[group]):
                x = peak.x.copy()
                x[group] = 0
                if (loglike := self.evaluate(x)[0]) > peak.loglike - 1e-7:
                    peak = Peak(loglike, x, peak.converged)
        return peak


def maximise_on_grid(loglike: Callable[[np.ndarray], float], axes: list[np.ndarray]) -> np.ndarray:
    """The maximum over a box of few dimensions: a grid, then a polish of its highest peaks."""
    if not axes:
        return np.empty(0)

    def depth(point: np.ndarray | float) -> float:
        try:
            with np.errstate(all="ignore"):
                value = loglike(np.atleast_1d(point))
        except np.linalg.LinAlgError:
            value = np.nan
        return -value if np.isfinite(value) else 1e10

    points = np.array(list(itertools.product(*axes)))
    heights = -np.array([depth(point) for point in points]).reshape([len(axis) for axis in axes])
    peaks = np.flatnonzero(heights == maximum_filter(heights, 3, mode="nearest"))
    found = []
    for k in sorted(map(int, peaks), key=lambda k: -heights.flat[k])[:3]:
        if len(axes) == 1:
            around = axes[0][max(k - 1, 0)], axes[0][min(k + 1, len(points) - 1)]
            polished = minimize_scalar(depth, bounds=around, options={"xatol": 1e-7})
        else:
            polished = minimize(
                depth,
                points[k],
                method="L-BFGS-B",
                bounds=[axis[[0, -1]] for axis in axes],
                tol=1e-12,
            )
        found += [(-heights.flat[k], points[k]), (polished.fun, np.atleast_1d(polished.x))]
    # With one value a span, only a root's power counts. Ties go to the positive, then the smaller.
    return min(
        found, key=lambda item: item[0] + 1e-7 * (item[1] < 0).sum() + 1e-9 * np.abs(item[1]).sum()
    )[1]
