"""The notes on common components, and on cycles that stand in for a changing seasonal."""

import numpy as np
import pytest
from scipy.linalg import orth, toeplitz

import ssmtax as st
from ssmtax.structural.notes import share_in_wave
from tests.structural.series import widening_seasonal

LEVEL = st.Trend(slope=None)


def seasonal_notes(fit):
    return [note for note in fit.notes if "seasonal's wave" in note]


@pytest.mark.parametrize(("period", "form"), [(12, "trigonometric"), (4, "dummy"), (2, "dummy")])
def test_a_widening_seasonal_taken_for_a_cycle_is_named(period, form):
    parts = [LEVEL, st.Seasonal(form=form, stochastic=False), st.Cycle()]
    with pytest.warns(st.SsmtaxWarning, match=f"wave of period {period} ") as caught:
        fit = st.StructuralModel(widening_seasonal(period), parts).fit()
    assert caught[0].filename == __file__
    (note,) = seasonal_notes(fit)
    assert note in fit.summary().notes


@pytest.mark.parametrize(
    ("seasonal", "period", "damping"),
    [
        ([st.Seasonal(stochastic=False)], 14, 1),
        ([st.Seasonal(stochastic=False)], 12, 0.8),
        ([st.Seasonal(stochastic=False, harmonics=1)], 6, 1),
        ([], 12, 1),
    ],
)
def test_a_cycle_that_the_seasonal_cannot_absorb_is_not(seasonal, period, damping):
    model = st.StructuralModel(widening_seasonal(), [LEVEL, *seasonal, st.Cycle(period)])
    assert not seasonal_notes(model.smooth([0.04, 0.0025, 1, damping]))


@pytest.mark.parametrize(
    ("damping", "period", "wave"), [(1, 12.3, 12), (0.97, 6, 6), (0.5, 3, 3), (0.99, 2, 2)]
)
def test_the_share_is_that_of_a_dense_projection(damping, period, wave):
    t, frequency, angle = np.arange(120), 2 * np.pi / period, 2 * np.pi / wave
    basis = orth(np.column_stack([np.cos(angle * t), np.sin(angle * t)]), rcond=1e-8)
    cov = toeplitz(damping**t * np.cos(frequency * t))
    expected = np.trace(basis.T @ cov @ basis) / np.trace(cov)
    assert share_in_wave(damping, frequency, angle, 120) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rank", "expected"),
    [
        (1, ["The level disturbances are perfectly correlated: a common component."]),
        (2, ["The level disturbances of 3 series come from 2 common components."]),
        (3, []),
    ],
)
def test_only_a_rank_of_one_is_called_perfect_correlation(rank, expected):
    data = st.datasets.simulated_factors(series=3)
    model = st.SUTSE(data, [LEVEL], covariance={"level": rank})
    params = np.random.default_rng(0).uniform(0.5, 1, len(model.param_names))
    assert model.smooth(params).notes == expected
