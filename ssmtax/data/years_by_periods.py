"""A table of years by months is one monthly series, not twelve annual ones."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.date_columns import in_year, is_year
from ssmtax.data.dates import MONTH_NUMBER
from ssmtax.data.labels import is_summary
from ssmtax.data.layouts import Column, Layout
from ssmtax.data.period_names import period_named, period_number, spelt_out
from ssmtax.data.text import fold
from ssmtax.errors import InputError, listing, warn_of

Name = tuple[str, ...]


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


def _stacked(column: Column, level: int, spelt: dict[str, str]) -> Column:
    stacked = Column(column.heading, [], [], [], [])
    # In a row a value, the heading says what the amounts are.
    fallback = (column.heading,) if len(set(column.names)) > 1 else ("series1",)
    for name, year, cell, where in zip(column.names, column.dates, column.cells, column.addresses):
        rest = list(name)
        if len(rest) > level and (period := spelt.get(rest.pop(level))):
            stacked.names.append(tuple(rest) or fallback)
            stacked.dates.append(in_year(year, period))
            stacked.cells.append(cell)
            stacked.addresses.append(where)
    return stacked


def stack_periods(layout: Layout, frequency: str | None) -> Layout:
    """With the periods among its names moved to its dates, if those are years."""
    if frequency == "annual" or not all(map(is_year, set(layout.columns[0].dates))):
        return layout
    names = list(dict.fromkeys(name for column in layout.columns for name in column.names))
    for level in (-1, *range(max(map(len, names)) - 1)):
        labels = dict.fromkeys(name[level] for name in names if len(name) > level)
        if spelt := _periods_among(labels, periods.MONTHS_IN.get(frequency or "")):
            others = ["/".join(x) for x in names if len(x) <= level or x[level] not in spelt]
            notes = [f"Left out: {listing(others)}."] * bool(others)
            columns = [_stacked(column, level, spelt) for column in layout.columns]
            return Layout("years by periods", [c for c in columns if c.cells], layout.notes + notes)
    _warn_if_periods(layout, names)
    return layout


def refuse_fiscal_order(dates: pd.PeriodIndex) -> None:
    """One series' dates, in the file's order. Under "2020", July to June are not all in 2020."""
    a_year = 12 // periods.months_in(dates)
    years, numbers = np.divmod(pd.unique(periods.positions(dates)), a_year)
    runs = [numbers[years == year] for year in np.unique(years)]
    whole = [run for run in runs if len(run) == a_year]
    # Two halves in reverse order are a table that starts with the latest.
    if a_year > 2 and whole and all(run[0] and (np.diff(run) % a_year == 1).all() for run in whole):
        raise InputError(
            f"Each year starts with its period {whole[0][0] + 1} of {a_year}, as a fiscal year "
            "may, and only the calendar's are known. Date each period by its calendar year, and "
            "put them in that order."
        )
