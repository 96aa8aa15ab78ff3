"""Find the header and the body among rows of cells."""

import re
from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np

from srgm.io._across import find_date_row, transpose
from srgm.io._cells import cell_type, normalise_cell
from srgm.io._headers import known_unit, read_header
from srgm.io._source import MAX_ROWS, too_large
from srgm.io._table import Table, make_column

HEAD_ROWS = 60
_MAX_COLUMNS = 2000
_TOTAL = re.compile(
    r"(?i)(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|totaal|totale|somme|"
    r"итого|合計|合计|总计|합계|\u03a3)"
    r"(?: (?:time|failures|faults|count))? ?[:=]?(?: ?[\d.,]+)?"
)
_STATISTIC = re.compile(r"(?i)(?:mean|average|avg|median|count|min|max|mtbf):?")


def _is_unit(cell: Any) -> bool:
    return isinstance(cell, str) and bool(known_unit(cell) or cell.strip("()[]") == "-")


def _value_positions(row: list[Any]) -> frozenset[tuple[int, str]]:
    """Return the position and the type, "date" or "number", of each value in a row.

    Any cell that is neither text, empty nor a date counts as a number. A row of units has no
    values.
    """
    if len(row) > 1 and all(map(_is_unit, _filled(row))):
        return frozenset()
    types = enumerate(map(cell_type, row[:_MAX_COLUMNS]))
    return frozenset(
        (i, "date" if kind == "date" else "number")
        for i, kind in types
        if kind not in ("text", "empty")
    )


def _filled(row: list[Any]) -> list[Any]:
    return [cell for cell in row if cell != ""]


def _is_two_row_header(top: list[Any], bottom: list[Any]) -> bool:
    """Return whether two rows are one header, as each pair of their cells makes a known name."""
    return (
        len(_filled(top)) == len(top) == len(bottom) > 1
        and not (_value_positions(top) or all(map(_is_unit, _filled(bottom))))
        and all(read_header(f"{a} {b}").role for a, b in zip(top, bottom, strict=True))
    )


def _header_row(head: list[list[Any]]) -> tuple[int | None, int]:
    """Return the index of the header, if there is one, and that of the first row of data."""
    values = [_value_positions(row) for row in head]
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
            # If this is the next page's header, the rows above it are data and not a title.
            is_repeated = any(len(set(_filled(head[index])) & set(row)) > 2 for row in head[:first])
            if (wider or (named and not alike)) and not is_repeated:
                first = index + 1
    if first == 0:
        return None, 0
    header = first - 1
    roles = [any(read_header(str(cell)).role for cell in row) for row in head[:first]]
    if header and _is_two_row_header(head[header - 1], head[header]):
        head[header][:] = map("{} {}".format, head[header - 1], head[header])
        return header, first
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


def is_total(row: Sequence[object]) -> bool:
    label = next((cell for cell in row if cell != ""), "")
    return isinstance(label, str) and len(label) < 40 and bool(_TOTAL.fullmatch(label))


def is_repeated_header(row: Sequence[object], names: Sequence[str]) -> bool:
    """Return whether a row heads the next page of an export, with the same columns or nearly."""
    if not names or row[0] != names[0]:
        return False
    row_names, header_names = _filled(list(row)), _filled(list(names))
    return row_names == header_names or len(set(row_names) & set(header_names)) > 2


def _number_duplicates(names: Sequence[object]) -> list[tuple[str, int]]:
    """Pair each name with its number of earlier occurrences, as Jira repeats "Labels"."""
    return [(str(name), list(names[:place]).count(name)) for place, name in enumerate(names)]


def _joined_pages(
    rows: list[list[object]], numbers: list[int], names: list[str]
) -> tuple[list[list[object]], list[int], list[str]]:
    """Return the rows, their numbers and the column names, with an export's pages joined.

    The later pages' headers are dropped, and their cells go under the columns of the same names.
    """
    columns, places = _number_duplicates(names[:_MAX_COLUMNS]), list[int]()
    joined, joined_numbers = [], []
    for number, row in zip(numbers, rows, strict=True):
        if is_repeated_header(row, names):
            page_columns = _number_duplicates(row[:_MAX_COLUMNS])
            columns += [column for column in page_columns if column not in columns]
            places = [columns.index(column) for column in page_columns]
            continue
        if places and len(row) <= len(places):
            cells = dict(zip(places, row, strict=False))
            row = [cells.get(place, "") for place in range(len(columns))]
        joined.append(row)
        joined_numbers.append(number)
    return joined, joined_numbers, [name for name, _ in columns]


