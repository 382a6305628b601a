"""An event in one tax of one place: how far it moves the forecasts of the place's other taxes.

python benchmarks/one_tax.py
"""

import common  # noqa: F401  # isort: skip

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import ssmtax as st

MONTHS = pd.period_range("2010-01", periods=132, freq="M")
PLACES, PANELS = 6, 20
# Each tax's size, and its noise in logs.
TAXES = {"large": (100, 0.04), "hit": (15, 0.05), "erratic": (10, 0.2)}
_AHEAD = np.arange(len(MONTHS)) - len(MONTHS) + 12
EVENTS = {
    "halved 3 months ago": np.where(_AHEAD >= -3, 0.5, 1),
    "halved 9 months ago": np.where(_AHEAD >= -9, 0.5, 1),
    "doubled 3 months ago": np.where(_AHEAD >= -3, 2, 1),
    "stopped 3 months ago": np.where(_AHEAD >= -3, 0, 1),
    "started 3 months ago": np.where(_AHEAD >= -3, 1, 0),
    "doubled for the last 2 months only": np.where(np.isin(_AHEAD, [-2, -1]), 2, 1),
}


def trial(seed):
    """Errors against the same panel's forecast without the event, scaled as the event implies."""
    rng = np.random.default_rng(seed)
    sizes, noises = np.tile(np.array([*TAXES.values()]).T, PLACES)
    shape = (len(MONTHS), len(sizes))
    logs = rng.normal(0, 0.005, shape).cumsum(axis=0) + rng.normal(0, noises, shape)
    names = [f"P{place}/{tax}" for place in range(PLACES) for tax in TAXES]
    revenue = pd.DataFrame(sizes * np.exp(logs), MONTHS, names)

    def next_year(panel):
        out = st.forecast(panel[:-12], seed=seed, draws=20, jobs=1, progress=False)
        return out.mean[names[: len(TAXES)]].sum().set_axis(list(TAXES))

    calm, rows = next_year(revenue), {}
    for event, factors in EVENTS.items():
        found = next_year(revenue.assign(**{"P0/hit": revenue["P0/hit"] * factors}))
        due = calm * [1, factors[-1], 1]
        rows[event] = (found - due) / due.where(due > 0, calm)
        rows[event]["total"] = found.sum() / due.sum() - 1
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    errors = 100 * pd.concat(Parallel(-1)(delayed(trial)(seed) for seed in range(PANELS)))
    table = errors.groupby(level=0, sort=False).agg(["mean", "sem"])
    print("Bias of next year's mean, in percent; for a tax that stopped, of what it brought before")
    print(table.round(1).to_string())
