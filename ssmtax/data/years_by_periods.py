"""A table of years by months is one monthly series, not twelve annual ones."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.date_columns import is_year, with_year
from ssmtax.data.dates import MONTH_NUMBER
from ssmtax.data.labels import is_summary
from ssmtax.data.layouts import Column, Layout
from ssmtax.data.period_names import period_named, period_number, spelt_out
from ssmtax.data.text import fold
from ssmtax.errors import InputError, listing, warn_of

Name = tuple[str, ...]
Parts = dict[Name, tuple[Name, str]]


def _periods_among(labels: Collection[str], months: int | None) -> dict[str, str]:
    """The labels that name periods, spelt out; none if they more likely name series."""
    spelt = {label: spelt_out(label, months) for label in labels}
    named = {label: stamp for label in labels if (stamp := period_named(spelt[label]))}
    # Quarters among months are their subtotals.
    length = min((stamp.months for stamp in named.values()), default=0)
    stamps = {label: stamp for label, stamp in named.items() if stamp.months == length}
    if (count := len(set(stamps.values()))) < 2:
        return {}
    # M1 to M4, or F1 to F3, name other things.
    in_words = all(re.search(r"[a-z]{3}", fold(label)) for label in stamps)
    sure = in_words or months == length or count * length == 12 and count > 3
    alone = count == 12 or all(label in named or is_summary(label) for label in labels)
    return {label: spelt[label] for label in stamps} if sure and alone else {}


def _warn_if_periods(layout: Layout, names: list[Name]) -> None:
    headings = [column.heading for column in layout.columns if not is_summary(column.heading)]
    count = len(headings)
    if count in (4, 6, 12) and set(map(period_number, headings)) == set(range(1, count + 1)):
        kind = periods.FREQUENCY_NAME[12 // count]
        warn_of(
            "{} are read as annual series. If they number each year's periods, say "
            f"frequency={kind!r} (--frequency {kind}).",
            headings,
        )
    words = re.findall(r"[a-z]+", fold(" ".join({part for name in names for part in name})))
    if len({MONTH_NUMBER[word] for word in words if word in MONTH_NUMBER}) > 6:
        warn_of(
            "{} are read as annual series. If they are each year's months, head each with just its "
            "name, and delete any other series.",
            list(map("/".join, names)),
        )


def _covers(label: str, period: str) -> bool:
    outer, inner = period_named(label), period_named(period)
    if outer is None or inner is None:
        return False
    return (inner.number - 1) * inner.months // outer.months == outer.number - 1


def _split(names: list[Name], level: int, months: int | None) -> Parts:
    """Each name that has a period at `level`, as the rest of it and that period."""
    deep = [name for name in names if len(name) > level]
    spelt = _periods_among({name[level] for name in deep}, months)
    rests = {name: list(name) for name in deep if name[level] in spelt}
    found = {name: spelt[rest.pop(level)] for name, rest in rests.items()}
    # Nor does a month's quarter name a series.
    for k in range(min(map(len, rests.values()), default=0))[::-1]:
        if all(_covers(rest[k], found[name]) for name, rest in rests.items()):
            for rest in rests.values():
                del rest[k]
    return {name: (tuple(rest), found[name]) for name, rest in rests.items()}


def _stacked(column: Column, parts: Parts) -> Column:
    stacked = Column(column.heading, [], [], [], [])
    # In a row a value, the heading says what the amounts are.
    fallback = (column.heading,) if len(set(column.names)) > 1 else ("series1",)
    for name, year, cell, where in zip(column.names, column.dates, column.cells, column.addresses):
        if name in parts:
            rest, period = parts[name]
            stacked.names.append(rest or fallback)
            stacked.dates.append(with_year(year, period))
            stacked.cells.append(cell)
            stacked.addresses.append(where)
    return stacked


def stack_periods(layout: Layout, frequency: str | None) -> Layout:
    """With the periods among its names moved to its dates, if those are years."""
    if frequency == "annual" or not all(map(is_year, set(layout.columns[0].dates))):
        return layout
    names = list(dict.fromkeys(name for column in layout.columns for name in column.names))
    months = periods.MONTHS_IN.get(frequency or "")
    splits = [_split(names, level, months) for level in range(-1, max(map(len, names)) - 1)]
    parts = max(splits, key=lambda split: len({period for _, period in split.values()}))
    if not parts:
        _warn_if_periods(layout, names)
        return layout
    others = ["/".join(name) for name in names if name not in parts]
    notes = [f"Left out: {listing(others)}."] * bool(others)
    columns = [_stacked(column, parts) for column in layout.columns]
    return Layout("years by periods", [c for c in columns if c.cells], layout.notes + notes)


def refuse_fiscal_order(dates: pd.PeriodIndex) -> None:
    """One series' dates, in the file's order. Under "2020", July to June are not all in 2020."""
    a_year = 12 // periods.months_in(dates)
    years, numbers = np.divmod(pd.unique(periods.positions(dates)), a_year)
    runs = [numbers[years == year] for year in np.unique(years)]
    most = max(map(len, runs))
    longest = np.array([run for run in runs if len(run) == most])
    steps = np.diff(longest)
    # Two periods in reverse order may be a table that starts with the latest.
    if most > 2 and (steps % a_year == 1).all() and (steps < 0).any(axis=1).all():
        raise InputError(
            f"Each year starts with its period {longest[0, 0] + 1} of {a_year}, as a fiscal year "
            "may, and only the calendar's are known. Date each period by its calendar year, and "
            "put them in that order."
        )
