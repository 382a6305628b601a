import numpy as np
import pytest

from ssmtax.statespace.model import covariance_root

UNITS = np.array([1e-8, 1.0, 0.0, 3.0, 1e9])


@pytest.mark.parametrize("correlation", [0.0, 0.6, 1.0])
def test_equal_eigenvalues_leave_rounding_no_choice_of_root(correlation):
    """Equal correlations have a root in closed form, whichever eigenvectors are found."""
    units, rng = UNITS[UNITS > 0], np.random.default_rng(0)
    mean = np.full((4, 4), 1 / 4)
    exact = np.sqrt(1 + 3 * correlation) * mean + np.sqrt(1 - correlation) * (np.eye(4) - mean)
    for _ in range(5):
        rounding = 1e-15 * rng.normal(size=(4, 4))
        cov = (exact @ exact + rounding + rounding.T) * np.outer(units, units)
        np.testing.assert_allclose(covariance_root(cov) / units[:, None], exact, atol=1e-6)


def test_a_singular_covariance_in_mixed_units_is_reproduced():
    loadings = UNITS[:, None] * np.random.default_rng(1).normal(size=(5, 2))
    root = covariance_root(loadings @ loadings.T)
    np.testing.assert_allclose(root @ root.T, loadings @ loadings.T, rtol=1e-10)
