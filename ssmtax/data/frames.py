"""Bring the data that users pass in Python to one form: floats on a regular index."""

import warnings
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.dates import to_periods
from ssmtax.data.text import find_name
from ssmtax.errors import DataWarning, InputError, check_choice, listing


def _period_index(index: pd.Index, what: str) -> pd.Index:
    if isinstance(index, pd.MultiIndex) or index.hasnans:
        raise InputError(f"Every row of {what} needs one date in the index.")
    if periods.is_dated(index):
        length, months = periods.months_in(index), periods.first_months(index)
        if (months % length).any():
            raise InputError(
                f"The periods of {what} ({index.freqstr}) do not start with the calendar year's."
            )
        return periods.from_months(months, length)
    if pd.api.types.is_integer_dtype(index):
        years = not isinstance(index, pd.RangeIndex) or index.start > 1
        if not (years and index.min() >= 1500 and index.max() <= 2500):
            return index
    return to_periods(list(index))


def as_frame(data: Any, what: str = "the data", prefix: str = "y") -> pd.DataFrame:
    """A copy of `data` with text names, float values and sorted, consecutive periods.

    Arrays and lists get an integer index. Absent dates become missing values, with a warning.
    """
    try:
        frame = pd.DataFrame(data).copy()
    except (ValueError, TypeError):
        raise InputError(f"Give {what} as a pandas object, an array or a list.") from None
    if frame.empty:
        raise InputError(f"There are no values in {what}.")
    if isinstance(frame.columns, pd.RangeIndex):
        many = frame.shape[1] > 1
        frame.columns = [f"{prefix}{j + 1}" if many else prefix for j in frame.columns]
    frame.columns = ["/".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame]
    if frame.columns.has_duplicates:
        name = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"Two columns of {what} are named {name!r}. Give each its own name.")
    frame.index = _period_index(frame.index, what)
    if frame.index.has_duplicates:
        date = periods.label(frame.index[frame.index.duplicated()][0])
        raise InputError(f"{date} appears twice in {what}. Keep one row a period.")
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        is_date = pd.api.types.is_datetime64_any_dtype(frame[name])
        values = pd.to_numeric(frame[name], errors="coerce")
        for date in frame.index[(values.isna() | is_date) & frame[name].notna()][:1]:
            raise InputError(
                f"{name} holds {frame.loc[date, name]!r} at {periods.label(date)}, which is not "
                "a number. Dates belong in the index; ssmtax.read_table reads formatted numbers."
            )
        frame[name] = values
    frame = frame.astype(float)
    for row, column in np.argwhere(np.isinf(frame.to_numpy()))[:1]:
        raise InputError(
            f"{frame.columns[column]} is infinite at {periods.label(frame.index[row])}. "
            "If that is the log of a zero, make it a missing value."
        )
    whole = periods.spanning(frame.index)
    if len(absent := whole.difference(frame.index)):
        warnings.warn(
            f"Dates absent from {what} were inserted as missing: {periods.runs_label(absent)}.",
            DataWarning,
            stacklevel=3,
        )
    return frame.reindex(whole)


def as_series(data: Any, what: str = "the series") -> pd.Series:
    frame = as_frame(data, what)
    if frame.shape[1] != 1:
        raise InputError(f"Give one column as {what}, not {frame.shape[1]}: {listing(frame)}.")
    return frame.iloc[:, 0]


def column_for(frame: pd.DataFrame, name: object, what: str) -> pd.Series:
    """The only column of `frame`, or else the one called `name`."""
    if frame.shape[1] == 1:
        return frame.iloc[:, 0]
    names = [str(column) for column in frame]
    return frame.iloc[:, names.index(find_name(name, names, what))]


def is_undated(data: Any) -> bool:
    """Whether `data` can only be aligned by position: an array or a list."""
    return not isinstance(data, pd.DataFrame | pd.Series | dict)


