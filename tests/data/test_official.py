"""The official workbooks: the real files where present, and small ones made here."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlrd

import ssmtax as st
from ssmtax.data.states import ICMS_SECTORS, SECTORS, STATES, TAXES
from ssmtax.errors import recorded_warnings

pytestmark = pytest.mark.filterwarnings("ignore::ssmtax.DataWarning")
HEADINGS = (
    "icms_primario icms_secundario icms_terciario icms_terciario_atacadista "
    "icms_terciario_varejista icms_terciario_transportes icms_terciario_comunicacao "
    "icms_terciario_outros icms_energia icms_energia_secundario icms_energia_terciario "
    "icms_combustiveis icms_combustiveis_secundario icms_combustiveis_terciario icms_divida_ativa "
    "icms_outras icms_total outros_tributos_ipva outros_tributos_itcd outros_tributos_taxas "
    "outros_tributos_outros outros_tributos_total receita_tributaria_total"
)
AMOUNTS = [1, 2, 25, 3, 4, 5, 6, 7, 17, 8, 9, 21, 10, 11, 12, 13, 91, 14, 15, 16, 17, 62, 153]


def confaz_file(path, padding=(), change=lambda rows: rows):
    book = openpyxl.Workbook()
    book.active.append(
        ["id", "id_uf", "co_periodo", *padding, *(f"va_{h}" for h in HEADINGS.split())]
    )
    rows = [[m, "SC", 202300 + m, *(1e6 * m * x for x in AMOUNTS)] for m in (1, 2, 3, 4)]
    for row in change(rows):
        book.active.append(row)
    book.save(path)
    return path


def test_a_shifted_header_and_a_mended_one_read_alike(tmp_path):
    mended = st.read_confaz(confaz_file(tmp_path / "a.xlsx"))
    shifted = st.read_table(confaz_file(tmp_path / "b.xlsx", ["id_usuario"]))
    assert mended.loc["2023-01"].tolist() == list(range(1, 18))
    pd.testing.assert_frame_equal(mended, shifted)
    assert "one column to the right" in " ".join(shifted.attrs["notes"])


@pytest.mark.parametrize(
    ("padding", "change", "message"),
    [
        (["a", "b"], lambda rows: rows, "do not add up"),
        ([], lambda rows: [[*r[:19], r[20], r[19], *r[21:]] for r in rows], "do not add up"),
        (
            [],
            lambda rows: [*rows, [*rows[0][:3], *rows[1][3:]]],
            "SC has two different rows for 2023-01",
        ),
        ([], lambda rows: [*rows, [9, "XX", *rows[0][2:]]], "'XX'.*not a state"),
        ([], lambda rows: [*rows[:3], [*rows[3][:5], "oops", *rows[3][6:]]], "'oops'.*row 5"),
    ],
)
def test_anything_else_is_refused(tmp_path, padding, change, message):
    with pytest.raises(st.InputError, match=message):
        st.read_confaz(confaz_file(tmp_path / "c.xlsx", padding, change))


def test_choosing_a_state_s_icms_reads_the_workbook_by_tax(tmp_path):
    path = confaz_file(tmp_path / "a.xlsx")
    frame = st.read_table(path, columns=pd.Index(["sc/ICMS", "SC/ipva"]))
    assert frame.loc["2023-01"].to_dict() == {"SC/icms": 91, "SC/ipva": 14}
    with pytest.raises(st.InputError, match="no column 'SC/icms' .*detail='sector'"):
        st.read_table(path, columns="SC/icms", detail="sector")


@pytest.mark.parametrize(
    ("columns", "detail", "kept"),
    [
        ("sc", None, [f"SC/{tax}" for tax in SECTORS]),
        ("sc", "tax", [f"SC/{tax}" for tax in TAXES]),
        ("icms", None, ["AC/icms", "SC/icms"]),
        ("AC/icms,SC", None, ["AC/icms", *(f"SC/{tax}" for tax in TAXES)]),
    ],
)
def test_a_whole_state_or_tax_is_chosen_by_its_key(tmp_path, columns, detail, kept):
    path = confaz_file(tmp_path / "a.xlsx", change=doubtful_states)
    assert sorted(st.read_table(path, columns=columns, detail=detail)) == sorted(kept)


@pytest.mark.parametrize("columns", [[], "", " , "])
def test_an_empty_choice_of_columns_is_refused(tmp_path, columns):
    with pytest.raises(st.InputError, match="list of columns is empty"):
        st.read_table(confaz_file(tmp_path / "a.xlsx"), columns=columns)


def doubtful_states(rows):
    """SC is in order. AC lacks February, its March repeats in April, and its split falls short."""
    odd = [[m, "AC", 202300 + m, *(1e6 * x for x in AMOUNTS)] for m in (1, 3, 4)]
    odd[0][3] = 0.0
    return rows + odd


@pytest.mark.parametrize(
    ("columns", "doubts"),
    [
        (None, ["no ICMS reported", "repeat the month", "fall short"]),
        (["ac/ICMS_outras", "SC/ipva"], ["no ICMS reported", "repeat the month", "fall short"]),
        ("AC/ipva", ["no ICMS reported", "repeat the month"]),
        ("SC/icms_outras", []),
    ],
)
def test_doubts_concern_only_the_columns_chosen(tmp_path, columns, doubts):
    path = confaz_file(tmp_path / "a.xlsx", change=doubtful_states)
    with recorded_warnings() as caught:
        frame = st.read_table(path, columns=columns)
    said = frame.attrs["notes"][1:] + [str(warning.message) for warning in caught]
    assert len(said) == len(doubts)
    assert all(doubt in text and "AC 2023" in text for doubt, text in zip(doubts, said))
    pd.testing.assert_frame_equal(frame, st.read_table(path)[list(frame)])


@pytest.mark.parametrize(
    "line",
    [
        "diagnose --columns {0}/ipva",
        "read --columns {0}",
        "forecast --columns {0} --method seasonal-naive",
        "forecast --columns SC/ipva --drivers {1} --use {0}/icms --method indicator",
        "structural --column {0}/ipva",
        "nowcast --target {0}/ipva --on SC/ipva",
        "elasticity --column {0}/ipva --on {0}/itcd --draws 20 --burn 20 --jobs 1",
    ],
)
def test_a_command_speaks_of_its_own_states_alone(cli, data_folder, line):
    def told(state):
        path = data_folder / "confaz.xls"
        command, *options = (word.format(state, path) for word in line.split())
        span = ["--since", "2014-01", "--until", "2022-04"]
        status, _, messages = cli(command, path, *options, *span)
        assert status == 0
        return messages

    assert re.search(r"AM [-\d, ]*2016-08", told("AM"))
    assert "AM " not in told("SP")


def test_confaz_2022(data_folder):
    with pytest.warns(st.DataWarning, match="fall short.*AC 2006-01 to 2008-11"):
        frame = st.read_confaz(data_folder / "confaz.xls", since="2006-01")
    assert frame.shape == (196, 459)
    assert frame.loc["2020", [f"SP/{name}" for name in ICMS_SECTORS]].sum().sum() == pytest.approx(
        149_823.1, abs=0.1
    )
    assert np.isnan(frame.loc["2008-12", "AC/icms_primario"])
    assert frame.loc["2022-04"].count() == 17
    assert (frame.loc[:"2021-12"].fillna(0) == 0).all().sum() == 9
    by_tax = st.read_confaz(data_folder / "confaz.xls", detail="tax")
    assert by_tax.filter(like="/icms").loc["2019"].sum().sum() == pytest.approx(507_707.2, abs=0.1)


def test_every_series_of_the_state_protocol_matches_another_parser(data_folder):
    path = data_folder / "confaz.xls"
    sheet = xlrd.open_workbook(path).sheet_by_name("arrecadacao")
    codes = {name.casefold(): code for code, name in STATES.items()}
    columns = [5, 6, 8, 9, 10, 11, 12, 14, 15, 17, 18, 19, 20, 22, 23, 24, 25]  # no subtotals
    series = {}
    for row in map(sheet.row_values, range(2, sheet.nrows)):
        if row[2] and 200601 <= int(row[2]) <= 202112:
            state = codes[row[1].strip().casefold()]
            for tax, column in zip(SECTORS, columns, strict=True):
                series.setdefault(f"{state}/{tax}", {})[int(row[2])] = row[column] / 1e6
    expected = pd.DataFrame(series).sort_index()
    # Acre did not report its ICMS in that month, and the file has zeros for it.
    expected.loc[200812, [f"AC/{name}" for name in ICMS_SECTORS]] = np.nan

    frame = st.read_confaz(path, since="2006-01", until="2021-12")
    assert frame.shape == expected.shape == (192, 459)
    np.testing.assert_allclose(frame[expected.columns], expected, rtol=1e-12)


def test_confaz_2026(data_folder):
    path = data_folder / "samples" / "confaz_2026_five_states.xlsx"
    with pytest.warns(
        st.DataWarning, match="partial loads.*SC 2024-12 to 2025-01, 2025-07, 2025-10"
    ):
        frame = st.read_confaz(path)
    assert frame.shape == (353, 25)
    assert str(frame["AL/icms"].last_valid_index()) == "2026-02"
    assert frame.loc["2024-01", "AC/icms"] == pytest.approx(174.1, abs=0.1)
    older = st.read_confaz(data_folder / "confaz.xls", detail="tax")
    pd.testing.assert_frame_equal(
        frame.loc["2010":"2015"], older.loc["2010":"2015", list(frame)], rtol=1e-3
    )
    assert str(st.read_confaz(path, detail="sector").index[-1]) == "2023-12"


def test_receita(data_folder):
    frame = st.read_receita(data_folder / "receita.xlsx")
    assert frame.shape == (384, 38)
    assert frame.loc["2009-04", ["irpf", "cofins"]].tolist() == pytest.approx(
        [3315.5, 9295.3], abs=0.05
    )
    assert frame.attrs["tree"]["cofins"] == ["cofins_financeiras", "cofins_demais"]
    for total, parts in frame.attrs["tree"].items():
        np.testing.assert_allclose(frame[parts].sum(axis=1), frame[total], atol=0.5, rtol=1e-3)


def test_an_ordinary_table_is_neither(tmp_path):
    (path := tmp_path / "x.csv").write_text("month,a\n2020-01,1\n2020-02,2\n")
    for reader, message in [(st.read_confaz, "not a Confaz"), (st.read_receita, "not Receita")]:
        with pytest.raises(st.InputError, match=message):
            reader(path)
