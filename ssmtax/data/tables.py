"""Build a clean frame from the cells of an ordinary table."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ssmtax.data import numbers, periods
from ssmtax.data.dates import to_periods
from ssmtax.data.grids import Address, Grid, Workbook, check_cells
from ssmtax.data.layouts import Column, Layout, address, find_layout
from ssmtax.data.other_dates import warn_if_rivals
from ssmtax.data.percentages import as_shown, percent_cells
from ssmtax.data.text import find_listed, fold
from ssmtax.data.years_by_periods import refuse_fiscal_order, stack_periods
from ssmtax.errors import InputError, check_choice, listing, warn_of

Readings = list[dict[str, float]]
_MARK_NAME = {".": "point", ",": "comma"}


def _pick_sheet(book: Workbook, sheet: str | None) -> tuple[str, Layout]:
    names = [name for name in book.sheets if sheet is None or fold(name) == fold(sheet)]
    if not names:
        raise InputError(f"It has no sheet {sheet!r}. Its sheets are: {listing(book.sheets)}.")
    layouts, failures = {}, []
    for name in names:
        try:
            layouts[name] = find_layout(book.sheets[name])
        except InputError as error:
            failures.append((sum(map(len, book.sheets[name])), name, error))
    if len(layouts) > 1:
        raise InputError(
            f"Several sheets hold tables ({listing(layouts)}). Choose one with sheet= (--sheet)."
        )
    if not layouts:
        raise max(failures)[2]
    name, layout = layouts.popitem()
    layout.notes += [
        f"Sheet {other!r} was not read. {why}" for size, other, why in failures if size
    ]
    return name, layout


def _is_ibge_export(grid: Grid) -> bool:
    edges = [fold(cell) for row in grid[:5] + grid[-30:] for cell in row[:2]]
    return any(text.startswith("fonte: ibge") for text in edges)


def _own_marks(readings: Readings) -> dict[str, int]:
    """Each decimal mark that some cell demands, with the position of the first such cell."""
    marks: dict[str, int] = {}
    for position, reading in enumerate(readings):
        if len(reading) == 1:
            marks.setdefault(next(iter(reading)), position)
    return marks


def _decimal_mark(column: Column, readings: Readings, elsewhere: set[str], comma_file: bool) -> str:
    def cite(position: int) -> str:
        return f"{column.cells[position]!r} in {address(*column.addresses[position])}"

    own = _own_marks(readings)
    if len(own) == 2:
        raise InputError(
            f"{column.heading!r} mixes decimal marks: {cite(own['.'])} and {cite(own[','])}. "
            "Write them alike."
        )
    if own or len(elsewhere) == 1:
        return next(iter(own or elsewhere))
    unclear = [i for i, reading in enumerate(readings) if len(set(reading.values())) > 1]
    # Where commas separate the columns, a point is a decimal point.
    if not unclear or (comma_file and not any("," in column.cells[i] for i in unclear)):
        return "."
    both = readings[unclear[0]]
    raise InputError(
        f"{cite(unclear[0])} may be {both['.']:g} or {both[',']:g}, and nothing else in the file "
        "decides it. Say decimal=',' or decimal='.' (--decimal)."
    )


def _amounts(
    layout: Layout,
    decimal: str | None,
    dash_is_zero: bool,
    comma_file: bool,
    percents: set[Address],
    wanted: np.ndarray,
) -> list[float]:
    """The cells' values. Only those marked in `wanted` must be numbers."""
    readings = [[numbers.readings(cell) for cell in column.cells] for column in layout.columns]
    demanded = {mark for column in readings for mark in _own_marks(column)}
    values, marks, counts, unsigned = [], set(), Counter[str](), []
    for column, options in zip(layout.columns, readings):
        mark = decimal or _decimal_mark(column, options, demanded, comma_file)
        for cell, reading, where in zip(column.cells, options, column.addresses):
            if mark in reading and isinstance(cell, str):
                values.append(reading[mark])
                counts["percent"] += "%" in cell
                marks |= {mark} if "." in cell or "," in cell else set()
                if where in percents and "%" not in cell:
                    unsigned.append(f"{cell!r} in {address(*where)}")
            elif mark in reading:
                values.append(as_shown(reading[mark]) if where in percents else reading[mark])
                counts["percent"] += where in percents
            elif numbers.is_dash(cell):
                values.append(0.0 if dash_is_zero else np.nan)
                counts["dash"] += 1
            elif numbers.is_missing(cell):
                values.append(np.nan)
                counts["missing"] += cell != ""
            elif not wanted[len(values)]:
                values.append(np.nan)
            else:
                with_mark = f" with a decimal {_MARK_NAME[mark]}" if reading else ""
                raise InputError(
                    f"{cell!r} in {address(*where)} ({column.heading}) is not a number{with_mark}. "
                    "Mend it, or leave the cell empty."
                )
    if marks:
        layout.notes.append(
            f"Decimal mark: {' and '.join(sorted(map(_MARK_NAME.__getitem__, marks)))}."
        )
    if counts["dash"]:
        meaning, other = ("zero", "missing") if dash_is_zero else ("missing", "zero")
        layout.notes.append(
            f"{counts['dash']} cells with a dash were read as {meaning}; "
            f"dash={other!r} (--dash {other}) changes that."
        )
    if counts["missing"]:
        layout.notes.append(f"{counts['missing']} cells marked as unavailable are missing values.")
    if counts["percent"]:
        layout.notes.append(f"{counts['percent']} percentages were read as written: 5% is 5.")
    warn_of(
        "Text in a percent format is read as written, so 0.05 there is not 5%. Add the sign to {}.",
        unsigned,
    )
    return values


