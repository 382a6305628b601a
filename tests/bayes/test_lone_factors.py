import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import ssmtax as st
from ssmtax.bayes import DynamicFactor
from ssmtax.bayes.lone_factors import unshared_parts

pytestmark = pytest.mark.filterwarnings("ignore::ssmtax.ConvergenceWarning")
SHORT = {"draws": 200, "burn": 200, "thin": 1, "chains": 2, "seed": 1, "jobs": 1}
LONE = "The factors take up movements of own that no other series shows"


def panel():
    """Four series share one factor; `own` is persistent, and independent of them."""
    rng = np.random.default_rng(2)
    shared, own = lfilter([1], [1, -0.8], rng.normal(size=(2, 180)))
    values = shared[:, None] + 0.7 * rng.normal(size=(180, 4))
    index = pd.period_range("2005-01", periods=180, freq="M")
    return pd.DataFrame(values, index, list("abcd")).assign(own=own)


def test_the_unshared_part_is_a_dense_conditional_variance():
    rng = np.random.default_rng(0)
    root, loadings, noise = rng.normal(size=(2, 2)), rng.normal(size=(5, 2)), rng.random(5) + 0.1
    common = loadings @ root @ root.T @ loadings.T
    total = common + np.diag(noise)
    expected = (1 / np.diag(np.linalg.inv(total)) - noise) / np.diag(total)
    assert unshared_parts(root @ root.T, loadings, noise) == pytest.approx(expected)


@pytest.mark.parametrize("units", [1, 1e6])
def test_a_factor_that_follows_one_series_is_named(units):
    with pytest.warns(st.SsmtaxWarning, match=LONE):
        post = DynamicFactor(panel() * units, 2).sample(**SHORT)
    assert post.rolling_r2("own")["own"].mean() > 0.7


@pytest.mark.parametrize("columns", [["a", "b", "c", "d", "own"], ["own"]])
def test_a_shared_factor_or_a_single_series_does_not_warn(columns):
    with warnings.catch_warnings(record=True, action="always") as caught:
        DynamicFactor(panel()[columns], 1).sample(**SHORT)
    assert not [w for w in caught if "no other series" in str(w.message)]
