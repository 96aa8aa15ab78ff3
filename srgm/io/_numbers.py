"""Read a column of numbers, settling what its dots and commas mean."""

import numpy as np

from srgm._text import quoted
from srgm._typing import Array
from srgm.data._values import LARGEST
from srgm.io._cells import NUMBER, is_number, to_float
from srgm.io._table import Column, Table

_NAMES = {".": "dot", ",": "comma"}


def _possible_marks(texts: list[str]) -> list[str]:
    return [mark for mark, pattern in NUMBER.items() if all(map(pattern.fullmatch, texts))]


def _marked(column: Column) -> list[str]:
    return [
        c for c in column.cells if isinstance(c, str) and ("." in c or "," in c) and is_number(c)
    ]


def _decimal_mark(table: Table, column: Column) -> str:
    marked = _marked(column)
    if table.decimal or not marked:
        return table.decimal or "."
    possible = _possible_marks(marked)
    if len(possible) == 2:
        others = [c for other in table.columns if other.holds == "number" for c in _marked(other)]
        possible = _possible_marks(others) or possible
    if by_convention := len(possible) == 2:
        possible = [_settle(table, column, marked)]
    mark = possible[0] if possible else _possible_marks(marked[:1])[0]
    if by_convention or mark == "," or any("," in cell for cell in marked):
        table.notes.append(f"The decimal mark is a {_NAMES[mark]}.")
    return mark


def _settle(table: Table, column: Column, marked: list[str]) -> str:
    """Decide between 1.234 and 1234 when every mark is followed by exactly three digits."""
    seen = "." if "." in marked[0] else ","
    # Values with three decimals are rarely whole, while small values never need a separator.
    groups = len(column.cells) - len(marked) >= 3
    if table.separator == "," and (seen == "." or groups):
        return "."
    if table.separator == ";" and groups == (seen == "."):
        return ","
    if table.separator != ";" and seen == "," and groups:
        return "."
    if table.separator != ";" and seen == "." and len(marked) == len(column.cells):
        return "."
    where = table.where(column.cells.index(marked[0]))
    raise ValueError(
        f"Cannot tell whether the {_NAMES[seen]} in {quoted(marked[0])}, in {where} of "
        f"{column}, is "
        'a decimal mark or separates thousands. Pass decimal="." or decimal=",".'
    )


def numbers(table: Table, column: Column) -> Array:
    """Return the column's values, or raise with the first row that is not a number."""
    if column.parsed is None:
        known = len(table.notes)
        column.parsed = _parse(table, column), table.notes[known:]
    table.notes.extend(column.parsed[1])
    return column.parsed[0]


def _parse(table: Table, column: Column) -> Array:
    mark = _decimal_mark(table, column)
    matches = NUMBER[mark].fullmatch
    for index, cell in enumerate(column.cells):
        if matches(cell) if isinstance(cell, str) else is_number(cell):
            continue
        found = "is empty" if cell == "" else f"holds {quoted(cell)}, which is not a number"
        if is_number(cell):
            found = f"holds {quoted(cell)}, but the decimal mark is a {_NAMES[mark]}"
        raise ValueError(f"In {column}, {table.where(index)} {found}. Correct or delete the row.")
    values = np.array([to_float(cell, mark) for cell in column.cells])
    if len(huge := np.flatnonzero(np.abs(values) > LARGEST)):
        raise ValueError(
            f"In {column}, {table.where(huge[0])} is infinite or too large. Correct it."
        )
    return values


def numbers_if_clean(table: Table, column: Column) -> Array | None:
    notes = len(table.notes)
    try:
        return numbers(table, column) if column.holds == "number" else None
    except ValueError:
        return None
    finally:
        del table.notes[notes:]


def check_not_negative(table: Table, column: Column, values: Array, remedy: str = "") -> None:
    if len(bad := np.flatnonzero(values < 0)):
        raise ValueError(
            f"In {column}, {table.where(bad[0])} is negative ({values[bad[0]]:g}). {remedy}Correct "
            "or delete the row."
        )


def check_forward(
    table: Table, column: Column, values: Array, remedy: str, *, strictly: bool = False
) -> None:
    steps = np.diff(values)
    if len(bad := np.flatnonzero(steps <= 0 if strictly else steps < 0)):
        index = bad[0] + 1
        raise ValueError(
            f"The values in {column} {'repeat' if steps[bad[0]] == 0 else 'run backwards'} in "
            f"{table.where(index)}: {quoted(column.cells[index])} follows "
            f"{quoted(column.cells[index - 1])}. Correct the row{remedy}."
        )
