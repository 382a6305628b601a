"""A titled set of tables that prints as text, LaTeX or HTML."""

import html
from dataclasses import dataclass, field

import pandas as pd

from ssmtax.report import tables


def _grouped(table: pd.DataFrame) -> pd.DataFrame:
    """With a two-level index, the outer level becomes heading rows."""
    if table.index.nlevels != 2:
        return table
    parts = []
    for heading, rows in table.groupby(level=0, sort=False):
        parts += [
            pd.DataFrame("", [heading], table.columns),
            rows.droplevel(0).rename(index="  {}".format),
        ]
    return pd.concat(parts).rename_axis("")


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    title: str
    tables: list[pd.DataFrame]
    notes: list[str] = field(default_factory=list)

    def as_text(self) -> str:
        parts = [self.title, *(tables.to_text(_grouped(table)) for table in self.tables)]
        return "\n\n".join([*parts, "\n".join(self.notes)]).rstrip()

    def as_latex(self) -> str:
        notes = [tables.latex_text(note) + "\n" for note in self.notes]
        return "\n".join([*(tables.to_latex(_grouped(table)) for table in self.tables), *notes])

    def as_html(self) -> str:
        parts = [f"<h4>{html.escape(self.title)}</h4>"]
        parts += [
            tables.flatten(_grouped(t)).map(tables.display).to_html(index=False)
            for t in self.tables
        ]
        return "\n".join(parts + [f"<p>{html.escape(note)}</p>" for note in self.notes])

    def as_csv(self) -> str:
        return "\n".join(map(tables.to_csv, self.tables))

    __repr__ = __str__ = as_text
    _repr_html_ = as_html
