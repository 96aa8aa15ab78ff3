"""Read a long table at the speed of pandas."""

import io
from collections.abc import Callable

import numpy as np
import pandas as pd

from srgm._utils.typing import Array
from srgm.io._cells import cell_type
from srgm.io._grid import HEAD_ROWS, is_repeated_header, is_total
from srgm.io._numbers import numbers_if_clean
from srgm.io._records import quotes_pair_up, split_rows
from srgm.io._table import Table, make_column

_MIN_BULK_CHARS = 2**17
_HEAD_CHARS, _TAIL_CHARS = 2**13, 2**9


def read_in_bulk(text: str, read_slowly: Callable[[str], Table]) -> Table | None:
    """Return the table in a long, regular text, or None if the whole must be read slowly.

    The top and the end go through `read_slowly`, as any file does, which settles the separator, the
    header and what the columns hold. pandas parses the middle, and its rows are put in between. A
    short text or anything irregular gives None, as the slow way finds the row that is at fault.
    """
    if len(text) < _MIN_BULK_CHARS or ('"' in text and not quotes_pair_up(text)):
        return None
    begin = _next_row_start(text, 0, _HEAD_CHARS)
    for _ in range(HEAD_ROWS):
        begin = _next_row_start(text, begin, begin)
    end = _next_row_start(text, begin, max(text.rfind("\n", 0, -_TAIL_CHARS), begin))
    top, middle = text[:begin], text[begin:end].encode(errors="replace")
    try:
        table = read_slowly(top + text[end:])
        if not middle or table.alignment_error or table.row_name != Table.row_name:
            return None
        return (_insert_text_rows if table.dated else _insert_numeric_rows)(table, top, middle)
    except ValueError:
        return None


def _next_row_start(text: str, row_start: int, after: int) -> int:
    """Return the index in the text at which the first row begins after the index `after`.

    A line end in quotation marks ends no row. The marks are counted from `row_start`.
    """
    is_quoted = False
    while end := text.find("\n", after) + 1:
        is_quoted ^= bool(text.count('"', row_start, end) % 2)
        if not is_quoted:
            return end
        row_start = after = end
    return len(text)


def _parse(table: Table, content: bytes, dtype: type, width: int | None = None) -> pd.DataFrame:
    """Return the rows as pandas reads them with the table's separator, keeping the blank ones."""
    return pd.read_csv(
        io.BytesIO(content),
        sep={" ": r"\s+", None: "\0"}.get(table.separator, table.separator),
        header=None,
        names=width and range(width),
        dtype=dtype,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=True,
    )


def _insert_row_numbers(table: Table, above: int, n_middle: int) -> None:
    """Make room in the row numbers for the middle, which follows the first rows `above` it."""
    numbers = table.row_numbers
    middle = np.arange(above + 1, above + n_middle + 1)
    table.row_numbers = np.concatenate(
        [numbers[numbers <= above], middle, numbers[numbers > above] + n_middle]
    )


def _insert_text_rows(table: Table, top: str, middle: bytes) -> Table | None:
    """Return the table with the rows of `middle` inserted as text, or None if one is irregular."""
    if table.separator == " " or any("quotation" in note for note in table.notes):
        return None
    rows_above = split_rows(top, table.separator, [])
    if (
        sum(is_repeated_header(row, [c.name for c in table.columns]) for row in rows_above if row)
        > 1
    ):
        return None
    above, width = len(rows_above), max(len(table.columns), *map(len, rows_above))
    frame = _parse(table, middle, object, width)
    # pandas makes an index of the cells by which the first row is too long.
    if not isinstance(frame.index, pd.RangeIndex):
        return None
    cells = [list(map(str.strip, frame.pop(place).to_numpy())) for place in range(width)]
    split = int(np.sum(table.row_numbers <= above))
    if not split or any(map(any, cells[len(table.columns) :])):
        return None
    if middle.count(b"\n") > len(cells[0]) and _has_merged_rows(cells, table.separator or "\0"):
        return None
    _insert_row_numbers(table, above, len(cells[0]))
    for place, column in enumerate(table.columns):
        whole = [*column.cells[:split], *cells.pop(0), *column.cells[split:]]
        table.columns[place] = make_column(place, column.name, whole)
    if len(non_data := _non_data_rows(table)):
        table.keep(np.delete(np.arange(len(table.row_numbers)), non_data))
    return table


def _has_merged_rows(cells: list[list[str]], separator: str) -> bool:
    """Return whether two stray quotation marks in a column may have made one cell of many rows."""
    return any(
        cell.count(separator) == (len(cells) - 1) * cell.count("\n")
        and "date" in map(cell_type, cell.replace("\n", separator).split(separator))
        for column in cells
        for cell in column
        if "\n" in cell
    )


def _non_data_rows(table: Table) -> Array:
    """Return the indices of the empty rows, totals and repeated headers. None of them has a date.

    Raise if a repeated header has other columns than the first.
    """
    dates = table.dated[0]
    cells, names = np.fromiter(dates.cells, object), [column.name for column in table.columns]
    first = np.fromiter(table.columns[0].cells, object)
    indices = []
    for index in np.flatnonzero((cells == "") | (first == names[0])).tolist():
        row = [column.cells[index] for column in table.columns]
        if row != names and is_repeated_header(row, names):
            raise ValueError("The pages have different columns, which only the slow way joins.")
        if not any(row) or is_total(row) or row == names:
            indices.append(index)
    return np.array(indices, dtype=int)


def _insert_numeric_rows(table: Table, top: str, middle: bytes) -> Table | None:
    """Return the table with the rows of `middle` inserted as floats, or None if that is unsafe.

    It is unsafe wherever pandas might read them otherwise than the slow way, as with decimal
    commas.
    """
    if not middle.isascii() or b'"' in middle:
        return None
    frame = _parse(table, middle, float)
    head_and_tail = [numbers_if_clean(table, column) for column in table.columns]
    decimal_notes = [note for c in table.columns if c.parsed for note in c.parsed[1]]
    split = int(np.searchsorted(table.row_numbers, above := top.count("\n"), side="right"))
    has_dot = any("." in str(cell) for column in table.columns for cell in column.cells)
    if (
        frame.shape[1] != len(head_and_tail)
        or any(values is None for values in head_and_tail)
        or any("comma" in note for note in decimal_notes)
        or (b"." in middle and not has_dot)
        or split == 0
        or any(note.startswith("Left out as total") for note in table.notes)
        or not np.isfinite(frame.to_numpy()).all()
    ):
        return None
    for column, values in zip(table.columns, head_and_tail, strict=True):
        column.cells = np.concatenate([values[:split], frame[column.position], values[split:]])  # type: ignore[index]
        column.parsed = None
    _insert_row_numbers(table, above, len(frame))
    table.notes.extend(decimal_notes)
    return table
