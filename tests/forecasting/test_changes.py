"""Changes of law, given or estimated."""

import re

import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.forecasting.change_sizes import estimate_sizes
from tests.forecasting.panels import PAST, run

MONTHS = pd.period_range("2010-01", periods=84, freq="M")


def test_changes_of_law(base):
    cut = run(changes=[st.LawChange("2019-07", -10, "P1/total")]).mean / base.mean
    np.testing.assert_allclose(cut["P1/fees"], [1] * 6 + [0.9] * 6)
    np.testing.assert_allclose(cut["P2/total"], 1)
    higher = PAST.copy()
    higher.loc["2018-11":, "P1/sales"] *= 1.4
    estimated = run(higher, changes=[st.LawChange("2018-11", series="P1/sales")])
    assert estimated.mean["P1/sales"].sum() == pytest.approx(
        1.4 * base.mean["P1/sales"].sum(), rel=0.05
    )
    with pytest.raises(st.InputError, match="needs its percent"):
        run(changes=[st.LawChange("2019-07")])


@pytest.mark.parametrize("lag", [0, 1])
def test_a_rise_in_a_tax_is_told_from_a_recession_that_came_with_it(lag):
    rng, months = np.random.default_rng(3), pd.period_range("2010-01", periods=132, freq="M")
    gdp = pd.Series(rng.normal(0.005, 0.01, 132).cumsum() - 0.13 * (months >= "2019-07"), months)
    logs = gdp.shift(lag) + np.log(1.1) * (months >= "2019-07") + rng.normal(0, 0.01, 132)
    result = run(
        np.exp(logs[1:120]).rename("tax"),
        drivers=np.exp(gdp).to_frame("gdp"),
        changes=[st.LawChange("2019-07")],
    )
    assert float(re.search(r"tax (\S+)%", result.notes[0])[1]) == pytest.approx(10, abs=2)


@pytest.mark.parametrize(
    ("frequency", "date", "expected"),
    [
        ("Q", "2019-06", [1, 1.1, 1.3, 1.3]),
        ("Q", "2019-2", [1, 1.3, 1.3, 1.3]),
        ("Y", "2019Q4", [1.075, 1.3, 1.3, 1.3]),
    ],
)
def test_a_change_inside_a_period_counts_for_its_months(frequency, date, expected):
    data = PAST.groupby(PAST.index.asfreq(frequency)).sum()
    after, before = (
        run(data, 4, drivers=None, changes=changes).mean["total/total"]
        for changes in ([st.LawChange(date, 30)], [])
    )
    np.testing.assert_allclose(after / before, expected)


def test_a_change_beyond_the_horizon_has_no_effect(base):
    with pytest.warns(st.DataWarning, match="2020-01 lies outside"):
        assert run(changes=[st.LawChange("2020-01", 5)]).mean.equals(base.mean)


def test_a_change_that_a_series_has_not_seen_is_not_left_out_in_silence():
    ragged = PAST.copy()
    ragged.loc["2018-11":, "P1/fees"] = np.nan
    with pytest.warns(st.DataWarning, match="cannot be estimated for P1/fees,"):
        run(ragged, changes=[st.LawChange("2018-11", series="P1/total")])


def raised(series, months_ago, seed, noise=0.06, common=0.0):
    """Steady revenue that rises by a fifth, some months before the last year; and that date."""
    rng, date = np.random.default_rng(seed), MONTHS[-12 - months_ago]
    logs = rng.normal(0, noise, (len(MONTHS), series)) + rng.normal(0, common, (len(MONTHS), 1))
    values = 100 * np.exp(logs) * np.where(date <= MONTHS, 1.2, 1)[:, None]
    return pd.DataFrame(values, MONTHS, [f"P/{i}" for i in range(series)]), str(date)


def sizes_of(panel, date):
    past = panel[:-12]
    return estimate_sizes(past, pd.Series(1.0 * (past.index >= date), past.index), past[[]], 1)


@pytest.mark.parametrize("years_ago", [1, 3, 20])
def test_the_error_of_an_estimated_size_against_a_dense_calculation(years_ago):
    rng, years = np.random.default_rng(2), pd.period_range("1960", periods=60, freq="Y")
    back = np.arange(len(years))[::-1]
    step = pd.Series(1.0 * (back < years_ago), years, name="step")
    logs = 0.2 * step + rng.normal(0, 0.03, 60).cumsum() + rng.normal(0, 0.06, 60)
    fit = st.StructuralModel(logs.rename("y"), [st.Trend(slope="fixed")], step.to_frame()).fit()
    # Generalised least squares, with the level's walk measured back from the last year.
    cov = fit.params["sigma2.level"] * np.minimum.outer(back, back)
    cov += fit.params["sigma2.irregular"] * np.eye(len(years))
    design = np.column_stack([step, np.ones(len(years)), back])
    posterior = np.linalg.inv(design.T @ np.linalg.solve(cov, design))
    found = estimate_sizes(np.exp(logs).to_frame(), step, pd.DataFrame(index=years), 1)
    assert found.se[0] == pytest.approx(posterior[0, 0] ** 0.5, rel=1e-4)
    assert found.exposure[0] == pytest.approx(1 + posterior[0, 1] / posterior[0, 0], abs=1e-4)


