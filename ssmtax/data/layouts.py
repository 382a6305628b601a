"""Find the dates, names and values in a sheet, whichever way it is laid out."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from ssmtax.data import labels, second_tables
from ssmtax.data.date_columns import (
    join_year_and_period,
    join_year_and_period_rows,
    restates_dates,
    spell_out_numbers,
)
from ssmtax.data.dates import parse_stamp
from ssmtax.data.footnotes import is_footnote, is_remark, unmark_dates
from ssmtax.data.grids import Address, Grid, check_cells
from ssmtax.data.labels import is_summary
from ssmtax.data.numbers import is_missing, is_number, is_text
from ssmtax.data.other_dates import holds_dates, holds_releases
from ssmtax.data.period_names import period_named
from ssmtax.data.text import fold, tidy
from ssmtax.errors import InputError, listing, warn_of

_DATE_HEADING = re.compile(
    r"\b(data|date|mes|month|ano|year|exercicio|periodo?|competencia|referencia|time|"
    r"trimestre|quarter|bimestre|bimester)\b"
)


@dataclass
class Column:
    """The cells that share one number format, each with its series, date and address."""

    heading: str
    names: list[tuple[str, ...]]
    dates: list[Any]
    cells: list[Any]
    addresses: list[Address]


@dataclass
class Layout:
    description: str
    columns: list[Column]
    notes: list[str] = field(default_factory=list)
    other_dates: dict[str, list[Any]] = field(default_factory=dict)
    scenario: str | None = None


def address(row: int, column: int) -> str:
    return f"row {row + 1}, column {column + 1}"


def _heads_dates(cell: Any) -> bool:
    return bool(_DATE_HEADING.search(fold(cell).replace("_", " ")))


def _trim(text: str) -> str:
    """Without stray spaces, or the apostrophe that keeps a spreadsheet from seeing a formula."""
    text = text.strip()
    return text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text


def _rectangle(grid: Grid) -> Grid:
    width = max(map(len, grid), default=0)
    check_cells(width * len(grid))
    return [
        [_trim(cell) if isinstance(cell, str) else cell for cell in row] + [""] * (width - len(row))
        for row in grid
    ]


def _date_score(line: list[Any]) -> tuple[bool, bool, int] | None:
    """How surely a row or column is the axis of time, or None if it is not."""
    stamps = [parse_stamp(cell) if cell != "" else None for cell in line]
    dated = [i for i, stamp in enumerate(stamps) if stamp]
    if not dated:
        return None
    filled = sum(cell != "" for cell in line[dated[0] : dated[-1] + 1])
    headed = any(_heads_dates(cell) for cell in line[: dated[0]] if len(str(cell)) < 25)
    found = {stamp for stamp in stamps if stamp}
    plain = sum(not stamp.numeric for stamp in found) > len(found) / 2
    if len(dated) < 0.6 * filled or (len(found) < 2 and not headed):
        return None
    if len(found) > 2 and all(period_named(line[i]) for i in dated):
        return None  # "01 - Jan" and "02 - Fev" are not in 2001 and 2002
    if not plain:
        # Amounts can look like years: a true axis has no other numbers, and few years absent.
        years = {stamp.year for stamp in found}
        strays = any(is_number(cell) and not stamp for cell, stamp in zip(line, stamps))
        sparse = max(years) - min(years) >= 2 * len(years)
        serial_days = {stamp.day for stamp in found if stamp.form == "serial" and stamp.day < 28}
        if len(serial_days) > 1 or (not headed and (strays or sparse)):
            return None
    return plain and len(found) > 2, headed, len(found)


def _best_axis(lines: list[list[Any]]) -> tuple[tuple[bool, bool, int], int] | None:
    scores = {i: score for i, line in enumerate(lines) if (score := _date_score(line[:3000]))}
    # Dates of publication give way to others that are at least as many.
    releases = {i for i in scores if holds_releases(lines[i])}
    most = max((s[2] for i, s in scores.items() if any(s[:2]) and i not in releases), default=0)
    candidates = [i for i, s in scores.items() if i not in releases or s[2] > most]
    if not candidates:
        return None
    # Among equally sure lines, the first: later ones are usually stamps of the last update.
    best = max(candidates, key=lambda i: (scores[i][2] > 1, scores[i][:2], -i))
    return scores[best], best


def _repeat_merged_dates(rows: Grid, axis: int) -> bool:
    """Fill down dates that are stated once, each above its series' rows, as in a pivot table."""
    stated: list[Any] = []
    undated, names = [], []
    last = next((i for i in range(len(rows))[::-1] if any(map(is_number, rows[i][axis:]))), -1)
    for row in rows[: last + 1]:
        if parse_stamp(row[axis]):
            stated.append(row[axis])
        elif stated and row[axis] == "":
            name = next((cell for cell in row[axis:] if cell != ""), "")
            if is_text(name):
                undated.append((row, stated[-1]))
                names.append(fold(name))
    if names and is_summary(names[-1]) and names.count(names[-1]) == 1:
        undated.pop()  # the total of all dates
    # A few rows without dates are slips, and are refused.
    if not 0 < len(set(stated)) == len(stated) <= 2 * len(undated):
        return False
    for row, date in undated:
        row[axis] = date
    return True


