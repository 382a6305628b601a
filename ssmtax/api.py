"""The public names, all reachable as `ssmtax.<name>`."""

from ssmtax import bayes
from ssmtax.data import datasets
from ssmtax.data.download import download
from ssmtax.data.flows import year_to_date_to_flows
from ssmtax.data.frames import spread
from ssmtax.data.prices import deflate
from ssmtax.data.readers import read_confaz, read_receita, read_table
from ssmtax.data.states import REGIONS
from ssmtax.diagnostics.health import diagnose
from ssmtax.disaggregation.model import TemporalDisaggregation
from ssmtax.disaggregation.routes import disaggregate_in_two_steps, pretest
from ssmtax.errors import ConvergenceWarning, DataWarning, InputError, SsmtaxWarning
from ssmtax.forecasting.backtest import Backtest, backtest
from ssmtax.forecasting.changes import LawChange
from ssmtax.forecasting.measures import error_measures
from ssmtax.forecasting.results import Forecast, Scenarios
from ssmtax.forecasting.run import forecast, forecast_scenarios
from ssmtax.forecasting.scenarios import scenario
from ssmtax.statespace.regressors import LevelShift, Outlier, SlopeChange, Window
from ssmtax.storage.archive import load, save
from ssmtax.structural.components import Cycle, Seasonal, Trend
from ssmtax.structural.model import SUTSE, StructuralModel
from ssmtax.structural.report import compare

__all__ = [
    "Backtest",
    "ConvergenceWarning",
    "Cycle",
    "DataWarning",
    "Forecast",
    "InputError",
    "LawChange",
    "LevelShift",
    "Outlier",
    "REGIONS",
    "SUTSE",
    "Scenarios",
    "Seasonal",
    "SlopeChange",
    "SsmtaxWarning",
    "StructuralModel",
    "TemporalDisaggregation",
    "Trend",
    "Window",
    "backtest",
    "bayes",
    "compare",
    "datasets",
    "deflate",
    "diagnose",
    "disaggregate_in_two_steps",
    "download",
    "error_measures",
    "forecast",
    "forecast_scenarios",
    "load",
    "pretest",
    "read_confaz",
    "read_receita",
    "read_table",
    "save",
    "scenario",
    "spread",
    "year_to_date_to_flows",
]
