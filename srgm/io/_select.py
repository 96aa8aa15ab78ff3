"""Choose rows by their values."""

from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from srgm._text import quoted
from srgm._typing import Array
from srgm.io._table import Column, Table

Wanted = Mapping[str, object] | Mapping[int, object]
_SHOWN = 25


def _text(cell: object) -> str:
    return f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def values_by_row(columns: list[Column]) -> list[list[str]]:
    """Each row's values in columns of one name. A cell of labels holds several."""
    listed = columns[0].header.role == "labels" or columns[0].header.words.endswith("tags")
    rows = [list(map(_text, cells)) for cells in zip(*(c.cells for c in columns), strict=True)]
    if listed:
        rows = [",".join(row).replace(";", ",").split(",") for row in rows]
    return [[value.strip() for value in row if value.strip()] or [""] for row in rows]


def _matching(columns: list[Column], wanted: object) -> Array:
    several = isinstance(wanted, Iterable) and not isinstance(wanted, str)
    texts = [_text("" if value is None else value) for value in (wanted if several else [wanted])]  # type: ignore[attr-defined]
    rows = values_by_row(columns)
    present = Counter(value for row in rows for value in row)
    known = {value.casefold() for value in present}
    for text in texts:
        if text.casefold() not in known:
            shown = ", ".join(quoted(value) for value, _ in present.most_common(_SHOWN))
            raise ValueError(
                f"No row has {quoted(text)} in {columns[0]}. Its values are "
                f"{shown}{', ...' * (len(present) > _SHOWN)}."
            )
    keys = {text.casefold() for text in texts}
    return np.array([any(value.casefold() in keys for value in row) for row in rows])


def selected(
    table: Table, where: Wanted | None, exclude: Wanted | None
) -> tuple[Array, list[Column]]:
    """Return which rows to keep, and the columns that were named."""
    keep, named = np.ones(len(table.row_numbers), dtype=bool), []
    for argument, conditions in (("where", where), ("exclude", exclude)):
        if not isinstance(conditions, Mapping | None):
            raise ValueError(f'{argument} must be a dict, such as {{"Priority": ["High"]}}.')
        for name, wanted in (conditions or {}).items():
            named += (columns := table.all_named(name))
            passes = _matching(columns, wanted) == (argument == "where")
            table.notes.append(f"Left out by {columns[0]}: {np.sum(keep & ~passes)} row(s).")
            keep &= passes
    if not keep.any():
        raise ValueError("No row meets all the conditions. Loosen one of them.")
    return keep, named
