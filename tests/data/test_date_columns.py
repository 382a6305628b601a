"""Dates that take several cells."""

import pandas as pd
import pytest

import ssmtax as st
from ssmtax.data import periods
from tests.data.wide import wide

pytestmark = pytest.mark.filterwarnings("error::ssmtax.DataWarning")

INDEX = pd.period_range("2019-01", "2020-12", freq="M")
NAMES = ["jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez"]


def cells(form, p):
    texts = {"name": NAMES[p.month - 1], "date": f"{p}-01", "grouped": f"{p.year / 1000:.3f}"}
    return form.format(y=p.year, m=p.month, q=p.quarter, **texts)


FORMS = {
    "Ano,Período": "{y},{name}",
    "Ano,Competência": "{y},{name}/{y}",
    "Exercício,Período": "{y},{y}{m:02}",
    "exercicio,periodo": "{y},{m}",
    "an_exercicio,nr_mes": "{y},{m}",
    "Ano de referência,Mês de referência": "{y},{name}",
    "Data,Ano": "{date},{y}",
    "Data,Exercício": "{date},{grouped}",
    "Ano,Mês": "{grouped},{m}",
    "Exercício,Mês": "{y},{m:02} - {name}",
    "Data,Mês": "{date},{m}",
    "Data,Ano,Mês": "{date},{y},{m}",
    "Ano,Mês,Data": "{y},{m},{date}",
    "Ano,Trimestre,Data": "{y},{q},{date}",
    "year,quarter,month": "{y},{q},{m}",
    "ano_arrecadacao,mes_arrecadacao": "{y},{m}",
    "Data,Ano calendário": "{date},{y}",
    "Data,Mês do pagamento": "{date},{m}",
    "ano,mes": "{y}.0,{m}.0",
    "data,ano,mes": "{date},{y}.0,{m}.0",
    "ano,mes,dia": "{y},{m},1",
    "ano_mes,ano,mes,nome_mes": "{y}{m:02},{y},{m},{name}",
}


@pytest.mark.parametrize(("heading", "form"), FORMS.items())
def test_no_part_of_a_date_becomes_a_series_or_a_name(read_lines, heading, form):
    clean = pd.DataFrame({"SP": range(24), "RJ": range(50, 74)}, INDEX, dtype=float)
    wide = [f"{cells(form, p)},{sp},{rj}" for p, sp, rj in clean.itertuples()]
    pd.testing.assert_frame_equal(read_lines(f"{heading},SP,RJ", *wide), clean)
    long = [f"{cells(form, p)},{uf},{x}" for (p, uf), x in clean.stack().items()]
    pd.testing.assert_frame_equal(read_lines(f"{heading},uf,valor", *long), clean)


@pytest.mark.parametrize("form", ["{}º bimestre", "{}"])
def test_periods_under_a_vague_heading_tell_their_own_length(read_lines, form):
    rows = [f"{year},{form.format(n)},1" for year in (2019, 2020) for n in range(1, 7)]
    assert (
        periods.span_label(read_lines("exercicio,periodo,x", *rows).index) == "2019-B1 to 2020-B6"
    )


@pytest.mark.parametrize("heading", ["Mês", "Período"])
def test_each_year_s_total_is_left_out(read_lines, heading):
    rows = [cells("{y},{name},1" + "\n{y},Total,12" * (p.month == 12), p) for p in INDEX]
    frame = read_lines(f"Ano,{heading},x", *rows)
    assert frame["x"].to_dict() == dict.fromkeys(INDEX, 1)


@pytest.mark.parametrize("beside", [[1, 2, 3], ["anual"] * 3, [""] * 3])
def test_other_periods_beside_the_year_are_not_dates(read_lines, beside):
    frame = read_lines("year,period,x", *(f"{2020 + i},{cell},5" for i, cell in enumerate(beside)))
    assert list(map(str, frame.index)) == ["2020", "2021", "2022"]