def as_regressors(
    data: Any, index: pd.Index, what: str = "exog", names: Sequence[str] | None = None
) -> pd.DataFrame:
    """Regressors with dates like those of `index`; all their rows are kept.

    With `names`, those columns are picked, in that order. Arrays are taken to start with `index`.
    """
    frame = as_frame(data, what, "x")
    if is_undated(data):
        frame.index = periods.at_positions(index, int(periods.positions(index)[0]), len(frame))
    unnamed = is_undated(data) or (isinstance(data, pd.Series) and data.name is None)
    if unnamed and names is not None and len(names) == frame.shape[1]:
        frame.columns = list(names)
    theirs, ours = periods.per_year(frame.index), periods.per_year(index)
    if theirs != ours:
        kinds = [periods.FREQUENCY_NAME[12 // n] if n else "without dates" for n in (theirs, ours)]
        is_coarser = theirs and ours and not ours % theirs
        how = ": ssmtax disaggregate, or TemporalDisaggregation, splits longer periods"
        raise InputError(
            f"{what} is {kinds[0]}, but the series is {kinds[1]}. Make them alike"
            f"{how if is_coarser else ''}."
        )
    if absent := [name for name in names or [] if name not in frame]:
        raise InputError(
            f"{what} lacks the column {absent[0]!r}, needed from {periods.label(index[0])}. "
            f"It has: {listing(frame)}."
        )
    return frame if names is None else frame[list(names)]


def covering(data: Any, index: pd.Index, what: str = "exog") -> Any:
    """The rows of a series or frame at `index`, which must all have values."""
    rows = data.reindex(index)
    gaps = pd.DataFrame(rows).isna()
    for name in gaps.columns[gaps.any()][:1]:
        raise InputError(
            f"{name!r} in {what} has no value for {periods.runs_label(index[gaps[name]], 3)}"
            f", but is needed for {periods.span_label(index)}. Fill it in, or shorten the span."
        )
    return rows


def align(
    data: Any, index: pd.Index, what: str = "exog", names: Sequence[str] | None = None
) -> pd.DataFrame:
    """Complete regressors at `index`, matched by name and date. None gives no columns."""
    if data is None:
        if names:
            raise InputError(
                f"The model needs {listing(map(repr, names))} from {periods.label(index[0])} on. "
                f"Pass the values as {what}."
            )
        return pd.DataFrame(index=index, dtype=float)
    return covering(as_regressors(data, index, what, names), index, what)


def over_periods(data: Any, length: int, how: Literal["mean", "sum"]) -> Any:
    """A series or frame over periods of `length` months; NaN where part of one is missing."""
    groups = data.groupby(periods.from_months(periods.first_months(data.index), length))
    return groups.agg(how).where(groups.count() == length // periods.months_in(data.index))


def trim(data: Any) -> Any:
    """A series or frame without the empty rows at its ends."""
    if data.first_valid_index() is None:
        raise InputError(f"There are no values in {listing(pd.DataFrame(data))}.")
    return data.loc[data.first_valid_index() : data.last_valid_index()]


def trim_end(data: Any) -> Any:
    """Likewise at the end alone, since regressors given as an array begin at the first row."""
    return data.loc[: trim(data).index[-1]]


def dummy_flags(frame: pd.DataFrame) -> pd.Series:
    """For each column, whether its values are only 0 and 1."""
    return (frame.isin([0, 1]) | frame.isna()).all()


def take_logs(data: Any, *, gaps: bool = True) -> Any:
    """Natural logs of a series or frame; zero and negative values are named and refused.

    `gaps` is whether they could be made missing instead, which a regressor's cannot.
    """
    frame = pd.DataFrame(data)
    remedy = (
        "Make those values missing (--zeros-missing), or work in levels"
        if gaps
        else "Correct those values, leave empty any that are still to come, or do without logs"
    )
    for name in frame.columns[(frame <= 0).any()][:1]:
        raise InputError(
            f"{name} is zero or negative in {periods.runs_label(frame.index[frame[name] <= 0])}, "
            f"so it has no logarithm. {remedy}."
        )
    return np.log(data)


def check_varies(frame: pd.DataFrame) -> None:
    for name in frame.columns[frame.nunique() < 2][:1]:
        state = "is constant" if frame[name].notna().any() else "has no values"
        raise InputError(
            f"{name} {state} over {periods.span_label(frame.index)}, so there is nothing to "
            "model in it. Leave it out."
        )


def as_continuation(data: Any, old: pd.DataFrame) -> pd.DataFrame:
    """New rows for `old`: its columns, and every period from its end to the last new one."""
    new = as_frame(data, "the new data")
    if is_undated(data) or not periods.is_dated(old.index):
        new.index = periods.following(old.index, len(new))
    if is_undated(data) or old.shape[1] == new.shape[1] == 1:
        new = (
            new.set_axis(old.columns[: new.shape[1]], axis=1)
            if new.shape[1] <= old.shape[1]
            else new
        )
    if set(new) != set(old) or periods.per_year(new.index) != periods.per_year(old.index):
        raise InputError(f"The new data must have the same frequency and series: {listing(old)}.")
    count = int(periods.positions(new.index)[-1] - periods.positions(old.index)[-1])
    if count < len(new):
        raise InputError(
            f"The new data start at {periods.label(new.index[0])}, but the sample already runs to "
            f"{periods.label(old.index[-1])}. To replace values, use apply on the whole sample."
        )
    return new[list(old)].reindex(periods.following(old.index, count))


def joined_regressors(old: pd.DataFrame | None, new: Any, index: pd.Index) -> pd.DataFrame | None:
    """`old` with its rows at `index` from `new`, or its own if `new` is None and it has them."""
    if old is None:
        if new is not None:
            raise InputError("The model has no regressors, so it takes no exog.")
        return None
    given = old if new is None else as_regressors(new, index, names=list(old))
    covering(given, index)
    return pd.concat([old[old.index < index[0]], given[given.index >= index[0]]])


def spread(low: Any, frequency: str = "monthly", how: str = "average") -> Any:
    """Lay totals out at a higher frequency, for `SUTSE`.

    `how="average"` repeats each total's average in its periods, as TD 1771 does. `how="sum"`
    puts the total in the last of them, for use with `sums=`.
    """
    check_choice("frequency", frequency, periods.MONTHS_IN)
    check_choice("how", how, ("average", "sum"))
    frame, length = as_frame(low), periods.MONTHS_IN[frequency]
    if not periods.is_dated(frame.index) or periods.months_in(frame.index) % length:
        raise InputError(f"The periods of the totals do not divide into {frequency} ones.")
    span = periods.months_in(frame.index) // length
    months = periods.first_months(frame.index)[0] + length * np.arange(span * len(frame))
    values = np.repeat(frame.to_numpy(), span, axis=0)
    if how == "sum":
        values[(np.arange(len(values)) + 1) % span != 0] = np.nan
    high = pd.DataFrame(
        values / (span if how == "average" else 1),
        periods.from_months(months, length),
        frame.columns,
    )
    return high.iloc[:, 0] if isinstance(low, pd.Series) else high
