"""The place and the tax in names like "SP/ipva", whichever comes first."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ssmtax.data.states import REGIONS, STATES
from ssmtax.data.text import fold
from ssmtax.errors import listing

TOTAL = "total"
BRAZIL = {"br", "brasil", "brazil"}
_STATES = {*map(fold, [*STATES, *STATES.values(), *REGIONS]), *BRAZIL}
_TAX = re.compile(r"(icms|ipva|itcm?d|iss(qn)?|iptu|itbi|irrf|fp[em]|taxas?|impostos?)(?![a-z])")


class Keys(NamedTuple):
    place: str
    tax: str


def _share_of_states(keys: set[str]) -> float:
    return len(keys & _STATES) / max(len(keys), 1)


def place_is_last(names: Sequence[str]) -> bool:
    """As in "ipva/SP", which a file gives if its column of taxes comes before that of places."""
    firsts = {fold(key) for key in {name.partition("/")[0] for name in names}} - {TOTAL}
    lasts = {fold(key) for key in {name.rpartition("/")[2] for name in names}} - {TOTAL}
    if max(_share_of_states(firsts), _share_of_states(lasts)) > 0.5:
        return _share_of_states(lasts) > _share_of_states(firsts)
    # A place comes back under several taxes; the "energia" of "icms/energia" does not.
    recurring = len(lasts) <= len(names) / 2
    return recurring and any(map(_TAX.match, firsts)) and not any(map(_TAX.match, lasts))


def split(name: str, place_last: bool) -> Keys:
    """Any further slash belongs to the tax, as in "SP/PIS/Pasep"."""
    if place_last:
        tax, _, place = name.rpartition("/")
    else:
        place, _, tax = name.partition("/")
    return Keys(place, tax)


def join(place: str, tax: str, place_last: bool) -> str:
    return f"{tax}/{place}" if place_last else f"{place}/{tax}"


def split_names(names: Sequence[str]) -> list[Keys] | None:
    """Each name's keys; None if some name has only one, or every name has more than two."""
    if min((name.count("/") for name in names), default=0) != 1:
        return None
    place_last = place_is_last(names)
    return [split(name, place_last) for name in names]


def keys_of(names: Sequence[str]) -> list[Keys]:
    """Plain names are taken for the taxes of one place."""
    return split_names(names) or [Keys("", name) for name in names]


def group_by_key(names: Sequence[str], key: int) -> dict[str, list[int]]:
    """The positions that share a place (0) or a tax (1); one group if there are no keys."""
    groups: dict[str, list[int]] = {}
    for i, keys in enumerate(split_names(names) or [("all", "all")] * len(names)):
        groups.setdefault(keys[key], []).append(i)
    return groups


def notes_on_keys(names: Sequence[str], summed: bool) -> list[str]:
    """Where the names hold slashes, but are not read as place/tax."""
    if keys := split_names(names):
        if not place_is_last(names):
            return []
        places = listing(dict.fromkeys(key.place for key in keys))
        return [f"The places are the names after the slash: {places}."]
    odd = [name for name in names if name.count("/") != 1]
    if summed or sum("/" in name for name in names) <= len(names) / 2:
        return []
    return [
        f"There are no sums by place or tax, since some names are not like SP/ipva: {listing(odd)}."
    ]
