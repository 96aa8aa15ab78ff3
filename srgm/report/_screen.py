"""A report as one screen of text."""

import textwrap
import unicodedata

from srgm._utils.text import plain
from srgm.report import _statistics, _words
from srgm.report._catalogue import Facts
from srgm.report._words import Section, Table

_WIDTH = 100
_INDENT = 10
_NARROWEST_NAME = 12


def sections(report: Facts) -> dict[str, Section]:
    """Return the screen's paragraphs and tables by title, reading only the parts that it shows."""
    view, notes, table = report["view"], report["notes_shown"], _words.windows(report)
    is_named, details = view["model_named"], view["details"]
    lead: Section = [] if report["leads_with_window"] else [_words.answer(report)]
    faults = _statistics.faults(report) if is_named else _words.faults(report)
    if is_named and report["lead"]["scope"] == "project":
        faults.append("For one version or test, pass --scope release.")
    return {
        "Warning": list(report["cautions"]),
        "Data": _words.data(report),
        "Outlook": [*lead, *table, *_words.assumptions(report), _words.backtest_summary(report)],
        "Groups": [*_words.groups(report), *notes["Groups"]],
        "Trend": _words.trend(report),
        "Forecast": _words.forecast(report) if view["next_failure"] else [],
        "Release": _words.release(report),
        "Faults": faults,
        "Tests": _statistics.tests(report) if details else [],
        "Models": _statistics.models(report) if details else [],
        "Count": _statistics.faults(report) if details and not is_named else [],
        "Fit": _statistics.parameters(report)
        if details or is_named or report["planned_count"]
        else [],
        "Source": [report["data"]["description"]],
        "Notes": list(notes["Notes"]),
    }


def _display_width(text: str) -> int:
    """Return the columns that a text takes in a terminal: two for a Chinese or Japanese letter."""
    return sum(
        2 if unicodedata.east_asian_width(char) in "WF" else not unicodedata.combining(char)
        for char in text
    )


def _shortened(text: str, width: int) -> str:
    """Return the text within `width` columns, with "~" for its middle if it is too long.

    The end is kept, as names that are alike often differ there.
    """
    kept = min(len(text), width)
    short = text
    while _display_width(short) > width:
        kept -= 1
        short = f"{text[: kept - kept // 2]}~{text[len(text) - kept // 2 :]}"
    return short


def _table(table: Table) -> list[str]:
    """Return a table as aligned lines, with the names shortened to fit the screen."""
    rows = [[plain(cell) for cell in row] for row in [table.header, *table.rows]]
    first, *widths = (max(map(_display_width, column)) for column in zip(*rows, strict=True))
    first = min(first, max(_WIDTH - _INDENT - sum(widths) - 3 * len(widths), _NARROWEST_NAME))
    lines = []
    for name, *cells in rows:
        name = _shortened(name, first)
        figures = [cell.rjust(width + 3) for cell, width in zip(cells, widths, strict=True)]
        lines.append(f"{name}{' ' * (first - _display_width(name))}{''.join(figures)}".rstrip())
    return lines


def _lines(section: Section) -> list[str]:
    """Return a section as lines of the screen, with paragraphs wrapped and tables aligned."""
    lines = []
    for block in section:
        if isinstance(block, Table):
            lines += _table(block)
        else:  # A flag or a date must not be broken at its hyphen.
            lines += textwrap.wrap(plain(block), _WIDTH - _INDENT, break_on_hyphens=False)
    return lines


def as_text(report: Facts) -> str:
    """Return the screen as one string, with each section's title in the left margin."""
    return "\n".join(
        f"{title if index == 0 else '':<{_INDENT}}{line}"
        for title, section in sections(report).items()
        for index, line in enumerate(_lines(section))
    )
