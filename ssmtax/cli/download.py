"""`ssmtax download`."""

from pathlib import Path
from typing import Any

import click

from ssmtax.cli import common


@click.command()
@click.argument("folder", type=common.FILE, metavar="DIR")
@click.option("--timeout", type=float, default=60, help="Seconds to wait for a reply.")
@click.option("--attempts", type=int, default=4, help="Tries at each address.")
@click.option("--mirror", metavar="URL", help="A server that stands in for every publisher's host.")
def command(folder: Path, **options: Any) -> None:
    """Fill a data folder from the publishers.

    Fetches macro.csv, receita.xlsx and confaz.xlsx. The exit status is 1 if any item failed;
    the others are kept. The manual has the steps for the two investment files.
    """
    from ssmtax.data.download import download

    outcomes = download(folder, **options)
    for item, done, detail in outcomes.itertuples():
        click.echo(f"{item}: from {detail}" if done else f"{item}: failed: {detail}", err=not done)
    if not outcomes["done"].all():
        click.get_current_context().exit(1)
