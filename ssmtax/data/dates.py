"""Turn dates, however they were typed, into periods."""

import calendar
import datetime as dt
import re
import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ssmtax.data import periods
from ssmtax.data.text import fold
from ssmtax.errors import DataWarning, InputError, check_choice

_MONTH_NAMES = (
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "january february march april may june july august september october november december",
)
MONTH_NUMBER = {
    spelling: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
PERIOD_WORDS = {
    word: months
    for months, words in {
        1: "m mes month",
        2: "b bim bimestre bimester",
        3: "q t tri trim trimestre quarter",
        4: "f quad quadrimestre",
        6: "h s sem semestre semester half",
    }.items()
    for word in words.split()
}
ROMAN_NUMBER = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "v": 5, "vi": 6}
_FILLERS = {"de", "do", "of", "o", "st", "nd", "rd", "th"}
_TIME = re.compile(r"[t ,]+\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?$")
_EXCEL_EPOCH = dt.date(1899, 12, 30)


class Stamp(NamedTuple):
    """One date, before the rest of its column has settled what it means.

    `form` is "period" (`number` counts periods of `months` months), "day" (`number` is the
    month), "day-or-month" (01/04/2009: `day` and `number` may be swapped), "numbered"
    (1995-1: a month or a quarter), "decimal" (2009.1: also October) or "serial" (Excel's).
    """

    form: str
    year: int
    number: int = 1
    day: int = 1
    months: int = 1
    numeric: bool = False


def _year(digits: str, short: bool = True) -> int | None:
    if len(digits) == 2 and short:
        return int(digits) + (2000 if int(digits) < 50 else 1900)
    return int(digits) if len(digits) == 4 and 1500 <= int(digits) <= 2500 else None


def _period(year: int | None, number: int, months: int, numeric: bool = False) -> Stamp | None:
    valid = year is not None and 1 <= number <= 12 // months
    return Stamp("period", year or 0, number, 1, months, numeric) if valid else None


def _day(year: int | None, month: int, day: int, numeric: bool = False) -> Stamp | None:
    if year is None or not 1 <= month <= 12 or not 1 <= day <= calendar.monthrange(year, month)[1]:
        return None
    return Stamp("day", year, month, day, 1, numeric)


def _from_digits(digits: str) -> Stamp | None:
    if len(digits) == 4:
        return _period(_year(digits), 1, 12, True)
    if len(digits) == 5 and 10_000 <= int(digits) <= 80_000:
        date = _EXCEL_EPOCH + dt.timedelta(int(digits))
        return Stamp("serial", date.year, date.month, date.day, 1, True)
    if len(digits) == 6:
        return _period(_year(digits[:4]), int(digits[4:]), 1, True)
    if len(digits) == 8:
        return _day(_year(digits[:4]), int(digits[4:6]), int(digits[6:]), True)
    return None


def _from_numbers(numbers: list[str], text: str) -> Stamp | None:
    if len(numbers) == 1:
        return _from_digits(numbers[0]) if text == numbers[0] else None
    if len(numbers) == 2:
        year, number = numbers if len(numbers[0]) == 4 else numbers[::-1]
        numeric = text in (".".join(numbers), ",".join(numbers))
        stamp = _period(_year(year, short=False), int(number), 1, numeric)
        if stamp is None or len(number) > 2 or text[0] == "-":
            return None
        if len(number) == 2:
            return stamp
        return stamp._replace(form="decimal" if numeric and year == numbers[0] else "numbered")
    if len(numbers[0]) == 4:
        return _day(_year(numbers[0]), int(numbers[1]), int(numbers[2]))
    full, day, month = _year(numbers[2]), int(numbers[0]), int(numbers[1])
    if "," in text or not (_day(full, month, day) or _day(full, day, month)):
        return None
    return Stamp("day-or-month", full or 0, month, day)


def _from_words(word: str, numbers: list[str]) -> Stamp | None:
    if word in MONTH_NUMBER and len(numbers) == 1:
        return _period(_year(numbers[0]), MONTH_NUMBER[word], 1)
    if len(numbers) != 2:
        return None
    year, number = numbers if len(numbers[0]) == 4 else numbers[::-1]
    if word in MONTH_NUMBER:
        return _day(_year(year), MONTH_NUMBER[word], int(number))
    return _period(_year(year), int(number), PERIOD_WORDS[word]) if word in PERIOD_WORDS else None


