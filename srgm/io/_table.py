"""Columns of cells, with what their headers and values say about them."""

import datetime
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srgm._utils.options import option
from srgm._utils.text import quoted
from srgm._utils.typing import Array
from srgm.data._dates import parse_dates
from srgm.io._cells import cell_type, is_blank, normalise_cell, to_half_width
from srgm.io._headers import Header, read_header, strip_duplicate_suffix


@dataclass(eq=False)
class Column:
    position: int
    name: str
    header: Header
    # An array if they are all numbers and came in bulk.
    cells: list[object] | Array
    # What most of the filled cells hold, as `cell_type` names it.
    holds: str
    # The cells as numbers, and a note on their decimal mark, once they have been read.
    parsed: tuple[Array, list[str]] | None = None
    # What to tell the user if the column is used.
    remarks: Sequence[str] = ()
    # Whether the source had lists here, which the cells join with commas.
    has_lists: bool = False
    parsed_dates: Array | None = None

    def __str__(self) -> str:
        return f"column {quoted(self.name)}" if self.name else f"column {self.position}"

    def set_role(self, role: str | None) -> None:
        self.header = self.header._replace(role=role)

    def dates(self) -> Array:
        """The cells as `parse_dates` reads them."""
        if self.parsed_dates is None:
            self.parsed_dates = parse_dates(list(self.cells))
        return self.parsed_dates

    def set_cells(self, cells: list[object], holds: str) -> None:
        self.cells, self.holds, self.parsed, self.parsed_dates = cells, holds, None, None


def make_column(position: int, name: str, cells: list[object] | Array) -> Column:
    """Return a column with its header read, and its type of cell judged from a sample."""
    step = max(1, len(cells) // 100)
    types = Counter(cell_type(cell) for cell in cells[::step] if not is_blank(cell))
    if not types:  # A sparse column, such as that of the labels.
        types = Counter(map(cell_type, islice((cell for cell in cells if cell != ""), 100)))
    filled = [kind for kind in ("number", "date", "duration", "text", "broken") if types[kind]]
    holds = max(filled, key=types.__getitem__, default="empty")
    return Column(position, name, read_header(name), cells, holds)


def column_of_values(position: int, name: str, values: Sequence[object]) -> Column:
    """Return a column of values from JSON or a frame, which may be lists and objects."""
    column = make_column(position, name, list(map(normalise_cell, values)))
    column.has_lists = any(isinstance(value, list | tuple | np.ndarray) for value in values)
    return column


class Paging(NamedTuple):
    """What an export says of its own extent, if it says anything."""

    # The issues that the query found.
    total: int | None = None
    has_more: bool | None = None


@dataclass
class Table:
    columns: list[Column]
    row_numbers: Array
    notes: list[str] = field(default_factory=list)
    separator: str | None = None
    decimal: str | None = None
    # How a message names a row.
    row_name: str = "row {}"
    # The time unit, if the text above the table gives it.
    unit: str | None = None
    # Where the last period ends, if the source knows.
    end: datetime.datetime | None = None
    # Why the cells cannot be read as columns, though they may be one wrapped list.
    alignment_error: str = ""
    covariates: list[Column] = field(default_factory=list)
    # The numbers of the rows whose time counts, but not their failures.
    unwanted: Array = field(default_factory=lambda: np.empty(0))
    # Doubts about the reading, which are raised as warnings once it has succeeded.
    cautions: list[str] = field(default_factory=list)
    paging: Paging = field(default_factory=Paging)

    def copy(self) -> "Table":
        """Return a copy whose rows can be dropped independently. Notes and cautions stay shared."""
        columns = {column: replace(column) for column in self.columns}
        covariates = [columns[column] for column in self.covariates]
        return replace(self, columns=list(columns.values()), covariates=covariates)

    def where(self, index: int) -> str:
        return self.row_name.format(self.row_numbers[index])

    def keep(self, order: ArrayLike) -> None:
        """Keep only the rows at these indices, in this order, in every column."""
        rows = np.asarray(order, dtype=int)
        self.row_numbers, indices = self.row_numbers[rows], rows.tolist()
        for column in self.columns:
            cells, dates, column.parsed = column.cells, column.parsed_dates, None
            column.cells = (
                cells[rows] if isinstance(cells, np.ndarray) else [cells[i] for i in indices]
            )
            column.parsed_dates = None if dates is None else dates[rows]

    @property
    def filled(self) -> list[Column]:
        return [column for column in self.columns if column.holds != "empty"]

    @property
    def dated(self) -> list[Column]:
        return [column for column in self.columns if column.holds == "date"]

    def with_role(self, *roles: str | None, holds: str | None = None) -> list[Column]:
        """Return the filled columns with these roles, in the order of the roles.

        With `holds`, only the columns with that type of cell count.
        """
        return [
            column
            for role in roles
            for column in self.filled
            if column.header.role == role and holds in (None, column.holds)
        ]

    def all_named(self, wanted: str | int) -> list[Column]:
        """Return the columns with this name or position, or raise if there are none.

        The first test that finds any decides: the exact name, the name in any case, the position,
        and the name without what follows in brackets.
        """
        text = to_half_width(str(wanted)).strip().lower()
        tests = (
            [c.name == wanted for c in self.columns],
            [not isinstance(wanted, int) and c.name.lower() == text for c in self.columns],
            [str(c.position) == text for c in self.columns],
            [c.name.lower().replace("[", "(").split("(")[0].strip() == text for c in self.columns],
        )
        if not (hits := next(filter(any, tests), None)):
            raise ValueError(
                f"There is no column {quoted(wanted)}. Pass one of "
                f"{format_column_names(self.columns, 40)}."
            )
        return [column for column, hit in zip(self.columns, hits, strict=True) if hit]

    def named_with_duplicates(self, wanted: str | int) -> list[Column]:
        """Return the columns of this name, and non-numeric duplicates such as `Labels.1`."""
        found = self.all_named(wanted)
        renamed = (c for c in self.columns if c not in found and c.holds != "number")
        return found + [
            c for c in renamed if strip_duplicate_suffix(c.name) == found[0].name != c.name
        ]

    def named(self, wanted: str | int, argument: str = "column") -> Column:
        """Return the one column with this name or position, or raise if there is not just one."""
        if len(found := self.all_named(wanted)) > 1:
            positions = " or ".join(str(column.position) for column in found[:5])
            raise ValueError(
                f"Several columns are named {quoted(wanted)}. Pass {option(argument)} with its "
                f"position: {positions}."
            )
        return found[0]


def format_column_names(columns: Sequence[Column], most: int = 12) -> str:
    names = [quoted(c.name) if c.name else str(c.position) for c in columns if c.holds != "empty"]
    return ", ".join(names[:most]) + (", ..." if len(names) > most else "")
