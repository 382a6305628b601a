"""Which cells a workbook shows as percentages. It stores 5% as 0.05, and calamine gives only that.

The XML is read directly, since openpyxl and odfpy would load the whole workbook a second time.
"""

import io
import itertools
import posixpath
import re
import warnings
import zlib
from collections.abc import Iterator
from decimal import Decimal
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

import xlrd

from ssmtax.data.grids import Address, column_number
from ssmtax.errors import DataWarning, InputError

_BUILT_IN = {"9": "0%", "10": "0.00%"}
# In a number format, a sign that is quoted, escaped or in brackets is only printed.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*]')
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


def as_shown(fraction: float) -> float:
    """In percent, and exactly as typed: 100 * 0.07 is not 7."""
    return float(Decimal(repr(fraction)).scaleb(2))


def _is_percent(code: str) -> bool:
    return "%" in _LITERAL.sub("", code)


def _percent_styles(archive: ZipFile) -> set[str]:
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = _BUILT_IN | {
        entry.attrib["numFmtId"]: entry.get("formatCode", "")
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    return {
        str(number)
        for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if _is_percent(codes.get(style.get("numFmtId", ""), ""))
    }


def _sheet_path(archive: ZipFile, sheet: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
    attributes = {entry.get("name"): entry.attrib for entry in sheets}[sheet]
    (link,) = (value for key, value in attributes.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = {entry.get("Id"): entry.attrib["Target"] for entry in links}[link]
    return posixpath.join("xl", target).lstrip("/")


def _column(reference: str) -> int:
    return column_number(reference.rstrip("0123456789").upper()) - 1


def _in_xlsx(archive: ZipFile, sheet: str) -> Iterator[Address]:
    if not (styles := _percent_styles(archive)):
        return
    row = -1
    for _, element in ElementTree.iterparse(archive.open(_sheet_path(archive, sheet))):
        if element.tag.endswith("}row"):
            # A row or cell without its address follows the one before.
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                column = _column(cell.attrib["r"]) if "r" in cell.attrib else column + 1
                if cell.get("s", "0") in styles:
                    yield row, column
            element.clear()


def _in_ods(archive: ZipFile, sheet: str) -> Iterator[Address]:
    row, inside = 0, False
    for event, element in ElementTree.iterparse(archive.open("content.xml"), ("start", "end")):
        if element.tag == f"{_TABLE}table" and event == "start":
            inside = element.get(f"{_TABLE}name") == sheet
        elif element.tag == f"{_TABLE}table-row" and event == "end":
            rows, column = range(row, row + int(element.get(f"{_TABLE}number-rows-repeated", 1))), 0
            for cell in element if inside else ():
                width = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                if cell.get(_VALUE_TYPE) == "percentage":
                    yield from itertools.product(rows, range(column, column + width))
                column += width
            row = rows.stop if inside else 0
            element.clear()


def _in_xls(content: bytes, sheet: str) -> Iterator[Address]:
    with xlrd.open_workbook(
        file_contents=content, formatting_info=True, on_demand=True, logfile=io.StringIO()
    ) as book:
        codes = {key for key, x in book.format_map.items() if _is_percent(x.format_str or "")}
        if styles := {style.xf_index for style in book.xf_list if style.format_key in codes}:
            cells = book.sheet_by_name(sheet)
            for row, column in itertools.product(range(cells.nrows), range(cells.ncols)):
                if cells.cell_xf_index(row, column) in styles:
                    yield row, column


def percent_cells(content: bytes, sheet: str) -> set[Address]:
    """The rows and columns, counted from zero, in a sheet of xls, xlsx or ods."""
    if not content:
        return set()
    if not content.startswith(b"PK"):
        try:
            return set(_in_xls(content, sheet))
        except Exception:  # of any kind, on the loose xls that reporting systems write
            warnings.warn(
                "The workbook's number formats cannot be read, so a cell shown as 5% is read as "
                "0.05. If it has such cells, save it as xlsx.",
                DataWarning,
                stacklevel=2,
            )
            return set()
    try:
        with ZipFile(io.BytesIO(content)) as archive:
            if "xl/styles.xml" in archive.namelist():
                return set(_in_xlsx(archive, sheet))
            return set(_in_ods(archive, sheet) if "content.xml" in archive.namelist() else ())
    except (ElementTree.ParseError, BadZipFile, zlib.error, KeyError, ValueError) as error:
        raise InputError(
            f"Its number formats are damaged ({error}). Open it and save it again as xlsx or CSV."
        ) from None
