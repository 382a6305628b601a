import numpy as np
import pytest
from scipy import stats

from ssmtax import InputError
from ssmtax.bayes import InverseGamma, Normal, draws
from tests.oracles import assert_gaussian


def test_variance_is_inverse_gamma():
    drawn = draws.draw_variance(
        InverseGamma(2, 3), np.full(5000, 8.0), 10, np.random.default_rng(1)
    )
    assert stats.kstest(drawn, stats.invgamma(7, scale=7).cdf).pvalue > 0.001


def test_shared_and_separate_regressions_have_the_closed_form():
    rng, count = np.random.default_rng(2), 6000
    x, shift, prior_sd = rng.normal(size=(9, 3)), np.array([1.0, -2, 3]), np.array([0.3, 1, 5])
    precision = x.T @ x / 0.7 + np.diag(prior_sd**-2)
    cov, shifts = np.linalg.inv(precision), np.tile(shift, (count, 1))
    for drawn in (
        draws.draw_shared_regressions(x.T @ x, shifts, np.full(count, 0.7), prior_sd, rng),
        draws.draw_normal(np.tile(precision, (count, 1, 1)), shifts, rng),
        np.array([draws.draw_normal(precision, shift, rng) for _ in range(count)]),
    ):
        assert_gaussian(drawn, cov @ shift, cov)


@pytest.mark.parametrize(("mean", "sd"), [(0.2, 1.0), (1.3, 0.01), (-1.05, 0.1)])
def test_truncated_normal_far_into_the_tail(mean, sd):
    rng = np.random.default_rng(3)
    drawn = [draws.draw_truncated_normal(mean, sd, 1, rng) for _ in range(4000)]
    exact = stats.truncnorm((-1 - mean) / sd, (1 - mean) / sd, mean, sd)
    assert stats.kstest(drawn, exact.cdf).pvalue > 0.001


def test_priors_refuse_impossible_values():
    with pytest.raises(InputError, match="positive"):
        Normal(0, -1)
