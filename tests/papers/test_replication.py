import math
import re

import pandas as pd
import pytest

from ssmtax.papers.replication import PAPERS
from ssmtax.papers.verdicts import VERDICTS, Comparison, judge


@pytest.mark.parametrize(
    "printed, ours, kind, size, verdict",
    [
        ("100", 102, "data", 0, "matches"),
        ("100.0", 102, "data", 0, "close"),
        ("100.0", 94, "data", 0, "differs"),
        ("-2.00", 2.0, "estimate", 0, "differs"),
        ("0.010", 0.04, "estimate", 1, "matches"),
        ("0.5", 1.4, "percent", 0, "matches"),
        ("1", math.nan, "data", 0, "no-data"),
    ],
)
def test_the_rule(printed, ours, kind, size, verdict):
    assert judge(printed, ours, kind, size) == verdict


def test_a_difference_without_a_cause_is_unexplained():
    compare = Comparison("ppe2011")
    compare.add("6", "V mean", 5.0, "estimate")
    row = compare.frame().set_index("item").loc["V mean"]
    assert (row["verdict"], row["cause"]) == ("differs", "unexplained")


def test_without_data(cli, tmp_path, monkeypatch):
    monkeypatch.delenv("SSMTAX_DATA", raising=False)
    status, printed, _ = cli("replicate", "--quick", "--jobs", 1, "--out", tmp_path)
    assert status == 0 and "quick run" in printed and "receita.xlsx" in printed
    table = pd.read_csv(tmp_path / "verdicts.csv")
    assert list(table) == ["paper", "table", "item", "published", "ours", "verdict"]
    assert list(table["paper"].unique()) == PAPERS and set(table["verdict"]) <= set(VERDICTS)
    assert table.loc[table["paper"] == "td1676", "ours"].isna().all()
    assert (table.loc[table["paper"] == "ppe2011", "verdict"] == "matches").any()
    for page in tmp_path.glob("*.md"):
        for link in re.findall(r"\]\(([^)]+)\)", page.read_text("utf-8")):
            assert (tmp_path / link).is_file()


@pytest.mark.parametrize(
    "arguments, words", [(["td9999"], "td9999"), (["--data", "nowhere"], "does not exist")]
)
def test_bad_arguments(cli, tmp_path, arguments, words):
    status, _, errors = cli("replicate", *arguments, "--out", tmp_path / "out")
    assert status == 2 and words in errors and not (tmp_path / "out").exists()
