import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.data.states import SECTORS
from ssmtax.forecasting.hierarchy import find_hierarchy
from ssmtax.forecasting.keys import split_names
from tests.forecasting.panels import simulated_panel

PAST, _, GDP = simulated_panel(periods=60, end="2018-12")


def swapped(name):
    return "/".join(name.split("/")[::-1])


@pytest.mark.parametrize(
    ("names", "places"),
    [
        (["SP/icms", "RJ/icms"], {"SP", "RJ"}),
        (["icms/SP", "icms/RJ"], {"SP", "RJ"}),
        (["Royalties/São Paulo", "Royalties/CEARA"], {"São Paulo", "CEARA"}),
        (["ISS/Sobral", "ISS/Crato", "IPTU/Sobral", "IPTU/Crato"], {"Sobral", "Crato"}),
        (["Sobral/ISS", "Crato/ISS", "Sobral/IPTU", "Crato/IPTU"], {"Sobral", "Crato"}),
        (["icms/energia", "icms/varejo"], {"icms"}),
        (["SP/icms", "SP/PIS/Pasep"], {"SP"}),
        (["icms/SP", "PIS/Pasep/SP"], {"SP"}),
    ],
)
def test_the_place_is_found_on_either_side(names, places):
    assert {key.place for key in split_names(names)} == places


@pytest.mark.parametrize(
    "settings",
    [{}, {"method": "td2782", "burn": 20, "thin": 1}, {"method": "td2782-by-state", "burn": 20}],
)
@pytest.mark.filterwarnings("ignore::ssmtax.SsmtaxWarning")
def test_the_order_of_the_keys_changes_no_number(settings):
    usual, other = (
        st.forecast(panel, drivers=GDP, draws=40, seed=1, jobs=1, **settings)
        for panel in (PAST, PAST.rename(columns=swapped))
    )
    pd.testing.assert_frame_equal(other.mean.rename(columns=swapped), usual.mean)
    np.testing.assert_array_equal(other.draws, usual.draws)
    assert "The places are the names after the slash: AC, RJ, SP." in other.notes
    assert not any("slash" in note for note in usual.notes)


def test_a_backtest_groups_by_place_on_either_side():
    usual, other = (
        st.backtest(panel, [2017], methods="seasonal-naive", seed=1)
        for panel in (PAST, PAST.rename(columns=swapped))
    )
    pd.testing.assert_frame_equal(other.wape(), usual.wape())
    assert set(other.table.query("level == 'group'")["group"]) == {"AC", "RJ", "SP"}


def test_confaz_subtotals_are_known_with_the_tax_first():
    hierarchy = find_hierarchy([f"{tax}/SP" for tax in ["icms", *SECTORS]])
    assert len(hierarchy.sums["total/total"]) == 17 and len(hierarchy.sums["icms/SP"]) == 13


def test_a_slash_in_a_tax_keeps_the_sums():
    panel = PAST.rename(columns=lambda name: name.replace("ipva", "PIS/Pasep"))
    usual, other = (st.forecast(data, draws=40, seed=1).mean for data in (PAST, panel))
    np.testing.assert_array_equal(other["total/PIS/Pasep"], usual["total/ipva"])


def test_a_name_without_a_place_is_named_as_the_reason_for_no_sums():
    result = st.forecast(PAST.rename(columns={"SP/ipva": "Outros"}), method="seasonal-naive")
    assert not result.hierarchy.sums
    assert any("no sums" in note and note.endswith(": Outros.") for note in result.notes)


@pytest.mark.parametrize("rename", [str, swapped])
def test_a_place_or_a_tax_alone_stands_for_its_sum(rename):
    place, tax = PAST.columns[0].split("/")

    def forecast(series):
        cut = st.LawChange("2019-03", -10, series)
        return st.forecast(
            PAST.rename(columns=rename), method="seasonal-naive", changes=cut, seed=0
        )

    for key, whole in [(place.lower(), rename(f"{place}/total")), (tax, rename(f"total/{tax}"))]:
        short, full = forecast(key), forecast(whole)
        np.testing.assert_array_equal(short.draws, full.draws)
        pd.testing.assert_frame_equal(short.draws_of(key), full.draws_of(whole))
        assert short.shortfall({key: 1}, 2019)["series"].tolist() == [whole]
        assert list(short.observed(key)) == [whole]


def test_a_key_that_is_both_a_place_and_a_tax_is_refused():
    hierarchy = find_hierarchy(["SP/icms", "SP/outros", "Outros/icms", "RJ/icms"])
    with pytest.raises(st.InputError, match="no column 'outros'"):
        hierarchy.find("outros")
