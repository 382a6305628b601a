"""Turn numbers, however they were typed, into floats."""

import math
import re
from typing import Any

MISSING_MARKS = frozenset(
    ["", "...", "..", ".", "…", "x", "n/d", "n.d.", "n.d", "nd", "n/a", "n.a.", "na", "nan", "s/d"]
    + ["null", "none", "<na>"]
    # A workbook's failed formulas come as empty cells, and so must those of its CSV.
    + ["#n/a", "#n/d", "#div/0!", "#ref!", "#value!", "#valor!", "#num!", "#núm!"]
    + ["#name?", "#nome?", "#null!", "#nulo!"]
)
DASHES = frozenset(["-", "–", "—", "−", "--"])
_DECORATION = re.compile(r"r\$|us\$|brl|[$€£%]", re.IGNORECASE)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_SHAPE = re.compile(r"([+-]?)\s*([0-9.,]*[0-9][0-9.,]*)([eE][+-]?[0-9]{1,3})?")
# Most cells of a large file: one mark, which cannot be that of thousands.
_PLAIN = re.compile(r"-?[0-9]{1,20}([.,])(?:[0-9]{1,2}|[0-9]{4,20})")
_WRITTEN_WITH = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}(\{other}\d{{3}})+)(\{mark}\d*)?")
    for mark, other in (".,", ",.")
}


def _bare(text: str) -> str:
    return _DECORATION.sub("", text).strip().lstrip("'")


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and _bare(cell).casefold() in MISSING_MARKS


def is_dash(cell: Any) -> bool:
    return isinstance(cell, str) and _bare(cell) in DASHES


def readings(cell: Any) -> dict[str, float]:
    """The value of a cell under each decimal mark that fits it; empty if it is no number.

    >>> readings("1.234")
    {'.': 1.234, ',': 1234.0}
    >>> readings("(R$ 1.234,56)")
    {',': -1234.56}
    """
    if isinstance(cell, str) and (plain := _PLAIN.fullmatch(cell)):
        return {plain[1]: float(cell.replace(",", "."))}
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return dict.fromkeys(".,", float(cell)) if abs(cell) < 1e308 else {}
    if not isinstance(cell, str) or len(cell) > 400:
        return {}
    text = _SPACED_THOUSANDS.sub("", _bare(cell)).replace("−", "-").replace("–", "-")
    if text[:1] == "(" and text[-1:] == ")":
        text = "-" + text[1:-1].strip()
    elif text[-1:] == "-":
        text = "-" + text[:-1].strip()
    shape = _SHAPE.fullmatch(text)
    if shape is None:
        return {}
    sign, digits, exponent = shape.groups(default="")
    found = {}
    for mark, other in (".,", ",."):
        if _WRITTEN_WITH[mark].fullmatch(digits) and not (exponent and other in digits):
            value = float(sign + digits.replace(other, "").replace(mark, ".") + exponent)
            if math.isfinite(value):
                found[mark] = value
    return found


def is_number(cell: Any) -> bool:
    return cell != "" and bool(readings(cell))


def is_text(cell: Any) -> bool:
    return not (cell == "" or is_number(cell) or is_missing(cell) or is_dash(cell))
