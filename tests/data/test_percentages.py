"""A spreadsheet's percentages read as they are shown, like those of its CSV export."""

import re
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P

import ssmtax as st


def rewritten(path, member, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    changed = change(parts[member])
    assert changed != parts[member]
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (parts | {member: changed}).items():
            archive.writestr(name, content)


@pytest.fixture
def workbook(tmp_path):
    def write(code):
        book = openpyxl.Workbook()
        for row in [["year", "rate", "amount"], [2025, 0.07, 0.07], [2026, -0.025, 12]]:
            book.active.append(row)
        book.active["B2"].number_format = book.active["B3"].number_format = code
        book.save(tmp_path / "rates.xlsx")
        return tmp_path / "rates.xlsx"

    return write


@pytest.mark.parametrize("code", ["0%", "0.00%", "0.0%", "#,##0.0%;[Red]-#,##0.0%", '0.0% "a.a."'])
def test_xlsx_reads_as_its_csv_export_does(workbook, tmp_path, code):
    (tmp_path / "rates.csv").write_text("year;rate;amount\n2025;7,0%;0,07\n2026;-2,5%;12\n")
    found, exported = st.read_table(workbook(code)), st.read_table(tmp_path / "rates.csv")
    pd.testing.assert_frame_equal(found, exported, check_exact=True)
    assert found.attrs["notes"][-1] == exported.attrs["notes"][-1]


@pytest.mark.parametrize("code", ['0.000"%"', r"0.000\%", "0.000_%", "[$%-416]0.000", "0.000"])
def test_a_sign_that_is_only_printed_scales_nothing(workbook, code):
    assert st.read_table(workbook(code))["rate"].tolist() == [0.07, -0.025]


def test_text_with_no_sign_in_a_percent_format_is_warned_of(workbook):
    book = openpyxl.load_workbook(path := workbook("0%"))
    book.active["B3"] = "-0.025"
    book.save(path)
    with pytest.warns(st.DataWarning, match="Add the sign to '-0.025' in row 3, column 2"):
        assert st.read_table(path)["rate"].tolist() == [7, -0.025]


def test_cells_without_addresses(workbook):
    path = workbook("0%")
    rewritten(path, "xl/worksheets/sheet1.xml", lambda xml: re.sub(rb' r="\w+"', b"", xml))
    assert st.read_table(path).to_numpy().tolist() == [[7, 0.07], [-2.5, 12]]


def test_damaged_formats_are_refused(workbook):
    path = workbook("0%")
    rewritten(path, "xl/styles.xml", lambda xml: xml + b"<")
    with pytest.raises(st.InputError, match="number formats are damaged"):
        st.read_table(path)


def test_a_table_far_into_a_later_sheet_with_text_among_its_numbers(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "rates.xlsx") as book:
        percent = book.add_format({"num_format": 10})
        book.add_worksheet("Capa").write("AC5", 0.5, percent)
        sheet = book.add_worksheet("Cenários & metas")
        sheet.write_row("AA4", ["year", "rate", "amount"])
        sheet.write_column("AA5", [2025, 2026, 2027])
        sheet.write_column("AB5", [0.045, "3.5%", "n/d"], percent)
        sheet.write_column("AC5", [1, 2, 3])
    found = st.read_table(tmp_path / "rates.xlsx").fillna(-1)
    assert found.to_numpy().tolist() == [[4.5, 1], [3.5, 2], [-1, 3]]


def old_workbook(path, code):
    book = xlwt.Workbook()
    book.add_sheet("Capa").write(3, 3, 0.5, xlwt.easyxf(num_format_str="0%"))
    sheet, style = book.add_sheet("Cenários"), xlwt.easyxf(num_format_str=code)
    for i, row in enumerate([["year", "rate", "amount"], [2025, 0.07, 0.07], [2026, -0.025, 12]]):
        for j, cell in enumerate(row):
            sheet.write(i + 2, j + 1, cell, style if j == 1 else xlwt.Style.default_style)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("code", "rates"), [("0.00%", [7, -2.5]), ("0.0%", [7, -2.5]), ('0.000"%"', [0.07, -0.025])]
)
def test_xls(tmp_path, code, rates):
    found = st.read_table(old_workbook(tmp_path / "rates.xls", code))
    assert found.to_dict("list") == {"rate": rates, "amount": [0.07, 12]}


def test_an_xls_whose_formats_cannot_be_read_still_opens(tmp_path, monkeypatch):
    monkeypatch.setattr("xlrd.open_workbook", lambda **_: [][0])
    with pytest.warns(st.DataWarning, match="shown as 5% is read as 0.05"):
        found = st.read_table(old_workbook(tmp_path / "rates.xls", "0%"))
    assert found["rate"].tolist() == [0.07, -0.025]


def test_ods_with_repeated_rows_and_cells(tmp_path):
    def cell(value, kind="float", repeated=1):
        if isinstance(value, str):
            found = TableCell(valuetype="string")
            found.addElement(P(text=value))
            return found
        return TableCell(valuetype=kind, value=value, numbercolumnsrepeated=repeated)

    def row(*cells, repeated=1):
        found = TableRow(numberrowsrepeated=repeated)
        for one in [TableCell(numbercolumnsrepeated=2), *cells]:
            found.addElement(one)
        return found

    sheets = {
        "Capa": [row(repeated=4), row(cell(0.5, "percentage", 4))],
        "Taxas": [
            row(repeated=3),
            row(*map(cell, ["year", "a", "b", "amount"])),
            row(cell(2025), cell(0.07, "percentage", 2), cell(0.07)),
            row(cell(2026), cell(3), cell(-0.025, "percentage"), cell(12)),
        ],
    }
    book = OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(table := Table(name=name))
        for one in rows:
            table.addElement(one)
    book.save(tmp_path / "rates.ods")
    found = st.read_table(tmp_path / "rates.ods")
    assert found.to_numpy().tolist() == [[7, 7, 0.07], [3, -2.5, 12]]
