import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.forecasting import rivals
from ssmtax.papers.td1453 import FEDERAL_LINES
from tests.forecasting.panels import DRIVERS, OUTCOME, PANEL, PAST, run, steady


def test_it_finds_the_driver_and_beats_the_rivals_on_simulated_truth(base):
    assert any("gdp 1.0" in note or "gdp 0.9" in note for note in base.notes)
    result = st.backtest(PANEL, drivers=DRIVERS, seed=1)
    assert result.wape()["series-period"].idxmin() == "default"
    covered = result.summary().loc["series", "default"]
    assert 72 < covered["cover80"] < 88 < covered["cover95"] < 99


def test_means_add_up_and_do_not_depend_on_the_seed(base):
    means = base.table.pivot(index="period", columns="series", values="mean")
    np.testing.assert_allclose(means["total/total"], means[list(PAST)].sum(axis=1), rtol=1e-12)
    other = run(seed=2)
    np.testing.assert_allclose(other.mean, base.mean, rtol=1e-10)
    assert not np.array_equal(other.draws, base.draws)
    assert base.draws.max() < 2 * PAST.max(axis=None)


def test_units_and_the_order_of_columns_change_nothing(base):
    np.testing.assert_allclose(
        run(1e6 * PAST.iloc[:, ::-1], drivers=DRIVERS / 7).mean[list(PAST)] / 1e6,
        base.mean[list(PAST)],
        rtol=1e-6,
    )


@pytest.mark.parametrize(
    ("months", "factor"), [(["2018-12"], 5), (["2018-11", "2018-12"], 0.02), (["2018-03"], 0)]
)
def test_one_offs_and_partial_loads_hardly_move_it(base, months, factor):
    spoilt = PAST.copy()
    spoilt.loc[pd.PeriodIndex(months, freq="M"), "P1/sales"] *= factor
    assert run(spoilt).mean["P1/sales"].sum() == pytest.approx(
        base.mean["P1/sales"].sum(), rel=0.04
    )


def test_a_lasting_shift_is_followed(base):
    shifted = PAST.copy()
    shifted.loc["2017-10":, "P1/sales"] *= 0.5
    assert run(shifted).mean["P1/sales"].sum() == pytest.approx(
        base.mean["P1/sales"].sum() / 2, rel=0.06
    )


def test_awkward_series_are_forecast_and_named():
    rng, past = np.random.default_rng(2), PAST.copy()
    past["P5/sales"] = PAST["P1/sales"].where(PAST.index >= "2018-09")
    past["P5/fees"] = rng.normal(-5, 1, len(past))
    past["P5/vehicles"] = PAST["P1/vehicles"] * (PAST.index.month != 1)
    past["P6/fees"], past["P6/sales"] = 0.0, 7.0
    past.loc["2018-10":, "P2/sales"] = np.nan
    result = run(past)
    mean = result.mean
    assert np.isfinite(result.draws).all()
    assert mean["P5/sales"].iloc[-12:].sum() == pytest.approx(OUTCOME["P1/sales"].sum(), rel=0.2)
    assert mean["P5/fees"].iloc[-12:].mean() == pytest.approx(-5, abs=1)
    assert mean.loc["2019-01", "P5/vehicles"] < 0.01 * mean.loc["2019-02", "P5/vehicles"]
    assert (mean["P6/total"] == 7).all()
    assert str(result.table.query("series == 'P2/sales'")["period"].iloc[0]) == "2018-10"
    for name in ("P5/sales", "P5/fees", "P6/fees", "P2/sales"):
        assert any(name in note for note in result.notes)


@pytest.mark.parametrize("frequency", ["M", "Q", "Y"])
@pytest.mark.parametrize("method", ["default", "seasonal-naive", "airline", "structural"])
def test_one_series_at_any_frequency(frequency, method):
    long = st.datasets.simulated_revenue(1, 16, seed=3)[0]["P1/sales"].rename("sales")
    y = long.groupby(long.index.asfreq(frequency)).sum()
    year = len(y) // 16
    assert run(
        y.iloc[:-year], year, drivers=None, method=method
    ).mean.sum().item() == pytest.approx(y.iloc[-year:].sum(), rel=0.12)


