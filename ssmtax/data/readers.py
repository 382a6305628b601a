"""The public readers: a file in, float columns on a `PeriodIndex` out."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal

import pandas as pd

from ssmtax.data.confaz import confaz_from_workbook, is_confaz
from ssmtax.data.dates import between
from ssmtax.data.grids import FilePath, Workbook, open_workbook, read_bytes
from ssmtax.data.receita import is_receita, receita_from_workbook
from ssmtax.data.tables import table_from_workbook
from ssmtax.data.text import find_listed
from ssmtax.errors import InputError


@contextmanager
def _opened(path: FilePath) -> Iterator[Workbook]:
    try:
        yield open_workbook(read_bytes(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_table(
    path: FilePath,
    *,
    columns: str | Sequence[str] | None = None,
    since: Any = None,
    until: Any = None,
    sheet: str | None = None,
    decimal: Literal[".", ","] | None = None,
    dash: Literal["zero", "missing"] | None = None,
    frequency: str | None = None,
    date_order: Literal["day-first", "month-first"] | None = None,
    detail: Literal["sector", "tax"] | None = None,
) -> pd.DataFrame:
    """Read any table of time series, or an official workbook, recognised by its content.

    `frame.attrs["notes"]` says how the file was read. The options after `until` are needed
    only where the file is ambiguous, and the error then names the one that settles it.

    Parameters
    ----------
    columns
        The series to keep, in any letter case. Among names like "SP/ipva", "SP" keeps a place's
        and "ipva" a tax's. Doubts about Confaz's data name only their states.
    since, until
        The first and last dates to keep.
    sheet
        The sheet, if several hold tables.
    decimal
        The decimal mark.
    dash
        What `-` means. By default zero in IBGE's exports, and missing elsewhere.
    frequency
        "monthly", "bimonthly", "quarterly", "four-monthly", "half-yearly" or "annual".
    date_order
        How to read 01/04/2009.
    detail
        For Confaz's workbook only; see `read_confaz`.
    """
    with _opened(path) as book:
        if is_confaz(book):
            return confaz_from_workbook(
                book, columns=columns, detail=detail, since=since, until=until
            )
        if detail is not None:
            raise InputError("detail applies only to Confaz's workbook, and this is not one.")
        if is_receita(book):
            frame = receita_from_workbook(book)
            frame = frame[find_listed(columns, frame)]
        else:
            frame = table_from_workbook(
                book,
                columns=columns,
                sheet=sheet,
                decimal=decimal,
                dash=dash,
                frequency=frequency,
                date_order=date_order,
            )
        return between(frame, since, until)


def read_confaz(
    path: FilePath,
    *,
    detail: Literal["sector", "tax"] | None = None,
    since: Any = None,
    until: Any = None,
) -> pd.DataFrame:
    """Read Confaz's workbook of state revenue, in R$ million, with columns such as "SP/ipva".

    `detail="sector"` gives 17 categories a state, and `"tax"` five taxes. The default is the
    one that reaches the file's latest month, and "sector" where both do.
    """
    with _opened(path) as book:
        return confaz_from_workbook(book, detail=detail, since=since, until=until)


def read_receita(path: FilePath, *, since: Any = None, until: Any = None) -> pd.DataFrame:
    """Read Receita Federal's workbook, in R$ million, with columns such as "cofins" and "irpf".

    Subtotals are columns too; `frame.attrs["tree"]` maps each to its parts.
    """
    with _opened(path) as book:
        return between(receita_from_workbook(book), since, until)
