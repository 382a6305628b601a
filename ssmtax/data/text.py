"""Compare labels as people read them: without regard to case, accents or stray spaces."""

import unicodedata
from collections.abc import Iterable

from ssmtax.errors import InputError, listing


def tidy(cell: object) -> str:
    """A cell as a name, with runs of spaces folded and whole numbers free of '.0'."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return " ".join(unicodedata.normalize("NFC", str(cell)).split())


def fold(cell: object) -> str:
    letters = unicodedata.normalize("NFKD", tidy(cell).casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def find_name(wanted: object, names: Iterable[str], where: str = "the data") -> str:
    """The one name in `names` that the user means."""
    names = list(names)
    if str(wanted) in names:
        return str(wanted)
    matches = [name for name in names if fold(name) == fold(wanted)]
    if len(matches) != 1:
        raise InputError(
            f"There is no column {wanted!r} in {where}. The columns are: {listing(names, 12)}."
        )
    return matches[0]
