"""From a source to failure data."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from srgm._arguments import check_choice, check_flag
from srgm._options import option
from srgm._text import plain
from srgm._warn import warn
from srgm.data import FailureCounts, FailureData
from srgm.data._calendar import up_to_today
from srgm.exceptions import DataWarning
from srgm.io._blocks import stack_blocks
from srgm.io._choose import KINDS, Choice, choose
from srgm.io._clock import Options
from srgm.io._counts import build_counts
from srgm.io._dated import build_dated, day_order
from srgm.io._durations import convert_durations
from srgm.io._evidence import counts_one_test, drop_unlabelled_total, revise_roles
from srgm.io._frame import as_pandas, from_frame
from srgm.io._gaps import build_gaps
from srgm.io._labels import convert_labels
from srgm.io._select import Wanted, selected
from srgm.io._shape import check_period, in_periods
from srgm.io._source import read_bytes
from srgm.io._table import Column, Table
from srgm.io._text_file import from_text
from srgm.io._tracker import keep_bugs
from srgm.io._version import one_version
from srgm.io._workbook import from_workbook, is_workbook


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
    where: Wanted | None = None,
    exclude: Wanted | None = None,
    all_rows: bool = False,
    since: object = None,
    until: object = None,
    period: str | float | None = None,
    clock: str | int | None = None,
    covariates: Sequence[str | int] | str | None = None,
) -> FailureData | FailureCounts:
    """Read gaps, cumulative times, dates or counts from CSV, plain text, JSON or xlsx.

    Most files need no options. Where a file could mean two things, the error names the option
    that settles it. The result's `description` says how the file was read.

    Parameters
    ----------
    source : path, open file, or pandas or polars frame
        At most 256 MB and 10 million rows, and JSON nested at most 100 deep.
        xlsx needs the `excel` extra.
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
    where, exclude : dict, optional
        Keep, or leave out, the rows with one of these values in a column, in any case:
        ``{"Priority": ["High", "Blocker"]}``. Such a column is not filtered by default as well.
    all_rows : bool, default=False
        Keep a tracker's other issue types, pull requests, duplicates and invalid reports.
    since, until : date or float, optional
        Take this window of the record, and start the clock at `since`. A date with no time of day
        is included whole. Of counts, the periods that lie wholly inside are kept.
    period : {"day", "week", "month", "auto"} or float, optional
        Give counts per calendar period, or per this length in `unit`. "auto" counts per day or
        week if the dates have no time of day and many coincide.
    clock : str or int, optional
        The column that is the time axis of counts, such as test hours: running or per period.
    covariates : list of str or int, optional
        Columns to keep beside counts, such as the test cases run.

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
    all_rows, period = check_flag("all_rows", all_rows), check_period(period)
    table = _table(source, column, sheet, decimal)
    table.decimal = decimal
    convert_durations(table)
    convert_labels(table)
    stack_blocks(table, int(str(column)) if str(column).isdecimal() else 0)
    dayfirst = day_order(table) if dayfirst is None else dayfirst
    named = _select(table, where, exclude)
    if clock is not None:
        table.named(clock, "clock").recast("axis")
    for name in [covariates] if isinstance(covariates, str | int) else covariates or ():
        table.covariates.append(kept := table.named(name, "covariates"))
        if kept.header.role not in ("axis", "period", "clock"):
            kept.recast("attribute")
    revise_roles(table)
    choice = choose(table, column, kind)
    if choice.kind in ("dates", "times") and len(table.unwanted):
        table.keep(np.flatnonzero(~np.isin(table.row_numbers, table.unwanted)))
    if choice.kind == "dates" and not all_rows:
        keep_bugs(table, named)
    data = _build(table, choice, Options(start, end, unit, dayfirst, since, until, period, clock))
    for caution in table.cautions:
        warn(caution, DataWarning)
    description = plain(" ".join(dict.fromkeys([data.description, *table.notes])))
    data = replace(data, description=description, version=one_version(table, named))
    return up_to_today(data) if isinstance(data, FailureCounts) else data


def _table(source: object, column: object, sheet: str | int | None, decimal: str | None) -> Table:
    frame = as_pandas(source)
    content = b"" if frame is not None else read_bytes(source)
    if isinstance(content, bytes) and is_workbook(content):
        return from_workbook(content, sheet)
    if sheet is not None:
        raise ValueError("sheet applies to a workbook, and this is not one. Leave it out.")
    if frame is not None:
        return from_frame(frame)
    return from_text(content, decimal, wants_columns=isinstance(column, int) and column > 0)


def _select(table: Table, where: Wanted | None, exclude: Wanted | None) -> list[Column]:
    """Drop the unwanted rows, or mark them if they may belong to the same test as the others."""
    keep, named = selected(table, where, exclude)
    if keep.all():
        return named
    first, last = np.flatnonzero(keep)[[0, -1]]
    # One run of rows is a series of its own, unless it was chosen by what the failures were like.
    by_failure = any(re.search("sever|prior|type|status|resol", c.header.words) for c in named)
    has_dates = any(column.holds == "date" for column in table.columns)
    placed = has_dates or table.with_role("counts", "cumulative_counts", "times", "period")
    among_gaps = (by_failure or not keep[first:last].all()) and (
        table.with_role("gaps") or not placed
    )
    if counts_one_test(table) or (
        among_gaps and not table.with_role("counts", "cumulative_counts")
    ):
        table.unwanted = table.row_numbers[~keep]
    else:
        table.keep(np.flatnonzero(keep))
    return named


def _build(table: Table, choice: Choice, options: Options) -> FailureData | FailureCounts:
    if (options.clock is not None or table.covariates) and "counts" not in choice.kind:
        what = "covariates describe periods" if table.covariates else "clock is the time axis"
        raise ValueError(
            f"{what} of counts, but {choice.column} holds {choice.kind}. Leave it out, or pass "
            f"{option('kind', 'counts')} with the column of counts."
        )
    if choice.kind == "dates":
        return build_dated(table, choice.column, options)
    drop_unlabelled_total(table, choice.column, choice.kind, told=choice.told)
    data: FailureData | FailureCounts
    if "counts" in choice.kind:
        data = build_counts(table, choice, options)
    else:
        data = build_gaps(table, choice, options)
    return (
        data
        if options.period is None or options.period == "auto"
        else in_periods(data, options.period)
    )
