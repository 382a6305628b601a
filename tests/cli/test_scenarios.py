"""`forecast --scenarios` and `--target`."""

import numpy as np
import pandas as pd
import pytest

import ssmtax as st

PANEL, DRIVERS = st.datasets.simulated_revenue(2, 6)


@pytest.fixture
def forecast(cli, tmp_path):
    """Runs the command on a scenario file with this text."""
    PANEL.to_csv(tmp_path / "panel.csv")
    dollar = 3 + 0.2 * np.sin(np.arange(len(DRIVERS)) / 5)
    DRIVERS.assign(dollar=dollar).loc[:"2015"].to_csv(tmp_path / "macro.csv")

    def run(text, *options):
        (tmp_path / "next.csv").write_text(text)
        files = ["--drivers", tmp_path / "macro.csv", "--scenarios", tmp_path / "next.csv"]
        return cli("forecast", tmp_path / "panel.csv", *files, "--out", tmp_path, *options)

    return run


def test_each_figure_is_said_back(forecast):
    text = "year,base/gdp,Base/ipca,base/dollar\n2016,2.5,4,3.1\n"
    status, _, said = forecast(text, "--real-growth", "--scenario-levels", "dollar")
    assert (status, "warning" in said) == (0, False)
    assert (
        "In the scenario base, gdp's yearly total changes by +2.5% in 2016 net of inflation; ipca "
        "changes from December to December by +4% in 2016; dollar averages 3.1 in 2016."
    ) in said
    assert "give them as levels (--scenario-levels)" in forecast(text)[2]


def test_figures_for_a_driver_that_is_left_out_are_warned_of(forecast):
    text = "year,base/gdp,base/ipca\n2016,2.5,4\n"
    assert "for ipca have no effect" in forecast(text, "--use", "gdp")[2]
    assert "have no effect" not in forecast(text, "--use", "gdp", "--real-growth")[2]


@pytest.mark.parametrize(("name", "rates"), [("base", ",6"), ("low", "6,")])
def test_an_error_names_its_scenario(forecast, name, rates):
    status, _, said = forecast(f"year,base/gdp,low/gdp\n2016,{rates}\n2017,6,3\n", "--use", "gdp")
    assert status == 2 and f"error: In the scenario {name}: gdp needs a rate for 2016" in said


def test_warnings_and_notes_name_their_scenarios(forecast):
    said = forecast("year,base/gdp,base/ipca,low/gdp\n2016,6,4,0.03\n", "--use", "gdp,ipca")[2]
    assert "warning: In the scenario low: gdp is taken to change by 0.03%" in said
    assert "warning: In the scenario low: The driver ipca stops" in said
    assert "note: In the scenario low: The yearly mean of ipca" in said


def test_targets_of_several_frequencies_keep_their_periods(forecast, tmp_path):
    targets = [f"--target={period}:1" for period in ("2016", "2016-03", "2016-B2")]
    assert forecast("year,base/gdp,low/gdp\n2016,6,3\n", "--use", "gdp", *targets)[0] == 0
    found = pd.read_csv(tmp_path / "shortfall.csv").query("scenario == 'low'")
    assert found["period"].tolist() == ["2016", "2016-03", "2016-B2"]
    low = "scenario == 'low' and series == 'total/total'"
    months = pd.read_csv(tmp_path / "scenarios.csv").query(low)["mean"].to_numpy()
    assert found["mean"].tolist() == pytest.approx([months.sum(), months[2], months[2:4].sum()])
    bimesters = pd.read_csv(tmp_path / "scenarios_bimonthly.csv").query(low)["mean"]
    assert bimesters.tolist() == pytest.approx(months.reshape(6, 2).sum(axis=1))


def test_a_scenarios_options_need_its_file(cli, tmp_path):
    PANEL.to_csv(tmp_path / "panel.csv")
    status, _, said = cli("forecast", tmp_path / "panel.csv", "--real-growth")
    assert status == 2 and "need the file --scenarios" in said


@pytest.mark.parametrize(("base", "differ"), [("2015", False), ("2016", True)])
def test_constant_prices_say_if_the_scenarios_cannot_be_compared(forecast, base, differ):
    text = "year,calm/gdp,calm/ipca,hot/gdp,hot/ipca\n2016,2,3,2,15\n"
    options = ["--use", "gdp,ipca", "--real-growth", "--constant-prices", base]
    status, _, said = forecast(text, *options)
    assert (status, "in different units" in said) == (0, differ)


@pytest.mark.parametrize(
    ("heading", "name"),
    [("low/debt/gdp", " low"), ("Debt/GDP", ""), ("2016/17/debt/gdp", " 2016/17")],
)
def test_a_driver_s_name_may_hold_a_slash(forecast, tmp_path, heading, name):
    macro = tmp_path / "macro.csv"
    macro.write_text(macro.read_text().replace("dollar", "debt/gdp"))
    status, _, said = forecast(f"year,{heading}\n2016,3.1\n", "--scenario-levels", "debt/gdp")
    assert status == 0 and f"In the scenario{name}, debt/gdp averages 3.1 in 2016." in said


