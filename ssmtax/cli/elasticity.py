"""`ssmtax elasticity`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ssmtax.cli import common, inputs

if TYPE_CHECKING:
    from ssmtax.report.document import Document


@click.command()
@common.file_argument
@common.column_option
@click.option("--on", required=True, metavar="A,B", help="The regressors.")
@click.option(
    "--drivers", type=common.FILE, metavar="FILE", help="Take the regressors from this file."
)
@common.year_to_date_option
@common.log_options
@click.option(
    "--unlogged", metavar="A,B", help="With --log, regressors that stay as they are, such as rates."
)
@click.option(
    "--dynamics",
    type=click.Choice(["fixed", "random-walk", "ar"]),
    default="random-walk",
    help="How the coefficients move.",
)
@click.option(
    "--fixed", metavar="A,B", help="Coefficients that do not move; the intercept is const."
)
@click.option("--order", type=int, default=1, help="Order of the autoregressions.")
@click.option(
    "--seasonal",
    type=click.Choice(["fixed", "evolving", "state", "none"]),
    default="fixed",
    help="The Fourier seasonal.",
)
@click.option(
    "--priors",
    type=click.Choice(["default", "paper"]),
    default="default",
    help="The papers' depend on the units.",
)
@click.option("--select", is_flag=True, help="Keep the subset of --on that forecasts best.")
@common.horizon_with_regressors_option
@common.level_option
@common.sampling_options(draws=1000)
@common.reports
def command(
    file: Path,
    reader: inputs.Reader,
    column: str | None,
    on: str,
    drivers: Path | None,
    log: bool,
    zeros_missing: bool,
    unlogged: str | None,
    dynamics: str,
    fixed: str | None,
    seasonal: str,
    select: bool,
    horizon: int,
    level: float,
    sampling: dict[str, Any],
    **options: Any,
) -> tuple["Document", str]:
    """Regress one series on others, with coefficients that vary over time.

    The coefficients are elasticities if the data are in logs, or with --log.
    """
    import ssmtax as st
    from ssmtax.bayes.selection import restricted
    from ssmtax.data.frames import dummy_flags
    from ssmtax.data.text import find_names, split_list
    from ssmtax.report.document import Document, Picture, Table
    from ssmtax.report.tables import to_text

    if drivers:
        y = inputs.read_series(file, reader, column)
        x = reader.read_beside(drivers, on, y.index)
        x = inputs.regressors(x, on, y) if reader.is_one_table(file, drivers) else x
    else:
        y, x = inputs.read_regression(file, reader, column, on, horizon)
    y = reader.transform(reader.flows(y), False, zeros_missing)
    plain = find_names(split_list(unlogged), x, "--on")
    still = find_names(split_list(fixed), ["const", *x], "--on")
    options |= {
        "dynamics": {name: "fixed" if name in still else dynamics for name in ["const", *x]},
        "seasonal": None if seasonal == "none" else seasonal,
        "log": log and [name for name in x.columns[~dummy_flags(x)] if name not in plain],
    }
    parts: list[Table | Picture] = []
    if select:
        choice = st.bayes.select_regressors(
            y, x, model=options, seed=sampling["seed"], jobs=sampling.get("jobs")
        )
        x, options = x[list(choice.best)], restricted(options, choice.best, x)
        parts += [Table("selection", "Selection", choice.table), Picture("Selection", choice.plot)]
    post = st.bayes.TimeVaryingRegression(y, x, **options).sample(**sampling)
    summary = post.summary(level)
    text = to_text(summary)
    parts += [
        Picture("Coefficients", lambda: post.plot_coefficients(level)),
        Table("parameters", "Parameters", summary),
        Picture("Fitted values", lambda: post.plot_fit(level)),
        Table("fit", "Fit measures", post.fit_measures()),
        Picture("Slowest chains", post.plot_trace),
        Table("coefficients", "Coefficients", post.coefficients(level), on_page=False),
        Table("fitted", "Fitted values", post.fitted(level), on_page=False),
    ]
    if horizon:
        ahead = post.forecast(horizon).exp() if log else post.forecast(horizon)
        parts += [
            Picture("Forecast", ahead.plot),
            Table("forecast", "Forecast", ahead.summary(level)),
        ]
        text += "\n\n" + to_text(ahead.summary(level))
    notes = ["No logs were taken: the coefficients are elasticities only if the data are logs."] * (
        not log
    )
    return Document("elasticity", "Time-varying regression", parts, notes), text
