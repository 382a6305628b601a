"""Noisy estimates of like quantities, each drawn toward what the others say."""

import numpy as np


def fay_herriot(
    own: np.ndarray, variances: np.ndarray, design: np.ndarray
) -> tuple[np.ndarray, float]:
    """Posterior means: of the quantities, and of their spread about a regression on `design`.

    The spread, a standard deviation, has a flat prior.
    """
    spreads, evidence, means = np.linspace(0, 2 * own.std(), 41)[1:], [], []
    for spread in spreads:
        weights = 1 / (variances + spread**2)
        precision = design.T @ (design * weights[:, None]) + 1e-6 * np.eye(design.shape[1])
        gaps = own - design @ np.linalg.solve(precision, design.T @ (weights * own))
        evidence.append(np.log(weights).sum() - np.linalg.slogdet(precision)[1] - weights @ gaps**2)
        means.append(own - variances * weights * gaps)
    posterior = np.exp((evidence - np.max(evidence)) / 2)
    return np.average(means, 0, posterior), float(np.average(spreads, weights=posterior))