def _dated_rows(rows: Grid, axis: int, notes: list[str]) -> list[int]:
    dated = [i for i, row in enumerate(rows) if parse_stamp(row[axis])]
    titles = [i for i in dated[:3] if sum(cell != "" for cell in rows[i]) == 1]
    if titles and titles[0] == dated[0] and len(dated) > 1:
        between = rows[dated[0] + 1 : dated[1]]
        dated = dated[1:] if any(is_text(cell) for row in between for cell in row) else dated
    known, skipped = set(dated), []
    for i in range(max(dated[0] - 1, 0), len(rows)):
        row = rows[i]
        if i in known or not any(map(is_number, row[:axis] + row[axis + 1 :])):
            continue
        first = fold(next(cell for cell in row if cell != ""))
        if is_summary(first) or is_summary(row[axis]) or is_remark(first):
            skipped.append(i + 1)
        elif i > dated[0] or re.search(r"\d", str(row[axis])):
            raise InputError(
                f"{row[axis]!r} in {address(i, axis)} is not a date, but its row has numbers. "
                "Mend the date or delete the row."
            )
    if skipped:
        notes.append(f"Rows of totals or remarks were left out: {listing(skipped)}.")
    return dated


def _headings(rows: Grid, first: int, used: list[int]) -> dict[int, tuple[str, ...]]:
    """Each column's name: from the header row, or from two if the upper one groups the lower."""
    above = [row for row in rows[:first] if any(row[j] != "" for j in used)][-2:]
    if not above:
        return {j: (f"series{k}",) for k, j in enumerate(used, 1)}
    lower, upper = [tidy(above[-1][j]) for j in used], [tidy(above[0][j]) for j in used]
    if len(above) == 2 and all(upper) and len(set(upper)) == len(upper):
        units = r"[(\[].*|.*(r\$|%|milh|reais|indice).*|mil|\W*"
        if all(re.fullmatch(units, fold(name)) for name in lower):
            return {j: (name,) for j, name in zip(used, upper)}
    if len(above) == 2 and len(set(lower)) < len(lower) and sum(map(bool, upper)) > 1:
        return dict(zip(used, labels.continued(map(list, zip(upper, lower)))))
    return {j: (name,) if name else () for j, name in zip(used, lower)}


def _spare_notes(headings: dict[int, str]) -> list[str]:
    return [
        f"Column {j + 1} ({heading or 'unnamed'}) names no series; left out."
        for j, heading in headings.items()
    ]


