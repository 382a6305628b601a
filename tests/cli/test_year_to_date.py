"""`--year-to-date` in the commands that fit one model."""

import pandas as pd
import pytest

from tests.cli.options import FEW_DRAWS
from tests.forecasting.panels import DRIVERS, PAST

# Whole numbers, so that sums and differences are exact.
FLOWS = (100 * PAST[["P1/sales", "P2/sales"]]["2014":"2018-08"]).round()
REPORTS = FLOWS.groupby(FLOWS.index.year).cumsum()
NOWCAST = ["nowcast", "--target", "P1/sales", "--on", "gdp", "--log", "--slope", "fixed"]


@pytest.fixture
def run(cli, tmp_path):
    def on(series, command, *options):
        series.join(DRIVERS["gdp"]["2014":"2018"], how="outer").to_csv(tmp_path / "data.csv")
        return cli(command, tmp_path / "data.csv", *options)

    return on


@pytest.mark.parametrize(
    "command",
    [
        ["structural", "--column", "P1/sales", "--on", "gdp", "--log", "--horizon", 4],
        ["elasticity", "--column", "P1/sales", "--on", "gdp", "--log", *FEW_DRAWS],
        ["factor", "--columns", "sales", *FEW_DRAWS],
        NOWCAST,
    ],
    ids=lambda command: command[0],
)
def test_reports_give_the_results_of_their_flows(run, command):
    expected = run(FLOWS, *command)
    assert expected[0] == 0 and run(REPORTS, *command, "--year-to-date") == expected
    assert "--year-to-date" in run(REPORTS, *command)[2]


def test_a_missing_report_leaves_a_nowcast_s_collected_amount_as_reported(run, tmp_path):
    reports = REPORTS.drop(pd.Period("2018-04"))
    status, _, said = run(reports, *NOWCAST, "--year-to-date", "--out", tmp_path)
    assert status == 0 and "shared equally" in said
    collected = pd.read_csv(tmp_path / "annual.csv")["collected"]
    assert collected.tolist() == pytest.approx([REPORTS["P1/sales"].iloc[-1]])


@pytest.mark.parametrize(
    "command",
    [
        ["forecast", "--columns", "sales", "--draws", 100, "--jobs", 1],
        ["structural", "--column", "P1/sales", "--on", "gdp", "--log"],
        ["diagnose", "--columns", "sales"],
        NOWCAST,
    ],
    ids=lambda command: command[0],
)
def test_a_start_within_a_year_uses_the_report_before_it(run, command):
    """A report that is missing in an earlier year is of no concern."""
    flows, reports = FLOWS.copy(), REPORTS.copy()
    flows.iloc[3] = reports.iloc[3] = float("nan")
    expected = run(flows, *command, "--since", "2015-06")
    assert expected[0] == 0
    assert run(reports, *command, "--since", "2015-06", "--year-to-date") == expected
