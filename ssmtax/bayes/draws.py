"""Conjugate draws, as pure functions of their arguments and a generator."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack
from scipy.special import log_ndtr, ndtri_exp

from ssmtax.bayes.priors import InverseGamma, Normal
from ssmtax.statespace.simulation import companion

Generator = np.random.Generator


def draw_variance(
    prior: InverseGamma, squares: np.ndarray, count: np.ndarray | int, rng: Generator
) -> np.ndarray:
    """Variances given each one's sum of `squares` over `count` normal errors."""
    return (prior.scale + squares / 2) / rng.standard_gamma(prior.shape + count / 2, squares.shape)


def draw_normal(precision: np.ndarray, shift: np.ndarray, rng: Generator) -> np.ndarray:
    """N(precision⁻¹ shift, precision⁻¹), for (n, n) and (n,) or for stacks of them."""
    noise = rng.standard_normal(shift.shape)
    if precision.ndim == 2:
        return _perturbed_solve(precision, shift, noise)
    if len(precision) < 10:  # NumPy's batched routines cost more to start than a few LAPACK calls
        return np.array([_perturbed_solve(*row) for row in zip(precision, shift, noise)])
    perturbed = shift[..., None] + np.linalg.cholesky(precision) @ noise[..., None]
    return np.linalg.solve(precision, perturbed)[..., 0]


def _perturbed_solve(precision: np.ndarray, shift: np.ndarray, noise: np.ndarray) -> np.ndarray:
    root, failed = lapack.dpotrf(precision.T, 1)
    if failed:
        raise np.linalg.LinAlgError("A posterior precision is not positive definite.")
    return lapack.dpotrs(root, shift + root.dot(noise), 1)[0]


def draw_shared_regressions(
    gram: np.ndarray, shift: np.ndarray, noise: np.ndarray, prior_sd: np.ndarray, rng: Generator
) -> np.ndarray:
    """Coefficients, (series, n), of many regressions on the same n regressors.

    Series i has precision gram / noise[i] + diag(prior_sd⁻²) and `shift[i]` as in `draw_normal`.
    One eigendecomposition diagonalises them all.
    """
    values, vectors, _ = lapack.dsyev(gram * prior_sd * prior_sd[:, None])
    basis = vectors * prior_sd[:, None]
    variances = 1 / (1 + np.maximum(values, 0) / noise[:, None])
    # Fourier terms give equal eigenvalues, whose vectors rounding picks. Variates that turn with
    # them make the draw the same whichever it picks.
    variates = rng.standard_normal(shift.shape).dot(vectors)
    return (shift.dot(basis) * variances + np.sqrt(variances) * variates).dot(basis.T)


def draw_truncated_normal(mean: float, sd: float, bound: float, rng: Generator) -> float:
    """N(mean, sd²) within ±bound; by inversion if need be, so however far out the mean lies."""
    if abs(drawn := mean + sd * rng.standard_normal()) < bound:
        return drawn
    low, high = log_ndtr((-bound - abs(mean)) / sd), log_ndtr((bound - abs(mean)) / sd)
    quantile = float(ndtri_exp(high + math.log1p(rng.random() * math.expm1(low - high))))
    return math.copysign(1, mean) * (abs(mean) + sd * quantile)


def is_stationary(coefficients: np.ndarray) -> bool:
    """Whether the AR process with these (p,) coefficients is stationary."""
    if len(coefficients) == 1:
        return bool(abs(coefficients[0]) < 1)
    return bool(np.abs(np.linalg.eigvals(companion(coefficients[None]))).max() < 1)


def lagged(paths: np.ndarray, order: int) -> np.ndarray:
    """The lags, (processes, periods − p, p), of `paths[order:]`."""
    lags = [paths[order - lag : len(paths) - lag] for lag in range(1, order + 1)]
    return np.array(lags).transpose(2, 1, 0)


def innovations(paths: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """The AR residuals of `paths[p:]`, given (processes, p) or (1, p) coefficients."""
    order = coefficients.shape[1]
    residuals = paths[order:]
    for lag in range(1, order + 1):
        residuals = residuals - coefficients[:, lag - 1] * paths[order - lag : len(paths) - lag]
    return residuals


def draw_autoregression(
    paths: np.ndarray,
    current: np.ndarray,
    variances: np.ndarray,
    prior: Normal,
    stationary: bool,
    rng: Generator,
) -> np.ndarray:
    """AR coefficients, (processes, p), of `paths`, (periods, processes), given its first p rows."""
    order = current.shape[1]
    if order == 1 and stationary:
        squares, products = (
            paths[:-1].T.dot(part).diagonal().tolist() for part in (paths[:-1], paths[1:])
        )
        drawn = np.empty(current.shape)
        for j, noise in enumerate(variances.tolist()):
            variance = 1 / (squares[j] / noise + 1 / prior.variance)
            mean = variance * (products[j] / noise + prior.mean / prior.variance)
            drawn[j] = draw_truncated_normal(mean, math.sqrt(variance), 1.0, rng)
        return drawn
    lags = lagged(paths, order)
    weighted = lags.transpose(0, 2, 1) / variances[:, None, None]
    precision = weighted @ lags + np.eye(order) / prior.variance
    shift = (weighted @ paths[order:].T[:, :, None])[:, :, 0] + prior.mean / prior.variance
    if not stationary:
        return draw_normal(precision, shift, rng)
    drawn = current.copy()
    for j in range(len(current)):
        # Keeping the current value after a fixed number of refusals leaves the target unchanged.
        proposals = (draw_normal(precision[j], shift[j], rng) for _ in range(20))
        drawn[j] = next(filter(is_stationary, proposals), current[j])
    return drawn


def simulate_autoregression(
    recent: np.ndarray,
    coefficients: np.ndarray,
    variances: np.ndarray,
    steps: int,
    rng: Generator,
    pushes: np.ndarray | float = 0.0,
) -> np.ndarray:
    """Continue AR processes: (draws, steps, processes) from the last p values of each draw.

    Shapes: `recent` (draws, p, processes), oldest first; `coefficients` (draws, processes, p).
    """
    order = coefficients.shape[2]
    shocks = (
        rng.standard_normal((len(recent), steps, recent.shape[2])) * np.sqrt(variances)[:, None]
    )
    paths = np.concatenate([recent, shocks + pushes], axis=1)
    for t in range(order, order + steps):
        for lag in range(1, order + 1):
            paths[:, t] += coefficients[:, :, lag - 1] * paths[:, t - lag]
    return paths[:, order:]


def slice_step(
    log_density: Callable[[float], float], start: float, width: float, rng: Generator
) -> float:
    """One update of Neal's slice sampler, with stepping out."""
    height = log_density(start) - rng.standard_exponential()
    if not math.isfinite(height):
        raise FloatingPointError("The sampler reached a point of zero density.")
    left = start - width * rng.random()
    right = left + width
    while log_density(left) > height:
        left -= width
    while log_density(right) > height:
        right += width
    while True:
        point = left + (right - left) * rng.random()
        if log_density(point) >= height:
            return point
        left, right = (point, right) if point < start else (left, point)
