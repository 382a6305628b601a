"""How the draws of different series are tied."""

import numpy as np
import pytest

from ssmtax.forecasting.pooled.distribution import Errors, copula_ranks, normal_scores
from tests.forecasting.panels import run, steady


@pytest.mark.parametrize("bias", [0, 1])
def test_a_lasting_error_that_two_series_share_ties_their_draws(bias):
    """About zero, rather than their mean, such errors have a correlation of b² / (1 + b²)."""
    first, second = normal_scores(np.random.default_rng(0).normal(bias, 1, (5000, 2))).T
    assert first @ second == pytest.approx(bias**2 / (1 + bias**2), abs=0.07)


@pytest.mark.parametrize(("origins", "trusted"), [(0, 0), (396, 0.99)])
def test_the_common_trend_ties_series_until_their_errors_show_otherwise(origins, trusted):
    """A Gaussian copula with correlation r has a rank correlation of 6 asin(r / 2) / π."""
    rng, draws = np.random.default_rng(1), 20_000
    scores = np.full((400, 4, 2), np.nan)
    # As often of the same sign as not, at every size.
    signs = np.tile([[1, 1], [1, -1], [-1, 1], [-1, -1]], (origins // 4, 1))
    scores[:origins] = (signs * np.arange(1, origins // 4 + 1).repeat(4)[:, None])[:, None]
    steps = np.arange(1, 5)[:, None].repeat(2, axis=1)
    on_trend = np.tile([0.9, 0.6], (4, 1))
    errors = Errors(scores, on_trend, np.ones((4, 2)), steps, np.zeros((draws, 2)))
    ranks = copula_ranks(errors, rng.standard_normal((2, 401, draws)), rng)
    expected = 6 / np.pi * np.arcsin((1 - trusted) * 0.9 * 0.6 / 2)
    assert [np.corrcoef(step)[0, 1] for step in ranks] == pytest.approx([expected] * 4, abs=0.025)


def test_after_two_years_more_places_do_not_average_away_the_doubt_about_growth():
    def sd_of_next_year(places):
        names = [f"P{place}/t{tax}" for place in range(places) for tax in range(2)]
        years = run(steady(names, 2).iloc[-24:], drivers=None).draws_of("total/total").sum(axis=1)
        return years.std() / years.mean()

    # Independent places would give a quarter.
    assert sd_of_next_year(80) > 0.75 * sd_of_next_year(5)


@pytest.mark.slow
def test_three_years_of_a_shared_random_walk_give_honest_intervals_for_the_grand_total():
    """The walk moves 3.5% in a year. Of one that is wilder, so few years often show too little."""
    names, ranks = [f"P{place}/t{tax}" for place in range(8) for tax in range(3)], []
    for seed in range(1000, 1100):
        shared = np.random.default_rng([seed, 1]).normal(0.005, 0.01, 48).cumsum()
        panel = steady(names, seed, 0.05).iloc[-48:].mul(np.exp(shared), axis=0)
        years = run(panel[:-12], drivers=None, draws=200).draws_of("total/total").sum(axis=1)
        ranks.append(np.mean(years < panel[-12:].to_numpy().sum()))
    distances = np.abs(np.array(ranks) - 0.5)
    # Within three binomial standard errors.
    assert np.mean(distances < 0.4) == pytest.approx(0.8, abs=0.12)
    assert np.mean(distances < 0.475) > 0.885
