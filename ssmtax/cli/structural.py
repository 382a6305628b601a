"""`ssmtax structural`."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ssmtax.cli import common, inputs

if TYPE_CHECKING:
    from ssmtax.report.document import Document, Picture, Table


def component_options(function: common.Command) -> common.Command:
    """The options that `structural` and `nowcast` share; `components` takes them."""
    kinds = ["stochastic", "fixed", "none"]
    for option in [
        click.option(
            "--level-shift", multiple=True, metavar="DATE", help="A known step. May be repeated."
        ),
        click.option(
            "--outlier", multiple=True, metavar="DATE", help="A known one-off. May be repeated."
        ),
        click.option(
            "--cycle-period",
            type=(float, float),
            metavar="LOW HIGH",
            help="Bounds on the cycles' periods, in observations.",
        ),
        click.option(
            "--cycles", type=click.IntRange(0, 6), default=0, help="Damped stochastic cycles."
        ),
        click.option(
            "--seasonal",
            type=click.Choice(kinds),
            default="stochastic",
            help="Annual data have none.",
        ),
        click.option(
            "--slope", type=click.Choice(kinds), default="stochastic", help="The trend's slope."
        ),
    ]:
        function = option(function)
    return function


def components(
    index: Any,
    slope: Any,
    seasonal: str,
    cycles: int,
    cycle_period: Any,
    outlier: list[str],
    level_shift: list[str],
) -> list[Any]:
    import ssmtax as st
    from ssmtax.data.periods import per_year

    common.warn_if_idle("--cycle-period", cycle_period, "--cycles", cycles)
    parts: list[Any] = [st.Trend(slope=None if slope == "none" else slope)]
    if seasonal != "none" and per_year(index) != 1:
        parts.append(st.Seasonal(stochastic=seasonal == "stochastic"))
    return [
        *parts,
        *[st.Cycle(cycle_period)] * cycles,
        *map(st.Outlier, outlier),
        *map(st.LevelShift, level_shift),
    ]


def fit_parts(fit: Any, level: float) -> list["Table | Picture"]:
    from ssmtax.report.document import Picture, Table

    return [
        Picture("Components", lambda: fit.plot_components(level)),
        Table(
            "estimates",
            "Estimates and diagnostics",
            fit.report(),
            in_files=False,
            own_columns=False,
        ),
        Table("parameters", "Parameters", fit.parameter_table()),
        Table(
            "components",
            "Components",
            fit.component_bands(level).rename(columns={"series": "component"}),
            on_page=False,
        ),
        Table("diagnostics", "Diagnostics", fit.diagnostics(), on_page=False),
        Table("final_state", "Final state", fit.final_state, on_page=False),
        Table("cycles", "Cycles", fit.cycles, on_page=False),
        Table("auxiliary_residuals", "Auxiliary residuals", fit.auxiliary_residuals, on_page=False),
    ]


@click.command()
@common.file_argument
@common.column_option
@common.year_to_date_option
@common.log_options
@click.option("--on", metavar="A,B", help="Regressors, from the same file; they enter as they are.")
@component_options
@click.option("--detect", is_flag=True, help="Find outliers and breaks, and refit with them.")
@common.horizon_with_regressors_option
@common.level_option
@common.reports
def command(
    file: Path,
    reader: inputs.Reader,
    column: str | None,
    log: bool,
    zeros_missing: bool,
    on: str | None,
    detect: bool,
    horizon: int,
    level: float,
    **specification: Any,
) -> tuple["Document", str]:
    """Fit trend, seasonal and cycles to one series, with STAMP's diagnostics."""
    import ssmtax as st
    from ssmtax.report.document import Document, Picture, Table
    from ssmtax.report.tables import to_text

    if on:
        y, exog = inputs.read_regression(file, reader, column, on, horizon)
    else:
        y, exog = inputs.read_series(file, reader, column), None
    y = reader.transform(reader.flows(y), log, zeros_missing)
    model = st.StructuralModel(y, components(y.index, **specification), exog)
    if detect:
        with warnings.catch_warnings(action="ignore", category=st.SsmtaxWarning):
            first = model.fit()  # detection warns about the fit that is shown
        found = first.detect_interventions()
        fit, notes = found.fit, [f"Detected: {', '.join(found.table.index) or 'no interventions'}."]
    else:
        fit, notes = model.fit(), []
    parts, text = fit_parts(fit, level), fit.summary().as_text()
    parts.insert(2, Picture("Residuals", fit.plot_diagnostics))
    if horizon:
        ahead = fit.forecast_table(horizon, level=level, exp=log)
        notes += ["The forecast table is in the units of the data; all else is in logs."] * log
        parts += [
            Picture("Forecast", lambda: fit.plot_forecast(horizon, level=level)),
            Table("forecast", "Forecast", ahead),
        ]
        text += "\n\n" + to_text(ahead)
    return Document("structural", "Structural model", parts, notes + fit.notes), text
