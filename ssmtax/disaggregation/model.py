"""`TemporalDisaggregation`."""

from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from ssmtax.data import periods
from ssmtax.data.false_zeros import doubts_of_zeros
from ssmtax.data.flows import doubts_of_cumulation, warn_if_cumulative
from ssmtax.data.frames import as_continuation, as_frame, dummy_flags, joined_regressors, take_logs
from ssmtax.data.jumps import doubts_of_jumps
from ssmtax.data.rates import warn_of_rates
from ssmtax.disaggregation import systems
from ssmtax.disaggregation.alignment import align_frequencies
from ssmtax.disaggregation.log_mode import counted_logs
from ssmtax.disaggregation.results import DisaggregationResults
from ssmtax.disaggregation.systems import METHODS, Regression
from ssmtax.errors import InputError, check_choice, check_switches, warn_all
from ssmtax.parallel import single_threaded
from ssmtax.statespace.augmented import LOG_2PI, AugmentedFilter, System
from ssmtax.statespace.model import StateSpaceModel
from ssmtax.statespace.regressors import check_not_collinear, without_rounding
from ssmtax.statespace.search import maximise_on_grid

ROOT_LIMIT = 0.999
# The likelihood turns fastest near one, so the grid is denser there.
_GRID = np.array([1e-4, 0.12, 0.3, 0.5, 0.68, 0.8, 0.89, 0.945, 0.98, 0.993, ROOT_LIMIT])
_LEAST_VARIANCE = 1e-10
INITIAL_TERM = "initial value"


