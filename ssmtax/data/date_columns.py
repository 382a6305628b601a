"""Dates that take several cells, such as a year's and a month's."""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import islice, pairwise
from typing import Any

from ssmtax.data.dates import PERIOD_WORDS, parse_stamp
from ssmtax.data.grids import Grid
from ssmtax.data.labels import is_summary
from ssmtax.data.numbers import is_number
from ssmtax.data.period_names import period_named, period_number, spelt_out
from ssmtax.data.text import fold, tidy
from ssmtax.errors import warn_of

_YEAR = 12
_MONTHS = {word: months for word, months in PERIOD_WORDS.items() if len(word) > 2}
_MONTHS |= dict.fromkeys(["ano", "year", "exercicio"], _YEAR)
_ANY_LENGTH = {"periodo", "period", "competencia", "referencia", "data", "date", "dia", "day"}
_FILLERS = {"de", "do", "da", "of", "an", "nr", "num", "numero", "number", "nome", "name", "ref"}


def months_headed(heading: Any) -> int | None:
    """The length of the periods under "Ano" or "mes_referencia"; 0 under "Período"."""
    words = set(re.findall(r"[^\W_]+|%", fold(heading))) - _FILLERS
    if not words or words - _MONTHS.keys() - _ANY_LENGTH:
        return None
    return min((_MONTHS[word] for word in words if word in _MONTHS), default=0)


