"""One-offs that come in most years, somewhere among a tax's places."""

import numpy as np
import pytest
from scipy import stats

from ssmtax.forecasting.pooled.allowances import one_off_sizes, usual_one_offs
from tests.forecasting.panels import run, steady

NAMES = [f"P{place}/{tax}" for place in range(8) for tax in ("main", "arrears")]
# Of seven years' one-offs, this much is believed.
TRUST = 7 / 9


def with_amnesties(names):
    """Each year, one adds six months' revenue to each of these series, in months that differ."""
    panel = steady(NAMES, 4) * np.tile([20, 1], 8)
    for place, name in enumerate(names):
        months = 12 * np.arange(11) + (5 * np.arange(11) + place) % 12
        panel.loc[panel.index[months], name] += 600
    return panel


@pytest.fixture(scope="module")
def everywhere():
    return run(with_amnesties(NAMES[1::2]), drivers=None)


def test_a_taxs_mean_holds_its_usual_one_offs_and_its_median_does_not(everywhere):
    arrears = everywhere.table[everywhere.table["series"].isin(NAMES[1::2])]
    assert arrears["mean"].mean() == pytest.approx(100 * 1.5**TRUST, rel=0.05)
    assert arrears["median"].mean() == pytest.approx(100, rel=0.06)


def test_the_places_totals_do_not_count_them_twice():
    panel = with_amnesties(NAMES[1::2]) / np.tile([10, 1], 8)
    totals = run(panel, drivers=None).mean.filter(regex=r"P\d/total").sum()
    assert totals.mean() == pytest.approx(2_400 + 1_200 + 600, rel=0.02)


def test_a_note_gives_their_share_of_the_mean(everywhere):
    (note,) = (n for n in everywhere.notes if n.startswith("Taxes with one-offs"))
    assert note.endswith(f"(1): arrears ({1 - 1.5**-TRUST:.0%}).")


def test_a_place_that_never_had_one_takes_little_of_its_neighbours():
    means = run(with_amnesties(["P0/arrears"]), drivers=None).mean.mean()
    assert means["P0/arrears"] > 115
    assert means[NAMES[3::2]].mean() == pytest.approx(100, rel=0.04)


def test_a_series_in_levels_gets_none():
    panel = with_amnesties(NAMES[3::2])
    panel["P0/arrears"] += np.resize([200, -200], len(panel))
    assert run(panel, drivers=None).mean["P0/arrears"].mean() == pytest.approx(100, rel=0.1)


def shares_of(amounts, names=("tax",)):
    """Where every ordinary month brings 1."""
    return usual_one_offs(np.log(amounts), np.zeros(amounts.shape), list(names), 12)


@pytest.mark.parametrize(("years", "share"), [(1, 0), (3, 0), (4, 2**TRUST - 1)])
def test_one_offs_count_only_if_most_of_the_last_seven_years_had_them(years, share):
    amounts = np.ones((120, 1))
    amounts[-12 * years :: 12] += 12
    assert shares_of(amounts) == pytest.approx([share])


@pytest.mark.parametrize("made_up", [0, 0.9])
def test_partial_loads_add_nothing_whether_or_not_they_are_made_up(made_up):
    amounts = np.ones((120, 1))
    amounts[3::12] -= 0.9
    amounts[4::12] += made_up
    assert shares_of(amounts) == pytest.approx([0])


def test_plain_names_share_none():
    amounts = np.ones((120, 2))
    amounts[::12, 0] += 12
    assert shares_of(amounts, "ab") == pytest.approx([2**TRUST - 1, 0])


def test_a_taxs_places_share_its_one_offs_by_their_posterior_rates():
    amounts = np.ones((120, 3))
    amounts[::12, 0] += 9
    amounts[:-6, 2] = np.nan
    found = shares_of(amounts, ["A/tax", "B/tax", "new/tax"])
    assert found[:2].mean() == pytest.approx((33 / 24) ** TRUST - 1)
    count = 7 * 0.9
    rates = stats.gamma([1 + count, 1, 1], scale=1 / (1 + count * np.array([0.5, 0.5, 0]))).mean()
    assert found / found[:2].mean() == pytest.approx(rates)


@pytest.mark.parametrize("year", [1, 4, 12])
def test_their_sizes_are_exponential_once_a_year(year):
    sizes = one_off_sizes(12_000, year)
    assert (sizes > 1e-9).mean() == pytest.approx(1 / year)
    assert sizes.var() == pytest.approx(2 * year - 1, rel=0.01)
    for draws in (1, 7, 12_000):
        assert one_off_sizes(draws, year).mean() == pytest.approx(1)
