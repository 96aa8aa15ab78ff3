"""Split text into rows of cells, whatever its quotation marks do."""

import csv
import io
from collections.abc import Iterable, Iterator

import numpy as np

from srgm.io._cells import cell_type
from srgm.io._source import MAX_BYTES


def reader(
    lines: Iterable[str], separator: str | None, *, strict: bool = True, quoting: bool = True
) -> Iterator[list[str]]:
    """Return a CSV reader of the lines. A separator of None makes each line one cell."""
    if separator == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader(
        lines,
        delimiter=separator or "\0",
        skipinitialspace=True,
        strict=strict,
        quoting=csv.QUOTE_MINIMAL if quoting else csv.QUOTE_NONE,
    )


def quotes_pair_up(text: str) -> bool:
    """Return whether every quotation mark opens a cell, closes one, or is doubled inside one."""
    content = np.frombuffer(f"\n{text}\n".encode(errors="replace"), np.uint8)
    marks = np.flatnonzero(content == ord('"'))
    borders = np.frombuffer(b'",;|\t\n', np.uint8)
    return bool(
        len(marks) % 2 == 0
        and np.isin(content[marks[::2] - 1], [*borders, ord(" ")]).all()
        and np.isin(content[marks[1::2] + 1], borders).all()
    )


def with_doubled_quotes(text: str) -> str:
    """Rewrite quotation marks that a backslash escapes, if only that makes them pair up."""
    if '\\"' not in text or quotes_pair_up(text):
        return text
    # Some writers escape a backslash too, and others do not.
    both = "\\".join(part.replace('\\"', '""') for part in text.split("\\\\"))
    return next(filter(quotes_pair_up, (both, text.replace('\\"', '""'))), text)


def split_rows(text: str, separator: str | None, notes: list[str]) -> list[list[str]]:
    """Return the cells of each row of the text. Stray quotation marks are noted in `notes`."""
    limit = csv.field_size_limit(MAX_BYTES)  # It is shared by the whole process.
    try:
        lines = io.StringIO(text).readlines()
        if '"' not in text:
            return list(reader(lines, separator))
        return _RowSplitter(lines, separator).rows(notes)
    finally:
        csv.field_size_limit(limit)


class _RowSplitter:
    """Split CSV lines into rows, telling multiline quoted cells from stray quotation marks."""

    def __init__(self, lines: list[str], separator: str | None) -> None:
        self.lines, self.separator, self.width = lines, separator, 0

    def rows(self, notes: list[str]) -> list[list[str]]:
        """Return the cells of each row, splitting anew any row with a stray quotation mark."""
        rows: list[list[str]] = []
        at, strays = 0, []
        while at < len(self.lines):
            row, end = self._parse_record(at)
            if row is None or (end > at + 1 and self._has_merged_rows(at, end, rows[-1:])):
                row, end = self._repair_row(at, len(rows) + 1)
                strays.append(len(rows) + 1)
            rows.append(row)
            at, self.width = end, max(self.width, len(row))
        if strays:
            notes.append(f"Stray quotation marks were kept as text, first in row {strays[0]}.")
        return rows

    def _parse_record(self, at: int) -> tuple[list[str] | None, int]:
        """Return the cells of the record that begins on line `at`, and the next line's index.

        The cells are None if the record is not valid CSV.
        """
        unread = iter(range(at, len(self.lines)))
        try:
            row = next(reader((self.lines[i] for i in unread), self.separator))
        except csv.Error:
            return None, at + 1
        return row, next(unread, len(self.lines))

    def _split_line(self, line: str) -> list[str]:
        """Return a line's cells, obeying its quotation marks only if that gives the right width."""
        lines = [line.replace("\n", " ")]
        row = next(reader(lines, self.separator, strict=False), [])
        if len(row) == self.width:
            return row
        return [c.strip('" ') for c in next(reader(lines, self.separator, quoting=False), [])]

    def _value_positions(self, row: list[str]) -> set[tuple[int, str]]:
        """Where a row of full width has numbers and dates."""
        types = enumerate(map(cell_type, row)) if len(row) == self.width else ()
        return {(place, kind) for place, kind in types if kind in ("number", "date")}

    def _has_merged_rows(self, at: int, end: int, before: list[list[str]]) -> bool:
        """Return whether each line of a record has values where the rows around it do."""
        after = self._parse_record(end)[0] if end < len(self.lines) else None
        around = [
            values for row in [*before, after or []] if (values := self._value_positions(row))
        ]
        per_line = (
            self._value_positions(self._split_line(line))
            for line in self.lines[at:end]
            if line.strip()
        )
        return bool(set.intersection(*around, *per_line))

    def _repair_row(self, at: int, number: int) -> tuple[list[str], int]:
        """Return the cells of a row with a stray quotation mark, and the next line's index.

        The lines after it that begin no row are joined to it if that fits, as they may continue its
        cell.
        """
        end = at + 1
        while end < len(self.lines) and not self._begins_row(end):
            end += 1
        for stop in (end, at + 1):
            if len(row := self._split_line("".join(self.lines[at:stop]))) == self.width:
                return row, stop
        if len(row) > self.width > 1:
            raise ValueError(f"Row {number} cannot be split into cells. Check its quotation marks.")
        return row, at + 1

    def _begins_row(self, at: int) -> bool:
        return any(
            cell_type(cell) in ("number", "date") for cell in self._split_line(self.lines[at])
        )
