"""The language of labels and numbers in reports."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ssmtax.errors import check_choice
from ssmtax.report.portuguese import PORTUGUESE

_current = ContextVar("language", default="en")
_SWAP_MARKS = str.maketrans(".,", ",.")


@contextmanager
def language(code: str) -> Iterator[None]:
    """Within this block, plots and reports are labelled in "en" or "pt"."""
    check_choice("lang", code, ("en", "pt"))
    token = _current.set(code)
    try:
        yield
    finally:
        _current.reset(token)


def current() -> str:
    return _current.get()


def translate(label: str) -> str:
    """One of our own labels in the current language. Never pass it users' text."""
    return PORTUGUESE.get(label, label) if current() == "pt" else label


def localise(number: str) -> str:
    return number.translate(_SWAP_MARKS) if current() == "pt" else number


def decimals_shown(value: float) -> int:
    """Those that give five significant digits; none once the whole part has as many."""
    return max(0, 4 - math.floor(math.log10(abs(value) or 1)))


def format_number(value: float) -> str:
    """About five significant digits, with thousands grouped."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    if value != 0 and not 1e-4 <= abs(value) < 1e15:
        return localise(f"{value:.3e}")
    if value == int(value):
        return localise(f"{value:,.0f}")
    return localise(f"{value:,.{decimals_shown(value)}f}")
