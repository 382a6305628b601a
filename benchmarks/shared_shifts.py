"""A lasting fall in one tax in every place: how far it is followed, and how often it is noted.

python benchmarks/shared_shifts.py
"""

import re

import common  # noqa: F401  # isort: skip

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import ssmtax as st

MONTHS = pd.period_range("2010-01", periods=120, freq="M")
NAMES = [f"P{place}/{tax}" for place in range(20) for tax in ("sales", "cars", "fees")]
PANELS, FALL = 100, 0.1


def trial(seed, months_since):
    """Growth, a seasonal, 5% of noise, and a common 1% besides. At 0 months nothing has fallen."""
    rng, date = np.random.default_rng(seed), MONTHS[-12 - months_since]
    shape, hit = (len(MONTHS), len(NAMES)), np.char.endswith(NAMES, "sales")
    logs = rng.normal(0.004, 0.005, shape).cumsum(axis=0) + rng.normal(0, 0.05, shape)
    logs += rng.normal(0, 0.01, (len(MONTHS), 1)) + np.resize(rng.normal(0, 0.1, 12), (shape[0], 1))
    fallen = np.outer(date <= MONTHS, hit) * (months_since > 0)
    revenue = pd.DataFrame(np.exp(logs) * (1 - FALL * fallen), MONTHS, NAMES)

    def run(changes):
        out = st.forecast(
            revenue[:-12], changes=changes, seed=seed, draws=40, jobs=1, progress=False
        )
        bias = out.mean["total/sales"].sum() / revenue.iloc[-12:, hit].sum().sum() - 1
        return bias, "".join(note for note in out.notes if "moved together" in note)

    bias, note = run([])
    row = {"months since": months_since, "bias": bias, "any note": bool(note)}
    if months_since:
        row["right tax and date"] = bool(re.search(rf"total/sales \(\S+ since {date}\)", note))
        row["bias, as a change of law"] = run([st.LawChange(date, series="total/sales")])[0]
    return row


if __name__ == "__main__":
    tasks = [delayed(trial)(seed, months) for months in (0, 3, 6, 12) for seed in range(PANELS)]
    table = pd.DataFrame(Parallel(-1)(tasks)).astype(float).groupby("months since").mean()
    print((100 * table).round(1).to_string())
