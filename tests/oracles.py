"""Independent calculations that the tests compare with. Nothing here calls a Kalman filter."""

import numpy as np
from scipy.linalg import block_diag


def state_prior(transition, shock_covs, initial_cov):
    """The covariance of all states stacked by period, for one shock covariance a period."""
    periods, size = len(shock_covs), len(transition)
    impulse = np.block(
        [
            [np.linalg.matrix_power(transition, max(t - s, 0)) * (t >= s) for s in range(periods)]
            for t in range(periods)
        ]
    ).reshape(periods * size, -1)
    return impulse @ block_diag(initial_cov, *shock_covs[:-1]) @ impulse.T


def condition(prior_cov, design, noise, y):
    """Mean and covariance of x ~ N(0, prior_cov) given y = design x + e, with NaN missing."""
    seen = ~np.isnan(y)
    design = design[seen]
    gain = np.linalg.solve(
        design @ prior_cov @ design.T + np.diag(noise[seen]), design @ prior_cov
    ).T
    return gain @ y[seen], prior_cov - gain @ design @ prior_cov


def assert_gaussian(draws, mean, cov):
    """Independent draws have this mean and covariance, within five standard errors."""
    count, variance = len(draws), np.maximum(np.diag(cov), 0)
    np.testing.assert_array_less(abs(draws.mean(0) - mean), 5 * np.sqrt(variance / count) + 1e-7)
    error = np.sqrt((np.outer(variance, variance) + cov**2) / count)
    np.testing.assert_array_less(abs(np.cov(draws.T) - cov), 5 * error + 1e-9)


def geweke_scores(from_prior, step, statistics, sweeps, rng):
    """z-scores between the prior and a chain that alternates data and posterior sweeps."""
    direct = np.array([statistics(from_prior(rng)) for _ in range(sweeps // 2)])
    state, chain = from_prior(rng), []
    for _ in range(sweeps):
        step(state, rng)
        chain.append(statistics(state))
    chain = np.array(chain)
    batch_means = chain.reshape(40, -1, chain.shape[1]).mean(axis=1)
    variance = direct.var(0) / len(direct) + batch_means.var(0, ddof=1) / 40
    return (chain.mean(0) - direct.mean(0)) / np.sqrt(variance)


def dense_disaggregation(totals, aggregate, x, cov):
    """Generalised least squares, as Chow and Lin wrote it. Missing totals are NaN."""
    aggregate, totals = aggregate[~np.isnan(totals)], totals[~np.isnan(totals)]
    (m, k), spread = (len(totals), x.shape[1]), cov @ aggregate.T
    precision, low_x = np.linalg.inv(aggregate @ spread), aggregate @ x
    coefficient_cov = np.linalg.inv(low_x.T @ precision @ low_x)
    beta = coefficient_cov @ low_x.T @ precision @ totals
    errors, gain = totals - low_x @ beta, spread @ precision
    rss, left = errors @ precision @ errors, x - gain @ low_x
    variance = np.diag(cov) - (gain * spread).sum(1) + (left @ coefficient_cov * left).sum(1)
    return {
        "series": x @ beta + gain @ errors,
        "se": np.sqrt(np.maximum(variance, 0) * rss / (m - k)),
        "beta": beta,
        "llf": -m / 2 * (1 + np.log(2 * np.pi * rss / m)) + np.linalg.slogdet(precision)[1] / 2,
    }
