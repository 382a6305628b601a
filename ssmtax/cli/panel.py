"""What `forecast` and `backtest` share: their options, and how they read the panel."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

from ssmtax.cli import common, inputs
from ssmtax.errors import recorded_warnings

if TYPE_CHECKING:
    import pandas as pd


def panel_options(function: common.Command) -> common.Command:
    """The options that `forecast` and `backtest` share."""
    for option in [
        click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
        common.jobs_option,
        common.seed_option,
        click.option("--draws", type=int, default=1000, help="Joint draws of the future."),
        click.option("--total", is_flag=True, help="Add up the series, unless named like SP/ipva."),
        common.year_to_date_option,
        click.option("--horizon", type=int, default=12, help="Periods to forecast."),
        click.option("--use", metavar="A,B", help="Columns of the drivers' file.  [default: all]"),
        click.option(
            "--drivers", type=common.FILE, metavar="FILE", help="Series such as GDP and prices."
        ),
        common.columns_option,
    ]:
        function = option(function)
    return function


def with_unused(known: "pd.DataFrame", drivers: Path, reader: inputs.Reader) -> "pd.DataFrame":
    """With the columns that --use leaves out, which scenarios and prices may name."""
    # What holds for the drivers was said when they were read.
    with recorded_warnings():
        whole = inputs.Reader(reader.options).read_other(drivers)
    return known.join(whole.drop(columns=list(known), errors="ignore"), how="outer")


def read_panel(
    file: Path,
    reader: inputs.Reader,
    drivers: Path | None,
    use: str | None,
    settings: dict[str, Any],
    missing_reports: Literal["keep", "spread"] = "spread",
) -> tuple["pd.DataFrame", "pd.DataFrame | None"]:
    """The panel, and the drivers in `use`.

    `settings` loses `columns` and `total`, and may gain `sums`.
    """
    from ssmtax.forecasting.hierarchy import outermost
    from ssmtax.forecasting.keys import split_names

    columns = settings.pop("columns")
    frame = reader.read(file, columns=columns)
    known = reader.read_other(drivers, use) if drivers else None
    if reader.is_one_table(file, drivers):
        frame = inputs.without_drivers(frame, known, file, use, columns)
    frame = reader.flows(frame, missing_reports)
    crossed, tree = split_names(list(frame)), frame.attrs.get("tree")
    has_total = crossed or (tree is not None and "total" in frame)
    gains_total = settings.pop("total") and not has_total
    if gains_total and tree is None:
        settings["sums"] = {"total": [name for name in frame if name.casefold() != "total"]}
    elif gains_total:
        frame.attrs["tree"] = tree | {"total": outermost(list(frame), tree)}
    if columns is not None and (crossed or gains_total):
        reader.notes.append("The totals add up only the series chosen with --columns.")
    return frame, known
