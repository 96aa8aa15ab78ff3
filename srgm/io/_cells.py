"""Tell what a cell holds, and read numbers with either decimal mark."""

import datetime
import re
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from srgm.data._dates import is_date

_EXPONENT = r"(?:[eE][-+]?\d{1,3})?"
_GROUP_SEPARATORS = " \u00a0\u202f\u2009'\u2019"


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands}{_GROUP_SEPARATORS}]\d{{3}})+)"
    return re.compile(rf"[-+\u2212]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+){_EXPONENT}", re.A)


NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PLAIN = {
    mark: str.maketrans({mark: ".", other: None, "\u2212": "-"} | dict.fromkeys(_GROUP_SEPARATORS))
    for mark, other in (".,", ",.")
}
# Text that stands where a value should, and so must not be taken for a header.
_MALFORMED_VALUE = re.compile(
    r"(?i)[-+.,<>~]?\d\S*|n/?a|nan|null|none|inf|-+|\?+|#[a-z/0_]+[!?]|#n/a"
)
_BLANK = re.compile(r"(?i)n/?a|nan|null|none|-{0,3}|\.")
DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?", re.A)
# What the workbook reader puts in the place of a formula that was never computed.
NO_VALUE = "#NO_STORED_VALUE!"
# The full-width digits and marks of East Asian text.
_TO_HALF_WIDTH = {ord(c) + 0xFEE0: c for c in "0123456789.+-/:"} | {0x3000: " "}
_FULL_WIDTH = re.compile(f"[{''.join(map(chr, _TO_HALF_WIDTH))}]")
_NAME_KEYS = (
    "name",
    "title",
    "value",
    "displayName",
    "login",
    "username",
    "nodes",
    "edges",
    "node",
)


def to_half_width(text: str) -> str:
    return _FULL_WIDTH.sub(lambda wide: wide[0].translate(_TO_HALF_WIDTH), text)


def normalise_cell(cell: object) -> object:
    """Return one cell as text, a number, a date or a duration, and a missing value as ""."""
    if isinstance(cell, str):
        return (cell if cell.isascii() else to_half_width(cell)).strip()
    if isinstance(cell, Mapping):
        return next(
            (normalise_cell(cell[key]) for key in _NAME_KEYS if key in cell), "yes" if cell else ""
        )
    if isinstance(cell, list | tuple | np.ndarray):
        return ", ".join(str(normalise_cell(item)) for item in cell)
    return "" if cell is None else float(cell) if isinstance(cell, Decimal) else cell


def is_blank(cell: object) -> bool:
    """Empty, or a mark for "no value"."""
    return isinstance(cell, str) and bool(_BLANK.fullmatch(cell))


def to_float(cell: Any, decimal: str) -> float:
    return float(cell.translate(_TO_PLAIN[decimal]) if isinstance(cell, str) else cell)


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return any(pattern.fullmatch(cell) for pattern in NUMBER.values())
    return isinstance(cell, Real) and cell == cell


def cell_type(cell: Any) -> str:
    """Return "empty", "number", "date", "duration", "broken" or "text"."""
    cell = cell.strip() if isinstance(cell, str) else cell
    if isinstance(cell, str) and not cell:
        return "empty"
    if is_number(cell):
        return "number"
    if is_date(cell):
        return "date"
    if isinstance(cell, datetime.time | datetime.timedelta) or DURATION.fullmatch(str(cell)):
        return "duration"
    return "broken" if not isinstance(cell, str) or _MALFORMED_VALUE.fullmatch(cell) else "text"


def is_value(text: str) -> bool:
    return cell_type(text.strip().strip('"')) in ("number", "date", "duration")
