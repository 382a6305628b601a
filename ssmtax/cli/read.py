"""`ssmtax read`."""

from pathlib import Path

import click

from ssmtax.cli import common, inputs


@click.command()
@common.file_argument
@common.columns_option
@common.reads_files
def command(file: Path, reader: inputs.Reader, columns: str | None) -> None:
    """Print FILE as clean CSV, and on standard error how it was read."""
    from ssmtax.data import periods
    from ssmtax.report.tables import to_csv

    with common.collected_warnings() as messages:
        frame = reader.read(file, columns=columns)
    click.echo(to_csv(frame).encode(), nl=False)
    frequency = periods.FREQUENCY_NAME[periods.months_in(frame.index)]
    extent = f"{frame.shape[1]} {frequency} series, {periods.span_label(frame.index)}."
    common.tell("note", [*reader.notes, extent], None)
    common.tell("warning", messages, None)
