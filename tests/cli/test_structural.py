import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from tests.cli.options import FEW_DRAWS
from tests.forecasting.panels import DRIVERS, simulated_panel
from tests.structural.series import widening_seasonal

PAST = simulated_panel(60, end="2019-12")[0].iloc[:, :2].set_axis(["paid", "committed"], axis=1)


@pytest.fixture
def save(tmp_path):
    def write(frame, name="data.csv"):
        frame.rename_axis("month").to_csv(tmp_path / name)
        return tmp_path / name

    return write


def test_structural_detects_and_forecasts_in_currency(cli, save, tmp_path):
    path = save(PAST.assign(paid=PAST["paid"] * np.where(PAST.index == "2017-06", 2, 1)))
    status, text, _ = cli(
        "structural",
        path,
        "--column",
        "Paid",
        "--log",
        "--detect",
        "--horizon",
        12,
        "--out",
        tmp_path,
    )
    assert status == 0
    assert "outlier.2017-06" in text
    assert pd.read_csv(tmp_path / "forecast.csv")["mean"].sum() == pytest.approx(
        PAST["paid"].iloc[-12:].sum(), rel=0.15
    )


@pytest.mark.parametrize("flags", [[], ["--detect"]])
def test_a_seasonal_cycle_is_reported_once_and_for_the_fit_shown(cli, save, tmp_path, flags):
    y = widening_seasonal()
    path = save(y.where(y.index != "2010-03", 5).to_frame())
    _, _, errors = cli(
        "structural", path, "--seasonal", "fixed", "--cycles", 1, *flags, "--out", tmp_path
    )
    (line,) = [line for line in errors.splitlines() if "seasonal's wave" in line]
    period = pd.read_csv(tmp_path / "cycles.csv")["period"].iloc[0]
    assert line.startswith(f"warning: The period of cycle1, {period:.2f},")


def test_logs_of_zeros_name_the_date_and_the_remedy(cli, save):
    path = save(PAST.assign(paid=PAST["paid"].mask(PAST.index == "2016-01", 0)))
    status, _, errors = cli("structural", path, "--column", "paid", "--log")
    assert status == 2
    assert "paid is zero or negative in 2016-01" in errors
    assert cli("structural", path, "--column", "paid", "--log", "--zeros-missing")[0] == 0


@pytest.mark.parametrize("bimonthly", [False, True])
def test_nowcast(cli, save, tmp_path, bimonthly):
    arguments = [save(PAST.assign(paid=PAST["paid"].iloc[:-4]))]
    if bimonthly:
        totals = PAST[["committed"]].groupby(lambda p: f"{p.year}-B{(p.month + 1) // 2}").sum()
        arguments += ["--indicators", save(totals, "totals.csv")]
    assert (
        cli(
            "nowcast",
            *arguments,
            "--target",
            "paid",
            "--log",
            "--slope",
            "fixed",
            "--out",
            tmp_path,
        )[0]
        == 0
    )
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "nowcast.csv")["mean"], PAST["paid"].iloc[-4:], rtol=0.12
    )
    assert pd.read_csv(tmp_path / "annual.csv")["collected"].tolist() == pytest.approx(
        [PAST["paid"].iloc[-12:-4].sum()]
    )


def test_diagnose_tells_of_year_to_date_values_and_undoes_them(cli, save):
    flows = PAST[PAST.index.year > PAST.index[0].year]
    expected = cli("diagnose", save(flows))
    reports = save(flows.groupby(flows.index.year).cumsum())
    assert "cumulative within the year" in cli("diagnose", reports)[2]
    assert cli("diagnose", reports, "--year-to-date") == expected


def test_diagnose(cli, save, tmp_path):
    status, text, _ = cli("diagnose", save(PAST.assign(flat=0)), "--out", tmp_path)
    assert status == 0
    assert "flat: 60 values, 2015-01 to 2019-12 (constant)" in text
    strength = pd.read_csv(tmp_path / "diagnosis.csv")["seasonal_strength"].iloc[0]
    assert strength > 0.8
    assert f"(0 to 1): {strength:.2f}\n" in text


def test_diagnose_gives_a_clear_cycle_no_p_value_of_zero(cli, save):
    years = pd.period_range("1940", periods=80, freq="Y")
    noise = np.random.default_rng(0).normal(size=80)
    wave = pd.DataFrame({"y": 100 + 10 * np.sin(np.arange(80) * np.pi / 4) + noise}, years)
    text = cli("diagnose", save(wave))[1]
    assert "a period of 8.0 observations (p < 0.001)" in text
    assert "seasonal strength (0 to 1): not measured" in text
    assert "cycle: too short to tell" in cli("diagnose", save(wave[:12]))[1]


@pytest.mark.parametrize("command", ["structural", "elasticity"])
@pytest.mark.parametrize("on", ["P2,p1/sales", "p1/sales"])
def test_a_series_is_no_regressor_of_itself(cli, tmp_path, command, on):
    st.datasets.simulated_revenue(2, 6)[0].to_csv(tmp_path / "a.csv")
    status, _, said = cli(command, tmp_path / "a.csv", "--column", "P1/sales", "--on", on, "--log")
    assert status == 2 and "P1/sales cannot be a regressor of itself" in said


def test_a_tax_in_on_stands_for_the_other_places(cli, tmp_path):
    panel, drivers = st.datasets.simulated_revenue(2, 6)
    panel.join(drivers).to_csv(tmp_path / "a.csv")
    command = ["structural", tmp_path / "a.csv", "--column", "P1/sales", "--on"]
    expected = cli(*command, "gdp,ipca,P2/sales")
    assert expected[0] == 0 and cli(*command, "gdp,ipca,sales") == expected


@pytest.mark.parametrize("command", [["structural"], ["elasticity", *FEW_DRAWS]])
def test_regressors_past_until_serve_the_forecast_and_no_further(cli, save, command):
    options = ["--column", "paid", "--on", "gdp", "--horizon", 6]
    both = PAST[["paid"]].join(DRIVERS["gdp"])
    expected = cli(*command, save(both.assign(paid=both["paid"][:"2018"])[:"2019-06"]), *options)
    assert expected[0] == 0 and "2019-06" in expected[1]
    both.loc["2019-07", "gdp"] *= 10
    assert cli(*command, save(both), *options, "--until", 2018) == expected


@pytest.mark.parametrize("indicator_start", ["2015-01", "2015-08"])
def test_a_nowcast_backcasts_only_when_asked(cli, save, tmp_path, indicator_start):
    def gaps(*options):
        command = ["nowcast", path, "--target", "paid", "--slope", "fixed", "--out", tmp_path]
        said = cli(*command, *options)[2]
        return pd.read_csv(tmp_path / "nowcast.csv")["period"].tolist(), "backcasts" in said

    paid, committed = PAST["paid"]["2015-05":"2019-11"], PAST["committed"][indicator_start:]
    path = save(PAST.assign(paid=paid, committed=committed))
    assert gaps() == (["2019-12"], True)
    assert gaps("--since", "2015-03") == (["2015-03", "2015-04", "2019-12"], False)
    status, _, said = cli("nowcast", path, "--target", "paid", "--until", "2019-11")
    assert status == 2 and "nothing to nowcast. An earlier --since backcasts" in said
