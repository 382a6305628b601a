"""The default forecaster on a year or two of the states' taxes, against the indicator method.

    python benchmarks/short_histories.py

Needs SSMTAX_DATA.
"""

from itertools import product

from forecast_accuracy import drivers, state_panel  # isort: skip

import pandas as pd

import ssmtax as st


def main():
    every, known, figures = state_panel(detail="tax"), drivers(), {}
    panels = {"five taxes": every, "IPVA": every.filter(like="ipva")}
    origins = pd.period_range("2013-12", "2020-12", freq="M")[::7]  # in every month of the year
    settings = {"methods": ["default", "indicator"], "drivers": known, "seed": 0, "jobs": 1}
    for label, months, origin in product(panels, (13, 18, 24, 36), origins):
        result = st.backtest(panels[label].loc[origin - months + 1 :], [str(origin)], **settings)
        covered = result.summary(by=None)[["cover80", "cover95"]]
        figures[label, months, origin] = covered.join(result.wape()["series-period"])
    print(f"The error by series and month, and coverage, from {len(origins)} origins")
    print(pd.concat(figures).groupby(level=[0, 3, 1]).mean().round(1).to_string())


if __name__ == "__main__":
    main()
