"""Which labels of a long table name its series."""

import calendar

import numpy as np
import pandas as pd
import pytest

import ssmtax as st

pytestmark = pytest.mark.filterwarnings("error::ssmtax.DataWarning")


def long_file(path, first, second):
    """Two labels' amounts, each for its months of 2020."""
    rows = [
        f"{label},2020-{month:02},{amount}"
        for label, amounts in [("icms", first), ("fecop", second)]
        for month, amount in amounts.items()
    ]
    path.write_text("\n".join(["tax,month,amount", *rows]))
    return path


YEAR = {month: 100 + month for month in range(1, 13)}


def test_a_long_table_may_hold_a_series_that_starts_late(tmp_path):
    path = long_file(tmp_path / "a.csv", YEAR, {10: 1, 11: 2, 12: 3})
    path.write_text(path.read_text().replace("fecop", "FECOP", 1))
    with pytest.warns(st.DataWarning, match="icms, fecop share few dates.* If one revises"):
        frame = st.read_table(path)
    assert frame["icms"].tolist() == list(YEAR.values())
    assert frame["fecop"].dropna().rename(str).to_dict() == {
        "2020-10": 1,
        "2020-11": 2,
        "2020-12": 3,
    }


def test_a_label_on_a_revised_or_copied_row_makes_no_series(tmp_path):
    with pytest.raises(st.InputError, match="two values for 2020-11"), pytest.warns(st.DataWarning):
        st.read_table(long_file(tmp_path / "a.csv", YEAR, {11: 115, 12: 116}))
    with pytest.warns(st.DataWarning, match="icms, fecop are joined"):
        copied = st.read_table(long_file(tmp_path / "a.csv", YEAR, {10: 110, 11: 111, 12: 112}))
    assert copied.to_dict("list") == {"amount": list(YEAR.values())}


def test_remarks_on_repeated_dates_make_no_series(tmp_path):
    rows = [f"entry {k},2020-{month:02},{k}" for k, month in enumerate([*YEAR, 10, 11, 12])]
    (tmp_path / "a.csv").write_text("\n".join(["remark,month,amount", *rows]))
    with pytest.raises(st.InputError, match="two values for 2020-10"):
        st.read_table(tmp_path / "a.csv")


def test_labels_that_share_no_date_are_warned_of(tmp_path):
    path = long_file(tmp_path / "a.csv", {1: 101, 2: 102, 3: 103}, {4: 1, 5: 2, 6: 3})
    with pytest.warns(st.DataWarning, match="icms, fecop are joined"):
        assert st.read_table(path)["amount"].tolist() == [101, 102, 103, 1, 2, 3]


def test_the_names_of_months_and_stray_remarks_are_not(tmp_path):
    months = pd.period_range("2020-01", periods=36, freq="M", name="date")
    table = pd.DataFrame({"name": [calendar.month_name[m] for m in months.month]}, months)
    table.assign(remark=["", "strike", *[""] * 34], amount=1).to_csv(tmp_path / "a.csv")
    assert list(st.read_table(tmp_path / "a.csv")) == ["amount"]


# "Fonte 100" and "Média..." start as a remark and a summary do.
KEYS = {
    "uf": ["SP", "RJ"],
    "item": ["icms", "Fonte 100", "Média complexidade"],
    "month": ["2020-01", "2020-02", "2020-03"],
}
ROWS = pd.MultiIndex.from_product(KEYS.values(), names=KEYS).to_frame(index=False)
ROWS["amount"] = np.arange(18.0)


@pytest.mark.parametrize("order", [["uf", "item", "month"], ["month", "uf", "item"]])
@pytest.mark.parametrize(("suffix", "engine"), [("xlsx", "openpyxl"), ("ods", "odf")])
@pytest.mark.parametrize("first", [0, 1])
def test_merged_cells_read_as_repeated_ones(tmp_path, order, suffix, engine, first):
    rows, path = ROWS[first:], tmp_path / f"a.{suffix}"
    rows.set_index(order).sort_index().to_excel(path, merge_cells=True, engine=engine)
    frame = st.read_table(path)
    assert frame.count().sum() == len(rows)
    for uf, item, month, amount in rows.itertuples(index=False):
        assert frame.loc[month, f"{uf}/{item}"] == amount
    assert any("take the date or name above them" in note for note in frame.attrs["notes"])


