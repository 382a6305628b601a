"""The single-series methods, on series with gaps and on short ones."""

import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from tests.forecasting.panels import MONTHS, steady

METHODS = ["airline", "structural", "regression"]
pytestmark = pytest.mark.filterwarnings("error:The method failed")


def due_in_january(seed, noise=0.05):
    return steady(["tax"], seed, noise)["tax"] * np.where(MONTHS.month == 1, 10, 1)


@pytest.mark.parametrize("method", METHODS)
def test_a_gap_in_the_open_year_gets_its_seasons_size_and_the_series_noise(method):
    y = due_in_january(seed=1).loc[:"2018-09"]
    y["2018-01"] = np.nan
    result = st.forecast(y, method=method, draws=400, seed=1, jobs=1)
    gap = np.log(result.draws_of("tax")[pd.Period("2018-01")])
    assert gap.mean() == pytest.approx(np.log(1000), abs=0.06)
    assert gap.std() == pytest.approx(0.05, rel=0.25)
    assert result.annual()["mean"].iloc[0] == pytest.approx(2100, rel=0.04)


@pytest.mark.parametrize("method", METHODS)
def test_a_season_that_was_never_seen_falls_back(method):
    y = due_in_january(seed=2).mask(MONTHS.month == 3)
    with pytest.warns(st.SsmtaxWarning, match="The method failed.*tax"):
        assert np.isfinite(st.forecast(y, method=method, draws=40, seed=1, jobs=1).draws).all()


def test_a_short_series_airline_forecast_is_free_of_units_and_has_a_note():
    panel = steady([f"tax {i}" for i in range(8)], seed=4, noise=0.3).iloc[-25:]
    panel.iloc[:2, 1:] = panel.iloc[4, 1:] = np.nan
    first, second = (
        st.forecast(panel * unit, method="airline", draws=100, seed=1, jobs=1) for unit in (1, 730)
    )
    np.testing.assert_allclose(second.mean.iloc[:, 1:] / 730, first.mean.iloc[:, 1:], rtol=0.005)
    assert any("held at zero" in note and "(7): tax 1," in note for note in first.notes)
