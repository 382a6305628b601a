"""The standard errors of the variances, frequencies and dampings."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.statespace.structural import UnobservedComponents

import ssmtax as st
from tests.structural.series import INDEX, widening_seasonal

LEVEL = st.Trend(slope=None)


def test_they_match_statsmodels_complex_step_hessian():
    rng = np.random.default_rng(0)
    y = pd.Series(rng.normal(size=120).cumsum() + rng.normal(size=120), INDEX)
    ours = st.StructuralModel(y, [LEVEL]).fit()
    theirs = UnobservedComponents(y, "llevel", use_exact_diffuse=True)
    theirs = theirs.smooth(ours.params.to_numpy(), cov_type="approx")
    np.testing.assert_allclose(ours.cov_params(), theirs.cov_params(), rtol=1e-4)


@pytest.mark.parametrize("years", [3, 12])  # the dense likelihood, and the smoother's
def test_they_match_differences_of_the_likelihood_with_a_parameter_held(years):
    data = np.log(st.datasets.simulated_investment(years))
    model = st.SUTSE(data, [LEVEL, st.Cycle()], covariance={"level": "diagonal"})
    params = model.start_params * np.linspace(0.8, 1, len(model.param_names))
    params[params == 0] = 0.01
    steps = np.diag(model.typical_sizes(params))
    expected = steps @ model.hessian(params) @ steps * model.nobs
    np.testing.assert_allclose(
        model.curvature(params, steps[1:]), expected[1:, 1:], rtol=1e-3, atol=1e-3
    )


@pytest.mark.filterwarnings("ignore:The period of cycle1")
def test_a_frequencys_error_is_that_of_its_profile_likelihood_on_a_narrow_ridge():
    parts = [LEVEL, st.Seasonal(stochastic=False), st.Cycle((10, 14), stochastic=False)]
    fit = st.StructuralModel(widening_seasonal(), parts).fit()
    name, step = "frequency.cycle1", 1e-4
    sides = [
        fit.model.fit_constrained({name: fit.params[name] + move}).llf for move in (-step, step)
    ]
    assert fit.bse[name] == pytest.approx(step / np.sqrt(2 * fit.llf - sum(sides)), rel=0.01)
