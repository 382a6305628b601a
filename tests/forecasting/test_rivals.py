import numpy as np
import pytest

import ssmtax as st
from tests.forecasting.panels import steady


@pytest.mark.filterwarnings("error:The method failed")
@pytest.mark.parametrize("method", ["airline", "structural", "regression"])
def test_a_series_that_starts_after_another_has_ended_does_not_sink_the_run(method):
    panel = steady(["early", "late", "whole"], seed=1)
    panel.loc["2017-03":, "early"] = panel.loc[:"2017-04", "late"] = np.nan
    result = st.forecast(
        panel, method=method, sums={"total": list(panel)}, draws=100, seed=1, jobs=1
    )
    assert result.mean.loc["2017-03":"2017-04", "late"].eq(0).all()
    np.testing.assert_allclose(result.mean.loc["2019-01":].mean(), [300, 100, 100, 100], rtol=0.1)


def test_a_note_says_that_sums_leave_out_how_series_move_together():
    def said(names):
        result = st.forecast(steady(names, seed=1), method="airline", draws=20, seed=1, jobs=1)
        return any("intervals of sums are too narrow" in note for note in result.notes)

    assert said(["SP/icms", "RJ/icms"])
    assert not said(["icms"])
