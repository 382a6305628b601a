"""Run the papers' studies, and write their reports."""

import importlib
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from ssmtax.errors import InputError, SsmtaxWarning, check_choice
from ssmtax.files import safe_name, staged
from ssmtax.papers.study import Effort, Study
from ssmtax.papers.verdicts import VERDICTS, rules_table
from ssmtax.report import tables

PAPERS = ["ppe2011", "td1676", "td1453", "td2782", "td1771"]
_EFFORT_NOTES = {
    "quick": "This was a quick run, with short chains and few simulations: do not quote it.",
    "brief": (
        "This was a brief run, with shorter chains and fewer simulations than one with --data."
    ),
    "full": "",
}


class Replication:
    """The finished `studies`, by paper."""

    def __init__(self, studies: dict[str, Study], command: str) -> None:
        self.studies, self.command = studies, command
        self.verdicts = pd.concat(
            [study.compare.frame() for study in studies.values()], ignore_index=True
        )
        self.effort_note = _EFFORT_NOTES[next(iter(studies.values())).effort]

    def summary(self) -> pd.DataFrame:
        """The scoreboard: how many printed numbers got each verdict."""
        counts = pd.crosstab(self.verdicts["paper"], self.verdicts["verdict"])
        return counts.reindex(index=list(self.studies), columns=VERDICTS, fill_value=0)

    def __repr__(self) -> str:
        lines = [tables.to_text(self.summary()), ""]
        lines += [
            f"{paper}: {text}"
            for paper, study in self.studies.items()
            for text in study.findings + study.wanting
        ]
        return "\n".join([*lines, self.effort_note]).rstrip()

    def _scoreboard(self) -> str:
        findings = [
            f"### [{paper}]({paper}.md)\n\n"
            + "\n".join(f"- {text}" for text in study.findings + study.wanting)
            for paper, study in self.studies.items()
        ]
        return "\n\n".join(
            filter(
                None,
                [
                    "# Replication of the papers",
                    f"Made by `{self.command}`. {self.effort_note}".strip(),
                    tables.to_markdown(self.summary()),
                    "## Findings",
                    *findings,
                    "## How a verdict is reached",
                    "The gap between our number and the printed one, less one unit of the last "
                    "printed digit, is set against the printed number. Where it is larger, it is "
                    "set instead against half the printed interval of an estimate, or against "
                    "the value that an error in currency is an error of. Beyond `close`, a "
                    "number `differs`. A `misprint` contradicts the paper itself, and is kept as "
                    "printed. `no-data` means that the data are not public, or were not given.",
                    tables.to_markdown(rules_table()),
                    "Every verdict is in [verdicts.csv](verdicts.csv), and each paper's folder "
                    "has its tables as CSV and LaTeX.",
                ],
            )
        )

    def _write_paper(self, study: Study, folder: Path) -> None:
        own = folder / study.paper
        own.mkdir()

        def saved(name: str, frame: pd.DataFrame) -> str:
            (own / f"{safe_name(name)}.csv").write_text(tables.to_csv(frame), "utf-8")
            (own / f"{safe_name(name)}.tex").write_text(tables.to_latex(frame), "utf-8")
            return tables.to_markdown(frame)

        heading = importlib.import_module(f"ssmtax.papers.{study.paper}").__doc__ or ""
        parts = [
            f"# {study.paper}",
            heading.splitlines()[0],
            f"Made by `{self.command}`. {self.effort_note}".strip(),
        ]
        for title, items in [
            ("Findings", study.findings),
            ("Data wanted", study.wanting),
            ("Choices that the paper leaves open", study.choices),
        ]:
            parts += [f"## {title}", "\n".join(f"- {item}" for item in items)] * bool(items)
        for part in study.parts:
            if isinstance(part, str):
                parts.append(part)
            elif len(part) == 2:
                parts.append(saved(*part))
            else:
                (own / f"{part[0]}.png").write_bytes(part[2])
                parts += [f"**{part[1]}**", f"![{part[1]}]({study.paper}/{part[0]}.png)"]
        parts.append("## The printed numbers beside ours")
        for name, rows in study.compare.frame().groupby("table", sort=False):
            rows = rows.drop(columns=["paper", "table"]).reset_index(drop=True)
            saved(f"table_{name}", rows)
            judged = rows[rows["verdict"] != "no-data"]
            parts += [f"### Table {name}", *[tables.to_markdown(judged)] * bool(len(judged))]
            parts += [f"{len(rows) - len(judged)} numbers have the verdict `no-data`."] * (
                len(judged) < len(rows)
            )
        (folder / f"{study.paper}.md").write_text("\n\n".join(parts) + "\n", "utf-8")

    def write(self, folder: str | Path) -> None:
        """`verdicts.csv`, a scoreboard in README.md, and a report and a folder for each paper."""
        with staged(Path(folder)) as scratch:
            (scratch / "verdicts.csv").write_text(tables.to_csv(self.verdicts.iloc[:, :6]), "utf-8")
            (scratch / "README.md").write_text(self._scoreboard() + "\n", "utf-8")
            for study in self.studies.values():
                self._write_paper(study, scratch)


def replicate(
    papers: Sequence[str] = (),
    data: str | Path | None = None,
    *,
    quick: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    say: Callable[[str], None] | None = None,
) -> Replication:
    """Recompute the papers' tables: all five by default. `say` is told of each step.

    Without a `data` folder, only what needs the embedded data is run, with shorter chains.
    """
    papers = list(dict.fromkeys([papers] if isinstance(papers, str) else papers))
    for paper in papers:
        check_choice("paper", paper, PAPERS)
    if data is not None and not Path(data).is_dir():
        raise InputError(
            f"The data folder {data} does not exist. `ssmtax download {data}` fills one."
        )
    effort: Effort = "quick" if quick else "full" if data else "brief"
    studies = {}
    for paper in papers or PAPERS:
        study = Study(paper, Path(data) if data else None, effort, seed, jobs)
        if say:
            study.say = lambda step, paper=paper: say(f"{paper}: {step}")  # type: ignore[misc]
        # The reports state how the chains mixed, and what the data needed.
        with warnings.catch_warnings(action="ignore", category=SsmtaxWarning):
            importlib.import_module(f"ssmtax.papers.{paper}").run(study)
        studies[paper] = study
    words = [
        "ssmtax replicate",
        *papers,
        *["--data DIR"] * bool(data),
        *["--quick"] * quick,
        f"--seed {seed}",
    ]
    return Replication(studies, " ".join(words))
