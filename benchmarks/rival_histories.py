"""The airline and structural methods' intervals on short series, simulated and real.

    python benchmarks/rival_histories.py

Takes about twenty minutes, and needs SSMTAX_DATA.
"""

from itertools import product

from forecast_accuracy import state_panel  # isort: skip

import numpy as np
import pandas as pd
from rival_sums import coverage
from scipy.signal import lfilter

import ssmtax as st

SPANS = {"month": (), "year": (-2,)}
SIMULATED = 300


def simulated(method, months):
    """Series that follow the method's own model, with a year more for the outcome."""
    rng, length = np.random.default_rng(months), months + 12
    if method == "airline":
        average, difference = (
            np.convolve([1, regular], np.r_[1, np.zeros(11), seasonal])
            for regular, seasonal in [(-0.5, -0.6), (-1, -1)]
        )
        shocks = lfilter(average, 1, rng.normal(0, 0.05, (length + 13, SIMULATED)), axis=0)
        logs = lfilter([1], difference, shocks[13:], axis=0)
    else:
        level = rng.normal(0.005, 0.02, (length, SIMULATED)).cumsum(axis=0)
        logs = level + rng.normal(0, 0.05, level.shape)
    logs += np.resize(rng.normal(0, 0.1, 12), length)[:, None]
    index = pd.period_range(end="2020-12", periods=length, freq="M")
    return pd.DataFrame(100 * np.exp(logs), index).add_prefix("tax ")


def last_year_covered(panel, method):
    draws = st.forecast(panel.iloc[:-12], method=method, seed=0, progress=False).draws
    return coverage(draws[:, -12:], panel.iloc[-12:].to_numpy(), SPANS)


def main():
    taxes, rows = state_panel("2002-01", detail="tax").filter(regex="icms|ipva|itcd"), {}
    for method, months in product(("airline", "structural"), (18, 24, 36, 60, 120)):
        real = [taxes.loc[: str(year)].iloc[-months - 12 :] for year in range(2012, 2022, 3)]
        for label, panels in {"simulated": [simulated(method, months)], "real": real}.items():
            rows[label, method, months] = sum(last_year_covered(p, method) for p in panels) / len(
                panels
            )
    print("The coverage of 80% and 95% intervals, by the months of data")
    print(pd.DataFrame(rows).T.sort_index().round(1).to_string())


if __name__ == "__main__":
    main()
