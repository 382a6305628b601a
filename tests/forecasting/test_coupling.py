import numpy as np
import pandas as pd
import pytest

from ssmtax.forecasting.coupling import couple
from ssmtax.forecasting.problem import Problem
from tests.forecasting.panels import MONTHS


def coupled(draws, errors, overlap=0):
    """For a window of months that begins `overlap` before the history's end."""
    count, periods, series = draws.shape
    history = pd.DataFrame(np.ones((len(MONTHS), series)), MONTHS)
    window = pd.period_range(MONTHS[-1] + 1 - overlap, periods=periods)
    paths = np.zeros((1, periods - overlap, 0))
    problem = Problem(history, window, history.iloc[:, :0], paths, count, np.random.SeedSequence(0))
    found = draws.copy()
    couple(found, errors, problem, np.random.default_rng(5))
    return found


def walks(count=4000, periods=24, series=10):
    return np.random.default_rng(1).standard_normal((count, periods, series)).cumsum(axis=1)


def past_errors(correlation, series=10):
    noise = np.random.default_rng(2).standard_normal((len(MONTHS), series + 1))
    return correlation**0.5 * noise[:, :1] + (1 - correlation) ** 0.5 * noise[:, 1:]


@pytest.mark.parametrize("correlation", [0, 0.5, 1])
def test_sums_of_random_walks_have_the_variance_that_the_errors_correlation_implies(correlation):
    sums = coupled(walks(), past_errors(correlation)).sum(axis=2)
    expected = np.arange(1, 25) * 10 * (1 + 9 * correlation)
    # The standard deviation that 120 errors show is itself some 7% off.
    np.testing.assert_allclose(sums.std(axis=0), np.sqrt(expected), rtol=0.2)


def test_a_series_keeps_its_values_and_its_own_correlation_whatever_that_of_its_errors():
    draws = walks()
    found = coupled(draws, past_errors(0.5).cumsum(axis=0))
    np.testing.assert_array_equal(np.sort(found, axis=0), np.sort(draws, axis=0))
    of_total = sum(k**2 for k in range(1, 25))
    np.testing.assert_allclose(found.sum(axis=1).var(axis=0), of_total, rtol=0.08)
    np.testing.assert_allclose(np.diff(found, axis=1).var(axis=(0, 2)), 1, rtol=0.06)


def test_a_series_that_has_followed_another_a_month_later_goes_on_doing_so():
    leader = past_errors(0, 1)
    found = coupled(walks(periods=12, series=2), np.hstack([leader, np.roll(leader, 1)]))
    first, second = np.diff(found, axis=1).T
    assert np.corrcoef(first[4], second[5])[0, 1] > 0.9
    assert abs(np.corrcoef(first[5], second[5])[0, 1]) < 0.25


def test_shocks_are_matched_by_date_when_one_series_ends_early():
    draws = walks(periods=15, series=2)
    draws[:, :, 1] -= draws[:, 2:3, 1]
    draws[:, :3, 1] = 7
    found = coupled(draws, past_errors(1, 2), overlap=3)
    assert (found[:, :3, 1] == 7).all()
    assert np.corrcoef(found[:, 3, 0] - found[:, 2, 0], found[:, 3, 1])[0, 1] > 0.95


def test_a_series_without_errors_stays_independent_and_a_failed_one_stays_empty():
    draws, errors = walks(series=3), past_errors(1, 3)
    draws[:, :, 2] = errors[:, 1:] = np.nan
    found = coupled(draws, errors)
    assert abs(np.corrcoef(found[:, -1, :2].T)[0, 1]) < 0.05
    assert np.isnan(found[:, :, 2]).all()


def test_the_periods_may_outnumber_the_draws():
    draws = walks(count=20, periods=48)
    found = coupled(draws, past_errors(1))
    np.testing.assert_array_equal(np.sort(found, axis=0), np.sort(draws, axis=0))
    assert found[:, 0].sum(axis=1).std() > 2 * draws[:, 0].sum(axis=1).std()
