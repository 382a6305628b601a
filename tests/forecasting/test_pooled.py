"""The parts of the default method, each on data that were simulated to need it."""

import re

import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.forecasting.pooled.growth import common_growth
from ssmtax.forecasting.pooled.noise import seasonal_noise
from ssmtax.forecasting.pooled.shares import share_drifts
from ssmtax.forecasting.pooled.trend import common_trend
from tests.forecasting.panels import MONTHS, steady


def means(frame):
    return st.forecast(frame, 12, seed=1, jobs=1, draws=100).mean[list(frame)]


def test_a_receipt_that_comes_two_years_running_is_the_new_calendar():
    panel = steady(["twice", "once", "apart"], 1)
    panel.loc[["2017-03", "2018-03"], "twice"] = [500, 900]
    panel.loc["2018-03", "once"] = 500
    panel.loc[["2016-03", "2018-03"], "apart"] = 500
    found = means(panel)
    assert found.loc["2019-03"].tolist() == pytest.approx([500, 100, 100], rel=0.15)
    np.testing.assert_allclose(found.drop(pd.Period("2019-03")), 100, rtol=0.06)


def test_a_repeated_receipt_is_not_reported_as_a_one_off():
    panel = steady(["twice", "once"], 1)
    panel.loc[["2017-03", "2018-03"], "twice"] = [500, 510]
    panel.loc["2018-03", "once"] = 500
    (note,) = (n for n in st.forecast(panel, seed=1, jobs=1).notes if "one-offs" in n)
    assert note.endswith("(1): once (2018-03).")


@pytest.mark.parametrize("factor", [0.01, 100])
def test_a_one_off_and_then_a_new_level_in_its_month_make_no_seasonal(factor):
    panel = steady(["a", "b"], 2)
    panel.loc["2017-06", "a"] *= factor
    panel.loc["2018-06":, "a"] *= factor
    np.testing.assert_allclose(means(panel)["a"], 100 * factor, rtol=0.15)


def test_totals_allow_for_a_typical_years_one_offs():
    """About twice a year in each place, some tax brings in an extra 150."""
    panel = steady([f"P{place}/{tax}" for place in range(8) for tax in "abcde"], 3, 0.02)
    panel += 150 * (np.random.default_rng(4).random(panel.shape) < 1 / 30)
    assert means(panel).mean(axis=None) == pytest.approx(100 + 150 / 30, abs=1.5)


def test_share_drifts_are_nearer_the_truth_than_each_groups_own_mean():
    rng, sizes = np.random.default_rng(5), np.geomspace(1, 1000, 60)
    truth = -0.005 * np.log(sizes) + rng.normal(0, 0.005, 60)
    growth = truth + rng.normal(0, 0.04, (9, 60)) + rng.normal(0.1, 0.05, (9, 1))
    history = sizes * np.exp(growth.cumsum(axis=0))
    history[:3, 7] = history[5, 9] = np.nan
    found = share_drifts(history, [[k] for k in range(60)], 1)
    assert np.average(found, weights=np.nanmean(history[1:], axis=0)) == pytest.approx(0, abs=1e-4)
    assert np.std(found - truth) < 0.5 * np.std(growth[1:].mean(axis=0) - truth)


@pytest.mark.parametrize(
    "history",
    [np.ones((48, 6)), np.zeros((48, 6)), steady(list("abcdef"), 6)[:30], steady(list("abc"), 6)],
)
def test_shares_do_not_drift_without_evidence(history):
    groups = [[k] for k in range(history.shape[1])]
    assert not share_drifts(np.asarray(history), groups, 12).any()


def test_places_whose_shares_change_fast_are_named_with_their_drifts():
    rates = np.array([-0.12, -0.08, -0.03, 0, 0.03, 0.08, 0.12])
    panel = steady([f"P{place}/tax" for place in range(7)], 7, 0.01).iloc[-60:]
    panel *= np.exp(np.arange(-30, 30)[:, None] / 12 * rates)
    notes = st.forecast(panel, draws=100, seed=1, jobs=1).notes
    (note,) = (note for note in notes if note.startswith("Places whose share"))
    named = {int(k): int(rate) for k, rate in re.findall(r"P(\d) \(([+-]\d+)%\)", note)}
    assert named == pytest.approx({k: 100 * np.expm1(rates[k]) for k in (0, 1, 5, 6)}, abs=2)


