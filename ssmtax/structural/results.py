"""The results of a structural model."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from ssmtax.data import periods
from ssmtax.data.slips import doubts_of_data
from ssmtax.data.text import find_name
from ssmtax.errors import SsmtaxWarning, check_switches
from ssmtax.report import plots, residual_plots
from ssmtax.report.language import translate
from ssmtax.report.summary import Summary
from ssmtax.statespace.recursive import Moments
from ssmtax.statespace.regressors import seasonal_period
from ssmtax.statespace.results import StateSpaceResults
from ssmtax.structural import detection, intervals, notes, stamp
from ssmtax.structural.components import Seasonal
from ssmtax.structural.layout import Values
from ssmtax.structural.report import report_of

FLAG_THRESHOLD = 3.0


class ComponentResults(StateSpaceResults):
    """What one series and several have in common. With several, names end in the series'."""

    @cached_property
    def scaled_values(self) -> Values:
        parameters = self.model.parameters
        return parameters.values(parameters.to_coordinates(self.params.to_numpy()))

    @cached_property
    def covariances(self) -> dict[str, pd.DataFrame]:
        """Each disturbance's covariance across the series; for a cycle, the cycle's own."""
        found = {}
        for shock, cov in zip(self.model.layout.shocks, self.scaled_values.covariances):
            units = self.model.obs_units / shock.block.unit
            frame = pd.DataFrame(cov * np.outer(units, units), self.model.names, self.model.names)
            found[shock.name] = frame.iloc[shock.series, shock.series]
        return found

    @property
    def on_boundary(self) -> list[str]:
        parameters, params = self.model.parameters, self.params.to_numpy()
        at = [i for i in range(parameters.roots.stop) if params[i] == 0]
        at += [i for i in parameters.dampings if not 2e-6 < params[i] < 1]
        for c, i in parameters.frequency_at.items():
            at += [i] * bool(np.isclose(params[i], parameters.ranges[c], rtol=1e-5, atol=0).any())
        for c, k in enumerate(self.model.layout.cycle_shocks):
            at += parameters.of_cycle(c) * (not self.scaled_values.covariances[k].any())
        return [parameters.names[i] for i in sorted(set(at))]

    @property
    def seasonal_period(self) -> float | None:
        first = next((part for part in self.model.components if isinstance(part, Seasonal)), None)
        return seasonal_period(first.period, self.model.index) if first else None

    @cached_property
    def _component_moments(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        layout, smoothed = self.model.layout, Moments(*self.run.smoothed)
        effects = [name for name in layout.blocks if name.startswith("beta.")]
        parts = {name: [name] for name in layout.blocks if name not in [*effects, "irregular"]}
        designs = {
            name.replace("trend", "level"): layout.design_of(blocks)
            for name, blocks in parts.items()
        }
        if "trend" in parts and len(layout.blocks["trend"].states) == 2:
            designs = {
                "level": designs["level"],
                "slope": np.roll(designs["level"], 1, axis=2),
            } | designs
        if effects:
            designs["regression"] = layout.design_of(effects)
        if "irregular" in layout.blocks:
            designs["irregular"] = layout.design_of(["irregular"])
        means, errors = {}, {}
        for name, design in designs.items():
            moments = smoothed.through(design)
            for i, unit in enumerate(self.model.obs_units):
                if i not in layout.sums or not name.startswith("seasonal"):
                    means[layout.qualify(name, i)] = unit * moments.mean[:, i]
                    errors[layout.qualify(name, i)] = unit * moments.variances()[:, i] ** 0.5
        return pd.DataFrame(means, self.model.index), pd.DataFrame(errors, self.model.index)

    @property
    def components(self) -> pd.DataFrame:
        """The smoothed components. All but the slope add up to the series."""
        return self._component_moments[0]

    @property
    def components_se(self) -> pd.DataFrame:
        return self._component_moments[1]

    @cached_property
    def final_state(self) -> pd.DataFrame:
        """The state at the last period: `estimate`, `se`, `t` and `pvalue`."""
        variances = self.smoothed_state_cov[:, :, -1].diagonal()
        table = pd.DataFrame(
            {
                "estimate": self.smoothed_state[:, -1],
                "se": np.where(variances > 0, variances, np.nan) ** 0.5,
            },
            pd.Index(self.model.state_names, name="state"),
        )
        return self.with_pvalues(table)

    @property
    def coefficients(self) -> pd.DataFrame:
        """Regressors and interventions; a time-varying coefficient at the last period."""
        table = self.final_state[self.final_state.index.str.startswith("beta.")]
        return table.rename(index=lambda name: name.removeprefix("beta.")).rename_axis("term")

    def _by_series(self, tables: list[pd.DataFrame]) -> pd.DataFrame:
        return (
            tables[0]
            if len(tables) == 1
            else pd.concat(tables, keys=self.model.names, names=["series"])
        )

    @property
    def seasonal_effects(self) -> pd.DataFrame:
        """Each season's effect at the final state, with its p-value."""
        tables = [stamp.seasonal_effects(self, i) for i in range(self.model.k_endog)]
        return self.with_pvalues(self._by_series(tables))

    @property
    def cycles(self) -> pd.DataFrame:
        """A row a cycle, shortest first."""
        layout, values, tables = self.model.layout, self.scaled_values, []
        for i in range(self.model.k_endog):
            variance = np.array([self.covariances[name].iloc[i, i] for name in layout.cycles])
            columns = {
                "period": 2 * np.pi / values.frequency,
                "period_years": 2
                * np.pi
                / values.frequency
                / (periods.per_year(layout.index) or np.nan),
                "frequency": values.frequency,
                "damping": values.damping,
                "variance": variance,
                "disturbance_variance": variance * (1 - values.damping**2),
            }
            tables.append(
                pd.DataFrame(columns, pd.Index(layout.cycles, name="cycle")).sort_values("period")
            )
        return self._by_series(tables)

    @cached_property
    def innovation_covariance(self) -> pd.DataFrame:
        """STAMP's prediction error variances and covariances: near-steady F times (T − d)/T."""
        shrink = np.sqrt(1 - self.model.layout.diffuse_counts / self.model.frame.count().to_numpy())
        cov = stamp.innovation_covariance(self) * np.outer(shrink, shrink)
        return pd.DataFrame(cov, self.model.names, self.model.names)

    def diagnostics(
        self, lags: int | Sequence[int] | None = None, h: int | None = None
    ) -> pd.DataFrame:
        """STAMP's statistics, a row each: `value`, `pvalue`, `df`."""
        return self._by_series(
            [stamp.diagnostics(self, i, lags, h) for i in range(self.model.k_endog)]
        )

    @cached_property
    def auxiliary_residuals(self) -> pd.DataFrame:
        """Smoothed disturbances over their standard deviations: signs of outliers and breaks.

        Each is dated at the first observation that it moves. Where a variance is zero it is the
        limit of that ratio: the t-statistic of an intervention at that date.
        """
        layout, (r, n), found = self.model.layout, self.run.smoothing_errors, {}
        for name, block, k, delay in [
            ("irregular", "irregular", 0, 0),
            ("level", "trend", 0, 0),
            ("slope", "trend", 1, 1),
        ]:
            if block not in layout.blocks or k >= len(layout.blocks[block].states):
                continue
            for i, at in layout.places[block].items():
                weights = self.run.system.shock_cov[at[k]]
                weights = (
                    weights / weights[at[k]] if weights[at[k]] > 0 else np.eye(len(weights))[at[k]]
                )
                variance = n @ weights @ weights
                defined = variance > 1e-9 * variance.max()
                defined &= layout.observed[:, i] if name == "irregular" else np.arange(len(r)) > 0
                ratio = r @ weights / np.sqrt(np.where(defined, variance, np.nan))
                found[layout.qualify(name, i)] = pd.Series(ratio, layout.index).shift(delay)
        return pd.DataFrame(found, layout.index)

    def flags(self, threshold: float = FLAG_THRESHOLD) -> pd.DataFrame:
        """The auxiliary residuals beyond `threshold`, with STAMP's one-sided p-values."""
        large = self.auxiliary_residuals.rename_axis(index="period", columns="residual").stack()
        table = large[large.abs() > threshold].rename("value").reset_index()
        return table.assign(pvalue=stats.t.sf(table["value"].abs(), self.nobs - 1))

    def report(self) -> pd.DataFrame:
        """The rows of TD 1771's tables, as text: a column a series."""
        return report_of(self)

    def summary(self) -> Summary:
        title = (
            f"{type(self.model).__name__}: {', '.join(self.model.names)}, "
            f"{periods.span_label(self.model.index)}"
        )
        return Summary(title, [self.parameter_table(), self.report()], self.notes)

    @property
    def notes(self) -> list[str]:
        """What the estimates on a boundary mean, and the cycles that are really seasonal."""
        kinds = notes.on_covariances, notes.on_cycles, notes.on_seasonal_cycles
        return [note for kind in kinds for note in kind(self)]

    def _doubts(self) -> list[Warning]:
        model, index = self.model, self.model.frame.index
        events = pd.DataFrame({e.name(index): e.values(index) for e in model.interventions}, index)
        slips = doubts_of_data(model.frame, model.regressors, events)
        return [*slips, *super()._doubts(), *map(SsmtaxWarning, notes.on_seasonal_cycles(self))]

    def component_bands(self, level: float = 0.95) -> pd.DataFrame:
        """Columns `series` (the component), `period`, `mean`, `variance`, `lower`, `upper`."""
        return intervals.tidy(self.components, self.components_se, level)

    def plot_components(self, level: float = 0.95) -> Figure:
        """Each component with its band; the level is drawn over the series net of regressors."""
        layout, shown = self.model.layout, {}
        for i, name in enumerate(self.model.names):
            effects = self.components.get(layout.qualify("regression", i), 0)
            span = layout.sums.get(i, 1)
            values = (
                self.model.frame[name]
                if span == 1
                else self.model.frame[name].bfill(limit=span - 1) / span
            )
            shown[layout.qualify("level", i)] = values - effects
        bands = self.component_bands(level)
        return plots.bands(
            {level: bands.assign(series=bands["series"].map(translate))},
            pd.DataFrame(shown).rename(columns=translate),
        )

    def plot_diagnostics(self, variable: int | str = 0, lags: int = 24) -> Figure:
        """Standardised residuals, their correlogram and quantiles, and the auxiliary residuals."""
        names = self.model.names
        i = names.index(find_name(variable, names)) if isinstance(variable, str) else variable
        own = [self.model.layout.qualify(name, i) for name in ("irregular", "level", "slope")]
        errors = pd.DataFrame(self.standardised_residuals).iloc[:, i]
        return residual_plots.diagnostics(
            errors, self.auxiliary_residuals.filter(own), lags, FLAG_THRESHOLD
        )

    def forecast_table(
        self, horizon: int, exog: Any = None, level: float = 0.95, *, exp: bool = False
    ) -> pd.DataFrame:
        """Columns `series`, `period`, `mean`, `variance`, `lower`, `upper`.

        With `exp`, for a model in logs, these describe the value in currency, with its `median`.
        """
        check_switches(exp=exp)
        ahead, layout = self.get_forecast(horizon, exog=exog), self.model.layout
        means = pd.DataFrame(ahead.predicted_mean).set_axis(layout.names, axis=1)
        table = intervals.tidy(means, pd.DataFrame(ahead.se_mean), level)
        spans = (
            table["series"]
            .map({layout.names[i]: span for i, span in layout.sums.items()})
            .fillna(1)
        )
        table = table[(periods.positions(pd.Index(table["period"])) + 1) % spans == 0]
        return intervals.in_currency(table) if exp else table

    def plot_forecast(self, horizon: int, exog: Any = None, level: float = 0.95) -> Figure:
        seen = self.model.frame.iloc[-max(5 * horizon, 24) :]
        return plots.bands({level: self.forecast_table(horizon, exog, level)}, seen)


class StructuralResults(ComponentResults):
    """A fitted `StructuralModel`."""

    def detect_interventions(
        self, threshold: float = FLAG_THRESHOLD, most: int = 10
    ) -> detection.Detection:
        """Find outliers and breaks, insert them one at a time, and refit.

        The result has the new `fit`, the `interventions` and a `table` of their sizes. Of two
        dates that fit equally well, the earlier is taken. With only three years of data they can
        be a year apart and forecast differently, so check the dates against what is known.
        """
        return detection.detect(self, threshold, most)

    def news(self, *args: Any, **kwargs: Any) -> None:
        raise NotImplementedError("A revision is split among new observations by SUTSE's `news`.")
