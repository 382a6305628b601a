"""Read Confaz's workbook of state tax revenue, in its layouts of 2022 and 2026."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from ssmtax.data import numbers, periods
from ssmtax.data.dates import between, to_periods
from ssmtax.data.grids import Grid, Workbook
from ssmtax.data.layouts import address
from ssmtax.data.states import ICMS_SECTORS, SECTORS, STATES, SUBTOTALS, TAXES
from ssmtax.data.text import find_listed, fold
from ssmtax.errors import DataWarning, InputError, check_choice, listing

# Each amount of the sector sheet, in order, with a word that its heading has in either layout.
_SECTOR_SHEET = {
    "icms_primario": "primario",
    "icms_secundario": "secundario",
    "icms_terciario": "terciario",
    "icms_atacadista": "atacadista",
    "icms_varejista": "varejista",
    "icms_transportes": "transporte",
    "icms_comunicacao": "comunicacao",
    "icms_terciario_outros": "outros",
    "icms_energia": "energia",
    "icms_energia_secundario": "secundario",
    "icms_energia_terciario": "terciario",
    "icms_combustiveis": "combustiveis",
    "icms_combustiveis_secundario": "secundario",
    "icms_combustiveis_terciario": "terciario",
    "icms_divida_ativa": "divida",
    "icms_outras": "outras",
    "icms": "total",
    "ipva": "ipva",
    "itcd": "itcd",
    "taxas": "taxas",
    "outros_tributos": "outros",
    "outros_tributos_total": "total",
    "total": "total",
}
# How each heading of the sheet by economic activity (CNAE) starts.
_ACTIVITY_SHEET = {
    "icms": "total do icms",
    "ipva": "ipva",
    "itcd": "itcmd",
    "taxas": "taxa",
    "outros_tributos": "ortb",
    "outros_tributos_total": "total da arrecadacao de outros",
    "total": "total da arrecadacao icms",
}
_IDENTITIES = {**SUBTOTALS, "total": ["icms", "outros_tributos_total"]}
_STATE_CODE = {fold(name): code for code, full in STATES.items() for name in (code, full)}
_TOLERANCE = 1e-3
_PARTIAL_SHARE = 0.2


def _header_row(grid: Grid) -> int | None:
    for i, row in enumerate(grid[:10]):
        names = [fold(cell) for cell in row]
        if "co_periodo" in names and "id_uf" in names and len(names) > 10:
            return i
    return None


def is_confaz(book: Workbook) -> bool:
    return any(_header_row(grid) is not None for grid in book.sheets.values())


def _amount(cell: Any) -> float:
    """A cell's value: NaN where it is blank, infinity where it is no clear number."""
    if isinstance(cell, float):
        return cell
    if numbers.is_missing(cell) or numbers.is_dash(cell):
        return np.nan
    values = set(numbers.readings(cell).values())
    return values.pop() if len(values) == 1 else np.inf


def _adds_up(amounts: pd.DataFrame) -> bool:
    """Whether every accounting identity holds in most of the rows that report it."""
    amounts = amounts.replace(np.inf, np.nan)
    for total, parts in _IDENTITIES.items():
        if total in amounts and set(parts) <= set(amounts):
            summed = amounts[parts].sum(axis=1)
            reported = (summed != 0) & amounts[total].notna()
            holds = (summed - amounts[total]).abs() <= _TOLERANCE * amounts[total].abs() + 5
            if reported.any() and holds[reported].mean() < 0.5:
                return False
    return bool(amounts["total"].notna().any())


def _headed_columns(sheet: str, header: list[str]) -> dict[str, int]:
    start = next((j for j, name in enumerate(header) if "primario" in name), None)
    if start is not None:
        columns = {name: start + k for k, name in enumerate(_SECTOR_SHEET)}
        wrong = [
            n for n, j in columns.items() if _SECTOR_SHEET[n] not in "".join(header[j : j + 1])
        ]
    else:
        columns = {
            name: j
            for name, opening in _ACTIVITY_SHEET.items()
            for j, heading in enumerate(header)
            if heading.startswith(opening)
        }
        wrong = [name for name in _ACTIVITY_SHEET if name not in columns]
    if wrong:
        raise InputError(
            f"Sheet {sheet!r} is in no known Confaz layout: no heading for {listing(wrong)} "
            "stands where it should. Download the workbook again, unchanged."
        )
    return columns


def _read_sheet(sheet: str, grid: Grid, top: int, notes: list[str]) -> pd.DataFrame:
    """A sheet's amounts in R$ million, by state and month."""
    header = [fold(cell) for cell in grid[top]]
    columns, when = _headed_columns(sheet, header), header.index("co_periodo")
    grid = [row + [""] * (len(header) - len(row)) for row in grid]
    lines = [i for i in range(top + 1, len(grid)) if grid[i][when] != ""]
    for shift in (0, 1):
        amounts = pd.DataFrame(
            {name: [_amount(grid[i][j - shift]) for i in lines] for name, j in columns.items()}
        )
        if _adds_up(amounts):
            break
    else:
        raise InputError(
            f"In sheet {sheet!r} the taxes do not add up to their totals, under the header or one "
            "column to its left, so the columns cannot be identified. Download the workbook again."
        )
    if shift:
        notes.append(
            f"The header of sheet {sheet.strip()!r} sits one column to the right of its data; "
            "the accounting identities identified the columns."
        )
    for k, c in np.argwhere(np.isinf(amounts.to_numpy()))[:1]:
        i, j = lines[k], list(columns.values())[c] - shift
        raise InputError(f"{grid[i][j]!r} in sheet {sheet!r}, {address(i, j)}, is not a number.")
    states = []
    for i in lines:
        # The state stands before the period; `id_uf` is a row number in some layouts.
        if (state := _STATE_CODE.get(fold(grid[i][when - 1]))) is None:
            where = address(i, when - 1)
            raise InputError(f"{grid[i][when - 1]!r} in sheet {sheet!r}, {where}, is not a state.")
        states.append(state)
    months = to_periods([grid[i][when] for i in lines], frequency="monthly")
    return amounts.set_axis(pd.MultiIndex.from_arrays([states, months])) / 1e6


