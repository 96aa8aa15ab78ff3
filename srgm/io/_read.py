"""From a source to failure data."""

from collections.abc import Sequence
from typing import Any

from srgm.data import FailureCounts, FailureData
from srgm.io._clock import Options
from srgm.io._reading import Reading
from srgm.io._select import Wanted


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
    """Read gaps, cumulative times, dates or counts from a file or a frame.

    Most files need no options. Where a file could mean two things, the error names the option
    that settles it. The result's `description` says how the file was read, and its `cautions`
    keep the warnings.

    Parameters
    ----------
    source : path, open file, or pandas or polars frame
        CSV, plain text, JSON, XML, HTML or a workbook, also packed as .gz, .bz2, .xz or .zip. At
        most 256 MB unpacked and 10 million rows, and JSON nested at most 100 deep. Workbooks need
        the `excel` extra.
    column : str or int, optional
        The column's header, in any case, or its position from 0.
    kind : {"gaps", "times", "dates", "counts", "cumulative_counts"}, optional
        What the column holds. "times" are cumulative, and "cumulative" is another name for them.
    sheet : str or int, optional
        The sheet's name, or its position from 0.
    start, end : date or float, optional
        When testing began and when observation ended: dates if the file has dates, otherwise
        times on the file's own clock. Dates end by default with the latest creation, update or
        resolution in any row.
    unit : str, optional
        The time unit of the result. Dates are converted to it (by default days), and so are
        numbers whose header gives another unit. Otherwise it is a label.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February.
    decimal : {".", ","}, optional
        The decimal mark; the other mark then separates thousands.
    where, exclude : dict, optional
        Keep, or leave out, the rows with one of these values in a column, in any case:
        ``{"Priority": ["High", "Blocker"]}``. Naming a column switches off the default filter for
        that column.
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
    options = Options(
        *(column, kind, sheet, start, end, unit, dayfirst, decimal),
        *(where, exclude, all_rows, since, until, period, clock, covariates),
    )
    return Reading(source, options).total()
