"""A tax's own response to the drivers, against dense algebra and simulated truth."""

import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.forecasting.pooled.filters import SEASONAL_RATIOS
from ssmtax.forecasting.pooled.selection import averaged_regressions, weighted_moments
from ssmtax.forecasting.pooled.sensitivities import Responses, Sensitivities

SIZES = {"sales": 1.0, "vehicles": 0.3, "fees": 0.2, "income": 0.4, "royalties": 0.1}


def economy(years=12, year=12, places=(), lag=1, elasticity=1, sizes=SIZES):
    """Taxes that follow GDP, royalties that also follow oil, and drivers for two more years."""
    rng, count, months = np.random.default_rng(0), (years + 2) * year, 12 // year
    index = pd.period_range("1990-01", periods=count, freq={12: "M", 4: "Q", 1: "Y"}[year])
    steps = rng.normal([0.006 * months, 0], np.multiply([0.01, 0.06], months**0.5), (count, 2))
    drivers = pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), index, ["gdp", "oil"])
    oil, panel = (drivers["oil"].shift(lag).bfill() / 100) ** elasticity, {}
    for prefix in [f"{place}/" for place in places] or [""]:
        for tax, size in sizes.items():
            noise = rng.normal(0, 0.03, count) + rng.normal(0, 0.004, count).cumsum()
            base = drivers["gdp"] * (oil if tax == "royalties" else 1)
            panel[prefix + tax] = size * base * np.exp(noise)
    return pd.DataFrame(panel).iloc[: -2 * year], drivers


def run(panel, drivers, horizon=None, **settings):
    horizon = horizon or len(drivers) - len(panel)
    return st.forecast(panel, horizon, drivers=drivers, **{"seed": 1, "jobs": 1} | settings)


def to_dearer_oil(panel, drivers):
    """Each series' elasticity in the second year of a rise by half."""
    dearer = drivers.copy()
    dearer.loc[dearer.index > panel.index[-1], "oil"] *= 1.5
    low, high = (run(panel, given, draws=20).mean[list(panel)] for given in (drivers, dearer))
    last = low.index.year == low.index.year.max()
    return np.log(high[last].sum() / low[last].sum()) / np.log(1.5)


@pytest.mark.parametrize(
    "design",
    [
        {"lag": 0},
        {"lag": 3},
        {"places": "ABC"},
        {"elasticity": -1},
        {"elasticity": 0},
        {"sizes": SIZES | {"royalties": 6}},
        {"year": 4, "lag": 0, "years": 20},
        {"year": 1, "lag": 0, "years": 25},
    ],
    ids=str,
)
def test_only_royalties_follow_a_scenario_for_oil(design):
    found = to_dearer_oil(*economy(**design))
    truth = design.get("elasticity", 1) * found.index.str.endswith("royalties")
    assert found.to_numpy() == pytest.approx(truth, abs=0.15)


def test_gaps_zeros_and_a_signed_series_leave_the_response():
    panel, drivers = economy()
    panel["net"] = np.random.default_rng(1).normal(0, 5, len(panel))
    panel.iloc[:36, 4], panel.iloc[70:74, 4], panel.iloc[-13:, :5] = np.nan, 0, np.nan
    assert to_dearer_oil(panel, drivers).to_numpy() == pytest.approx([0, 0, 0, 0, 1, 0], abs=0.15)


def test_a_new_place_takes_its_taxes_responses_from_the_others():
    panel, drivers = economy(places="ABCD")
    panel.loc[panel.index[:-30], panel.columns.str.startswith("D/")] = np.nan
    found = to_dearer_oil(panel, drivers)
    assert [found["D/sales"], found["D/royalties"]] == pytest.approx([0, 1], abs=0.15)


def test_the_notes_name_the_response_or_say_that_it_is_unknown():
    panel, drivers = economy()
    (note,) = [note for note in run(panel, drivers).notes if note.startswith("Response to")]
    assert note.startswith("Response to oil")
    first_year, long_run = map(float, note.split("(1): royalties (")[1].strip(").").split(","))
    # A month late, so eleven months of the first year's twelve.
    assert [first_year, long_run] == pytest.approx([11 / 12, 1], abs=0.1)
    panel.iloc[:-30, 4] = np.nan
    (note,) = [note for note in run(panel, drivers).notes if "own response" in note]
    assert note.endswith("(1): royalties.")


