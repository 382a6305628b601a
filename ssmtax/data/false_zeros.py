"""Find zeros that stand for missing values, as a sheet's formulas show for months to come."""

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.jumps import WIDEST_STEADY_STEP
from ssmtax.errors import doubts_of

# A count from zero, or a rate that is cut to it, is a step or two away from its zeros.
_LEAST_STEPS_AWAY = 3
_MESSAGE = (
    "Some zeros look like missing values, since their series are otherwise steady: {}. They are "
    "taken as true, so results may be far off. If they are missing, leave those cells empty or "
    "cut those periods off."
)


def _is_steady(positive: pd.Series, lag: int, nearest: float) -> bool:
    """Whether it mostly moves over `lag` periods, but little, also beside its value `nearest` 0."""
    usual, widest = positive.diff(lag).abs().median(), np.log(positive).diff(lag).abs().max()
    return bool(widest < WIDEST_STEADY_STEP and 0 < _LEAST_STEPS_AWAY * usual < nearest)


def false_zeros(values: pd.Series) -> pd.Index:
    """The zeros of a series that is otherwise steady and positive, unless a season always is."""
    year, positive = periods.per_year(values.index) or 1, values.where(values > 0)
    if values.min() != 0 or positive.count() <= values.count() / 2:
        return values.index[:0]
    beside_zero = values.dropna().rolling(3, center=True, min_periods=1).min() == 0
    nearest = positive.where(beside_zero).min()
    steady = _is_steady(positive.dropna(), 1, nearest) or _is_steady(positive, year, nearest)
    in_season = positive.notna().groupby(periods.positions(values.index) % year).transform("any")
    return values.index[(values == 0) & in_season & steady]


def doubts_of_zeros(*frames: pd.DataFrame) -> list[Warning]:
    cases = [
        f"{name} in {periods.runs_label(dates, 3)}"
        for frame in frames
        for name in frame.columns[(frame.to_numpy() == 0).any(axis=0)]
        if len(dates := false_zeros(frame[name]))
    ]
    return doubts_of(_MESSAGE, cases)
