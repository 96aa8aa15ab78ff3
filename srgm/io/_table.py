"""Find the header and the body among rows of cells."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from srgm._text import quoted
from srgm._typing import Array
from srgm.io._cells import cell_type
from srgm.io._headers import Header, known_unit, read_header
from srgm.io._source import MAX_ROWS, too_large

_HEAD_ROWS = 60
_MAX_COLUMNS = 2000
_TOTAL = re.compile(
    r"(?i)(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|totaal|somme|\u03a3)"
    r"(?: (?:time|failures|faults|count))? ?[:=]?(?: ?[\d.,]+)?"
)
_STATISTIC = re.compile(r"(?i)(?:mean|average|avg|median|count|min|max|mtbf):?")


@dataclass
class Column:
    position: int
    name: str
    header: Header
    cells: list[Any]
    # What most of the filled cells hold, as `cell_type` names it.
    holds: str
    # The cells as numbers, and a note on their decimal mark, once they have been read.
    parsed: tuple[Array, list[str]] | None = None

    def __str__(self) -> str:
        return f"column {quoted(self.name)}" if self.name else f"column {self.position}"


@dataclass
class Table:
    columns: list[Column]
    row_numbers: Array
    notes: list[str] = field(default_factory=list)
    separator: str | None = None
    decimal: str | None = None
    counted_from_zero: bool = False

    def where(self, index: int) -> str:
        return f"row {self.row_numbers[index]}" + " (counting from 0)" * self.counted_from_zero

    def keep(self, order: Sequence[int] | Array) -> None:
        self.row_numbers = self.row_numbers[order]
        for column in self.columns:
            column.cells, column.parsed = [column.cells[index] for index in order], None


def _column(position: int, name: str, cells: list[Any]) -> Column:
    step = max(1, len(cells) // 100)
    types = Counter(cell_type(cell) for cell in cells[::step])
    filled = [kind for kind in ("number", "date", "text", "broken") if types[kind]]
    holds = max(filled, key=types.__getitem__, default="empty")
    return Column(position, name, read_header(name), cells, holds)


def _is_unit(cell: Any) -> bool:
    return isinstance(cell, str) and bool(known_unit(cell) or cell.strip("()[]") == "-")


def _values_at(row: list[Any]) -> frozenset[tuple[int, str]]:
    if len(row) > 1 and all(map(_is_unit, _filled(row))):
        return frozenset()
    types = enumerate(map(cell_type, row[:_MAX_COLUMNS]))
    return frozenset(
        (i, kind.replace("broken", "number")) for i, kind in types if kind not in ("text", "empty")
    )


def _filled(row: list[Any]) -> list[Any]:
    return [cell for cell in row if cell != ""]


def _header_row(head: list[list[Any]]) -> tuple[int | None, int]:
    """Return the index of the header, if there is one, and that of the first row of data."""
    values = [_values_at(row) for row in head]
    first = next((i for i, found in enumerate(values) if found), None)
    if first is None:
        raise ValueError(
            "The file holds no numbers or dates near its top. It needs a column of gaps, "
            "cumulative times, dates or counts."
        )
    # A title may hold a date or a number too, but not in the places where the data do.
    for index in range(first + 1, len(head) - 1):
        if values[index + 1] and not values[index]:
            alike = [i for i in range(index) if values[i] and values[i] >= values[index + 1]]
            named = any(read_header(str(cell)).role for cell in head[index])
            wider = all(len(_filled(head[index])) > len(_filled(row)) for row in head[:index])
            if wider or (named and not alike):
                first = index + 1
    if first == 0:
        return None, 0
    header = first - 1
    roles = [any(read_header(str(cell)).role for cell in row) for row in head[:first]]
    if (
        header
        and roles[header - 1]
        and len(_filled(head[header - 1])) >= len(_filled(head[header]))
    ):
        if all(map(_is_unit, _filled(head[header]))):
            for position, unit in enumerate(head[header][: len(head[header - 1])]):
                head[header - 1][position] += f" ({unit.strip('()[]')})" if known_unit(unit) else ""
            return header - 1, first
        if not (roles[header] or values[header - 1] or str(head[header][0]).startswith("#")):
            return header - 1, header
    is_title = len(_filled(head[header])) == 1 < len(_filled(head[first])) and head[header][0] != ""
    return None if is_title else header, first


def _without_summaries(rows: list[list[Any]], numbers: list[int], notes: list[str]) -> list[int]:
    """Return the indices of the rows that are not totals or a footer."""
    kept: list[int] = []
    dropped: list[int] = []
    for index, row in enumerate(rows):
        label = next(cell for cell in row if cell != "")
        is_total = isinstance(label, str) and len(label) < 40 and _TOTAL.fullmatch(label)
        (dropped if is_total else kept).append(index)
    while len(kept) > 1:
        last, cells = kept[-1], _filled(rows[kept[-1]])
        apart = numbers[last] > numbers[kept[-2]] + 1
        is_remark = len(cells) == 1 and cell_type(cells[0]) == "text"
        labelled = any(isinstance(c, str) and _TOTAL.fullmatch(c) for c in cells) and len(
            cells
        ) < len(_filled(rows[kept[0]]))
        wide = len(_filled(rows[kept[0]])) > 1
        if not (
            labelled
            or _STATISTIC.fullmatch(str(cells[0]))
            or (is_remark and (apart or wide or cells[0][0] == "#"))
        ):
            break
        dropped.append(kept.pop())
    if dropped:
        listed = ", ".join(str(numbers[index]) for index in sorted(dropped)[:5])
        notes.append(f"Left out as totals or remarks: row {listed}{', ...' * (len(dropped) > 5)}.")
    return kept


def from_rows(rows: list[list[Any]], notes: list[str], separator: str | None = None) -> Table:
    if len(rows) > MAX_ROWS + 1:
        raise too_large("The file has too many rows")
    numbers, body = [], []
    for number, row in enumerate(rows, start=1):
        row[:] = [cell.strip() if isinstance(cell, str) else cell for cell in row]
        while row and row[-1] == "":
            row.pop()
        if row:
            numbers.append(number)
            body.append(row)
    if len(body) == 1 and len(body[0]) > 1:
        notes.append("The values stand on one line, and each counts as a row.")
        return from_rows([[cell] for cell in body[0]], notes, separator)
    header, first = _header_row(body[:_HEAD_ROWS])
    names = [] if header is None else [str(cell) for cell in body[header]]
    if top := first if header is None else header:
        notes.append(f"Left out as a title: the top {top} row(s).")
    body, numbers = body[first:], numbers[first:]
    kept = _without_summaries(body, numbers, notes)
    body, numbers = [body[i] for i in kept], [numbers[i] for i in kept]
    width = _checked_width(body, numbers, len(names), separator)
    names += [""] * (width - len(names))
    columns = [
        _column(i, names[i], [row[i] if i < len(row) else "" for row in body]) for i in range(width)
    ]
    return Table(columns, np.array(numbers), notes, separator)


def _checked_width(
    body: list[list[Any]], numbers: list[int], named: int, separator: str | None
) -> int:
    if not body:
        raise ValueError("The file holds totals but no rows of data. Export the single failures.")
    width = max(map(len, body))
    expected = named or len(body[0])
    if separator in (",", " ") and width > expected:
        row = next(
            number for number, cells in zip(numbers, body, strict=True) if len(cells) > expected
        )
        raise ValueError(
            f"The cells do not line up: row {row} has more than the {expected} at the top. Put "
            'quotation marks around any cell that holds the separator, such as "1,234".'
        )
    if width > _MAX_COLUMNS or width * len(body) > 2**22 + 20 * sum(map(len, body)):
        raise ValueError(f"The table has {width:,} columns. Keep only those about the failures.")
    return width


def from_frame(frame: Any) -> Table:
    frame = frame.to_frame() if frame.ndim == 1 else frame
    if len(frame) > MAX_ROWS:
        raise too_large("The table has too many rows")
    labelled = frame.index.name is not None or isinstance(frame.index, pd.DatetimeIndex)
    named = [*frame.items(), *([(frame.index.name, frame.index.to_series())] if labelled else [])]
    columns: list[Column] = []
    notes: list[str] = []
    for position, (name, values) in enumerate(named):
        name = name.strip() if isinstance(name, str) else ""
        if values.dtype.kind == "m":
            name, values = re.sub(r"\(.*\)", "", name) + " (seconds)", values.dt.total_seconds()
        cells = values.astype(object).where(values.notna(), "").tolist()
        columns.append(
            _column(position, name, [c.strip() if isinstance(c, str) else c for c in cells])
        )
    rows = zip(*(column.cells for column in columns), strict=True)
    filled = {number: list(row) for number, row in enumerate(rows) if any(c != "" for c in row)}
    if not filled:
        raise ValueError("The table is empty. It needs a column of gaps, times, dates or counts.")
    numbers = list(filled)
    table = Table(columns, np.arange(len(frame)), notes, counted_from_zero=True)
    table.keep([numbers[i] for i in _without_summaries(list(filled.values()), numbers, notes)])
    return table
