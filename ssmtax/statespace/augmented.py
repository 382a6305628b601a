"""Exact diffuse inference by de Jong's augmented filter.

statsmodels' exact diffuse filter goes wrong when a regressor is nearly collinear with the trend
at the start, and when the transition varies. Here its ordinary filter supplies the gains. The
data and the effect of each unknown starting value δ pass through those gains, and generalised
least squares on the standardised innovations estimates δ. Notation is Durbin and Koopman's.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from statsmodels.tsa.statespace import tools

from ssmtax.statespace.kernel import Kernel

LOG_2PI = float(np.log(2 * np.pi))


class System(NamedTuple):
    """y(t) = Z(t) α(t),  α(t+1) = T(t) α(t) + η(t),  α(1) = A δ + N(0, P1), δ diffuse.

    Observation noise is a state like any other, so that it can be correlated and summed.
    """

    design: np.ndarray  # Z: (periods, series, states)
    transition: np.ndarray  # T: (states, states) or (periods, states, states)
    shock_cov: np.ndarray  # Q, likewise
    initial_cov: np.ndarray  # P1
    diffuse: np.ndarray  # A: (states, d)

    def transitions(self) -> np.ndarray:
        return np.broadcast_to(self.transition, (len(self.design), *self.initial_cov.shape))

    def diffuse_design(self) -> np.ndarray:
        """The effect of δ on each observation: (periods, series, d)."""
        effect, rows = self.diffuse, []
        for design, transition in zip(self.design, self.transitions()):
            rows.append(design.dot(effect))
            effect = transition.dot(effect)
        return np.array(rows)


def cumulate(system: System, series: list[int], weights: np.ndarray, ends: np.ndarray) -> System:
    """Observe weighted sums of `series` over spans that close where `ends` is true.

    `weights` and `ends` are (periods, len(series)). Each such series gets one more state,
    which holds the sum of the span's earlier periods.
    """
    extra, states = len(series), len(system.shock_cov)
    design = np.pad(system.design, [(0, 0), (0, 0), (0, extra)])
    transition = np.pad(system.transitions(), [(0, 0), (0, extra), (0, extra)])
    for k, i in enumerate(series):
        design[:, i] *= weights[:, k, None]
        design[:, i, states + k] = 1
        transition[:, states + k] = design[:, i] * ~ends[:, k, None]
    shock_cov, initial_cov = (
        np.pad(system.shock_cov, (0, extra)),
        np.pad(system.initial_cov, (0, extra)),
    )
    return System(
        design, transition, shock_cov, initial_cov, np.pad(system.diffuse, [(0, extra), (0, 0)])
    )


def transposed(stack: np.ndarray) -> np.ndarray:
    return stack.swapaxes(-1, -2)


def covariance_recursion(system: System, missing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """P(t) for t = 1 … n + 1 and F(t), from statsmodels' filter. F is 1 for a missing value."""
    matrices = {"transition": system.transition, "state_cov": system.shock_cov}
    varying = {"design", "obs_cov"} | {
        name for name, matrix in matrices.items() if matrix.ndim == 3
    }
    kernel = Kernel(np.zeros(missing.shape), len(system.initial_cov), varying)
    # statsmodels takes a variance below a fixed tolerance for zero, so none is left that small.
    size = min(float(system.shock_cov.max()), 1.0) or 1.0
    kernel.design.transpose(2, 0, 1)[:] = system.design * ~missing[:, :, None]
    np.einsum("iit->ti", kernel.obs_cov)[:] = missing / size
    kernel.transition.transpose(2, 0, 1)[:] = system.transition
    kernel.state_cov.transpose(2, 0, 1)[:] = system.shock_cov / size
    kernel.initial_cov[:] = system.initial_cov / size
    compiled = tools.prefix_kalman_filter_map["d"](kernel.compiled)
    compiled()
    if np.any(compiled.univariate_filter):
        raise np.linalg.LinAlgError("A prediction error has no variance.")
    outputs = compiled.predicted_state_cov, compiled.forecast_error_cov
    return size * np.asarray(outputs[0]).T, size * np.asarray(outputs[1]).T


