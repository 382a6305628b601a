"""The likeliest logs whose exponentials add up to the totals.

Proietti's iterated linearisation stands still at this mode, but can take hundreds of steps or
circle it for ever. Newton's method takes a few, and each is a banded solve. There can be several
modes, so the search always starts from the same path: a saved fit must find the same one again.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve, orth, solveh_banded

from ssmtax.disaggregation.alignment import Aligned
from ssmtax.disaggregation.systems import Regression

# Holds a step to the totals. Each path is rescaled to them too, so the mode does not depend on it.
_STIFFNESS = 1e6
_MOST_STEPS = 200


def _whitener(model: Regression, first: int, length: int) -> np.ndarray:
    """D, which turns the residuals from period `first` on into ε: D[t, t − j] at [j, t]."""
    a, b = model.a, model.b
    rows = np.array([[1.0], [-a - b], [a * b]]) * np.ones(length)
    two = np.array([[1.0, 0.0], [a, b]])
    cov = two @ model.covariance_after(first + 1) @ two.T + np.diag([0, 1])
    start = np.linalg.inv(np.linalg.cholesky(cov))
    rows[:, :2] = [start.diagonal(), [0, start[1, 0]], [0, 0]]
    return rows


class _Search:
    """Minimises Σε² over (totals, span) logs, with the coefficients profiled out.

    `log_sums` are the logs of each span's sum, NaN where unknown, from the first known one to the
    last. The first span starts at period `first` of `model`.
    """

    def __init__(self, model: Regression, first: int, span: int, log_sums: np.ndarray) -> None:
        self.model, self.first = model, first
        self.log_sums, self.seen = log_sums[:, None], ~np.isnan(log_sums[:, None])
        self.shape, length = (len(log_sums), span), len(log_sums) * span
        self.whitener = rows = _whitener(model, first, length)
        self.white_x = np.column_stack([self._whiten(x) for x in model.x[first : first + length].T])
        self.basis = orth(self.white_x / np.maximum(np.linalg.norm(self.white_x, axis=0), 1e-300))
        self.explained = np.column_stack([self._whiten_back(q) for q in self.basis.T])
        #: D′D, as its lower bands.
        self.precision = np.zeros((max(span, 3), length))
        for j in range(3):
            for band in range(j + 1):
                self.precision[band, : length - j] += rows[j, j:] * rows[j - band, j:]

    def _whiten(self, values: np.ndarray) -> np.ndarray:
        result = self.whitener[0] * values
        for j in (1, 2):
            result[j:] += self.whitener[j, j:] * values[:-j]
        return result

    def _whiten_back(self, values: np.ndarray) -> np.ndarray:
        result = self.whitener[0] * values
        for j in (1, 2):
            result[:-j] += self.whitener[j, j:] * values[j:]
        return result

    def _shocks(self, path: np.ndarray) -> np.ndarray:
        shocks = self._whiten(path.ravel())
        return shocks - self.basis @ (self.basis.T @ shocks)

    def _misfit(self, path: np.ndarray) -> float:
        return float(np.sum(self._shocks(path) ** 2))

    def _added_up(self, path: np.ndarray) -> np.ndarray:
        gaps = self.log_sums - np.logaddexp.reduce(path, axis=1, keepdims=True)
        return path + np.where(self.seen, gaps, 0)

    def _solve(self, shares: np.ndarray, bend: np.ndarray, slope: np.ndarray) -> np.ndarray:
        """Newton's step. Raises `LinAlgError` unless the surface curves upward along the totals."""
        bands, span = self.precision.copy(), self.shape[1]
        bands[0] += bend.ravel()
        for band, by_span in enumerate(bands[:span].reshape(span, *self.shape)):
            by_span[:, : span - band] += _STIFFNESS * shares[:, band:] * shares[:, : span - band]
        columns = np.column_stack([-slope.ravel(), self.explained])
        solved = solveh_banded(bands, columns, lower=True, check_finite=False)
        products = self.explained.T @ solved
        inner = cho_factor(np.eye(len(products)) - products[:, 1:], check_finite=False)
        step = solved[:, 0] + solved[:, 1:] @ cho_solve(inner, products[:, 0], check_finite=False)
        return step.reshape(self.shape)

    def _step(self, path: np.ndarray, curved: bool) -> tuple[np.ndarray, float]:
        """A step downhill, and the fall in Σε² that it promises."""
        shares = np.exp(np.where(self.seen, path - self.log_sums, -np.inf))
        slope = self._whiten_back(self._shocks(path)).reshape(self.shape)
        pull = shares * slope.sum(axis=1, keepdims=True)
        slope, bend = slope - pull, -pull * curved
        # A total above its expectation bends the surface down. Keep what leaves it a minimum.
        for kept in (1, 0.99, 0.9, 0.5, 0):
            try:
                step = self._solve(shares, np.maximum(bend, kept * bend), slope)
                return step, -float(np.sum(step * slope))
            except np.linalg.LinAlgError:
                continue
        raise np.linalg.LinAlgError("The totals do not determine the logs.")

    def _first_guess(self) -> np.ndarray:
        """Proietti's first iteration, in which a span's periods weigh alike."""
        path = self._added_up(np.full(self.shape, np.nanmean(self.log_sums)))
        return self._added_up(path + self._step(path, curved=False)[0])

    def _descend(self, path: np.ndarray, step: np.ndarray, misfit: float) -> np.ndarray:
        for size in 0.5 ** np.arange(40):
            if self._misfit(moved := self._added_up(path + size * step)) < misfit:
                return moved
        raise np.linalg.LinAlgError("No step lowers the misfit.")

    def mode(self) -> np.ndarray:
        path, last = self._first_guess(), np.inf
        for _ in range(_MOST_STEPS):
            step, promise = self._step(path, curved=True)
            misfit = self._misfit(path)
            if promise > 1e-10 * misfit + 1e-16:
                path, last = self._descend(path, step, misfit), np.inf
            # The misfit no longer shows a gain, but the roots' search needs every digit.
            elif promise < last / 2 and np.abs(step).max() > 1e-13:
                path, last = self._added_up(path + step), promise
            else:
                return path
        raise np.linalg.LinAlgError("The search for the mode did not settle.")

    def even_split(self) -> np.ndarray:
        """The mode's regression, plus what it leaves of each total, spread with equal weights."""
        x = self.model.x[self.first : self.first + len(self.white_x)]
        coefficients = np.linalg.lstsq(self.white_x, self._whiten(self.mode().ravel()))[0]
        fitted = (x @ coefficients).reshape(self.shape)
        left = self.log_sums[:, 0] - np.logaddexp.reduce(fitted, axis=1)
        level = self.model._replace(x=np.ones((len(self.model.x), 1)))
        spread = _Search(level, self.first, self.shape[1], left)._first_guess()
        return self._added_up(fitted + spread)


def counted_logs(
    model: Regression, data: Aligned, weights: np.ndarray, *, even: bool = False
) -> np.ndarray:
    """The logs that known totals count, at the mode or evenly split; NaN for other periods."""
    means = np.log(data.totals.to_numpy() / weights[: data.span].sum())
    logs = np.full(len(weights), np.nan)
    by_total = data.by_total(logs)
    if weights.all():
        first, last = np.flatnonzero(~np.isnan(means))[[0, -1]]
        log_sums = means[first : last + 1] + np.log(data.span)
        search = _Search(model, data.lead + first * data.span, data.span, log_sums)
        by_total[first : last + 1] = search.even_split() if even else search.mode()
        by_total[np.isnan(means)] = np.nan
    else:  # a first or last value is its own total
        by_total[:] = np.where(data.by_total(weights), means[:, None], np.nan)
    return logs
