import pytest

import ssmtax as st
from tests.forecasting.panels import steady

pytestmark = pytest.mark.filterwarnings("error:Every series is zero")


def test_months_to_come_typed_as_zero_are_warned_of():
    panel = steady(["a", "b"], seed=1)
    panel.loc["2018-08":] = 0
    with pytest.warns(st.DataWarning, match="Every series is zero in 2018-08 to 2018-12"):
        st.forecast(panel, method="seasonal-naive", seed=1)


def test_a_season_that_is_always_empty_is_not():
    panel = steady(["a", "b"], seed=1)
    panel[panel.index.month == 12] = 0
    assert st.forecast(panel, method="seasonal-naive", seed=1).mean["a"].iloc[0] > 50


def test_a_backtest_warns_of_scoring_against_them():
    panel = steady(["a", "b"], seed=1)
    panel.loc["2018-08":] = 0
    with pytest.warns(st.DataWarning, match="Every series is zero in 2018-08 to 2018-12"):
        st.backtest(panel, [2017], methods=["seasonal-naive"], seed=1)