def months_under(heading: Any, column: Iterable[Any]) -> int | None:
    """As `months_headed`, but also for "Mês da arrecadação" or "AnoBase" if the cells agree."""
    if (months := months_headed(heading)) is not None:
        return months
    words = re.findall(r"[a-z]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(heading))))
    # "Feriados no mês" counts something else, and a fiscal month 1 need not be January.
    if not words or words[0] not in _MONTHS or "fiscal" in words:
        return None
    cells = {cell for cell in set(column) if cell != "" and not is_summary(cell)}
    if (months := _MONTHS[words[0]]) == _YEAR:
        return _YEAR if cells and all(map(is_year, cells)) else None
    stamps = {period_named(spelt_out(cell, months)) for cell in cells}
    whole_year = len(stamps) * months == _YEAR and all(s and s.months == months for s in stamps)
    return months if whole_year else None


@lru_cache(maxsize=1 << 12, typed=True)
def with_year(year: Any, cell: Any, months: int | None = None) -> Any:
    """A period's name or number as a date. A whole date or a total's label stays as it is."""
    cell = spelt_out(cell, months)
    if parse_stamp(cell) or is_summary(cell):
        return cell
    # pandas writes years like 2019.0 in a column with gaps.
    return f"{_year_of(year) if is_year(year) else tidy(year)} {tidy(cell)}"


def _year_of(cell: Any) -> int | None:
    stamp = parse_stamp(cell)
    return stamp.year if stamp else None


def is_year(cell: Any) -> bool:
    stamp = parse_stamp(cell)
    return stamp is not None and stamp.months == _YEAR


def _splits_years(rows: Grid, years: int, part: int) -> bool:
    """Whether a column under a vague heading holds several periods of each row's year."""
    pairs = {(row[years], row[part]) for row in rows if any(map(is_number, row))}
    pairs = {(year, cell) for year, cell in pairs if cell != "" and not is_summary(cell)}
    found = [(_year_of(year), _year_of(with_year(year or 2000, cell))) for year, cell in pairs]
    fit = all(own and stated in (None, own) for stated, own in found)
    return fit and len(pairs) > len({year for year, _ in pairs})


def _ungroup_years(body: Grid, j: int) -> None:
    """A number format writes 2010 as 2.010."""
    numbers = (row[j] for row in body if is_number(row[j]))
    if all(re.fullmatch(r"1[., ]9\d\d|2[., ]0\d\d", tidy(cell)) for cell in numbers):
        for row in body:
            if is_number(row[j]):
                row[j] = re.sub(r"\D", "", tidy(row[j]))


def _period_column(lengths: list[int | None], body: Grid, year: int) -> int | None:
    """That of the months, or else one of dates under a vague heading, or the shortest period's."""
    # "Ano" may also head the change over a year, and "Mês" a row of the months' names.
    if not any(tidy(row[year]).isdecimal() or is_year(row[year]) for row in body):
        return None
    if len(set(filter(None, map(period_named, body[0])))) > 3:
        return None
    ranked = [
        (months or 1.5, j)
        for j, months in enumerate(lengths)
        if months not in (None, _YEAR) and (months or _splits_years(body, year, j))
    ]
    return min(ranked)[1] if ranked else None


def _lengths(rows: Grid, top: int) -> list[int | None]:
    header = rows[top][:30]
    # Such a row is data, or has the table's own dates.
    if any(is_number(cell) or parse_stamp(cell) for cell in header):
        return list(map(months_headed, header))
    return [
        months_under(
            cell, (row[j] for row in islice(rows, top + 1, None) if any(map(is_number, row)))
        )
        for j, cell in enumerate(header)
    ]


def join_year_and_period(rows: Grid) -> None:
    """Rewrite a year column and a month (or quarter...) column as one column of dates."""
    for top, header in enumerate(rows[:60]):
        lengths = _lengths(rows, top)
        if _YEAR not in lengths:
            continue
        year, body = lengths.index(_YEAR), rows[top + 1 :]
        _ungroup_years(body, year)
        if (part := _period_column(lengths, body, year)) is None:
            continue
        last_year: Any = ""
        for row in body:
            if row[part] == "":
                continue
            last_year = row[year] or last_year  # merged cells state the year once
            row[part], row[year] = with_year(last_year, row[part], lengths[part]), ""
        header[year] = ""
        return


def _counted_months(upper: list[Any], lower: list[Any]) -> int | None:
    """The periods' length, if the lower row counts them within each year of the upper one."""
    first = next((j for j, cell in enumerate(upper) if is_year(cell)), len(upper))
    if not any(upper[j] in ("", upper[j - 1]) for j in range(first + 1, len(upper))):
        return None
    numbers = [period_number(cell) or 0 for cell in lower[first:] if cell and not is_summary(cell)]
    if len(numbers) < 2 or not all(b in (1, a + 1) for a, b in pairwise(numbers)):
        return None
    headed = [months for cell in lower[:first] if (months := months_headed(cell))]
    return min(headed, default=1 if max(numbers) == 12 else None)


def join_year_and_period_rows(rows: Grid) -> None:
    """Rewrite a row of years, over a row of their periods, as one row of dates."""
    for upper, lower in pairwise(rows[:60]):
        months = _counted_months(upper, lower)
        named = [j for j, cell in enumerate(lower) if period_named(spelt_out(cell, months))]
        if len(named) < 2 or not is_year(upper[named[0]]):
            continue
        if not all(is_year(upper[j]) or upper[j] == "" for j in named):
            continue
        year: Any = ""
        for j in range(named[0], len(lower)):
            year = upper[j] or year
            lower[j] = with_year(year, lower[j], months) if j in named else lower[j] or upper[j]
            upper[j] = ""
        return


def spell_out_numbers(body: Grid, j: int, heading: Any) -> None:
    """Under "Mês", rewrite 3 as "month 3"."""
    if (months := months_under(heading, (row[j] for row in body))) not in (None, _YEAR):
        for row in body:
            row[j] = spelt_out(row[j], months) if period_number(row[j]) else row[j]


def _lies_in(year: int, cell: Any) -> bool:
    """Whether it is a date in `year`, or any year's day or period: 3, "Mar" or "1º bimestre"."""
    if is_number(cell) and not parse_stamp(cell):
        return 1 <= (period_number(cell) or 0) <= 31
    return _year_of(with_year(year, cell)) == year


def restates_dates(heading: str, column: list[Any], dates: list[Any]) -> bool:
    """As a column of years does beside full dates. Taken for a series, it would enter the sums."""
    if (months := months_under(heading, column)) is None:
        return False
    pairs = {(parse_stamp(date), cell) for date, cell in zip(dates, column) if cell != ""}
    if not 0 < len(pairs) == len({stamp for stamp, _ in pairs}):
        return False
    if all(stamp and _lies_in(stamp.year, cell) for stamp, cell in pairs):
        return True
    if months == _YEAR and all(is_year(cell) for _, cell in pairs):
        warn_of(
            "The years under {} are not those of the dates, and are read as a series. If they are "
            "the true ones, delete the column of dates.",
            [heading],
        )
    return False
