"""Users' text stays text, in every format."""

import io
from pathlib import PurePosixPath, PureWindowsPath

import openpyxl
import pandas as pd
import pytest

from ssmtax.files import safe_name, staged
from ssmtax.report import tables


def named(*names):
    return pd.DataFrame({"series": names, "value": -1.5})


def test_csv_disarms_formulas_but_not_negative_numbers():
    back = pd.read_csv(io.StringIO(tables.to_csv(named("=1+1", "@x", "a,b"))))
    assert back["series"].tolist() == ["'=1+1", "'@x", "a,b"] and (back["value"] == -1.5).all()


def test_a_workbook_holds_no_formula_or_link(tmp_path):
    names = ["=1+1", "http://example.org", "007"]
    tables.write_workbook(tmp_path / "a.xlsx", {"sheet": named(*names)})
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx").active["A"][1:]
    assert [(c.value, c.data_type, c.hyperlink) for c in cells] == [(n, "s", None) for n in names]


def test_latex_escapes_its_special_characters():
    text = tables.to_latex(named("a_b%", r"\input{x}", "R$ & #"))
    assert r"a\_b\%" in text and r"R\$ \& \#" in text and r"\input" not in text


def test_markdown_keeps_a_name_in_its_cell():
    row = tables.to_markdown(named("a|b<script>")).splitlines()[-1]
    assert row.replace(r"\|", "").count("|") == 3 and "<script>" not in row.replace(r"\<", "")


@pytest.mark.parametrize("name", ["../x", "..", "/etc/x", r"C:\x", "", "a/b"])
def test_a_file_name_stays_in_its_folder(name):
    safe = safe_name(name)
    assert safe not in ("", ".", "..")
    assert PurePosixPath(safe).name == PureWindowsPath(safe).name == safe


def test_a_failure_leaves_the_old_files(tmp_path):
    (tmp_path / "a.csv").write_text("old")
    with pytest.raises(ZeroDivisionError), staged(tmp_path) as scratch:
        (scratch / "a.csv").write_text("new")
        raise ZeroDivisionError
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