def swinging_economy(seed):
    """Logs of a driver whose months are far apart, so that a lag can be told."""
    return pd.Series(np.random.default_rng(seed).normal(0.005, 0.02, len(MONTHS)).cumsum(), MONTHS)


def effect_of_a_lasting_rise(revenue_logs, driver_logs):
    """By month ahead, as an elasticity."""
    panel = steady(list("abcdefgh"), 8, 0.01).mul(np.exp(revenue_logs), axis=0)[3:-12]
    low, high = (
        st.forecast(panel, drivers=np.exp(path).to_frame("gdp"), seed=1, jobs=1, draws=100).mean
        for path in (driver_logs, driver_logs + 0.1 * (MONTHS >= "2018-01"))
    )
    return np.log(high / low)["a"].to_numpy() / 0.1


@pytest.mark.parametrize("lag", [0, 1, 2, 3])
def test_it_learns_how_late_a_tax_is_paid(lag):
    driver = swinging_economy(7)
    found = effect_of_a_lasting_rise(driver.shift(lag), driver)
    np.testing.assert_allclose(found, np.arange(12) >= lag, atol=0.1)


def test_it_learns_that_revenue_overshoots_its_base():
    def respond(logs):
        taxed = logs.rolling(3, min_periods=1).mean()
        return taxed + 0.5 * (taxed - taxed.ewm(halflife=12, adjust=False).mean())

    driver = swinging_economy(9) - 0.005 * np.arange(len(MONTHS))
    truth = respond(pd.Series(np.repeat([0.0, 1.0], 12)))[12:]
    np.testing.assert_allclose(effect_of_a_lasting_rise(respond(driver), driver), truth, atol=0.12)


def test_one_crisis_does_not_decide_which_driver_is_trusted():
    """Revenue follows `base` in every year but one, in which only `other` fell with it."""
    years, rng = pd.period_range("1990", periods=30, freq="Y"), np.random.default_rng(3)
    base, crisis = rng.normal(0.05, 0.03, 30), -0.4 * (np.arange(30) == 4)
    other = base + crisis + 0.04 * rng.choice([-1, 1], 30)
    drivers = np.exp(pd.DataFrame({"base": base, "other": other}, years).cumsum())
    growth = pd.Series(base + crisis).mask(years == "1990")
    found = common_trend(growth, drivers, drivers.to_numpy()[None, -1:], 1, np.empty((30, 0)))
    assert found.elasticities["base"] > 0.9


def test_growth_is_not_counted_twice_when_a_driver_and_the_past_agree():
    """Every candidate but no growth is exact here, so they share the weight."""
    path = pd.Series(1.02 ** np.arange(len(MONTHS)), MONTHS)
    found = st.forecast(
        100 * path[:-12].rename("tax"), drivers=path.to_frame("gdp"), seed=1, jobs=1, draws=100
    )
    np.testing.assert_allclose(found.mean["tax"], 100 * path[-12:], rtol=0.005)


@pytest.mark.parametrize("paid", [[4], [1, 2, 3], [3, 6, 9, 12], range(1, 7), range(2, 13)])
def test_a_tax_paid_in_some_months_keeps_its_calendar(paid):
    tax = steady(["tax"], 10).mul(MONTHS.month.isin(paid), axis=0)
    truth = 100 * np.isin(np.arange(1, 13), paid)
    np.testing.assert_allclose(means(tax)["tax"], truth, atol=5)


def test_one_zero_is_a_missed_load_and_a_run_of_them_is_the_end():
    panel = steady(["once", "ended", "new"], 11)
    panel.loc["2018-12", "once"] = panel.loc["2018-08":, "ended"] = panel.loc[:"2018-06", "new"] = 0
    result = st.forecast(panel, seed=1, jobs=1)
    assert result.mean.mean().tolist() == pytest.approx([100, 0, 100], abs=6)
    assert any(note.endswith("empty (1): ended.") for note in result.notes)


def test_a_suspension_that_has_ended_is_not_expected_back():
    tax = steady(["tax"], 17)
    tax.loc["2018-01":"2018-06"] = 0
    assert means(tax)["tax"].mean() == pytest.approx(100, abs=5)


