"""Choose among models by their errors out of sample."""

import itertools
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd
from matplotlib.figure import Figure
from pandas.api.types import is_list_like

from ssmtax.bayes.factor import DynamicFactor
from ssmtax.bayes.regression import TimeVaryingRegression
from ssmtax.data import periods
from ssmtax.data.frames import as_frame, as_regressors, as_series, trim_end
from ssmtax.data.text import find_names, one_or_many
from ssmtax.errors import (
    ConvergenceWarning,
    InputError,
    SsmtaxWarning,
    check_choice,
    check_count,
    listing,
)
from ssmtax.parallel import Seed, run_tasks, spawn_seeds
from ssmtax.report import plots

_UP_TO_SIX = range(1, 7)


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


@contextmanager
def _holding_out(count: int) -> Iterator[None]:
    """Say why a model's error speaks of a shorter sample than the user gave."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{error} (Selection holds out the last {count} periods.)") from None


def select_factors(
    endog: Any,
    candidates: Iterable[int] = _UP_TO_SIX,
    *,
    holdout: int | None = None,
    model: dict[str, Any] | None = None,
    seed: Seed = None,
    **sampling: Any,
) -> Selection:
    """Choose k as TD 1453 does: by the squared error of forecasts of the last `holdout` periods.

    By default k runs to six, or as far as the number of series allows. Errors are in standard
    deviations of each series. `mse` is their mean over the periods, summed over the series.
    `holdout` is a year by default, and ends at the last value. `model` holds further arguments
    of `DynamicFactor`, where each k takes the first k `anchors`; `sampling` those of its `sample`.
    """
    frame = trim_end(as_frame(endog))
    holdout = (periods.per_year(frame.index) or 12) if holdout is None else holdout
    check_count("holdout", holdout, 1, max(len(frame) - 1, 1))
    if candidates is _UP_TO_SIX:
        candidates = _UP_TO_SIX[: max(frame.shape[1] - 1, 1)]
    if not is_list_like(candidates) or not (candidates := list(candidates)):
        raise InputError("Give a list of the numbers of factors to try, such as [1, 2, 3].")
    past, outcome = frame.iloc[:-holdout], frame.iloc[-holdout:]
    options = dict(model or {})
    anchors = one_or_many(options.pop("anchors", None))
    for k in candidates:
        check_count("factors", k)
    with _holding_out(holdout):
        models = {
            k: DynamicFactor(past, k, anchors=anchors[:k] or None, **options) for k in candidates
        }
    rows = {}
    for k, candidate in models.items():
        # A candidate's warnings would pass for those of the model that is chosen.
        with warnings.catch_warnings(action="ignore", category=SsmtaxWarning):
            posterior = candidate.sample(seed=seed, **sampling)
        errors = (outcome - posterior.forecast(holdout).mean) / candidate.scale
        rows[k] = {
            "mse": (errors**2).mean().sum(),
            "mae": errors.abs().mean().sum(),
            "mixed": posterior.convergence_problem() is None,
        }
    if unmixed := [k for k, row in rows.items() if not row["mixed"]]:
        warnings.warn(
            f"In the selection, the chains have not mixed for k = {listing(unmixed)}, so those "
            "errors may change with the seed.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return Selection(
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("factors"), list(rows)
    )


def restricted(
    options: Mapping[str, Any], chosen: Sequence[str], among: Iterable[str]
) -> dict[str, Any]:
    """Arguments of `TimeVaryingRegression`, without what they say of the regressors not chosen."""
    kept, among = dict(options), list(among)
    if isinstance(kept.get("dynamics"), Mapping):
        terms = find_names(list(kept["dynamics"]), ["const", *among], "the regressors")
        dynamics = zip(terms, kept["dynamics"].values())
        kept["dynamics"] = {name: kind for name, kind in dynamics if name in ("const", *chosen)}
    if isinstance(kept.get("log"), Iterable):
        kept["log"] = [name for name in find_names(kept["log"], among, "exog") if name in chosen]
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
    y = trim_end(as_series(endog))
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
    settings = [restricted(model or {}, names, x) for names in sets]
    with _holding_out(origins * holdout):
        tasks = [
            (
                TimeVaryingRegression(y.iloc[:end], x[list(names)] if names else None, **options),
                y.iloc[end : end + holdout],
                {"chains": 2, "draws": 500, "seed": stream} | sampling,
            )
            for names, options in zip(sets, settings)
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
