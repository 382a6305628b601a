"""`forecast` and `backtest`, and what their files do with users' text."""

import os
import shutil

import openpyxl
import pandas as pd
import pytest

import ssmtax as st
from ssmtax.cli import main

PANEL, DRIVERS = st.datasets.simulated_revenue(2, 6)
ODD_NAMES = ["<script>document.title='x'</script>", "=1+1", "a_b%", "../x", "R$ 1 $^", "São Paulo"]


def test_scenarios_targets_and_constant_prices(cli, tmp_path):
    PANEL.to_csv(tmp_path / "panel.csv")
    DRIVERS.loc[:"2015"].to_csv(tmp_path / "macro.csv")
    (tmp_path / "rates.csv").write_text(
        "cenário;ano;gdp;ipca\nbase;2016;2,5;4\nweak;2016;-2,5;4\n", "cp1252"
    )
    options = [
        "--drivers",
        tmp_path / "macro.csv",
        "--scenarios",
        tmp_path / "rates.csv",
        "--real-growth",
        "--constant-prices",
        2015,
    ]
    status, text, _ = cli(
        "forecast",
        tmp_path / "panel.csv",
        *options,
        "--target",
        "2016:1",
        "--change",
        "2016-06:1:P1/fees",
        "--out",
        tmp_path,
    )
    assert status == 0
    assert "probability" in text and "<1%" in text
    assert "&lt;1%" in (tmp_path / "report.html").read_text()
    assert pd.read_csv(tmp_path / "shortfall.csv")["probability"].eq(0).all()
    assert (
        (tmp_path / "forecast.csv")
        .read_text()
        .startswith(
            "series,period,mean,median,lower80,upper80,lower95,upper95\ntotal/total,2016-01,"
        )
    )
    base, weak = pd.read_csv(tmp_path / "scenarios_annual.csv").query("series == 'total/total'")[
        "mean"
    ]
    assert base == pytest.approx(1.025 * PANEL.loc["2015"].sum().sum(), rel=0.03)
    assert 0.95 < weak / base < 0.99


def test_yearly_scenarios_for_yearly_data_must_say_what_they_hold(cli, tmp_path):
    panel, drivers = (
        x.groupby(x.index.year).sum()[:12] for x in st.datasets.simulated_revenue(2, 12)
    )
    panel.to_csv(tmp_path / "panel.csv")
    drivers[["gdp"]].to_csv(tmp_path / "macro.csv")
    command = ["forecast", tmp_path / "panel.csv", "--drivers", tmp_path / "macro.csv"]
    command += ["--horizon", 1, "--scenarios", tmp_path / "next.csv", "--out", tmp_path]
    totals = []
    for form, value in [("rates", 6), ("paths", 1.06 * drivers["gdp"].iloc[-1])]:
        (tmp_path / "next.csv").write_text(f"year,base/gdp\n{panel.index[-1] + 1},{value}\n")
        status, _, errors = cli(*command)
        assert (status, "--scenario-form" in errors) == (2, True)
        assert cli(*command, "--scenario-form", form)[0] == 0
        totals.append(pd.read_csv(tmp_path / "annual.csv")["mean"][0])
    assert totals[0] == pytest.approx(totals[1])
    assert totals[0] == pytest.approx(1.06 * panel.iloc[-1].sum(), rel=0.03)


def test_a_targets_thousands_are_not_read_as_decimals(cli, tmp_path):
    PANEL.to_csv(tmp_path / "panel.csv")
    command = ["forecast", tmp_path / "panel.csv", "--out", tmp_path, "--target"]
    assert "may mean 12 or 12000" in cli(*command, "2016:12,000")[2]
    cli(*command, "2016:12,000", "--target", "2016:1.234.567,5", "--decimal", ".")
    assert pd.read_csv(tmp_path / "shortfall.csv")["target"].tolist() == [12000, 1234567.5]


def test_backtest(cli, tmp_path):
    PANEL.to_csv(tmp_path / "panel.csv")
    assert (
        cli("backtest", tmp_path / "panel.csv", "--origins", "2013,2014", "--out", tmp_path)[0] == 0
    )
    assert pd.read_csv(tmp_path / "wape.csv")["method"].tolist() == ["default", "seasonal-naive"]


def test_a_folder_that_cannot_be_written_keeps_its_old_files(cli, tmp_path):
    PANEL.to_csv(tmp_path / "panel.csv")
    (tmp_path / "report.html").mkdir()
    (tmp_path / "forecast.csv").write_text("old")
    status, _, errors = cli("forecast", tmp_path / "panel.csv", "--out", tmp_path)
    assert (status, errors.count("\n")) == (2, 1)
    assert (tmp_path / "forecast.csv").read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 3


def test_total_does_not_add_a_subtotal_to_its_parts(cli, tmp_path):
    plain = PANEL.iloc[:, :3].set_axis(["iptu", "iss", "itbi"], axis=1)
    totals = []
    for name, panel in {"clean": plain, "headed": plain.assign(Impostos=plain.sum(axis=1))}.items():
        panel.to_csv(tmp_path / f"{name}.csv")
        cli("forecast", tmp_path / f"{name}.csv", "--total", "--out", tmp_path / name)
        totals.append(pd.read_csv(tmp_path / name / "annual.csv", index_col=0)["mean"])
    assert totals[1]["total"] == totals[1]["Impostos"] == totals[0]["total"]