def test_refunds_count_if_they_recur():
    panel = steady(["every June", "once"], 18)
    panel.loc[MONTHS.month == 6, "every June"] *= -3
    panel.loc["2018-06", "once"] *= -3
    result, other = (st.forecast(panel, seed=seed, jobs=1) for seed in (1, 2))
    assert result.mean.sum().tolist() == pytest.approx([800, 1200], rel=0.04)
    assert np.ptp(np.quantile(result.draws[:, 5, 0], [0.16, 0.84])) / 2 == pytest.approx(9, rel=0.5)
    np.testing.assert_allclose(result.mean, other.mean, rtol=1e-10)


@pytest.mark.parametrize("growth", [0.5, -0.2])
def test_two_years_of_fast_change_are_carried_on(growth):
    tax = steady(["tax"], 19, 0.01)[:36].mul((1 + growth) ** (np.arange(36) / 12), axis=0)
    assert means(tax[:24]).sum().item() == pytest.approx(tax[24:].sum().item(), rel=0.04)


def test_scattered_zeros_lower_the_mean_by_their_share():
    tax = steady(["tax"], 12).mul(np.arange(len(MONTHS)) % 5 != 2, axis=0)
    result = st.forecast(tax, seed=1, jobs=1)
    assert result.draws.mean() == pytest.approx(80, abs=3)
    assert (result.draws == 0).mean() == pytest.approx(0.2, abs=0.02)


def test_a_small_place_that_reports_first_does_not_set_everyones_trend():
    panel = steady([f"P{place}/{tax}" for place in range(6) for tax in "abc"], 13)
    panel = panel.mul(1.007 ** np.arange(len(MONTHS)), axis=0)
    panel.iloc[:, :3] /= 100
    panel.iloc[-4:, 3:] = np.nan
    slump = panel.copy()
    slump.iloc[-4:, :3] *= 0.7
    np.testing.assert_allclose(means(slump).iloc[:, 3:], means(panel).iloc[:, 3:], rtol=0.002)


@pytest.mark.parametrize("late", [3, 9])
def test_a_series_that_ends_early_is_as_uncertain_as_from_its_own_end(late):
    walks = np.random.default_rng(14).normal(0, 0.03, (len(MONTHS), 40)).cumsum(axis=0)
    panel = steady([f"s{k}" for k in range(40)], 15, 0.01) * np.exp(walks)
    ragged = panel.copy()
    ragged.iloc[-late:, :10] = np.nan
    found, expected = (
        st.forecast(data, horizon, seed=1, jobs=1).draws[:, :12, :10].sum(axis=1)
        for data, horizon in [(ragged, 12 - late), (panel[:-late], 12)]
    )
    assert np.mean(found.std(axis=0) / expected.std(axis=0)) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    "path",
    [
        np.where(MONTHS >= "2018-09", 0.7, 1),
        np.where(MONTHS >= "2018-07", 2, 1),
        np.where(MONTHS >= "2017-12", 5, 1),
        0.8 ** (np.arange(len(MONTHS)) / 12),
    ],
)
def test_a_place_that_shifts_or_shrinks_keeps_its_path_and_leaves_others_theirs(path):
    panel = steady([f"P{place}/{tax}" for place in range(6) for tax in "abc"], 16)
    panel = panel.mul(1.006 ** np.arange(len(MONTHS)), axis=0)
    panel.iloc[:, :3] *= path[:, None]
    found = st.forecast(panel, seed=1, jobs=1, draws=100).mean
    ahead = np.arange(1, 13)
    others = 300 * 1.006 ** (len(MONTHS) - 1 + ahead)
    own = others * path[-1] * (path[-1] / path[-2]) ** ahead
    assert found["P0/total"].sum() == pytest.approx(own.sum(), rel=0.03)
    assert found["P3/total"].sum() == pytest.approx(others.sum(), rel=0.015)


PLACES = [list(range(k, k + 3)) for k in range(0, 12, 3)]


def test_receipts_that_move_between_a_places_taxes_leave_the_panels_growth_alone():
    shares = np.random.default_rng(20).dirichlet([4, 2, 1], (len(MONTHS), 4)).reshape(-1, 12)
    panel = pd.DataFrame(shares * np.exp(0.05 * np.arange(len(MONTHS)) / 12)[:, None])
    np.testing.assert_allclose(common_growth(panel, 12, PLACES)[12:], 0.05)


