"""Choose rows by their values."""

import ast
import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from srgm._utils.text import quoted
from srgm._utils.typing import Array
from srgm.io._cells import normalise_cell
from srgm.io._table import Column, Table

Wanted = Mapping[str, object] | Mapping[int, object]
_MAX_VALUES_SHOWN = 25
# Headers of columns whose cells are lists with commas.
_LIST_HEADER = re.compile(r".*(?:tags|keywords|components|versions|(?:component|version) s)")
_LONGEST_LIST = 2**16


class RowValues(NamedTuple):
    """Each row's values. A million rows share a few, so each different list is kept once."""

    lists: list[list[str]]
    # For each row, the index of its list.
    codes: Array

    def map_rows(self, function: Callable[[list[str]], object]) -> Array:
        """The function of each row's list."""
        return np.array([function(values) for values in self.lists])[self.codes]

    def any_value(self, test: Callable[[str], bool]) -> Array:
        """Which rows have a value that passes the test."""
        return self.map_rows(lambda values: any(map(test, values)))

    def counts(self, rows: Array | slice = slice(None)) -> Counter[str]:
        """Return how many of these rows have each value."""
        counter: Counter[str] = Counter()
        sizes = np.bincount(self.codes[rows], minlength=len(self.lists)).tolist()
        for values, size in zip(self.lists, sizes, strict=True):
            counter.update(dict.fromkeys(values, size))
        return +counter


def _text(cell: object) -> str:
    return f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def _flatten_list_literal(text: str) -> str:
    """Return a list in JSON or Python notation as its items with commas, and other text as it is.

    pandas leaves such lists in a CSV file.
    """
    if text.startswith("[") and len(text) < _LONGEST_LIST:
        for parse in (json.loads, ast.literal_eval):
            with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
                return str(normalise_cell(parse(text)))
    return text


def row_codes(columns: list[Column]) -> Array:
    """Return an integer from 0 for each row, the same for rows with the same cells."""
    codes = [pd.factorize(np.fromiter(column.cells, object))[0] for column in columns]
    combined = codes[0]
    for column_codes in codes[1:]:
        combined = pd.factorize(combined * (column_codes.max() + 1) + column_codes)[0]
    return combined


def values_by_row(columns: list[Column], *, include_whole_cell: bool = False) -> RowValues:
    """Return each row's values in these columns, or [""] if it has none.

    A cell of labels or components holds several. With `include_whole_cell`, it also counts as one.
    """
    codes, header = row_codes(columns), columns[0].header
    is_listed = (
        header.role == "labels" or columns[0].has_lists or _LIST_HEADER.fullmatch(header.words)
    )
    lists = []
    examples = np.zeros(codes.max() + 1, dtype=int)
    examples[codes] = np.arange(len(codes))
    for row in examples.tolist():
        values = [_text(column.cells[row]) for column in columns]
        if is_listed:
            parts = re.split("[,;]", ",".join(map(_flatten_list_literal, values)))
            values = values + parts if include_whole_cell else parts
        lists.append(list(dict.fromkeys(filter(None, map(str.strip, values)))) or [""])
    return RowValues(lists, codes)


def _matching_rows(columns: list[Column], wanted: object) -> Array:
    """Return a mask of the rows with a wanted value, in any case. Raise if one is in no row."""
    several = isinstance(wanted, Iterable) and not isinstance(wanted, str)
    texts = [_text("" if value is None else value) for value in (wanted if several else [wanted])]  # type: ignore[attr-defined]
    rows = values_by_row(columns, include_whole_cell="" not in texts)
    known = {value.casefold() for values in rows.lists for value in values}
    for text in texts:
        if text.casefold() not in known:
            present = values_by_row(columns).counts()
            shown = ", ".join(quoted(value) for value, _ in present.most_common(_MAX_VALUES_SHOWN))
            raise ValueError(
                f"No row has {quoted(text)} in {columns[0]}. Its values are "
                f"{shown}{', ...' if len(present) > _MAX_VALUES_SHOWN else ''}."
            )
    keys = {text.casefold() for text in texts}
    return rows.any_value(lambda value: value.casefold() in keys)


def select_rows(
    table: Table, where: Wanted | None, exclude: Wanted | None
) -> tuple[Array, list[Column]]:
    """Return which rows to keep, and the columns that were named."""
    keep, named = np.ones(len(table.row_numbers), dtype=bool), []
    for argument, conditions in (("where", where), ("exclude", exclude)):
        if not isinstance(conditions, Mapping | None):
            raise ValueError(f'{argument} must be a dict, such as {{"Priority": ["High"]}}.')
        for name, wanted in (conditions or {}).items():
            named += (columns := table.named_with_duplicates(name))
            passes = _matching_rows(columns, wanted) == (argument == "where")
            table.notes.append(f"Left out by {columns[0]}: {np.sum(keep & ~passes)} row(s).")
            keep &= passes
    if not keep.any():
        raise ValueError("No row meets all the conditions. Loosen one of them.")
    return keep, named