def _series_names(keys: list[tuple[str, ...]]) -> pd.Categorical:
    """Join the keys, spelling each part in its commonest letter case. They keep their order."""
    spellings: defaultdict[tuple[int, str], Counter[str]] = defaultdict(Counter)
    counted = Counter(keys)
    for key, count in counted.items():
        for level, part in enumerate(key):
            spellings[level, part.casefold()][part] += count
    joined = {
        key: "/".join(spellings[i, p.casefold()].most_common(1)[0][0] for i, p in enumerate(key))
        for key in counted
    }
    return pd.Categorical([joined[key] for key in keys], list(dict.fromkeys(joined.values())))


def _assemble(
    layout: Layout, dates: pd.PeriodIndex, series: pd.Categorical, values: list[float]
) -> pd.DataFrame:
    codes, names = series.codes, series.categories
    refuse_fiscal_order(dates[codes == 0])
    index = periods.spanning(dates)
    check_cells(len(index) * len(names))
    rows = periods.positions(dates) - periods.positions(index)[0]
    amounts = np.array(values)
    given = np.flatnonzero(~np.isnan(amounts))
    table = np.full((len(index), len(names)), np.nan)
    table[rows[given], codes[given]] = amounts[given]
    clashes = given[table[rows[given], codes[given]] != amounts[given]]
    if len(clashes):
        addresses = [where for column in layout.columns for where in column.addresses]
        first = clashes[0]
        twin = given[(rows[given] == rows[first]) & (codes[given] == codes[first])][-1]
        raise InputError(
            f"{names[codes[first]]!r} has two values for {periods.label(dates[first])}, in "
            f"{address(*addresses[first])} and {address(*addresses[twin])}. Delete one, or tell "
            "the series apart with a text column or a column each."
        )
    if repeats := len(given) - int((~np.isnan(table)).sum()):
        layout.notes.append(f"{repeats} repeated values were counted once.")
    if len(absent := index.difference(dates)):
        layout.notes.append(f"Absent dates were inserted as missing: {periods.runs_label(absent)}.")
    return pd.DataFrame(table, index=index, columns=list(names))


def table_from_workbook(
    book: Workbook,
    *,
    columns: str | Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    dash: str | None = None,
    frequency: str | None = None,
    date_order: str | None = None,
) -> pd.DataFrame:
    check_choice("decimal", decimal, (None, ".", ","))
    check_choice("dash", dash, (None, "zero", "missing"))
    name, layout = _pick_sheet(book, sheet)
    layout = stack_periods(layout, frequency)
    cells = [date for column in layout.columns for date in column.dates]
    dates = to_periods(cells, frequency=frequency, date_order=date_order)
    dash_is_zero = dash == "zero" or (dash is None and _is_ibge_export(book.sheets[name]))
    percents = percent_cells(book.content, name)
    series = _series_names([key for column in layout.columns for key in column.names])
    chosen = find_listed(columns, series.categories)
    wanted = series.isin(chosen)
    amounts = _amounts(layout, decimal, dash_is_zero, book.separator == ",", percents, wanted)
    frame = _assemble(layout, dates, series, amounts)[chosen]
    warn_if_rivals(layout.other_dates, dates)
    where = f", sheet {name!r}" if len(book.sheets) > 1 else ""
    frame.attrs["notes"] = [f"Read as {book.description}{where}: {layout.description}."]
    frame.attrs["notes"] += layout.notes
    if len(layout.columns) == 1:
        # Where keys name the series, this alone says what the values are.
        frame.attrs["heading"] = layout.columns[0].heading
    if layout.scenario:
        frame.attrs["scenario"] = layout.scenario
    return frame
