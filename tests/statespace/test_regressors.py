import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.statespace.regressors import fourier_terms

QUARTERS = pd.period_range("2009Q1", periods=6, freq="Q")


@pytest.mark.parametrize(
    ("event", "values"),
    [
        (st.Outlier("2009Q3"), [0, 0, 1, 0, 0, 0]),
        (st.LevelShift("2009-08"), [0, 0, 1, 1, 1, 1]),
        (st.SlopeChange("2009Q4"), [0, 0, 0, 1, 2, 3]),
        (st.Window("2009Q2", "2009"), [0, 1, 1, 1, 0, 0]),
    ],
)
def test_intervention_regressors(event, values):
    assert event.values(QUARTERS).tolist() == values


@pytest.mark.parametrize("period", [2, 3, 4, 6, 12])
def test_fourier_terms_span_the_seasons_and_follow_the_calendar(period):
    index = pd.period_range("2001-01", periods=48, freq="M")
    terms = fourier_terms(index, period)
    assert np.linalg.matrix_rank(terms) == terms.shape[1] == period - 1
    pd.testing.assert_frame_equal(fourier_terms(index[5:], period), terms.iloc[5:])
