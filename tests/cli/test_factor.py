import pandas as pd
import pytest

import ssmtax as st

QUICK = ["--draws", 20, "--burn", 20, "--chains", 2, "--jobs", 1]


@pytest.fixture
def macro_file(tmp_path):
    st.datasets.us_macro().iloc[:60, :3].rename_axis("quarter").to_csv(tmp_path / "macro.csv")
    return tmp_path / "macro.csv"


def test_factor_writes_its_tables(cli, macro_file, tmp_path):
    out = tmp_path / "out"
    status, text, errors = cli(
        "factor", macro_file, "--anchors", "REALGDP", "--horizon", 2, "--out", out, *QUICK
    )
    assert status == 0
    assert "variance_share" in text
    assert "have not mixed" in errors
    assert pd.read_csv(out / "loadings.csv").set_index("series").loc["realgdp", "mean"] == 1
    assert len(pd.read_csv(out / "forecast.csv")) == 6
    assert {"factor.xlsx", "report.html"} <= {path.name for path in out.iterdir()}


@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        (lambda text: text, ["--factors", 9], "too many"),
        (lambda text: text, ["--until", 1960], "too short"),
        (lambda text: "Dear colleague,\nthe data will follow.", [], "not a table"),
        (lambda text: text, ["--factors", "x"], "not a valid integer"),
        (lambda text: text, ["--drivers", "absent.csv"], "absent.csv: It cannot be opened"),
    ],
)
def test_bad_input_gives_one_line_and_no_files(
    cli, macro_file, tmp_path, change, arguments, message
):
    macro_file.write_text(change(macro_file.read_text()))
    status, text, errors = cli("factor", macro_file, "--out", tmp_path / "out", *arguments)
    assert (status, text, errors.count("\n")) == (2, "", 1)
    assert message in errors
    assert list(tmp_path.iterdir()) == [macro_file]
