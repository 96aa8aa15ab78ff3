"""Find what separates the cells of a text file."""

import csv
import io
import re
from contextlib import suppress
from itertools import islice, pairwise

from srgm._utils.options import option
from srgm._utils.text import quoted
from srgm.io._cells import NUMBER, cell_type, is_value
from srgm.io._records import reader
from srgm.io._source import MAX_ROWS, too_large

SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLE_LINES, _SAMPLE_SIZE, _LONGEST_LINE = 300, 2**18, 2**16
_QUOTED = re.compile(r'(?<![^,;\t|\n])"(?:[^"]++|"")*+"(?![^,;\t|\n])')


def first_lines(text: str) -> list[str]:
    """Return the filled lines at the top, with "x" for each long or multiline quoted cell."""
    if '"' in text:
        text = _QUOTED.sub(
            lambda m: '"x"' if "\n" in m[0] or len(m[0]) > 999 else m[0], text, 20_000
        )
    end = text.find("\n", _SAMPLE_SIZE) + 1 or None
    return list(islice((line for line in io.StringIO(text[:end]) if line.strip()), _SAMPLE_LINES))


def _split_lines(lines: list[str], separator: str) -> list[list[str]]:
    """Return the cells of each line under this separator, skipping lines that cannot be split."""
    rows: list[list[str]] = []
    for line in lines:  # One by one, so that a stray quotation mark spoils no other.
        with suppress(csv.Error):
            rows.extend(reader([line], separator, strict=False))
    return rows


def _splits_in_two(lines: list[str], separator: str, decimal: str | None) -> bool:
    """Return whether lines such as 1,234 or 1 234 are two values and not one. Raise if in doubt."""
    first = next(i for i, line in enumerate(lines) if is_value(line))
    values = [line.strip() for line in lines[first:] if is_value(line)]
    header = _split_lines([lines[first - 1]], separator) if first else []
    pairs = [row for row in _split_lines(values, separator) if len(row) > 1]
    # "Jan-23,30" passes for a date, but one that is written with a comma has a space after it.
    is_one_date = cell_type(values[0]) == "date" and not (header and re.search(r",\d", values[0]))
    if not pairs or decimal == separator or is_one_date:
        return False
    if separator == "," and header:
        return len(header[0]) > 1
    if len(pairs) < len(values):
        return False
    lefts = [int(left) if left.isdecimal() and len(left) < 10 else -1 for left, *_ in pairs]
    numbered = lefts[0] in (0, 1) and all(b == a + 1 for a, b in pairwise(lefts))
    if numbered and len(lefts) > 3:
        return True
    if decimal:
        return not all(NUMBER[decimal].fullmatch(value.strip('"')) for value in values)
    if numbered or (separator == "," and all(row[-1] in ("0", "1") for row in pairs)):
        raise ValueError(
            f"Cannot tell whether a line such as {quoted(values[0])} is one number or two columns. "
            f"Add a header, or pass {option('decimal', ',')} for one number or "
            f"{option('decimal', '.')} for two."
        )
    return False


def find_separator(lines: list[str], decimal: str | None, wants_columns: bool) -> str | None:
    """Return the character that separates the cells, or None if each line is one cell.

    Each candidate scores the lines that it splits into cells with a number, a date or a duration
    among them. The first in `SEPARATOR_NAMES` with 60% of the best score wins. Lines that also read
    as single values, such as 1,234, are settled by `_splits_in_two`.
    """
    lines = [line[:_LONGEST_LINE] for line in lines]
    # Under a header with tabs, a tab beside a lone value stands for an empty cell.
    has_tabs = any("\t" in line.strip() for line in lines[:1])
    n_single_values = sum(is_value(line) and not (has_tabs and "\t" in line) for line in lines)
    is_one_column = 2 * n_single_values >= sum(bool(re.search(r"\d", line)) for line in lines)
    if is_one_column and any(map(is_value, lines)):
        marks = [mark for mark in ", " if any(mark in x.strip() for x in lines if is_value(x))]
        return next((m for m in marks if wants_columns or _splits_in_two(lines, m, decimal)), None)
    scores = {}
    for separator in SEPARATOR_NAMES:
        rows = [row for row in _split_lines(lines, separator) if len(row) > 1]
        scores[separator] = sum(any(map(is_value, row)) for row in rows)
    if not any(scores.values()):
        # No cell is understood, but an error must still name the right one.
        scores = {s: sum(len(row) > 1 for row in _split_lines(lines, s)) for s in "\t;|,"}
        scores = {s: score if 2 * score > len(lines) else 0 for s, score in scores.items()}
    threshold = 0.6 * max(scores.values())
    return next((s for s, score in scores.items() if score >= threshold and score), None)


def split_list(line: str, decimal: str | None) -> list[str]:
    """Split a list of values, leaving decimal commas alone where something else separates."""
    line = line.strip().strip("[]()").rstrip(",; ")
    separator = next((s for s in (";", "\t", "|", ", ", " ") if s in line), ",")
    if separator == decimal:
        return [line]
    cells = line.split(None if separator == " " else separator, MAX_ROWS)
    if len(cells) > MAX_ROWS:
        raise too_large("The file has too many values")
    return [cell.strip(' "') for cell in cells]
