"""`ssmtax factor`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ssmtax.cli import common, inputs

if TYPE_CHECKING:
    from ssmtax.report.document import Document


@click.command()
@common.file_argument
@common.columns_option
@common.year_to_date_option
@click.option("--factors", type=int, default=1, help="Common factors.")
@click.option(
    "--select", is_flag=True, help="Try 1 to --factors factors; keep the best out of sample."
)
@click.option("--order", type=int, default=1, help="Order of the factors' autoregressions.")
@click.option("--anchors", metavar="A,B", help="The series that identify the factors.")
@click.option("--seasonal", type=click.Choice(["fixed", "evolving", "none"]), default="fixed")
@click.option("--drivers", type=common.FILE, metavar="FILE", help="What drives the factors.")
@click.option("--use", metavar="A,B", help="Columns of the drivers' file.  [default: all]")
@click.option("--horizon", type=int, default=0, help="Periods to forecast.")
@common.level_option
@common.sampling_options(draws=1000)
@common.reports
def command(
    file: Path,
    reader: inputs.Reader,
    columns: str | None,
    factors: int,
    select: bool,
    order: int,
    anchors: str | None,
    seasonal: str,
    drivers: Path | None,
    use: str | None,
    horizon: int,
    level: float,
    sampling: dict[str, Any],
) -> tuple["Document", str]:
    """Fit the dynamic factor model: loadings, factors, variance shares."""
    from ssmtax import bayes
    from ssmtax.data.frames import trim
    from ssmtax.data.text import split_list
    from ssmtax.errors import check_level
    from ssmtax.report.document import Document, Picture, Table
    from ssmtax.report.tables import to_text

    check_level(level)
    common.warn_if_idle("--use", use, "--drivers", drivers)
    frame = reader.read(file, columns=columns)
    exog = reader.read_beside(drivers, use, trim(frame).index) if drivers else None
    if reader.is_one_table(file, drivers):
        frame = inputs.without_drivers(frame, exog, file, use, columns)
    frame = trim(reader.flows(frame))
    settings: dict[str, Any] = {
        "order": order,
        "exog": exog,
        "seasonal": None if seasonal == "none" else seasonal,
    }
    parts: list[Table | Picture] = []
    if select:
        choice = bayes.select_factors(frame, range(1, factors + 1), model=settings, **sampling)
        factors = int(choice.best)
        parts += [
            Table("selection", "Number of factors", choice.table),
            Picture("Selection", choice.plot),
        ]
    named = split_list(anchors)[: factors if select else None] or None
    model = bayes.DynamicFactor(frame, factors, anchors=named, **settings)
    post = model.sample(**sampling)

    loadings, shares = post.loadings(level), post.variance_share(level=level)
    overview = loadings.pivot(index="series", columns="factor", values="mean").loc[model.names]
    overview["variance_share"] = shares.groupby("series")["mean"].mean()
    parts += [
        Table("overview", "Mean loadings and variance shares", overview),
        Picture("Factors", lambda: post.plot_factors(level)),
        Picture("Standardised loadings", lambda: post.plot_loadings(level)),
        Picture("Fitted values", lambda: post.plot_fit(level=level)),
        Picture("Share of variability explained", lambda: post.plot_variance_share(level=level)),
        Picture("Slowest chains", post.plot_trace),
        Table("parameters", "Parameters", post.summary(level)),
        Table("loadings", "Loadings", loadings, on_page=False),
        Table("factors", "Factors", post.factors(level), on_page=False),
        Table("fitted", "Fitted values", post.fitted(level=level), on_page=False),
        Table("variance_share", "Share of variability explained", shares, on_page=False),
    ]
    if horizon:
        ahead = post.forecast(horizon)
        parts += [
            Picture("Forecast", ahead.plot),
            Table("forecast", "Forecast", ahead.summary(level)),
        ]
    notes = [f"The anchors are {', '.join(model.anchors)}; each factor is in its anchor's units."]
    return Document("factor", "Dynamic factor model", parts, notes), to_text(overview)
