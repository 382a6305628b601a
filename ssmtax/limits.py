"""Sizes far above real use, beyond which input is refused at once."""

from ssmtax.errors import InputError

FILE_BYTES = 200 * 2**20
UNPACKED_BYTES = 2**30
CELLS = 30_000_000
SPAN_YEARS = 1_000
HORIZON = 600
DRAW_BYTES = 4 * 2**30


def check_draw_memory(numbers: int, remedy: str) -> None:
    """Refuse a request for more random numbers than `DRAW_BYTES` holds."""
    if 8 * numbers > DRAW_BYTES:
        raise InputError(
            f"The draws would take {8 * numbers / 2**30:.1f} GB, above the limit of "
            f"{DRAW_BYTES / 2**30:.0f} GB. {remedy}"
        )
