"""The errors and warnings that ssmtax raises."""

import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


class SsmtaxWarning(UserWarning):
    """A result that was produced, but deserves a second look."""


class ConvergenceWarning(SsmtaxWarning):
    """Chains have not mixed, or an optimiser stopped short."""


class DataWarning(SsmtaxWarning):
    """Something in the data was doubtful, or needed a treatment."""


def listing(items: Iterable[object], most: int = 6) -> str:
    """The first few items of a message, and a count of the rest."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def doubts_of(message: str, cases: Collection[str]) -> list[Warning]:
    """A `DataWarning` that lists the cases at the message's braces; none if there are none."""
    return [DataWarning(message.format(listing(cases)))] if cases else []


def warn_all(doubts: Iterable[Warning], stacklevel: int = 2) -> None:
    """`stacklevel` counts from the caller, as that of `warnings.warn` does."""
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=stacklevel + 1)


def warn_of(message: str, cases: Collection[str]) -> None:
    warn_all(doubts_of(message, cases), stacklevel=5)


@contextmanager
def recorded_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Hold back a block's warnings. Ours are recorded even if they were given before."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SsmtaxWarning)
        yield caught


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    if not any(value == choice for choice in choices):
        raise InputError(f"{name} must be one of {listing(map(repr, choices), 20)}, not {value!r}.")


def check_switches(**switches: object) -> None:
    """Any text counts as true, so "fixed" or "no" would do the opposite of what it says."""
    for name, value in switches.items():
        check_choice(name, value, (True, False))


def check_count(name: str, value: object, least: int = 1, most: int | None = None) -> None:
    number = value.__index__() if hasattr(value, "__index__") else None
    if number is None or isinstance(value, bool) or number < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if most is not None and number > most:
        raise InputError(f"{name} is {number:,}, above the limit of {most:,}.")


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95; got {level!r}.")
