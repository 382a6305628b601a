"""Dates that carry a footnote's mark."""

import re

import pytest

import ssmtax as st

pytestmark = pytest.mark.filterwarnings("error::ssmtax.DataWarning")


@pytest.mark.parametrize("mark", ["*", " **", " (*)", " (1)", "¹", "⁽²⁾", " 1/"])
@pytest.mark.parametrize("across", [True, False])
def test_a_marked_year_is_read_with_a_warning(read, mark, across):
    rows = [["Ano", "icms"], [2019, 1], [2020, 2], [f"2021{mark}", 3]]
    rows = [*(zip(*rows) if across else rows), [f"2021{mark}", ""], [f"{mark} até junho"]]
    with pytest.warns(st.DataWarning, match=re.escape(f"mark in 2021{mark} is ignored")):
        frame = read(rows)
    assert frame["icms"].rename(str).to_dict() == {"2019": 1, "2020": 2, "2021": 3}


def test_a_marked_month_keeps_its_place_among_the_others(read_lines):
    with pytest.warns(st.DataWarning, match=r"mark in 2021\*, Mar\* is"):
        frame = read_lines("Mês,2020,2021*", "Jan,1,4", "Fev,2,5", "Mar*,3,6")
    assert frame.squeeze().dropna().tolist() == [1, 2, 3, 4, 5, 6]


def test_a_footnote_that_starts_with_its_date_is_no_row(read_lines):
    frame = read_lines("ano,icms*", "2019,1", "2020,2", "2020*,preliminar")
    assert frame.to_dict("list") == {"icms*": [1, 2]}


def test_stamp_s_periods_are_not_marks(read_text):
    with pytest.raises(st.InputError, match="No column or row of dates"):
        read_text("t,x 2009(1),1 2009(2),2 2009(3),3")
