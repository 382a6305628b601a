"""A place's total is as uncertain as it has been, however its series split it."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, special, stats

from ssmtax.forecasting.pooled.rearrangement import rearranged
from tests.forecasting.panels import MONTHS, run, steady

NOISE = 0.03
PLACES = [f"P{k}" for k in range(8)]


def reclassified():
    """Totals of 100 with independent noise, split among four taxes in shares that wander."""
    shocks = np.random.default_rng(3).normal(0, 0.15, (len(PLACES), 4, len(MONTHS)))
    shares = special.softmax(signal.lfilter([1], [1, -0.8], shocks), axis=1)
    totals = steady(PLACES, 4, NOISE)
    return pd.DataFrame(
        {
            f"{place}/t{j}": totals[place] * share
            for place, own in zip(PLACES, shares)
            for j, share in enumerate(own)
        }
    )


def relative_sd(draws):
    """From the 80% interval, as a normal distribution's."""
    lower, upper = np.quantile(draws, [0.1, 0.9], axis=0)
    return np.mean((upper - lower) / np.mean(draws, axis=0)) / (2 * stats.norm.ppf(0.9))


def monthly_sd(out):
    return np.mean([relative_sd(out.draws_of(f"{place}/total")) for place in PLACES])


def test_receipts_that_move_between_taxes_do_not_widen_their_total():
    out = run(reclassified(), drivers=None)
    assert monthly_sd(out) == pytest.approx(NOISE, rel=0.3)
    assert relative_sd(out.draws_of("P0/t0")) > 5 * NOISE


def test_a_year_is_about_as_uncertain_as_from_the_totals_alone():
    panel = reclassified()
    totals = panel.T.groupby(lambda name: name[:2] + "/all").sum().T
    split, whole = (run(data, drivers=None) for data in (panel, totals))
    sds = [
        np.mean([relative_sd(out.draws_of(f"{place}/{key}").sum(axis=1)) for place in PLACES])
        for out, key in [(split, "total"), (whole, "all")]
    ]
    assert sds[0] == pytest.approx(sds[1], rel=0.4)


def test_independent_taxes_keep_the_variance_of_their_sum():
    names = [f"{place}/t{j}" for place in PLACES for j in range(4)]
    out = run(steady(names, 5, NOISE), drivers=None)
    assert monthly_sd(out) == pytest.approx(NOISE / 2, rel=0.2)


def test_a_place_that_reports_late_keeps_the_uncertainty_of_the_gap():
    names = [f"{place}/t{j}" for place in PLACES for j in range(2)]
    walks = np.random.default_rng(6).normal(0, 0.02, (len(MONTHS), len(PLACES))).cumsum(axis=0)
    panel = steady(names, 7, 0.005) * np.exp(walks).repeat(2, axis=1)
    panel.iloc[-8:, :2] = np.nan
    first_month = run(panel, drivers=None).draws_of("P0/total")["2019-01"]
    assert relative_sd(first_month) == pytest.approx(0.02 * np.sqrt(9), rel=0.35)


def test_reordering_keeps_each_series_values_and_gives_each_place_its_own_variance():
    rng = np.random.default_rng(8)
    values = 100 + rng.standard_normal((7, 4000))
    sums = np.array([values[:4].sum(axis=0), values[4:].sum(axis=0)])
    means, wanted = sums.mean(axis=1, keepdims=True), np.array([[0.5], [1.4]])
    found = rearranged(values, np.array([4, 3]), 1 + wanted * (sums / means - 1))
    np.testing.assert_array_equal(np.sort(found), np.sort(values))
    sds = [found[:4].sum(axis=0).std(), found[4:].sum(axis=0).std()]
    assert sds == pytest.approx([0.5 * np.sqrt(4), 1.4 * np.sqrt(3)], rel=0.15)


def test_series_without_variance_are_left_alone():
    values = np.array([[1.0, 1, 1], [2, 2, 2], [5, 5, 5], [1, 2, 3]])
    found = rearranged(values, np.array([2, 2]), np.array([[0.5, 1, 1.5], [1.5, 1, 0.5]]))
    np.testing.assert_array_equal(found, [*values[:3], [3, 2, 1]])