class TemporalDisaggregation(StateSpaceModel):
    """High-frequency values that add up to given totals (sections 2 and 4 of Ipea's TD 1771)::

        y(t) = φ y(t−1) + x(t)′β + u(t),    u(t) = ρ u(t−1) + ε(t)

    `method` sets the roots: "ols" (φ = ρ = 0), "chow-lin" (φ = 0), "fernandez" (φ = 0, ρ = 1),
    "dynamic" (ρ = 0), "dynamic-ar1" and "dynamic-difference" (ρ = 1). In "litterman" the
    changes of u are AR(1). In "denton" the ratio of y to one indicator is a random walk.

    Parameters
    ----------
    endog
        The totals. Some may be missing.
    exog
        The indicators, which may start earlier and end later than the totals.
    conversion
        What a total is: the "sum", "average", "first" or "last" of its periods.
    rho, phi
        Fix a root. By default it is estimated, between 0 and 0.999.
    negative
        Let estimated roots go down to −0.999.
    log
        Model the logarithms of the values and indicators (dummies stay as they are). The values
        are then positive, and still add up.
    constant
        Whether x has a constant.
    initial
        In a dynamic model, y(0) is "estimated", as in R's tempdisagg, or "steady": at rest at
        the indicators' first values. Use "steady" to backcast.
    frequency, ratio
        The target without indicators (by default "monthly"); for data without dates, the number
        of periods in a total.
    """

    results_class = DisaggregationResults

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        method: str = "chow-lin",
        conversion: Literal["sum", "average", "first", "last"] = "sum",
        *,
        rho: float | None = None,
        phi: float | None = None,
        negative: bool = False,
        log: bool = False,
        constant: bool = True,
        initial: Literal["estimated", "steady"] = "estimated",
        frequency: str | None = None,
        ratio: int | None = None,
    ) -> None:
        check_choice("method", method, METHODS)
        check_choice("initial", initial, ("estimated", "steady"))
        check_switches(negative=negative, log=log, constant=constant)
        self.aligned = data = align_frequencies(endog, exog, frequency, ratio)
        if conversion == "sum":
            warn_if_cumulative(data.totals.to_frame())
            warn_all(doubts_of_cumulation(data.indicators, what="indicators"))
        warn_all(doubts_of_zeros(data.totals.to_frame(), data.indicators))
        warn_all(doubts_of_jumps(data.indicators))
        if method == "denton":
            # The other methods estimate how far to follow an indicator.
            warn_of_rates(data.indicators, "indicator")
        self.options = {
            "method": method,
            "conversion": conversion,
            "rho": rho,
            "phi": phi,
            "negative": negative,
            "log": log,
        }
        self.options |= {
            "constant": constant,
            "initial": initial,
            "frequency": frequency,
            "ratio": None if periods.is_dated(data.totals.index) else data.span,
        }
        self.method, self.log, self.totals, self.indicators = (
            method,
            log,
            data.totals,
            data.indicators,
        )
        self.weights = data.conversion_weights(conversion)
        self.totals_per_period = self.totals / self.weights[: data.span].sum()
        self.given = {
            name: value for name, value in [("rho", rho), ("phi", phi)] if value is not None
        }
        for name, value in self.given.items():
            if name not in METHODS[method]:
                raise InputError(f"The method {method} has no {name} to fix.")
            self._check_root(name, value)
        self.roots = [
            name for name in ("rho", "phi") if name in METHODS[method] and name not in self.given
        ]

        x = self._regressors()
        self.terms = list(x) + [INITIAL_TERM] * (
            METHODS[method].a == "phi" and initial == "estimated"
        )
        self.term_units = np.sqrt((x**2).mean()).replace(0, 1).to_numpy()
        self._x = x.to_numpy() / self.term_units
        unit = self._check_and_size()
        self.value_unit = 1.0 if log else unit
        self.noise_unit = self.value_unit / (self.term_units[0] if method == "denton" else 1)
        coefficient_units = (
            self.value_unit / np.r_[self.term_units, [1.0] * (INITIAL_TERM in self.terms)]
        )
        frame = pd.DataFrame({data.totals.name: data.at_ends(data.totals.to_numpy())}, x.index)
        names = ["w", "u", *(f"beta.{term}" for term in self.terms), "sum"]
        super().__init__(
            frame, names, np.array([unit]), np.r_[[self.noise_unit] * 2, coefficient_units, unit]
        )

    @staticmethod
    def _check_root(name: str, value: float) -> None:
        if not -1 < value < 1:
            raise InputError(
                f"{name} must lie strictly between −1 and 1, not {value}. For a unit root in the "
                "residuals, use the method fernandez or dynamic-difference."
            )

    def _regressors(self) -> pd.DataFrame:
        x = self.indicators.copy()
        if self.method == "denton":
            if self.log or x.shape[1] > 1:
                raise InputError("Denton takes one indicator at most, and no logs. Try fernandez.")
            for date in x.index[(x <= 0).any(axis=1)][:1]:
                raise InputError(
                    f"Proportional Denton needs a positive indicator, but {x.columns[0]} is not at "
                    f"{periods.label(date)}. Use fernandez, which works on differences."
                )
            return x if x.shape[1] else x.assign(const=1.0)
        if self.log:
            take_logs(self.totals, gaps=False)
            measured = x.columns[~dummy_flags(x)]
            x[measured] = take_logs(x[measured], gaps=False)
        if self.options["constant"]:
            if "const" in x:
                raise InputError("An indicator is named const. Drop it, or pass constant=False.")
            x.insert(0, "const", 1.0)
        if not x.shape[1]:
            raise InputError("With no indicator, the model needs its constant.")
        return x

    def _check_and_size(self) -> float:
        """Check that the totals determine the coefficients, and find a unit for the values."""
        seen, data = self.totals.notna().to_numpy(), self.aligned
        needed = len(self.terms) + len(self.roots) + 1
        if seen.sum() < needed:
            raise InputError(
                f"Too few totals: there are {seen.sum()}, and {len(self.terms)} coefficients with "
                f"the method {self.method} need {needed}. Use fewer indicators or a simpler "
                "method."
            )
        x, totals = (
            data.by_total(self._x * self.weights[:, None]).sum(axis=1)[seen],
            self.totals[seen].to_numpy(),
        )
        check_not_collinear(without_rounding(x), self.terms, self.totals.index[seen])
        size = np.abs(totals).mean()
        left = totals - x @ np.linalg.lstsq(x, totals)[0]
        return float(size if self.log else max(np.abs(left).mean(), 1e-6 * size)) or 1.0

    @property
    def param_names(self) -> list[str]:
        return [*self.roots, "sigma2"]

    @property
    def start_params(self) -> np.ndarray:
        return np.array([0.5] * len(self.roots) + [self.noise_unit**2])

    def transform_params(self, unconstrained: Any) -> np.ndarray:
        return np.r_[np.tanh(unconstrained[:-1]), (unconstrained[-1] * self.noise_unit) ** 2]

    def untransform_params(self, constrained: Any) -> np.ndarray:
        constrained = np.asarray(constrained)
        return np.r_[np.arctanh(constrained[:-1]), constrained[-1] ** 0.5 / self.noise_unit]

    def check_params(self, params: np.ndarray) -> None:
        for name, value in zip(self.roots, params):
            self._check_root(name, value)
        if not params[-1] > 0:
            raise InputError(f"sigma2 must be positive, not {params[-1]}.")

    def typical_sizes(self, params: np.ndarray) -> np.ndarray:
        return np.r_[1 - np.abs(params[:-1]), params[-1]]

    def regression(self, roots: Any) -> Regression:
        values = self.given | dict(zip(self.roots, roots))
        a, b = (values[root] if isinstance(root, str) else root for root in METHODS[self.method])
        x = self._x
        if METHODS[self.method].a == "phi":
            before = a * x[:1] / (1 - a) * (INITIAL_TERM not in self.terms)
            x = lfilter([1.0], [1.0, -a], x, axis=0, zi=before)[0]
        if INITIAL_TERM in self.terms:
            # y(0) fades as φᵗ. It is measured where it first counts, so as to stay estimable.
            counted = np.flatnonzero(self.weights * self._seen_by_period())[0]
            lags = np.maximum(np.arange(len(x)) - counted, np.ceil(150 / np.log10(abs(a) or 0.1)))
            x = np.column_stack([x, float(a) ** lags if a else np.zeros(len(x))])
        return Regression(a, b, x, x[:, 0] if self.method == "denton" else np.ones(len(x)))

    def _seen_by_period(self) -> np.ndarray:
        seen = np.zeros(len(self.weights))
        seen[self.aligned.covered] = np.repeat(self.totals.notna(), self.aligned.span)
        return seen

    def observed_through(self, model: Regression) -> tuple[np.ndarray, np.ndarray]:
        """The weights of the modelled values in the totals, and the scaled totals.

        In logs, exp(z) is linearised about the mode (Proietti). There the linear constraint is
        the true one, and the smoother returns that same path.
        """
        totals = self.totals.to_numpy() / self.obs_units[0]
        if not self.log:
            return self.weights, totals
        path = counted_logs(model, self.aligned, self.weights)
        weights = self.weights * np.nan_to_num(np.exp(path)) / self.obs_units[0]
        return weights, totals - np.nansum(self.aligned.by_total(weights * (1 - path)), axis=1)

    def _confirm_mode(self, model: Regression, weights: np.ndarray, totals: np.ndarray) -> None:
        """The smoother strays from the mode if the totals, linearised there, miss a coefficient."""
        system = systems.high_frequency_system(model, 1.0, self.aligned, weights)
        run = AugmentedFilter(system, self.aligned.at_ends(totals)[:, None], widen=False)
        states, counted = run.smoothed_mean, weights > 1e-300
        smoothed = states[:, 0] + np.sum(model.x * states[:, 2:-1], axis=1)
        mode = np.log(weights[counted] * self.obs_units[0] / self.weights[counted])
        if not np.allclose(smoothed[counted], mode, rtol=1e-4, atol=1e-4):
            raise np.linalg.LinAlgError("The linearised model does not determine the mode.")

    def profile(
        self, roots: Any, variance: float | None = None, *, confirm: bool = False
    ) -> tuple[float, float]:
        """The log-likelihood with β profiled out, and the scaled variance that it was taken at."""
        model = self.regression(roots)
        weights, totals = self.observed_through(model)
        if confirm and self.log:
            self._confirm_mode(model, weights, totals)
        run = AugmentedFilter(
            systems.low_frequency_system(model, self.aligned, weights), totals[:, None], widen=False
        )
        variance = variance or max(run.squares / run.count, _LEAST_VARIANCE)
        constant = run.count * (LOG_2PI + np.log(variance * self.obs_units[0] ** 2))
        return float(-(constant + run.log_det + run.squares / variance) / 2), variance

    def _best_roots(self, held: dict[str, float], variance: float | None) -> list[float]:
        free = [name for name in self.roots if name not in held]

        def roots_at(point: Any) -> list[float]:
            return [(held | dict(zip(free, point)))[name] for name in self.roots]

        grid = np.r_[-_GRID[:0:-1], _GRID] if self.options["negative"] else _GRID
        best = single_threaded(
            maximise_on_grid,
            lambda point: self.profile(roots_at(point), variance, confirm=True)[0],
            [grid] * len(free),
        )
        roots = roots_at(np.where(np.abs(best) <= 2 * _GRID[0], 0.0, best))
        # At φ = 0 the initial value drops out, which moves the best ρ.
        if len(free) == 2 and roots[self.roots.index("phi")] == 0:
            return self._best_roots(held | {"phi": 0.0}, variance)
        return roots

    def estimate(self, start: np.ndarray | None, maxiter: int) -> tuple[np.ndarray, dict[str, Any]]:
        held = self.fixed
        self.check_params(
            np.array([held.get(n, x) for n, x in zip(self.param_names, self.start_params)])
        )
        variance = held["sigma2"] / self.noise_unit**2 if "sigma2" in held else None
        roots = self._best_roots(held, variance)
        try:
            variance = self.profile(roots, variance, confirm=True)[1]
        except np.linalg.LinAlgError:
            raise InputError(
                "The model cannot be estimated on these totals. In logs, look for an indicator "
                "near zero, or a dummy whose total is too low without it, and deflate totals that "
                "grow millions of times. Otherwise try a static method, or fewer indicators."
            ) from None
        return np.r_[roots, variance * self.noise_unit**2], {"converged": True}

    def _observation(self, params: np.ndarray) -> tuple[System, np.ndarray]:
        model = self.regression(params[:-1])
        weights, totals = self.observed_through(model)
        system = systems.high_frequency_system(
            model, params[-1] / self.noise_unit**2, self.aligned, weights
        )
        return system, self.aligned.at_ends(totals)[:, None]

    def system(self, params: np.ndarray) -> System:
        return self._observation(params)[0]

    def run_filter(self, params: np.ndarray) -> AugmentedFilter:
        return AugmentedFilter(*self._observation(params), widen=False)

    def loglike_of(self, run: AugmentedFilter) -> float:
        return float(run.loglike + run.log_det_diffuse / 2 - run.count * np.log(self.obs_units[0]))

    def loglike_at(self, params: np.ndarray) -> float:
        return self.profile(params[:-1], params[-1] / self.noise_unit**2)[0]

    def value_design(self, system: System, params: np.ndarray, signal_only: bool) -> np.ndarray:
        design = systems.value_system(self.regression(params[:-1]), 1.0).design
        return np.pad(design, [(0, 0), (0, 0), (0, 1)])

    def simulate(self, *args: Any, **kwargs: Any) -> Any:
        """Simulate high-frequency values; see `StateSpaceModel.simulate`."""
        values = super().simulate(*args, **kwargs)
        return np.exp(values / self.obs_units[0]) if self.log else values

    def clone(self, endog: Any, exog: Any = None, **options: Any) -> Self:
        """The same specification on other totals and indicators."""
        if self.indicators.shape[1]:
            names = list(self.indicators)
            given = None if exog is None else as_frame(exog, "the indicators", "x")
            if absent := [name for name in names if given is None or name not in given]:
                raise InputError(f"The model needs the indicator {absent[0]!r}. Pass it as exog.")
            exog = None if given is None else given[names]
        return type(self)(endog, exog, **(self.options | options))

    def _continued(self, totals: pd.Series, steps: int, exog: Any) -> Self:
        known = self.indicators if self.indicators.shape[1] else None
        if steps > 0:
            known = joined_regressors(known, exog, periods.following(self.index, steps))
        return self.clone(totals, known)

    def extended(self, steps: int, exog: Any) -> Self:
        if self.indicators.shape[1]:
            return self._continued(self.totals, steps, exog)
        more = periods.following(self.totals.index, -(-steps // self.aligned.span))
        return self._continued(self.totals.reindex(self.totals.index.append(more)), steps, exog)

    def appended(self, endog: Any, exog: Any) -> Self:
        totals = pd.concat([self.totals, as_continuation(endog, self.totals.to_frame()).iloc[:, 0]])
        steps = self.aligned.lead + self.aligned.span * len(totals) - self.nobs
        return self._continued(totals, max(steps, exog is not None), exog)
