"""How often nowcasts' 90% intervals hold the truth, in simulations of four designs.

python benchmarks/nowcast_coverage.py [simulations]
"""

import sys

import common  # noqa: F401  # isort: skip
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import ssmtax as st

# Components, and the entries of each disturbance's Cholesky factor, the irregular's first.
LEVEL = [st.Trend(slope=None)], [0.1, 0.08, 0.06, 0.05, 0.04, 0.02]
FULL = [st.Trend(), st.Seasonal()], [0.1, -0.05, 0.08, 0.03, 0.03, 0, 0, 0, 0, 0.002, 0, 0.002]
DESIGNS = {
    "level, 96 months, 12 missing": (*LEVEL, 96, 12),
    "level, 36 months, 3 missing": (*LEVEL, 36, 3),
    "trend and seasonal, 120 months, 6 missing": (*FULL, 120, 6),
    "trend and seasonal, 36 months, 6 missing": (*FULL, 36, 6),
}


def trial(parts, truth, length, missing, seed):
    rng = np.random.default_rng(seed)
    index = pd.period_range("2000-01", periods=length, freq="M")
    frame = pd.DataFrame(0.1 * rng.normal(size=(length, 2)), index, ["target", "indicator"])
    generator = st.SUTSE(frame, parts)
    frame = generator.simulate(truth, length, rng=rng)
    outcome = frame["target"].to_numpy()
    model = st.SUTSE(frame.assign(target=frame["target"].iloc[:-missing]), parts)
    fit, found = model.fit(), {}
    for name, results in [
        ("known", model.smooth(truth)),
        ("estimates taken as known", model.smooth(fit.params)),
        ("estimated", fit),
    ]:
        months, year = results.nowcast(0.9), results.annual(0.9, exp=True).iloc[0]
        inside = (months["lower"] < outcome[-missing:]) & (outcome[-missing:] < months["upper"])
        found[name, "months"] = inside.mean()
        found[name, "year"] = year["lower"] < np.exp(outcome[-12:]).sum() < year["upper"]
    return found


def main(count):
    for title, design in DESIGNS.items():
        trials = Parallel(-1)(delayed(trial)(*design, seed) for seed in range(count))
        table = 100 * pd.DataFrame(trials).astype(float)
        table.columns = pd.MultiIndex.from_tuples(table.columns)
        print(f"\n{title}; standard errors up to {table.sem().max():.1f}")
        print(table.mean().unstack(sort=False).round(1).to_string(), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 600)
