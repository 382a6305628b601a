"""Default fits of two-cycle models beside 100 random starts, and beside UnobservedComponents."""

import common  # isort: skip
import sys

import numpy as np
from statsmodels.tsa.statespace.structural import UnobservedComponents

import ssmtax as st
from ssmtax.papers import td1771_models
from ssmtax.parallel import run_tasks


def best_of_random_starts(model, rng, starts=100):
    best = -np.inf
    for _ in range(starts):
        start = {}
        for name in model.param_names:
            if name.startswith("frequency"):
                start[name] = 2 * np.pi / np.exp(rng.uniform(np.log(2), np.log(model.nobs)))
            elif name.startswith("damping"):
                start[name] = rng.uniform(0.5, 1)
            else:
                start[name] = model.frame.diff().var().iloc[0] * 10 ** rng.uniform(-6, 0)
        best = max(best, model.loglike(model.fit(start, return_params=True)))
    return best


def one_series(seed):
    y = td1771_models.simulate("GE4", seed)
    parts = [st.Trend(), st.Seasonal(), st.Cycle(), st.Cycle(), st.Outlier("2010-01")]
    fit, ours = common.timed(lambda: st.StructuralModel(y, parts).fit())
    stock = {"cycle": True, "stochastic_cycle": True, "damped_cycle": True}
    _, theirs = common.timed(
        lambda: UnobservedComponents(y, "lltrend", seasonal=12, **stock).fit(
            disp=False, warn_convergence=False
        )
    )
    return best_of_random_starts(fit.model, np.random.default_rng(seed)) - fit.llf, ours, theirs


def main():
    first = int(sys.argv[1]) if sys.argv[1:] else 0
    shortfall, ours, theirs = np.array(
        list(run_tasks(one_series, [(first + i,) for i in range(40)]))
    ).T
    print(f"Within 0.05 of the best of 100 random starts: {(shortfall < 0.05).sum()} of 40")
    print(f"Shortfalls above 0.05: {np.sort(shortfall[shortfall >= 0.05]).round(2)}")
    print(f"Above the random starts by more than 0.05: {(shortfall < -0.05).sum()}")
    print(
        f"A default fit: {ours.mean():.2f} s; UnobservedComponents with one cycle: "
        f"{theirs.mean():.2f} s"
    )
    print(f"Ratio: {ours.sum() / theirs.sum():.1f}")


if __name__ == "__main__":
    main()
