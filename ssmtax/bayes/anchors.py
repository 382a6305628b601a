"""Choose the series whose loadings identify the factors.

A noisy anchor pins its factor only loosely, which gives the posterior several modes. So each
anchor is the series with the highest ratio of signal to noise in the direction that the earlier
ones leave out: a pivoted QR decomposition.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import qr

from ssmtax.bayes.factor_gibbs import FactorGibbs
from ssmtax.bayes.factor_state import FactorData, FactorPriors

_PILOT_SWEEPS = 150


def _strongest(signal_to_noise: np.ndarray, count: int) -> np.ndarray:
    return qr(signal_to_noise, pivoting=True, mode="r")[1][:count]


def _principal_anchors(y: np.ndarray, static: np.ndarray, count: int) -> np.ndarray:
    filled = np.nan_to_num(y)
    adjusted = (filled - static @ np.linalg.lstsq(static, filled)[0]) * ~np.isnan(y)
    _, values, directions = np.linalg.svd(adjusted, full_matrices=False)
    return _strongest(values[:count, None] * directions[:count], count)


def choose_anchors(
    y: np.ndarray, static: np.ndarray, names: Sequence[str], count: int
) -> list[str]:
    """Anchors for a standardised panel, whatever the order of its columns.

    Signal and noise come from a short pilot chain, itself anchored by principal components.
    Those alone miss the smooth series that a dynamic model fits best.
    """
    order = np.argsort(names)
    y = y[:, order]
    applies = np.ones((len(names), static.shape[1]), dtype=bool)
    data = FactorData(y, static, applies, _principal_anchors(y, static, count), 1)
    sampler, rng = FactorGibbs(data, FactorPriors()), np.random.default_rng(0)
    state, signal_to_noise = sampler.start(rng), np.zeros(y.shape)
    for sweep in range(2 * _PILOT_SWEEPS):
        sampler.sweep(state, rng)
        if sweep >= _PILOT_SWEEPS:
            loadings = state.coefficients[:, data.n :].T / np.sqrt(state.idiosyncratic)
            signal_to_noise += state.factors @ loadings
    signal_to_noise = (signal_to_noise - signal_to_noise.mean(axis=0)) * data.observed.mean(axis=0)
    return [names[int(order[i])] for i in _strongest(signal_to_noise, count)]
