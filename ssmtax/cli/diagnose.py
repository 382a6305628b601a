"""`ssmtax diagnose`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ssmtax.cli import common, inputs

if TYPE_CHECKING:
    import pandas as pd

    from ssmtax.report.document import Document


def _cycle(period: float, pvalue: float) -> str:
    if math.isnan(pvalue):
        return "too short to tell"
    found = "no evidence" if math.isnan(period) else f"a period of {period:.1f} observations"
    return f"{found} ({'p < 0.001' if pvalue < 0.001 else f'p = {pvalue:.3f}'})"


def _describe(name: str, row: "pd.Series") -> str:
    lines = [f"{name}: {row['observations']} values"]
    lines[0] += f", {row['first']} to {row['last']}" * bool(row["observations"])
    lines[0] += f" ({row['remark']})" * bool(row["remark"])
    lines += [
        f"  gaps: {row['gap_dates'] or 'none'}; zeros: {row['zeros']}; negative: {row['negatives']}"
    ]
    if not row["remark"]:
        strength = row["seasonal_strength"]
        lines += [
            f"  likely outliers: {row['outliers'] or 'none'}",
            f"  likely breaks: {row['breaks'] or 'none'}",
            "  seasonal strength (0 to 1): "
            + ("not measured" if math.isnan(strength) else f"{strength:.2f}"),
            f"  cycle: {_cycle(row['cycle_period'], row['cycle_pvalue'])}",
            f"  logs suit: {row['logs']}",
        ]
    return "\n".join(lines)


@click.command()
@common.file_argument
@common.columns_option
@common.year_to_date_option
@common.reports
def command(file: Path, reader: inputs.Reader, columns: str | None) -> tuple["Document", str]:
    """Check every series: gaps, outliers, breaks, seasonality, cycles, logs."""
    from ssmtax.diagnostics.health import diagnose
    from ssmtax.report import plots
    from ssmtax.report.document import Document, Picture, Table

    frame = reader.flows(reader.read(file, columns=columns))
    table = diagnose(frame)
    marks = {
        name: f"{row['outliers']}, {row['breaks']}".split(", ")
        for name, row in table.head(12).iterrows()
    }
    parts: list[Table | Picture] = [
        Table("diagnosis", "Diagnosis", table),
        Picture("The first series", lambda: plots.marked(frame.iloc[:, :12], marks)),
    ]
    text = "\n".join(_describe(name, row) for name, row in table.iterrows())
    return Document("diagnose", "Health check", parts), text
