"""Read a column of numbers, settling what its dots and commas mean."""

import numpy as np

from srgm._utils.checks import LARGEST
from srgm._utils.options import option
from srgm._utils.text import quoted
from srgm._utils.typing import Array
from srgm.io._cells import NO_VALUE, NUMBER, is_number, to_float
from srgm.io._table import Column, Table

_MARK_NAMES = {".": "dot", ",": "comma"}


def _possible_marks(texts: list[str]) -> list[str]:
    return [mark for mark, pattern in NUMBER.items() if all(map(pattern.fullmatch, texts))]


def _cells_with_marks(column: Column) -> list[str]:
    """Return the cells that are numbers written as text with a dot or a comma."""
    if isinstance(column.cells, np.ndarray):
        return []
    return [
        c for c in column.cells if isinstance(c, str) and ("." in c or "," in c) and is_number(c)
    ]


def _decimal_mark(table: Table, column: Column) -> str:
    """Return the column's decimal mark, "." or ",".

    The caller's choice decides first, then the column's own cells, then those of all numeric
    columns, and last the conventions in `_resolve_ambiguous_mark`.
    """
    marked = _cells_with_marks(column)
    if table.decimal or not marked:
        return table.decimal or "."
    possible = _possible_marks(marked)
    if len(possible) == 2:
        others = [
            c
            for other in table.columns
            if other.holds == "number"
            for c in _cells_with_marks(other)
        ]
        possible = _possible_marks(others) or possible
    if by_convention := len(possible) == 2:
        possible = [_resolve_ambiguous_mark(table, column, marked)]
    mark = possible[0] if possible else _possible_marks(marked[:1])[0]
    if by_convention or mark == "," or any("," in cell for cell in marked):
        table.notes.append(f"The decimal mark is a {_MARK_NAMES[mark]}.")
    return mark


def _resolve_ambiguous_mark(table: Table, column: Column, marked: list[str]) -> str:
    """Return the decimal mark when every mark is followed by exactly three digits, as in 1.234.

    The file's separator and the number of cells without a mark decide. Raise if they do not.
    """
    seen = "." if "." in marked[0] else ","
    # Values with three decimals are rarely whole, while small values never need a separator.
    marks_thousands = len(column.cells) - len(marked) >= 3
    if table.separator == "," and (seen == "." or marks_thousands):
        return "."
    if table.separator == ";" and marks_thousands == (seen == "."):
        return ","
    if table.separator != ";" and seen == "," and marks_thousands:
        return "."
    if table.separator != ";" and seen == "." and len(marked) == len(column.cells):
        return "."
    where = table.where(list(column.cells).index(marked[0]))
    raise ValueError(
        f"Cannot tell whether the {_MARK_NAMES[seen]} in {quoted(marked[0])}, in {where} of "
        f"{column}, is "
        f"a decimal mark or separates thousands. Pass {option('decimal', '.')} or "
        f"{option('decimal', ',')}."
    )


def numbers(table: Table, column: Column) -> Array:
    """Return the column's values, or raise with the first row that is not a number."""
    if column.parsed is None:
        n_notes = len(table.notes)
        column.parsed = _parse(table, column), table.notes[n_notes:]
    table.notes.extend([*column.remarks, *column.parsed[1]])
    return column.parsed[0]


def _from_cells(table: Table, column: Column) -> Array:
    """Return the cells as floats, or raise with the first row that is not a number."""
    mark = _decimal_mark(table, column)
    matches = NUMBER[mark].fullmatch
    for index, cell in enumerate(column.cells):
        if matches(cell) if isinstance(cell, str) else is_number(cell):
            continue
        found = "is empty" if cell == "" else f"holds {quoted(cell)}, which is not a number"
        if cell == NO_VALUE:
            found = "holds a formula with no stored value, which Excel stores on saving"
        elif is_number(cell):
            found = f"holds {quoted(cell)}, but the decimal mark is a {_MARK_NAMES[mark]}"
        raise ValueError(f"In {column}, {table.where(index)} {found}. Correct or delete the row.")
    return np.array([to_float(cell, mark) for cell in column.cells])


def _parse(table: Table, column: Column) -> Array:
    """Return the column as floats, or raise with the first row that is no number or too large."""
    values = column.cells if isinstance(column.cells, np.ndarray) else _from_cells(table, column)
    if len(huge := np.flatnonzero(np.abs(values) > LARGEST)):
        raise ValueError(
            f"In {column}, {table.where(huge[0])} is infinite or too large. Correct it."
        )
    return values


def numbers_if_clean(table: Table, column: Column) -> Array | None:
    """Return the column's values, or None unless all are numbers. No note is added to the table."""
    notes = len(table.notes)
    try:
        return numbers(table, column) if column.holds == "number" else None
    except ValueError:
        return None
    finally:
        del table.notes[notes:]


def check_not_negative(table: Table, column: Column, values: Array, remedy: str = "") -> None:
    """Raise if a value is negative, and name the first such row."""
    if len(bad := np.flatnonzero(values < 0)):
        raise ValueError(
            f"In {column}, {table.where(bad[0])} is negative ({values[bad[0]]:g}). {remedy}Correct "
            "or delete the row."
        )


def check_increasing(
    table: Table, column: Column, values: Array, remedy: str, *, strictly: bool = False
) -> None:
    """Raise if a value is below the one before it, or with `strictly` equal, and name its row."""
    steps = np.diff(values)
    if len(bad := np.flatnonzero(steps <= 0 if strictly else steps < 0)):
        index = bad[0] + 1
        raise ValueError(
            f"The values in {column} {'repeat' if steps[bad[0]] == 0 else 'run backwards'} in "
            f"{table.where(index)}: {quoted(column.cells[index])} follows "
            f"{quoted(column.cells[index - 1])}. Correct the row{remedy}."
        )


def is_numbering(table: Table, column: Column) -> bool:
    """Return whether the values run 1, 2, 3, ... or from 0, in either direction."""
    values = numbers_if_clean(table, column)
    if values is None or len(values) < 2 or min(values[0], values[-1]) not in (0, 1):
        return False
    return bool(abs(step := values[1] - values[0]) == 1 and (np.diff(values) == step).all())


def is_whole(values: Array) -> bool:
    return np.array_equal(values, np.rint(values))


def rounding_step(values: Array) -> float:
    """Return the step, from 1 down to 1e-6, to which the values seem rounded, or 0 if none fits."""
    steps = (10.0**-digits for digits in range(7))
    return next(
        (s for s in steps if np.allclose(values[:999], np.rint(values[:999] / s) * s, 1e-12, 0)),
        0.0,
    )
