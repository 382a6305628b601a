"""Regress many series' yearly changes on the same terms, when most need few of them or none."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg
from scipy.special import logsumexp, softmax

from ssmtax.forecasting.outliers import OUTLYING, robust_sd
from ssmtax.forecasting.pooled.filters import level_ratios
from ssmtax.forecasting.pooled.response import yearly_autocovariance

_LEAST_YEARS = 3
_LEAST_SPARE_PERIODS = 7
# A missing value is one with this much noise, which keeps every series' covariance banded.
_MISSING_VARIANCE = 1e8
# The prior odds of the models count for as much as this many series.
_PRIOR_SERIES = 2
_SERIES_AT_ONCE = 200


class Coefficients(NamedTuple):
    """Posterior moments."""

    mean: np.ndarray  # (series, terms)
    cov: np.ndarray  # (series, terms, terms)


class _Fit(NamedTuple):
    """Of one model, over the terms that it uses."""

    log_evidence: np.ndarray  # (series,)
    mean: np.ndarray  # (series, terms)
    square: np.ndarray  # (series, terms, terms): second moments about zero


def _ordinary(changes: np.ndarray, year: int) -> np.ndarray:
    """Which values are known, and not far from the median of those nearby."""
    nearby = pd.DataFrame(changes).rolling(2 * max(year // 4, 2) + 1, center=True, min_periods=1)
    return np.abs(changes - nearby.median().to_numpy()) <= OUTLYING * robust_sd(
        np.diff(changes, axis=0, prepend=np.nan)
    )


def weighted_moments(
    changes: np.ndarray, design: np.ndarray, year: int, level_ratio: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each series' GLS cross products of (changes, design), net of a constant.

    Also its covariance's log determinant, up to a constant that depends on the gaps.
    """
    (periods, count), known = changes.shape, np.isfinite(changes.T)
    lags = np.arange(year + 1)[:, None]
    # The series are laid end to end, with no covariance from one to the next.
    within = lags + np.arange(periods) < periods
    bands = np.tile(yearly_autocovariance(lags, year, level_ratio) * within, count)
    bands[0] += _MISSING_VARIANCE * ~known.ravel()
    root = linalg.cholesky_banded(bands, lower=True)
    shared = np.tile(np.column_stack([design, np.ones(periods)]), (count, 1))
    data = np.column_stack([np.nan_to_num(changes.T).ravel(), shared])
    solved = linalg.cho_solve_banded((root, True), data).reshape(count, periods, -1)
    full = data.reshape(solved.shape).swapaxes(1, 2) @ solved
    net = full[:, :-1, :-1] - full[:, :-1, -1:] * full[:, -1:, :-1] / full[:, -1:, -1:]
    return net, 2 * np.log(root[0]).reshape(count, -1).sum(axis=1) + np.log(full[:, -1, -1])


def _fit_models(
    changes: np.ndarray, design: np.ndarray, models: np.ndarray, sds: np.ndarray, year: int
) -> list[_Fit]:
    """Given the (series, terms) prior `sds`, and averaged over the level's variance."""
    # A median of many series has almost no noise. Taking its level for steadier than it is would
    # make any smooth term look relevant.
    ratios = (*level_ratios(year), 4 * level_ratios(year).max())
    by_ratio = [weighted_moments(changes, design, year, ratio) for ratio in ratios]
    moments, log_determinants = map(np.array, zip(*by_ratio))
    yy, all_xy, all_xx = moments[..., 0, 0], moments[..., 1:, :1], moments[..., 1:, 1:]
    free = np.isfinite(changes).sum(axis=0) - 1
    explained = (all_xy * (np.linalg.pinv(all_xx, hermitian=True) @ all_xy)).sum(axis=(-1, -2))
    noise = np.maximum(yy - explained, 1e-8 * yy) / (free - design.shape[1])

    def fit(used: np.ndarray) -> _Fit:
        xy, xx = all_xy[..., used, :], all_xx[..., used, :][..., used]
        # The noise's variance only scales the prior, and is then integrated out.
        scale = (sds[:, used] / np.sqrt(noise)[..., None])[..., None]
        precision = scale * xx * scale.swapaxes(-1, -2) + np.eye(used.sum())
        cov = scale * np.linalg.inv(precision) * scale.swapaxes(-1, -2)
        mean = cov @ xy
        misfit = np.maximum(yy - (xy * mean).sum(axis=(-1, -2)), 1e-8 * yy)
        fits = -(log_determinants + np.linalg.slogdet(precision)[1] + free * np.log(misfit)) / 2
        weights = softmax(fits, axis=0)[..., None, None]
        square = cov * (misfit / free)[..., None, None] + mean * mean.swapaxes(-1, -2)
        return _Fit(
            logsumexp(fits, axis=0),
            (weights * mean).sum(axis=0)[..., 0],
            (weights * square).sum(axis=0),
        )

    return [fit(used) for used in models]


def _model_weights(evidence: np.ndarray) -> np.ndarray:
    """(models, series). How common each model is comes from all the series, by EM.

    A priori, the first is as likely as all the others together.
    """
    prior = np.r_[0.5, np.full(len(evidence) - 1, 0.5 / (len(evidence) - 1))][:, None]
    shares = prior
    for _ in range(50):
        weights = softmax(evidence + np.log(shares), axis=0)
        counts = weights.sum(axis=1, keepdims=True) + _PRIOR_SERIES * prior
        shares = counts / counts.sum()
    return weights


def averaged_regressions(
    changes: np.ndarray, design: np.ndarray, models: np.ndarray, widest: np.ndarray, year: int
) -> Coefficients:
    """Of (periods, series) changes, over the `models`: rows that flag terms, the first with none.

    A priori a term may explain all of a series' variation, with a standard deviation of at most
    `widest`. A series too short to tell gets zeros.
    """
    count, terms = changes.shape[1], design.shape[1]
    found = Coefficients(np.zeros((count, terms)), np.zeros((count, terms, terms)))
    changes = np.where(_ordinary(changes, year), changes, np.nan)
    sizes, spreads = robust_sd(changes), design.std(axis=0)
    least = max(_LEAST_YEARS * year, terms + 1 + _LEAST_SPARE_PERIODS)
    usable = np.flatnonzero((np.isfinite(changes).sum(axis=0) >= least) & (sizes > 1e-6))
    if not len(usable):
        return found
    sds = np.minimum(sizes[:, None] / np.where(spreads > 1e-9, spreads, np.inf), widest)
    blocks = [
        _fit_models(changes[:, part], design, models, sds[part], year)
        for part in np.split(usable, range(_SERIES_AT_ONCE, len(usable), _SERIES_AT_ONCE))
    ]
    fits = [_Fit(*map(np.concatenate, zip(*parts))) for parts in zip(*blocks)]
    weights = _model_weights(np.array([fit.log_evidence for fit in fits]))
    for used, fit, weight in zip(models, fits, weights):
        found.mean[np.ix_(usable, used)] += weight[:, None] * fit.mean
        found.cov[np.ix_(usable, used, used)] += weight[:, None, None] * fit.square
    return Coefficients(found.mean, found.cov - found.mean[..., None] * found.mean[:, None])
