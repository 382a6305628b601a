"""Which series of a panel add up to which sums."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ssmtax.data.states import SUBTOTALS
from ssmtax.data.text import find_name, fold, one_or_many
from ssmtax.errors import InputError, listing
from ssmtax.forecasting.keys import TOTAL, Keys, join, place_is_last, split_names


@dataclass(frozen=True)
class Hierarchy:
    """`leaves` are forecast; each of `sums` adds up the leaves at the listed positions."""

    leaves: list[str]
    sums: dict[str, list[int]]

    @property
    def names(self) -> list[str]:
        """Sums first, from the top down."""
        return [*self.sums, *self.leaves]

    def members(self) -> dict[str, list[int]]:
        return self.sums | {name: [i] for i, name in enumerate(self.leaves)}

    def find(self, wanted: object) -> str:
        """The series or sum that the user means: "SP" is "SP/total", and "ipva" "total/ipva"."""
        if fold(wanted) not in map(fold, self.names):
            spellings = {fold(f"{wanted}/{TOTAL}"), fold(f"{TOTAL}/{wanted}")}
            if len(sums := [name for name in self.sums if fold(name) in spellings]) == 1:
                return sums[0]
        return find_name(wanted, self.names)

    def distinct(self) -> list[str]:
        """`names` less the repeats: of those with the same members, the lowest is kept."""
        return list({frozenset(parts): name for name, parts in self.members().items()}.values())

    @property
    def top(self) -> str:
        """The first sum or series by its lowest name: "SP/total" if SP is the only place."""
        return self.distinct()[0]

    def add_up(self, values: np.ndarray) -> np.ndarray:
        """Extend an array with the leaves on its last axis to all of `names`."""
        sums = [values[..., members].sum(axis=-1, keepdims=True) for members in self.sums.values()]
        return np.concatenate([*sums, values], axis=-1)

    def with_subtotals(self, parts: Mapping[str, Sequence[str]]) -> "Hierarchy":
        """Some leaves become sums of their `parts`. A sum that held both counts the parts once."""
        leaves = [name for name in self.leaves if name not in parts]
        position = {name: i for i, name in enumerate(leaves)}

        def below(names: Iterable[str]) -> list[int]:
            nested = (below(parts[name]) if name in parts else [position[name]] for name in names)
            return list(dict.fromkeys(chain.from_iterable(nested)))

        sums = {name: below(self.leaves[i] for i in members) for name, members in self.sums.items()}
        return Hierarchy(
            leaves, sums | {name: below([name]) for name in self.leaves if name in parts}
        )


def group_sums(values: np.ndarray, groups: list[list[int]]) -> np.ndarray:
    """From (periods, series) to (periods, groups)."""
    return np.column_stack([values[:, members].sum(axis=1) for members in groups])


def _crossed(keys: list[Keys], place_last: bool) -> Hierarchy:
    named = partial(join, place_last=place_last)
    taxes = {tax for _, tax in keys}
    subtotals = {name: parts for name, parts in SUBTOTALS.items() if set(parts) <= taxes}
    # Sums that the file already holds are recomputed, never added to their own parts.
    leaves = [
        (place, tax)
        for place, tax in keys
        if TOTAL not in (place.casefold(), tax.casefold()) and tax not in subtotals
    ]
    if not leaves:
        return Hierarchy([named(*pair) for pair in keys], {})
    sums: dict[str, list[int]] = {named(TOTAL, TOTAL): list(range(len(leaves)))}
    by_place: dict[str, list[int]] = {}
    for i, (place, tax) in enumerate(leaves):
        above = [name for name, parts in subtotals.items() if tax in parts]
        for name in [*above, tax]:
            sums.setdefault(named(TOTAL, name), []).append(i)
        for name in [TOTAL, *above]:
            by_place.setdefault(named(place, name), []).append(i)
    return Hierarchy([named(*pair) for pair in leaves], sums | by_place)


def as_tree(sums: Any, names: Iterable[str]) -> dict[str, list[str]]:
    """A user's `sums`, checked against the series. Numbers become text, as in column names."""
    if not isinstance(sums, Mapping | None):
        raise InputError("sums is a dict of sums and their parts: {'total': ['a', 'b']}.")
    tree = {}
    for name, parts in (sums or {}).items():
        if isinstance(parts, Mapping):
            raise InputError(
                f"The sum {name!r} takes a list of names, not a dict. Give a deduction negative "
                "values in the data, and a subtotal its own entry in sums."
            )
        tree[str(name)] = [str(part) for part in one_or_many(parts)]
    known = {*names, *tree}
    for name, parts in tree.items():
        if not parts:
            raise InputError(f"The sum {name!r} lists no series.")
        if absent := [part for part in parts if part not in known]:
            raise InputError(f"The sum {name!r} lists {listing(absent)}, which the data lack.")
    return tree


def outermost(names: Sequence[str], tree: Mapping[str, Sequence[str]]) -> list[str]:
    """The names that are no part of another of them, at any depth."""

    def within(name: str) -> set[str]:
        return {inner for part in tree.get(name, []) for inner in (part, *within(part))}

    inner = set().union(*map(within, names))
    return [name for name in names if name not in inner]


def _from_tree(names: list[str], tree: Mapping[str, Sequence[str]]) -> Hierarchy:
    def below(name: str, path: tuple[str, ...] = ()) -> list[str] | None:
        """The columns that make up `name`, or None if some part of it is absent."""
        if name in path:
            raise InputError(f"The sum {name!r} is a part of itself.")
        parts = [below(part, (*path, name)) for part in tree.get(name, [])]
        if parts and None not in parts:
            return [leaf for part in parts for leaf in part or []]
        return [name] if name in names else None

    sums = {name: parts for name in tree if (parts := below(name)) and parts != [name]}
    for name, parts in sums.items():
        if len(set(parts)) < len(parts):
            raise InputError(f"The sum {name!r} counts a series twice: {listing(parts)}.")
    leaves = [name for name in names if name not in sums]
    position = {name: i for i, name in enumerate(leaves)}
    ordered = sorted(sums, key=lambda name: -len(sums[name]))
    return Hierarchy(leaves, {name: [position[leaf] for leaf in sums[name]] for name in ordered})


def find_hierarchy(names: list[str], tree: Mapping[str, Sequence[str]] | None = None) -> Hierarchy:
    """From a `tree` of sums and their parts, or else from names like "SP/ipva"."""
    if tree:
        return _from_tree(names, tree)
    keys = split_names(names)
    return _crossed(keys, place_is_last(names)) if keys else Hierarchy(names, {})