def test_budget_tables_include_what_was_collected():
    result = run(PANEL.loc[:"2019-05"], 9)
    year = result.annual().query("series == 'P1/total'")
    collected = PANEL.filter(like="P1/").loc["2019-01":"2019-05"].sum().sum()
    totals = collected + result.draws_of("P1/total").iloc[:, :7].sum(axis=1)
    assert year[["collected", "mean", "upper80"]].to_numpy().tolist() == [
        pytest.approx([collected, totals.mean(), totals.quantile(0.9)])
    ]
    assert result.shortfall({"P1/total": year["upper80"].item()}, 2019)[
        "probability"
    ].item() == pytest.approx(0.9)
    assert result.bimonthly().query("series == 'P1/fees'")["collected"].tolist() == pytest.approx(
        [PANEL.loc["2019-05", "P1/fees"], 0, 0, 0, 0]
    )
    real = result.deflate(DRIVERS["ipca"], "2019-06").mean / result.mean
    np.testing.assert_allclose(
        real["total/total"], DRIVERS.loc["2019-06", "ipca"] / DRIVERS["ipca"][real.index]
    )
    with pytest.raises(st.InputError, match="does not cover all of 2020"):
        result.shortfall({"P1/total": 1}, 2020)


def test_a_series_that_fails_falls_back_visibly(monkeypatch):
    right = rivals._structural
    monkeypatch.setattr(
        rivals, "_structural", lambda task: 1 / 0 if task.y.name == "P1/fees" else right(task)
    )
    with pytest.warns(st.SsmtaxWarning, match="failed.*P1/fees"):
        result = run(PAST.iloc[:, 1:3], method="structural")
    np.testing.assert_allclose(result.mean["P1/fees"], PAST["P1/fees"].iloc[-12:])


@pytest.mark.filterwarnings("ignore::ssmtax.DataWarning")
def test_santa_catarina_despite_its_partial_loads(data_folder):
    states = st.read_confaz(data_folder / "samples" / "confaz_2026_five_states.xlsx")
    table = run(states, drivers=None).table.set_index("series")
    assert table.loc["SC/icms", "mean"].between(3600, 4800).all()
    assert [str(table.loc[name, "period"].iloc[0]) for name in ("AL/icms", "SC/icms")] == [
        "2026-03",
        "2026-06",
    ]


def test_receita_is_summed_through_its_tree(data_folder):
    federal = st.read_receita(data_folder / "receita.xlsx")
    result = run(federal.loc[:"2024-12"], drivers=None)
    assert set(FEDERAL_LINES) - set(result.hierarchy.leaves) == {"cofins", "pis_pasep", "csll"}
    assert result.mean["total"].sum() == pytest.approx(federal.loc["2025", "total"].sum(), rel=0.07)


def test_small_taxes_do_not_set_the_growth_of_a_large_one():
    """As a state would name its columns, with no place in them."""
    panel = steady(["icms", "ipva", "itcd", "fees"], 0, noise=0.02) * [100, 5, 1, 1]
    booming = np.exp(0.15 * np.maximum(np.arange(len(panel)) - 96, 0) / 12)
    panel.iloc[:, 1:] = panel.iloc[:, 1:].mul(booming, axis=0)
    assert run(panel, drivers=None).mean["icms"].mean() == pytest.approx(10_000, rel=0.02)


def test_series_written_as_negatives_are_not_said_to_follow_the_drivers():
    with pytest.warns(st.DataWarning) as caught:
        result = run(-PAST)
    assert ["(gdp, ipca) have no effect" in str(warning.message) for warning in caught] == [True]
    assert not any("elasticity" in note for note in result.notes)
    pd.testing.assert_frame_equal(result.mean, run(-PAST, drivers=None).mean)
