import numpy as np
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.errors import DataWarning
from ssmtax.forecasting.subtotals import find_subtotals
from tests.forecasting.panels import simulated_panel, steady

STATES, TAXES = ("AC", "AM", "RJ", "SP"), ("icms", "ipva", "itcd", "taxas")
PAST, _, _ = simulated_panel(periods=60, end="2018-12", states=STATES, taxes=TAXES)
PLAIN = steady(["iptu", "iss", "itbi", "taxas"], seed=3, noise=0.2) * [30, 70, 9, 4]

pytestmark = pytest.mark.filterwarnings("error::ssmtax.errors.DataWarning")


def with_tax(panel, name, taxes):
    places = dict.fromkeys(column.split("/")[0] for column in panel)
    return panel.assign(**{f"{p}/{name}": sum(panel[f"{p}/{t}"] for t in taxes) for p in places})


def with_place(panel, name, places):
    taxes = dict.fromkeys(column.split("/")[1] for column in panel)
    return panel.assign(**{f"{name}/{t}": sum(panel[f"{p}/{t}"] for p in places) for t in taxes})


def naive(panel, **settings):
    return st.forecast(panel, method="seasonal-naive", draws=40, seed=1, **settings)


def added_up(panel):
    return naive(panel, sums={"all": list(panel)})


@pytest.mark.parametrize(
    "panel",
    [
        with_place(PAST, "Brasil", STATES),
        with_place(with_place(PAST, "Norte", STATES[:2]), "Sudeste", STATES[2:]),
        with_tax(PAST, "Total geral", TAXES),
        with_tax(with_tax(PAST, "Impostos", TAXES[:3]), "Receita tributária", TAXES),
        with_place(with_tax(PAST, "1.1.0", TAXES), "Consolidado", STATES),
    ],
    ids=["country", "regions", "grand total", "nested", "both ways"],
)
def test_subtotals_of_any_name_change_no_forecast(panel):
    clean, result = naive(PAST), naive(panel)
    assert result.hierarchy.leaves == list(PAST)
    pd.testing.assert_frame_equal(result.mean[clean.mean.columns], clean.mean)
    # Seasonal naive is nearly linear: a sum of forecasts is about the forecast of the sum.
    extra = panel.columns.drop(PAST.columns)
    np.testing.assert_allclose(result.mean[extra], naive(panel[extra]).mean[extra], rtol=0.02)
    assert any(note.startswith("Subtotals in the data are recomputed") for note in result.notes)


def test_the_default_method_gives_the_same_draws():
    clean, result = (
        st.forecast(panel, draws=40, seed=1, jobs=1)
        for panel in (PAST, with_place(PAST, "Brasil", STATES))
    )
    np.testing.assert_array_equal(result.draws, clean.draws)
    np.testing.assert_allclose(result.mean["Brasil/icms"], clean.mean["total/icms"])


def rounded(panel):
    return panel.round()


def with_wrong_months(panel):
    wrong = panel.copy()
    wrong.iloc[[-15, -20, -30], -1] *= [1.3, 0.5, 2]
    return wrong


def with_a_blank_month(panel):
    return panel.mask(np.outer(panel.index == panel.index[-3], panel.columns == "iss"))


@pytest.mark.parametrize("spoil", [rounded, with_wrong_months, with_a_blank_month])
def test_a_subtotal_need_not_agree_exactly(spoil):
    panel = spoil(PLAIN.assign(impostos=PLAIN[["iptu", "iss", "itbi"]].sum(axis=1)))
    assert find_subtotals(panel) == ({"impostos": ["iptu", "iss", "itbi"]}, {})


def test_a_sum_net_of_deductions_is_found():
    panel = PLAIN.assign(restituicoes=-20 * steady(["x"], seed=4, noise=0.2)["x"])
    panel["saldo"] = panel["iss"] + panel["restituicoes"]
    assert find_subtotals(panel).sure == {"saldo": ["iss", "restituicoes"]}


def test_a_series_that_is_nearly_all_of_its_subtotal_stays_a_series():
    panel = PLAIN.assign(multas=steady(["x"], seed=4, noise=0.5)["x"] / 50)
    panel["iss e multas"] = panel["iss"] + panel["multas"]
    assert find_subtotals(panel) == ({"iss e multas": ["iss", "multas"]}, {})


def test_a_place_that_reports_only_its_total_keeps_it():
    panel = with_tax(PAST, "Receita", TAXES).assign(**{"BA/Receita": 3 * PAST["SP/ipva"] ** 0.9})
    result = naive(panel)
    assert result.hierarchy.leaves == [*PAST, "BA/Receita"]
    expected = naive(PAST).mean["total/total"] + result.mean["BA/Receita"]
    np.testing.assert_allclose(result.mean["total/total"], expected, rtol=0.01)


def test_the_sum_of_very_many_places_is_found():
    panel = steady([f"m{i}/iss" for i in range(300)], seed=5, noise=0.2)
    found = find_subtotals(panel.assign(**{"Estado/iss": panel.sum(axis=1)}))
    assert found == ({"Estado/iss": list(panel)}, {})


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("months", [12, 60])
def test_similar_series_are_not_taken_for_sums(seed, months):
    sizes = np.random.default_rng(seed).integers(1, 9, 25)
    panel = steady([f"s{i}" for i in range(25)], seed, noise=0.01) * sizes
    assert not find_subtotals(panel.round(1).iloc[-months:]).sure


