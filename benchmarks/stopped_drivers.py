"""How well drivers that stop are forecast, and what they then do for revenue.

    python benchmarks/stopped_drivers.py

Needs SSMTAX_DATA.
"""

from common import data_folder  # isort: skip
from forecast_accuracy import drivers, federal_panel, state_panel  # isort: skip

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

import ssmtax as st
from ssmtax.data.periods import per_year
from ssmtax.forecasting.driver_future import driver_paths

DRAWS = 400


def scores(draws, outcome):
    width = 200 * abs(np.mean(draws < outcome) - 0.5)
    error = 100 * abs(draws.mean() / outcome - 1)
    return {"error": error, "cover80": 100 * (width < 80), "cover95": 100 * (width < 95)}


def own(past, steps):
    return driver_paths(past.to_frame(), past.index, steps, DRAWS).ahead[:, :, 0]


def basic_structural(past, steps):
    fit = st.StructuralModel(np.log(past)).fit()
    return np.exp(fit.simulate(steps, anchor="end", repetitions=DRAWS, rng=0).to_numpy().T)


def driver_rows(values):
    """The mean of each of the next two years, from every fifth period that has 15 years before."""
    year = per_year(values.index)
    for end in range(15 * year, len(values) - 2 * year + 1, 5):
        outcomes = values.iloc[end : end + 2 * year].to_numpy().reshape(2, year).mean(axis=1)
        for history in (3, 15):
            for model in (own, basic_structural):
                paths = model(values.iloc[end - history * year : end], 2 * year)
                for ahead, draws in enumerate(paths.reshape(DRAWS, 2, year).mean(axis=2).T):
                    keys = {"driver": values.name, "years": history, "model": model.__name__}
                    yield keys | {"ahead": ahead + 1} | scores(draws, outcomes[ahead])


def revenue_rows(panel, years):
    """Next year's total from each August, when budgets are drawn up."""
    ipca = drivers()["ipca"]
    for year in years:
        origin, months = f"{year}-08", panel.loc[str(year + 1)].sum(axis=1)
        outcomes = {"current": months.sum(), "August's": st.deflate(months, ipca, origin).sum()}
        kinds = {"realised": drivers(), "stopped": drivers().loc[:origin], "none": None}
        for kind, known in kinds.items():
            result = st.forecast(panel.loc[:origin], 16, drivers=known, seed=0, progress=False)
            index = ipca if kind == "realised" else ipca[:origin]
            by_prices = {"current": result, "August's": result.deflate(index, origin)}
            for prices, one in by_prices.items():
                totals = one.draws[:, -12:].sum(axis=(1, 2))
                yield {"prices": prices, "drivers": kind} | scores(totals, outcomes[prices])


def main():
    american = macrodata.load_pandas().data[["realgdp", "cpi"]]
    american.index = pd.period_range("1959Q1", periods=len(american), freq="Q")
    brazilian = st.read_table(data_folder() / "macro.csv")[["gdp", "ipca", "selic"]]
    every = [frame[name].dropna() for frame in (brazilian, american) for name in frame]
    rows = pd.DataFrame(row for values in every for row in driver_rows(values))
    table = rows.groupby(["driver", "years", "model", "ahead"], sort=False).mean().unstack()
    print(table.round(1).to_string(), flush=True)
    for title, panel, years in [
        ("States, by tax", state_panel(detail="tax"), range(2010, 2021)),
        ("Federal", federal_panel(), range(2006, 2025)),
    ]:
        print(f"\n{title}: next year's total, from August {years[0]} to {years[-1]}")
        rows = pd.DataFrame(revenue_rows(panel, years))
        print(rows.groupby(["prices", "drivers"]).mean().round(1))


if __name__ == "__main__":
    main()