def test_a_tax_that_starts_or_stops_reporting_everywhere_is_no_growth():
    panel = pd.DataFrame(np.outer(np.exp(0.05 * np.arange(len(MONTHS)) / 12), np.ones(12)))
    panel.iloc[:40, ::3] = panel.iloc[-5:, 1::3] = np.nan
    np.testing.assert_allclose(common_growth(panel, 12, PLACES)[12:], 0.05)


@pytest.mark.parametrize("factor", [0, 0.02])
def test_a_tax_left_out_of_the_last_load_everywhere_is_no_slump(factor):
    panel = steady([f"P{place}/{tax}" for place in range(6) for tax in "abc"], 24)
    panel = panel.mul(1.007 ** np.arange(len(MONTHS)), axis=0)
    panel.iloc[:, ::3] *= 10
    partial = panel.copy()
    partial.iloc[-1, ::3] *= factor
    np.testing.assert_allclose(means(partial).iloc[:, 1::3], means(panel).iloc[:, 1::3], rtol=0.02)


def noisy_decembers(count, seed):
    noise = np.where(MONTHS.month == 12, 0.06, 0.03)[:, None]
    return steady([f"s{k}" for k in range(count)], seed, noise)


def test_a_noisy_season_is_told_from_the_others():
    panel = np.log(noisy_decembers(60, 21))
    found = np.median(seasonal_noise(panel[5:].to_numpy(), 12, 12)[-12:], axis=1)
    assert found[-1] / found[:-1].mean() == pytest.approx(4, rel=0.25)
    assert np.ptp(np.log(found[:-1])) < 0.5


@pytest.mark.parametrize("z", [np.zeros((40, 2)), np.full((40, 2), np.nan), np.eye(9, 2)])
def test_seasons_are_alike_without_evidence(z):
    np.testing.assert_allclose(seasonal_noise(z, 12, 5), 1)


def test_errors_over_their_seasons_noise_are_no_smaller_in_the_sample_than_beyond_it():
    z = np.random.default_rng(25).normal(size=(120, 2000))
    squares = z**2 / seasonal_noise(z[:96], 12, 24)
    assert squares[:96].mean() / squares[96:].mean() == pytest.approx(1, abs=0.03)


def test_a_noisy_season_sways_the_forecast_less():
    panel = noisy_decembers(30, 22)

    def sway(month):
        raised = panel.copy()
        raised.loc[month, "s0"] *= 1.02
        return np.log(means(raised)["s0"] / means(panel)["s0"])[:6].mean()

    assert 0 < sway("2018-12") < 0.6 * sway("2018-11")


def test_no_size_of_a_one_off_makes_the_forecast_jump():
    def with_one_off(size):
        panel = steady(["tax"], 23)
        panel.loc["2018-06"] *= size
        return means(panel).sum().item()

    totals = [with_one_off(size) for size in np.arange(1, 1.4, 0.01)]
    # The most that a step adds to the history is 1.
    assert np.abs(np.diff(totals)).max() < 2


@pytest.mark.parametrize("months", [13, 14, 15])
@pytest.mark.parametrize("factor", [0.1, 5])
def test_a_one_off_just_after_the_first_year_is_no_growth(months, factor):
    tax = steady(["tax"], 26)[:months].copy()
    tax.iloc[-1] *= factor
    assert means(tax)["tax"].mean() == pytest.approx(100, rel=0.2)


@pytest.mark.parametrize(("frequency", "periods"), [("M", 24), ("M", 27), ("Q", 9)])
def test_a_new_taxs_partial_first_period_is_no_growth(frequency, periods):
    frame = steady(["tax"], 3)[:periods]
    frame.index = pd.period_range("2008-01", periods=periods, freq=frequency)
    frame.iloc[0] *= 0.03
    assert means(frame)["tax"][:4].mean() == pytest.approx(100, rel=0.08)


@pytest.mark.parametrize("factor", [0.03, 5])
@pytest.mark.parametrize(("quarters", "odd"), [(9, 5), (9, 6), (13, 12), (17, 10)])
def test_a_one_off_in_a_few_years_of_quarters_is_not_expected_again(quarters, odd, factor):
    frame = steady(["tax"], 4)[:quarters]
    frame.index = pd.period_range("2008-01", periods=quarters, freq="Q")
    plain = means(frame)[:4]
    frame.iloc[odd] *= factor
    assert means(frame)[:4].sum().item() == pytest.approx(plain.sum().item(), rel=0.08)
