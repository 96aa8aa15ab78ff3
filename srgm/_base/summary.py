"""The table that `summary` returns."""

import html
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

from srgm._utils.text import plain

_WIDTH = 88


class Summary:
    """A fit's facts, estimates and notes. It prints as text and renders in a notebook."""

    def __init__(
        self,
        title: str,
        facts: Sequence[tuple[str, str]],
        header: Sequence[str],
        rows: Sequence[Sequence[str]],
        notes: Sequence[str],
    ) -> None:
        self._title, self._facts, self._notes = title, facts, notes
        self._header, self._rows = header, rows

    def extended(
        self, facts: Sequence[tuple[str, str]], header: list[str], cells: list[list[str]]
    ) -> "Summary":
        """Return it with these facts first, and more columns after its first rows' estimates."""
        padded = [*cells, *[[""] * len(header)] * (len(self._rows) - len(cells))]
        rows = [[*row[:2], *more, *row[2:]] for row, more in zip(self._rows, padded, strict=True)]
        header = [self._header[0], *header, *self._header[1:]]
        return Summary(self._title, [*facts, *self._facts], header, rows, self._notes)

    def _tables(self, escape: Callable[[str], str]) -> list[Any]:
        """Return statsmodels' tables of the facts and of the estimates, with all text escaped."""
        from statsmodels.iolib.table import SimpleTable

        facts = [[escape(name + ":"), escape(value)] for name, value in self._facts]
        return [
            SimpleTable(facts, title=escape(self._title), txt_fmt={"data_aligns": "lr"}),
            SimpleTable(
                [[escape(cell) for cell in row[1:]] for row in self._rows],
                headers=[escape(cell) for cell in self._header],
                stubs=[escape(row[0]) for row in self._rows],
                txt_fmt={"colsep": "  ", "data_aligns": "r"},
            ),
        ]

    def as_text(self) -> str:
        """Return the summary as plain text."""
        tables = [table.as_text() for table in self._tables(plain)]
        return "\n".join(tables + [textwrap.fill(plain(note), _WIDTH) for note in self._notes])

    def as_html(self) -> str:
        """Return the summary as HTML."""

        def escape(text: str) -> str:
            # Notebooks typeset what stands between two dollar signs in one element.
            return html.escape(plain(text)).replace("$", "<span>$</span>")

        tables = [table.as_html() for table in self._tables(escape)]
        return "\n".join(tables + [f"<p>{escape(note)}</p>" for note in self._notes])

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()


def source_facts(source: tuple[str | None, str] | None) -> tuple[list[tuple[str, str]], list[str]]:
    unit, description = source or (None, "")
    return [("Time unit", unit)] if unit else [], [f"Data: {description}"] if description else []
