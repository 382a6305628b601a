"""Open a file by its content, as sheets of raw cells."""

import codecs
import csv
import io
import json
import os
import re
import zipfile
from collections import Counter
from dataclasses import dataclass, field
from html.parser import HTMLParser
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook

from ssmtax import limits
from ssmtax.errors import InputError

Grid = list[list[Any]]
Address = tuple[int, int]
FilePath = str | os.PathLike[str]

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x1f\x8b": "a compressed archive",
}
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}


@dataclass(frozen=True)
class Workbook:
    """The sheets of a file, and how they were read. A text file has one sheet."""

    sheets: dict[str, Grid]
    description: str
    separator: str | None = None
    #: A spreadsheet's file, for its number formats.
    content: bytes = field(default=b"", repr=False)


def check_cells(count: int) -> None:
    if count > limits.CELLS:
        raise InputError(f"It spans {count:,} cells, above the limit of {limits.CELLS:,}.")


def _decode(content: bytes) -> tuple[str, str]:
    encodings = [name for mark, name in _MARKS if content.startswith(mark)][:1]
    head = content[:2000]
    if not encodings and head.count(0) > len(head) / 3:
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = content.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
        except UnicodeDecodeError as error:
            # Read as cp1252, a damaged UTF-8 file would give one name two spellings.
            if encoding == "utf-8" and re.search(rb"\xc3[\xa0-\xbc]", content):
                line = content.count(b"\n", 0, error.start) + 1
                raise InputError(
                    f"It is UTF-8, but line {line} is in another encoding. Retype that line's "
                    "accented letters, and save the file as UTF-8."
                ) from None
            continue
        if not re.search(r"[\x00-\x08]", text):
            return text, encoding
    raise InputError(
        "It is neither a spreadsheet nor text in UTF-8, UTF-16 or cp1252. "
        "Save the table as CSV or xlsx."
    )


def _find_separator(text: str) -> str:
    lines = re.sub(r'"[^"\n]*"', "", text[:200_000]).splitlines()
    support = {}
    for separator in "\t;|,":
        widths = Counter(line.count(separator) for line in lines if separator in line.strip())
        support[separator] = sum(widths.values())
    # Commas come last: beside another separator they are decimal marks.
    enough = max(*support.values(), 1) / 2
    return next((mark for mark, count in support.items() if count > enough), " ")


def _delimited(text: str, encoding: str) -> Workbook:
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)
    separator = declared[1] if declared else _find_separator(text)
    check_cells(text.count(separator) + text.count("\n"))
    try:
        lines = io.StringIO(text, newline=None)
        rows: Grid = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except (csv.Error, ValueError) as error:
        raise InputError(f"It is not a table of text ({error}). Look for a stray quote.") from None
    for number, row in enumerate(rows, 1):
        if any(cell.count("\n") > 1 and cell.count(separator) > 1 for cell in row):
            raise InputError(f"A quote opens in row {number} and swallows the next rows. Close it.")
    if declared:
        rows[0] = []
    name = _SEPARATORS.get(separator, repr(separator))
    return Workbook({"": rows}, f"{encoding} text separated by {name}", separator)


class _HtmlTables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[Grid] = []
        self._cell: list[str] | None = None
        self._span = 1

    def _close_cell(self) -> None:
        if self._cell is not None and self.tables and self.tables[-1]:
            self.tables[-1][-1] += ["".join(self._cell)] + [""] * (self._span - 1)
        self._cell = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._close_cell()
        if tag == "table":
            self.tables.append([])
        elif tag == "tr" and self.tables:
            self.tables[-1].append([])
        elif tag in ("td", "th"):
            span = dict(attrs).get("colspan") or ""
            self._cell, self._span = [], int(span) if re.fullmatch("[0-9]{1,3}", span) else 1

    def handle_endtag(self, tag: str) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._close_cell()

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self._cell.append(data)


def _html(text: str) -> Workbook:
    parser = _HtmlTables()
    try:
        parser.feed(text)
    except AssertionError:  # the standard parser's way to reject a broken declaration
        parser.tables = []
    tables = [table for table in parser.tables if table]
    if not tables:
        raise InputError(
            "It is a web page or XML with no HTML table. Save the data as xlsx or CSV."
        )
    return Workbook({f"table {i}": table for i, table in enumerate(tables, 1)}, "an HTML table")


def _json(text: str) -> Workbook:
    """A list of records, as the services of the BCB and Ipeadata send."""
    try:
        reply = json.loads(text)
        records = reply["value"] if isinstance(reply, dict) else reply
        names = [name for name in records[0] if any(row[name] != "" for row in records)]
        rows = [[row[name] for name in names] for row in records]
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError("It is JSON, but not a list of records with dates and values.") from None
    cells = [
        [cell if isinstance(cell, int | float) else str(cell or "") for cell in row] for row in rows
    ]
    return Workbook({"": [names, *cells]}, "JSON records", ",")


def column_number(letters: str) -> int:
    """1 for a spreadsheet's column A, and 27 for AA."""
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(letters[::-1]))


def _check_archive(content: bytes) -> None:
    """Refuse a zip that would unpack, or spread out, beyond the limits."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > limits.UNPACKED_BYTES:
            raise InputError(
                f"It unpacks to {size / 2**20:,.0f} MB, above the limit of "
                f"{limits.UNPACKED_BYTES / 2**20:,.0f} MB."
            )
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                # One stray cell far away makes the reader allocate the whole rectangle.
                filled = re.finditer(rb'c r="([A-Z]+)(\d+)"[^<>/]*>', archive.read(name))
                rows, letters = 0, b""
                for cell in filled:
                    rows = max(rows, int(cell[2]))
                    letters = max(letters, cell[1].rjust(3))
                check_cells(rows * column_number(letters.strip().decode()))


def _spreadsheet(content: bytes) -> Workbook:
    try:
        if content.startswith(b"PK"):
            _check_archive(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {}
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name, load_merged_cells=False)
            check_cells((sheet.total_height + 1) * (sheet.total_width + 1))
            sheets[name] = sheet.to_python(skip_empty_area=False)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        raise InputError(
            f"It is a damaged or protected workbook, or another kind of document ({error}). "
            "Open it and save it again as xlsx or CSV."
        ) from None
    return Workbook(sheets, "a spreadsheet", content=content)


def read_bytes(path: FilePath) -> bytes:
    try:
        with Path(path).open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limits.FILE_BYTES
            content = b"" if too_large else file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"It cannot be opened: {error.strerror}.") from None
    if too_large or len(content) > limits.FILE_BYTES:
        raise InputError(f"It is larger than the limit of {limits.FILE_BYTES / 2**20:.0f} MB.")
    return content


def open_workbook(content: bytes) -> Workbook:
    """The sheets of xls, xlsx, ods, delimited text, an HTML table or JSON records."""
    for mark, what in _OTHER_FORMATS.items():
        if content.startswith(mark):
            raise InputError(f"It is {what}, not a table. Give a CSV, xls, xlsx or ods file.")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _spreadsheet(content)
    text, encoding = _decode(content)
    if not text.strip():
        raise InputError("It is empty.")
    if re.match(r"\s*<(!|\?xml|html|table|head|body|meta|div|style)", text, re.IGNORECASE):
        return _html(text)
    if re.match(r'\s*(\[\s*[{\]]|\{\s*")', text):
        return _json(text)
    return _delimited(text, encoding)
