import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ssmtax as st
from ssmtax.forecasting.measures import crps, diebold_mariano
from ssmtax.forecasting.run import METHODS

PANEL, DRIVERS = st.datasets.simulated_revenue(1, 7, seed=2)


def test_measures_by_hand():
    found = st.error_measures([10, 20, 0, np.nan], [12, 16, 1, 5])
    assert found.tolist() == pytest.approx([7**0.5, 7 / 3, 20, 0, -10 / 3, 70 / 3])


def test_crps_has_the_normals_closed_form():
    draws = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    assert crps(draws, 0.7) == pytest.approx(
        0.7 * (2 * stats.norm.cdf(0.7) - 1) + 2 * stats.norm.pdf(0.7) - np.pi**-0.5, rel=1e-3
    )


def test_diebold_mariano_is_a_t_test_without_overlap_and_keeps_its_size_with_it():
    rng = np.random.default_rng(1)
    losses = rng.normal(0.3, 1, 20)
    assert diebold_mariano(losses, 0) == pytest.approx(tuple(stats.ttest_1samp(losses, 0)))
    pvalues = [
        diebold_mariano(np.convolve(rng.normal(size=82), np.ones(3), "valid"), 2)[1]
        for _ in range(1000)
    ]
    assert np.mean(np.less(pvalues, 0.05)) == pytest.approx(0.05, abs=0.025)


@pytest.mark.parametrize(
    ("differences", "overlap", "expected"),
    [
        ([2, 4, 2, -1, -1, 1, 3, 5, 3, 0, -1, 3], 1, (1.9652887, 0.075133532)),
        ([2, 4, 2, -1, -1, 1, 3, 5, 3, 0, -1, 3], 2, (2.5649459, 0.026286009)),
        ([4, -1, 3, -2, 4, 0, 5, -1, 3, 0, 4, -1], 1, (4.3219492, 0.0012107232)),
    ],
)
def test_diebold_mariano_matches_r(differences, overlap, expected):
    """`dm.test(h=overlap + 1, power=1)` of forecast 9.0.2; the last needs Bartlett's weights."""
    assert diebold_mariano(np.array(differences), overlap) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("method", "realised"), [*((method, True) for method in METHODS), ("default", False)]
)
def test_changing_the_future_changes_no_forecast(method, realised):
    other, other_drivers = PANEL.copy(), DRIVERS.copy()
    other.loc["2015-01":] *= -3
    other_drivers.loc["2015-04" if realised else "2015-01" :] *= 2
    settings = {"seed": 1, "draws": 40, "jobs": 1, "realised_drivers": realised} | (
        {"burn": 10} if "td2782" in method else {}
    )
    first, second = (
        st.backtest(d, ["2014-12"], 3, [method], drivers=x, **settings).table
        for d, x in [(PANEL, DRIVERS), (other, other_drivers)]
    )
    assert np.array_equal(first["forecast"], second["forecast"])
    assert not np.array_equal(first["actual"], second["actual"])
    assert first.query("level == 'total'")["forecast"].sum() == pytest.approx(
        PANEL.loc["2015-01":"2015-03"].sum().sum(), rel=0.15
    )


def test_tables_by_series_group_and_horizon():
    result = st.backtest(PANEL, drivers=DRIVERS, seed=1)
    naive = st.error_measures(PANEL.loc["2013":, "P1/fees"], PANEL["P1/fees"].shift(12))
    pd.testing.assert_series_equal(
        result.summary("series").loc["P1/fees", "seasonal-naive"][naive.index],
        naive,
        check_names=False,
    )
    assert (len(result.summary("horizon")), len(result.summary("group"))) == (36, 3)
    assert result.diebold_mariano().loc[("series", "seasonal-naive"), "statistic"] > 0


def test_the_plot_and_the_table_give_each_method_its_own_errors():
    methods = ["seasonal-naive", "indicator"]  # not in alphabetical order
    result = st.backtest(PANEL, [2014], 3, methods, drivers=DRIVERS, draws=40, seed=1)
    _, _, totals = result.plot().axes
    assert [line.get_label() for line in totals.lines] == list(result.wape().index) == methods
    for method, line in zip(methods, totals.lines):
        rows = result.table.query("method == @method and level == 'total'")
        errors = 100 * (rows["forecast"] / rows["actual"] - 1).abs()
        np.testing.assert_allclose(line.get_xydata(), np.c_[rows["horizon"], errors])
        assert result.wape().loc[method, "total-period"] == pytest.approx(
            np.average(errors, weights=rows["actual"])
        )


