"""The results of a temporal disaggregation."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from ssmtax.data import periods
from ssmtax.disaggregation.log_mode import counted_logs
from ssmtax.disaggregation.systems import METHODS
from ssmtax.errors import DataWarning, check_level
from ssmtax.report import plots
from ssmtax.report.summary import Summary
from ssmtax.statespace.augmented import AugmentedFilter
from ssmtax.statespace.recursive import Moments
from ssmtax.statespace.results import StateSpaceResults


class DisaggregationResults(StateSpaceResults):
    """A fitted `TemporalDisaggregation`.

    Standard errors include the coefficients' uncertainty, and use the variance rss / (m − k).
    """

    #: In the two-step route, the results that made the monthly indicator.
    first_step: "DisaggregationResults | None" = None

    @property
    def rho(self) -> float:
        """The residuals' root; in Litterman's method, that of their changes."""
        values = self.model.given | dict(self.params)
        return float(values.get("rho", METHODS[self.model.method].b))

    @property
    def phi(self) -> float:
        return float((self.model.given | dict(self.params)).get("phi", 0.0))

    @property
    def on_boundary(self) -> list[str]:
        return [name for name in self.model.roots if not 0 < abs(self.params[name]) < 0.9989]

    def _value_moments(
        self, model: Any, run: AugmentedFilter, information_set: str | None
    ) -> Moments:
        mean, cov, _ = super().predictive_moments(model, run, information_set or "smoothed", False)
        return Moments(mean, cov * self.run.count / self.residual_df)

    def predictive_moments(
        self, model: Any, run: AugmentedFilter, information_set: str | None, signal_only: bool
    ) -> Moments:
        """The high-frequency values; by default, given all the totals."""
        mean, cov, _ = self._value_moments(model, run, information_set)
        if not model.log:
            return Moments(mean, cov)
        with np.errstate(over="ignore"):
            mean = np.exp(mean) / model.obs_units
            return Moments(mean, cov * mean[:, :, None] ** 2)

    @cached_property
    def _smoothed(self) -> Moments:
        return self.predictive_moments(self.model, self.run, None, False)

    @cached_property
    def series(self) -> pd.Series:
        """The high-frequency values. In logs they are the mode, which is what adds up."""
        model = self.model
        values = self._smoothed.mean[:, 0] * model.obs_units[0]
        # One step of refinement removes the filter's rounding from the totals.
        weights, spans = model.aligned.by_total(model.weights), model.aligned.by_total(values)
        gaps = np.nan_to_num(
            model.totals.to_numpy() - (weights * np.where(weights, spans, 0)).sum(axis=1)
        )
        shares = np.where(weights, np.abs(spans) + np.finfo(float).tiny, 0)
        spans += shares / (weights * shares).sum(axis=1, keepdims=True) * gaps[:, None]
        if model.log:  # the exponential can underflow
            values = np.maximum(values, np.finfo(float).tiny)
        return model.labelled(values[:, None])

    @property
    def series_se(self) -> pd.Series:
        return self.model.labelled(self._smoothed.variances() ** 0.5 * self.model.obs_units[0])

    def bands(self, level: float = 0.95) -> pd.DataFrame:
        """Columns `series`, `period`, `mean`, `se`, `lower`, `upper`, from Student's t."""
        check_level(level)
        mean, se = self.series.to_numpy(), self.series_se.to_numpy()
        margin = stats.t.ppf(0.5 + level / 2, self.residual_df) * se
        with np.errstate(all="ignore"):
            lower, upper = (
                mean * np.exp(sign * margin / mean) if self.model.log else mean + sign * margin
                for sign in (-1, 1)
            )
        keys = {"series": self.model.names[0], "period": self.model.index}
        return pd.DataFrame(keys | {"mean": mean, "se": se, "lower": lower, "upper": upper})

    @property
    def coefficients(self) -> pd.DataFrame:
        """A row a term: `estimate`, `se`, `t`, `pvalue`."""
        (mean, cov), units = self.run.smoothed, self.model.state_units[2:-1]
        variances = cov[-1].diagonal()[2:-1] * units**2 * self.run.count / self.residual_df
        table = pd.DataFrame(
            {"estimate": mean[-1, 2:-1] * units, "se": variances**0.5},
            pd.Index(self.model.terms, name="term"),
        )
        return self.with_pvalues(table[self.run.system.diffuse[2:-1].any(axis=1)])

    @property
    def fittedvalues(self) -> pd.Series:
        """One-step predictions of the totals."""
        return self.model.totals - self.resid

    @property
    def resid(self) -> pd.Series:
        errors = self.model.aligned.by_total(self.forecasts_error[0])[:, -1]
        return pd.Series(errors, self.model.totals.index, name=self.model.names[0])

    @property
    def notes(self) -> list[str]:
        limits = [
            f"{name} is at the limit of its range, {self.params[name]:g}."
            for name in self.on_boundary
        ]
        return limits + ["The model is in logs: coefficients are elasticities."] * self.model.log

    def _zigzag(self) -> float:
        """The size of the changes against the totals' averages, if they alternate; else zero."""
        usual, changes = self.model.totals_per_period.abs().mean(), np.diff(self.series)
        if not (usual and 0 < (largest := np.abs(changes).max()) < np.inf):
            return 0.0
        changes = changes / largest
        # The changes of white noise have an autocorrelation of −0.5, those of a zigzag −1.
        alternating = changes[1:] @ changes[:-1] < -0.8 * changes @ changes
        return float(alternating * np.sqrt(np.mean(changes**2)) * largest / usual)

    @property
    def _estimates_initial_value(self) -> bool:
        return bool(self.phi) and "initial value" in self.model.terms

    def _emptied(self) -> pd.Index:
        """The first total's periods that an estimated initial value leaves with next to nothing."""
        model = self.model
        if not self._estimates_initial_value:
            return model.index[:0]
        first = np.flatnonzero(model.totals.notna())[0]
        values = self.series.iloc[model.aligned.by_total(np.arange(self.nobs))[first]]
        return values.index[values < model.totals_per_period.iloc[first] / 1000]

    def _piled_up(self) -> pd.Index:
        """The periods with twice an even split's share of their total, or that halve the rest's."""
        model, data = self.model, self.model.aligned
        logs = counted_logs(model.regression(self.params.iloc[:-1]), data, model.weights, even=True)
        even, found = (
            data.by_total(values * model.weights) / model.totals.to_numpy()[:, None]
            for values in (np.exp(logs), np.where(np.isnan(logs), np.nan, self.series))
        )
        # A rest of under 1% may be rounding, as it is for a first or last value.
        piled = (found > 2 * even) | (np.maximum(1 - found, 0.01) < (1 - even) / 2)
        return model.index[data.covered][piled.ravel()]

    def warn_if_doubtful(self) -> None:
        model, series = self.model, self.series
        if self._estimates_initial_value:
            start = np.abs(model.regression(self.params.iloc[:-1]).x[:, -1])
            if start[0] > 10:
                warnings.warn(
                    f"The values for {periods.runs_label(series.index[start > 10])} are not to be "
                    "used: they extrapolate the dynamic model's initial value backwards, which "
                    "explodes. Use initial='steady' (--initial steady), or a static method.",
                    DataWarning,
                    stacklevel=3,
                )
        if (root := min(self.rho, self.phi)) < 0 and (zigzag := self._zigzag()) > 0.2:
            warnings.warn(
                f"The values zigzag by {zigzag:,.1f} times their usual size. That comes from the "
                f"negative root, {root:.3f}: the totals hardly see a swing from one period to the "
                "next. Unless the series does alternate, keep the roots at zero or above.",
                DataWarning,
                stacklevel=3,
            )
        elif model.log and len(emptied := self._emptied()):
            warnings.warn(
                f"The values for {periods.runs_label(emptied)} are next to zero: the dynamic "
                "model's initial value takes from them all that the first total lacks. Use "
                "initial='steady' (--initial steady), or a static method.",
                DataWarning,
                stacklevel=3,
            )
        elif model.log and len(piled := self._piled_up()):
            warnings.warn(
                f"The values for {periods.runs_label(piled)} and their bands are not to be "
                "trusted. A total is far above what the model expects, and in logs its excess "
                "piles up there, though the totals hardly say which period had it. Give a known "
                "one-off as an indicator of 0 and 1, or fit without logs.",
                DataWarning,
                stacklevel=3,
            )
        elif (series < 0).any() and not (model.totals < 0).any():
            warnings.warn(
                f"The estimate is negative in {periods.runs_label(series.index[series < 0])}. For "
                "positive values that still add up, use log=True (--log).",
                DataWarning,
                stacklevel=3,
            )

    def summary(self) -> Summary:
        model = self.model
        title = (
            f"Temporal disaggregation of {model.names[0]} by {model.method}: {self.run.count} "
            f"totals ({model.options['conversion']}) to {self.nobs} values, "
            f"{periods.span_label(model.index)}"
        )
        fixed = [f"{name} is fixed at {value:g}." for name, value in model.given.items()]
        notes = [f"Log-likelihood: {self.llf:.4f}.", *fixed, *self.notes]
        return Summary(title, [self.coefficients, self.parameter_table()], notes)

    def plot(self, level: float = 0.95) -> Figure:
        """The values and their band against the totals' averages, and the indicators below."""
        model = self.model
        average = np.full(self.nobs, np.nan)
        average[model.aligned.covered] = np.repeat(model.totals_per_period, model.aligned.span)
        totals = model.labelled(average[:, None]).to_frame()
        return plots.bands(
            {level: self.bands(level)},
            totals,
            line="total, per period",
            below=model.indicators.iloc[:, :3],
        )
