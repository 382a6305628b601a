"""A second column of dates."""

import pandas as pd
import pytest

import ssmtax as st

pytestmark = pytest.mark.filterwarnings("error::ssmtax.DataWarning")

INDEX = pd.period_range("2019-01", "2020-12", freq="M")
CLEAN = pd.DataFrame({"iss": range(24), "iptu": range(50, 74)}, INDEX, dtype=float)


def layouts(heading, form):
    def cells(p):
        serial = (p.start_time - pd.Timestamp("1899-12-30")).days
        return form.format(now=p.start_time, end=p.end_time, next=(p + 1).start_time, serial=serial)

    wide = [f"{cells(p)},{iss},{iptu}" for p, iss, iptu in CLEAN.itertuples()]
    long = [f"{cells(p)},{tax},{x}" for (p, tax), x in CLEAN.stack().items()]
    return [f"{heading},iss,iptu", *wide], [f"{heading},tributo,valor", *long]


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("data,anomes", "{now:%Y-%m},{now:%Y%m}"),
        ("chave,data", "{now:%Y%m%d},{now:%d/%m/%Y}"),
        ("mes,data", "{now:%Y-%m},{serial}"),
        ("mes,dt_carga", "{now:%Y-%m},20240305"),
        ("inicio,fim", "{now:%d/%m/%Y},{end:%d/%m/%Y}"),
        ("start,end", "{now:%m/%d/%Y},{end:%m/%d/%Y}"),
        ("mes,data_divulgacao", "{now:%Y-%m},{next:15/%m/%Y}"),
        ("Data de divulgação,mes", "{next:15/%m/%Y},{now:%Y-%m}"),
        ("release_date,period", "{next:%Y-%m-15},{now:%Y%m}"),
    ],
)
def test_dates_that_cannot_be_the_amounts_change_nothing(read_lines, heading, form):
    for lines in layouts(heading, form):
        pd.testing.assert_frame_equal(read_lines(*lines), CLEAN)


@pytest.mark.parametrize(
    ("heading", "form", "rival", "first"),
    [
        ("competencia,caixa", "{now:%Y-%m},{next:%Y-%m}", "caixa", "2019-01"),
        ("competencia,caixa", "{now:%Y%m},{next:%Y%m}", "caixa", "2019-01"),
        ("ano,mes,pagamento", "{now:%Y},{now:%m},{next:05/%m/%Y}", "pagamento", "2019-01"),
        ("competencia,data_pagamento", "{now:%Y%m},{next:20/%m/%Y}", "competencia", "2019-02"),
    ],
)
def test_dates_in_other_periods_are_named(read_lines, heading, form, rival, first):
    for lines in layouts(heading, form):
        with pytest.warns(st.DataWarning, match=f"under {rival} fall .* read, {first} to"):
            frame = read_lines(*lines)
        expected = CLEAN.set_axis(pd.period_range(first, periods=24, freq="M"))
        pd.testing.assert_frame_equal(frame, expected)


def test_a_quarter_holds_both_its_ends(read_text):
    frame = read_text("trimestre,fim,x 2019Q1,2019-03-31,1 2019Q2,2019-06-30,2 2019Q3,2019-09-30,3")
    assert frame["x"].tolist() == [1, 2, 3]


def test_dates_of_publication_serve_where_there_are_no_others(read_text):
    frame = read_text("divulgacao,x 2019-01-15,1 2019-02-15,2 2019-03-15,3")
    assert frame.index.equals(INDEX[:3])


@pytest.mark.parametrize(
    "amounts", [(43_120, 43_490, 43_850), (190_003, 195_011, 200_005), (2017.5, 2018.5, 2019.25)]
)
def test_amounts_that_look_like_dates_stay(read_lines, amounts):
    rows = [f"{year},{x}" for year, x in zip((2018, 2019, 2020), amounts)]
    assert tuple(read_lines("ano,x", *rows)["x"]) == amounts


@pytest.mark.parametrize(
    ("heading", "names"),
    [("vintage", ["2019-01", "2019-02", "2019-03"]), ("cenario", ["201901", "201902", "201903"])],
)
def test_dates_may_name_series(read_lines, heading, names):
    rows = [f"{p},{name},{k}" for p in INDEX[:6] for k, name in enumerate(names)]
    assert list(read_lines(f"mes,{heading},valor", *rows)) == names


def test_dates_of_publication_do_not_yield_to_their_own_years(read_lines):
    for lines in layouts("ano,data_divulgacao", "{now:%Y},{now:15/%m/%Y}"):
        pd.testing.assert_frame_equal(read_lines(*lines), CLEAN)
