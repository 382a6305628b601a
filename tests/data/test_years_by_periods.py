"""Tables with the years on one side and their periods on the other."""

import pandas as pd
import pytest

import ssmtax as st
from ssmtax.data import periods
from tests.data.wide import wide

pytestmark = pytest.mark.filterwarnings("error::ssmtax.DataWarning")

MONTHS = ["jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez"]
YEARS = [2019, 2020, 2021]
NAMED = [
    ("2019-01 to 2021-12", "Mês", [f"{n:02} - {name}" for n, name in enumerate(MONTHS, 1)]),
    ("2019-B1 to 2021-B6", "Período", [f"{a}/{b}" for a, b in zip(MONTHS[::2], MONTHS[1::2])]),
    ("2019Q1 to 2021Q4", "Período", [f"{a} a {b}" for a, b in zip(MONTHS[::3], MONTHS[2::3])]),
    ("2019Q1 to 2021Q4", "Época", ["I trim", "II trim", "III trim", "IV trim"]),
    ("2019-F1 to 2021-F3", "Época", [f"{n}º quadrimestre" for n in (1, 2, 3)]),
    ("2019-H1 to 2021-H2", "Época", ["1º semestre", "2º semestre"]),
]
NUMBERED = [
    ("2019-01 to 2021-12", "Mês", list(range(1, 13))),
    ("2019-01 to 2021-12", "Mês da arrecadação", list(range(1, 13))),
    ("2019-01 to 2021-12", "MesArrec", list(range(1, 13))),
    ("2019-B1 to 2021-B6", "Bimestre", [f"{n}º" for n in range(1, 7)]),
    ("2019Q1 to 2021Q4", "Trimestre", ["I", "II", "III", "IV"]),
]


def amounts(heading, labels):
    keys = {"tax": ["icms", "ipva"], "Ano": YEARS, heading: labels}
    index = pd.MultiIndex.from_product(keys.values(), names=keys)
    return pd.Series(range(100, 100 + len(index)), index, name="valor")


def assert_same(frame, span, long):
    assert periods.span_label(frame.index) == span
    assert frame.to_dict("list") == {tax: long[tax].tolist() for tax in ("icms", "ipva")}


@pytest.mark.parametrize(("span", "heading", "labels"), NAMED + NUMBERED)
@pytest.mark.parametrize(
    "order", [("tax", "Ano", "p"), ("tax", "p", "Ano"), ("p", "tax", "Ano"), ("Ano", "p", "tax")]
)
def test_periods_in_a_column(read, span, heading, labels, order):
    long = amounts(heading, labels)
    table = long.reorder_levels([heading if key == "p" else key for key in order])
    assert_same(read(table.to_csv()), span, long)
    if order[-1] != "p":
        assert_same(read(wide(table).to_csv()), span, long)


@pytest.mark.parametrize(("span", "heading", "labels"), NAMED)
def test_named_periods_in_a_row(read, span, heading, labels):
    long = amounts(heading, labels)
    assert_same(read(wide(long).to_csv()), span, long)


@pytest.mark.parametrize(("span", "heading", "labels"), NAMED + NUMBERED[:1] + NUMBERED[3:])
@pytest.mark.parametrize("merged", [True, False])
def test_years_over_their_periods(read, span, heading, labels, merged):
    long = amounts(heading, labels)
    years = ["" if merged and k else year for year in YEARS for k in range(len(labels))]
    rows = [["Ano", *years], [heading, *labels * 3], *([t, *long[t]] for t in ("icms", "ipva"))]
    assert_same(read(rows), span, long)


def test_years_in_the_amounts_number_format(read):
    long = amounts("Mês", MONTHS)
    table = wide(long, "Ano").rename(columns="{},00".format)
    assert_same(read(table.to_csv(sep=";")), "2019-01 to 2021-12", long)


def test_months_over_the_taxes(read):
    long = amounts("Mês", MONTHS)
    rows = [["", *(x for m in MONTHS for x in (m, ""))], ["Ano", *["icms", "ipva"] * 12]]
    rows += [[y, *(long[t, y, m] for m in MONTHS for t in ("icms", "ipva"))] for y in YEARS]
    assert_same(read(rows), "2019-01 to 2021-12", long)


