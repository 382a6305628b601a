"""Periods named without their year, such as "Jan", "1º bimestre" or "jul-set"."""

import re
from functools import lru_cache
from typing import Any

from ssmtax.data.dates import MONTH_NUMBER, ROMAN_NUMBER, Stamp, parse_stamp
from ssmtax.data.text import fold, tidy

_ANY_YEAR = 2000
_WORDS = {1: "month", 2: "bimester", 3: "quarter", 4: "quadrimestre", 6: "half"}
_LINKS = {"a", "ate", "e", "to", "and"}


def _months_named(text: str) -> Stamp | None:
    """A run of months that is a period of the calendar, or a month after its own number."""
    # By itself "03 - Março" would be March 2003.
    if (both := re.fullmatch(r"(\d\d?)[\W_]+(\D+)", text)) and both[2] in MONTH_NUMBER:
        agree = MONTH_NUMBER[both[2]] == int(both[1])
        return Stamp("period", _ANY_YEAR, int(both[1])) if agree else None
    words = [word for word in re.findall(r"[^\W_]+", text) if word not in _LINKS]
    if len(words) < 2 or not all(word in MONTH_NUMBER for word in words):
        return None
    first, last = MONTH_NUMBER[words[0]], MONTH_NUMBER[words[-1]]
    length = last - first + 1
    fits = length in _WORDS and last % length == 0
    return Stamp("period", _ANY_YEAR, last // length, months=length) if fits else None


@lru_cache(maxsize=1 << 16)
def _period_named(text: str) -> Stamp | None:
    if months := _months_named(fold(text)):
        return months
    stamp = None if parse_stamp(text) else parse_stamp(f"{_ANY_YEAR} {text}")
    return stamp if stamp and stamp.form == "period" else None


def period_named(cell: Any) -> Stamp | None:
    """The period in a name, dated in 2000."""
    is_name = isinstance(cell, str) and any(map(str.isalpha, cell))
    return _period_named(cell) if is_name else None


def is_date_or_period(cell: Any) -> bool:
    return bool(parse_stamp(cell) or period_named(cell))


def period_number(cell: Any) -> int | None:
    """3 for 03, 3º or III, which leave the period's length unsaid."""
    text = fold(tidy(cell).rstrip("º°"))
    digits = re.fullmatch(r"(\d\d?)([.,]00?)?", text)
    return int(digits[1]) if digits else ROMAN_NUMBER.get(text)


def spelt_out(cell: Any, months: int | None) -> Any:
    """Like "quarter 3" for a period's name, or for its number if it is known to last `months`."""
    if named := period_named(cell):
        return f"{_WORDS[named.months]} {named.number}"
    number = period_number(cell)
    return cell if number is None else f"{_WORDS.get(months or 0, '')} {number}".lstrip()
