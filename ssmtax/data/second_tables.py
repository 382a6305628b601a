"""Refuse a second table on a sheet, which would be read under the first one's dates or names."""

from itertools import pairwise
from typing import Any

from ssmtax.data.date_columns import is_year, months_headed
from ssmtax.data.dates import Stamp, parse_stamp
from ssmtax.data.grids import Grid
from ssmtax.data.numbers import is_number, is_text
from ssmtax.data.text import fold
from ssmtax.errors import InputError


def _refusal(where: str, own: str) -> InputError:
    return InputError(
        f"{where} starts another table, with its own {own}. Join the tables under one set of "
        f"{own}, or give each a sheet."
    )


def _differ(one: Stamp, other: Stamp) -> bool:
    return one.year != other.year or one.months == other.months and one.number != other.number


def same_cells(one: list[Any], other: list[Any]) -> bool:
    return all(fold(a) == fold(b) for a, b in zip(one, other, strict=True))


def refuse_new_headings(rows: Grid, dated: list[int], axis: int, values: list[int]) -> None:
    """Dates run down. A printed table may repeat its headings on each page."""
    above = [[row[j] for j in values] for row in rows[: dated[0]]]
    for i in sorted(set(range(dated[0], dated[-1])) - set(dated)):
        cells = [rows[i][j] for j in values]
        texts = sum(map(is_text, cells))
        heads = texts and (texts == len(cells) or months_headed(rows[i][axis]) is not None)
        if heads and not any(same_cells(cells, heading) for heading in above):
            raise _refusal(f"Row {i + 1}", "headings")


def refuse_table_beside(cells: dict[int, list[Any]], headings: dict[int, str], axis: int) -> None:
    """Dates run down, and a column of other dates has amounts on both sides."""
    amounts = [j for j in headings if any(map(is_number, set(cells[j])))]
    for j, heading in headings.items():
        between = any(axis < k < j for k in amounts) and amounts[-1] > j
        if not between or (heading and months_headed(heading) is None):
            continue
        pairs = [(parse_stamp(x), parse_stamp(date)) for x, date in zip(cells[j], cells[axis]) if x]
        both = [(own, first) for own, first in pairs if own and first]
        is_axis = 1 < len({own for own, _ in both}) == len(pairs)
        if is_axis and any(_differ(own, first) for own, first in both):
            raise _refusal(f"Column {j + 1}", "dates")


def refuse_new_dates(row: list[Any], number: int, header: list[Any], dated: list[int]) -> None:
    """Dates run across. Amounts can look like years, but not under the heading, nor in order."""
    marks = [row[j] for j in dated if row[j] != ""]
    headed = same_cells(row[: dated[0]], header[: dated[0]]) and any(row[: dated[0]])
    years = [s.year for s in map(parse_stamp, marks) if s] if all(map(is_year, marks)) else []
    counts = len(years) > 2 and all(b - a == 1 for a, b in pairwise(years))
    if counts or (headed and all(map(parse_stamp, marks))):
        raise _refusal(f"Row {number}", "dates")
