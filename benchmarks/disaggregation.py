"""Chow-Lin beside dense GLS: time, memory, and growth with the length. Also the bands' coverage."""

import common  # isort: skip
import tracemalloc

import numpy as np
from scipy.linalg import cho_factor, cho_solve, toeplitz
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter

import ssmtax as st


def simulate(years, span, rho=0.9, seed=0):
    rng = np.random.default_rng(seed)
    x = 100 + rng.normal(size=years * span).cumsum()
    y = 500 + 2 * x + lfilter([1], [1, -rho], rng.normal(size=len(x) + 300))[300:]
    return y.reshape(years, span).sum(axis=1), x, y


def dense(low, x):
    """As tempdisagg does it: one bounded search over rho, and no standard errors."""
    aggregate = np.kron(np.eye(len(low)), np.ones(len(x) // len(low)))
    design = np.column_stack([np.ones(len(x)), x])

    def solve(rho):
        spread = toeplitz(rho ** np.arange(len(x))) @ aggregate.T / (1 - rho**2)
        root, low_x = cho_factor(aggregate @ spread), aggregate @ design
        beta = np.linalg.solve(low_x.T @ cho_solve(root, low_x), low_x.T @ cho_solve(root, low))
        errors = low - low_x @ beta
        weighted = cho_solve(root, errors)
        depth = len(low) / 2 * np.log(errors @ weighted) + np.log(root[0].diagonal()).sum()
        return depth, design @ beta + spread @ weighted

    return solve(
        minimize_scalar(
            lambda rho: solve(rho)[0], bounds=(-0.999, 0.999), options={"xatol": 1e-7}
        ).x
    )[1]


def ours(low, x):
    fit = st.TemporalDisaggregation(low, x).fit()
    return fit.series.to_numpy(), fit.series_se


def peak_megabytes(function, *arguments):
    tracemalloc.start()
    function(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def main():
    for years, span in [(36, 4), (100, 12), (200, 12), (400, 12)]:
        data = simulate(years, span)[:2]
        np.testing.assert_allclose(ours(*data)[0], dense(*data), rtol=1e-6)
        mine, theirs = common.best_times(
            lambda d=data: ours(*d), lambda d=data: dense(*d), repeat=3
        )
        print(
            f"{years} years × {span}: {mine * 1e3:.0f} ms and {peak_megabytes(ours, *data):.1f} "
            f"MB; dense {theirs * 1e3:.0f} ms and {peak_megabytes(dense, *data):.1f} MB; "
            f"dense/ours {theirs / mine:.2f}"
        )
    for totals, span in [(10, 12), (20, 12), (36, 4), (60, 2)]:
        found = []
        for rho in (0.9, None):
            inside = []
            for seed in range(200):
                low, x, y = simulate(totals, span, seed=seed)
                bands = st.TemporalDisaggregation(low, x, rho=rho).fit().bands()
                inside.append(((bands["lower"] < y) & (y < bands["upper"])).mean())
            found.append(np.mean(inside))
        print(
            f"{totals} totals × {span}: 95% bands cover {found[0]:.1%} at the true rho, "
            f"{found[1]:.1%} at its estimate"
        )


if __name__ == "__main__":
    main()
