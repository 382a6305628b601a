"""A second column of dates, such as the day of payment beside the month that was taxed."""

import re
from itertools import pairwise
from typing import Any

import pandas as pd

from ssmtax.data import periods
from ssmtax.data.dates import month_of, parse_stamp
from ssmtax.data.labels import heads_codes
from ssmtax.data.numbers import is_missing
from ssmtax.data.text import fold
from ssmtax.errors import warn_of

_SAYS_DATE = re.compile(r"(data|date|dt)(?![a-z])")
_SAYS_RELEASE = re.compile(
    r"(atualiza|divulga|publica)(cao|do.em)|(data|dt).*(carga|extracao)|updat|releas|publish|load"
)


def holds_releases(line: list[Any]) -> bool:
    """Whether the heading of its dates says that they are those of publication."""
    headings = (cell for cell, below in pairwise(line) if parse_stamp(below))
    return bool(_SAYS_RELEASE.search(fold(next(headings, ""))))


def holds_dates(heading: str, column: list[Any], dates: list[Any]) -> bool:
    """Numbers such as 201801 count too: taken for a series, they would enter the sums."""
    if heads_codes(heading) or not all(parse_stamp(cell) or is_missing(cell) for cell in column):
        return False
    stamps = [(parse_stamp(cell), parse_stamp(date)) for cell, date in set(zip(column, dates))]
    gaps = [(own, abs(own.year - date.year)) for own, date in stamps if own and date]
    forms = {own.form for own, _ in gaps}
    if not any(own.numeric for own, _ in gaps):
        return bool(gaps)
    if any(own.months > 1 for own, _ in gaps):
        return False
    near = all(gap <= 1 for _, gap in gaps)
    if _SAYS_DATE.match(fold(heading)):
        return near or forms == {"day"}
    # A town of 43,000 people may grow just as Excel's count of days does.
    return near and "serial" not in forms and len({own for own, _ in gaps}) > 2


def _may_fall_in(cell: Any, period: int, length: int) -> bool:
    if (stamp := parse_stamp(cell)) is None:
        return True
    if stamp.form == "day-or-month":
        return any((12 * stamp.year + n - 1) // length == period for n in (stamp.number, stamp.day))
    return month_of(cell, length) // length <= period <= month_of(cell, length, end=True) // length


def warn_if_rivals(others: dict[str, list[Any]], dates: pd.PeriodIndex) -> None:
    """For columns that would put the amounts in other periods. A load's date or two would not."""
    length, positions = periods.months_in(dates), periods.positions(dates).tolist()
    rivals = [
        name
        for name, column in others.items()
        if not _SAYS_RELEASE.search(fold(name))
        and len(set(column)) > max(len(set(positions)) / 2, 1)
        and not all(_may_fall_in(*pair, length) for pair in set(zip(column, positions)))
    ]
    warn_of(
        "The dates under {} fall in other periods than those that were read, "
        f"{periods.span_label(periods.spanning(dates))}. If the amounts belong to them, delete "
        "the other dates.",
        rivals,
    )
