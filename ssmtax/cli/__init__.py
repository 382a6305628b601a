"""The command line. Commands import the models only when they run, so that help is instant."""

import importlib
import sys
from collections.abc import Sequence

import click

import ssmtax
from ssmtax.errors import InputError

COMMANDS = [
    "replicate",
    "forecast",
    "backtest",
    "structural",
    "nowcast",
    "disaggregate",
    "elasticity",
    "factor",
    "diagnose",
    "read",
    "download",
]


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(ssmtax.__version__, prog_name="ssmtax")
def group() -> None:
    """State-space models for public-finance time series."""


for _name in COMMANDS:
    group.add_command(importlib.import_module(f"ssmtax.cli.{_name}").command, _name)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Bad input gives one line and exit status 2."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    try:
        status = group.main(arguments or ["--help"], "ssmtax", standalone_mode=False, obj=arguments)
    except (InputError, click.ClickException) as error:
        message = error.format_message() if isinstance(error, click.ClickException) else str(error)
        click.echo(f"ssmtax: error: {' '.join(message.split())}", err=True)
        sys.exit(2)
    except click.Abort:
        sys.exit(130)
    if status:
        sys.exit(status)
