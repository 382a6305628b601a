import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.forecasting.td2782 import MAX_LOG_SD, contain
from tests.forecasting.panels import simulated_panel

pytestmark = pytest.mark.filterwarnings("ignore::ssmtax.ConvergenceWarning")
QUICK = {"draws": 200, "burn": 100, "thin": 1, "seed": 1, "jobs": 1, "factors": 1}
PAST, OUTCOME, GDP = simulated_panel()


@pytest.mark.parametrize("method", ["td2782", "td2782-by-state"])
def test_forecasts_come_back_in_the_datas_units(method):
    result = st.forecast(PAST, 8, drivers=GDP, method=method, **QUICK)
    assert (result.mean[list(PAST)] / OUTCOME - 1).abs().mean(axis=None) < 0.08


def test_zeros_dead_and_ragged_series_are_treated_and_named():
    past = PAST.assign(**{"AC/zero": 0.0, "RJ/dead": PAST["RJ/icms"], "SP/rare": [0, 0, 6.0] * 32})
    past.loc["2018-01":, "RJ/dead"] = 0
    past.loc["2015-03", "AC/icms"] = -1
    past.loc["2019-03":, "SP/icms"] = np.nan
    result = st.forecast(past, 8, method="td2782", **QUICK)
    assert not result.mean[["AC/zero", "RJ/dead"]].any(axis=None)
    assert result.mean["SP/rare"].iloc[-1] == pytest.approx(2, abs=0.1)
    assert result.mean.loc["2019-03", "SP/icms"] == pytest.approx(
        PAST.loc["2019-03", "SP/icms"], rel=0.15
    )
    for words, name in [
        ("throughout", "AC/zero"),
        ("last 12", "RJ/dead"),
        ("often zero", "SP/rare"),
        ("no log-return", "AC/icms"),
        ("End before", "SP/icms"),
    ]:
        assert any(words in note and name in note for note in result.notes)


def test_an_explosive_path_is_contained():
    rng = np.random.default_rng(1)
    logs, verdict = contain(
        rng.normal(0.3, 1, (2000, 44)).cumsum(axis=1), pd.Series(rng.normal(size=99)), 12
    )
    assert verdict == 2
    assert logs.std(axis=0).max() == pytest.approx(MAX_LOG_SD)
    assert np.exp(logs).mean(axis=0).max() < 60


def test_a_true_random_walk_is_left_alone():
    rng = np.random.default_rng(1)
    paths = rng.normal(0, 0.01, (2000, 24)).cumsum(axis=1)
    logs, verdict = contain(paths, pd.Series(rng.normal(0, 0.05, 99).cumsum()).clip(lower=-0.1), 12)
    assert verdict == 0
    np.testing.assert_allclose(logs, paths, atol=1e-12)


@pytest.mark.slow
def test_every_real_series_gets_a_forecast(confaz, macro):
    past = confaz.loc[:"2021-04"]
    result = st.forecast(past, 44, drivers=macro[["gdp", "ipca"]], method="td2782", **QUICK)
    assert set(past) <= set(result.table["series"])
    assert np.isfinite(result.table.iloc[:, 2:]).all(axis=None)
    total = result.annual().query("series == 'total/total'")["mean"].to_numpy()
    assert total[0] == pytest.approx(confaz.loc["2021"].sum().sum(), rel=0.08)
    assert (total[1:] / total[:-1] < 1.25).all()
