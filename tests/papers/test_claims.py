"""The matches that the replication claims, on the papers' own modules."""

import pytest

import ssmtax as st
from ssmtax.papers import ppe2011, td1453, td1676
from ssmtax.papers.verdicts import Comparison

pytestmark = pytest.mark.filterwarnings("ignore::ssmtax.SsmtaxWarning")
SAMPLING = {"draws": 500, "burn": 300, "chains": 2, "seed": 0, "jobs": 1, "progress": False}


@pytest.fixture(scope="module")
def federal(data_folder):
    return st.read_receita(data_folder / "receita.xlsx")


def verdicts(compare):
    """Of the numbers that were given a counterpart."""
    return compare.frame().dropna(subset="ours").set_index(["table", "item"])["verdict"]


def test_model_5_needs_the_rebasing_for_its_intercept_alone():
    rebased, raw = (
        ppe2011.model(5, "paper", rebased=flag).sample(**SAMPLING).summary()["mean"]
        for flag in (True, False)
    )
    assert rebased["beta.const"] == pytest.approx(-3.357, rel=0.05)
    assert raw["beta.const"] > 2
    for means in (rebased, raw):
        assert means["beta.log_indpib"] == pytest.approx(1.746, rel=0.02)


def test_table_6_variances():
    means = ppe2011.model(2, "paper").sample(**SAMPLING).summary()["mean"]
    assert means["sigma2.irregular"] == pytest.approx(0.0107, rel=0.1)
    assert means["sigma2.const"] == pytest.approx(0.0143, rel=0.2)
    assert means["sigma2.log_pib"] > 0.0018  # the prior's floor; the paper prints 0.00119


def test_td1676_observed_columns(federal, macro):
    compare, real = Comparison("td1676"), td1676.build_series(federal, macro)[1]
    for number, tax in enumerate(td1676.REGRESSORS, 1):
        for item in compare.items(f"D.{number}"):
            if item.endswith("observed"):
                compare.add(f"D.{number}", item, real.loc[item.split()[0], tax], "data")
    found = verdicts(compare)
    assert len(found) == 118 and set(found["D.8"]) == {"misprint"}
    assert set(found["D.7"]) <= {"matches", "close"}
    others = found.drop(["D.7", "D.8"], level="table")
    assert others[others != "matches"].to_dict() == {("D.4", "2010-03 observed"): "differs"}


def test_td1453_shares(federal, macro):
    compare = Comparison("td1453")
    totals = td1453.build_panel(federal, macro).loc[:"2007-12", td1453.TAXES].sum()
    for tax, share in (100 * totals / totals.sum()).items():
        compare.add("1", tax, share, "data")
    found = verdicts(compare)["1"]
    assert len(found) == 20 and list(found.index[found == "differs"]) == ["outros_tributos"]


def test_td2782_realised_icms(data_folder):
    compare, taxes = Comparison("td2782"), st.read_confaz(data_folder / "confaz.xls", detail="tax")
    for state in [state for members in st.REGIONS.values() for state in members]:
        for year in ("2019", "2020"):
            compare.add("6", f"{state} {year}", taxes.loc[year, f"{state}/icms"].sum(), "data")
    found = verdicts(compare)["6"]
    assert len(found) == 54
    assert found[found != "matches"].to_dict() == {
        "MT 2019": "differs",
        "MT 2020": "differs",
        "SC 2020": "close",
        "RN 2020": "misprint",
    }
