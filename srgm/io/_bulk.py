"""Read a long table at the speed of pandas."""

import io
from collections.abc import Callable

import numpy as np
import pandas as pd

from srgm._utils.typing import Array
from srgm.io._cells import cell_type
from srgm.io._grid import HEAD_ROWS, is_header_again, is_total
from srgm.io._numbers import numbers_if_clean
from srgm.io._records import quotes_pair_up, split_rows
from srgm.io._table import Table, make_column

_SHORT = 2**17
_HEAD, _TAIL = 2**13, 2**9


def read_in_bulk(text: str, read_slowly: Callable[[str], Table]) -> Table | None:
    """Return the table in a long, regular text, or None if the whole must be read slowly.

    The top and the end go through `read_slowly`, as any file does, which settles the separator, the
    header and what the columns hold. pandas parses the middle, and its rows are put in between. A
    short text or anything irregular gives None, as the slow way finds the row that is at fault.
    """
    if len(text) < _SHORT or ('"' in text and not quotes_pair_up(text)):
        return None
    begin = _next_row(text, 0, _HEAD)
    for _ in range(HEAD_ROWS):
        begin = _next_row(text, begin, begin)
    end = _next_row(text, begin, max(text.rfind("\n", 0, -_TAIL), begin))
    top, middle = text[:begin], text[begin:end].encode(errors="replace")
    try:
        table = read_slowly(top + text[end:])
        if not middle or table.misfit or table.row_name != Table.row_name:
            return None
        return (_with_text if table.dated else _with_numbers)(table, top, middle)
    except ValueError:
        return None


def _next_row(text: str, row_start: int, after: int) -> int:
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


def _number_rows(table: Table, above: int, n_middle: int) -> None:
    """Make room in the row numbers for the middle, which follows the first rows `above` it."""
    numbers = table.row_numbers
    middle = np.arange(above + 1, above + n_middle + 1)
    table.row_numbers = np.concatenate(
        [numbers[numbers <= above], middle, numbers[numbers > above] + n_middle]
    )


def _with_text(table: Table, top: str, middle: bytes) -> Table | None:
    """Return the table with the rows of `middle` inserted as text, or None if one is irregular."""
    if table.separator == " " or any("quotation" in note for note in table.notes):
        return None
    rows_above = split_rows(top, table.separator, [])
    if sum(is_header_again(row, [c.name for c in table.columns]) for row in rows_above if row) > 1:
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
    if middle.count(b"\n") > len(cells[0]) and _hides_rows(cells, table.separator or "\0"):
        return None
    _number_rows(table, above, len(cells[0]))
    for place, column in enumerate(table.columns):
        whole = [*column.cells[:split], *cells.pop(0), *column.cells[split:]]
        table.columns[place] = make_column(place, column.name, whole)
    if len(fillers := _fillers(table)):
        table.keep(np.delete(np.arange(len(table.row_numbers)), fillers))
    return table


def _hides_rows(cells: list[list[str]], separator: str) -> bool:
    """Return whether two stray quotation marks in a column may have made one cell of many rows."""
    return any(
        cell.count(separator) == (len(cells) - 1) * cell.count("\n")
        and "date" in map(cell_type, cell.replace("\n", separator).split(separator))
        for column in cells
        for cell in column
        if "\n" in cell
    )


def _fillers(table: Table) -> Array:
    """Return the indices of the empty rows, totals and repeated headers. None of them has a date.

    Raise if a repeated header has other columns than the first.
    """
    dates = table.dated[0]
    cells, names = np.fromiter(dates.cells, object), [column.name for column in table.columns]
    first = np.fromiter(table.columns[0].cells, object)
    fillers = []
    for index in np.flatnonzero((cells == "") | (first == names[0])).tolist():
        row = [column.cells[index] for column in table.columns]
        if row != names and is_header_again(row, names):
            raise ValueError("The pages have different columns, which only the slow way joins.")
        if not any(row) or is_total(row) or row == names:
            fillers.append(index)
    return np.array(fillers, dtype=int)


def _with_numbers(table: Table, top: str, middle: bytes) -> Table | None:
    """Return the table with the rows of `middle` inserted as floats, or None if that is unsafe.

    It is unsafe wherever pandas might read them otherwise than the slow way, as with decimal
    commas.
    """
    if not middle.isascii() or b'"' in middle:
        return None
    frame = _parse(table, middle, float)
    ends = [numbers_if_clean(table, column) for column in table.columns]
    marks = [note for c in table.columns if c.parsed for note in c.parsed[1]]
    split = int(np.searchsorted(table.row_numbers, above := top.count("\n"), side="right"))
    dotted = any("." in str(cell) for column in table.columns for cell in column.cells)
    if (
        frame.shape[1] != len(ends)
        or any(values is None for values in ends)
        or any("comma" in note for note in marks)
        or (b"." in middle and not dotted)
        or split == 0
        or any(note.startswith("Left out as total") for note in table.notes)
        or not np.isfinite(frame.to_numpy()).all()
    ):
        return None
    for column, values in zip(table.columns, ends, strict=True):
        column.cells = np.concatenate([values[:split], frame[column.position], values[split:]])  # type: ignore[index]
        column.parsed = None
    _number_rows(table, above, len(frame))
    table.notes.extend(marks)
    return table
