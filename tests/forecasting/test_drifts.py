"""A series' own drift: extrapolated in a panel where drifts last, and not where levels shift."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

import ssmtax as st
from ssmtax.forecasting.pooled.drifts import Outlook, drift_log_odds
from tests.forecasting.panels import MONTHS, run, steady

NAMES = [f"s{k}" for k in range(60)]


def carried_on(logs):
    """The share of each series' past growth, beyond the panel's, that its forecast carries on."""
    panel = steady(NAMES, 1) * np.exp(logs)
    found = st.forecast(panel, 24, seed=1, jobs=1, draws=20).mean[NAMES]
    ahead = np.log(found.loc["2020"].sum() / found.loc["2019"].sum())
    past = np.log(panel.loc["2018"].sum() / panel.loc["2008"].sum()) / 10
    return np.polyfit(past, ahead, 1)[0]


def walks(seed):
    return np.random.default_rng(seed).normal(0, 0.02, (len(MONTHS), len(NAMES))).cumsum(axis=0)


def test_the_growth_of_random_walks_is_not_carried_on():
    assert abs(carried_on(walks(2))) < 0.15


def test_lasting_drifts_are_carried_on():
    drifts = np.random.default_rng(3).normal(0, 0.08, len(NAMES))
    assert carried_on(walks(2) + np.outer(np.arange(len(MONTHS)) / 12, drifts)) > 0.8


def test_one_plain_drift_is_followed_among_series_that_have_none():
    panel = steady(NAMES, 1) * np.exp(walks(2))
    panel["s0"] = steady(["s0"], 4)["s0"] * np.exp(0.15 * np.arange(len(MONTHS)) / 12)
    found = st.forecast(panel, 24, seed=1, jobs=1, draws=20).mean["s0"]
    assert np.log(found["2020"].sum() / found["2019"].sum()) == pytest.approx(0.15, abs=0.015)


def outlook(pulls, evidence):
    return Outlook(np.array([0 * pulls, pulls]), np.ones((2, *pulls.shape)), evidence)


@pytest.mark.parametrize("log_odds", [-2, 0, 2])
def test_the_odds_that_made_the_outcomes_are_recovered(log_odds):
    rng = np.random.default_rng(5)
    evidence = rng.normal(0, 1, (7, 1, 2000))
    pulls, chances = rng.normal(0, 1, evidence.shape), 1 / (1 + np.exp(-evidence - log_odds))
    outcomes = chances * pulls + rng.normal(0, 0.5, evidence.shape)
    assert drift_log_odds(outlook(pulls, evidence), outcomes) == pytest.approx(log_odds, abs=0.2)


@pytest.mark.parametrize("outcome", [np.nan, 0.0, 1.0])
def test_the_odds_are_even_where_the_past_cannot_tell(outcome):
    same = np.zeros((3, 1, 4))
    assert drift_log_odds(outlook(same, same), same + outcome) == pytest.approx(0, abs=1e-12)


def test_the_two_forecasts_mix_by_bayes_rule():
    both = Outlook(np.array([10.0, 20]), np.array([1.0, 3]), np.log(3))
    assert both.mixed(logit(0.1)) == pytest.approx((12.5, 1.5))


def test_one_series_last_year_is_mostly_taken_for_a_shock_and_not_for_its_growth():
    """A random walk with a steady drift: a step in its last year is worth itself, and no more."""
    carried, step = [], 0.06
    for seed in range(4):
        rng, t = np.random.default_rng(seed), np.arange(len(MONTHS))
        logs = rng.normal(0.006, 0.012, len(t)).cumsum() + rng.normal(0, 0.03, len(t))
        plain, stepped = (
            run(pd.Series(np.exp(logs + size * (t >= 120)), MONTHS), drivers=None).draws.mean()
            for size in (0, step)
        )
        carried.append(np.log(stepped / plain) / step)
    assert 0.9 < np.mean(carried) < 1.4
