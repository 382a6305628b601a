"""`ssmtax forecast`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ssmtax.cli import common, inputs
from ssmtax.cli.panel import panel_options, read_panel, with_unused
from ssmtax.errors import InputError

if TYPE_CHECKING:
    from ssmtax.forecasting.changes import LawChange
    from ssmtax.report.document import Document

METHODS = [
    "default",
    "td2782",
    "td2782-by-state",
    "seasonal-naive",
    "indicator",
    "airline",
    "structural",
    "regression",
]


def _fields(text: str, form: str) -> tuple[str, dict[str, float], str | None]:
    """DATE:NUMBER:SERIES, the last two optional; the number as each decimal mark reads it."""
    from ssmtax.data.numbers import readings

    date, number, series = [*text.split(":", 2), "", ""][:3]
    values = readings(number)
    if number and not values:
        raise InputError(f"{text!r} is not like {form}.")
    return date, values, series or None


def _change(text: str) -> "LawChange":
    from ssmtax.forecasting.changes import LawChange

    form = "2025-04:-3.5:SP/icms or, to have its size estimated, 2025-04::SP/icms"
    date, percents, series = _fields(text, form)
    # 2,125 is a percentage with three decimals, not one in the thousands.
    return LawChange(date, min(percents.values(), key=abs, default=None), series)


def _target(text: str, decimal: str | None) -> list[Any]:
    period, amounts, series = _fields(text, "2025:150000:SP/total")
    values = [amounts[decimal]] if decimal in amounts else sorted(set(amounts.values()))
    if not values:
        raise InputError("A target needs its amount, as in --target 2025:150000.")
    if len(values) > 1:
        raise InputError(
            f"The target {text!r} may mean {values[0]:g} or {values[1]:g}. Write it without a "
            "thousands mark, or give --decimal."
        )
    return [period, values[0], series]


@click.command()
@common.file_argument
@click.option(
    "--method",
    type=click.Choice(METHODS),
    metavar="NAME",
    default="default",
    help=f"{', '.join(METHODS)}.",
)
@panel_options
@click.option(
    "--scenarios",
    type=common.FILE,
    metavar="FILE",
    help="Named paths of the drivers, or their yearly rates in percent.",
)
@click.option(
    "--scenario-form",
    type=click.Choice(["rates", "paths"]),
    help="Which of those the file holds, if the drivers are yearly too.",
)
@click.option(
    "--scenario-levels",
    metavar="A,B",
    help="Drivers, such as an interest rate, whose yearly figures are means and not growth.",
)
@click.option(
    "--prices",
    metavar="NAME",
    help="The driver that is a price index.  [default: ipca, if there is one]",
)
@click.option(
    "--real-growth", is_flag=True, help="The scenarios' growth rates are net of inflation."
)
@click.option(
    "--constant-prices", metavar="DATE", help="Report in the prices of this month or year."
)
@click.option(
    "--change",
    multiple=True,
    metavar="DATE[:PERCENT[:SERIES]]",
    help="A change of law. Without PERCENT, as in DATE::SERIES, it is estimated. May be repeated.",
)
@click.option(
    "--target",
    multiple=True,
    metavar="PERIOD:AMOUNT[:SERIES]",
    help="Give the probability of falling short in a year, or in a period such as 2025-B2 or "
    "2025-03. May be repeated.",
)
@click.option("--factors", type=int, help="For TD 2782's recipes.  [default: 2]")
@click.option("--burn", type=int, help="Likewise: sweeps discarded.  [default: 500]")
@click.option("--thin", type=int, help="Likewise: sweeps for each draw.  [default: 3]")
@click.option(
    "--pandemic",
    metavar="FIRST:LAST",
    help="For td2782: the dummy's span, or none.  [default: 2020-04:2021-05]",
)
@common.reports
def command(
    file: Path,
    reader: inputs.Reader,
    drivers: Path | None,
    use: str | None,
    scenarios: Path | None,
    scenario_form: str | None,
    scenario_levels: str | None,
    prices: str | None,
    real_growth: bool,
    constant_prices: str | None,
    change: list[str],
    target: list[str],
    pandemic: str | None,
    **settings: Any,
) -> tuple["Document", str]:
    """Forecast every series of FILE, and their sums."""
    import ssmtax as st
    from ssmtax.cli.scenarios import Reading, scenario_drivers
    from ssmtax.data.frames import trim
    from ssmtax.data.text import find_name, find_names, split_list
    from ssmtax.forecasting.document import forecast_document

    frame, known = read_panel(file, reader, drivers, use, settings)
    settings = {name: value for name, value in settings.items() if value is not None}
    settings["changes"] = [_change(text) for text in change]
    targets = [_target(text, reader.options["decimal"]) for text in target]
    if pandemic:
        settings["pandemic"] = (
            None if pandemic == "none" else (pandemic.partition(":")[0], pandemic.partition(":")[2])
        )
    if drivers is None and (use or scenarios or constant_prices):
        raise InputError("--use, --scenarios and --constant-prices need the file --drivers.")
    if scenarios is None and (real_growth or scenario_form or scenario_levels):
        raise InputError(
            "--real-growth, --scenario-form and --scenario-levels need the file --scenarios."
        )
    common.warn_if_idle(
        "--prices", prices, "--scenarios or --constant-prices", scenarios or constant_prices
    )

    used = [] if known is None else list(known)
    paths: dict[str, Any] = {"": known}
    if drivers is not None and known is not None:
        if use and (scenarios or constant_prices or prices):
            paths[""] = known = with_unused(known, drivers, reader)
        if prices or constant_prices or real_growth or "ipca" in known.columns.str.casefold():
            prices = find_name(prices or "ipca", known, drivers.name)
        if scenarios:
            table, last = reader.read_other(scenarios), trim(frame).index[-1]
            levels = find_names(split_list(scenario_levels), known, drivers.name)
            reading = Reading(scenario_form, prices, real_growth, levels)
            needed = used + ([prices] if prices and (real_growth or constant_prices) else [])
            paths, notes = scenario_drivers(table, known, last, reading, needed)
            reader.notes += notes
    chosen = {name: path[used] for name, path in paths.items()} if used else paths
    results = st.forecast_scenarios(frame, chosen, **settings)
    if constant_prices:
        indexes = {name: path[prices] for name, path in paths.items()}
        results = results.deflate(indexes, constant_prices)
    return forecast_document(results, targets)
