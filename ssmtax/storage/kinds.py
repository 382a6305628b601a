"""What can be saved: for each kind, the fields that are stored and how they are put back.

The kinds' names and fields are the file format. A model is stored as its arguments, and a fit
as its model and parameters; all else is recomputed.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from ssmtax import bayes
from ssmtax.disaggregation.model import TemporalDisaggregation
from ssmtax.disaggregation.results import DisaggregationResults
from ssmtax.forecasting.backtest import Backtest
from ssmtax.forecasting.hierarchy import Hierarchy
from ssmtax.forecasting.results import Forecast, Scenarios
from ssmtax.statespace.regressors import LevelShift, Outlier, SlopeChange, Window
from ssmtax.structural.components import Cycle, Seasonal, Trend
from ssmtax.structural.detection import Detection
from ssmtax.structural.model import SUTSE, StructuralModel
from ssmtax.structural.nowcast import SUTSEResults
from ssmtax.structural.results import StructuralResults


class Kind(NamedTuple):
    type: type
    fields: Callable[[Any], dict[str, Any]]
    build: Callable[..., Any]


def _plain(kind: type, names: str, build: Callable[..., Any] | None = None) -> Kind:
    return Kind(
        kind, lambda value: {name: getattr(value, name) for name in names.split()}, build or kind
    )


def _component_model(kind: type) -> Kind:
    return Kind(
        kind, lambda model: {"endog": model.frame, "exog": model.regressors, **model.options}, kind
    )


def _disaggregation_fields(model: TemporalDisaggregation) -> dict[str, Any]:
    return {
        "endog": model.totals,
        "exog": model.indicators if model.indicators.shape[1] else None,
        **model.options,
    }


def _refit(
    model: Any, params: Any, fixed_params: list[str], cov_type: str, **attributes: Any
) -> Any:
    with model.fix_params({name: params[name] for name in fixed_params}):
        fit = model.smooth(params, cov_type=cov_type)
    vars(fit).update(attributes)
    return fit


_FIT = "model params fixed_params cov_type mle_retvals"
_SEASONAL = "seasonal period harmonics priors"
KINDS = {
    "Trend": _plain(Trend, "level slope"),
    "Seasonal": _plain(Seasonal, "period form stochastic harmonics"),
    "Cycle": _plain(Cycle, "period stochastic"),
    "Outlier": _plain(Outlier, "date series"),
    "LevelShift": _plain(LevelShift, "date series"),
    "SlopeChange": _plain(SlopeChange, "date series"),
    "Window": _plain(Window, "start end series"),
    "StructuralModel": _component_model(StructuralModel),
    "SUTSE": _component_model(SUTSE),
    "TemporalDisaggregation": Kind(
        TemporalDisaggregation, _disaggregation_fields, TemporalDisaggregation
    ),
    "StructuralResults": _plain(StructuralResults, _FIT, _refit),
    "SUTSEResults": _plain(SUTSEResults, _FIT, _refit),
    "DisaggregationResults": _plain(DisaggregationResults, f"{_FIT} first_step", _refit),
    "Detection": _plain(Detection, "fit interventions"),
    "Normal": _plain(bayes.Normal, "mean variance"),
    "InverseGamma": _plain(bayes.InverseGamma, "shape scale"),
    "HalfNormal": _plain(bayes.HalfNormal, "scale"),
    "FactorPriors": _plain(
        bayes.FactorPriors,
        "loading static idiosyncratic autoregression stationary innovation factor_noise "
        "initial_variance seasonal_step",
    ),
    "RegressionPriors": _plain(
        bayes.RegressionPriors,
        "noise step seasonal_step coefficient_variance autoregression stationary own_mean "
        "standardise",
    ),
    "DynamicFactor": _plain(
        bayes.DynamicFactor, f"endog factors order exog anchors interventions intercept {_SEASONAL}"
    ),
    "TimeVaryingRegression": _plain(
        bayes.TimeVaryingRegression, f"endog exog dynamics order log {_SEASONAL}"
    ),
    "FactorPosterior": _plain(bayes.FactorPosterior, "model draws seed"),
    "RegressionPosterior": _plain(bayes.RegressionPosterior, "model draws seed"),
    "Predictive": _plain(bayes.Predictive, "draws index history"),
    "Selection": _plain(bayes.Selection, "table candidates"),
    "Hierarchy": _plain(Hierarchy, "leaves sums"),
    # Version 1 has no driver_draws, so they take their default.
    "Forecast": _plain(Forecast, "draws index history hierarchy method notes driver_draws"),
    "Scenarios": _plain(Scenarios, "forecasts"),
    "Backtest": _plain(Backtest, "table notes"),
}
