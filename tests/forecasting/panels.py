import numpy as np
import pandas as pd

import ssmtax as st

PANEL, DRIVERS = st.datasets.simulated_revenue(4, 10, seed=1)
PAST, OUTCOME = PANEL.loc[:"2018-12"], PANEL.loc["2019-01":]
MONTHS = pd.period_range("2008-01", periods=132, freq="M")


def steady(series, seed, noise=0.03):
    logs = np.random.default_rng(seed).normal(0, noise, (len(MONTHS), len(series)))
    return pd.DataFrame(100 * np.exp(logs), MONTHS, series)


def run(data=PAST, horizon=12, **settings):
    return st.forecast(data, horizon, **{"drivers": DRIVERS, "seed": 1, "jobs": 1} | settings)


def simulated_panel(periods=96, end="2019-04", states=("AC", "RJ", "SP"), taxes=("icms", "ipva")):
    """Revenue that follows GDP with elasticity one, and that GDP for two more years."""
    rng = np.random.default_rng(11)
    index = pd.period_range(end=pd.Period(end, "M") + 24, periods=periods + 24, freq="M")
    gdp = pd.DataFrame({"gdp": 100 * np.exp(rng.normal(0.005, 0.01, len(index)).cumsum())}, index)
    season = 0.2 * np.cos(2 * np.pi * index.month.to_numpy() / 12)
    names = [f"{state}/{tax}" for state in states for tax in taxes]
    panel = pd.DataFrame(
        {
            n: (i + 1) * gdp["gdp"] * np.exp(season + rng.normal(0, 0.03, len(index)))
            for i, n in enumerate(names)
        }
    )
    return panel.iloc[:periods], panel.iloc[periods:], gdp
