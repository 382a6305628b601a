"""The options and the output that commands share."""

import functools
import shlex
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ssmtax.cli.inputs import Reader
from ssmtax.errors import SsmtaxWarning, recorded_warnings

if TYPE_CHECKING:
    from ssmtax.report.document import Document

Command = Callable[..., Any]
FREQUENCIES = ["monthly", "bimonthly", "quarterly", "four-monthly", "half-yearly", "annual"]
_READING = {
    "since": {"metavar": "DATE", "help": "First date to use."},
    "until": {"metavar": "DATE", "help": "Last date to use."},
    "detail": {
        "type": click.Choice(["sector", "tax"]),
        "help": "For Confaz's workbook: 17 categories or 5 taxes a state.",
    },
    "sheet": {"metavar": "NAME", "help": "The sheet, if several hold tables."},
    "decimal": {"type": click.Choice([".", ","]), "help": "The decimal mark, if it is ambiguous."},
    "dash": {"type": click.Choice(["zero", "missing"]), "help": "What '-' means in a cell."},
    "frequency": {
        "type": click.Choice(FREQUENCIES),
        "metavar": "NAME",
        "help": f"If the dates are ambiguous: {', '.join(FREQUENCIES)}.",
    },
    "date_order": {
        "type": click.Choice(["day-first", "month-first"]),
        "help": "How to read 01/04/2009, if it is ambiguous.",
    },
}

# The readers report a file that cannot be opened, in their own words.
FILE = click.Path(path_type=Path, readable=False)
file_argument = click.argument("file", type=FILE)
seed_option = click.option("--seed", type=int, default=0, help="One seed gives one result.")
jobs_option = click.option("--jobs", type=int, help="Processes to use.  [default: every core]")
column_option = click.option("--column", metavar="NAME", help="The series, if there are several.")
year_to_date_option = click.option(
    "--year-to-date", is_flag=True, help="The series to model are cumulative within each year."
)
columns_option = click.option(
    "--columns", metavar="A,B", help="The series, or a place or tax such as SP.  [default: all]"
)
horizon_with_regressors_option = click.option(
    "--horizon",
    type=click.IntRange(0),
    default=0,
    help="Periods to forecast; any regressors must reach them.",
)
level_option = click.option("--level", type=float, default=0.95, help="Coverage of the intervals.")


def log_options(function: Command) -> Command:
    function = click.option(
        "--zeros-missing", is_flag=True, help="Treat zero and negative values as missing."
    )(function)
    return click.option("--log", is_flag=True, help="Model the logarithms.")(function)


def warn_if_idle(option: str, value: object, needed: str, given: object) -> None:
    """An option that does nothing without another would otherwise seem to have been applied."""
    if value and not given:
        warnings.warn(f"{option} has no effect without {needed}.", SsmtaxWarning, stacklevel=2)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Hold warnings back, so that a failure prints its one line alone."""
    messages: list[str] = []
    with recorded_warnings() as caught:
        yield messages
    messages += dict.fromkeys(str(warning.message) for warning in caught)


def tell(kind: str, messages: list[str], width: int | None = 300) -> None:
    for message in messages:
        cut = width is not None and len(message) > width
        click.echo(f"{kind}: {message[:width]}{'…' * cut}", err=True)


def reads_files(function: Command) -> Command:
    """Add the reading options; the command gets them as `reader`."""

    @functools.wraps(function)
    def wrapper(**arguments: Any) -> Any:
        options = {name: arguments.pop(name) for name in _READING}
        reader = Reader(options, arguments.pop("year_to_date", False))
        return function(reader=reader, **arguments)

    for name, settings in reversed(_READING.items()):
        wrapper = click.option(f"--{name.replace('_', '-')}", **settings)(wrapper)  # type: ignore
    return wrapper


def reports(function: Callable[..., tuple["Document", str]]) -> Command:
    """For a command that returns a document and its text: add the reading and output options."""

    @reads_files
    @click.option(
        "--out",
        type=click.Path(path_type=Path),
        metavar="DIR",
        help="Write CSV, Excel and HTML here.",
    )
    @click.option(
        "--lang", type=click.Choice(["en", "pt"]), default="en", help="Language of the report."
    )
    @functools.wraps(function)
    def wrapper(reader: Reader, out: Path | None, lang: str, **arguments: Any) -> None:
        import matplotlib

        from ssmtax.files import check_folder
        from ssmtax.report.language import language

        matplotlib.use("Agg")
        if out is not None:
            check_folder(out)
        with collected_warnings() as messages, language(lang):
            document, text = function(reader=reader, **arguments)
        # A file that holds the drivers too is read more than once.
        notes = [*dict.fromkeys(reader.notes), *document.notes]
        document.warnings, document.notes = messages, [x for x in notes if x not in messages]
        document.command = shlex.join(["ssmtax", *click.get_current_context().obj])
        if out is not None:
            with language(lang):
                document.write(out)
        click.echo(text)
        tell("note", document.notes, 300 if out else None)
        tell("warning", messages, None)

    return wrapper


def sampling_options(draws: int) -> Callable[[Command], Command]:
    """Add the options of `sample`; the command gets them as the dict `sampling`."""

    def decorate(function: Command) -> Command:
        @click.option("--draws", type=int, default=draws, help="Draws kept from each chain.")
        @click.option("--burn", type=int, help="Sweeps discarded first.  [default: the model's]")
        @click.option("--chains", type=int, default=4, help="Markov chains.")
        @seed_option
        @jobs_option
        @functools.wraps(function)
        def wrapper(**arguments: Any) -> Any:
            given = {
                name: arguments.pop(name) for name in ("draws", "burn", "chains", "seed", "jobs")
            }
            return function(sampling={k: v for k, v in given.items() if v is not None}, **arguments)

        return wrapper

    return decorate
