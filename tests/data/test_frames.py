import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.data import periods
from ssmtax.data.frames import align, as_frame

MONTHS = pd.period_range("2020-01", periods=6, freq="M")


def test_month_ends_unsorted_with_a_month_absent():
    dates = pd.to_datetime(["2020-04-30", "2020-01-31", "2020-02-29"])
    with pytest.warns(st.DataWarning, match="2020-03"):
        frame = as_frame(pd.Series([4, 1, 2], dates))
    assert frame.index.equals(MONTHS[:4])
    np.testing.assert_array_equal(frame["y"], [1, 2, np.nan, 4])


@pytest.mark.parametrize(
    ("step", "span"),
    [("YE-JUN", "2020-06 is taken to cover 2020-01 to 2020-12"), ("QE-NOV", "2020-03")],
)
def test_dates_of_fiscal_periods_warn(step, span):
    with pytest.warns(st.DataWarning, match=f"{span}.*fiscal"):
        as_frame(pd.Series(1.0, pd.date_range("2020", periods=5, freq=step)))


def test_pairs_of_years_are_not_months(tmp_path):
    path = tmp_path / "fiscal.csv"
    path.write_text("year,vat\n2001/02,10\n2002/03,12\n2003/04,13\n")
    with pytest.raises(st.InputError, match="'2001/02' look like fiscal years"):
        st.read_table(path)
    years = st.read_table(path, frequency="annual").index
    assert years.equals(pd.period_range("2001", "2003", freq="Y"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("step", ["YS", "YE", "QS", "QE", "QS-DEC", "ME"])
def test_a_first_or_last_month_dates_a_calendar_period(step):
    dates = pd.date_range("2020", periods=5, freq=step)
    assert as_frame(pd.Series(1.0, dates)).index.equals(dates.to_period(step[0]))


@pytest.mark.parametrize(
    ("step", "labels"),
    [
        (2, ["2020-B1", "2020-B2"]),
        (3, ["2020Q1", "2020Q2"]),
        (4, ["2020-F1", "2020-F2"]),
        (6, ["2020-H1", "2020-H2"]),
        (12, ["2020", "2021"]),
    ],
)
def test_every_frequency_is_inferred(step, labels):
    dates = pd.date_range("2020-01-01", periods=5, freq=f"{step}MS")
    assert [periods.label(p) for p in as_frame(pd.Series(1.0, dates)).index[:2]] == labels


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pd.Series([1, 2], MONTHS[[0, 0]]), "2020-01 appears twice"),
        (pd.Series([1, -np.inf], MONTHS[:2]), "infinite at 2020-02"),
        (pd.Series(["1", "x"], MONTHS[:2]), "'x' at 2020-02"),
        (pd.Series(1.0, pd.date_range("2020-01-05", periods=9, freq="W")), "do not nest"),
        ([], "no values"),
    ],
)
def test_bad_data_are_named(data, message):
    with pytest.raises(st.InputError, match=message):
        as_frame(data)


def test_regressors_align_by_name_and_date():
    x = pd.DataFrame({"b": range(6), "a": range(10, 16)}, MONTHS)
    assert align(x.iloc[::-1], MONTHS[2:4], names=["a", "b"]).to_numpy().tolist() == [
        [12, 2],
        [13, 3],
    ]


def test_deflation_averages_prices_over_longer_periods():
    prices = pd.Series([100, 110, 120, 200, 220, 240], MONTHS)
    quarterly = pd.Series([11.0, 22.0], pd.period_range("2020Q1", periods=2, freq="Q"))
    assert st.deflate(quarterly, prices, "2020-01").tolist() == pytest.approx([10, 10])
    with pytest.raises(st.InputError, match="no value for the base"):
        st.deflate(quarterly, prices, "2021-01")