def test_shares_of_one_fund_are_all_counted():
    fund = steady(["x"], seed=6, noise=0.2)["x"] * 1e4
    panel = pd.DataFrame({"a": 0.6 * fund, "b": 1.0 * fund, "c": 1.6 * fund}).round(2)
    with pytest.warns(DataWarning, match=r"fixed proportions.*c = a \+ b"):
        assert added_up(panel).hierarchy.leaves == ["a", "b", "c"]


def test_a_grand_total_is_found_beside_equal_series():
    panel = PLAIN.assign(twin=PLAIN["itbi"])
    found = find_subtotals(panel.assign(receita=panel.sum(axis=1)))
    assert sorted(found.sure["receita"]) == sorted(panel) and len(found.doubtful) == 1


@pytest.mark.parametrize("name", ["Receita total", "ISS total", "Brasil"])
def test_a_total_whose_parts_are_not_all_there_is_warned_of(name):
    with pytest.warns(DataWarning, match=f"Named like totals.*: {name}\\."):
        added_up(PLAIN.assign(**{name: 200 * steady(["x"], seed=7)["x"]}))


def test_a_total_of_something_else_is_not_warned_of():
    panel = PLAIN.assign(**{"Royalties total": steady(["x"], seed=7)["x"]})
    assert added_up(panel).hierarchy.leaves == list(panel)


def test_stages_of_the_same_money_are_warned_of():
    panel = PAST.filter(regex="icms|ipva")
    panel.columns = panel.columns.str.replace("icms", "Previsto").str.replace("ipva", "Arrecadado")
    with pytest.warns(DataWarning, match="same money.*Previsto, Arrecadado"):
        naive(panel)


def test_drivers_and_percentages_among_the_series_are_warned_of():
    names = ["FPM 1%", "Cota-parte 25 %", "Variação cambial", "PIB", "IGP-M", "ISS (%)", "% do PIB"]
    with pytest.warns(DataWarning, match=r"to the totals: PIB, IGP-M, ISS \(%\), % do PIB\."):
        added_up(steady(names, seed=8))


@pytest.mark.parametrize(
    "name",
    ["ICMS real", "ICMS a preços constantes", "ICMS previsto", "Média móvel", "MM12", "Meta"],
)
def test_another_version_of_a_series_is_warned_of(name):
    with pytest.warns(DataWarning, match=f"other versions.*totals: {name}\\. "):
        added_up(steady(["ICMS nominal", "IPVA", name], seed=8))


@pytest.mark.parametrize(
    "names",
    [
        ["IRPJ", "IRPJ lucro real", "Exercícios anteriores", "Atualização monetária"],
        ["Receita tributária real", "Transferências real"],
        ["ICMS arrecadado", "IPVA arrecadado", "Multas"],
    ],
)
def test_names_that_only_share_such_words_are_not(names):
    assert added_up(steady(names, seed=8)).hierarchy.leaves == names


def test_a_given_sum_above_its_parts_is_warned_of():
    panel = PLAIN.assign(total=1.25 * PLAIN.sum(axis=1))
    with pytest.warns(DataWarning, match=r"differ from the sums in the data: total \(-20%\)"):
        naive(panel, sums={"total": list(PLAIN)})


def test_a_total_with_no_parts_is_not_dropped_in_silence():
    with pytest.warns(DataWarning) as caught:
        naive(PAST.assign(**{"BA/total": PAST["SP/ipva"]}))
    assert any(
        "no parts in the data" in str(w.message) and "BA/total" in str(w.message) for w in caught
    )


def test_series_that_nothing_adds_up_are_all_forecast():
    panel = PLAIN.assign(receita=PLAIN.sum(axis=1))
    assert naive(panel).hierarchy.leaves == list(panel)


def test_an_earlier_hierarchy_serves_only_the_same_series():
    first = naive(PAST)
    pd.testing.assert_frame_equal(naive(PAST, sums=first.hierarchy).mean, first.mean)
    with pytest.raises(st.InputError, match="differ in the series AC/icms, BA/icms"):
        naive(PAST.rename(columns={"AC/icms": "BA/icms"}), sums=first.hierarchy)


def test_a_backtest_counts_each_value_once():
    clean, result = (
        st.backtest(panel, [2016, 2017], methods="seasonal-naive", seed=1)
        for panel in (PAST, with_place(PAST, "Brasil", STATES))
    )
    assert set(result.table.query("level == 'group'")["group"]) == set(STATES)
    pd.testing.assert_frame_equal(result.wape(), clean.wape())


def test_the_future_does_not_decide_what_a_backtest_takes_for_a_subtotal():
    panel = PLAIN.assign(receita=PLAIN.sum(axis=1))
    changed = panel.copy()
    changed.loc["2014-01":, "receita"] *= 3
    usual, other = (
        st.backtest(data, [2012], methods="seasonal-naive", sums={"all": list(data)}, seed=1)
        for data in (panel, changed)
    )
    assert not find_subtotals(changed).sure
    pd.testing.assert_frame_equal(other.table, usual.table)


def test_a_saved_forecast_keeps_the_sums_that_were_found(tmp_path):
    result = naive(with_place(PAST, "Brasil", STATES))
    st.save(result, tmp_path / "forecast.ssmtax")
    pd.testing.assert_frame_equal(st.load(tmp_path / "forecast.ssmtax").mean, result.mean)
