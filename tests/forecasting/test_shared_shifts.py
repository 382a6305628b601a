"""A shift that is small beside each series' noise is named when a tax's places share it."""

import numpy as np
import pytest

import ssmtax as st
from tests.forecasting.panels import MONTHS, run, steady

NAMES = [f"P{place}/{tax}" for place in range(15) for tax in ("sales", "cars", "fees")]
SALES = [name for name in NAMES if name.endswith("sales")]


def shifted(factor, names=SALES, since="2018-07", until=None, seed=0):
    panel = steady(NAMES, seed, noise=0.05)
    panel.loc[since:until, names] *= factor
    return panel


def named(panel, **settings):
    """What the note lists, or None."""
    notes = run(panel, drivers=None, draws=40, **settings).notes
    return next((note.split("): ")[1] for note in notes if "moved together" in note), None)


@pytest.mark.parametrize("factor", [0.88, 1.12])
@pytest.mark.parametrize("since", ["2018-01", "2018-07", "2018-10"])
def test_the_tax_its_date_and_its_size_are_named(factor, since):
    label, size, _, date = named(shifted(factor, since=since)).split()
    assert (label, date) == ("total/sales", f"{since}).")
    assert int(size.strip("(%")) == pytest.approx(100 * (factor - 1), abs=3)


@pytest.mark.parametrize("seed", range(4))
def test_noise_is_no_shift(seed):
    assert named(shifted(1, seed=seed)) is None


@pytest.mark.parametrize(
    "panel",
    [
        shifted(0.8, since="2018-11"),
        shifted(0.5, names=SALES[:1]),
        shifted(0.8).loc["2016-07":],
    ],
    ids=["two months", "one place", "a short history"],
)
def test_nor_is_what_cannot_be_told_from_a_one_off(panel):
    assert named(panel) is None


def test_a_recovery_is_named_with_the_fall_that_it_ends():
    said = named(shifted(0.8, since="2018-03", until="2018-06"))
    assert said.startswith("total/sales (+")
    assert said.endswith("since 2018-07, after a fall from 2018-03).")


def test_a_shift_that_has_just_ended_is_not_named():
    assert named(shifted(0.8, until="2018-11")) is None


def test_a_month_that_few_have_reported_does_not_end_it():
    panel = shifted(0.85, until="2018-11")
    panel.loc[MONTHS[-1], SALES[3:]] = np.nan
    assert "since 2018-07" in named(panel)


def test_plain_names_are_one_group():
    panel = shifted(0.9, NAMES).rename(columns=lambda name: name.replace("/", " "))
    assert named(panel).startswith("the whole panel (-")


@pytest.mark.parametrize("taxes", [("sales", "cars"), ("sales", "cars", "fees")])
@pytest.mark.parametrize("seed", range(3))
def test_one_tax_of_a_few_is_not_the_whole_panel(taxes, seed):
    said = named(shifted(0.6, seed=seed)[[name for name in NAMES if name.endswith(taxes)]])
    assert said.startswith("total/sales (-") and said.count("%") == 1


def test_the_name_is_one_that_a_change_of_law_takes_and_that_mends_the_forecast():
    states = dict(zip([f"P{k}" for k in range(6)], ["AC", "BA", "CE", "MG", "RJ", "SP"]))
    panel = shifted(0.85, since="2018-10").iloc[:, :18]
    panel.columns = [f"{name.split('/')[1]}/{states[name.split('/')[0]]}" for name in panel]
    label = named(panel).split()[0]
    change = st.LawChange("2018-10", series=label)
    assert label == "sales/total"
    assert named(panel, changes=[change]) is None
    mean = run(panel, drivers=None, changes=[change]).mean[label].mean()
    assert mean == pytest.approx(6 * 85, rel=0.03)