def test_intervals_allow_for_the_error_of_a_size_that_rests_on_one_month():
    """That size is as wrong as one month's noise, 6%; a year's own noise is under 2%."""
    spreads = []
    for seed in range(6):
        panel, date = raised(1, 1, seed)
        result = run(panel[:-12], drivers=None, changes=[st.LawChange(date)])
        spreads.append(np.log(result.draws[:, :, -1].sum(axis=1)).std())
    assert np.mean(spreads) == pytest.approx(0.06 * np.sqrt(1 + 1 / 5 + 1 / 12), rel=0.15)
    assert "Too few periods" in result.notes[1]


def test_the_errors_of_sizes_leave_the_means_alone_whatever_the_seed():
    panel, date = raised(3, 2, 4)
    panel["P/2"] -= 90
    first, second = (
        run(panel[:-12], drivers=None, changes=[st.LawChange(date)], seed=seed) for seed in (1, 2)
    )
    np.testing.assert_allclose(first.mean, second.mean)
    assert not np.allclose(first.draws, second.draws)


def test_noisy_sizes_are_pooled_and_a_clear_exception_is_kept():
    panel, date = raised(60, 1, 5, noise=0.2)
    assert np.sqrt(np.mean((sizes_of(panel, date).logs - np.log(1.2)) ** 2)) < 0.2 / 2
    panel, date = raised(6, 6, 6, noise=0.02)
    panel.loc[date:, "P/0"] *= 2
    np.testing.assert_allclose(np.exp(sizes_of(panel, date).logs), [2.4] + [1.2] * 5, rtol=0.04)


def test_noise_that_the_series_share_does_not_average_out_of_their_sizes():
    panel, date = raised(8, 1, 7, noise=0.01, common=0.06)
    errors = sizes_of(panel, date).forecast_errors(4000, np.random.default_rng(0))
    assert errors.mean(axis=1).std() == pytest.approx(0.06 * np.sqrt(1 + 1 / 5), rel=0.25)


def test_copies_of_a_series_have_its_size_and_its_error():
    panel, date = raised(1, 5, 0)
    alone, copies = sizes_of(panel, date), sizes_of(panel.assign(b=panel, c=panel), date)
    np.testing.assert_allclose([copies.logs, copies.se], np.tile([alone.logs, alone.se], 3))


@pytest.mark.parametrize("factor", [0.02, 4])
@pytest.mark.parametrize(("months_ago", "odd"), [(2, 1), (2, 2), (2, 3), (3, 1), (24, 24)])
def test_a_one_off_beside_a_change_does_not_set_its_size(months_ago, odd, factor):
    panel, date = raised(1, months_ago, 3, noise=0.02)
    panel.iloc[-12 - odd] *= factor
    result = run(panel[:-12], drivers=None, changes=[st.LawChange(date)])
    assert float(re.search(r"P/0 (\S+)%", result.notes[0])[1]) == pytest.approx(20, abs=7)
    assert result.mean["P/0"].mean() == pytest.approx(120, rel=0.06)


def test_one_change_needs_no_list_and_its_note_says_how_the_date_was_read(base):
    result = run(changes=st.LawChange("01/07/2019", -10, "P1/fees"))
    assert (result.mean / base.mean)["P1/fees"].tolist() == pytest.approx([1] * 6 + [0.9] * 6)
    assert "From 2019-07, P1/fees changes by -10%, as given." in result.notes


@pytest.mark.parametrize(
    ("arguments", "cause"), [(("-3,5",), "percent is a number"), ((-3.5, []), "names no series")]
)
def test_a_change_that_cannot_be_applied(arguments, cause):
    with pytest.raises(st.InputError, match=cause):
        st.LawChange("2019-07", *arguments)


@pytest.mark.filterwarnings("error")
def test_a_percent_that_looks_like_a_fraction_is_warned_of():
    with pytest.warns(st.DataWarning, match="taken to be -0.07%.* For -7%, write -7."):
        st.LawChange("2019-07", -0.07)
    assert [st.LawChange("2019-07", percent).percent for percent in (0, 0.5)] == [0, 0.5]


@pytest.mark.parametrize("date, percent", [("2019-07", -10), ("2018-03", None)])
def test_a_change_that_reaches_a_series_twice_is_warned_of(date, percent):
    twice = [st.LawChange(date, percent, "P1/total"), st.LawChange(date, percent, "total/sales")]
    with pytest.warns(st.DataWarning, match=f"{date} is given more than once for P1/sales, and"):
        run(changes=twice, method="seasonal-naive")


@pytest.mark.filterwarnings("error::ssmtax.errors.DataWarning")
def test_changes_that_differ_in_date_size_or_series_compound_without_a_warning():
    laws = [("2019-07", -10, "P1/sales"), ("2019-08", -10, "P1/sales"), ("2019-07", 5, "P1/sales")]
    changes = [st.LawChange(*law) for law in [*laws, ("2019-07", -10, "P2/sales")]]
    before, after = (run(changes=c, method="seasonal-naive").mean for c in ([], changes))
    assert (after / before)["P1/sales"].iloc[-1] == pytest.approx(0.9 * 0.9 * 1.05)
