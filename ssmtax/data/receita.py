"""Read Receita Federal's workbook of federal revenue, which has a sheet a year."""

import re
import warnings

import numpy as np
import pandas as pd

from ssmtax.data import numbers, periods
from ssmtax.data.dates import MONTH_NUMBER
from ssmtax.data.grids import Grid, Workbook
from ssmtax.data.layouts import address
from ssmtax.data.text import fold, tidy
from ssmtax.errors import DataWarning, InputError

# How a label starts, without dots and accents, and the column that it becomes.
_NAMES = {
    "imposto sobre importacao": "ii",
    "imposto sobre exportacao": "ie",
    "ipi total": "ipi",
    "ipi vinculado": "ipi_importacao",
    "imposto sobre a renda": "ir",
    "irenda pessoa fisica": "irpf",
    "irenda pessoa juridica": "irpj",
    "irenda retido": "irrf",
    "irrf rendimentos do trabalho": "irrf_trabalho",
    "irrf rendimentos de capital": "irrf_capital",
    "irrf rendimentos de residentes": "irrf_exterior",
    "irrf remessas": "irrf_exterior",
    "irrf outros": "irrf_outros",
    "iof": "iof",
    "itr": "itr",
    "cofins": "cofins",
    "contribuicao para o pis": "pis_pasep",
    "csll": "csll",
    "cide": "cide",
    "contribuicao para o fundaf": "fundaf",
    "pss": "pss",
    "outras receitas administradas": "outras_administradas",
    "subtotal": "subtotal",
    "receita previdenciaria": "previdencia",
    "administradas pela rfb": "administradas_rfb",
    "administradas por outros": "outros_orgaos",
    "total geral": "total",
}
# These labels repeat under several taxes.
_PARTS = {"entidades financeiras": "financeiras", "demais empresas": "demais"}

Tree = dict[str, list[str]]


def _header_row(grid: Grid) -> int | None:
    for i, row in enumerate(grid[:15]):
        if [fold(cell) for cell in row[:2]] == ["receitas", "jan"]:
            return i
    return None


def _year_sheets(book: Workbook) -> dict[int, tuple[Grid, int]]:
    return {
        int(name): (grid, top)
        for name, grid in book.sheets.items()
        if re.fullmatch("[12][0-9]{3}", name.strip()) and (top := _header_row(grid)) is not None
    }


def is_receita(book: Workbook) -> bool:
    return bool(_year_sheets(book))


def _column_name(label: str, parent: str | None) -> str:
    words = " ".join(re.findall("[a-z0-9]+", fold(label).replace(".", "")))
    if words in _PARTS:
        return f"{parent}_{_PARTS[words]}"
    known = (name for opening, name in _NAMES.items() if words.startswith(opening))
    return next(known, words.replace(" ", "_"))


def _read_year(year: int, grid: Grid, top: int, tree: Tree) -> pd.DataFrame:
    """One sheet's lines. Indentation, and formulas such as [C]=[A]+[B], extend `tree`."""
    months = {j: MONTH_NUMBER[fold(c)] for j, c in enumerate(grid[top]) if fold(c) in MONTH_NUMBER}
    lines: dict[str, list[float]] = {}
    ancestors: list[tuple[int, str]] = []
    outermost: list[str] = []
    lettered: dict[str, str] = {}
    for i in range(top + 1, len(grid)):
        label, cells = str(grid[i][0]), [grid[i][j] for j in months]
        if not label.strip() or all(cell == "" for cell in cells):
            continue
        indent = len(label) - len(label.lstrip())
        ancestors = [(depth, name) for depth, name in ancestors if depth < indent]
        parent = ancestors[-1][1] if ancestors else None
        name = _column_name(label, parent)
        if name in lines:
            raise InputError(f"Sheet {year} has the line {tidy(label)!r} twice.")
        ancestors.append((indent, name))
        letters = re.findall(r"\[([A-Z])\]", label)
        if letters:
            lettered[letters[0]] = name
        parts = {parent: [name]} if parent else {}
        if name == "subtotal":
            parts = {name: list(outermost)}
        elif len(letters) > 1:
            parts = {name: [lettered[letter] for letter in letters[1:] if letter in lettered]}
        elif not parent:
            outermost.append(name)
        for total, members in parts.items():
            tree[total] = list(dict.fromkeys(tree.get(total, []) + members))
        lines[name] = []
        for j, cell in zip(months, cells):
            values = set(numbers.readings(cell).values())
            if len(values) != 1 and not (numbers.is_missing(cell) or numbers.is_dash(cell)):
                raise InputError(f"{cell!r} in sheet {year}, {address(i, j)}, is not a number.")
            lines[name].append(values.pop() if values else np.nan)
    index = periods.from_months([12 * year + month - 1 for month in months.values()], 1)
    return pd.DataFrame(lines, index=index)


def receita_from_workbook(book: Workbook) -> pd.DataFrame:
    sheets = _year_sheets(book)
    if not sheets:
        raise InputError("It is not Receita's workbook: no sheet is a year with a column a month.")
    tree: Tree = {}
    frame = pd.concat([_read_year(year, *sheets[year], tree) for year in sorted(sheets)])
    # The current year's sheet holds zeros for the months still to come.
    frame = frame[frame.fillna(0).ne(0).any(axis=1)]
    if frame.empty:
        raise InputError("Its sheets hold no amounts.")
    frame = frame.reindex(periods.spanning(frame.index))
    for total, parts in tree.items():
        gap = (frame[parts].sum(axis=1) - frame[total]).abs()
        if (off := gap > 1e-3 * frame[total].abs() + 0.5).any():
            warnings.warn(
                f"{total} differs from the sum of its parts in "
                f"{periods.runs_label(frame.index[off])}; forecasts sum the parts.",
                DataWarning,
                stacklevel=4,
            )
    frame.attrs["notes"] = ["Read as Receita Federal's workbook, in R$ million."]
    frame.attrs["tree"] = tree
    return frame