@lru_cache(maxsize=1 << 16)
def _parse_text(text: str) -> Stamp | None:
    text = _TIME.sub("", fold(text).replace("°", "o").replace("–", "-").lstrip("'"))
    if not text or not re.fullmatch(r"[a-z0-9 ./,_:-]+", text):
        return None
    text = re.sub(r"^(\d{4,8})[.,]0+$", r"\1", text)
    if re.fullmatch(r"\D*\d{4}\D*", text):
        # IBGE's quarters are 2009.I to 2009.IV, which no spreadsheet takes for decimals.
        text = re.sub(
            r"[.,]?\b([iv]+)\b", lambda word: f" {ROMAN_NUMBER.get(word[1], word[1])}", text
        )
    numbers = re.findall(r"\d+", text)
    words = [word for word in re.findall(r"[a-z]+", text) if word not in _FILLERS]
    if not 1 <= len(numbers) <= 3 or len(words) > 1:
        return None
    return _from_words(words[0], numbers) if words else _from_numbers(numbers, text)


def parse_stamp(cell: Any) -> Stamp | None:
    """The date in a cell, or None if it holds none."""
    if cell is pd.NaT or isinstance(cell, bool):
        return None
    if isinstance(cell, dt.date):
        return Stamp("day", cell.year, cell.month, cell.day)
    text = periods.label(cell)
    return _parse_text(text) if len(text) <= 40 else None


def _settle_day_order(stamps: list[Stamp], order: str | None) -> list[Stamp]:
    def reading(swap: bool) -> list[Stamp]:
        days = [
            _day(s.year, *((s.day, s.number) if swap else (s.number, s.day)))
            if s.form == "day-or-month"
            else s
            for s in stamps
        ]
        return [day for day in days if day] if all(days) else []

    def one_a_month(days: list[Stamp]) -> bool:
        return bool(days) and len({s[1:4] for s in days}) == len({s[1:3] for s in days})

    day_first, month_first = reading(False), reading(True)
    if order is not None:
        chosen = day_first if order == "day-first" else month_first
    elif one_a_month(day_first) or not one_a_month(month_first):
        chosen = day_first or month_first
    elif day_first and len({s.year for s in stamps}) == 1:
        raise InputError(
            "The dates are either days of one month (day first) or months (month first). "
            "If they are months, say date_order='month-first' (--date-order month-first)."
        )
    else:
        chosen = month_first
    if not chosen:
        raise InputError("The dates do not all have day and month in one order; check date_order.")
    return chosen


def _settle_numbered(stamps: list[Stamp], months: int | None) -> list[Stamp]:
    """Decide what 1995-1 counts: the highest number in a year tells."""
    if any(s.form == "period" and s.numeric and s.months == 1 and s.number < 10 for s in stamps):
        # Beside 2009.09, a spreadsheet's 2009.1 is October.
        stamps = [s._replace(number=10) if s.form == "decimal" else s for s in stamps]
    if any(s.months != 1 or s.form not in ("period", "numbered", "decimal") for s in stamps):
        return stamps
    padded = any(s.form == "period" for s in stamps)
    highest, several_years = max(s.number for s in stamps), len({s.year for s in stamps}) > 1
    seen = {s.number for s in stamps}
    looks_counted = highest in (2, 3, 4, 6) and several_years and len(seen) == highest
    if months is None:
        if highest > 6 or (padded and not looks_counted):
            return stamps
        if padded or not looks_counted:
            raise InputError(
                f"The dates number the periods of a year only up to {highest}: they may be months "
                "or longer periods. Give the frequency, such as frequency='quarterly' "
                "(--frequency quarterly)."
            )
        months = 12 // highest
    if highest > 12 // months or (padded and not looks_counted):
        return stamps
    return [s._replace(form="period", months=months) for s in stamps]


def _warn_of_fiscal_periods(month: int, length: int) -> None:
    """A calendar year or quarter is dated by its first month or its last; a fiscal one is not."""
    if month % length not in (0, length - 1):
        months = periods.from_months(month - month % length + np.arange(length), 1)
        warnings.warn(
            f"The date in {months[month % length]} is taken to cover {periods.span_label(months)}, "
            "and the others likewise. If the data are for fiscal years or quarters that start in "
            "another month, they will be out of step with other series.",
            DataWarning,
            stacklevel=3,
        )


def _refuse_pairs_of_years(cells: Sequence[Any], stamps: list[Stamp]) -> None:
    """2002/03 alone is March. A column of such labels names fiscal years."""
    if len({s.year for s in stamps}) > 2 and all(
        s.form == "period" and s.months == 1 and s.number == s.year % 100 + 1 for s in stamps
    ):
        raise InputError(
            f"Dates like {cells[0]!r} look like fiscal years, and only the calendar's are known. "
            "To read each as its first year, say frequency='annual' (--frequency annual)."
        )


