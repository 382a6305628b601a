"""The files of drivers and indicators: at another frequency, or the series' own."""

import pandas as pd
import pytest

from tests.cli.options import FEW_DRAWS
from tests.forecasting.panels import DRIVERS, PAST

SALES = PAST[["P1/sales", "P2/sales"]]
# Multiples of three, so that a quarter's mean is exact.
GDP = 3 * (100 * DRIVERS[["gdp"]][:"2019-07"]).round()
NOWCAST = ["nowcast", "--target", "P1/sales", "--log", "--slope", "fixed", "--indicators"]
COMMANDS = [
    ["elasticity", "--column", "P1/sales", "--on", "gdp", "--horizon", 2, *FEW_DRAWS, "--drivers"],
    ["factor", "--horizon", 2, *FEW_DRAWS, "--drivers"],
    NOWCAST,
]


def by_quarter(frame):
    return frame.groupby(frame.index.asfreq("Q"))


@pytest.fixture
def run(cli, tmp_path):
    def on(series, others, command, *options):
        series.to_csv(tmp_path / "series.csv")
        others.to_csv(tmp_path / "others.csv")
        return cli(command, tmp_path / "series.csv", *options, tmp_path / "others.csv")

    return on


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
def test_more_frequent_ones_are_averaged_over_whole_periods(run, command):
    quarters = by_quarter(SALES).sum()
    status, expected, _ = run(quarters, by_quarter(GDP[:"2019-06"]).mean(), *command)
    _, text, said = run(quarters, GDP, *command)
    assert (status, text) == (0, expected) and "are monthly, so they were averaged" in said


def test_a_mean_hides_no_zero_that_stands_for_a_month_to_come(run):
    gdp = GDP[:"2019-06"].copy()
    gdp.loc[pd.Period("2019-06")] = 0
    assert "steady: gdp in 2019-06" in run(by_quarter(SALES).sum(), gdp, *NOWCAST)[2]


def test_totals_of_longer_periods_may_not_be_cumulative(run):
    totals = by_quarter(GDP["2014":"2019-06"]).sum()
    reports = totals.groupby(totals.index.year).cumsum()
    assert "cumulative" not in run(SALES["2014":], totals, *NOWCAST)[2]
    assert "cumulative within the year: gdp" in run(SALES["2014":], reports, *NOWCAST)[2]


def test_less_frequent_drivers_can_be_split_as_the_error_advises(run, cli, tmp_path):
    status, _, said = run(SALES, by_quarter(GDP[:"2019-06"]).sum(), "forecast", "--drivers")
    assert status == 2 and "ssmtax disaggregate" in said
    cli("disaggregate", tmp_path / "others.csv", "--method", "denton", "--out", tmp_path / "split")
    command = ["forecast", tmp_path / "series.csv", "--horizon", 6, "--draws", 100, "--jobs", 1]
    command += ["--drivers", tmp_path / "split" / "series.csv"]
    assert "with their intervals" in cli(*command)[2]
    status, _, said = cli(*command, "--use", "mean")
    assert (status, "warning" in said) == (0, False)


@pytest.mark.parametrize(
    ("command", "in_own_file", "in_another"),
    [
        (["factor", *FEW_DRAWS, "--use"], "gdp", "gdp"),
        (["elasticity", *FEW_DRAWS, "--column", "P1/sales", "--on"], "gdp,sales", "gdp,P2/sales"),
    ],
    ids=["factor", "elasticity"],
)
def test_in_the_series_own_file_none_drives_itself(
    run, cli, tmp_path, command, in_own_file, in_another
):
    GDP.join(SALES).to_csv(path := tmp_path / "both.csv")
    status, text, _ = cli(*command, in_own_file, "--drivers", path, path)
    assert (status, text) == (0, run(SALES, GDP.join(SALES), *command, in_another, "--drivers")[1])


def test_nor_can_it_be_named_to(cli, tmp_path):
    SALES.to_csv(path := tmp_path / "both.csv")
    options = ["--column", "P1/sales", "--on", "P2/sales,P1/sales", "--drivers", path]
    status, _, said = cli("elasticity", path, *options)
    assert status == 2 and "cannot be a regressor of itself" in said
