import math

import numpy as np
import pytest

from ssmtax.diagnostics.residuals import heteroskedasticity


@pytest.mark.parametrize(
    ("errors", "ratio", "pvalue"),
    [
        # F(2, 2) exceeds x with probability 1 / (1 + x).
        ([1, -1, 2, 2], 4, 0.4),
        ([2, 2, 1, -1], 0.25, 0.4),
        ([0, 0, 1, -1], math.inf, 0),
        ([1, -1, 0, 0], 0, 0),
    ],
)
def test_h_is_two_sided_even_when_a_stretch_has_no_residuals(errors, ratio, pvalue):
    assert heteroskedasticity(np.array(errors, float), 2) == pytest.approx((ratio, pvalue, 2))
