"""Turn a table whose dates run across a row, as on a test manager's status sheet."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from srgm.io._cells import cell_type

_MONTH_OR_WEEK = re.compile(r"(?i)(?:19|20)\d\d-(?:\d\d|w\d\d?)")
_FEWEST_DATES = 4

Rows = Sequence[Sequence[object]]


def _is_dated(cell: object) -> bool:
    return cell_type(cell) == "date" or bool(_MONTH_OR_WEEK.fullmatch(str(cell)))


def find_date_row(rows: Rows) -> int:
    """Return the index of a row that is mostly dates and has numbers under them, or -1."""
    for index, row in enumerate(rows[:-1]):
        if len(row) < _FEWEST_DATES or not _is_dated(row[len(row) // 2]):
            continue
        date_positions = [place for place, cell in enumerate(row) if _is_dated(cell)]
        if len(date_positions) < max(_FEWEST_DATES, len(row) / 2):
            continue
        types_below = [
            cell_type(r[p])
            for r in rows[index + 1 : index + 4]
            for p in date_positions
            if p < len(r)
        ]
        if (
            types_below.count("number") >= _FEWEST_DATES
            and types_below.count("date") < _FEWEST_DATES
        ):
            return index
    return -1


def transpose(rows: Rows, row_numbers: Sequence[int]) -> Rows:
    """Swap the rows and the columns, down to the first empty row. The first row has the dates."""
    block = [row for i, row in enumerate(rows) if row_numbers[i] == row_numbers[0] + i]
    columns = [list(column) for column in zip_longest(*block, fillvalue="")]
    date_positions = [place for place, column in enumerate(columns) if _is_dated(column[0])]
    # A sheet has its totals beside the dates, and its plan goes on past the last count.
    count_positions = [
        place for place in date_positions if any(cell_type(c) == "number" for c in columns[place])
    ]
    labels = [
        column for column in columns[: date_positions[0]] if "number" not in map(cell_type, column)
    ]
    header = [" ".join(map(str, parts)).strip() for parts in zip(*labels, strict=True)]
    # Empty rows above the header keep each column's number, for messages.
    above = [*([] for _ in range(date_positions[0] - 1)), header] if date_positions[0] else []
    return [*above, *columns[date_positions[0] : count_positions[-1] + 1]]
