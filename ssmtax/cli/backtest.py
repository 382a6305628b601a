"""`ssmtax backtest`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ssmtax.cli import common, inputs
from ssmtax.cli.panel import panel_options, read_panel

if TYPE_CHECKING:
    from ssmtax.report.document import Document


@click.command()
@common.file_argument
@click.option(
    "--methods",
    metavar="A,B",
    help="As in forecast.  [default: default, seasonal-naive and, with drivers, indicator]",
)
@click.option(
    "--origins",
    metavar="A,B",
    help="The last dates of each sample.  [default: the last five year ends]",
)
@click.option(
    "--forecast-drivers",
    is_flag=True,
    help="Cut the drivers at each origin too, instead of using their realised values.",
)
@panel_options
@common.reports
def command(
    file: Path,
    reader: inputs.Reader,
    methods: str | None,
    origins: str | None,
    forecast_drivers: bool,
    drivers: Path | None,
    use: str | None,
    **settings: Any,
) -> tuple["Document", str]:
    """Compare forecast methods from rolling origins."""
    import ssmtax as st
    from ssmtax.data.text import split_list
    from ssmtax.report.document import Document, Picture, Table
    from ssmtax.report.tables import to_text

    common.warn_if_idle("--use", use, "--drivers", drivers)
    # To spread a later report over a missing one would be to look ahead.
    frame, known = read_panel(file, reader, drivers, use, settings, missing_reports="keep")
    result = st.backtest(
        frame,
        split_list(origins) or None,
        methods=split_list(methods),
        drivers=known,
        realised_drivers=not forecast_drivers,
        **settings,
    )
    wape, summary = result.wape(), result.summary()
    parts: list[Table | Picture] = [
        Table("wape", "Absolute error, % of revenue", wape),
        Picture("Error by horizon", result.plot),
        Table("summary", "Measures", summary),
        Table(
            "diebold_mariano",
            "Diebold-Mariano tests against the first method",
            result.diebold_mariano(),
        ),
        Table("by_horizon", "Measures", result.summary("horizon"), on_page=False),
        Table("by_group", "Measures", result.summary("group"), on_page=False),
        Table("by_series", "Measures", result.summary("series"), on_page=False),
        Table("errors", "Errors", result.table, on_page=False),
    ]
    return Document(
        "backtest", "Backtest", parts, result.notes
    ), f"{to_text(wape)}\n\n{to_text(summary)}"
