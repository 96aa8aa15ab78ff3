"""Decode a text file and split it into cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice, pairwise

from srgm._text import quoted
from srgm.io._cells import NUMBER, cell_type
from srgm.io._source import MAX_ROWS, too_large

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = [
    *(f"cp{page}" for page in range(1250, 1259)),
    "cp874",
    "cp932",
    "cp949",
    "cp950",
    "gb18030",
]
_SAMPLE = 2**16
_SAMPLE_LINES = 300
_NOT_TEXT = "The file is not text, or its encoding is damaged. Save it as CSV or as .xlsx."
_SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}


def _encoding(content: bytes) -> str:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    head = content[:_SAMPLE]
    if 4 * head.count(0) > len(head):
        wide = "32" if 3 * head.count(0) > 2 * len(head) else "16"
        return f"utf-{wide}-le" if head[1::2].count(0) > head[::2].count(0) else f"utf-{wide}-be"
    try:
        content.decode()
    except UnicodeDecodeError as error:
        from charset_normalizer import from_bytes

        first = content.rfind(b"\n", 0, error.start) + 1
        sample = content[first : first + _SAMPLE]
        matches = from_bytes(sample, cp_isolation=_CODE_PAGES)
        # A few accents in a file of digits fit many code pages equally; take the commonest.
        least = min((match.chaos for match in matches), default=0)
        tied = {
            name for m in matches if m.chaos <= least + 0.05 for name in m.could_be_from_charset
        }
        best = matches.best()
        western = not re.search(rb"[\x80-\xff]{3}", sample)
        return "cp1252" if best is None or western or tied == {"cp1252"} else best.encoding
    return "utf-8"


def _decode(content: bytes | str, notes: list[str]) -> str:
    if isinstance(content, bytes):
        encoding = _encoding(content)
        try:
            content = content.decode(
                encoding, "strict" if encoding.startswith("utf") else "replace"
            )
        except UnicodeError:
            raise ValueError(_NOT_TEXT) from None
        if encoding != "utf-8":
            notes.append(f"The encoding is {encoding}.")
    if "\0" in content:
        raise ValueError(_NOT_TEXT)
    if max(content.count("\n"), content.count("\r")) > MAX_ROWS + 1:
        raise too_large("The file has too many rows")
    # A UTF-8 mark that was read as cp1252, and the end-of-file mark of DOS.
    content = content.removeprefix("\u00ef\u00bb\u00bf").replace("\ufeff", "").rstrip("\x1a")
    return (
        re.sub("\r*\n|\r", "\n", content)
        if "\r\r\r" not in content
        else content.replace("\r", "\n")
    )


def _cells(lines: Iterable[str], separator: str | None) -> Iterable[list[str]]:
    if separator == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=separator or "\0", skipinitialspace=True, strict=True)


def _sample(lines: list[str], separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    # The sample may end inside a quoted cell, and a wrong separator breaks the quoting.
    with suppress(csv.Error):
        rows.extend(_cells(lines, separator))
    return rows


def _is_value(text: str) -> bool:
    return cell_type(text.strip().strip('"')) in ("number", "date")


def _splits_in_two(lines: list[str], separator: str, decimal: str | None) -> bool:
    """Settle lines such as 1,234 or 1 234, each of which may be one value or two."""
    first = next(i for i, line in enumerate(lines) if _is_value(line))
    values = [line.strip() for line in lines[first:] if _is_value(line)]
    header = _sample([lines[first - 1]], separator) if first else []
    pairs = [row for row in _sample(values, separator) if len(row) > 1]
    if not pairs or decimal == separator or cell_type(values[0]) == "date":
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
            'Add a header, or pass decimal="," for one number or decimal="." for two.'
        )
    return False


def _separator(lines: list[str], decimal: str | None, wants_columns: bool) -> str | None:
    single = 2 * sum(map(_is_value, lines)) >= sum(bool(re.search(r"\d", line)) for line in lines)
    if single and any(map(_is_value, lines)):
        marks = [mark for mark in ", " if any(mark in x.strip() for x in lines if _is_value(x))]
        return next((m for m in marks if wants_columns or _splits_in_two(lines, m, decimal)), None)
    shares = {}
    for separator in _SEPARATOR_NAMES:
        rows = [row for row in _sample(lines, separator) if len(row) > 1]
        shares[separator] = sum(any(map(_is_value, row)) for row in rows)
    enough = 0.6 * max(shares.values())
    return next((s for s, share in shares.items() if share >= enough and share), None)


def _one_line(line: str, decimal: str | None) -> list[str]:
    """Split a list of values, leaving decimal commas alone where something else separates."""
    line = line.strip().strip("[]()").rstrip(",; ")
    separator = next((s for s in (";", "\t", "|", ", ", " ") if s in line), ",")
    if separator == decimal:
        return [line]
    cells = line.split(None if separator == " " else separator, MAX_ROWS)
    if len(cells) > MAX_ROWS:
        raise too_large("The file has too many values")
    return [cell.strip(' "') for cell in cells]


def split_text(
    content: bytes | str, decimal: str | None, *, wants_columns: bool
) -> tuple[list[list[str]], str | None, list[str]]:
    """Return the rows, the separator, and notes on how they were found."""
    notes: list[str] = []
    text = _decode(content, notes)
    lines = list(islice((line for line in io.StringIO(text) if line.strip()), _SAMPLE_LINES))
    if not any(re.search(r"\d", line) for line in lines):
        found = "holds no numbers or dates near its top" if lines else "is empty"
        raise ValueError(f"The file {found}. It needs a column of gaps, times, dates or counts.")
    listed = [
        line
        for line in lines
        if re.fullmatch(r'[\d\s.,;|eE+"\[\]()-]+', line) and re.search(r"\d", line)
    ]
    if listed == lines[-1:] and cell_type(lines[-1]) != "date":
        values = _one_line(lines[-1], decimal)
        above = _one_line(lines[-2], decimal) if len(lines) > 1 else []
        if len(values) > max(len(above), 1) and not any(map(_is_value, above)):
            notes.append("The values stand on one line, and each counts as a row.")
            return [[value] for value in values], ";" if ";" in lines[-1] else None, notes
    if declared := re.fullmatch(r'"?sep=([^"\n])"?\s*', lines[0], re.I):
        separator: str | None = declared[1]
        text = text.replace(lines[0], "\n", 1)
    else:
        separator = _separator([line[:_SAMPLE] for line in lines], decimal, wants_columns)
    if separator:
        notes.append(
            f"Columns are separated by {_SEPARATOR_NAMES.get(separator, quoted(separator))}."
        )
    rows: list[list[str]] = []
    try:
        rows.extend(_cells(io.StringIO(text), separator))
    except csv.Error as error:
        raise ValueError(
            f"Row {len(rows) + 1} cannot be split into cells ({error}). Check its quotation marks."
        ) from None
    if separator == " ":
        _rejoin_header(rows, text)
    return rows, separator, notes


def _rejoin_header(rows: list[list[str]], text: str) -> None:
    """In a table aligned with spaces, a header's words belong together unless far apart."""
    for index, line in enumerate(islice(io.StringIO(text), min(len(rows) - 1, _SAMPLE_LINES))):
        if any(map(_is_value, rows[index])):
            return
        width = max(map(len, rows[index + 1 : index + 3]))
        if len(rows[index]) != width and line.strip():
            rows[index] = re.split(r"\s{2,}", line.strip())
