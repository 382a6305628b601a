"""Compare labels as people read them: without regard to case, accents or stray spaces."""

import unicodedata
from collections.abc import Iterable
from difflib import SequenceMatcher
from typing import Any

from pandas.api.types import is_list_like

from ssmtax.errors import InputError, listing

_MOST_SHOWN = 12


def tidy(cell: object) -> str:
    """A cell as a name, with runs of spaces folded and whole numbers free of '.0'."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return " ".join(unicodedata.normalize("NFC", str(cell)).split())


def fold(cell: object) -> str:
    letters = unicodedata.normalize("NFKD", tidy(cell).casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _offer(wanted: object, names: list[str]) -> str:
    """In a large panel the first few names are all another place's, so show the nearest."""
    if len(names) <= _MOST_SHOWN:
        return f"The columns are: {listing(names, _MOST_SHOWN)}."
    nearest = sorted(
        names, key=lambda name: -SequenceMatcher(None, fold(name), fold(wanted)).ratio()
    )
    return f"The columns, nearest first, are: {listing(nearest)}."


def find_name(wanted: object, names: Iterable[str], where: str = "the data") -> str:
    """The one name in `names` that the user means."""
    names = list(names)
    if str(wanted) in names:
        return str(wanted)
    matches = [name for name in names if fold(name) == fold(wanted)]
    if len(matches) != 1:
        raise InputError(f"There is no column {wanted!r} in {where}. {_offer(wanted, names)}")
    return matches[0]


def one_or_many(given: Any) -> list[Any]:
    """A name, a number, a collection of them or None, as a list."""
    return list(given) if is_list_like(given) else [given] * (given is not None)


def find_names(wanted: Any, names: Iterable[str], where: str = "the data") -> list[str]:
    """Those that the user means by one name or many."""
    names = list(names)
    return [find_name(name, names, where) for name in one_or_many(wanted)]


def split_list(text: str | None) -> list[str]:
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def is_listed(name: object, text: str | None) -> bool:
    """Whether the list has that very name, and not just its place or tax."""
    return fold(name) in map(fold, [text or "", *split_list(text)])


def _by_key(names: list[str]) -> dict[str, list[str]]:
    """The names under each place and each tax: "sp" and "ipva" both lead to "SP/ipva"."""
    keyed = [name for name in names if "/" in name]
    # Among plain names a slash is a ratio's, and "gdp" must not find "debt/gdp".
    if len(keyed) <= len(names) / 2:
        return {}
    found: dict[str, list[str]] = {}
    for name in keyed:
        for key in {*name.split("/", 1), *name.rsplit("/", 1)}:
            found.setdefault(fold(key), []).append(name)
    found.pop("", None)
    return found


def find_listed(wanted: Any, names: Iterable[str], where: str = "the file") -> list[str]:
    """As `find_names`, but each name once, and all for None. A text may list them with commas.

    A place or a tax that is not itself a name stands for all of its series.
    """
    names = list(names)
    if wanted is None:
        return names
    whole = set(map(fold, names))
    groups = {key: members for key, members in _by_key(names).items() if key not in whole}
    listed: list[str] = []
    for text in one_or_many(wanted):
        is_one = fold(text) in whole or fold(text) in groups
        for item in [text] if is_one else split_list(str(text)):
            listed += groups.get(fold(item)) or [find_name(item, names, where)]
    if not listed:
        raise InputError("The list of columns is empty. Name one or more, or leave it out.")
    return list(dict.fromkeys(listed))