@pytest.mark.parametrize(("count", "frequency"), [(12, "monthly"), (4, "quarterly")])
def test_bare_numbers_are_periods_only_on_request(read, count, frequency):
    long = amounts("n", range(1, count + 1))
    text = long.unstack().to_csv()
    with pytest.warns(st.DataWarning, match=f"annual series.*--frequency {frequency}"):
        assert read(text).shape == (3, 2 * count)
    assert read(text, frequency="annual").shape == (3, 2 * count)
    assert read(text, frequency=frequency)["ipva"].tolist() == long["ipva"].tolist()


def test_months_within_longer_names_are_warned_of(read):
    with pytest.warns(st.DataWarning, match="valor_jan, valor_fev.* are read as annual series"):
        read([["Ano", *(f"valor_{m}" for m in MONTHS)], *([y, *range(12)] for y in YEARS)])


def test_quarters_among_months_are_left_out(read):
    labels = [x for q in range(4) for x in (*MONTHS[3 * q : 3 * q + 3], f"{q + 1}º trim")]
    frame = read([["Ano", *labels], *([y, *[1, 2, 3, 6] * 4] for y in YEARS)])
    assert frame.squeeze().tolist() == [1, 2, 3] * 12
    assert "Left out: 1º trim, 2º trim, 3º trim, 4º trim." in frame.attrs["notes"]


@pytest.mark.parametrize(
    ("heading", "form"), [("Trimestre,Mês", "Trim{q},{name}"), ("Mês,Trimestre", "{m},{q}")]
)
def test_a_month_s_quarter_names_no_series(read_lines, heading, form):
    keys = [form.format(q=k // 3 + 1, m=k + 1, name=name) for k, name in enumerate(MONTHS)]
    frame = read_lines(f"{heading},2019,2020", *(f"{x},{k},{k + 12}" for k, x in enumerate(keys)))
    assert frame.to_dict("list") == {"series1": list(range(24))}


def test_series_named_like_periods_keep_their_names(read_lines):
    rows = [f"{name},{month},1,2" for name in ("M1", "M2") for month in MONTHS]
    assert read_lines("x,Mês,2019,2020", *rows).count().to_dict() == {"M1": 24, "M2": 24}


def test_months_so_far_leave_the_others_missing(read):
    frame = read([["Ano", *MONTHS[:3]], [2019, 1, 2, 3], [2020, 4, 5, 6]]).squeeze()
    assert frame.dropna().rename(str).to_dict() == {
        f"{2019 + k // 3}-0{k % 3 + 1}": k + 1 for k in range(6)
    }


@pytest.mark.parametrize("names", [["Marco", "Maio", "Crato"], ["jan", "jan-fev", "jan-mar"]])
def test_other_names_stay_series(read, names):
    assert list(read([["Ano", *names], *([y, 1, 2, 3] for y in YEARS)])) == names


def test_small_amounts_under_the_years_are_no_periods(read):
    frame = read([["", *range(2010, 2022)], ["n", *range(1, 13)], ["x", *[5] * 12]])
    assert frame.to_dict("list") == {"n": list(range(1, 13)), "x": [5] * 12}


@pytest.mark.parametrize("across", [True, False])
@pytest.mark.parametrize("last", [2, 6])
def test_a_year_from_july_into_the_next_is_refused(read, across, last):
    long = amounts("Mês", MONTHS[6:] + MONTHS[:last])
    with pytest.raises(st.InputError, match="starts with its period 7 of 12, as a fiscal year"):
        read((wide(long) if across else long).to_csv())


@pytest.mark.parametrize("labels", [MONTHS[::-1], sorted(MONTHS)])
def test_months_may_be_in_another_order(read, labels):
    long = amounts("Mês", labels)
    expected = [long["icms", year, month] for year in YEARS for month in MONTHS]
    assert read(wide(long).to_csv())["icms"].tolist() == expected


def test_a_fiscal_month_s_number_is_not_the_calendar_s(read):
    with pytest.raises(st.InputError, match="two values"):
        read(amounts("Mês fiscal", range(1, 13)).to_csv())


@pytest.mark.parametrize("form", ["{}.{}", "{} {}", "{1}/{0}"])
def test_quarters_in_roman_numerals(read, form):
    dates = [form.format(year, q) for year in YEARS for q in ("I", "II", "III", "IV")]
    frame = read([["Período", "pib"], *zip(dates, range(12))])
    assert periods.span_label(frame.index) == "2019Q1 to 2021Q4"
    assert frame["pib"].tolist() == list(range(12))
