"""Turn a text file into a table."""

import io
import re
from functools import partial
from itertools import islice

from srgm._utils.text import quoted
from srgm.io._bulk import read_in_bulk
from srgm.io._cells import cell_type, is_value
from srgm.io._grid import from_rows
from srgm.io._headers import read_header
from srgm.io._page import body_start, from_page, has_rule_or_legend, is_rule, legend, stated_unit
from srgm.io._records import split_rows, with_doubled_quotes
from srgm.io._separator import SEPARATOR_NAMES, find_separator, first_lines, split_list
from srgm.io._source import MAX_ROWS, too_large
from srgm.io._table import Table

_EDGE_ROWS = 300
_R_VECTOR = re.compile(r"(?:>.*\n)?\s*\[1\] +\d")
_R_INDEX = re.compile(r"(?m)^(?: *\[\d+\]|>.*)")


def from_text(text: str, decimal: str | None, *, wants_columns: bool) -> Table:
    """Return the table in delimited or aligned text, read in bulk if it is long and regular."""
    if text.startswith("[") and text.partition("\n")[0].count(",") >= MAX_ROWS:
        raise too_large("The list has too many values")
    text = with_doubled_quotes(text)
    if _R_VECTOR.match(text):  # As R prints a vector, with the index of each line's first value.
        text = "\n".join(_R_INDEX.sub("", text).split())
    read = partial(_from_lines, decimal=decimal, wants_columns=wants_columns)
    return read_in_bulk(text, read) or read(text)


def _from_lines(text: str, decimal: str | None, wants_columns: bool) -> Table:
    """Return the table in a text, read as a one-line list, aligned columns or delimited rows."""
    lines = first_lines(text)
    if not any(re.search(r"\d", line) for line in lines):
        found = "holds no numbers or dates near its top" if lines else "is empty"
        raise ValueError(f"The file {found}. It needs a column of gaps, times, dates or counts.")
    table = (
        _from_one_line(lines, decimal)
        or _as_page(text, lines, decimal, wants_columns)
        or _from_delimited(text, lines, decimal, wants_columns)
    )
    table.decimal = decimal
    return table


def _from_one_line(lines: list[str], decimal: str | None) -> Table | None:
    """Return a table of one column if all the values stand on the last line, or None."""
    listed = [
        line
        for line in lines
        if re.fullmatch(r'[\d\s.,;|eE+"\[\]()-]+', line) and re.search(r"\d", line)
    ]
    if listed != lines[-1:] or cell_type(lines[-1]) == "date":
        return None
    values = split_list(lines[-1], decimal)
    above = split_list(lines[-2], decimal) if len(lines) > 1 else []
    if len(values) <= max(len(above), 1) or any(map(is_value, above)):
        return None
    notes = ["The values stand on one line, and each counts as a row."]
    return from_rows([[value] for value in values], notes, ";" if ";" in lines[-1] else None)


def _as_page(text: str, top: list[str], decimal: str | None, wants_columns: bool) -> Table | None:
    """Return the table if the text is laid out as a printed page, or None.

    That means numbers set out with spaces, or with tabs or in one column under more than a header.
    """
    if (first := body_start(top)) is None:
        return None
    body = [line for line in top[first:] if not is_rule(line)]
    if any("," in line and len(line.split()) == 1 for line in body):
        return None  # Only the header can tell 1,5 from two columns.
    separator = find_separator(body, decimal, wants_columns or len(legend(top[:first])) > 1)
    is_page = separator == " " or has_rule_or_legend(top) or first > 4
    # A line of other cells above the numbers may be a row of data that is damaged.
    has_rows_above = first and any(map(is_value, top[first - 1].split()[:1]))
    if separator not in (" ", "\t", None) or not is_page or has_rows_above:
        return None
    if separator is None and any(len(line.split()) > 1 and is_value(line) for line in body):
        return None
    lines = text.split("\n")
    first = body_start(lines)
    return None if first is None else from_page(lines, first, [])


def _from_delimited(text: str, top: list[str], decimal: str | None, wants_columns: bool) -> Table:
    """Return the table in delimited text, whose separator is declared by "sep=" or is detected."""
    names = legend(top)
    top = [line for line in top if not has_rule_or_legend([line])] or top
    if declared := re.fullmatch(r'"?sep=([^"\n])"?\s*', top[0], re.I):
        separator: str | None = declared[1]
        text = text.replace(top[0], "\n", 1)
    else:
        separator = find_separator(top, decimal, wants_columns or len(names) > 1)
    notes = []
    if separator:
        notes.append(
            f"Columns are separated by {SEPARATOR_NAMES.get(separator, quoted(separator))}."
        )
    rows = split_rows(text, separator, notes)
    if separator == " ":
        _rejoin_header(rows, text)
    for index, row in enumerate(rows):
        if (index < _EDGE_ROWS or index > len(rows) - _EDGE_ROWS) and _is_rule_or_legend(row):
            rows[index] = []
    table = from_rows(rows, notes, separator)
    for column, name in zip(table.columns, names, strict=False):
        column.name, column.header = name, read_header(name)
    table.unit = (
        stated_unit(top[: max(table.row_numbers[0] - 2, 0)][:_EDGE_ROWS]) if names else None
    )
    return table


def _is_rule_or_legend(row: list[str]) -> bool:
    line = " ".join(row)
    return len(line.strip()) > 3 and len(line) < 999 and has_rule_or_legend([line])


def _rejoin_header(rows: list[list[str]], text: str) -> None:
    """Split the header of a table aligned with spaces anew, only where words are far apart.

    The rows are changed in place, and only if their width differs from that of the rows below.
    """
    for index, line in enumerate(islice(io.StringIO(text), min(len(rows) - 1, _EDGE_ROWS))):
        if any(map(is_value, rows[index])):
            return
        width = max(map(len, rows[index + 1 : index + 3]))
        if len(rows[index]) != width and line.strip():
            rows[index] = re.split(r"\s{2,}", line.strip())
