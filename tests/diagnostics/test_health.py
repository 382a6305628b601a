import numpy as np
import pandas as pd
import pytest

import ssmtax as st

INDEX = pd.period_range("2005-01", periods=180, freq="M")
T = np.arange(180)


def noise(seed, columns=1):
    return np.random.default_rng(seed).normal(size=(180, columns)).squeeze()


def test_planted_faults_are_dated():
    logs = (
        0.01 * T
        + 0.3 * np.cos(2 * np.pi * T / 12)
        + 0.03 * noise(1)
        + 0.5 * (T >= 120)
        + 0.6 * (T == 50)
    )
    y = pd.Series(np.exp(logs), INDEX).mask((T == 7) | (T == 8))
    row = st.diagnose(y).iloc[0]
    assert (row["gap_dates"], row["outliers"], row["breaks"], row["logs"]) == (
        "2005-08 to 2005-09",
        "2009-03",
        "2015-01",
        "yes",
    )
    assert row["seasonal_strength"] > 0.9


def test_the_date_of_a_hesitant_break_does_not_depend_on_units():
    level = 10 * ((T >= 90) & (T != 91) & (T != 93))
    frame = pd.DataFrame(level[:, None] + 2 * noise(5, 100), INDEX)
    breaks = st.diagnose(frame)["breaks"]
    assert breaks.str.startswith("2012").mean() > 0.5
    pd.testing.assert_series_equal(st.diagnose(730 * frame)["breaks"], breaks)


def test_a_cycle_and_additive_noise():
    row = st.diagnose(
        pd.Series(20 + 0.5 * T + 1.5 * np.sin(2 * np.pi * T / 24) + noise(2), INDEX)
    ).iloc[0]
    assert row["cycle_period"] == pytest.approx(24, abs=1)
    assert row["logs"].startswith("no")
    assert row["seasonal_strength"] < 0.2


@pytest.mark.parametrize("wander", [0, 0.3, 3])
def test_clean_series_raise_few_alarms(wander):
    table = st.diagnose(
        pd.DataFrame(500 + noise(3, 60) + wander * noise(4, 60).cumsum(axis=0), INDEX)
    )
    for alarms in (table["outliers"] != "", table["breaks"] != "", table["cycle_period"].notna()):
        assert alarms.mean() <= 0.1


def test_series_with_nothing_to_analyse_say_why():
    frame = pd.DataFrame(
        {"empty": np.nan, "flat": 1.0, "rare": (T % 9 == 0) * T, "line": T - 5}, INDEX
    )
    assert st.diagnose(frame)["remark"].tolist() == [
        "no values",
        "constant",
        "mostly zero",
        "no noise",
    ]