@pytest.mark.parametrize("command", ["forecast", "backtest"])
def test_a_cumulative_file_is_warned_of_or_read_as_such(cli, tmp_path, command):
    flows = PANEL.round()
    flows.to_csv(tmp_path / "flows.csv")
    flows.groupby(flows.index.year).cumsum().to_csv(tmp_path / "reports.csv")
    options = ["--draws", 50, "--method" + "s" * (command == "backtest"), "seasonal-naive"]
    _, expected, _ = cli(command, tmp_path / "flows.csv", *options)
    status, text, said = cli(command, tmp_path / "reports.csv", "--year-to-date", *options)
    assert (status, text) == (0, expected) and "cumulative" not in said
    assert "cumulative within the year" in cli(command, tmp_path / "reports.csv", *options)[2]


def test_only_a_forecast_fills_a_missing_report_from_the_next(cli, tmp_path):
    reports = PANEL.groupby(PANEL.index.year).cumsum()
    reports.iloc[-15, 0] = None
    reports.to_csv(tmp_path / "reports.csv")
    arguments = [tmp_path / "reports.csv", "--year-to-date", "--draws", 50]
    assert "the next are shared equally" in cli("forecast", *arguments)[2]
    assert "the next are unknown" in cli("backtest", *arguments, "--methods", "seasonal-naive")[2]


@pytest.mark.parametrize("command", ["forecast", "backtest"])
def test_drivers_in_the_panels_own_file_are_not_added_to_it(cli, tmp_path, command):
    taxes, both = tmp_path / "taxes.csv", tmp_path / "both.csv"
    plain = PANEL.iloc[:, :3].set_axis(["iptu", "iss", "itbi"], axis=1)
    plain.to_csv(taxes)
    plain.join(DRIVERS, how="outer").to_csv(both)
    options = [
        "--drivers",
        both,
        "--total",
        "--method" + "s" * (command == "backtest"),
        "indicator",
    ]
    apart, together = (cli(command, file, *options, "--use", "GDP,ipca") for file in (taxes, both))
    assert together[:2] == (0, apart[1])
    status, _, said = cli(command, both, *options)
    assert status == 2 and "Name the drivers with --use" in said


@pytest.fixture(scope="module")
def odd_report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("odd")
    (1e7 * PANEL).set_axis(ODD_NAMES, axis=1).to_csv(folder / "panel.csv")
    main(
        [
            "forecast",
            str(folder / "panel.csv"),
            "--total",
            "--lang",
            "pt",
            "--out",
            str(folder / "out"),
        ]
    )
    return folder / "out"


def test_users_text_stays_text_in_spreadsheets(odd_report):
    sheet = openpyxl.load_workbook(odd_report / "forecast.xlsx")["anual"]
    assert [cell.value for cell in sheet["A"]] == ["série", "total", *ODD_NAMES]
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert "\n'=1+1," in (odd_report / "annual.csv").read_text("utf-8")
    assert {path.name for path in odd_report.parent.iterdir()} == {"panel.csv", "out"}


def test_the_page_in_a_browser(odd_report):
    browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (browser and driver):
        pytest.skip("chromium and chromedriver are not on the PATH")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = browser
    flags = (
        "headless disable-gpu disable-quic no-first-run disable-background-networking "
        "disable-component-update disable-sync"
    )
    for flag in flags.split() + ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as page:
        page.get((odd_report / "report.html").as_uri())
        assert (page.title, page.find_element("tag name", "h2").text) == ("Previsão", "Totais")
        assert page.find_element("id", "choice").text.split("\n") == ["total", *ODD_NAMES]
        above, finder = (
            [cell.text for cell in page.find_elements("css selector", f"{where} td")]
            for where in ("table:first-of-type", "#details table:first-child")
        )
        assert finder == above[1 : len(finder) + 1] != []
        page.find_element("id", "search").send_keys("sao pau")
        mean = pd.read_csv(odd_report / "annual.csv")["mean"].iloc[-1]
        assert f"{mean:,.0f}".replace(",", ".") in page.find_element("id", "details").text
        assert page.execute_script("return performance.getEntriesByType('resource').length") == 0
        assert page.get_log("browser") == []


@pytest.mark.parametrize("use", ["gdp", "gdp,ipca"])
def test_constant_prices_by_an_index_that_stops(cli, tmp_path, use):
    PANEL.to_csv(tmp_path / "panel.csv")
    DRIVERS.assign(ipca=DRIVERS.loc[:"2015", "ipca"]).to_csv(tmp_path / "macro.csv")
    options = ["--drivers", tmp_path / "macro.csv", "--use", use, "--constant-prices", "2015-12"]
    status, _, said = cli("forecast", tmp_path / "panel.csv", *options, "--out", tmp_path)
    assert status == 0
    assert "The price index stops at 2015-12, so it was forecast to 2016-12" in said
    realised = st.forecast(PANEL, drivers=DRIVERS).deflate(DRIVERS["ipca"], "2015-12").annual()
    total = pd.read_csv(tmp_path / "annual.csv")["mean"][0]
    assert total == pytest.approx(realised["mean"][0], rel=0.015)


