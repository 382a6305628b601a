"""`ssmtax disaggregate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ssmtax.cli import common, inputs

if TYPE_CHECKING:
    import pandas as pd

    from ssmtax.report.document import Document

METHODS = [
    "ols",
    "chow-lin",
    "fernandez",
    "dynamic",
    "dynamic-ar1",
    "dynamic-difference",
    "litterman",
    "denton",
]


def _from_since(
    indicators: "pd.DataFrame", reader: inputs.Reader, totals: "pd.Series"
) -> "pd.DataFrame":
    """Without the rows before --since, unless the first total covers them."""
    from ssmtax.data.dates import locate
    from ssmtax.data.periods import label

    if (since := reader.options["since"]) is None:
        return indicators
    first = min(locate(date, indicators.index) for date in (since, label(totals.index[0])))
    # The model has a better error for indicators that end too soon.
    return indicators.iloc[first:] if 0 < first < len(indicators) else indicators


@click.command()
@click.argument("low", type=common.FILE)
@click.argument("high", type=common.FILE, required=False)
@common.column_option
@click.option("--on", metavar="A,B", help="The indicators in HIGH.  [default: all]")
@click.option(
    "--method",
    type=click.Choice(METHODS),
    metavar="NAME",
    default="chow-lin",
    help=f"{', '.join(METHODS)}.",
)
@click.option(
    "--conversion",
    type=click.Choice(["sum", "average", "first", "last"]),
    default="sum",
    help="What a total is.",
)
@click.option("--rho", type=float, help="Fix the residuals' root.")
@click.option("--phi", type=float, help="Fix a dynamic model's root.")
@click.option(
    "--initial",
    type=click.Choice(["estimated", "steady"]),
    default="estimated",
    help="A dynamic model's start.",
)
@click.option("--log", is_flag=True, help="Model the logarithms: positive values that add up.")
@click.option(
    "--to",
    "frequency_wanted",
    type=click.Choice(common.FREQUENCIES),
    metavar="NAME",
    help="The frequency wanted, without HIGH.  [default: monthly]",
)
@click.option(
    "--via",
    type=common.FILE,
    metavar="FILE",
    help="An indicator of middle frequency, for the two-step route.",
)
@click.option("--year-to-date", is_flag=True, help="LOW is cumulative within each year.")
@common.level_option
@common.reports
def command(
    low: Path,
    high: Path | None,
    reader: inputs.Reader,
    column: str | None,
    on: str | None,
    via: Path | None,
    frequency_wanted: str | None,
    level: float,
    **options: Any,
) -> tuple["Document", str]:
    """Split the totals in LOW into the periods of the indicators in HIGH."""
    import ssmtax as st
    from ssmtax.report.document import Document, Picture, Table
    from ssmtax.report.tables import to_text

    common.warn_if_idle("--on", on, "the file HIGH", high)
    totals = reader.flows(inputs.read_series(low, reader, column))
    indicators = _from_since(reader.read_other(high, on), reader, totals) if high else None
    options["frequency"] = frequency_wanted
    if via is None:
        fit = st.TemporalDisaggregation(totals, indicators, **options).fit()
    elif indicators is None:
        raise st.InputError("The two-step route (--via) needs the indicators in HIGH too.")
    else:
        middle = _from_since(reader.read_other(via), reader, totals)
        fit = st.disaggregate_in_two_steps(totals, middle, indicators, **options)
    bands = fit.bands(level)
    parts: list[Table | Picture] = [
        Picture("Estimated series", lambda: fit.plot(level)),
        Table("coefficients", "Coefficients", fit.coefficients),
        Table("parameters", "Parameters", fit.parameter_table()),
        Table("series", "Estimated series", bands),
    ]
    document = Document("disaggregate", "Temporal disaggregation", parts, fit.notes)
    return document, f"{fit.summary()}\n\n{to_text(bands)}"