def data_row_indices(rows: list[list[Any]], numbers: list[int], notes: list[str]) -> list[int]:
    """Return the indices of the rows that are not totals or a footer."""
    kept: list[int] = []
    dropped: list[int] = []
    for index, row in enumerate(rows):
        (dropped if is_total(row) else kept).append(index)
    while len(kept) > 1:
        last, cells = kept[-1], _filled(rows[kept[-1]])
        follows_blank_row = numbers[last] > numbers[kept[-2]] + 1
        is_remark = len(cells) == 1 and cell_type(cells[0]) == "text"
        labelled = any(isinstance(c, str) and _TOTAL.fullmatch(c) for c in cells) and len(
            cells
        ) < len(_filled(rows[kept[0]]))
        wide = len(_filled(rows[kept[0]])) > 1
        if not (
            labelled
            or _STATISTIC.fullmatch(str(cells[0]))
            or (is_remark and (follows_blank_row or wide or cells[0][0] == "#"))
        ):
            break
        dropped.append(kept.pop())
    if dropped:
        listed = ", ".join(str(numbers[index]) for index in sorted(dropped)[:5])
        more = ", ..." if len(dropped) > 5 else ""
        notes.append(f"Left out as totals or remarks: row {listed}{more}.")
    return kept


def from_rows(
    rows: Sequence[Sequence[object]],
    notes: list[str],
    separator: str | None = None,
    *,
    row_numbers: Sequence[int] | None = None,
    names: list[str] | None = None,
) -> Table:
    """Return the table in these rows of cells, without its title, totals and repeated headers.

    With `names`, even an empty list, the rows have no header or title among them.
    """
    if len(rows) > MAX_ROWS + 1:
        raise too_large("The file has too many rows")
    numbers, body = [], []
    for number, cells in zip(row_numbers or count(1), rows, strict=False):
        row = list(map(normalise_cell, cells))
        while row and row[-1] == "":
            row.pop()
        if row:
            numbers.append(number)
            body.append(row)
    if len(body) == 1 and len(body[0]) > 1 and not names:
        notes.append("The values stand on one line, and each counts as a row.")
        return from_rows([[cell] for cell in body[0]], notes, separator)
    if names is None and (dated := find_date_row(body[:HEAD_ROWS])) >= 0:
        notes.append(f"The dates run across row {numbers[dated]}, so the table was turned.")
        table = from_rows(transpose(body[dated:], numbers[dated:]), notes)
        table.row_name = "column {} (counting from 1)"
        return table
    if names is None:
        header, first = _header_row(body[:HEAD_ROWS])
        names = [] if header is None else [str(cell) for cell in body[header]]
        if top := first if header is None else header:
            notes.append(f"Left out as a title: the top {top} row(s).")
        body, numbers, names = _joined_pages(body[first:], numbers[first:], names)
    kept = data_row_indices(body, numbers, notes)
    body, numbers = [body[i] for i in kept], [numbers[i] for i in kept]
    # A last column that is empty still says something, such as that no issue has a resolution.
    width = max(checked_width(body), min(len(names), _MAX_COLUMNS))
    columns = [
        make_column(i, "".join(names[i : i + 1]), [row[i] if i < len(row) else "" for row in body])
        for i in range(max(width, 1))
    ]
    table = Table(columns, np.array(numbers), notes, separator)
    if separator in (",", " ") and width > (expected := len(names) or len(body[0])):
        wide = next(n for n, cells in zip(numbers, body, strict=True) if len(cells) > expected)
        table.alignment_error = (
            f"The cells do not line up: row {wide} has more than the {expected} at the top. Put "
            'quotation marks around any cell that holds the separator, such as "1,234".'
        )
    return table


def checked_width(body: Sequence[Sequence[object]]) -> int:
    """Return the length of the longest row, or raise if there are no rows or too many columns."""
    if not body:
        raise ValueError("The file holds totals but no rows of data. Export the single failures.")
    width = max(map(len, body))
    check_shape(len(body), width, sum(map(len, body)))
    return width


def check_shape(rows: int, columns: int, cells: int) -> None:
    if columns > _MAX_COLUMNS or rows * columns > 2**22 + 20 * cells:
        raise ValueError(f"The table has {columns:,} columns. Keep only those about the failures.")