@pytest.mark.parametrize("heading", ["Mês,Ano", "No mês,No ano"])
@pytest.mark.parametrize("form", ["1.{m},{m}.5", "450{m:02},{y}.55"])
def test_amounts_of_the_month_and_the_year_stay(read_lines, heading, form):
    frame = read_lines(f"Data,{heading}", *(cells("{date}," + form, p) for p in INDEX))
    assert list(frame) == heading.split(",") and frame.count().sum() == 48


@pytest.mark.parametrize("heading", ["Ano eleitoral", "Mês de greve", "Feriados no mês"])
def test_a_count_or_a_dummy_named_after_a_period_stays(read_lines, heading):
    frame = read_lines(f"Data,Ano,{heading}", *(f"{p},{p.year},{p.month % 2}" for p in INDEX))
    assert frame.to_dict("list") == {heading: [1, 0] * 12}


def test_a_debt_s_vintage_does_not_displace_the_dates_across(read_text):
    frame = read_text("ano_origem,tri,2020-01,2020-02,2020-03 2017,T1,1,2,3 2018,T2,4,5,6")
    assert periods.span_label(frame.index) == "2020-01 to 2020-03"


def test_a_heading_over_the_months_names_is_no_column_of_months(read_lines):
    years = [f"{year}," + ",".join(map(str, range(1, 13))) for year in (2019, 2020)]
    frame = read_lines("Ano,Mês" + "," * 11, "," + ",".join(NAMES), *years)
    assert frame.squeeze().to_dict() == dict(zip(INDEX, INDEX.month))


def test_years_that_differ_from_the_dates_are_warned_of(read_lines):
    with pytest.warns(st.DataWarning, match="years under ano are not those of the dates"):
        read_lines("ano,data,x", *(f"{year},{year + 1}-01-15,1" for year in (2019, 2020, 2021)))


PERIODS = {
    "2019-01 to 2020-12": NAMES,
    "2019-B1 to 2020-B6": [f"{n}º Bim" for n in range(1, 7)],
    "2019Q1 to 2020Q4": ["T1", "T2", "T3", "T4"],
}


@pytest.mark.parametrize(("span", "names"), PERIODS.items())
@pytest.mark.parametrize("across", [["period"], ["year"], ["year", "period"]])
@pytest.mark.parametrize("merged", [True, False])
def test_years_and_periods_on_either_side(tmp_path, span, names, across, merged):
    keys = {"tax": ["icms", "ipva"], "year": [2019, 2020], "period": [*names, "Total"]}
    index = pd.MultiIndex.from_product(keys.values(), names=keys)
    amounts = pd.Series(range(100, 100 + len(index)), index)
    table = wide(amounts, *across)
    if len(across) == 2 and not merged:
        table.to_csv(path := tmp_path / "a.csv")
    else:
        table.to_excel(path := tmp_path / "a.xlsx", merge_cells=merged)
    frame = st.read_table(path)
    assert periods.span_label(frame.index) == span
    assert frame.to_dict("list") == {
        tax: amounts[tax].drop("Total", level="period").tolist() for tax in keys["tax"]
    }


def test_a_yearly_figure_beside_the_months_is_left_out(read_lines):
    frame = read_lines(
        f"ano,{','.join(NAMES)},Var %", "2019" + ",1" * 12 + ",7", "2020" + ",2" * 12 + ",9"
    )
    assert frame.squeeze().tolist() == [1] * 12 + [2] * 12
    assert "Left out: Var %." in frame.attrs["notes"]


@pytest.mark.parametrize("heading", ["M1,M2,M3,M4", "F1,F2,F3", "Q1,Q2,Q3,Q4,Q5"])
def test_other_numbered_series_are_not_periods(read_lines, heading):
    names = heading.split(",")
    assert (
        list(read_lines(f"year,{heading}", *(f"{y}" + ",1" * len(names) for y in (2019, 2020))))
        == names
    )
