"""Footnotes under a table, and the marks that refer to them."""

import re
from typing import Any

from ssmtax.data.grids import Grid
from ssmtax.data.numbers import is_number, is_text
from ssmtax.data.period_names import is_date_or_period
from ssmtax.data.text import fold
from ssmtax.errors import warn_of

_REMARK = re.compile(r"(fonte|source|notas?|notes?|obs)\b|[#*]")
# Without the space, 2009(1) is STAMP's first period of the year.
_MARKED = re.compile(r"(.{3,30}?)(\s*(\*+|\(\*+\)|[¹²³⁴-⁹]/?|⁽[¹²³⁴-⁹]⁾)|\s+(\(\d\)|\d/))")
_LAST_OF_A_MARK = tuple("*)/⁾¹²³⁴⁵⁶⁷⁸⁹")


def is_remark(cell: Any) -> bool:
    return bool(_REMARK.match(fold(cell)))


def is_footnote(row: list[Any], marks: list[Any]) -> bool:
    """Its commas spill a footnote into the amounts, but "Fonte 100" is a source of funds."""
    first = fold(next(cell for cell in row if cell != ""))
    return is_remark(first) and bool(re.search(r"^[#*]|:", first) or any(map(is_text, marks)))


def unmark_dates(rows: Grid) -> None:
    """Rewrite "2021*" or "Dez (1)" without the mark, except where it starts the footnote itself."""
    marked = []
    for row in rows:
        for j, cell in enumerate(row):
            if not (isinstance(cell, str) and cell.endswith(_LAST_OF_A_MARK)):
                continue
            found = _MARKED.fullmatch(cell)
            if not found or not is_date_or_period(found[1]):
                continue
            others = [x for x in row[:j] + row[j + 1 :] if x != ""]
            if not others or any(is_number(x) or is_date_or_period(x) for x in others):
                marked.append(cell)
                row[j] = found[1]
    warn_of(
        "The footnote's mark in {} is ignored. If it says that a period is incomplete or only "
        "forecast, leave that period out.",
        list(dict.fromkeys(marked)),
    )
