import numpy as np
import pandas as pd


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
