"""Each model on one series and one regressor, for the warnings that they all give."""

import warnings

import pandas as pd

import ssmtax as st
from tests.forecasting.panels import DRIVERS, PAST

GDP, SALES = DRIVERS["gdp"], PAST["P1/sales"]
QUICK = {"draws": 20, "burn": 20, "chains": 1, "seed": 0, "jobs": 1}
MODELS = {
    "structural": lambda y, x: st.StructuralModel(y, exog=x).fit().forecast(3),
    "nowcast": lambda y, x: st.SUTSE(pd.concat([y, x], axis=1)["2015":"2019"]).fit().nowcast(),
    "regression": lambda y, x: st.bayes.TimeVaryingRegression(y, x).sample(**QUICK),
    "factor": lambda y, x: st.bayes.DynamicFactor(y, 1, exog=x).sample(**QUICK),
    "split": lambda y, x: st.TemporalDisaggregation(y.groupby(y.index.year).sum(), x).fit(),
}


def said_by(step):
    with warnings.catch_warnings(record=True, action="always") as caught:
        step()
    return [str(each.message) for each in caught if each.category is st.DataWarning]
