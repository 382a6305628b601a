import numpy as np
import pandas as pd
import pytest

from tests.forecasting.panels import simulated_panel

PAST, _, GDP = simulated_panel(48, end="2019-12")


def test_year_to_date_bimesters_to_months(cli, tmp_path):
    flows = PAST["SP/icms"].groupby(lambda p: f"{p.year}-B{(p.month + 1) // 2}").sum()
    flows.groupby(lambda name: name[:4]).cumsum().rename_axis("bimester").to_csv(
        tmp_path / "low.csv"
    )
    PAST[["AC/icms"]].rename_axis("month").to_csv(tmp_path / "high.csv")
    files = tmp_path / "low.csv", tmp_path / "high.csv"
    assert "cumulative within the year" in cli("disaggregate", *files)[2]
    assert "cumulative" not in cli("disaggregate", *files, "--conversion", "last")[2]
    status, text, said = cli(
        "disaggregate", *files, "--year-to-date", "--log", "--out", tmp_path / "out"
    )
    assert status == 0 and "cumulative" not in said
    assert "24 totals (sum) to 48 values" in text
    months = pd.read_csv(tmp_path / "out" / "series.csv")["mean"].to_numpy()
    np.testing.assert_allclose(months.reshape(-1, 2).sum(axis=1), flows, rtol=1e-9)


def test_the_two_step_route_adds_up_and_heeds_the_frequency_wanted(cli, tmp_path):
    past = simulated_panel(120, end="2019-12")[0]
    years = past["SP/icms"].groupby(lambda month: month.year).sum()
    years.rename_axis("year").to_csv(tmp_path / "low.csv")
    quarters = past["SP/icms"].groupby(lambda month: month.asfreq("Q")).sum()
    (quarters * np.random.default_rng(1).normal(1, 0.001, 40)).to_csv(tmp_path / "middle.csv")
    past[["AC/icms"]].rename_axis("month").to_csv(tmp_path / "high.csv")
    files = tmp_path / "low.csv", tmp_path / "high.csv", "--via", tmp_path / "middle.csv"
    assert cli("disaggregate", *files, "--out", tmp_path / "out")[0] == 0
    months = pd.read_csv(tmp_path / "out" / "series.csv")["mean"].to_numpy()
    np.testing.assert_allclose(months.reshape(-1, 12).sum(axis=1), years, rtol=1e-9)
    np.testing.assert_allclose(months.reshape(-1, 3).sum(axis=1), quarters, rtol=0.005)
    status, _, said = cli("disaggregate", *files, "--to", "bimonthly")
    assert status == 2 and "monthly, not bimonthly" in said


@pytest.mark.parametrize(
    ("since", "first"),
    [("2012-06", "2012-06"), ("2014", "2014-01"), ("2014-06", "2014-01"), ("2001", "2010-01")],
)
def test_the_estimates_start_at_since_or_with_its_total(cli, tmp_path, since, first):
    past = simulated_panel(120, end="2019-12")[0]
    past["SP/icms"]["2013":].groupby(lambda month: month.year).sum().to_csv(tmp_path / "low.csv")
    past[["AC/icms"]].to_csv(tmp_path / "high.csv")
    files = tmp_path / "low.csv", tmp_path / "high.csv"
    status, _, said = cli(
        "disaggregate", *files, "--since", since, "--until", 2018, "--out", tmp_path
    )
    assert status == 0 and "backcast" not in said
    assert pd.read_csv(tmp_path / "series.csv")["period"].iloc[[0, -1]].tolist() == [
        first,
        "2019-12",
    ]
