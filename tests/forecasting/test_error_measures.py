import numpy as np
import pandas as pd
import pytest

import ssmtax as st

QUARTERS = pd.period_range("2020Q1", periods=5, freq="Q")
ACTUAL = pd.Series([10.0, 20, 30, 40], QUARTERS[:4], name="tax")
# As long as the outcomes, but a quarter later, and one too high where they meet.
FORECAST = pd.Series([21.0, 31, 41, 51], QUARTERS[1:], name="tax")
FORMS = {
    "series": lambda s: s,
    "one column": lambda s: s.to_frame("tax"),
    "among others": lambda s: pd.concat([(2 * s).rename("gdp"), s], axis=1),
    "latest first": lambda s: s.iloc[::-1].to_frame(),
    "timestamps": lambda s: s.to_timestamp(how="end").to_frame(),
    "text": lambda s: s.set_axis(s.index.astype(str)),
}


@pytest.mark.parametrize("form", FORMS)
def test_dates_are_matched_whatever_holds_them(form):
    for pair in [(FORMS[form](ACTUAL), FORECAST), (ACTUAL, FORMS[form](FORECAST))]:
        assert st.error_measures(*pair)[["rmse", "wape"]].tolist() == pytest.approx([1, 300 / 90])


def test_labels_need_not_be_dates():
    actual, forecast = pd.Series({"a": 1.0, "b": 5}), pd.Series({"b": 6.0, "a": 2})
    assert st.error_measures(actual, forecast.to_frame())["rmse"] == 1


def test_a_flat_array_is_read_along_a_tables_rows():
    table = np.arange(6.0).reshape(3, 2)
    assert st.error_measures(table.ravel(), table + 1)["rmse"] == 1


@pytest.mark.parametrize(
    ("actual", "forecast", "message"),
    [
        (np.ones((3, 2)), np.ones((2, 3)), r"shape \(3, 2\), and the forecasts \(2, 3\)"),
        ([1, 2], [1, 2, 3], "shape"),
        (ACTUAL.to_frame("a"), FORECAST.to_frame("b"), "no series in common"),
        (ACTUAL, pd.DataFrame({"a": FORECAST, "b": FORECAST}), "no column 'tax' in forecast"),
        (ACTUAL, FORECAST.set_axis(FORECAST.index + 8).to_frame(), "no periods in common"),
        (ACTUAL, FORECAST.set_axis(FORECAST.index.asfreq("M")), "different frequencies"),
    ],
)
def test_what_cannot_be_paired_is_refused(actual, forecast, message):
    with pytest.raises(st.InputError, match=message):
        st.error_measures(actual, forecast)
