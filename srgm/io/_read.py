"""From a source to failure data."""

from dataclasses import replace
from typing import Any

from srgm._arguments import check_choice, check_flag
from srgm._text import plain
from srgm.data import FailureCounts, FailureData
from srgm.io._build import build
from srgm.io._choose import KINDS, choose
from srgm.io._clock import Options
from srgm.io._source import read_bytes
from srgm.io._table import Table, from_frame, from_rows
from srgm.io._text_file import split_text
from srgm.io._workbook import is_workbook, read_sheet


def read_failures(
    source: Any,
    *,
    column: str | int | None = None,
    kind: str | None = None,
    sheet: str | int | None = None,
    start: Any = None,
    end: Any = None,
    unit: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
) -> FailureData | FailureCounts:
    """Read gaps, cumulative times, dates or counts from CSV, TSV, plain text or xlsx.

    Most files need no options. Where a file could mean two things, the error names the option
    that settles it. The result's `description` says how the file was read.

    Parameters
    ----------
    source : path, open file or DataFrame
        At most 256 MB and 10 million rows. xlsx needs the `excel` extra.
    column : str or int, optional
        The column's header, in any case, or its position from 0.
    kind : {"gaps", "times", "dates", "counts", "cumulative_counts"}, optional
        What the column holds. "times" are cumulative, and "cumulative" is another name for them.
    sheet : str or int, optional
        The sheet's name, or its position from 0.
    start, end : date or float, optional
        When testing began and when observation ended: dates if the file has dates, otherwise
        times on the file's own clock.
    unit : str, optional
        The time unit of the result. Dates are converted to it (by default days), and so are
        numbers whose header gives another unit. Otherwise it is a label.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February.
    decimal : {".", ","}, optional
        The decimal mark; the other mark then separates thousands.

    Returns
    -------
    FailureData or FailureCounts

    Raises
    ------
    ValueError
        If the content is ambiguous, damaged or too large.
    OSError
        If a path cannot be opened.

    Examples
    --------
    >>> import io
    >>> from srgm.io import read_failures
    >>> data = read_failures(io.StringIO("No.;Failure time (h)\\n1;2,5\\n2;4\\n3;9\\n"), end=12)
    >>> data.y.tolist(), data.quiet_time, data.unit
    ([2.5, 1.5, 5.0], 3.0, 'hours')
    """
    if kind is not None:
        kind = check_choice("kind", "times" if kind == "cumulative" else kind, KINDS)
    if dayfirst is not None:
        dayfirst = check_flag("dayfirst", dayfirst)
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    if not isinstance(unit, str | None):
        raise ValueError(f'unit must be text, such as "hours"; got {unit!r}.')
    table = _table(source, column, sheet, decimal)
    table.decimal = decimal
    data = build(table, choose(table, column, kind), Options(start, end, unit, dayfirst))
    return replace(
        data, description=plain(" ".join(dict.fromkeys([data.description, *table.notes])))
    )


def _table(source: Any, column: Any, sheet: Any, decimal: str | None) -> Table:
    content = None if hasattr(source, "iloc") else read_bytes(source)
    if isinstance(content, bytes) and is_workbook(content):
        rows, note = read_sheet(content, sheet)
        return from_rows(rows, [note])
    if sheet is not None:
        raise ValueError("sheet applies to a workbook, and this is not one. Leave it out.")
    if content is None:
        return from_frame(source)
    rows, separator, notes = split_text(
        content, decimal, wants_columns=isinstance(column, int) and column > 0
    )
    return from_rows(rows, notes, separator)