def test_the_total_under_merged_dates_is_not_the_last_date_s(read_text):
    frame = read_text("year,uf,x 2020,SP,1 ,RJ,2 2021,SP,3 ,RJ,4 ,Total,10")
    assert frame.to_dict("list") == {"SP": [1, 3], "RJ": [2, 4]}


@pytest.mark.parametrize(
    "text",
    [
        "uf,year,x SP,2020,1 SP,2021,2 ,2022,3 RJ,2020,4 RJ,2021,5",  # a slip
        "uf,year,x ,2020,1 SP,2021,2 RJ,2020,3 ,2021,4",  # nothing above it
        "uf,tax,year,x SP,icms,2020,1 ,,2021,2 RJ,,2020,3 ,,2021,4 ,iss,2020,5",  # another's
    ],
)
def test_other_empty_names_are_not_guessed(read_text, text):
    with pytest.raises(st.InputError, match="is empty, but should name"):
        read_text(text)


@pytest.mark.parametrize(
    "text",
    [
        "year,uf,x 2020,SP,1 2020,RJ,2 ,MG,3 2021,SP,4 2021,RJ,5",
        "year,uf,x 2020,SP,1 2021,SP,2 ,SP,3 2023,SP,4",
        "year,x,y 2020,1,2 ,3,4 2022,5,6 ,7,8",
    ],
)
def test_other_empty_dates_are_not_guessed(read_text, text):
    with pytest.raises(st.InputError, match="is not a date, but its row has numbers"):
        read_text(text)


@pytest.mark.parametrize("second", [("1", "2"), ("", "")])
def test_scenarios_may_be_numbered(read_text, second):
    text = "Cenário,ano,pib 1,2020,6 {},2021,5 2,2020,3 {},2021,4".format(*second)
    assert read_text(text).to_dict("list") == {"1": [6, 5], "2": [3, 4]}


def test_a_scenario_s_amounts_are_not_names(read_text):
    text = "uf,year,base_scenario SP,2020,1 SP,2021,2 RJ,2020,3 RJ,2021,4"
    assert read_text(text).to_dict("list") == {"SP": [1, 2], "RJ": [3, 4]}


@pytest.mark.parametrize(
    "text",
    [
        "id,uf,year,x 1,SP,2020,1 2,SP,2021,2 3,RJ,2020,3 4,RJ,2021,4",
        "uf,year,x,remark SP,2020,1,new SP,2021,2, RJ,2020,3,old RJ,2021,4,",
        "uf,year,x,loaded SP,2020,1,1/2/24 SP,2021,2,9/2/24 RJ,2020,3,1/2/24 RJ,2021,4,9/2/24",
        "cod_ibge,uf,year,x 35,SP,2020,1 35,SP,2021,2 33,RJ,2020,3 33,RJ,2021,4",
    ],
)
def test_a_row_s_number_or_remark_splits_no_series(read_text, text):
    assert read_text(text).to_dict("list") == {"SP": [1, 2], "RJ": [3, 4]}


@pytest.mark.parametrize("keys", [["uf"], ["uf", "item"]])
def test_a_status_splits_no_series(tmp_path, keys):
    rows = ROWS.groupby([*keys, "month"], as_index=False)["amount"].sum()
    rows.to_csv(tmp_path / "clean.csv", index=False)
    rows.insert(0, "status", np.where(rows["month"] < "2020-03", "final", "preliminary"))
    rows.to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(st.DataWarning, match="final, preliminary are joined"):
        frame = st.read_table(tmp_path / "a.csv")
    pd.testing.assert_frame_equal(frame, st.read_table(tmp_path / "clean.csv"))


def test_a_code_holds_together_a_name_that_changes(read_text):
    rows = [f"7,Sobral,{2020 + i},1 9,Itapa{'gj'[i > 1]}é,{2020 + i},{i}" for i in range(4)]
    with pytest.warns(st.DataWarning, match="labelled Itapagé, Itapajé are joined"):
        frame = read_text(" ".join(["cod,town,year,x", *rows]))
    assert frame.to_dict("list") == {"7": [1, 1, 1, 1], "9": [0, 1, 2, 3]}


