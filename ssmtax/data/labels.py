"""The labels beside the amounts, where dates run down: which of them name series."""

import re
from itertools import groupby
from typing import Any

from ssmtax.data.numbers import is_text
from ssmtax.data.text import fold, tidy
from ssmtax.errors import warn_of

Cells = dict[int, list[Any]]
_CODE_HEADING = re.compile(r"\b(cod|codigo|code|id|ibge)\b|^(cenario|scenario)s?$")
_SUMMARY = re.compile(r"(sub)?tota(l|is)\b|soma\b|sum\b|media\b|average\b|acumulado\b")
_LEAST_ROWS = 3


def is_summary(label: Any) -> bool:
    return bool(_SUMMARY.match(fold(label)))


def heads_codes(heading: str) -> bool:
    """Whether the numbers under it are names, as a municipality's code or scenario 1 is."""
    return bool(_CODE_HEADING.search(fold(heading).replace("_", " ")))


def holds_names(column: list[Any], heading: str) -> bool:
    return heads_codes(heading) or all(is_text(cell) for cell in set(column) - {""})


def unmerged(cells: Cells) -> Cells:
    """The columns that state each name once within those to their left, filled down.

    Where names are written row by row, an empty cell is a slip, and filling it would be a guess.
    """
    found: Cells = {}
    outer: list[list[Any]] = []
    for j, column in cells.items():
        if "" in column:
            blocks = list(zip(*outer)) or [()] * len(column)
            stated = [(block, fold(cell)) for block, cell in zip(blocks, column) if cell != ""]
            filled: list[Any] = []
            for k, cell in enumerate(column):
                carries_on = cell == "" and k and blocks[k] == blocks[k - 1]
                filled.append(filled[-1] if carries_on else cell)
            if "" in filled or len(set(stated)) < len(stated):
                continue
            found[j] = filled
        outer.append(found.get(j, column))
    return found


def _recurring(labels: list[str]) -> list[str]:
    """Each label once, if they are names, which recur; remarks differ from row to row."""
    names = list({fold(label): label for label in labels}.values())
    return names if 1 < len(names) <= len(labels) / _LEAST_ROWS else []


def overlapping(dates: list[Any], columns: list[list[Any]]) -> list[str]:
    """The labels of series that share few dates, as when one starts late; none for mere copies."""
    if len(set(dates)) == len(dates):
        return []
    rows = zip(*(cells for cells in columns if all(map(is_text, cells))))
    amounts = [cells for cells in columns if not any(map(is_text, cells))]
    clashes = len(set(zip(dates, *amounts))) - len(set(dates))
    return _recurring(["/".join(map(tidy, row)) for row in rows]) if clashes >= _LEAST_ROWS else []


def warn_if_spliced(column: list[Any]) -> None:
    """Labels that follow one another, as SP then RJ do. Those that take turns are the months'."""
    names = _recurring(list(map(tidy, column))) if all(map(is_text, column)) else []
    if len(list(groupby(column, fold))) == len(names):
        warn_of(
            "The rows labelled {} are joined end to end, since they share no date or only repeat "
            "each other. If they are different series or units, give each its own column.",
            names,
        )


def identifying(keys: list[int], cells: Cells) -> list[int]:
    """The key columns without those that add nothing, such as a unit or a code beside a name."""

    def count(columns: list[int]) -> int:
        return len(set(zip(*([fold(cell) for cell in cells[j]] for j in columns))))

    kept = list(keys)
    for j in sorted(kept, key=lambda j: (is_text(cells[j][0]), count([j]) > 1, -j)):
        others = [k for k in kept if k != j]
        spare = len(kept) > 2 or not is_text(cells[j][0])
        if others and spare and count(others) == count(kept):
            kept = others
    return kept
