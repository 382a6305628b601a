"""The likelihood and its gradient, for the optimiser.

Two routes give the same numbers. The Kalman smoother's is linear in the length of the series.
On a few hundred observations, working with their covariance matrix is several times faster.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from ssmtax.statespace.augmented import LOG_2PI, AugmentedFilter
from ssmtax.structural.components import rotation
from ssmtax.structural.layout import Layout, Shock, Values


class Evaluation(NamedTuple):
    """With the scale concentrated out, all is as if each covariance were multiplied by `scale`."""

    loglike: float
    gradient: Values
    scale: float


def _combine(
    count: int, d: int, log_det: float, squares: float, concentrate: bool
) -> tuple[float, float]:
    scale = squares / (count - d) if concentrate else 1.0
    return -(count * LOG_2PI + log_det + (count - d) * np.log(scale) + squares / scale) / 2, scale


class SmootherLikelihood:
    def __init__(self, layout: Layout, y: np.ndarray) -> None:
        self.layout, self.y = layout, y

    def __call__(self, values: Values, concentrate: bool) -> Evaluation:
        layout, run = self.layout, AugmentedFilter(self.layout.system(values), self.y)
        log_det, d = run.log_det + run.log_det_diffuse, run.spread.shape[1]
        loglike, scale = _combine(run.count, d, log_det, run.squares, concentrate)
        by_shocks, by_start = run.score(scale)
        gradient = Values(*map(np.zeros_like, values))
        for k, shock in enumerate(layout.shocks):
            pairs = np.ix_(shock.series, shock.series)
            renewal, start = (
                sum(x[np.ix_(at, at)] for at in shock.states.T) for x in (by_shocks, by_start)
            )
            if k in layout.cycle_shocks:
                c = layout.cycle_shocks.index(k)
                damping, frequency = values.damping[c], values.frequency[c]
                turn = sum(run.transition_score(at, scale) for at in shock.states)
                gradient.damping[c] = np.sum(turn * rotation(frequency))
                gradient.damping[c] -= 2 * damping * np.sum(renewal * values.covariances[k][pairs])
                gradient.frequency[c] = damping * np.sum(turn * rotation(frequency + np.pi / 2))
                renewal = renewal * (1 - damping**2)
            gradient.covariances[k][pairs] = renewal + (0 if shock.block.diffuse else start)
        return Evaluation(loglike, gradient, scale)


def _kernel(shock: Shock, periods: int) -> np.ndarray:
    """The covariance over time that a unit variance of this disturbance gives one series."""
    block = shock.block
    if not block.diffuse:
        return np.eye(periods)  # the irregular; a cycle's is replaced at each evaluation
    if block.design.ndim == 2:
        steps = np.arange(periods)
        return block.design * block.design.T * np.minimum.outer(steps, steps)
    responses = [block.design]
    for _ in range(periods - 1):
        responses.append(responses[-1] @ block.transition)
    moved = np.array(responses)[:, block.shocks[shock.name][0]]
    products, kernel = moved @ moved.T, np.zeros((periods, periods))
    for t in range(1, periods):
        kernel[t, 1:] = kernel[t - 1, :-1] + products[t - 1, :-1]
    return kernel


class DenseLikelihood:
    """y ~ N(Xδ, V) with V = Σ covariance ⊗ kernel; diffuse δ makes this restricted likelihood."""

    def __init__(self, layout: Layout, y: np.ndarray) -> None:
        periods, self.series = y.shape
        self.cycle_shocks, self.steps = layout.cycle_shocks, np.arange(periods)
        self.lags = np.abs(self.steps - self.steps[:, None]).ravel()
        self.kernels = np.array([_kernel(shock, periods).ravel() for shock in layout.shocks])
        seen = layout.observed.T
        self.picker = None
        if not seen.all():
            spans = [
                sparse.diags([1.0] * (n := layout.sums.get(i, 1)), range(0, -n, -1), (periods,) * 2)
                for i in range(self.series)
            ]
            self.picker = sparse.block_diag(spans, format="csr")[seen.ravel()]
        self.basis, triangle = np.linalg.qr(layout.diffuse_design.transpose(1, 0, 2)[seen])
        self.log_det_design = 2 * np.log(np.abs(triangle.diagonal())).sum()
        # Adding XX′ changes nothing, and keeps V invertible where the irregular vanishes.
        self.padding = self.basis @ self.basis.T
        self.columns = np.asfortranarray(
            np.column_stack([self.basis, y.T[seen] - self.padding @ y.T[seen]])
        )

    def __call__(self, values: Values, concentrate: bool) -> Evaluation:
        p, periods, d = self.series, len(self.steps), self.basis.shape[1]
        decay = values.damping[:, None] ** self.steps
        angle = values.frequency[:, None] * self.steps
        waves = decay * np.cos(angle)
        for k, wave in zip(self.cycle_shocks, waves):
            wave.take(self.lags, out=self.kernels[k], mode="clip")
        cov = values.covariances.reshape(-1, p * p).T @ self.kernels
        cov = cov.reshape(p, p, periods, periods).swapaxes(1, 2).reshape(p * periods, -1)
        if self.picker is not None:
            cov = self.picker @ (self.picker @ cov).T
        cov += self.padding

        root, failed = lapack.dpotrf(cov.T, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("The observations have a singular covariance.")
        log_det = 2 * np.log(root.diagonal()).sum()
        whiten = lapack.dtrtri(root, lower=True, overwrite_c=True)[0]
        whitened = whiten @ self.columns
        triangle = np.linalg.cholesky(whitened.T @ whitened)
        log_det += 2 * np.log(triangle.diagonal()[:d]).sum() + self.log_det_design
        squares = triangle[d, d] ** 2
        loglike, scale = _combine(len(cov), d, log_det, float(squares), concentrate)

        # Twice the derivative in V: V⁻¹ee′V⁻¹ less the projected inverse of V.
        directions = whiten.T @ (whitened @ lapack.dtrtri(triangle, lower=True)[0].T)
        directions[:, d] *= np.sqrt(squares / scale)
        slope = directions @ directions.T
        slope -= whiten.T @ whiten
        if self.picker is not None:
            slope = self.picker.T @ (self.picker.T @ slope).T
        slope = slope.reshape(p, periods, p, periods).swapaxes(1, 2).reshape(p * p, -1)
        gradient = Values(
            (self.kernels @ slope.T).reshape(-1, p, p) / 2, *np.zeros((2, len(waves)))
        )
        if self.cycle_shocks:
            by_lag = np.array([np.bincount(self.lags, row) for row in slope])
            weight = (
                values.covariances[self.cycle_shocks].reshape(-1, p * p) @ by_lag * self.steps / 2
            )
            gradient.damping[:] = (weight * waves).sum(axis=1) / np.maximum(values.damping, 1e-100)
            gradient.frequency[:] = -(weight * decay * np.sin(angle)).sum(axis=1)
        return Evaluation(loglike, gradient, scale)


def likelihood_for(layout: Layout, y: np.ndarray) -> DenseLikelihood | SmootherLikelihood:
    # About where the two take equally long: the smoother's cost grows with the states.
    dense = y.size <= 200 + 8 * len(layout.state_names)
    return (DenseLikelihood if dense else SmootherLikelihood)(layout, y)
