"""What a forecast loses when the drivers' future is typed as yearly rates, and those are right.

    python benchmarks/typed_scenarios.py

From each April, August and December to the end of the next year. Needs SSMTAX_DATA.
"""

from forecast_accuracy import drivers, federal_panel, state_panel  # isort: skip

import pandas as pd

import ssmtax as st


def typed(realised, origin):
    """The drivers to `origin`, extended by the rates that came about."""
    years = sorted({(origin + 1).year, origin.year + 1})
    by_year = realised.groupby(realised.index.year)
    growth, inflation = (100 * x.pct_change().loc[years] for x in (by_year.sum(), by_year.last()))
    return st.scenario(
        realised, growth=growth[["gdp"]], inflation=inflation[["ipca"]], until=origin
    )


def errors(panel, origin):
    """Percent errors of monthly GDP, and of the panel's total by month and for the next year."""
    realised, horizon = drivers(), 24 - origin.month
    outcome = panel.loc[origin + 1 : origin + horizon].sum(axis=1)
    months, next_year = outcome.index, str(origin.year + 1)
    for name, path in {"realised": realised, "typed": typed(realised, origin)}.items():
        result = st.forecast(panel.loc[:origin], horizon, drivers=path, seed=0)
        total = result.mean[result.hierarchy.leaves].sum(axis=1)[months]
        yield {
            "drivers": name,
            "GDP-month": st.error_measures(realised["gdp"][months], path["gdp"][months])["wape"],
            "total-month": st.error_measures(outcome, total)["wape"],
            "total-year": 100 * abs(total[next_year].sum() / outcome[next_year].sum() - 1),
        }


def main():
    for title, panel, years in [
        ("States, by tax", state_panel(detail="tax"), range(2011, 2021)),
        ("Federal", federal_panel(), range(2007, 2024)),
    ]:
        origins = [pd.Period(f"{year}-{month}", "M") for year in years for month in (4, 8, 12)]
        rows = pd.DataFrame(row for origin in origins for row in errors(panel, origin))
        print(f"\n{title}, from {years[0]} to {years[-1]}")
        print(rows.groupby("drivers").mean().round(2).to_string(), flush=True)


if __name__ == "__main__":
    main()