def test_an_unknown_price_of_oil_widens_royalties_alone():
    panel, drivers = economy(lag=0)
    with pytest.warns(st.DataWarning, match="oil"):
        out, other = (
            run(panel, drivers.assign(oil=drivers["oil"][panel.index]), 12, seed=seed)
            for seed in (1, 2)
        )
    december = out.table.groupby("series").last()
    sds = np.log(december["upper80"] / december["lower80"]) / (2 * 1.2816)
    assert sds["royalties"] == pytest.approx(0.06 * 12**0.5, rel=0.25)
    assert sds["sales"] < 0.06
    pd.testing.assert_frame_equal(out.mean, other.mean, rtol=1e-6)


def test_the_units_of_revenue_and_drivers_do_not_matter():
    panel, drivers = economy()
    drivers["oil"] = np.log(drivers["oil"] / 100)
    rescaled = run(panel * 1e6, drivers * [1e-3, 250]).mean / 1e6
    pd.testing.assert_frame_equal(rescaled, run(panel, drivers).mean, rtol=1e-5)


def test_weighted_moments_match_dense_gls_over_the_known_values():
    rng, year, ratio, periods = np.random.default_rng(2), 4, 0.7, 30
    changes, design = rng.normal(size=(periods, 3)), rng.normal(size=(periods, 2))
    changes[[0, 7, 8, 29], 1] = np.nan
    # The yearly differences of noise and of a random walk, and the seasonal's own changes.
    difference = np.eye(periods + year)[year:] - np.eye(periods + year)[:-year]
    walk = difference @ np.tri(periods + year)
    cov = difference @ difference.T + ratio / year * walk @ walk.T
    cov += np.median(SEASONAL_RATIOS) * np.eye(periods)
    moments, log_determinants = weighted_moments(changes, design, year, ratio)
    for k, known in enumerate(np.isfinite(changes.T)):
        precision = np.linalg.inv(cov[np.ix_(known, known)])
        sums, data = precision.sum(axis=0), np.c_[changes[:, k], design][known]
        net = precision - np.outer(sums, sums) / sums.sum()
        assert moments[k] == pytest.approx(data.T @ net @ data, abs=1e-5)
        expected = np.log(sums.sum()) - np.linalg.slogdet(precision)[1]
        assert log_determinants[k] == pytest.approx(expected + (~known).sum() * np.log(1e8))


def test_the_slopes_errors_have_their_stated_variance_and_idle_series_get_none():
    rng, count, year = np.random.default_rng(3), 156, 12
    driver = rng.normal(0, 0.06, (count, 1)).cumsum(axis=0)
    slopes = np.repeat([0.8, 0.0], 300)
    noise = rng.normal(0, 0.03, (count, 600)) + rng.normal(0, 0.008, (count, 600)).cumsum(axis=0)
    changes, design = (x[year:] - x[:-year] for x in (driver * slopes + noise, driver))
    found = averaged_regressions(changes, design, np.array([[False], [True]]), np.ones(1), year)
    errors = found.mean[:, 0] - slopes
    scores = errors[:300] / np.sqrt(found.cov[:300, 0, 0])
    assert abs(errors[:300].mean()) < 0.02
    assert scores.var() == pytest.approx(1, abs=0.25)
    assert errors[300:].std() < 0.6 * errors[:300].std()


def test_a_taxs_error_is_shared_by_its_series_in_any_block():
    own, of_tax = np.diag([0.04, 0.01]), np.array([[0.09, 0.03], [0.03, 0.04]])
    responses = Responses(
        np.zeros((3, 2)), np.array([own] * 3), np.array([of_tax] * 2), np.array([0, 1, 0])
    )
    exposure = np.array([1.0, 2.0])
    model = Sensitivities(responses, np.zeros((1, 1, 2)), exposure[None])
    rng = np.random.default_rng(4)
    errors = np.vstack([model.errors(part, 40_000, rng, 7)[0] for part in np.s_[:2, 2:]])
    same_tax = responses.tax[:, None] == responses.tax
    expected = exposure @ of_tax @ exposure * same_tax + exposure @ own @ exposure * np.eye(3)
    assert errors.mean(axis=1) == pytest.approx(0, abs=0.01)
    assert np.cov(errors) == pytest.approx(expected, abs=0.01)
