"""The common trend: a factor that the drivers, and the panel's own past growth, carry forward.

Each candidate explains the panel's yearly growth in one way. They are averaged by how well
they would have predicted it a year ahead.
"""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.errors import InputError
from ssmtax.forecasting.pooled.fading import Fading, believed_share, fading
from ssmtax.forecasting.pooled.response import last_quarter_mean, short_run_response

_HALF_LIVES_IN_YEARS = (1, 4)
# With too short a history to tell, yearly growth is taken to be this uncertain.
_DEFAULT_GROWTH_SD = 0.05
# Above zero, so that likelihoods can be divided.
_LEAST_LIKELIHOOD = 1e-300


class CommonTrend(NamedTuple):
    """In logs. Its driven part is known ahead, given the drivers; its drift is extrapolated."""

    driven: np.ndarray  # (paths, periods + horizon)
    drift: np.ndarray  # (periods,): growth a period, as estimated at each
    yearly_sd: float  # of the error in a year's growth
    #: How much rests on extrapolating the panel's growth, from 0 to 1.
    extrapolated: float
    #: The yearly growth that this extrapolation contributes at the end of the history.
    extrapolation: float
    elasticities: dict[str, float]  # in the long run
    first_year: float  # the share of that response which comes in a change's first year
    years_scored: float  # on which the candidates' weights rest
    #: Of a change in yearly growth that the past errors, however small, cannot rule out.
    unseen_sd: float
    fading: Fading
    #: How much rests on following drivers one for one, with no drift to get wrong; from 0 to 1.
    anchored: float
    per_year: int

    @property
    def level(self) -> np.ndarray:
        return self.driven.mean(axis=0)[: len(self.drift)] + self.drift.cumsum()

    def variance(self, steps: np.ndarray) -> np.ndarray:
        """Of its error so many periods ahead.

        A wrong drift errs alike year after year. An anchored trend's errors are each year's own.
        """
        years = steps / self.per_year
        return self.yearly_sd**2 * years * (years - self.anchored * np.maximum(years - 1, 0))

    def ahead(self, origin: int, count: int) -> np.ndarray:
        """The trend in the `count` periods from `origin` on, as foreseen before it."""
        driven = self.driven[:, origin : origin + count].mean(axis=0)
        carried = self.drift[max(origin - 1, 0)] * self.fading.kept(count, self.per_year).cumsum()
        own = self.drift[:origin].sum() + carried
        return np.pad(driven, (0, count - len(driven)), "edge") + own


def _recursive_regression(
    growth: np.ndarray, design: np.ndarray, until_then: np.ndarray, least: int
) -> np.ndarray:
    """Least squares on the data up to each period, once there are `least` for each coefficient."""
    known, found = np.flatnonzero(np.isfinite(growth + design.sum(axis=1))), until_then.copy()
    for k in range(least * design.shape[1], len(known)):
        found[known[k] :] = np.linalg.lstsq(design[known[: k + 1]], growth[known[: k + 1]])[0]
    return found


