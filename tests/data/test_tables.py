"""One table, saved in every way that users save it."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as draw

import ssmtax as st
from ssmtax import limits
from ssmtax.data import numbers, periods
from ssmtax.data.dates import to_periods
from ssmtax.data.states import STATES

INDEX = pd.period_range("2008-11", periods=15, freq="M")
CLEAN = pd.DataFrame(
    {"SP/arrecadação": 1234.56 + 100 * np.arange(15), "RJ/arrecadação": -30.45 * np.arange(1, 16)},
    INDEX,
).round(2)
MONTHS = "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro"
DATES = {
    "iso": str,
    "digits": lambda p: p.strftime("%Y%m"),
    "month/year": lambda p: p.strftime("%m/%Y"),
    "day first": lambda p: p.strftime("01/%m/%Y"),
    "month first": lambda p: f"{p.month}/1/{p.year}",
    "dots": lambda p: p.strftime("01.%m.%Y"),
    "month end": lambda p: p.end_time.strftime("%Y-%m-%d 00:00:00"),
    "short name": lambda p: f"{MONTHS.split()[p.month - 1][:3].title()}./{p.year % 100:02}",
    "long name": lambda p: f"{MONTHS.split()[p.month - 1]} de {p.year}",
    "decimal": lambda p: float(p.strftime("%Y.%m")),
    "excel date": lambda p: p.start_time.to_pydatetime(),
    "excel serial": lambda p: (p.start_time - pd.Timestamp("1899-12-30")).days,
}


def brazilian(x):
    return f"{x:,.2f}".translate(str.maketrans(",.", ".,"))


NUMBERS = {
    "plain": float,
    "brazilian": brazilian,
    "currency": lambda x: f" R$\xa0{brazilian(x)} ",
    "brackets": lambda x: f"({brazilian(-x)})" if x < 0 else brazilian(x),
    "english percent": lambda x: f"{x:,.2f}%",
}


def wide(date=str, number=float):
    return [["Mês", *CLEAN], *([date(p), *map(number, row)] for p, row in CLEAN.iterrows())]


def long(date=str, number=float):
    return [
        ["uf", "tributo", "data", "valor"],
        *([*name.split("/"), date(p), number(x)] for name in CLEAN for p, x in CLEAN[name].items()),
    ]


def across(date=str, number=float):
    return [
        ["uf", "tributo", *map(date, INDEX)],
        *([*name.split("/"), *map(number, CLEAN[name])] for name in CLEAN),
    ]


def year_and_month(date=str, number=float):
    return [
        ["ANO", "MÊS ", *CLEAN],
        *([p.year, p.month, *map(number, row)] for p, row in CLEAN.iterrows()),
    ]


def two_header_rows(date=str, number=float):
    return [["", "SP", "RJ"], ["mês", "arrecadação", "arrecadação"], *wide(date, number)[1:]]


def decorated(rows):
    body = [["", *row, ""] for row in rows]
    return [
        ["Receitas de 2009"],
        ["Em R$ milhões; preços correntes"],
        [],
        *body[:2],
        [],
        *body[2:],
        [],
        ["Fonte: Sefaz, 2010"],
    ]


def assert_clean(frame):
    pd.testing.assert_frame_equal(frame, CLEAN)


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("layout", [wide, long, across])
def test_every_date_and_number_form(read, layout, kind):
    for date in DATES.values():
        assert_clean(read(layout(date), kind))
    for number in NUMBERS.values():
        assert_clean(read(layout(DATES["dots"], number), kind))


@pytest.mark.parametrize("kind", ["csv", "xlsx", "ods", "html"])
@pytest.mark.parametrize("layout", [wide, long, across, year_and_month, two_header_rows])
def test_titles_notes_and_empty_lines(read, layout, kind):
    assert_clean(read(decorated(layout(number=brazilian)), kind))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_separators(read, encoding):
    for separator in ";,\t|":
        assert_clean(read(long(number=brazilian), separator=separator, encoding=encoding))


def test_keys_in_any_case_and_rows_in_any_order(read):
    header, *rows = long()
    rows[3][0] = " sp "
    assert_clean(read([header, *rows[::-1]])[list(CLEAN)])


@pytest.mark.parametrize(
    ("form", "labels"),
    [
        ("{y}Q{n}", "Q"),
        ("{y}-{n}", "Q"),
        ("{n}º trimestre {y}", "Q"),
        ("{y} T{n}", "Q"),
        ("{y}.{n}", "Q"),
        ("{y}-B{n}", "-B"),
        ("{n}º bimestre de {y}", "-B"),
    ],
)
def test_quarters_and_bimesters(read, form, labels):
    pairs = [(y, n) for y in (1995, 1996) for n in range(1, 5 if labels == "Q" else 7)]
    frame = read([["período", "x"], *([form.format(y=y, n=n), 1] for y, n in pairs)])
    assert list(map(periods.label, frame.index)) == [f"{y}{labels}{n}" for y, n in pairs]


def test_years_by_months_is_one_series(read):
    frame = read(
        [["ano", *MONTHS.split(), "Total"], [2009, *range(12), 66], [2010, *range(12, 24), 210]]
    )
    assert (frame.iloc[:, 0].tolist(), str(frame.index[0])) == (list(range(24)), "2009-01")


def test_marks_of_missing_values(read):
    text = "mes;x\n2020-01;...\n2020-02;n/d\n2020-03;-\n2020-04;1\n"
    assert read(text)["x"].count() == 1
    assert "1 cells with a dash were read as missing" in " ".join(read(text).attrs["notes"])
    assert (
        read(text, dash="zero")["x"].iloc[2] == read(text + "Fonte: IBGE - PMC\n")["x"].iloc[2] == 0
    )


def test_an_unclear_mark_is_decided_by_the_rest_of_the_file_or_an_option(read):
    assert read("mes;x;y\n2020-01;1.234;0,5\n2020-02;2.345;1\n")["x"].iloc[0] == 1234
    assert read("mes;x;y\n2020-01;1.234;0.5\n2020-02;2.345;1\n")["x"].iloc[0] == 1.234
    assert read("mes;x\n2020-01;1.234\n2020-02;2.345\n", decimal=",")["x"].iloc[0] == 1234


def test_one_latin1_byte_far_into_the_file(read):
    rows = "".join(
        f"2020-{month:02};município {i};1\n".replace("í", "i")
        for i in range(6000)
        for month in (1, 2)
    )
    assert read(f"mes;nome;x\n{rows}2020-01;Ceará;1\n".encode("cp1252")).columns[-1] == "Ceará"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("mes;x\n2020-01;1.234\n2020-02;2.345\n", "'1.234' in row 2.*--decimal"),
        ("mes;x\n2020-01;1.5\n2020-02;2,5\n", "mixes decimal marks"),
        ("mes,x\n2020-01,30,45\n2020-02,31,45\n", "no heading"),
        ("mes;x\n2020-01;1\n2020-02;1O\n2020-03;2\n", "'1O' in row 3, column 2"),
        ("mes;x\n2020-01;1\n2020-02;1\n2020-13;2\n", "'2020-13' in row 4.*not a date"),
        ("mes;x\n2020-01;1\n2020-02;1\n2020-02;2\n", "two values for 2020-02"),
        ("mes;x;X\n2020-01;1;2\n2020-02;1;2\n", "More than one series is named"),
        ("mes;x\n2020-1;1\n2020-2;1\n2020-3;1\n", "--frequency"),
        ("data;x\n01/01/2020;1\n01/02/2020;1\n02/02/2020;1\n13/02/2020;1\n", "do not nest"),
        ("data;x\n01/01/2020;1\n02/01/2020;1\n03/01/2020;1\n", "--date-order"),
        ("mes;x\n2020-01;1\n2020Q2;1\n", "mix frequencies"),
        ('mes;x\n2020-01;"1\n2020-02;1\n2020-03;1\n', "quote"),
        ("<html><body>Service unavailable</body></html>", "web page"),
        (b"%PDF-1.4", "PDF"),
        (b"PK\x03\x04 cut short", "damaged"),
        ("", "empty"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(read, content, message):
    with pytest.raises(st.InputError, match=message):
        read(content)


def test_the_publishers_exports(data_folder):
    expected = {
        "sgs_api.csv": (469, 2.57),
        "sgs_web_export.csv": (127, 8.0),
        "sidra_web_export.csv": (127, 0.21),
    }
    for name, (count, first) in expected.items():
        frame = st.read_table(data_folder / "samples" / name)
        assert (frame.shape, frame.iloc[0, 0], frame.count().item()) == ((count, 1), first, count)


def test_limits_refuse_at_once(read, monkeypatch):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(buffer)
    with pytest.raises(st.InputError, match="cells, above the limit"):
        read(buffer.getvalue())
    with pytest.raises(st.InputError, match="beyond the limit"):
        st.forecast(pd.Series(1.0, pd.PeriodIndex(["0900-01", "2020-01"], freq="M")))
    for settings_, message in [({"horizon": 10**6}, "limit of 600"), ({"draws": 10**9}, "GB")]:
        with pytest.raises(st.InputError, match=message):
            st.forecast(CLEAN, **settings_)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("content.xml", bytes(3 * 2**20))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**20)
    with pytest.raises(st.InputError, match="unpacks to 3 MB"):
        read(buffer.getvalue())
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    with pytest.raises(st.InputError, match="larger than the limit"):
        read(wide())


@given(draw.integers(-(10**14), 10**14), draw.sampled_from(list(NUMBERS)))
def test_written_numbers_read_back(cents, form):
    mark = "." if form in ("plain", "english percent") else ","
    assert numbers.readings(str(NUMBERS[form](cents / 100)))[mark] == cents / 100


@given(draw.integers(12 * 1951, 12 * 2046), draw.integers(14, 30), draw.sampled_from(list(DATES)))
def test_written_dates_read_back(first, count, form):
    index = periods.from_months(first + np.arange(count), 1)
    assert to_periods([DATES[form](period) for period in index]).equals(index)


PIECES = [
    "2020-01",
    "2020-02",
    "2020",
    "ano",
    "mês",
    "1,5",
    "1.234",
    "-",
    "x",
    "total",
    '"',
    ";",
    ";",
    ",",
    "\n",
    "\n",
    "\t",
    "<td>",
    "[{",
    "²",
    "9" * 30,
]


@settings(max_examples=400)
@given(
    draw.binary(max_size=200)
    | draw.lists(draw.sampled_from(PIECES), max_size=40).map(lambda x: "".join(x).encode())
)
def test_arbitrary_bytes_give_a_frame_or_an_input_error(tmp_path, content):
    (path := tmp_path / "data").write_bytes(content)
    try:
        frame = st.read_table(path)
    except st.InputError as error:
        assert str(path) in str(error)
    else:
        assert isinstance(frame.index, pd.PeriodIndex)
        assert set(frame.dtypes) == {np.dtype(float)}


def test_the_read_command_prints_what_reads_back(cli, read, tmp_path):
    read([["Mês", "=a", "b"], *wide(DATES["long name"], brazilian)[1:]], encoding="cp1252")
    status, text, notes = cli("read", tmp_path / "data.txt")
    assert (status, text.splitlines()[:2]) == (0, ["period,'=a,b", "2008-11,1234.56,-30.45"])
    assert "cp1252 text separated by semicolons" in notes
    assert list(read(text)) == ["=a", "b"]


@pytest.mark.parametrize("units", ["-,-", "(R$),%", "mil,mil"])
def test_a_row_of_units_is_no_part_of_the_names(tmp_path, units):
    path = tmp_path / "units.csv"
    path.write_text(f"data,icms,ipva\n,{units}\n2019-01,1.5,2\n2019-02,3,4\n")
    assert st.read_table(path).to_dict("list") == {"icms": [1.5, 3], "ipva": [2, 4]}


def test_a_file_in_two_encodings_is_refused(tmp_path):
    path = tmp_path / "mixed.csv"
    path.write_bytes(
        "data,uf,valor\n2019-01,Pará,1\n".encode() + "2019-02,Pará,2\n".encode("cp1252")
    )
    with pytest.raises(st.InputError, match="line 3 is in another encoding"):
        st.read_table(path)


@given(draw.from_regex(r"-?[0-9]{1,22}[.,][0-9]{1,22}", fullmatch=True))
def test_a_bare_number_reads_as_it_does_with_a_currency_sign(text):
    assert numbers.readings(text) == numbers.readings(f"R$ {text}") != {}


@pytest.mark.parametrize(
    ("columns", "kept"),
    [
        ("ITCD", ["itcd"]),
        (["itcd", "ipva", "ITCD"], ["itcd", "ipva"]),
        ("itcd, ipva,", ["itcd", "ipva"]),
        ("taxas, multas", ["Taxas, multas"]),
    ],
)
def test_columns_are_chosen_by_name(tmp_path, columns, kept):
    path = tmp_path / "taxes.csv"
    path.write_text('year,ipva,itcd,"Taxas, multas"\n2020,1,2,3\n2021,4,5,6\n')
    pd.testing.assert_frame_equal(st.read_table(path, columns=columns), st.read_table(path)[kept])
    with pytest.raises(st.InputError, match="taxes.csv: There is no column 'iss'.*ipva, itcd"):
        st.read_table(path, columns=[*kept, "iss"])


def test_a_misspelt_name_in_a_large_panel_is_shown_its_neighbours(tmp_path):
    names = [f"{state}/{tax}" for state in STATES for tax in ("icms", "ipva")]
    (tmp_path / "a.csv").write_text(f"year,{','.join(names)}\n2020{',1' * 54}\n2021{',2' * 54}\n")
    with pytest.raises(st.InputError, match="nearest first, are: SP/ipva, .* and 48 more"):
        st.read_table(tmp_path / "a.csv", columns="sp/ipav")


@pytest.mark.parametrize(
    ("columns", "kept"),
    [
        ("sao paulo", ["São Paulo/ISS", "São Paulo/PIS/Pasep"]),
        ("iss,São Paulo", ["São Paulo/ISS", "Itu / iss", "São Paulo/PIS/Pasep"]),
        ("pis/pasep", ["São Paulo/PIS/Pasep"]),
        ("Lages, SC", ["Lages, SC/iptu"]),
        ("Itu", ["Itu / iss"]),
        ("gdp", ["gdp"]),
    ],
)
def test_a_place_or_a_tax_stands_for_its_series(tmp_path, columns, kept):
    heading = "São Paulo/ISS;São Paulo/PIS/Pasep;Itu / iss;Itupeva/itbi;Lages, SC/iptu;gdp;debt/gdp"
    path = tmp_path / "taxes.csv"
    path.write_text(f"year;{heading}\n2020;1;2;3;4;5;6;7\n2021;2;3;4;5;6;7;8\n", "utf-8")
    pd.testing.assert_frame_equal(st.read_table(path, columns=columns), st.read_table(path)[kept])


def test_a_ratio_is_not_taken_for_its_denominator(tmp_path):
    (tmp_path / "a.csv").write_text("year,nominal gdp,debt/gdp\n2020,1,2\n2021,3,4\n")
    with pytest.raises(st.InputError, match="no column 'gdp'"):
        st.read_table(tmp_path / "a.csv", columns="gdp")


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("failure", ["#DIV/0!", "#REF!", "#VALOR!", "#NÚM!"])
def test_a_failed_formula_is_missing_however_it_was_saved(read, kind, failure):
    frame = read([["ano", "x"], [2019, 1], [2020, failure], [2021, 3]], kind)
    np.testing.assert_array_equal(frame["x"], [1, np.nan, 3])


@pytest.mark.parametrize(
    "text",
    [
        "ano,icms,var\n2019,1,5\n2020,2,Inf\n2021,3,7",
        "ano,nome,x\n2019,icms,1\n2019,var,5\n2020,icms,2\n2020,var,Inf\n2021,icms,3\n2021,var,7",
        "nome,2019,2020,2021\nvar,5,Inf,7\nicms,1,2,3",
    ],
)
def test_text_among_amounts_matters_only_in_the_chosen_series(read, text):
    assert read(text, columns="icms").to_dict("list") == {"icms": [1, 2, 3]}
    for columns in ("var", None):
        with pytest.raises(st.InputError, match=r"'Inf' in row .* is not a number"):
            read(text, columns=columns)