def to_periods(
    cells: Sequence[Any], *, frequency: str | None = None, date_order: str | None = None
) -> pd.PeriodIndex:
    """A column of dates as periods, in the same order, with the frequency inferred."""
    check_choice("frequency", frequency, (None, *periods.MONTHS_IN))
    check_choice("date_order", date_order, (None, "day-first", "month-first"))
    distinct = list(dict.fromkeys(cells))
    stamps = []
    for cell in distinct:
        stamp = parse_stamp(cell)
        if stamp is None:
            raise InputError(f"{cell!r} is not a date. Write it like 2009-04, 2009Q2 or 2009.")
        stamps.append(stamp)
    length = periods.MONTHS_IN[frequency] if frequency else None
    stamps = _settle_day_order(stamps, date_order)
    # A word, as in "Feb 2009", says what is counted.
    worded = all(re.search("[a-z]", fold(cell)) for cell in distinct)
    if not worded or any(s.form != "period" for s in stamps):
        stamps = _settle_numbered(stamps, length)
    if len({s.months for s in stamps}) > 1:
        other = next(c for c, s in zip(distinct, stamps) if s.months != stamps[0].months)
        raise InputError(
            f"The dates mix frequencies ({distinct[0]!r} and {other!r}). Keep one of them."
        )
    months = np.array([12 * s.year + (s.number - 1) * s.months for s in stamps])
    if length is None:
        _refuse_pairs_of_years(distinct, stamps)
        step = int(np.gcd.reduce(months - months[0]))
        length = stamps[0].months if stamps[0].months > 1 or step == 0 else int(np.gcd(step, 12))
        _warn_of_fiscal_periods(int(months[0]), length)
    elif stamps[0].months not in (1, length):
        raise InputError(f"The dates, such as {distinct[0]!r}, are not {frequency}.")
    taken: dict[int, tuple[Any, Stamp]] = {}
    for cell, stamp, month in zip(distinct, stamps, months):
        other, first = taken.setdefault(month // length, (cell, stamp))
        if first[1:4] != stamp[1:4]:
            raise InputError(
                f"{other} and {cell} fall in one {periods.FREQUENCY_NAME[length]} period. Days and "
                "weeks do not nest in months or quarters: aggregate the data to months first."
            )
    by_cell = dict(zip(distinct, months))
    return periods.from_months([by_cell[cell] for cell in cells], length)


def month_of(date: Any, length: int, *, end: bool = False) -> int:
    """The first month of `date`, or its last, as 12 × year + month − 1.

    `length` is the months in a period of the data, which tells what 2009-2 counts.
    """
    stamp = parse_stamp(date)
    if stamp and stamp.form in ("numbered", "decimal") and stamp.number <= 12 // length:
        stamp = stamp._replace(months=length)
    if stamp is None or stamp.number > 12:
        raise InputError(f"{date!r} is not a date. Write it like 2009-04, 2009Q2 or 2009.")
    return 12 * stamp.year + (stamp.number - 1) * stamp.months + end * (stamp.months - 1)


def months_spanned(date: Any, length: int) -> int:
    """12 for 2009, 3 for 2009Q2, and 1 for a month or a day. `length` is as for `month_of`."""
    return month_of(date, length, end=True) - month_of(date, length) + 1


def locate(date: Any, index: pd.Index, *, end: bool = False) -> int:
    """How many periods `date` lies after the start of `index`; it may lie outside.

    A date longer than the periods, such as a year, means its first one, or its last with `end`.
    """
    if not periods.is_dated(index):
        if not re.fullmatch(r"-?\d+", str(date)):
            raise InputError(f"The data have no dates, so {date!r} must be an observation number.")
        return int(date) - int(index[0])
    length = periods.months_in(index)
    return month_of(date, length, end=end) // length - int(periods.positions(index[:1])[0])


def between(data: Any, since: Any = None, until: Any = None) -> Any:
    """The rows of a frame or series from `since` to `until`, both included."""
    first = 0 if since is None else max(locate(since, data.index), 0)
    stop = len(data) if until is None else max(locate(until, data.index, end=True) + 1, 0)
    if not len(data.iloc[first:stop]):
        raise InputError(
            f"No data lie between {since or 'the start'} and {until or 'the end'}: "
            f"they run from {periods.span_label(data.index)}."
        )
    return data.iloc[first:stop]