def driver_terms(drivers: pd.DataFrame, paths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(paths, periods + horizon, drivers), and which are in logs: those with a positive past."""
    positive = (drivers > 0).all().to_numpy(dtype=bool)
    for name in drivers.columns[positive & (paths <= 0).any(axis=(0, 1)) & (drivers.nunique() > 1)]:
        ahead = periods.following(drivers.index, paths.shape[1])
        dates = ahead[(paths[:, :, drivers.columns.get_loc(name)] <= 0).any(axis=0)]
        raise InputError(
            f"The driver {name} is positive throughout the history, and so taken in logs, but its "
            f"future is not, in {periods.runs_label(dates)}. Leave those cells empty to have it "
            "forecast or, if it is a rate, subtract its mean from it."
        )
    positive = positive & (paths > 0).all(axis=(0, 1))
    whole = np.concatenate([np.broadcast_to(drivers, (len(paths), *drivers.shape)), paths], axis=1)
    return np.where(positive, np.log(np.where(positive, whole, 1)), whole), positive


def _bases(positive: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """What revenue may follow one for one, as coefficients on the drivers: single ones, and pairs.

    A pair is a product (a volume and its price) or, for revenue in constant prices, a ratio.
    """
    single = list(np.eye(len(positive))[positive])
    return single, [c for a, b in itertools.combinations(single, 2) for c in (a + b, a - b, b - a)]


def _scores(
    candidates: list[np.ndarray], seen: pd.DataFrame, coming: np.ndarray, year: int
) -> tuple[np.ndarray, np.ndarray, float]:
    """The candidates' likelihoods and squared errors, and the years on which those rest.

    `seen` has the growth and then the design; `coming`, the drivers' next year on each path.
    """
    last = np.array([c[-1] for c in candidates])
    yearly = seen.rolling(year, min_periods=(year + 1) // 2).mean().to_numpy()[year:]
    scored = np.isfinite(yearly).all(axis=1) & seen[0].notna().cummax().to_numpy()[:-year]
    years = float(scored.sum() / year)
    if years < 1:  # none has been tried on a year ahead, but some may not fit the growth so far
        means = seen.mean().fillna(0).to_numpy()
        misfit = (means[0] - last @ means[1:]) ** 2
        squares = np.full(len(candidates), _DEFAULT_GROWTH_SD**2)
        return np.exp((misfit.min() - misfit) / squares / 2).clip(_LEAST_LIKELIHOOD), squares, years
    errors = np.array(
        [(yearly[:, 0] - np.sum(yearly[:, 1:] * c[:-year], axis=1))[scored] for c in candidates]
    )
    # Those errors had the drivers as they turned out. One that must be forecast adds its own.
    unforeseen = (coming - coming.mean(axis=0)) @ last[:, 1:].T
    sizes = np.hypot(np.abs(errors).mean(axis=1), np.abs(unforeseen).mean(axis=0)).clip(1e-4)
    # Laplace's likelihood, so that no single crisis decides, counting one error a year.
    likelihoods = ((sizes.min() / sizes) ** years).clip(_LEAST_LIKELIHOOD)
    return likelihoods, np.mean(errors**2, axis=1).clip(1e-8), years


def _weights(likelihoods: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """A priori, ignoring the drivers is one candidate, not several.

    So are the pairs, and only as far as no driver serves alone: a rising tax burden can pass for
    nominal GDP times prices.
    """
    undriven, paired = np.isin(kinds, ["flat", "recent"]), kinds == "pair"
    weights = np.where(undriven, likelihoods / undriven.sum(), likelihoods)
    unserved = weights[undriven].sum() / weights[undriven | (kinds == "single")].sum()
    weights[paired] *= unserved / max(paired.sum(), 1)
    return weights / weights.sum()


def common_trend(
    growth: pd.Series,
    drivers: pd.DataFrame,
    paths: np.ndarray,
    year: int,
    controls: np.ndarray,
) -> CommonTrend:
    periods, count = len(growth), drivers.shape[1]
    terms, positive = driver_terms(drivers, paths)
    taxed = last_quarter_mean(terms, year)
    design = np.column_stack([np.ones(periods), pd.DataFrame(taxed[0, :periods]).diff(year)])

    # A candidate is its yearly drift and its coefficients on the drivers, as known at each period.
    def with_drift(drift: pd.Series) -> np.ndarray:
        return np.column_stack([drift.bfill().fillna(0), np.zeros((periods, count))])

    means = [growth.ewm(halflife=life * year).mean() for life in _HALF_LIVES_IN_YEARS]
    believed = believed_share(growth, year)
    recent = [with_drift(mean * believed) for mean in means]
    single, pairs = (
        [np.broadcast_to(np.r_[0, base], design.shape) for base in bases]
        for bases in _bases(positive)
    )
    regressions = (
        [_recursive_regression(growth.to_numpy(), design, recent[-1], max(year, 3))]
        if count
        else []
    )
    by_kind = {
        "flat": [with_drift(0 * growth)],
        "recent": recent,
        "single": single,
        "pair": pairs,
        "regression": regressions,
    }
    candidates = [candidate for group in by_kind.values() for candidate in group]
    kinds = np.repeat(list(by_kind), [len(group) for group in by_kind.values()])

    seen = pd.DataFrame(np.column_stack([growth, design])).where(growth.notna(), axis=0)
    coming = taxed[:, periods : periods + year].mean(axis=1)
    likelihoods, squares, years = _scores(candidates, seen, coming, year)
    weights = _weights(likelihoods, kinds)
    averaged = sum(map(np.multiply, weights, candidates), np.zeros(design.shape))
    beta, extrapolating = averaged[-1, 1:], weights[kinds == "recent"]
    # The regression's last intercept belongs with its last coefficients.
    revision = weights[kinds == "regression"] @ [c[-1, 0] - c[:, 0] for c in regressions]
    drift = (averaged[:, 0] + revision) / year
    response = short_run_response(growth.to_numpy(), terms @ beta, year, controls)
    # All series share the trend's errors, so a panel of any size has seen only one a year.
    unseen_sd = _DEFAULT_GROWTH_SD * min(2 / (1 + years), 1)
    return CommonTrend(
        driven=taxed @ beta + response.passing,
        drift=drift,
        yearly_sd=float(weights @ squares) ** 0.5,
        extrapolated=float(extrapolating.sum()),
        extrapolation=float(extrapolating @ [c[-1, 0] for c in recent]),
        elasticities=dict(zip(drivers, beta)),
        first_year=response.first_year,
        years_scored=years,
        unseen_sd=unseen_sd,
        fading=fading(year * drift[-1], growth - design[:, 1:] @ beta, unseen_sd, year),
        anchored=float(weights[np.isin(kinds, ["single", "pair"])].sum()),
        per_year=year,
    )