class AugmentedFilter:
    """The filter and smoother of a `System` whose data are of the order of one.

    Arrays of "columns" have the data in column 0 and the effect of δ in the others; `weights`
    combines them at the estimate of δ. Raises `LinAlgError` if the model has no noise.
    """

    def __init__(self, system: System, y: np.ndarray, *, widen: bool = True) -> None:
        self.system, self.y, self.missing = system, y, np.isnan(y)
        if widen:
            # A proper variance on top of a diffuse one changes nothing, and keeps F positive.
            system = system._replace(
                initial_cov=system.initial_cov + system.diffuse @ system.diffuse.T
            )
        self.predicted_cov, error_cov = covariance_recursion(system, self.missing)
        single = y.shape[1] == 1
        self.root = root = np.sqrt(error_cov) if single else np.linalg.cholesky(error_cov)
        whiten = 1 / root if single else np.linalg.inv(root)
        self.design = whiten @ (system.design * ~self.missing[:, :, None])
        self.update = self.predicted_cov[:-1] @ transposed(self.design)
        gain = system.transition @ self.update
        self.lag = system.transition - gain @ self.design  # L(t)

        data = (whiten @ np.nan_to_num(y)[:, :, None])[:, :, 0]
        states = np.zeros((len(y) + 1, len(system.diffuse), 1 + system.diffuse.shape[1]))
        states[0, :, 1:] = -system.diffuse
        states[1:, :, 0] = (gain @ data[:, :, None])[:, :, 0]
        for lag, now, after in zip(self.lag, states, states[1:]):
            after += lag.dot(now)  # on small matrices, dot takes half the time of @
        self.predicted = states
        self.innovations = -self.design @ states[:-1]
        self.innovations[:, :, 0] += data

        rows, d = self.innovations[~self.missing], system.diffuse.shape[1]
        triangle = np.asarray(np.linalg.qr(np.roll(rows, -1, axis=1), mode="r"))
        self.count = len(rows)
        self.squares = float(triangle[d, d] ** 2) if len(rows) > d else 0.0
        self.log_det = 2 * float(np.log(np.einsum("tii->ti", root)).sum())
        self.log_det_diffuse = 2 * float(np.log(np.abs(triangle.diagonal()[:d])).sum())
        inverse = solve_triangular(triangle[:d, :d], np.eye(d))
        self.weights = np.r_[1, -inverse @ triangle[:d, d]] if d else np.ones(1)
        #: Columns times this give a square root of the covariance that δ's estimate adds.
        self.spread = np.vstack([np.zeros((1, d)), inverse])

    @property
    def residual_df(self) -> int:
        """The observations, less those that the diffuse states use up."""
        return self.count - self.spread.shape[1]

    @property
    def least_own_share(self) -> float:
        """The smallest share of a one-step variance that the preceding series do not explain."""
        return float((np.einsum("tii->ti", self.root) ** 2 / (self.root**2).sum(axis=2)).min())

    @property
    def loglike(self) -> float:
        """The exact diffuse log-likelihood, in statsmodels' convention."""
        return -(self.count * LOG_2PI + self.log_det + self.log_det_diffuse + self.squares) / 2

    @cached_property
    def _backward(self) -> tuple[np.ndarray, np.ndarray]:
        """The columns of r(t−1), and N(t−1), at position t."""
        r = transposed(self.design) @ self.innovations
        n = transposed(self.design) @ self.design
        later_r, later_n = r[-1], n[-1]
        for lag, this_r, this_n in zip(self.lag[-2::-1], r[-2::-1], n[-2::-1]):
            this_r += lag.T.dot(later_r)
            this_n += lag.T.dot(later_n).dot(lag)
            later_r, later_n = this_r, this_n
        return r, n

    @cached_property
    def _smoothed_columns(self) -> np.ndarray:
        return self.predicted[:-1] + self.predicted_cov[:-1] @ self._backward[0]

    @property
    def smoothed_mean(self) -> np.ndarray:
        return self._smoothed_columns @ self.weights

    @cached_property
    def smoothed(self) -> tuple[np.ndarray, np.ndarray]:
        """The means and covariances of the states, given all the data."""
        p, extra = self.predicted_cov[:-1], self._smoothed_columns @ self.spread
        cov = p - p @ self._backward[1] @ p + extra @ transposed(extra)
        return self.smoothed_mean, cov

    @cached_property
    def smoothing_errors(self) -> tuple[np.ndarray, np.ndarray]:
        """r and its variance N, for the shock that arrives at each period."""
        r, n = self._backward
        extra = r @ self.spread
        return r @ self.weights, n - extra @ transposed(extra)

    def score(self, scale: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
        """The derivatives of the log-likelihood in Q and in P1, with the variances × `scale`."""
        r, n = self._backward
        roots = r @ self._outer_root(scale)
        first, later = roots[0], roots[1:].swapaxes(0, 1).reshape(len(n[0]), -1)
        return (later @ later.T - n[1:].sum(axis=0)) / 2, (first @ first.T - n[0]) / 2

    def transition_score(self, at: np.ndarray, scale: float = 1.0) -> np.ndarray:
        """Likewise in the block of T that moves the states `at` among themselves."""
        (r, n), root = self._backward, self._outer_root(scale)
        cov = self.predicted_cov[:-2, at]
        states = self.predicted[:-2, at] + cov @ r[:-1]
        terms = r[1:, at] @ root @ transposed(states @ root)
        return (terms - n[1:, at] @ self.lag[:-1] @ transposed(cov)).sum(axis=0)

    def _outer_root(self, scale: float) -> np.ndarray:
        """Columns times this give a root of their mean outer product, over δ's distribution."""
        return np.column_stack([self.weights / np.sqrt(scale), self.spread])

    def joint(self, times: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and covariance, given all the data, of rows[k] · α(times[k]); times sorted."""
        columns = (rows[:, None] @ self._smoothed_columns[times])[:, 0]
        cov, carried = np.zeros((len(times), len(times))), np.zeros(rows.shape)
        for t in range(times[0], times[-1] + 1):
            first, stop = np.searchsorted(times, [t, t + 1])
            now, p = rows[first:stop], self.predicted_cov[t]
            carried[first:stop] = now @ p
            cov[:stop, first:stop] = carried[:stop] @ (now.T - self._backward[1][t] @ p @ now.T)
            carried[:stop] = carried[:stop] @ self.lag[t].T
        extra = columns @ self.spread
        return columns @ self.weights, np.triu(cov) + np.triu(cov, 1).T + extra @ extra.T
