"""`ssmtax nowcast`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ssmtax.cli import common, inputs, structural

if TYPE_CHECKING:
    from ssmtax.report.document import Document

_MOST_SERIES = 8


@click.command()
@common.file_argument
@click.option("--target", required=True, metavar="NAME", help="The series whose gaps are wanted.")
@click.option("--on", metavar="A,B", help="The indicators.  [default: the other columns]")
@click.option(
    "--indicators",
    type=common.FILE,
    metavar="FILE",
    help="Take the indicators from this file; totals of longer periods enter as sums.",
)
@common.year_to_date_option
@common.log_options
@structural.component_options
@common.level_option
@common.reports
def command(
    file: Path,
    reader: inputs.Reader,
    target: str,
    on: str | None,
    indicators: Path | None,
    log: bool,
    zeros_missing: bool,
    level: float,
    **specification: Any,
) -> tuple["Document", str]:
    """Estimate the missing values of one series from the others."""
    import ssmtax as st
    from ssmtax.data import periods
    from ssmtax.data.dates import between
    from ssmtax.data.flows import doubts_of_cumulation
    from ssmtax.data.frames import trim_end
    from ssmtax.errors import warn_all
    from ssmtax.report.document import Document, Picture, Table
    from ssmtax.report.tables import to_text

    wanted = [target] if indicators else [target, on]
    frame = reader.read(file, columns=wanted if indicators or on else None)
    # Sharing a missing report's flow keeps the total of its year as reported.
    y = reader.flows(inputs.one_column(frame, target, file), "spread")
    if indicators:
        others = reader.read_beside(indicators, on, y.index, "indicators")
    else:
        others = frame.drop(columns=y.name)
    if not 1 <= others.shape[1] < _MOST_SERIES or y.name in others:
        raise st.InputError(
            f"A nowcast takes 1 to {_MOST_SERIES - 1} indicators, named differently from the "
            f"target, but there are {others.shape[1]}. Choose them with --on."
        )
    length, sums = periods.months_in(y.index), {}
    if (own := periods.months_in(others.index)) != length:
        # Once they are spread, the model cannot tell.
        warn_all(doubts_of_cumulation(others, what="indicators"))
        others, sums = (
            st.spread(others, periods.FREQUENCY_NAME[length], "sum"),
            dict.fromkeys(others, own // length),
        )
    both = y.to_frame().join(others, how="outer")
    since, advice = reader.options["since"], ""
    if since is None and both.index[0] < y.index[0]:
        # Years of backcasts, ever less sure, would dwarf the nowcast.
        since = periods.label(y.index[0])
        advice = " An earlier --since backcasts it."
        reader.notes.append(f"The sample starts with {y.name}, in {since}.{advice}")
    both = between(both.reindex(periods.spanning(both.index)), since, reader.options["until"])
    for name, span in sums.items():
        both.loc[both.index[: span - 1], name] = float("nan")  # its span starts before the sample
    both = reader.transform(trim_end(both), log, zeros_missing)
    if both[y.name].notna().all():
        raise st.InputError(
            f"{y.name} has no missing value in {periods.span_label(both.index)}: nothing to "
            f"nowcast.{advice}"
        )
    fit = st.SUTSE(both, structural.components(both.index, **specification), sums=sums).fit()
    gaps, years = (
        table[table["series"] == y.name]
        for table in (fit.nowcast(level, exp=log), fit.annual(level, exp=log))
    )
    parts: list[Table | Picture] = [
        Table("nowcast", "Nowcast", gaps),
        Table("annual", "Calendar years", years),
        Picture("Nowcast", lambda: fit.plot_nowcast(level, exp=log)),
        *structural.fit_parts(fit, level),
    ]
    notes = ["The nowcasts are in the units of the data; the model is in logs."] * log
    return Document(
        "nowcast", "Nowcast", parts, notes + fit.notes
    ), f"{to_text(gaps)}\n\n{to_text(years)}"
