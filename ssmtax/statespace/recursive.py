"""What was known at each period: filtered states and one-step errors, with a diffuse start."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ssmtax.statespace.augmented import AugmentedFilter, transposed

_NOVELTY = 1e-8


class Moments(NamedTuple):
    """Means and covariances of the states, and the directions in which they are still diffuse."""

    mean: np.ndarray  # (periods, states)
    cov: np.ndarray  # (periods, states, states)
    unknown: np.ndarray | None = None  # (periods, states, d)

    def through(self, design: np.ndarray) -> "Moments":
        """The moments of design × state; NaN where they are still diffuse."""
        mean = (design @ self.mean[:, :, None])[:, :, 0]
        cov = design @ self.cov @ transposed(design)
        variances = np.einsum("tii->ti", cov)
        np.maximum(variances, 0, out=variances)  # rounding can take a zero below it
        if self.unknown is not None:
            diffuse = np.linalg.norm(design @ self.unknown, axis=2) > _NOVELTY
            mean[diffuse] = np.nan
            cov[diffuse[:, :, None] | diffuse[:, None, :]] = np.nan
        return Moments(mean, cov)

    def variances(self) -> np.ndarray:
        return np.einsum("tii->ti", self.cov)


class Recursive:
    """Re-estimates δ after each observation.

    An observation is diffuse if it bears on a direction of δ that no earlier one did. Only
    those lose their residual: a step dummy late in the sample costs one, not all before it.
    """

    def __init__(self, run: AugmentedFilter) -> None:
        periods, d = len(run.missing), run.spread.shape[1]
        self.diffuse = np.zeros(run.missing.shape, dtype=bool)
        #: Of each value given all before it, series by series within a period.
        self.standardised = np.full(run.missing.shape, np.nan)
        self.variances = np.full(run.missing.shape, np.nan)
        effects, lengths = run.system.diffuse_design(), np.einsum("tii->ti", run.root)
        basis, triangle = np.zeros((d, 0)), np.zeros((d + 1, d + 1))
        weights, spread = np.eye(1, d + 1)[0], np.zeros((d + 1, d))
        stages, stage_at = [(weights, spread, np.eye(d))], np.zeros(periods + 1, dtype=int)
        for t, i in np.argwhere(~run.missing):
            row, novel = run.innovations[t, i], effects[t, i]
            for _ in range(2):  # Gram-Schmidt loses orthogonality unless repeated
                novel = novel - basis @ (basis.T @ novel)
            if np.linalg.norm(novel) > _NOVELTY * np.maximum(np.linalg.norm(effects[t, i]), 1):
                self.diffuse[t, i] = True
                basis = np.column_stack([basis, novel / np.linalg.norm(novel)])
            else:
                inflation = 1 + np.sum((row @ spread) ** 2)
                self.standardised[t, i] = row @ weights / np.sqrt(inflation)
                self.variances[t, i] = inflation * lengths[t, i] ** 2
            triangle = np.triu(lapack.dgeqrf(np.vstack([triangle, np.r_[row[1:], row[0]]]))[0][:-1])
            weights, spread = _estimate(triangle, basis)
            stages.append((weights, spread, np.eye(d) - basis @ basis.T))
            stage_at[t + 1 :] = len(stages) - 1
        self._weights, self._spread, self._open = (np.array(x)[stage_at] for x in zip(*stages))
        self._run = run

    def _moments(self, columns: np.ndarray, cov: np.ndarray, stage: slice) -> Moments:
        extra = columns @ self._spread[stage]
        mean = (columns @ self._weights[stage, :, None])[:, :, 0]
        return Moments(mean, cov + extra @ transposed(extra), columns[:, :, 1:] @ self._open[stage])

    def predicted(self, beyond: bool = False) -> Moments:
        """Given the data before each period; with `beyond`, also for the one after the last."""
        stage = slice(None if beyond else -1)
        return self._moments(self._run.predicted[stage], self._run.predicted_cov[stage], stage)

    def filtered(self) -> Moments:
        run = self._run
        cov = run.predicted_cov[:-1] - run.update @ transposed(run.update)
        return self._moments(run.predicted[:-1] + run.update @ run.innovations, cov, slice(1, None))


def _estimate(triangle: np.ndarray, basis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Least squares for δ within the span of `basis`, as weights and a spread on the columns."""
    d, rank = basis.shape
    weights, spread = np.eye(1, d + 1)[0], np.zeros((d + 1, d))
    if rank:
        if rank < d:
            within = np.column_stack([triangle[:, :d] @ basis, triangle[:, d]])
            triangle = np.asarray(np.linalg.qr(within, "r"))
        inverse = lapack.dtrtri(triangle[:rank, :rank])[0]
        spread[1:, :rank] = basis @ inverse if rank < d else inverse
        weights[1:] = -spread[1:, :rank] @ triangle[:rank, rank]
    return weights, spread
