"""Months with more working days bring more revenue."""

import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.forecasting.calendar import day_terms, working_day_effects, working_days
from ssmtax.forecasting.driver_future import driver_paths
from ssmtax.forecasting.pooled.response import short_run_response
from tests.forecasting.panels import run

MONTHS = pd.period_range("2013-01", "2025-12", freq="M")
WEEKDAYS, BANK_DAYS = np.log(working_days(MONTHS))


def noise(series, sd=0.02):
    return np.random.default_rng(4).normal(0, sd, (144, series))


@pytest.mark.parametrize(
    ("month", "weekdays", "bank_days"),
    [
        ("2024-02", 21, 19),  # Carnival
        ("2025-02", 20, 20),
        ("2025-03", 21, 19),  # a late Carnival
        ("2024-03", 21, 20),  # Good Friday
        ("2000-04", 20, 19),  # Good Friday fell on Tiradentes
        ("2025-06", 21, 20),  # Corpus Christi
        ("2024-09", 21, 21),  # Independence fell on a Saturday
        ("2023-11", 22, 20),
        ("2024-11", 21, 19),  # the first national holiday on the 20th
    ],
)
def test_days_are_counted_as_on_a_wall_calendar(month, weekdays, bank_days):
    assert working_days(pd.PeriodIndex([month], freq="M"))[:, 0].tolist() == [weekdays, bank_days]


def test_each_series_has_its_own_effect():
    logs = WEEKDAYS[:144, None] * np.repeat([1.0, 0.0], 10) + noise(20)
    found = np.polyfit(WEEKDAYS[144:], working_day_effects(logs, MONTHS[:144], 12)[144:], 1)[0]
    assert [found[:10].mean(), found[10:].mean()] == pytest.approx([1, 0], abs=0.1)


@pytest.mark.parametrize("series", [1, 20])
@pytest.mark.parametrize(("days", "expected"), [(WEEKDAYS, [1, 0]), (BANK_DAYS, [0, 1])])
def test_holidays_count_only_where_the_data_show_them(series, days, expected):
    logs = days[:144, None] + noise(series)
    effects = working_day_effects(logs, MONTHS[:144], 12).mean(axis=1)
    design = np.column_stack([WEEKDAYS, BANK_DAYS, np.ones(len(MONTHS))])
    assert np.linalg.lstsq(design, effects)[0][:2] == pytest.approx(expected, abs=0.15)


def test_gaps_do_not_weaken_the_effect():
    logs = BANK_DAYS[:144, None] + noise(20)
    logs[np.random.default_rng(5).random(logs.shape) < 0.15] = np.nan
    effects = working_day_effects(logs, MONTHS[:144], 12).mean(axis=1)
    assert np.polyfit(BANK_DAYS, effects, 1)[0] == pytest.approx(1, abs=0.1)


def test_a_late_carnival_is_foreseen_in_the_month_that_pays_for_it():
    """Taxes on sales are paid a month later. Carnival fell in March in 2025."""
    due = np.roll(BANK_DAYS, 1)[:, None]
    panel = pd.DataFrame(np.exp(due[:144] + noise(6, 0.01)), MONTHS[:144], list("abcdef"))
    forecast = run(panel.iloc[1:], drivers=None).mean[list(panel)].mean(axis=1)
    assert forecast.to_numpy() == pytest.approx(np.exp(due[144:, 0]), rel=0.02)


@pytest.mark.parametrize("own", [0, 0.5])
def test_days_that_move_the_driver_are_counted_once(own):
    """Revenue is paid on last month's GDP, and may have an effect of the days besides."""
    gdp = np.random.default_rng(6).normal(0.005, 0.01, len(MONTHS)).cumsum() + BANK_DAYS / 2
    due = (np.roll(gdp, 1) + own * BANK_DAYS)[:, None]
    panel = pd.DataFrame(np.exp(due[:144] + noise(6, 0.01)), MONTHS[:144], list("abcdef"))
    out = run(panel.iloc[1:], drivers=pd.DataFrame({"gdp": np.exp(gdp)}, MONTHS))
    errors = np.log(out.mean[list(panel)].mean(axis=1)) - due[144:, 0]
    assert errors.abs().mean() < 0.005  # half of one month's noise


@pytest.mark.parametrize(("months", "controlled"), [(59, False), (60, True)])
def test_the_trend_is_net_of_the_days_from_five_years_of_data(months, controlled):
    gdp = (noise(1)[:, 0].cumsum() + BANK_DAYS[:144] / 2)[:months]
    growth = pd.Series(gdp + BANK_DAYS[:months]).diff(12).to_numpy()
    with_days, without = (
        short_run_response(growth, gdp[None], 12, controls).passing
        for controls in (day_terms(MONTHS[:months]), np.empty((months, 0)))
    )
    assert np.allclose(with_days, without) != controlled


def gdp_that_moves_with_the_days():
    logs = np.arange(len(MONTHS)) * 0.005 + BANK_DAYS / 2
    gdp = pd.DataFrame({"gdp": np.exp(logs[:144] + noise(1, 0.001)[:, 0])}, MONTHS[:144])
    return gdp, np.exp(logs)


@pytest.mark.parametrize("until", ["2023-12", "2024-02", "2024-12"])
def test_a_scenario_has_the_working_days_of_its_own_years(until):
    gdp, truth = gdp_that_moves_with_the_days()
    totals = pd.Series(truth, MONTHS.year).groupby(level=0).sum()
    rates = 100 * totals.pct_change().loc[(pd.Period(until) + 1).year :]
    path = st.scenario(gdp, growth={"gdp": rates.to_dict()}, until=until)["gdp"]
    assert path["2025"].to_numpy() == pytest.approx(truth[144:], rel=0.01)
    assert path["2025"].sum() / path["2024"].sum() == pytest.approx(1 + rates[2025] / 100)


@pytest.mark.filterwarnings("ignore:The driver gdp stops")
def test_so_has_a_driver_that_is_forecast():
    gdp, truth = gdp_that_moves_with_the_days()
    paths = driver_paths(gdp, gdp.index, 12, 200)[1]
    assert paths.mean(axis=0)[:, 0] == pytest.approx(truth[144:], rel=0.01)