def _one_row_a_month(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    rows = rows[rows[TAXES].fillna(0).ne(0).any(axis=1)]
    repeated = rows[TAXES].round(6).reset_index().duplicated().to_numpy()
    if repeated.any():
        states = listing(rows.index[repeated].unique(0))
        notes.append(f"{repeated.sum()} repeated rows were counted once ({states}).")
    rows = rows[~repeated]
    for state, month in rows.index[rows.index.duplicated()][:1]:
        raise InputError(f"{state} has two different rows for {month}. Delete the wrong one.")
    return rows


def _cases(flags: pd.DataFrame) -> str:
    flagged = [state for state in flags if flags[state].any()]
    return "; ".join(f"{s} {periods.runs_label(flags.index[flags[s]])}" for s in flagged)


def _doubts(wide: pd.DataFrame, with_categories: bool) -> list[str]:
    icms = wide["icms"]
    usual = icms.rolling(13, center=True, min_periods=4).median()
    repeats = (wide["total"].diff() == 0) & (icms.diff() == 0)
    found = {
        "Suspected partial loads, with ICMS under a fifth of its usual level, are kept as "
        "published (delete their rows to make them missing)": icms < _PARTIAL_SHARE * usual,
        "Months that repeat the month before to the cent are kept as published": repeats,
    }
    if with_categories:
        categories = sum(wide[name] for name in ICMS_SECTORS)
        found[
            "The ICMS categories fall short of the published ICMS total, since the split went "
            "unreported (detail='tax' has the totals)"
        ] = categories < (1 - _TOLERANCE) * icms
    return [f"{text}: {_cases(flags)}." for text, flags in found.items() if flags.any(axis=None)]


def _chosen(
    wide: pd.DataFrame, taxes: list[str], columns: Any, where: str = "the file"
) -> dict[str, tuple[str, str]]:
    """The tax and state of each series to keep."""
    pairs = {f"{state}/{tax}": (tax, state) for state in wide["icms"].columns for tax in taxes}
    return {name: pairs[name] for name in find_listed(columns, pairs, where)}


def confaz_from_workbook(
    book: Workbook,
    *,
    columns: Any = None,
    detail: str | None = None,
    since: Any = None,
    until: Any = None,
) -> pd.DataFrame:
    check_choice("detail", detail, (None, "sector", "tax"))
    notes: list[str] = []
    tops = {
        name: top for name, grid in book.sheets.items() if (top := _header_row(grid)) is not None
    }
    if not tops:
        raise InputError("It is not a Confaz workbook: no sheet has the column co_periodo.")
    sheets = [_read_sheet(name, book.sheets[name], top, notes) for name, top in tops.items()]
    rows = _one_row_a_month(pd.concat(sheets), notes).reindex(columns=list(_SECTOR_SHEET))
    # No state goes a month without ICMS: a zero is a month that was not reported.
    rows.loc[rows["icms"] == 0, ["icms", *ICMS_SECTORS]] = np.nan
    wide = rows.unstack(0)
    wide = wide.reindex(periods.spanning(wide.index))

    with_sectors = wide["icms_primario"].last_valid_index()
    if detail is None:
        named = {} if columns is None else _chosen(wide, ["icms", *SECTORS], columns)
        up_to_date = with_sectors == wide["icms"].last_valid_index()
        # A state that is chosen whole can be read either way.
        whole_icms = any(
            tax == "icms" and not all(f"{state}/{part}" in named for part in SECTORS)
            for tax, state in named.values()
        )
        detail = "sector" if up_to_date and not whole_icms else "tax"
    elif detail == "sector":
        if with_sectors is None:
            raise InputError("This workbook has no ICMS categories. Use detail='tax'.")
        wide = wide.loc[:with_sectors]
    wide = between(wide, since, until)
    taxes = SECTORS if detail == "sector" else TAXES
    pairs = _chosen(wide, taxes, columns, f"the file with detail={detail!r} (--detail {detail})")
    frame = wide[list(pairs.values())].set_axis(list(pairs), axis=1)
    wide = wide.loc[:, wide.columns.isin({state for _, state in pairs.values()}, level=1)]
    if (unreported := wide["icms"].isna()).any(axis=None):
        notes.append(f"Months with no ICMS reported are missing values: {_cases(unreported)}.")
    for doubt in _doubts(wide, any(tax in ICMS_SECTORS for tax, _ in pairs.values())):
        warnings.warn(doubt, DataWarning, stacklevel=4)
    frame.attrs["notes"] = [f"Read as Confaz's workbook, by {detail}, in R$ million.", *notes]
    return frame
