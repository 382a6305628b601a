import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from tests.forecasting.panels import DRIVERS, PANEL, run

QUARTERS = PANEL.groupby(PANEL.index.asfreq("Q")).sum()
BY_QUARTER = DRIVERS.groupby(DRIVERS.index.asfreq("Q")).agg({"gdp": "sum", "ipca": "mean"})


def test_monthly_drivers_serve_like_quarterly_sums_and_means():
    result = run(QUARTERS[:"2018Q4"], 4)
    expected = run(QUARTERS[:"2018Q4"], 4, drivers=BY_QUARTER)
    np.testing.assert_allclose(result.mean, expected.mean, rtol=1e-6)
    assert any(note.startswith("The drivers are monthly") for note in result.notes)


def test_a_quarter_that_the_drivers_cover_in_part_is_forecast():
    with pytest.warns(st.DataWarning, match="gdp stops at 2019Q3"):
        run(QUARTERS[:"2018Q4"], 4, drivers=DRIVERS.loc[:"2019-11", ["gdp"]])


def test_a_dummy_of_one_month_stays_a_dummy():
    months = pd.PeriodIndex(["2012-05", "2014-11", "2016-02", "2019-08"], freq="M")
    amnesty = pd.Series(DRIVERS.index.isin(months).astype(float), DRIVERS.index)
    panel = QUARTERS.mul(np.where(QUARTERS.index.isin(months.asfreq("Q")), 1.2, 1), axis=0)
    result = run(panel[:"2018Q4"], 4, drivers=DRIVERS.assign(amnesty=amnesty))
    assert result.mean.loc["2019Q3", "total/total"] == pytest.approx(
        panel.loc["2019Q3"].sum(), rel=0.05
    )
    assert any(note.startswith("While amnesty is on") for note in result.notes)


@pytest.mark.parametrize("realised", [True, False])
def test_a_backtest_takes_them_too(realised):
    settings = {"methods": ["indicator"], "realised_drivers": realised, "seed": 1}
    found, expected = (
        st.backtest(QUARTERS, [2018], 4, drivers=given[["gdp"]], **settings)
        for given in (DRIVERS, BY_QUARTER)
    )
    np.testing.assert_allclose(found.table["forecast"], expected.table["forecast"], rtol=1e-4)


def test_drivers_less_frequent_than_the_data_are_refused():
    with pytest.raises(st.InputError, match="quarterly, but the series is monthly.* disaggregate"):
        run(drivers=BY_QUARTER)
