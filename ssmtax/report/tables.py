"""Tables as CSV, Excel, LaTeX, Markdown and plain text. Users' text stays text in each."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from ssmtax.data import periods
from ssmtax.report.language import format_number, translate

_EXCEL_ROWS = 1_048_575
_LATEX = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "²": r"\textsuperscript{2}",
    "\n": " ",
}


def flatten(table: pd.DataFrame) -> pd.DataFrame:
    """`table` with a meaningful index as its first column, and periods as their labels."""
    if periods.is_dated(table.index) and table.index.name is None:
        table = table.rename_axis("period")
    named = any(name is not None for name in table.index.names)
    flat = table.reset_index(drop=not named, allow_duplicates=True)
    for j, kind in enumerate(flat.dtypes):
        # Periods of several frequencies have no dtype of their own.
        if isinstance(kind, pd.PeriodDtype) or (
            len(flat) and isinstance(flat.iat[0, j], pd.Period)
        ):
            codes, distinct = pd.factorize(flat.iloc[:, j])
            flat.isetitem(j, np.array([*map(periods.label, distinct), ""])[codes])
    return flat


def display(cell: Any) -> str:
    if isinstance(cell, bool | np.bool_):
        return translate("yes" if cell else "no")
    if isinstance(cell, float):
        return format_number(cell)
    return "" if cell is None else periods.label(cell)


def _disarm(cell: Any) -> Any:
    """A spreadsheet runs CSV text that starts like a formula; a leading apostrophe stops it."""
    risky = isinstance(cell, str) and re.match(r"\s*[=+@-]", cell)
    return f"'{cell}" if risky and not re.fullmatch(r"[+-]?[\d.]+(e[+-]?\d+)?", cell) else cell


def to_csv(table: pd.DataFrame) -> str:
    flat = flatten(table).rename(columns=_disarm)
    for j, kind in enumerate(flat.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            flat.isetitem(j, flat.iloc[:, j].map(_disarm))
    return flat.to_csv(index=False, lineterminator="\n")


def _cells(table: pd.DataFrame) -> list[list[str]]:
    flat = flatten(table)
    return [
        [str(name) for name in flat],
        *([display(c) for c in row] for row in flat.itertuples(index=False)),
    ]


def to_text(table: pd.DataFrame) -> str:
    rows = _cells(table)
    widths = [max(len(row[j]) for row in rows) for j in range(len(rows[0]))]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )


def to_markdown(table: pd.DataFrame) -> str:
    header, *rows = (
        [re.sub(r"([\\|*<`\[])", r"\\\1", cell) for cell in row] for row in _cells(table)
    )
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def latex_text(text: str) -> str:
    return text.translate(str.maketrans(_LATEX))


def to_latex(table: pd.DataFrame) -> str:
    rows = _cells(table)
    header, *body = (" & ".join(map(latex_text, row)) + r" \\" for row in rows)
    opening = rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}"
    return "\n".join(
        [opening, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}", ""]
    )


def write_workbook(path: Path, sheets: Mapping[str, pd.DataFrame]) -> None:
    """A sheet a table, continued on further sheets past Excel's last row."""
    with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        amount = book.add_format({"num_format": "#,##0.00"})
        for name, table in sheets.items():
            flat = flatten(table)
            for part, first in enumerate(range(0, max(len(flat), 1), _EXCEL_ROWS)):
                sheet = book.add_worksheet(name[:27] + (f" {part + 1}" if part else ""))
                sheet.freeze_panes(1, 1)
                sheet.set_column(0, 0, 34)
                sheet.set_column(1, max(flat.shape[1] - 1, 1), 14)
                for j, heading in enumerate(flat):
                    sheet.write_string(0, j, str(heading), bold)
                rows = flat.iloc[first : first + _EXCEL_ROWS].itertuples(index=False)
                for i, row in enumerate(rows, 1):
                    for j, cell in enumerate(row):
                        if isinstance(cell, bool) or not isinstance(cell, int | float):
                            sheet.write_string(i, j, display(cell))
                        elif np.isfinite(cell):
                            large = isinstance(cell, float) and abs(cell) >= 10
                            sheet.write_number(i, j, cell, amount if large else None)