@pytest.mark.parametrize(
    ("columns", "headline"),
    [
        ("P1/fees", "P1/fees"),
        ("P1/fees,P1/sales", "P1/total"),
        ("P1/fees,P2/fees", "total/fees"),
        ("P1/fees,P2/sales", "total/total"),
    ],
)
def test_a_part_of_a_panel_does_not_pass_for_the_whole(cli, tmp_path, columns, headline):
    PANEL.to_csv(tmp_path / "panel.csv")
    command = ["forecast", tmp_path / "panel.csv", "--method", "seasonal-naive"]
    status, text, messages = cli(*command, "--columns", columns, "--target", "2016:1")
    assert status == 0
    assert {word for word in text.split() if "/" in word} == {headline}
    assert "only the series chosen" in messages
    assert "only the series chosen" not in cli(*command)[2]


@pytest.mark.parametrize(
    ("columns", "parts"),
    [
        ("cofins,irpf", ["cofins", "irpf"]),
        ("irrf_capital,ir,cofins", ["ir", "cofins"]),
        ("cofins,total", ["total"]),
    ],
)
def test_a_total_of_chosen_federal_lines_counts_nothing_twice(cli, tmp_path, columns, parts):
    lines = {"COFINS": 40, "IMPOSTO SOBRE A RENDA": 13, " I.RENDA-PESSOA FÍSICA": 8}
    lines |= {" I.RENDA-RETIDO NA FONTE": 5, "  IRRF-RENDIMENTOS DE CAPITAL": 2}
    lines |= {"  IRRF-OUTROS": 3, "SUBTOTAL [A]": 53, "ADMINISTRADAS POR OUTROS [B]": 7}
    lines |= {"TOTAL GERAL [C]=[A]+[B]": 60}
    book, months = openpyxl.Workbook(), "JAN FEV MAR ABR MAI JUN JUL AGO SET OUT NOV DEZ"
    for year in (2020, 2021):
        sheet = book.create_sheet(str(year))
        sheet.append(["RECEITAS", *months.split()])
        for label, amount in lines.items():
            sheet.append([label, *(amount * month for month in range(1, 13))])
    book.save(path := tmp_path / "receita.xlsx")
    options = ["--columns", columns, "--total", "--method", "seasonal-naive", "--out", tmp_path]
    status, _, messages = cli("forecast", path, *options)
    assert status == 0
    means = pd.read_csv(tmp_path / "annual.csv", index_col="series")["mean"]
    assert means["total"] == pytest.approx(st.read_receita(path).loc["2021", parts].sum().sum())
    assert ("only the series chosen" in messages) == ("total" not in columns)


@pytest.mark.parametrize(("columns", "taxes"), [("P1", 0), ("P1,p1/OUTPUT", 1)])
def test_a_place_s_driver_is_no_part_of_its_total_unless_named(cli, tmp_path, columns, taxes):
    path = tmp_path / "both.csv"
    PANEL.assign(**{"P1/output": DRIVERS["gdp"]}).to_csv(path)
    options = ["--drivers", path, "--use", "output", "--method", "seasonal-naive"]
    status, _, said = cli("forecast", path, "--columns", columns, *options, "--out", tmp_path)
    assert (status, said.count("Read as")) == (0, 1)
    assert "none to forecast" in cli("forecast", path, "--columns", "output", *options)[2]
    total = pd.read_csv(tmp_path / "annual.csv").query("series == 'P1/total'")["mean"].item()
    last_year = PANEL.loc["2015"].filter(like="P1/").sum().sum()
    assert total == pytest.approx(last_year + taxes * DRIVERS.loc["2015", "gdp"].sum())


@pytest.mark.parametrize("command", ["forecast", "backtest"])
def test_a_missing_drivers_file_is_named(cli, tmp_path, command):
    PANEL.to_csv(tmp_path / "panel.csv")
    status, _, said = cli(command, tmp_path / "panel.csv", "--drivers", tmp_path / "absent.csv")
    assert status == 2 and "absent.csv: It cannot be opened" in said


@pytest.mark.parametrize("line", ["forecast", "backtest --origins 2014"])
def test_drivers_may_be_chosen_by_name_and_by_key_at_once(cli, tmp_path, line):
    path = tmp_path / "both.csv"
    PANEL.assign(**{"P1/output": DRIVERS["gdp"], "ipca": DRIVERS["ipca"]}).to_csv(path)
    by_key, by_name = (
        cli(*line.split(), path, "--drivers", path, "--use", f"ipca,{output}", "--jobs", 1)
        for output in ("output", "P1/output")
    )
    assert by_name[0] == 0 and by_key == by_name
