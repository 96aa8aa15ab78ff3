"""Tell what a cell holds, and read numbers with either decimal mark."""

import re
from numbers import Real
from typing import Any

from srgm.data._dates import is_date

_EXPONENT = r"(?:[eE][-+]?\d{1,3})?"
_SPACERS = " \u00a0\u202f\u2009'\u2019"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands}{_SPACERS}]\d{{3}})+)"
    return re.compile(rf"[-+\u2212]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+){_EXPONENT}", re.A)


NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {
    mark: str.maketrans({mark: ".", other: None, "\u2212": "-"} | dict.fromkeys(_SPACERS))
    for mark, other in (".,", ",.")
}
# Text that stands where a value should, and so must not be taken for a header.
_BROKEN = re.compile(r"(?i)[-+.,<>~]?\d\S*|n/?a|nan|null|none|inf|-+|\?+|#[a-z/0]+[!?]|#n/a")


def to_float(cell: Any, decimal: str) -> float:
    return float(cell.translate(_TO_PLAIN[decimal]) if isinstance(cell, str) else cell)


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return any(pattern.fullmatch(cell) for pattern in NUMBER.values())
    return isinstance(cell, Real) and cell == cell


def cell_type(cell: Any) -> str:
    """Return "empty", "number", "date", "broken" or "text"."""
    cell = cell.strip() if isinstance(cell, str) else cell
    if isinstance(cell, str) and not cell:
        return "empty"
    if is_number(cell):
        return "number"
    if is_date(cell):
        return "date"
    return "broken" if not isinstance(cell, str) or _BROKEN.fullmatch(cell) else "text"
