"""Read a table laid out as a printed page: prose, ruled lines, a legend and aligned columns."""

import re
from itertools import pairwise
from typing import NamedTuple

from srgm.io._cells import is_blank, is_number
from srgm.io._grid import from_rows
from srgm.io._headers import known_unit
from srgm.io._table import Table

_RULE = re.compile(r"[ \t|+:]*[-=_*~\u2500\u2550]{2}[-=_*~\u2500\u2550|+: \t]*")
_LEGEND = re.compile(
    r"(?i)[#%\s]*(?:col(?:umn|\.)? ?|(?=\d+[a-z]{2} col))(\d{1,3})(?:[a-z]{2} col(?:umn|\.)?)?"
    r" ?[:=)-]\s*(\S.*?)\s*"
)
_UNIT = re.compile(r"(?i)\((?:in )?(?:\w+ )?(\w+)\)|\b(?:in|units?(?: is|:)) (?:\w+ )??(\w+s)\b")
_WORD, _PHRASE = re.compile(r"\S+"), re.compile(r"\S+(?: \S+)*")


class _Span(NamedTuple):
    text: str
    start: int
    end: int


def is_rule(line: str) -> bool:
    return bool(_RULE.fullmatch(line.rstrip("\n")))


def has_rule_or_legend(lines: list[str]) -> bool:
    return any(is_rule(line) or _LEGEND.fullmatch(line) for line in lines)


def _spans(pattern: re.Pattern[str], line: str) -> list[_Span]:
    # Two spaces for a tab at least, so that it always ends a phrase.
    return [
        _Span(m[0], *m.span()) for m in pattern.finditer(line.replace("\t", " \t").expandtabs())
    ]


def holds_numbers(line: str) -> bool:
    words = line.split()
    return any(map(is_number, words)) and all(is_number(w) or is_blank(w) for w in words)


def body_start(lines: list[str]) -> int | None:
    """Return the index of the line on which the table's numbers begin, or None.

    A year in the title is passed over, as its line has fewer numbers, or is underlined.
    """
    widths = {i: len(line.split()) for i, line in enumerate(lines[:999]) if holds_numbers(line)}
    for (index, width), (following, next_width) in pairwise(widths.items()):
        below = [line for line in lines[index + 1 : index + 4] if line.strip()][:2]
        heads_text = not holds_numbers(below[-1]) and is_rule(below[0]) if below else False
        if not heads_text and (width >= next_width or following == index + 1):
            return index
    return None


def _nearest_column(span: _Span, columns: list[_Span]) -> int:
    """Return the index of the column that lies nearest to this span of characters in a line."""

    def distance(index: int) -> tuple[int, int]:
        column = columns[index]
        apart = max(span.start - column.end, column.start - span.end, 0)
        return apart, min(abs(span.start - column.start), abs(span.end - column.end))

    return min(range(len(columns)), key=distance)


def _align_cells(line: str, full_line: str, width: int) -> list[str]:
    """Return the cells of a short line, each in the column of `full_line` where it stands."""
    if "\t" in line and len(full_line.split("\t")) == width >= len(line.split("\t")):
        return line.split("\t")
    spans, cells = _spans(_WORD, line), [""] * width
    places = [_nearest_column(span, _spans(_WORD, full_line)) for span in spans]
    if len(set(places)) < len(places):
        return line.split()
    for place, span in zip(places, spans, strict=True):
        cells[place] = span.text
    return cells


def _header(above: list[str], full_line: str) -> list[str]:
    """Return the column names in the lines just above the numbers, joining multiline ones."""
    columns, parts = _spans(_WORD, full_line), list[list[str]]()
    lines = [re.sub(r"^(\s*)[#%](?! of)", r"\1 ", line) for line in above]
    while lines and (not lines[-1].strip() or is_rule(lines[-1])):
        lines.pop()
    while lines and len(parts) < 4 and not is_rule(line := lines.pop()):
        phrases, words = _spans(_PHRASE, line), _spans(_WORD, line)
        is_unit = (
            len(phrases) == 1 and known_unit(line.strip()) and phrases[0].start > columns[0].end
        )
        if len(phrases) == len(columns) > (1 if parts and not known_unit(parts[0][0]) else 0):
            parts.append([phrase.text for phrase in phrases])
        elif len(words) == len(columns) and not parts:
            parts.append([word.text for word in words])
        elif len(words) == len(columns) - 1 > 0 and not parts and words[0].start > columns[0].end:
            parts.append(["", *(word.text for word in words)])  # R and pandas number the rows.
        elif (
            len(phrases) > 1 or is_unit or (parts and phrases and phrases[0].start > columns[0].end)
        ):
            parts.append([""] * len(columns))
            for phrase in phrases:
                parts[-1][_nearest_column(phrase, columns)] += f" {phrase.text}"
        else:
            break
    return [" ".join(" ".join(pieces).split()) for pieces in zip(*parts[::-1], strict=True)]


def legend(lines: list[str]) -> list[str]:
    entries = {int(m[1]): m[2] for line in lines if (m := _LEGEND.fullmatch(line))}
    first = 0 if 0 in entries else 1
    return [entries.get(number, "") for number in range(first, max(entries, default=0) + 1)]


def stated_unit(lines: list[str]) -> str | None:
    words = (m[1] or m[2] for line in lines for m in _UNIT.finditer(line) if len(m[1] or m[2]) > 2)
    units = set(filter(None, map(known_unit, words)))
    return units.pop() if len(units) == 1 else None


def from_page(lines: list[str], first: int, notes: list[str]) -> Table:
    """Return the table of aligned numbers that begins at `lines[first]`, without any footer.

    The lines above it give the names of the columns and the time unit.
    """
    above, body = lines[:first], lines[first:]
    numeric = list(map(holds_numbers, body))
    end = len(body) - numeric[::-1].index(True)
    # What follows a ruled line after the last numbers is a footer.
    footer = next((i for i in range(end, len(body)) if is_rule(body[i])), len(body))
    if any(line.strip() and not is_rule(line) for line in body[footer:]):
        notes.append(f"Left out as a footer: the text after row {first + footer + 1}.")
    full_line = max(
        (b for b, n in zip(body, numeric, strict=True) if n), key=lambda b: len(b.split())
    )
    names = legend(above) or _header(above, full_line)
    width, repeated, rows = len(full_line.split()), {line.strip() for line in above}, []
    for line, has_numbers in zip(body[:footer], numeric, strict=False):
        cells = line.split()
        if has_numbers and len(cells) < width:
            cells = _align_cells(line, full_line, width)
        elif has_numbers:
            full_line = line
        elif (is_rule(line) and len(line.strip()) > 3) or line.strip() in repeated:
            cells = []
        elif not any(map(is_number, cells[:1] + cells[-1:])):
            cells = [line]
        rows.append(cells)
    if above:
        notes.append(f"The numbers begin in row {first + 1}.")
    numbers = range(first + 1, len(lines) + 1)
    table = from_rows(rows, notes, " " if width > 1 else None, row_numbers=numbers, names=names)
    table.unit = stated_unit(above)
    return table
