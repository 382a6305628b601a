"""How often next year's intervals hold after a recent change of law, on simulated revenue.

python benchmarks/change_coverage.py
"""

import common  # noqa: F401  # isort: skip

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import ssmtax as st

MONTHS = pd.period_range("2010-01", periods=108, freq="M")
SERIES = 400


def trial(seed, months_since):
    """A drifting level, a seasonal and 6% of noise; a fifth higher from the change on."""
    rng, date = np.random.default_rng(seed), MONTHS[-12 - months_since]
    on = pd.DataFrame({"law": 1.0 * (date <= MONTHS)}, MONTHS)
    logs = rng.normal(0.003, 0.005, len(MONTHS)).cumsum() + rng.normal(0, 0.06, len(MONTHS))
    revenue = np.exp(logs + np.resize(rng.normal(0, 0.1, 12), len(MONTHS))) * (1 + 0.2 * on["law"])
    outcome, rows = revenue[-12:].sum(), []
    for size, settings in [
        ("given", {"changes": [st.LawChange(str(date), 20)]}),
        ("estimated", {"changes": [st.LawChange(str(date))]}),
        ("dummy", {"drivers": on}),
    ]:
        result = st.forecast(revenue[:-12].rename("tax"), seed=seed, progress=False, **settings)
        year = result.annual().iloc[0]
        inside = {f"cover{n}": year[f"lower{n}"] <= outcome <= year[f"upper{n}"] for n in (80, 95)}
        rows.append({"size": size, "months since": months_since, **inside})
    return rows


if __name__ == "__main__":
    tasks = [delayed(trial)(seed, months) for months in (1, 3, 12) for seed in range(SERIES)]
    table = pd.DataFrame([row for rows in Parallel(-1)(tasks) for row in rows])
    print((100 * table.groupby(["size", "months since"]).mean().unstack()).round(1).to_string())
