"""Joint draws of series over time, and their bands."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ssmtax.data import periods
from ssmtax.data.dates import locate
from ssmtax.data.frames import align, as_regressors, is_undated
from ssmtax.data.text import find_names
from ssmtax.errors import DataWarning, InputError, check_level, listing
from ssmtax.report import plots


def band_table(
    draws: np.ndarray, index: pd.Index, names: Sequence[str], level: float
) -> pd.DataFrame:
    """A row for each series and period of (draws, periods, series)."""
    check_level(level)
    lower, median, upper = np.quantile(draws, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
    statistics = {"mean": draws.mean(axis=0), "median": median, "lower": lower, "upper": upper}
    rows = pd.MultiIndex.from_product([list(names), index], names=["series", "period"])
    return pd.DataFrame({name: x.T.ravel() for name, x in statistics.items()}, rows).reset_index()


def pick(
    wanted: str | Sequence[str] | None,
    names: Sequence[str],
    most: int | None = None,
    where: str = "the data",
) -> list[str]:
    """The names asked for; by default the first `most`."""
    if wanted is None:
        return list(names[:most])
    if not (found := find_names(wanted, names, where)):
        raise InputError("The list of names is empty. Name one or more, or leave it out.")
    return found


def _is_list_of_paths(exog: Any) -> bool:
    """A list of numbers, or of rows of them, is one path."""
    if not isinstance(exog, list | tuple) or not exog:
        return False
    return isinstance(exog[0], pd.Series) or any(getattr(item, "ndim", 0) == 2 for item in exog)


def regressor_paths(exog: Any, index: pd.Index, names: Sequence[str]) -> np.ndarray:
    """One path or many as (paths, periods, regressors).

    Many are a list of frames, series or 2-D arrays, or an array of that shape.
    """
    if not names:
        if exog is not None:
            raise InputError("The model has no regressors, so it takes no exog.")
        return np.zeros((1, len(index), 0))
    if isinstance(exog, np.ndarray) and exog.ndim == 3:
        if exog.shape[1:] != (len(index), len(names)) or not np.isfinite(exog).all():
            raise InputError(
                f"An array of paths must be finite, with shape (paths, {len(index)}, {len(names)})."
            )
        return exog
    paths = exog if _is_list_of_paths(exog) else [exog]
    return np.stack([align(path, index, "exog", names) for path in paths])


def first_drawn(start: Any, sample: pd.Index) -> int:
    """Where in the sample a forecast's draws begin; by default, just after it."""
    first = len(sample) if start is None else locate(start, sample)
    if not 0 <= first <= len(sample):
        raise InputError(f"start must lie in the sample, {periods.span_label(sample)}.")
    return first


def one_path_each(paths: np.ndarray, draws: int) -> np.ndarray:
    """Deal the paths out in turn, one to each posterior draw."""
    return paths[np.arange(draws) % len(paths)]


@dataclass(frozen=True, eq=False, repr=False)
class Predictive:
    """A predictive distribution as joint `draws`: (draws, periods, series)."""

    draws: np.ndarray
    index: pd.Index
    history: pd.DataFrame

    @property
    def mean(self) -> pd.DataFrame:
        return pd.DataFrame(self.draws.mean(axis=0), self.index, self.history.columns)

    @property
    def median(self) -> pd.DataFrame:
        return pd.DataFrame(np.median(self.draws, axis=0), self.index, self.history.columns)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Columns `series`, `period`, `mean`, `median`, `lower`, `upper`."""
        return band_table(self.draws, self.index, list(self.history), level)

    def exp(self) -> "Predictive":
        """The distribution in currency, of a model in logs. Prefer its median to its mean."""
        return replace(self, draws=np.exp(self.draws), history=np.exp(self.history))

    def _outcomes(self, actual: Any, shown: list[str]) -> pd.DataFrame:
        """`actual` at the forecast's dates. Names are needed only to tell series apart."""
        names = list(self.history)
        if isinstance(actual, pd.DataFrame) and actual.columns.isin(names).any():
            actual = actual.loc[:, actual.columns.isin(names)]
        known = as_regressors(actual, self.index, "actual").reindex(self.index)
        if known.shape[1] == len(names) and (len(names) == 1 or is_undated(actual)):
            known.columns = names
        if known.reindex(columns=shown).isna().all(axis=None):
            warnings.warn(
                f"actual has no value of {listing(shown)} in {periods.span_label(self.index)}.",
                DataWarning,
                stacklevel=3,
            )
        return known

    def plot(
        self,
        series: str | Sequence[str] | None = None,
        levels: Sequence[float] = (0.68, 0.95),
        actual: Any = None,
    ) -> Figure:
        """A fan chart, with the outcomes in `actual` if they are known."""
        names = pick(series, list(self.history), 6)
        columns = self.history.columns.get_indexer(names)
        bands = {x: band_table(self.draws[:, :, columns], self.index, names, x) for x in levels}
        seen = self.history.iloc[-max(4 * len(self.index), 24) :]
        if actual is not None:
            seen = seen.combine_first(self._outcomes(actual, names))
        return plots.bands(bands, seen, centre="median")

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().to_html(max_rows=30, index=False)
