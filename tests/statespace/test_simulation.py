import pickle

import numpy as np
import pytest
from scipy.linalg import block_diag

from ssmtax.statespace.loglike import standardised_errors
from ssmtax.statespace.simulation import DiagonalSystem, StateSampler, collapse
from tests.oracles import assert_gaussian, condition, state_prior

PERIODS = 8
REGULAR = DiagonalSystem(
    design=np.array([[1.0, 1.0]]),
    noise=np.array([0.5]),
    transition=np.array([[1.0, 0.2], [0.0, 0.6]]),
    shocks=np.array([0.3, 0.8]),
    initial=np.array([4.0, 1.5]),
)
RISING = np.linspace(0.1, 3, PERIODS)[:, None]
SYSTEMS = {
    "regular": REGULAR,
    "singular Q": REGULAR._replace(shocks=np.array([0.0, 0.8])),
    "singular P1": REGULAR._replace(initial=np.array([0.0, 1.5])),
    "zero H": REGULAR._replace(noise=np.array([0.0])),
    "varying Q": REGULAR._replace(shocks=RISING * [1, 2]),
    "varying Z and H": REGULAR._replace(design=(RISING ** [0, 1])[:, None], noise=RISING[::-1]),
    "companion": REGULAR._replace(
        transition=np.array([[0.5, 0.3], [1.0, 0.0]]), shocks=np.array([1.0, 0.0])
    ),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_draws_match_dense_gaussian_even_after_other_data(name):
    system, rng, sampler = SYSTEMS[name], np.random.default_rng(1), StateSampler()
    sampler.draw(system._replace(shocks=2 * system.shocks), np.full((PERIODS, 1), 50.0), rng)
    y = rng.normal(2, 1, (PERIODS, 1))
    y[3] = np.nan
    shocks = [np.diag(q) for q in np.broadcast_to(system.shocks, (PERIODS, 2))]
    expected = condition(
        state_prior(system.transition, shocks, np.diag(system.initial)),
        block_diag(*np.broadcast_to(system.design, (PERIODS, 1, 2))),
        np.broadcast_to(system.noise, y.shape).ravel(),
        y.ravel(),
    )
    assert_gaussian(
        np.array([sampler.draw(system, y, rng).ravel() for _ in range(3000)]), *expected
    )


@pytest.mark.parametrize("name", ["regular", "singular Q"])
def test_the_generator_alone_decides_the_draw_also_after_pickling(name):
    sampler, y, rng = StateSampler(), np.ones((PERIODS, 1)), np.random.default_rng(5)
    first, second = sampler.draw(SYSTEMS[name], y, rng), sampler.draw(SYSTEMS[name], y, rng)
    again = pickle.loads(pickle.dumps(sampler)).draw(SYSTEMS[name], y, np.random.default_rng(5))
    assert np.array_equal(first, again)
    assert not np.allclose(first, second)


@pytest.mark.parametrize("series", [1, 6])
def test_collapse_keeps_information_and_score(series):
    rng = np.random.default_rng(2)
    design, y = rng.normal(size=(series, 3)), rng.normal(size=(4, series))
    new_design, new_y = collapse(design.T @ design, y @ design)
    np.testing.assert_allclose(new_design.T @ new_design, design.T @ design, atol=1e-10)
    np.testing.assert_allclose(new_y @ new_design, y @ design, atol=1e-10)


def test_standardised_errors_are_the_data_whitened_in_order():
    system = REGULAR._replace(design=(RISING ** [0, 1])[:, None])
    y = np.random.default_rng(3).normal(2, 1, (PERIODS, 1))
    y[3] = np.nan
    seen, shocks = np.isfinite(y[:, 0]), [np.diag(system.shocks)] * PERIODS
    design = block_diag(*system.design)[seen]
    prior = state_prior(system.transition, shocks, np.diag(system.initial))
    root = np.linalg.cholesky(design @ prior @ design.T + system.noise * np.eye(seen.sum()))
    errors = standardised_errors(system, y)
    np.testing.assert_allclose(errors[seen], np.linalg.solve(root, y[seen, 0]))
    assert np.isnan(errors[3])
