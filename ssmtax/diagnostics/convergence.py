"""Convergence of Markov chains. The only module that knows arviz-stats."""

import numpy as np
from arviz_stats.base import array_stats

RHAT_LIMIT = 1.02
ESS_FLOOR = 100


def rhat(draws: np.ndarray) -> np.ndarray:
    """Rank-normalised split R-hat of (chains, draws, ...). One chain is compared with itself."""
    if len(draws) == 1:
        half = draws.shape[1] // 2
        draws = np.stack([draws[0, :half], draws[0, half : 2 * half]])
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(array_stats.rhat(draws, chain_axis=0, draw_axis=1))


def ess_bulk(draws: np.ndarray) -> np.ndarray:
    return np.asarray(array_stats.ess(draws, chain_axis=0, draw_axis=1, method="bulk"))


def ess_tail(draws: np.ndarray) -> np.ndarray:
    tails = (0.05, 0.95)
    return np.asarray(array_stats.ess(draws, chain_axis=0, draw_axis=1, method="tail", prob=tails))


def gelman_rubin(draws: np.ndarray) -> np.ndarray:
    """The original statistic of Gelman and Rubin, with no splitting and no ranks."""
    chains, length = draws.shape[:2]
    if chains == 1:
        return np.full(draws.shape[2:], np.nan)
    within = draws.var(axis=1, ddof=1).mean(axis=0)
    between = draws.mean(axis=1).var(axis=0, ddof=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.sqrt((length - 1) / length + between / within)
