"""Choose among models by their errors out of sample."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ssmtax.bayes.factor import DynamicFactor
from ssmtax.data import periods
from ssmtax.data.frames import as_frame
from ssmtax.errors import InputError, check_count
from ssmtax.parallel import Seed
from ssmtax.report import plots


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """`table` has a row a candidate; the best has the lowest `mse`."""

    table: pd.DataFrame

    @property
    def best(self) -> Any:
        return self.table["mse"].idxmin()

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
    return Selection(pd.DataFrame.from_dict(rows, orient="index").rename_axis("factors"))