def test_rows_that_only_their_numbers_tell_apart_are_refused(read_text):
    with pytest.raises(st.InputError, match="two values for 2020"):
        read_text("id,year,x 1,2020,1 2,2021,2 3,2020,3 4,2021,4")


def test_a_key_that_one_date_needs_is_kept(read_text):
    text = "uf,tax,year,x SP,icms,2020,1 SP,icms,2021,2 RJ,icms,2020,3 RJ,icms,2021,4 RJ,ibs,2021,5"
    assert list(read_text(text)) == ["SP/icms", "RJ/icms", "RJ/ibs"]


@pytest.mark.parametrize(
    ("heading", "codes"),
    [("cod_ibge", [2304400] * 2), ("IBGE7", [2304400] * 2), ("Código", [7, 7]), ("id", [1, 2])],
)
def test_one_place_s_code_is_no_series(read_text, heading, codes):
    text = "{},year,iss,iptu {},2020,1,2 {},2021,3,4".format(heading, *codes)
    assert read_text(text).to_dict("list") == {"iss": [1, 3], "iptu": [2, 4]}


@pytest.mark.parametrize("heading", ["pib_ibge", "cod_1112"])
def test_amounts_may_be_headed_by_their_source_or_code(read_text, heading):
    assert list(read_text(f"year,{heading},ID 2020,1,0.5 2021,3,0.7")) == [heading, "ID"]
    text = f"uf,year,{heading} SP,2020,1 SP,2021,2 RJ,2020,3 RJ,2021,4"
    assert read_text(text).to_dict("list") == {"SP": [1, 2], "RJ": [3, 4]}


@pytest.mark.parametrize(
    ("own", "grand"), [("{} Total", "Total Geral"), ("Total {}", "Grand Total")]
)
def test_a_pivot_table_s_totals_are_no_places(tmp_path, own, grand):
    sp, rj = own.format("SP"), own.format("RJ")
    rows = ["SP,icms,1,2", ",ipva,3,4", f"{sp},,4,6", "RJ,icms,5,6", f"{rj},,5,6", f"{grand},,9,12"]
    (tmp_path / "a.csv").write_text("\n".join(["uf,tax,2020,2021", *rows]))
    assert st.read_table(tmp_path / "a.csv").iloc[0].to_dict() == {
        "SP/icms": 1,
        "SP/ipva": 3,
        "SP/total": 4,
        "RJ/icms": 5,
        "RJ/total": 5,
        "total/total": 9,
    }
    rows = ["SP,2020,1", ",2021,2", f"{sp},,3", "RJ,2020,3", ",2021,4", f"{rj},,7", f"{grand},,10"]
    (tmp_path / "a.csv").write_text("\n".join(["uf,year,x", *rows]))
    assert st.read_table(tmp_path / "a.csv").to_dict("list") == {"SP": [1, 2], "RJ": [3, 4]}


@pytest.mark.parametrize("dates_run_down", [True, False])
def test_a_line_without_a_tax_does_not_take_the_one_before(tmp_path, dates_run_down):
    places, taxes = ["SP", "", "SP Total", "RJ", "FPE"], ["icms", "ipva", "", "icms", ""]
    table = pd.DataFrame({"uf": places, "tax": taxes, 2020: 1, 2021: 2, 2022: 3}).set_index("uf")
    (table.T if dates_run_down else table).to_csv(tmp_path / "a.csv")
    names = ["SP/icms", "SP/ipva", "SP/total", "RJ/icms", "FPE"]
    assert list(st.read_table(tmp_path / "a.csv")) == names


@pytest.mark.parametrize(
    "text",
    [
        "year,uf,tax,x 2020,SP,icms,1 ,RJ,icms, ,,ipva,3 2021,SP,icms,2 ,RJ,icms, ,,ipva,4 ,Obs",
        "uf,tax,2020,2021 SP,icms,1,2 RJ,icms,, ,ipva,3,4",
    ],
)
def test_a_row_without_amounts_still_passes_on_its_place(read_text, text):
    frame = read_text(text).drop(columns="RJ/icms", errors="ignore")
    assert frame.to_dict("list") == {"SP/icms": [1, 2], "RJ/ipva": [3, 4]}


