"""`ssmtax forecast`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ssmtax.cli import common

if TYPE_CHECKING:
    from ssmtax.report.document import Document


@click.command()
@common.file_argument
@click.option("--drivers", type=common.FILE, metavar="FILE")
@click.option("--use", metavar="A,B")
@click.option("--horizon", type=int, default=12)
@click.option("--method", default="td2782")
@common.seed_option
@common.jobs_option
@common.reports
def command(
    file: Path, reader: common.Reader, drivers: Path | None, use: str | None, **settings: Any
) -> tuple["Document", str]:
    """Forecast every series of FILE, and their sums."""
    from ssmtax.forecasting.run import forecast
    from ssmtax.report.document import Document, Picture, Table
    from ssmtax.report.tables import to_text

    result = forecast(
        reader.read(file), drivers=reader.read_other(drivers, use) if drivers else None, **settings
    )
    annual = result.annual()
    top = annual[annual["series"].isin(result.hierarchy.names[:1])]
    parts: list[Table | Picture] = [
        Table("totals", "Totals", top, in_files=False),
        Picture("Forecast", result.plot),
        Table("forecast", "Forecast", result.table, on_page=False),
        Table("annual", "Calendar years", annual),
    ]
    return Document("forecast", "Forecast", parts, result.notes), to_text(top)