def test_the_protocols_published_rivals(confaz, macro):
    table = st.backtest(
        confaz,
        range(2014, 2019),
        12,
        ["seasonal-naive", "indicator"],
        drivers=macro["gdp"],
        draws=20,
    ).wape()
    expected = [[7.81, 5.86], [6.10, 2.72]]
    np.testing.assert_allclose(table[["group-period", "group-horizon"]], expected, atol=0.006)
    # The protocol prints 16.89 by series, which its own definition does not give on this file.
    years = confaz.loc["2014":"2019"].to_numpy().reshape(6, -1)
    direct = np.abs(np.diff(years, axis=0)).sum(axis=1) / np.abs(years[1:]).sum(axis=1)
    assert table.loc["seasonal-naive", "series-period"] == pytest.approx(100 * direct.mean())


@pytest.mark.parametrize("missing", [slice(None, "2015-06"), slice("2015-07", None)])
def test_sums_are_scored_on_the_parts_that_have_an_outcome(missing):
    panel = PANEL.copy()
    panel.loc[missing, "P1/fees"] = np.nan
    result = st.backtest(panel, [2014], methods=["seasonal-naive"], seed=1)
    totals, outcome = result.table.query("level == 'total'"), panel.loc["2015"]
    np.testing.assert_allclose(totals["actual"], outcome.sum(axis=1))
    naive = panel.shift(12).loc["2015"].where(outcome.notna())
    np.testing.assert_allclose(totals["forecast"], naive.sum(axis=1))
    assert (result.table["series"] == "P1/fees").sum() == 6
    assert "P1/fees" in result.notes[0]


@pytest.mark.parametrize("percent", [None, 10])
def test_a_change_of_law_leaves_earlier_origins_alone(percent):
    changed, plain = (
        st.backtest(PANEL, [2013, 2015], methods=["default"], changes=changes, seed=1)
        for changes in ([st.LawChange("2015-11", percent)], [])
    )
    same = np.isclose(changed.table["forecast"], plain.table["forecast"], rtol=1e-12)
    assert np.array_equal(same, plain.table["origin"] == "2013-12")
    assert "2015-11" in changed.notes[0]


def test_changes_from_a_generator_reach_every_origin():
    cuts = [st.LawChange("2015-03", -50)]
    listed, generated = (
        st.backtest(PANEL, [2013, 2014], methods=["seasonal-naive"], changes=changes, seed=1).table
        for changes in (cuts, iter(cuts))
    )
    pd.testing.assert_frame_equal(generated, listed)


def test_an_origin_with_part_of_its_outcomes_is_named():
    notes = st.backtest(PANEL[:"2015-05"], [2013, 2014], methods=["seasonal-naive"]).notes
    assert [note[:33] for note in notes if "outcomes" in note] == [
        "At 2014-12: only 5 of the 12 peri"
    ]


def test_an_option_goes_to_the_methods_that_have_it():
    settings = {"origins": [2014], "horizon": 3, "drivers": DRIVERS, "draws": 40, "burn": 10}
    both = st.backtest(PANEL, methods=["seasonal-naive", "td2782"], **settings)
    assert both.wape().index.tolist() == ["seasonal-naive", "td2782"]
    with pytest.raises(st.InputError, match="burn"):
        st.backtest(PANEL, methods=["seasonal-naive"], **settings)


def naive_backtest(y, origins, **settings):
    return st.backtest(y, origins, methods="seasonal-naive", seed=1, **settings)


def test_an_origin_whose_outcomes_are_all_zero_has_no_percent_error():
    y = PANEL.iloc[:, 0].rename("fee")
    y.loc["2015"] = 0.0
    both = naive_backtest(y, [2013, 2014])
    pd.testing.assert_frame_equal(both.wape(), naive_backtest(y, [2013]).wape())
    assert any(note.startswith("At 2014-12: every outcome is zero") for note in both.notes)
    assert both.summary("origin")["mad"].count() == 2


def test_an_origin_without_outcomes_is_named_and_a_backtest_without_any_is_refused():
    y = PANEL.iloc[:, 0].rename("fee")
    y.loc["2015"] = np.nan
    both = naive_backtest(y, [2013, 2014])
    pd.testing.assert_frame_equal(both.table, naive_backtest(y, [2013]).table)
    assert both.notes == ["At 2014-12: the horizon has no outcomes, so this origin is left out."]
    with pytest.raises(st.InputError, match="no values in any origin's horizon"):
        naive_backtest(y, [2014])


def test_a_change_in_an_origins_unreported_months_is_still_unknown():
    y = PANEL.iloc[:, 0].rename("fee")
    y.loc["2013-12"] = np.nan
    changed = naive_backtest(y, [2013], changes=[st.LawChange("2013-12")])
    pd.testing.assert_frame_equal(changed.table, naive_backtest(y, [2013]).table)
    assert "lies ahead" in changed.notes[0]
