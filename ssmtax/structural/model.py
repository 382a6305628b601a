"""`StructuralModel` and `SUTSE`."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from statsmodels.tools.numdiff import approx_fprime

from ssmtax.data import periods
from ssmtax.data.frames import (
    align,
    as_continuation,
    as_frame,
    as_regressors,
    as_series,
    check_varies,
    joined_regressors,
)
from ssmtax.data.text import find_name, find_names
from ssmtax.errors import InputError, check_count, check_switches, listing
from ssmtax.parallel import single_threaded
from ssmtax.statespace.augmented import System
from ssmtax.statespace.model import StateSpaceModel
from ssmtax.statespace.regressors import Intervention
from ssmtax.structural.components import (
    IRREGULAR,
    Block,
    Component,
    Cycle,
    Seasonal,
    Trend,
    regression_block,
)
from ssmtax.structural.estimation import Estimator
from ssmtax.structural.layout import Layout
from ssmtax.structural.nowcast import SUTSEResults
from ssmtax.structural.parameters import Parameters
from ssmtax.structural.results import StructuralResults
from ssmtax.structural.uncertainty import coordinate_score

Covariance = str | int
# A series that others determine but for rounding stalls the search, and intervals come out many
# times too wide.
_LEAST_OWN_SHARE = 1e-5


def _noise_units(frame: pd.DataFrame, layout: Layout) -> np.ndarray:
    """About the size of each series' one-step errors: of its changes, net of the fixed parts."""
    units = []
    for i, name in enumerate(frame):
        seen = layout.observed[:, i]
        y, x = frame[name].to_numpy()[seen], layout.diffuse_design[seen, i]
        left = y - x @ np.linalg.lstsq(x, y)[0]
        if (unit := np.diff(left).std() / np.sqrt(2)) <= 1e-12 * np.abs(y).max():
            raise InputError(
                f"{name} is an exact function of its trend, seasonal and regressors, which leaves "
                "no noise to model."
            )
        units.append(unit / np.sqrt(layout.sums.get(i, 1)))
    return np.array(units)


