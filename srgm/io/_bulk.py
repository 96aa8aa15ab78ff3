"""Read a long table of plain numbers at the speed of pandas."""

import io
from collections.abc import Callable

import numpy as np
import pandas as pd

from srgm.io._numbers import numbers_if_clean
from srgm.io._table import Table

_SHORT = 2**17
_HEAD, _TAIL = 2**13, 2**9


def read_in_bulk(text: str, read_slowly: Callable[[str], Table]) -> Table | None:
    """Read the top and the end as any file, and the rest by pandas if it is nothing but numbers."""
    if len(text) < _SHORT:
        return None
    begin, end = text.find("\n", _HEAD) + 1, text.rfind("\n", 0, -_TAIL) + 1
    top, middle = text[:begin], text[begin:end]
    if not (begin and middle and middle.isascii()) or '"' in middle or top.count('"') % 2:
        return None
    try:
        table = read_slowly(top + text[end:])
        frame = pd.read_csv(
            io.BytesIO(middle.encode()),
            sep={" ": r"\s+", None: "\0"}.get(table.separator, table.separator),
            header=None,
            dtype=float,
            na_filter=False,
            skip_blank_lines=False,
        )
    except ValueError:
        return None  # The slow way finds the row that is at fault.
    ends = [numbers_if_clean(table, column) for column in table.columns]
    marks = [note for c in table.columns if c.parsed for note in c.parsed[1]]
    split = int(np.searchsorted(table.row_numbers, above := top.count("\n"), side="right"))
    dotted = any("." in str(cell) for column in table.columns for cell in column.cells)
    if (
        frame.shape[1] != len(ends)
        or any(values is None for values in ends)
        or any("comma" in note for note in marks)
        or ("." in middle and not dotted)
        or split == 0
        or any(note.startswith("Left out as total") for note in table.notes)
        or not np.isfinite(frame.to_numpy()).all()
    ):
        return None
    for column, values in zip(table.columns, ends, strict=True):
        column.cells = np.concatenate([values[:split], frame[column.position], values[split:]])  # type: ignore[index]
        column.parsed = None
    numbers = table.row_numbers
    table.row_numbers = np.concatenate(
        [
            numbers[:split],
            np.arange(above + 1, above + len(frame) + 1),
            numbers[split:] + len(frame),
        ]
    )
    table.notes.extend(marks)
    return table
