"""Say which scenario a note, a warning or an error is about."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from ssmtax.errors import InputError, recorded_warnings

Result = TypeVar("Result")


def _about(names: Sequence[str], message: object) -> str:
    return f"In the scenario{'s' * (len(names) > 1)} {', '.join(names)}: {message}"


def labelled(messages: Mapping[str, Iterable[str]]) -> dict[str, str]:
    """Each message once, and how to show it: with its scenarios' names, unless all have it."""
    owners: dict[str, list[str]] = {}
    for name, own in messages.items():
        for message in dict.fromkeys(own):
            owners.setdefault(message, []).append(name)
    return {
        message: message if len(names) == len(messages) else _about(names, message)
        for message, names in owners.items()
    }


def for_each(
    names: Iterable[str], step: Callable[[str], Result], *, shares_input: bool = True
) -> dict[str, Result]:
    """Each scenario's result. The warnings are given at the end, labelled.

    With `shares_input`, an error in the first is not labelled: it may lie in what all share.
    """
    results: dict[str, Result] = {}
    said: dict[str, dict[str, type[Warning]]] = {}
    for name in names:
        with recorded_warnings() as caught:
            try:
                results[name] = step(name)
            except InputError as error:
                if shares_input and not results:
                    raise
                raise InputError(_about([name], error)) from error
        said[name] = {str(warning.message): warning.category for warning in caught}
    categories = {message: kind for own in said.values() for message, kind in own.items()}
    for message, shown in labelled(said).items():
        warnings.warn(shown, categories[message], stacklevel=3)
    return results
