"""Straighten a table that was folded to fit a page."""

from dataclasses import replace

import numpy as np

from srgm.io._cells import is_blank, is_number
from srgm.io._evidence import increments_column
from srgm.io._numbers import is_numbering, numbers_if_clean
from srgm.io._table import Column, Table, make_column

_WIDEST_BLOCK = 12


def stack_blocks(table: Table, position: int) -> None:
    """Join blocks that stand side by side, if the first column of each continues the one before.

    A `position` that the caller named must lie in the first block.
    """
    columns = table.filled
    if any(c.holds not in ("number", "date") or isinstance(c.cells, np.ndarray) for c in columns):
        return
    for width in range(max(2, position + 1), min(len(columns) // 2, _WIDEST_BLOCK) + 1):
        blocks = [columns[i : i + width] for i in range(0, len(columns), width)]
        names = [[column.name for column in block] for block in blocks]
        repeated = any(names[0]) and all(own == names[0] for own in names)
        if len(columns) % width or not (repeated or not any(map(any, names[1:]))):
            continue
        rows = [
            (number, *cells)
            for block in blocks
            for number, *cells in zip(table.row_numbers, *(c.cells for c in block), strict=True)
            if not all(map(is_blank, cells))
        ]
        numbers, *cells = zip(*rows, strict=True)
        stacked = [make_column(i, names[0][i], list(own)) for i, own in enumerate(cells)]
        joined = replace(table, columns=stacked, row_numbers=np.array(numbers))
        if (keys := numbers_if_clean(joined, stacked[0])) is None:
            continue
        consecutive = (np.diff(np.sort(keys)) == 1).all() and len(keys) > 5
        if consecutive or (repeated and (np.diff(keys) > 0).all()):
            table.columns, table.row_numbers, table.alignment_error = (
                stacked,
                joined.row_numbers,
                "",
            )
            table.keep(np.argsort(keys))
            table.notes.append(f"The {len(blocks)} blocks side by side were read as one table.")
            return


def _is_constant_or_row_number(table: Table, column: Column) -> bool:
    """Return whether a column has three or more numbers that are constant or number the rows."""
    values = numbers_if_clean(table, column)
    return (
        values is not None
        and len(values) > 2
        and (is_numbering(table, column) or not np.ptp(values))
    )


def may_be_wrapped(table: Table) -> bool:
    """Return whether the rows could be one list of numbers, wrapped over lines."""
    columns = table.filled
    return (
        len(columns) > 2
        and all(column.holds == "number" and not column.name for column in columns)
        and not any(_is_constant_or_row_number(table, column) for column in columns)
        and not any(increments_column(table, columns[i : i + 2]) for i in range(2))
        and is_number(columns[0].cells[0])
    )


def unwrap(table: Table) -> None:
    """Replace the table's columns by one that holds all their values, read row by row."""
    rows = zip(table.row_numbers, *(column.cells for column in table.filled), strict=True)
    numbers, cells = zip(
        *((n, cell) for n, *row in rows for cell in row if cell != ""), strict=True
    )
    table.columns, table.row_numbers = [make_column(0, "", list(cells))], np.array(numbers)
    table.alignment_error = ""
    table.notes.append("The values were read row by row, as one list.")
