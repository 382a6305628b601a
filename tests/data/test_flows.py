import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.data.flows import warn_if_cumulative

NAN = np.nan
REPORTS = pd.Series(
    [1, 3, NAN, 9, 8, 12, 2, 5], pd.period_range("2015-01", periods=8, freq="2M"), name="town"
)


@pytest.mark.parametrize(
    ("options", "flows"),
    [
        ({}, [1, 2, NAN, NAN, -1, 4, 2, 3]),
        ({"missing": "spread"}, [1, 2, 3, 3, -1, 4, 2, 3]),
        ({"falls": "missing"}, [1, 2, NAN, NAN, NAN, 4, 2, 3]),
    ],
)
def test_missing_reports_and_falls_are_handled_and_named(options, flows):
    with pytest.warns(st.DataWarning) as caught:
        np.testing.assert_array_equal(st.year_to_date_to_flows(REPORTS, **options), flows)
    assert [str(warning.message).split(": ")[1] for warning in caught] == [
        "town 2015-B3.",
        "town 2015-B5.",
    ]


def test_a_first_report_in_mid_year_is_no_flow():
    with pytest.warns(st.DataWarning):
        assert np.isnan(st.year_to_date_to_flows(REPORTS.iloc[3:]).iloc[0])


def test_cearas_municipalities(data_folder):
    reports = st.read_table(data_folder / "investment_municipal.csv")
    with pytest.warns(st.DataWarning) as caught:
        flows = st.year_to_date_to_flows(reports, missing="spread")
    assert str(caught[1].message).startswith("25 year-to-date values fall")
    last = reports.loc["2018-11"].dropna()
    np.testing.assert_allclose(flows[flows.index.year == 2018].sum()[last.index], last)


@pytest.mark.parametrize("frequency", ["M", "2M", "Q"])
def test_only_cumulative_series_are_warned_of(frequency):
    index = pd.period_range("2015-01", periods=30, freq=frequency)
    noise = np.random.default_rng(1).normal(0, 0.3, (30, 40))
    frame = pd.DataFrame(np.exp(noise), index).add_prefix("flow ")
    frame["hyperinflation"] = 1.8 ** np.arange(30)
    frame["ICMS 12%"] = 0.0
    frame["report"] = frame["flow 0"].groupby(index.year).cumsum()
    frame["RCL (12 meses)"] = frame["flow 1"] + 12
    with pytest.warns(st.DataWarning) as caught:
        warn_if_cumulative(frame)
    named = [str(warning.message).split(": ")[1].split(".")[0] for warning in caught]
    assert named == ["report", "RCL (12 meses)"]


@pytest.mark.filterwarnings("error::ssmtax.DataWarning")
@pytest.mark.parametrize("end", ["2020-03", "2020-12"])
def test_a_last_year_pasted_from_a_cumulative_report_is_named(end):
    index = pd.period_range("2016-01", end, freq="M")
    flows = np.random.default_rng(1).normal(100, 5, len(index))
    frame = pd.DataFrame({"pasted": flows, "tripled": flows, "late": index.month**2.0}, index)
    frame.loc["2020":, "tripled"] *= 3
    frame.loc[index.month == 2, "late"] = 0.5
    warn_if_cumulative(frame)
    frame.loc["2020":, "pasted"] = frame.loc["2020":, "pasted"].cumsum()
    with pytest.warns(st.DataWarning, match=r"cumulative in 2020 only: pasted\. "):
        warn_if_cumulative(frame)
