"""Nowcasts from a SUTSE model, and what each new observation did to them."""

from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats
from scipy.special import logsumexp

from ssmtax.data import periods
from ssmtax.data.frames import as_frame
from ssmtax.errors import InputError, check_level, check_switches
from ssmtax.report import plots
from ssmtax.report.summary import Summary
from ssmtax.statespace.augmented import AugmentedFilter
from ssmtax.statespace.model import StateSpaceModel, covariance_root
from ssmtax.statespace.recursive import Moments
from ssmtax.structural import intervals, uncertainty
from ssmtax.structural.results import ComponentResults

_TOTAL_DRAWS = 40_000


def _gaps(model: Any) -> np.ndarray:
    """The cells that could hold a value and do not."""
    possible = np.column_stack([model.layout.span_ends(i) for i in range(model.k_endog)])
    for i, span in model.layout.sums.items():
        possible[: span - 1, i] = False
    return possible & ~model.layout.observed


def _joint(model: Any, run: AugmentedFilter, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance, in the user's units, of the marked cells, in order of time."""
    times, series = np.nonzero(cells)
    mean, cov = run.joint(times, run.system.design[times, series])
    units = model.obs_units[series]
    return mean * units, cov * np.outer(units, units)


class SUTSEResults(ComponentResults):
    """A fitted `SUTSE`."""

    @property
    def correlations(self) -> dict[str, pd.DataFrame]:
        """Of each disturbance, and of the one-step errors ("innovations")."""
        found = {}
        for name, cov in (self.covariances | {"innovations": self.innovation_covariance}).items():
            sd = pd.Series(np.sqrt(np.diag(cov)), cov.index).replace(0, np.nan)
            found[name] = cov.div(sd, axis=0).div(sd, axis=1).clip(-1, 1)
        return found

    def predictive_moments(
        self,
        model: StateSpaceModel,
        run: AugmentedFilter,
        information_set: str | None,
        signal_only: bool,
    ) -> Moments:
        """By default a missing value is predicted from all the data, this period's included."""
        moments = super().predictive_moments(model, run, information_set, signal_only)
        if information_set is not None:
            return moments
        smoothed, gaps = (
            super().predictive_moments(model, run, "smoothed", signal_only),
            run.missing,
        )
        both, either = gaps[:, :, None] & gaps[:, None], gaps[:, :, None] | gaps[:, None]
        cov = np.where(both, smoothed.cov, np.where(either, 0, moments.cov))
        return Moments(np.where(gaps, smoothed.mean, moments.mean), cov)

    @cached_property
    def _nudged(self) -> np.ndarray:
        """No rows if the parameters were given, not estimated."""
        if "nudged" in self.mle_retvals:
            return self.mle_retvals["nudged"]
        free = ~self.params.index.isin(self.fixed_params) & bool(self.mle_retvals)
        return uncertainty.nudged_estimates(self.model, self.params.to_numpy(), free)

    def on_model(
        self, model: StateSpaceModel, refit: bool = False, fit_kwargs: dict[str, Any] | None = None
    ) -> Self:
        results = super().on_model(model, refit, fit_kwargs)
        if not refit:  # estimates are as uncertain on other data as where they were made
            order = self.params.index.get_indexer(results.params.index)
            results.mle_retvals = {"nudged": self._nudged[:, order]}
        return results

    @cached_property
    def _nowcasts(self) -> uncertainty.Prediction:
        """Of each gap, series by series."""
        series, times = np.nonzero(_gaps(self.model).T)
        units = self.model.obs_units[series]

        def moments(params: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            run = self.model.run_filter(params)
            found = Moments(*run.smoothed).through(run.system.design)
            return found.mean[times, series] * units, found.variances()[times, series] * units**2

        points = [self.params.to_numpy(), *(self._nudged if len(times) else [])]
        return uncertainty.Prediction.of([moments(params) for params in points])

    def nowcast(self, level: float = 0.95, *, exp: bool = False) -> pd.DataFrame:
        """A row a missing value: `series`, `period`, `mean`, `variance`, `lower`, `upper`.

        The mean and variance are those at the estimates. The interval is wider than they imply,
        since it allows for the estimates' error. With `exp`, for a model in logs, all describe
        the value in currency.
        """
        check_level(level)
        check_switches(exp=exp)
        found, (series, times) = self._nowcasts, np.nonzero(_gaps(self.model).T)
        degrees = uncertainty.degrees_of_freedom(found.cov, found.cov_shifts)
        margin = stats.t.ppf(0.5 + level / 2, degrees) * np.sqrt(found.full_cov)
        table = pd.DataFrame(
            {
                "series": np.array(self.model.names)[series],
                "period": self.model.index[times],
                "mean": found.mean,
                "variance": found.cov,
                "lower": found.mean - margin,
                "upper": found.mean + margin,
            }
        )
        return intervals.in_currency(table) if exp else table

    def annual(self, level: float = 0.95, *, exp: bool = False, exog: Any = None) -> pd.DataFrame:
        """Totals of the calendar years that have missing values, with what was `collected`.

        The last year is completed by forecasts. With `exp`, the totals are of the exponentials:
        the mean and variance are exact, and the interval comes from seeded joint draws. As in
        `nowcast`, only the interval allows for the estimates' error.
        """
        check_level(level)
        check_switches(exp=exp)
        year = periods.per_year(self.model.index)
        if year is None:
            raise InputError("Annual totals need dates on the data.")
        left = -(int(periods.positions(self.model.index)[-1]) + 1) % year
        model = self.model.reaching(self.nobs + left, exog)
        gaps, totals, rows = _gaps(model), {}, []
        years = periods.from_months(periods.first_months(model.index), 12)
        for i, name in enumerate(model.names):
            for label in [] if exp and i in model.layout.sums else years[gaps[:, i]].unique():
                if (within := np.asarray(years == label)).sum() == year:
                    totals[name, label] = gaps & within[:, None] & (np.arange(model.k_endog) == i)
        runs = map(model.run_filter, [self.params.to_numpy(), *self._nudged] if totals else [])
        moments = [[_joint(model, run, cells) for cells in totals.values()] for run in runs]
        for (name, label), found in zip(totals, zip(*moments)):
            known = model.frame[name][years == label].dropna()
            collected = float((np.exp(known) if exp else known).sum())
            mean, variance, *bounds = _total(uncertainty.Prediction.of(found), level, exp)
            rows.append(
                (name, label, collected, collected + mean, variance, *np.add(collected, bounds))
            )
        return pd.DataFrame(
            rows, columns=["series", "period", "collected", "mean", "variance", "lower", "upper"]
        )

    def news(self, updated: Any, exog: Any = None) -> pd.DataFrame:
        """Split the revision of each nowcast among the observations that `updated` adds.

        `updated` is the whole new data set; the parameters stay as they are. A row gives one
        `source`'s `surprise`, its `weight` and their product, the `contribution`. Changes to old
        values share the source "revisions". A nowcast's contributions add up to its revision.
        """
        frame, old = as_frame(updated), self.model.frame
        if set(frame) != set(old) or not frame.index[: len(old)].equals(old.index):
            raise InputError("updated must hold the same series, from the same first period.")
        model = self.model.reaching(len(frame), exog)
        before, after = model.frame.to_numpy(), frame[model.names].to_numpy()
        if (np.isnan(after) & ~np.isnan(before)).any():
            raise InputError("updated lacks values that the model has. Refit with apply instead.")
        arrived, wanted = np.isnan(before) & ~np.isnan(after), _gaps(model)
        if (arrived & ~wanted).any():
            raise InputError("A new value of a summed series is not at the end of its span.")
        columns = [
            "series",
            "period",
            "source",
            "source_period",
            "surprise",
            "weight",
            "contribution",
        ]
        if not wanted.any():
            return pd.DataFrame(columns=columns)
        run = model.run_filter(self.params.to_numpy())
        first = _joint(model, run, wanted)[0]
        revised = AugmentedFilter(run.system, np.where(arrived, np.nan, after) / model.obs_units)
        mean, cov = _joint(model, revised, wanted)
        new, (times, series) = arrived[wanted], np.nonzero(wanted)
        surprises = after[arrived] - mean[new]
        weights = np.linalg.solve(cov[np.ix_(new, new)], cov[new]).T
        keys = [(model.names[i], model.index[t]) for t, i in zip(times, series)]
        was_revised, rows = bool(np.nansum(np.abs(after - before))), []
        for k in np.flatnonzero(~new):
            for j, surprise, weight in zip(np.flatnonzero(new), surprises, weights[k]):
                rows.append((*keys[k], *keys[j], surprise, weight, surprise * weight))
            rows += [
                (*keys[k], "revisions", None, np.nan, np.nan, mean[k] - first[k])
            ] * was_revised
        return pd.DataFrame(rows, columns=columns)

    def summary(self) -> Summary:
        summary, gaps = super().summary(), self.nowcast()
        last = self.model.frame.apply(pd.Series.last_valid_index)
        recent = gaps[[period > last[name] for name, period in zip(gaps["series"], gaps["period"])]]
        return Summary(summary.title, summary.tables + [recent] * bool(len(recent)), summary.notes)

    def plot_nowcast(self, level: float = 0.95, *, exp: bool = False) -> Figure:
        """Each series with gaps, and its nowcasts with their band."""
        gaps, frame = self.nowcast(level, exp=exp), self.model.frame
        if gaps.empty:
            raise InputError("No value is missing, so there is nothing to nowcast.")
        table = plots.on_every_period(gaps, gaps["series"].unique(), frame.index)
        return plots.bands({level: table}, np.exp(frame) if exp else frame)


def _total(found: uncertainty.Prediction, level: float, exp: bool) -> tuple[float, ...]:
    """The mean, variance and interval of a sum of values, or of their exponentials."""
    mean, cov, tails = found.mean, found.cov, [0.5 - level / 2, 0.5 + level / 2]
    weights = np.exp(mean - mean.max()) if exp else np.ones(len(mean))
    degrees = uncertainty.degrees_of_freedom(
        weights @ cov @ weights, found.cov_shifts @ weights @ weights
    )
    if not exp:
        margins = stats.t.ppf(tails, degrees) * np.sqrt(found.full_cov.sum())
        return mean.sum(), cov.sum(), *(mean.sum() + margins)
    means, rng = np.exp(mean + cov.diagonal() / 2), np.random.default_rng(0)
    noise = rng.standard_normal((_TOTAL_DRAWS, len(mean))) @ covariance_root(found.full_cov).T
    if np.isfinite(degrees):
        noise /= np.sqrt(rng.chisquare(degrees, (_TOTAL_DRAWS, 1)) / degrees)
    bounds = np.exp(np.quantile(logsumexp(mean + noise, axis=1), tails))
    return means.sum(), means @ np.expm1(cov) @ means, *bounds
