"""Choose among models by their errors out of sample."""

import itertools
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd
from matplotlib.figure import Figure

from ssmtax.bayes.factor import DynamicFactor
from ssmtax.bayes.regression import TimeVaryingRegression
from ssmtax.data import periods
from ssmtax.data.frames import as_frame, as_regressors, as_series
from ssmtax.data.text import find_names
from ssmtax.errors import InputError, SsmtaxWarning, check_choice, check_count
from ssmtax.parallel import Seed, run_tasks, spawn_seeds
from ssmtax.report import plots


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """`table` has a row a candidate; the best has the lowest `mse`."""

    table: pd.DataFrame
    candidates: list[Any]

    @property
    def best(self) -> Any:
        return self.candidates[self.table["mse"].argmin()]

    def summary(self) -> pd.DataFrame:
        return self.table

    def plot(self) -> Figure:
        return plots.bars(self.table["mse"], "mean squared error out of sample")

    def __repr__(self) -> str:
        return repr(self.table)

    def _repr_html_(self) -> str:
        return self.table.to_html()


def select_factors(
    endog: Any,
    candidates: Iterable[int] = range(1, 7),
    *,
    holdout: int | None = None,
    model: dict[str, Any] | None = None,
    seed: Seed = None,
    **sampling: Any,
) -> Selection:
    """Choose k as TD 1453 does: by the squared error of forecasts of the last `holdout` periods.

    Errors are in standard deviations of each series. `mse` is their mean over the periods,
    summed over the series. `holdout` is a year by default. `model` holds further arguments of
    `DynamicFactor`, and `sampling` those of its `sample`.
    """
    frame = as_frame(endog)
    holdout = (periods.per_year(frame.index) or 12) if holdout is None else holdout
    check_count("holdout", holdout, 1, max(len(frame) - 1, 1))
    past, outcome = frame.iloc[:-holdout], frame.iloc[-holdout:]
    models = {k: DynamicFactor(past, k, **(model or {})) for k in candidates}
    if not models:
        raise InputError("Give at least one number of factors to try.")
    rows = {}
    for k, candidate in models.items():
        posterior = candidate.sample(seed=seed, **sampling)
        errors = (outcome - posterior.forecast(holdout).mean) / candidate.scale
        rows[k] = {
            "mse": (errors**2).mean().sum(),
            "mae": errors.abs().mean().sum(),
            "mixed": posterior.convergence_problem() is None,
        }
    return Selection(
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("factors"), list(rows)
    )


def restricted(options: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """Arguments of `TimeVaryingRegression`, without what they say of other regressors."""
    kept = dict(options)
    if isinstance(kept.get("dynamics"), Mapping):
        kept["dynamics"] = {k: v for k, v in kept["dynamics"].items() if k in ("const", *names)}
    if isinstance(kept.get("log"), list | tuple):
        kept["log"] = [name for name in kept["log"] if name in names]
    return kept


def _score(
    model: TimeVaryingRegression, outcome: pd.Series, sampling: dict[str, Any]
) -> list[float]:
    with warnings.catch_warnings(action="ignore", category=SsmtaxWarning):  # shown as `mixed`
        posterior = model.sample(**sampling, jobs=1, progress=False)
    measures = posterior.fit_measures(outcome).loc["out of sample"]
    return [measures["eqm"], measures["dam"], posterior.convergence_problem() is None]


def select_regressors(
    endog: Any,
    exog: Any,
    candidates: Iterable[Sequence[str]] | None = None,
    *,
    scheme: Literal["rolling", "holdout"] = "rolling",
    origins: int = 4,
    holdout: int | None = None,
    model: dict[str, Any] | None = None,
    seed: Seed = None,
    jobs: int | None = None,
    progress: bool | None = None,
    **sampling: Any,
) -> Selection:
    """Choose among sets of regressors, by default all, by the errors of their forecasts.

    Each forecast covers `holdout` periods, a year by default. "holdout" makes one, at the end,
    as TD 1676 does; "rolling" makes `origins` of them, back to back, refitting each time.
    `model` holds further arguments of `TimeVaryingRegression`, and `sampling` of its `sample`.
    """
    check_choice("scheme", scheme, ("rolling", "holdout"))
    y = as_series(endog)
    x = as_regressors(exog, y.index)
    if candidates is None:
        check_count("The number of regressors, without a list of candidates,", x.shape[1], 1, 5)
        candidates = (c for k in range(x.shape[1]) for c in itertools.combinations(x, k + 1))
    sets = [tuple(find_names(candidate, x, "exog")) for candidate in candidates]
    holdout = (periods.per_year(y.index) or 12) if holdout is None else holdout
    origins = origins if scheme == "rolling" else 1
    check_count("holdout", holdout)
    check_count("origins", origins)
    if not sets or origins * holdout >= len(y):
        raise InputError(f"Selection needs candidates, and more than {origins * holdout} periods.")
    ends = [len(y) - k * holdout for k in range(origins, 0, -1)]
    tasks = [
        (
            TimeVaryingRegression(
                y.iloc[:end], x[list(names)] if names else None, **restricted(model or {}, names)
            ),
            y.iloc[end : end + holdout],
            {"chains": 2, "draws": 500, "seed": stream} | sampling,
        )
        for names in sets
        for end, stream in zip(ends, spawn_seeds(seed, origins))
    ]
    scores = pd.DataFrame(
        run_tasks(_score, tasks, jobs=jobs, progress=progress), columns=["mse", "mae", "mixed"]
    )
    table = scores.groupby(scores.index // origins).agg(
        {"mse": "mean", "mae": "mean", "mixed": "all"}
    )
    return Selection(
        table.set_axis(pd.Index([" + ".join(c) or "none" for c in sets], name="regressors")), sets
    )
