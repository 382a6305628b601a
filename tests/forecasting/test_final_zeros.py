import pytest

import ssmtax as st
from tests.forecasting.panels import steady

pytestmark = pytest.mark.filterwarnings("error:Every series is zero", "error:Some large series")
NAMES = ["AC/icms", "AC/ipva", "SP/icms", "SP/ipva"]


def test_months_to_come_typed_as_zero_are_warned_of():
    panel = steady(["a", "b"], seed=1)
    panel.loc["2018-08":] = 0
    with pytest.warns(st.DataWarning, match="Every series is zero in 2018-08 to 2018-12"):
        st.forecast(panel, method="seasonal-naive", seed=1)


@pytest.mark.parametrize("since", ["2018-11", "2018-01"])
def test_so_is_one_tax_that_is_large_in_its_place(since):
    panel = steady(NAMES, seed=1) * [1, 1, 100, 100]
    panel.loc[since:, "AC/icms"] = 0
    panel.loc["2018-12", "AC/ipva"] = None
    with pytest.warns(st.DataWarning, match=r"Some large series end in zeros \(AC/icms\)"):
        st.forecast(panel, method="seasonal-naive", seed=1)


@pytest.mark.parametrize("case", ["small", "reclassified", "intermittent", "one month"])
def test_but_not_one_whose_zeros_are_plausible_or_harmless(case):
    panel = steady(NAMES, seed=1) * [1, 20 if case == "small" else 1, 1, 1]
    panel.loc["2018-12" if case == "one month" else "2018-10" :, "AC/icms"] = 0
    panel.loc["2018-10":, "AC/ipva"] *= 2 if case == "reclassified" else 1
    panel.loc["2017-03", "AC/icms"] *= case != "intermittent"
    assert st.forecast(panel, method="seasonal-naive", seed=1).mean["AC/icms"].iloc[0] > 50


def test_a_season_that_is_always_empty_is_not():
    panel = steady(["a", "b"], seed=1)
    panel[panel.index.month == 12] = 0
    assert st.forecast(panel, method="seasonal-naive", seed=1).mean["a"].iloc[0] > 50


def test_a_note_names_the_series_with_a_season_that_is_never_reported():
    panel = steady(["whole", "skips", "one gap", "young", "stopped"], seed=1)
    panel.loc[panel.index.month == 3, ["skips", "stopped"]] = None
    panel.loc["2018-03", "one gap"] = panel.loc[:"2018-05", "young"] = None
    panel.loc["2014":, "stopped"] = None
    notes = st.forecast(panel, draws=40, seed=1, jobs=1).notes
    assert any("empty in every year" in note and note.endswith("(1): skips.") for note in notes)


def test_a_backtest_warns_of_scoring_against_them():
    panel = steady(["a", "b"], seed=1)
    panel.loc["2018-08":] = 0
    with pytest.warns(st.DataWarning, match="Every series is zero in 2018-08 to 2018-12"):
        st.backtest(panel, [2017], methods=["seasonal-naive"], seed=1)
