"""The public names, all reachable as `ssmtax.<name>`."""

from ssmtax import bayes
from ssmtax.data import datasets
from ssmtax.data.prices import deflate
from ssmtax.data.readers import read_confaz, read_receita, read_table
from ssmtax.errors import ConvergenceWarning, DataWarning, InputError, SsmtaxWarning
from ssmtax.forecasting.results import Forecast
from ssmtax.forecasting.run import forecast
from ssmtax.statespace.regressors import LevelShift, Outlier, SlopeChange, Window

__all__ = [
    "ConvergenceWarning",
    "DataWarning",
    "Forecast",
    "InputError",
    "LevelShift",
    "Outlier",
    "SlopeChange",
    "SsmtaxWarning",
    "Window",
    "bayes",
    "datasets",
    "deflate",
    "forecast",
    "read_confaz",
    "read_receita",
    "read_table",
]