@pytest.mark.parametrize(
    "text",
    [
        "scenario,year,GDP\nbase,2016,6\nlow,2016,3\nbase,2017,5\nlow,2017,4\n",
        "scenario,driver,year,ipca\nbase,gdp,2016,6\nlow,gdp,2016,3\nbase,gdp,2017,5\n",
    ],
)
def test_a_row_a_scenario_serves_a_single_driver(forecast, text):
    wide = forecast("year,base/gdp,low/gdp\n2016,6,3\n", "--use", "gdp")
    assert wide[0] == 0 and forecast(text, "--use", "gdp")[:2] == wide[:2]


@pytest.mark.parametrize(
    "text", ["year,base,low\n2016,6,3\n", "scenario,year,growth\nbase,2016,6\nlow,2016,3\n"]
)
def test_a_column_that_names_no_driver_is_refused(forecast, text):
    status, _, said = forecast(text, "--use", "gdp")
    assert status == 2 and "'base' names no driver" in said and "gdp, ipca, dollar" in said


@pytest.mark.parametrize(
    ("short", "full"),
    [
        ("base/gdp,low/gdp,ipca\n2016,2,0,4", "base/gdp,low/gdp,base/ipca,low/ipca\n2016,2,0,4,4"),
        (
            "ipca,base/gdp,hot/gdp,hot/ipca\n2016,4,2,2,9",
            "base/gdp,base/ipca,hot/gdp,hot/ipca\n2016,2,4,2,9",
        ),
        (
            "gdp,ipca,low/gdp\n2016,2,4,0",
            "scenario/gdp,scenario/ipca,low/gdp,low/ipca\n2016,2,4,0,4",
        ),
    ],
)
def test_a_column_without_a_scenario_serves_those_that_lack_it(forecast, short, full):
    options = ["--use", "gdp,ipca", "--real-growth"]
    expected = forecast(f"year,{full}\n", *options)
    assert expected[0] == 0 and forecast(f"year,{short}\n", *options) == expected


def test_the_unnamed_scenario_replaces_no_other(forecast):
    status, _, said = forecast("year,gdp,scenario/gdp\n2016,6,3\n", "--use", "gdp")
    assert status == 2 and "name that of gdp too" in said


@pytest.mark.parametrize(
    "text",
    [
        "driver,scenario,2016,2017\ngdp,1,6,5\n,2,3,4\nipca,1,4,4\n,2,9,8\n",
        "scenario,year,gdp,ipca\n1,2016,6,4\n,2017,5,4\n2,2016,3,9\n,2017,4,8\n",
    ],
)
def test_scenarios_may_be_numbered_merged_or_named_after_their_driver(forecast, text):
    wide = forecast(
        "year,1/gdp,2/gdp,1/ipca,2/ipca\n2016,6,3,4,9\n2017,5,4,4,8\n", "--use", "gdp,ipca"
    )
    assert wide[0] == 0 and forecast(text, "--use", "gdp,ipca")[:2] == wide[:2]


def test_a_state_s_icms_may_drive_a_scenario(cli, data_folder, tmp_path):
    confaz, paid = data_folder / "confaz.xls", data_folder / "investment_state.csv"
    (tmp_path / "next.csv").write_text("year,base/CE/icms\n2020,6\n")
    options = ["--drivers", confaz, "--use", "CE/icms", "--scenarios", tmp_path / "next.csv"]
    status, _, said = cli("forecast", paid, "--columns", "paid", "--until", "2019-12", *options)
    assert status == 0 and "CE/icms's yearly total changes by +6% in 2020" in said
    assert "by sector" not in said


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("year,scenario,gdp,ipca\n2016,low,2,4\n", "low"),
        ("cenário,ano,gdp,ipca\n2,2016,2,4\n2,2017,3,4\n", "2"),
        ("scenario,year,gdp,ipca\nlow,2016,2,4\n,2017,3,4\n", "low"),
        ("scenario,driver,year,rate\nlow,gdp,2016,2\nlow,ipca,2016,4\n", "low"),
        ("scenario,driver,2016,2017\n2,gdp,2,3\n2,ipca,4,4\n", "2"),
    ],
)
def test_a_lone_scenario_keeps_its_name(forecast, text, name):
    expected = forecast(f"year,{name}/gdp,{name}/ipca\n2016,2,4\n", "--use", "gdp,ipca")
    status, table, said = forecast(text, "--use", "gdp,ipca")
    assert (status, table) == (0, expected[1]) and f"In the scenario {name}, gdp's" in said


def test_a_lone_scenario_s_name_replaces_no_other(forecast):
    status, _, said = forecast("year,scenario,gdp,low/gdp\n2016,low,2,0\n", "--use", "gdp")
    assert status == 2 and "Beside a scenario named low, name that of gdp too" in said