def _keys_and_values(
    cells: labels.Cells, headings: dict[int, str], axis: int, notes: list[str]
) -> tuple[list[int], list[int]]:
    """Of the columns with `headings`, those that name series and those that hold amounts."""
    dates = cells[axis]
    repeated = len(set(dates)) < 0.75 * len(dates)
    if not repeated:
        late = labels.overlapping(dates, [cells[j] for j, name in headings.items() if name])
        repeated = bool(late)
        warn_of(
            "{} share few dates, and are read as separate series. If one revises another, delete "
            "the old rows, or totals will count both.",
            late,
        )
    keys, values = [], []
    for j, name in headings.items():
        texts, amounts = sum(map(is_text, set(cells[j]))), sum(map(is_number, set(cells[j])))
        codes = labels.heads_codes(name)
        whole = codes and all(tidy(cell).isdecimal() for cell in cells[j])
        row_ids = whole and amounts == len(dates) and len(set(dates)) > 1
        counter = row_ids or not name and j < axis and not texts
        remarks = texts and not amounts and len(set(cells[j])) > 1
        if counter or not repeated and (whole or remarks):
            notes.append(f"Column {j + 1} ({name or 'unnamed'}) holds no amounts; it was left out.")
            labels.warn_if_spliced(cells[j])
        elif texts and not amounts or repeated and (texts > amounts or codes):
            keys.append(j)
        elif not name:
            raise InputError(
                f"Column {j + 1} has numbers but no heading. Name it or, if commas both separate "
                "the columns and mark decimals, save the file with semicolons."
            )
        else:
            values.append(j)
    kept = labels.identifying(keys, cells, axis) if repeated or len(values) == 1 else []
    notes += _spare_notes({j: headings[j] for j in keys if j not in kept})
    return kept, values


def _dates_down(rows: Grid, axis: int) -> Layout:
    notes: list[str] = []
    merged = [axis] * _repeat_merged_dates(rows, axis)
    dated = _dated_rows(rows, axis, notes)
    header = next((row for row in rows[: dated[0]][::-1] if any(c != "" for c in row)), None)
    cells = {j: [rows[i][j] for i in dated] for j in range(len(rows[0]))}
    used = [j for j in cells if any(c != "" for c in cells[j]) or (header and header[j] != "")]
    headings = _headings(rows, dated[0], [j for j in used if j != axis])
    titles = {j: " ".join(parts) for j, parts in headings.items()}
    second_tables.refuse_table_beside(cells, titles, axis)
    for j in [j for j in titles if restates_dates(titles[j], cells[j], cells[axis])]:
        notes.append(f"Column {j + 1} ({titles.pop(j)}) restates the dates; it was left out.")
    others = {j: name for j, name in titles.items() if holds_dates(name, cells[j], cells[axis])}
    # Dates in words may name series, as vintages do.
    for j in [j for j in others if any(map(is_number, set(cells[j])))]:
        notes.append(f"Column {j + 1} ({titles.pop(j) or 'unnamed'}) holds dates; it was left out.")
    # Names to the right of the dates can span rows only where the dates do.
    nested = [j for j in titles if labels.holds_names(cells[j], titles[j]) and (merged or j < axis)]
    filled = labels.unmerged({j: cells[j] for j in sorted([*nested, axis])})
    cells |= filled
    if merged := sorted([*merged, *filled]):
        where = listing(f"column {j + 1}" for j in merged)
        notes.append(f"Empty cells take the date or name above them in {where}.")
    keys, values = _keys_and_values(cells, titles, axis, notes)
    second_tables.refuse_new_headings(rows, dated, axis, values)
    for j in keys:
        if "" in cells[j]:
            where = address(dated[cells[j].index("")], j)
            raise InputError(f"The cell in {where} is empty, but should name the row's series.")
    row_keys = [tuple(tidy(cells[j][k]) for j in keys) for k in range(len(dated))]
    columns = []
    for j in values:
        own = () if keys and len(values) == 1 else headings[j]
        names = [key + own for key in row_keys]
        columns.append(
            Column("/".join(headings[j]), names, cells[axis], cells[j], [(i, j) for i in dated])
        )
    description = "long, a row a value" if keys else "wide, a column a series"
    unused = {name or f"column {j + 1}": cells[j] for j, name in others.items() if j not in keys}
    scenario = labels.lone_scenario((name, cells[j]) for j, name in titles.items())
    return Layout(description, columns, notes, unused, scenario)