@pytest.mark.parametrize("footer", ["Fonte: Sefaz,2010,", "Nota 1,2010,anexo", "# saved,1,15"])
def test_a_source_of_funds_is_no_footnote(tmp_path, footer):
    lines = ["item,2020,2021", "Fonte 100,1,2", "Notas do Tesouro,3,-", "Fonte 101,,5", footer]
    (tmp_path / "a.csv").write_text("\n".join(lines))
    assert list(st.read_table(tmp_path / "a.csv")) == ["Fonte 100", "Notas do Tesouro", "Fonte 101"]


SPARE_KEYS = {
    "Código,Receita": (["1112,IPTU", "1113,ISS"], ["IPTU", "ISS"]),
    "Natureza,Receita": (["1.1.1.2.50,IPTU", "1.1.1.4.51,ISS"], ["IPTU", "ISS"]),
    "Receita,Unidade": (["IPTU,R$ mil", "ISS,R$ mil"], ["IPTU", "ISS"]),
    "Receita,Carga": (["IPTU,2024-03-01", "ISS,2024-03-01"], ["IPTU", "ISS"]),
    "UF,cod_ibge7,Município": (["CE,23,Crato", "CE,24,Iguatu"], ["CE/Crato", "CE/Iguatu"]),
    "cod,Município": (["22,Bom Jesus", "43,Bom Jesus"], ["22/Bom Jesus", "43/Bom Jesus"]),
    "UF,Receita": (["SP,icms", "RJ,icms"], ["SP/icms", "RJ/icms"]),
    "País,Receita": (["DE,iva", "DE,ir"], ["DE/iva", "DE/ir"]),
}


@pytest.mark.parametrize("heading", SPARE_KEYS)
def test_names_hold_the_same_keys_whichever_way_the_dates_run(read_lines, heading):
    keys, names = SPARE_KEYS[heading]
    across = read_lines(f"{heading},2019,2020", *(f"{key},{k},7" for k, key in enumerate(keys)))
    assert across.to_dict("list") == {name: [k, 7] for k, name in enumerate(names)}
    rows = [f"{key},2019,{k}\n{key},2020,7" for k, key in enumerate(keys)]
    pd.testing.assert_frame_equal(read_lines(f"{heading},ano,valor", *rows), across)


def test_an_index_or_a_total_before_the_dates_is_no_key(read_text):
    frame = read_text(",uf,tax,Total,2019,2020 0,SP,icms,3,1,2 1,,ipva,7,3,4 2,RJ,icms,11,5,6")
    assert frame.to_dict("list") == {"SP/icms": [1, 2], "SP/ipva": [3, 4], "RJ/icms": [5, 6]}
    with pytest.raises(st.InputError, match="More than one series is named 'iss'"):
        read_text("tax,Total,2019,2020 iss,3,1,2 iss,7,3,4")


def test_a_total_may_be_labelled_among_the_codes(read_text):
    frame = read_text("cod,tax,2019,2020 1.1,iptu,1,2 1.2,iss,3,4 TOTAL,,4,6")
    assert frame.to_dict("list") == {"iptu": [1, 2], "iss": [3, 4], "TOTAL": [4, 6]}


def test_amounts_that_lost_their_date_are_no_key(read_text):
    with pytest.raises(st.InputError, match="'' in row 1, column 2 is not a date"):
        read_text("tax,,2019,2020 iptu,1,2,3 iss,4,5,6")


def test_a_merged_code_that_tells_series_apart_stays(read_text):
    frame = read_text("cod,tax,2019,2020 100,iptu,1,2 ,iss,3,4 101,itbi,5,6 ,iss,7,8")
    assert list(frame) == ["100/iptu", "100/iss", "101/itbi", "101/iss"]


def test_a_lone_series_is_not_named_by_its_date_of_loading(read_text):
    assert list(read_text("ano,carga,icms 2019,2024-03-01,1 2020,2024-03-01,2")) == ["icms"]
