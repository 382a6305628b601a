"""The default forecaster on erratic series, whose means lie well above their medians.

    python benchmarks/erratic_totals.py

The part on Ceará's municipal investment needs SSMTAX_DATA.
"""

from itertools import product

from common import data_folder  # isort: skip

import numpy as np
import pandas as pd

import ssmtax as st

TOWNS, PANELS = 60, 20
NAMES = {"town": "town {}", "town/tax": "town {}/itbi"}


def simulated():
    """Steady lognormal series, so the true mean is known."""
    errors = {}
    for form, noise, years, seed in product(NAMES, (0.3, 0.6, 1.0), (2, 3, 5, 10), range(PANELS)):
        months = pd.period_range("2010-01", periods=12 * years, freq="M")
        values = np.random.default_rng(seed).lognormal(0, noise, (len(months), TOWNS))
        panel = pd.DataFrame(values, months, map(NAMES[form].format, range(TOWNS)))
        mean = st.forecast(panel, draws=50, seed=0, progress=False).draws.mean()
        errors[form, noise, years, seed] = 100 * (mean / np.exp(noise**2 / 2) - 1)
    table = pd.Series(errors).groupby(level=[0, 1, 2]).agg(["mean", "sem"]).unstack()
    print(f"Bias of the total of {TOWNS} series, in percent, by names, noise and years of data")
    print(table.round(1).to_string(), flush=True)


def municipal():
    panel = st.year_to_date_to_flows(st.read_table(data_folder() / "investment_municipal.csv"))
    macro = st.read_table(data_folder() / "macro.csv")[["gdp", "ipca"]]
    elections = macro.assign(election=(macro.index.year % 4 == 0).astype(float))
    for label, drivers, rival in [
        ("GDP and IPCA", macro, "indicator"),
        ("those and election years", elections, "indicator"),
        ("no drivers", None, "seasonal-naive"),
    ]:
        settings = {"drivers": drivers, "sums": {"total": list(panel)}, "seed": 0}
        result = st.backtest(panel, range(2017, 2024), 6, ["default", rival], **settings)
        print(f"\nMunicipal investment, from the ends of 2017 to 2023, with {label}")
        print(result.wape().round(1).to_string())
        print(result.summary()[["cumulative", "cover80", "cover95"]].round(1).to_string())


if __name__ == "__main__":
    simulated()
    municipal()
