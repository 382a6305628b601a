"""The labels beside a table's amounts: which of them name series, and how."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import Any

from ssmtax.data.dates import parse_stamp
from ssmtax.data.numbers import is_text
from ssmtax.data.period_names import is_date_or_period
from ssmtax.data.text import fold, tidy
from ssmtax.errors import warn_of

Cells = dict[int, list[Any]]
_SCENARIO = re.compile("s?cenarios?")
# "PIB IBGE" and "cod 1112" head amounts.
_CODE_HEADING = re.compile(
    rf"\D*\b(cod|codigo|code|id)\b\D*\d?|((uf|mun\w*) )?ibge ?\d?|{_SCENARIO.pattern}"
)
_SUMMARY = re.compile(r"((sub)?tota(l|is)|soma|sum|media|average|acumulado)\b|.* total$")
_GRAND_TOTALS = {"total", "total geral", "grand total", "soma", "sum"}
_MONEY = re.compile(
    r"em|de|r|us|brl|usd|reais|mil|[mb]ilh(ao|oes)|([mb]illion|thousand)s?|correntes"
)
_LEAST_OVERLAP = 3


def is_summary(label: Any) -> bool:
    return bool(_SUMMARY.match(fold(label)))


def heads_codes(heading: str) -> bool:
    """Whether the numbers under it are labels, as a municipality's code or scenario 1 is."""
    return bool(_CODE_HEADING.fullmatch(fold(heading).replace("_", " ")))


def lone_scenario(columns: Iterable[tuple[Any, list[Any]]]) -> str | None:
    """The one name under a heading like "scenario". It tells no series apart, so none bears it."""
    names = {tidy(x) for head, cells in columns if _SCENARIO.fullmatch(fold(head)) for x in cells}
    names.discard("")
    return names.pop() if len(names) == 1 else None


def holds_names(column: list[Any], heading: str) -> bool:
    return heads_codes(heading) or all(is_text(cell) for cell in set(column) - {""})


def stated_in(row: list[str], columns: Sequence[int]) -> list[str]:
    """A row's keys in some of its columns. A grand total's label may stand in another."""
    keys = [row[j] for j in columns]
    if keys and not any(keys):
        keys[0] = next((cell for cell in row if fold(cell) in _GRAND_TOTALS), "")
    return keys


def continued(lines: Iterable[list[str]]) -> Iterator[tuple[str, ...]]:
    """Each series' keys, outermost first. Those before the first stated are the last series'.

    A pivot table's "SP Total" becomes SP/total, and its "Grand Total" total/total.
    """
    keys: list[str] = []
    for stated in lines:
        k = next((k for k, key in enumerate(stated) if key), len(stated))
        above, keys = keys or stated, [*(keys or stated)[:k], *stated[k:]]
        if (inner := len(stated) - k - 1) > 0 and not any(stated[k + 1 :]):
            if fold(stated[k]) in _GRAND_TOTALS:
                keys[k:] = ["total"] * (inner + 1)
            elif fold(stated[k]) in (fold(f"{above[k]} total"), fold(f"total {above[k]}")):
                keys[k:] = [above[k]] + ["total"] * inner
        yield tuple(filter(None, keys))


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


def overlapping(dates: list[Any], columns: list[list[Any]]) -> list[str]:
    """The labels of series that share few dates, as when one starts late; none for mere copies."""
    if len(set(dates)) == len(dates):
        return []
    rows = zip(*(cells for cells in columns if all(map(is_text, cells))))
    labels = {fold(label): label for label in ("/".join(map(tidy, row)) for row in rows)}
    amounts = [cells for cells in columns if not any(map(is_text, cells))]
    clashes = len(set(zip(dates, *amounts))) - len(set(dates))
    # Remarks differ from row to row, and names recur.
    recur = 1 < len(labels) <= len(dates) / _LEAST_OVERLAP
    return list(labels.values()) if recur and clashes >= _LEAST_OVERLAP else []


def warn_if_spliced(column: list[Any]) -> None:
    """For labels that are left out, unless they are dates, months' names or remarks."""
    names = list({fold(cell): tidy(cell) for cell in column}.values())
    dated = all(is_text(x) and is_date_or_period(x) for x in names)
    if 1 < len(names) < len(column) and "" not in names and not dated:
        warn_of(
            "The rows labelled {} are joined, since they share no date or only repeat each other. "
            "If they are different series or units, give each its own column.",
            names,
        )


def _is_unit_or_date(labels: set[str]) -> bool:
    """Whether all rows say just that they are in "R$ mil", or when they were loaded."""
    if len(labels) != 1:
        return False
    (label,) = labels
    words = re.findall(r"\w+", label)
    is_unit = bool(re.search(r"\$|\w{3}", label)) and all(map(_MONEY.fullmatch, words))
    return is_unit or is_text(label) and bool(parse_stamp(label))


def without_spare(cells: Cells, count: Callable[..., int]) -> list[int]:
    """The key columns that are needed, or that make a name like SP/ipva. Codes are the first to go.

    `count` tells how many series some of the columns tell apart.
    """
    labels = {j: set(map(fold, set(column))) - {""} for j, column in cells.items()}
    worded = {j: any(map(str.isalpha, "".join(labels[j] - _GRAND_TOTALS))) for j in cells}
    kept = [j for j in cells if not _is_unit_or_date(labels[j])]
    for j in sorted(kept, key=lambda j: (worded[j], len(labels[j]) > 1, -j)):
        others = [k for k in kept if k != j]
        if others and (len(kept) > 2 or not worded[j]) and count(*others) == count(*kept):
            kept = others
    return kept


def identifying(keys: list[int], cells: Cells, axis: int) -> list[int]:
    """The key columns without those that add nothing, such as a unit or a code beside a name.

    Nor may one cut a series in two, as "final" and "preliminary" would: both would be forecast.
    """
    folded = {j: list(map(cache(fold), cells[j])) for j in [*keys, axis]}

    def rows(*columns: int) -> list[tuple[str, ...]]:
        return list(zip(*(folded[j] for j in columns)))

    @cache
    def count(*columns: int) -> int:
        return len(set(rows(*columns)))

    kept = list(keys)
    for j in sorted(keys, key=lambda j: (-count(j), -j)):
        others = [k for k in kept if k != j]
        if 0 < count(*others) < count(*kept) and count(axis, *others) == count(axis, *kept):
            pieces = Counter(row[1:] for row in set(rows(j, *others)))
            warn_if_spliced([x for x, row in zip(cells[j], rows(*others)) if pieces[row] > 1])
            kept = others
    return without_spare({j: cells[j] for j in kept}, count)
