"""How often each method's intervals hold a sum of series that move together.

    python benchmarks/rival_sums.py

The series are the states' ICMS. Takes ten minutes, and needs what forecast_accuracy.py does.
"""

import common  # noqa: F401  # isort: skip

import numpy as np
import pandas as pd
from forecast_accuracy import drivers, state_panel

import ssmtax as st

METHODS = ("default", "indicator", "airline", "structural", "regression")
SPANS = {"state-month": (), "state-year": (-2,), "Brazil-month": (-1,), "Brazil-year": (-2, -1)}


def coverage(draws, outcome, spans=SPANS):
    found = {}
    for span, axes in spans.items():
        below = np.mean(draws.sum(axis=axes) < outcome.sum(axis=axes), axis=0)
        found |= {(span, n): 100 * np.mean(200 * np.abs(below - 0.5) < n) for n in (80, 95)}
    return pd.Series(found)


def main():
    panel, known, rows = state_panel(detail="tax").filter(like="/icms"), drivers(), {}
    for method in METHODS:
        for origin in range(2009, 2021):
            settings = {"drivers": known, "method": method, "seed": 0, "progress": False}
            draws = st.forecast(panel.loc[: str(origin)], **settings).draws[:, -12:]
            rows[method, origin] = coverage(draws, panel.loc[str(origin + 1)].to_numpy())
    print("ICMS, the coverage of 80% and 95% intervals, from December 2009 to 2020")
    print(pd.DataFrame(rows).T.groupby(level=0, sort=False).mean().round(0).to_string())


if __name__ == "__main__":
    main()
