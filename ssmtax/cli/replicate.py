"""`ssmtax replicate`."""

from pathlib import Path
from typing import Any

import click

from ssmtax.cli import common


@click.command()
@click.argument("papers", nargs=-1)
@click.option(
    "--data",
    type=common.FILE,
    envvar="SSMTAX_DATA",
    metavar="DIR",
    help="The data folder.  [default: SSMTAX_DATA]",
)
@click.option(
    "--out", type=common.FILE, metavar="DIR", help="Write verdicts.csv and a report a paper here."
)
@click.option("--quick", is_flag=True, help="Use short chains.")
@common.seed_option
@common.jobs_option
def command(out: Path | None, **options: Any) -> None:
    """Set the papers' tables beside ours.

    PAPERS are any of ppe2011, td1676, td1453, td2782 and td1771; by default, all. Without a
    data folder, only what needs the embedded data is run.
    """
    import matplotlib

    from ssmtax.files import check_folder
    from ssmtax.papers.replication import replicate

    matplotlib.use("Agg")
    if out is not None:
        check_folder(out)
    result = replicate(**options, say=lambda step: click.echo(step, err=True))
    if out is not None:
        result.write(out)
    click.echo(repr(result))
    if out is None:
        click.echo("For every number and figure, add --out DIR.", err=True)
