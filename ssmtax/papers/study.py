"""What a paper's module is given, and the report that it fills."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar

import pandas as pd
from matplotlib.figure import Figure

import ssmtax as st
from ssmtax.papers.verdicts import Comparison
from ssmtax.parallel import run_tasks
from ssmtax.report import plots
from ssmtax.report.document import png

Effort = Literal["quick", "brief", "full"]
Choice = TypeVar("Choice")

SOURCES = {
    "confaz": "confaz.xls or confaz.xlsx, Confaz's Boletim de Arrecadação (`ssmtax download DIR`)",
    "receita": "receita.xlsx, Receita Federal's historical series (`ssmtax download DIR`)",
    "macro": "macro.csv, from the BCB and Ipeadata (`ssmtax download DIR`)",
    "investment_state": "investment_state.csv, from Ceará's budget system (steps in docs/files.md)",
    "investment_municipal": "investment_municipal.csv, from Siconfi (steps in docs/files.md)",
}


def _quietly(function: Callable[..., Any], *arguments: Any) -> Any:
    with warnings.catch_warnings(action="ignore", category=st.SsmtaxWarning):
        return function(*arguments)


@dataclass
class Study:
    """One paper's run. `parts` is its report: paragraphs, (name, table) and (name, title, PNG)."""

    paper: str
    folder: Path | None = None
    effort: Effort = "full"
    seed: int = 0
    jobs: int | None = None
    say: Callable[[str], None] = lambda message: None
    choices: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    wanting: list[str] = field(default_factory=list)
    parts: list[Any] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.compare = Comparison(self.paper)

    def path(self, name: str) -> Path | None:
        found = (self.folder / f"{name}.{end}" for end in ("csv", "xlsx", "xls") if self.folder)
        return next((path for path in found if path.is_file()), None)

    def has_data(self, tables: str, *names: str) -> bool:
        """Whether the data folder has these files; if not, the report says where to get them."""
        if absent := [SOURCES[name] for name in names if self.path(name) is None]:
            self.wanting.append(f"{tables} need {'; and '.join(absent)}.")
        return not absent

    def read(self, name: str, *columns: str, **options: Any) -> pd.DataFrame:
        frame = st.read_table(self.path(name) or name, **options)
        if absent := [column for column in columns if column not in frame]:
            raise st.InputError(
                f"{self.path(name)} lacks the column {absent[0]!r}, which {self.paper} needs."
            )
        return frame

    def by_effort(self, quick: Choice, brief: Choice, full: Choice) -> Choice:
        return {"quick": quick, "brief": brief, "full": full}[self.effort]

    def sampling(self, draws: int, burn: int) -> dict[str, Any]:
        """Arguments of `sample`: four chains of this length in a full run, and less otherwise."""
        share, chains = self.by_effort((0.1, 2), (0.3, 2), (1.0, 4))
        return {
            "draws": int(share * draws),
            "burn": int(share * burn),
            "chains": chains,
            "seed": self.seed,
        }

    def each(
        self, label: str, function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]
    ) -> Iterator[Any]:
        """`function(*task)` for each task, in parallel."""
        self.say(label)
        return run_tasks(
            _quietly,
            [(function, *task) for task in tasks],
            jobs=self.jobs,
            progress=None,
            label=label,
        )

    def text(self, paragraph: str) -> None:
        self.parts.append(paragraph)

    def table(self, name: str, frame: pd.DataFrame) -> None:
        self.parts.append((name, frame))

    def figure(self, name: str, title: str, figure: Figure) -> None:
        self.parts.append((name, title, png(figure, dpi=70)))

    def lines(self, name: str, title: str, panels: dict[str, pd.DataFrame]) -> None:
        self.figure(name, title, plots.lines(panels))

    def bands(
        self,
        name: str,
        title: str,
        table: pd.DataFrame,
        level: float,
        observed: pd.DataFrame | None = None,
    ) -> None:
        self.figure(name, title, plots.bands({level: table}, observed, centre="median"))

    def bars(self, name: str, title: str, values: pd.Series) -> None:
        self.figure(name, title, plots.bars(values, title))