def _names_across(
    rows: Grid, axis: int, body: list[int], start: int, notes: list[str]
) -> list[tuple[str, ...]]:
    """The name of each row in `body`, from its cells before the column `start`."""
    header, lines = rows[axis], [rows[i] for i in body]
    keys = [j for j in range(start) if any(line[j] != "" for line in lines)]
    totals = []
    for j in keys:
        if not any(is_text(line[j]) for line in lines):
            lost_date = j == start - 1 > keys[0] and is_missing(header[j])
            if lost_date or re.search(r"\d", str(header[j])) and not labels.heads_codes(header[j]):
                raise InputError(f"{header[j]!r} in {address(axis, j)} is not a date. Mend it.")
            totals += [j] * is_summary(header[j])
        spell_out_numbers(lines, j, header[j])
    # A row without amounts may still state the place of those below it.
    stubs = [list(map(tidy, row[:start])) for row in rows[axis + 1 :]]

    @cache
    def names(*columns: int) -> list[tuple[str, ...]]:
        found = list(labels.continued(labels.stated_in(stub, columns) for stub in stubs))
        return [found[i - axis - 1] for i in body]

    cells = {j: [line[j] for line in lines] for j in keys if j not in totals}
    kept = labels.without_spare(cells, lambda *columns: len(set(names(*columns)) - {()}))
    notes += _spare_notes({j: tidy(header[j]) for j in keys if j not in kept})
    return [name or (f"series{k}",) for k, name in enumerate(names(*kept), 1)]


def _dates_across(rows: Grid, axis: int) -> Layout:
    header, notes = rows[axis], []
    dated = [j for j, cell in enumerate(header) if parse_stamp(cell)]
    body = []
    for i in range(axis + 1, len(rows)):
        if second_tables.same_cells(rows[i], header):
            continue  # repeated on each page
        marks = [rows[i][j] for j in dated if rows[i][j] != ""]
        if marks and not is_footnote(rows[i], marks):
            second_tables.refuse_new_dates(rows[i], i + 1, header, dated)
            body.append(i)
        elif any(map(is_number, marks)):
            notes.append(f"Row {i + 1} was taken for a footnote, and left out.")
    for j in range(dated[0], len(header)):
        if j not in dated and any(is_number(rows[i][j]) for i in body):
            if not is_summary(header[j]):
                raise InputError(f"{header[j]!r} in {address(axis, j)} is not a date. Mend it.")
            notes.append(f"Column {j + 1} ({tidy(header[j])}) was left out.")
    columns, dates = [], [header[j] for j in dated]
    for i, key in zip(body, _names_across(rows, axis, body, dated[0], notes)):
        cells = [rows[i][j] for j in dated]
        columns.append(
            Column("/".join(key), [key] * len(dated), dates, cells, [(i, j) for j in dated])
        )
    stubs = ((header[j], [rows[i][j] for i in body]) for j in range(dated[0]))
    return Layout("dates running across", columns, notes, scenario=labels.lone_scenario(stubs))


def find_layout(grid: Grid) -> Layout:
    """The dated values of a sheet. Raises `InputError` if it has none."""
    rows = _rectangle(grid)
    unmark_dates(rows)
    join_year_and_period_rows(rows)
    join_year_and_period(rows)
    width = len(rows[0]) if rows else 0
    edge = [j for j in range(width) if j < 30 or j >= width - 3]
    down = _best_axis([[row[j] for row in rows] if j in edge else [] for j in range(width)])
    across = _best_axis(rows[:60])
    if across and (not down or across[0] > down[0]):
        layout = _dates_across(rows, across[1])
    elif down:
        layout = _dates_down(rows, down[1])
    else:
        raise InputError(
            "No column or row of dates was found, so it is not a table of time series. "
            "Write the dates like 2009-04, 04/2009, 2009Q2 or 2009."
        )
    if not any(is_number(cell) for column in layout.columns for cell in column.cells):
        raise InputError("It has dates but no column of numbers.")
    twice = [name for name, n in Counter(fold(c.heading) for c in layout.columns).items() if n > 1]
    if twice:
        raise InputError(f"More than one series is named {twice[0]!r}. Give each its own name.")
    return layout
