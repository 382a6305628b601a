"""What a command hands on: tables and figures, written as CSV, Excel and one HTML page."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

import ssmtax
from ssmtax.files import staged
from ssmtax.report import language, tables

_PAGE_ROWS = 300


@dataclass
class Table:
    """`name` is its file and sheet. `own_columns` says that the headings are ours to translate."""

    name: str
    title: str
    frame: pd.DataFrame
    in_files: bool = True
    on_page: bool = True
    own_columns: bool = True

    def labelled(self) -> pd.DataFrame:
        flat = tables.flatten(self.frame)
        headings = [language.translate(str(name)) for name in flat]
        return flat.set_axis(
            headings if self.own_columns else headings[:1] + list(flat)[1:], axis=1
        )


@dataclass
class Picture:
    title: str
    draw: Callable[[], Figure]


def png(figure: Figure, dpi: int = 100) -> bytes:
    """Render and close a figure."""
    import matplotlib.pyplot as plt

    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    plt.close(figure)
    return buffer.getvalue()


@dataclass
class Document:
    """`name` is that of the workbook. `explorer` gives the data of a forecast's series finder."""

    name: str
    title: str
    parts: list[Table | Picture]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    command: str = ""
    explorer: Callable[[], dict[str, Any]] | None = None

    def _section(self, part: Table | Picture) -> dict[str, Any]:
        if isinstance(part, Picture):
            return {"title": part.title, "image": base64.b64encode(png(part.draw())).decode()}
        shown = part.labelled()
        return {
            "title": part.title,
            "headings": list(shown),
            "rows": [
                map(tables.display, row) for row in shown.head(_PAGE_ROWS).itertuples(index=False)
            ],
            "rest": f"{part.name}.csv" if len(shown) > _PAGE_ROWS else None,
        }

    def to_html(self) -> str:
        pages = jinja2.Environment(
            loader=jinja2.PackageLoader("ssmtax.report", ""), autoescape=True
        )
        shown = [part for part in self.parts if isinstance(part, Picture) or part.on_page]
        return pages.get_template("page.html").render(
            document=self,
            sections=[self._section(part) for part in shown],
            lang=language.current(),
            _=language.translate,
            version=ssmtax.__version__,
        )

    def write(self, folder: Path) -> None:
        """Write every file, or none. CSV files are for programs: always in English."""
        kept = [part for part in self.parts if isinstance(part, Table) and part.in_files]
        remarks = [("command", self.command)] + [("warning", text) for text in self.warnings]
        remarks += [("note", text) for text in self.notes]
        notes = Table("notes", "Notes", pd.DataFrame(remarks, columns=["kind", "text"]))
        with staged(folder) as scratch:
            for table in [*kept, notes]:
                (scratch / f"{table.name}.csv").write_text(tables.to_csv(table.frame), "utf-8")
            sheets = {language.translate(table.name): table.labelled() for table in [*kept, notes]}
            tables.write_workbook(scratch / f"{self.name}.xlsx", sheets)
            (scratch / "report.html").write_text(self.to_html(), "utf-8")