class ComponentModel(StateSpaceModel):
    """What the univariate and multivariate structural models share."""

    def __init__(self, frame: pd.DataFrame, exog: Any, **options: Any) -> None:
        check_switches(irregular=options["irregular"])
        check_varies(frame)
        index = frame.index
        if options["components"] is None:
            options["components"] = [Trend()] + [Seasonal()] * ((periods.per_year(index) or 1) > 1)
        if not isinstance(options["components"], list | tuple) or not all(
            isinstance(part, Component) for part in options["components"]
        ):
            raise InputError("components is a list such as [Trend(), Seasonal(), Cycle()].")
        self.options, self.components = options, list(options["components"])
        self.regressors = None if exog is None else as_regressors(exog, index)
        parts = [part for part in self.components if isinstance(part, Cycle)]
        cycles = {f"cycle{c}": part for c, part in enumerate(parts, 1)}
        blocks = self._blocks(frame, cycles) + self._regression_blocks(frame)
        labels = [block.name for block, _ in blocks]
        if twice := [name for name in labels if labels.count(name) > 1]:
            raise InputError(f"The model has {twice[0].removeprefix('beta.')} twice. Keep one.")
        if not any(block.shocks for block, _ in blocks):
            raise InputError(
                "Every component is fixed and there is no irregular: nothing is random."
            )
        self.layout = layout = Layout(frame, blocks, cycles, self._sums(frame))
        obs_units = _noise_units(frame, layout)
        self.parameters = Parameters(layout, self._ranks(layout), obs_units)
        state_units = obs_units[layout.state_owner] * layout.relative_units
        super().__init__(frame, layout.state_names, obs_units, state_units)

    def _blocks(
        self, frame: pd.DataFrame, cycles: dict[str, Cycle]
    ) -> list[tuple[Block, np.ndarray]]:
        blocks = [IRREGULAR] * self.options["irregular"]
        blocks += [part.block(frame.index) for part in self.components if isinstance(part, Trend)]
        seasonals = [part for part in self.components if isinstance(part, Seasonal)]
        blocks += [
            part.block(frame.index, f"seasonal{k + 1 if k else ''}")
            for k, part in enumerate(seasonals)
        ]
        blocks += [cycle.block(name) for name, cycle in cycles.items()]
        return [(block, np.arange(frame.shape[1])) for block in blocks]

    def _regression_blocks(self, frame: pd.DataFrame) -> list[tuple[Block, np.ndarray]]:
        index, names, seen = frame.index, list(frame), frame.notna().any(axis=1).to_numpy()
        exog, blocks = align(self.regressors, index), []
        varying = find_names(self.options["time_varying"], exog, "exog")
        limited = {
            find_name(name, exog, "exog"): only
            for name, only in (self.options.get("exog_series") or {}).items()
        }
        for name in exog:
            if not (only := find_names(limited.get(name, names), names)):
                raise InputError(f"exog_series gives {name} no series. For all, leave it out.")
            block = regression_block(name, exog[name].to_numpy(), seen, name in varying)
            blocks.append((block, np.flatnonzero(np.isin(names, only))))
        for event in self.interventions:
            event.check_inside(index)
            block = regression_block(event.name(index), event.values(index), seen, False)
            blocks.append((block, np.flatnonzero(event.applies_to(names))))
        return blocks

    def _sums(self, frame: pd.DataFrame) -> dict[int, int]:
        sums = {}
        for name, span in (self.options.get("sums") or {}).items():
            check_count(f"The span of {name}", span, 2)
            values, where = frame[find_name(name, frame)], periods.positions(frame.index)
            misplaced = values.notna() & (((where + 1) % span != 0) | (where + 1 - where[0] < span))
            for date in frame.index[misplaced][:1]:
                raise InputError(
                    f"{name} is a sum of {span} periods, so it has values only at the last period "
                    f"of each whole span in the sample; but it has one at {periods.label(date)}."
                )
            sums[list(frame).index(values.name)] = span
        return sums

    def _ranks(self, layout: Layout) -> dict[str, int | None]:
        """The rank of each disturbance's covariance; None for a diagonal one."""
        names, given = (
            [shock.name for shock in layout.shocks],
            self.options.get("covariance", "full"),
        )
        forms = (
            dict(given)
            if isinstance(given, Mapping)
            else dict.fromkeys(
                names[self.options["irregular"] * (given not in ("full", "diagonal")) :], given
            )
        )
        if unknown := [name for name in forms if name not in names]:
            raise InputError(f"No disturbance is named {unknown[0]!r}. They are: {listing(names)}.")
        named = {"full": len(layout.names), "diagonal": None, "common": 1}
        for name, form in forms.items():
            if form not in named and form not in range(1, len(layout.names) + 1):
                raise InputError(
                    f"The covariance of {name} is 'full', 'diagonal', 'common' or a rank, not "
                    f"{form!r}."
                )
        return {name: named.get(form := forms.get(name, "full"), form) for name in names}

    @property
    def interventions(self) -> list[Intervention]:
        return [part for part in self.components if isinstance(part, Intervention)]

    @property
    def param_names(self) -> list[str]:
        return self.parameters.names

    @property
    def start_params(self) -> np.ndarray:
        """A point inside the parameter space. `fit` makes its own starts."""
        x, parameters = np.zeros(len(self.param_names)), self.parameters
        x[parameters.diagonal] = x[parameters.dampings] = 0.5
        x[parameters.frequencies] = np.sqrt(parameters.bounds[parameters.frequencies].prod(axis=1))
        return parameters.to_params(x)

    def transform_params(self, unconstrained: Any) -> np.ndarray:
        return self.parameters.to_params(np.clip(unconstrained, *self.parameters.bounds.T))

    def untransform_params(self, constrained: Any) -> np.ndarray:
        return self.parameters.to_coordinates(np.asarray(constrained, dtype=float))

    def check_params(self, params: np.ndarray) -> None:
        self.parameters.check(params)

    def typical_sizes(self, params: np.ndarray) -> np.ndarray:
        parameters, sizes = self.parameters, np.abs(params)
        plain = np.flatnonzero(~parameters.squared)
        sizes[plain] = np.maximum(sizes[plain], 0.1 * parameters.units[plain])
        sizes[parameters.frequencies] = parameters.frequency_unit
        damping = params[parameters.dampings]
        sizes[parameters.dampings] = np.minimum(damping, 1 - damping)
        return sizes

    def curvature(self, params: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """From the exact gradient, so the cost grows with the parameters and not their square."""
        parameters, moving = self.parameters, steps.any(axis=0)
        score = coordinate_score(self)

        def slopes(change: np.ndarray) -> np.ndarray:
            x = parameters.to_coordinates(params + change @ steps)
            return steps[:, moving] @ (score(x)[moving] / parameters.rates(x)[moving])

        found = approx_fprime(np.zeros(len(steps)), slopes, 1e-5, centered=True)
        return np.atleast_2d(found + found.T) / 2

    def system(self, params: np.ndarray) -> System:
        return self.layout.system(self.parameters.values(self.parameters.to_coordinates(params)))

    def value_design(self, system: System, params: np.ndarray, signal_only: bool) -> np.ndarray:
        if not signal_only:
            return system.design
        return self.layout.design_of([name for name in self.layout.blocks if name != "irregular"])

    def estimate(self, start: np.ndarray | None, maxiter: int) -> tuple[np.ndarray, dict[str, Any]]:
        params, parameters = self.start_params, self.parameters
        held = [self.param_names.index(name) for name in self.fixed]
        params[held] = list(self.fixed.values())
        self.check_params(params)
        estimator = Estimator(
            parameters, self.scaled, dict(zip(held, parameters.to_coordinates(params)[held]))
        )
        try:
            x, account = single_threaded(
                estimator.run, None if start is None else parameters.to_coordinates(start), maxiter
            )
        except np.linalg.LinAlgError:
            raise self._no_maximum() from None
        params = parameters.to_params(x)
        params[held] = list(self.fixed.values())
        if self.k_endog > 1 and self.run_filter(params).least_own_share < _LEAST_OWN_SHARE:
            raise self._no_maximum()
        return params, account

    def _no_maximum(self) -> InputError:
        return InputError(
            "The likelihood has no maximum: some series is left with no noise. "
            + self.why_no_noise()
        )

    def clone(self, endog: Any, exog: Any = None, **options: Any) -> Self:
        """The same specification on other data."""
        if self.regressors is not None:
            index = as_frame(endog).index
            align(exog, index, names=list(self.regressors))
            exog = as_regressors(exog, index, names=list(self.regressors))
        return type(self)(endog, exog=exog, **(self.options | options))

    def extended(self, steps: int, exog: Any) -> Self:
        return self.appended(
            pd.DataFrame(np.nan, periods.following(self.index, steps), self.names), exog
        )

    def appended(self, endog: Any, exog: Any) -> Self:
        new = as_continuation(endog, self.frame)
        regressors = joined_regressors(self.regressors, exog, new.index)
        return type(self)(pd.concat([self.frame, new]), exog=regressors, **self.options)


class StructuralModel(ComponentModel):
    """One series as the sum of its components (Harvey; section 2 of Ipea's TD 1771)::

        y(t) = μ(t) + γ(t) + Σ ψ_j(t) + x(t)′β(t) + ε(t)

    The trend μ, the seasonal γ and the coefficients β start diffuse; the cycles ψ, stationary.
    `fit()` needs no starting values.

    Parameters
    ----------
    components
        `Trend`, `Seasonal`, any number of `Cycle`, and interventions. By default a trend and,
        for data within the year, a seasonal.
    exog
        Regressors, matched by date. Rows past the end of `endog` serve for forecasts.
    time_varying
        The regressors whose coefficients are random walks.
    irregular
        Whether the model has ε.
    """

    results_class = StructuralResults

    def __init__(
        self,
        endog: Any,
        components: Sequence[Component] | None = None,
        exog: Any = None,
        *,
        time_varying: Sequence[str] = (),
        irregular: bool = True,
    ) -> None:
        options = {"components": components, "time_varying": time_varying, "irregular": irregular}
        super().__init__(as_series(endog).to_frame(), exog, **options)


class SUTSE(ComponentModel):
    """Seemingly unrelated time series equations (section 6 of Ipea's TD 1771).

    Each series has the same components as in `StructuralModel`, and each disturbance is
    correlated across the series. Values may be missing anywhere; `nowcast()` estimates them.

    Parameters
    ----------
    covariance
        "full", "diagonal", "common" (rank one) or a rank; or a dict of those by disturbance,
        such as `{"level": "common"}`. A single rank leaves the irregular's covariance full.
    exog_series
        The series that a regressor enters, if not all: `{"law": "front"}`. Interventions take
        `series=` for that.
    sums
        Series observed only as sums of several periods, at the last of them: `{"indicator": 2}`.
        `ssmtax.spread` lays such a series out.
    """

    results_class = SUTSEResults

    def __init__(
        self,
        endog: Any,
        components: Sequence[Component] | None = None,
        exog: Any = None,
        *,
        covariance: Covariance | Mapping[str, Covariance] = "full",
        exog_series: Mapping[str, str | Sequence[str]] | None = None,
        sums: Mapping[str, int] | None = None,
        time_varying: Sequence[str] = (),
        irregular: bool = True,
    ) -> None:
        frame = as_frame(endog)
        if frame.shape[1] < 2:
            raise InputError("SUTSE needs two or more series. For one, use StructuralModel.")
        if not isinstance(exog_series, Mapping | None):
            raise InputError("exog_series is a dict such as {'gdp': ['icms']}.")
        if not isinstance(sums, Mapping | None):
            raise InputError("sums is a dict such as {'paid': 2}.")
        super().__init__(
            frame,
            exog,
            components=components,
            covariance=covariance,
            exog_series=exog_series,
            sums=sums,
            time_varying=time_varying,
            irregular=irregular,
        )
