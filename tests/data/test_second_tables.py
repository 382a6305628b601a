"""Sheets with more than one table, and those that only look so."""

import pytest

import ssmtax as st


@pytest.mark.parametrize(
    ("text", "where"),
    [
        ("tax,2019,2020 icms,1,2 ,, tax,2021,2022 ipva,3,4", "Row 4"),
        ("ICMS,2019,2020,2021 SP,1,2,3 IPVA,2010,2011,2012 RJ,3,4,5", "Row 3"),
        ("ano,icms,,ano,ipva 2019,1,,2010,5 2020,2,,2011,6", "Column 4"),
        ("mes,icms,data,ipva 2019-01,1,2019-02,5 2019-02,2,2019-03,6 2019-03,3,,", "Column 3"),
        ("mes,icms 2019-01,1 2019-02,2 , mes,ipva 2019-03,3 2019-04,4", "Row 5"),
        (",icms,ipva 2019-01,1,9 2019-02,2,9 ,ipva,icms 2019-03,9,3", "Row 4"),
        ("mes,icms,ipva 2019-01,1,9 2019-02,2,9 mes,ipva, 2019-03,9,", "Row 4"),
    ],
)
def test_a_second_table_is_refused(read_text, text, where):
    with pytest.raises(st.InputError, match=f"{where} starts another table"):
        read_text(text)


@pytest.mark.parametrize(
    "text",
    [
        "tax,2019,2020,2021 icms,2001,2003,2010 TAX,2019,2020,2021 ipva,4,5,6",
        "ano,icms,ipva 2019,2001,4 Ano,ICMS,IPVA 2020,2003,5 Previsto,, 2021,2010,6",
        "ano,icms,,ano,ipva 2019,2001,,2019,4 2020,2003,,2020,5 2021,2010,,2021,6",
        "data,icms,ano,ipva 2019-12-31,2001,2019,4 2020-12-31,2003,2020,5 2021-12-31,2010,2021,6",
        "mes,icms,pago,ipva 2019-01,2001,2019-02,4 2019-02,2003,2019-03,5 2019-03,2010,2019-04,6",
    ],
)
def test_repeated_headings_and_dates_are_one_table(read_text, text):
    assert read_text(text).to_dict("list") == {"icms": [2001, 2003, 2010], "ipva": [4, 5, 6]}
