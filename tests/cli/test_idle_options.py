import pytest

import ssmtax as st

PANEL = st.datasets.simulated_revenue(1, 6)[0].iloc[:, :2].set_axis(["a", "b"], axis=1)


@pytest.mark.parametrize(
    ("line", "idle", "needed"),
    [
        ("structural monthly.csv --column a", "--cycle-period 36 60", "--cycles 1"),
        ("backtest monthly.csv --methods seasonal-naive", "--use b", "--drivers monthly.csv"),
        (
            "forecast monthly.csv --drivers monthly.csv --use b",
            "--prices b",
            "--constant-prices 2012",
        ),
        ("factor monthly.csv --draws 20 --burn 20 --jobs 1", "--use b", "--drivers monthly.csv"),
        ("disaggregate annual.csv --column a", "--on b", "monthly.csv"),
    ],
)
def test_an_option_that_does_nothing_alone_says_so(cli, tmp_path, monkeypatch, line, idle, needed):
    monkeypatch.chdir(tmp_path)
    PANEL.rename_axis("month").to_csv("monthly.csv")
    PANEL.groupby(PANEL.index.year).sum().rename_axis("year").to_csv("annual.csv")
    warning = f"warning: {idle.split()[0]} has no effect without"
    alone, together = (cli(*f"{line} {idle} {rest}".split()) for rest in ("", needed))
    assert (alone[0], together[0]) == (0, 0)
    assert warning in alone[2]
    assert warning not in together[2]
