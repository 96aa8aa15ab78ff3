"""Tell a table of counts by date from one with a row for each failure."""

import re

import numpy as np

from srgm._utils.options import option
from srgm._utils.typing import Array
from srgm.data._dates import wall_clocks
from srgm.data._timeline import DAY, are_midnights
from srgm.io._cells import is_number
from srgm.io._evidence import is_tracker_export
from srgm.io._numbers import is_numbering, numbers_if_clean
from srgm.io._table import Column, Table, format_column_names
from srgm.io._vocabulary import any_of

_FILLER = f"(?:{any_of('reports', 'counting')} ?)*"
# Whole headers of counts of new failures, the surer first: "Bugs raised" or "newticket"; "Tickets".
_NEW_FAILURE_HEADERS = [
    re.compile(f"{_FILLER}{any_of(word)} ?{_FILLER}") for word in ("arrived", "reports")
]
_OTHER_COUNT_HEADER = re.compile(rf"\b{any_of('departed')}")
_TOTAL_HEADERS, _AMBIGUOUS_HEADERS = (
    ("total", "cumulative"),
    ("number", "num", "no", "nr", "n", "failed", "observed"),
)
_WHOLE_NUMBER = re.compile(r"\d+(?:\D\d{3})*(?:[.,]0+)?")
_FEWEST_DATES, _SAMPLE = 3, 1000
# The share of the steps from date to date that must be one period. Holidays leave holes.
_MIN_EVEN_SHARE = 0.6
# Months differ by up to three days in 28, and days by an hour at a clock change.
_TOLERANCE = 0.11
# The share of a column's cells, or of the dates, that must fit; the others are slips.
_MIN_FITTING_SHARE = 0.7


def _date_readings(column: Column) -> list[Array]:
    """Return the valid dates month first and day first, keeping the order(s) that parse most."""
    both = (wall_clocks(column.dates(), dayfirst)[0] for dayfirst in (False, True))
    readings = [walls[~np.isnat(walls)] for walls in both]
    return [walls for walls in readings if len(walls) == max(map(len, readings))]


def _are_evenly_spaced(walls: Array) -> bool:
    """Return whether the distinct dates are evenly spaced: days, working days, weeks or months."""
    dates = np.unique(walls)
    if len(dates) < _FEWEST_DATES:
        return False
    steps, days = np.diff(dates) / DAY, dates.astype("datetime64[D]")
    # Holes make steps longer and never shorter, so a short step is the period.
    period = np.quantile(steps, 0.25, method="lower")
    is_one = np.abs(steps - period) <= _TOLERANCE * period
    is_one |= (period == 1) & (np.busday_count(days[:-1], days[1:]) == 1)
    return bool(is_one.mean() >= (_MIN_EVEN_SHARE if period >= 1 else 1))


def _are_periods(walls: Array) -> bool:
    """Return whether the dates are evenly spaced, and most have the same number of rows."""
    repeats = np.unique(walls, return_counts=True)[1]
    return _are_evenly_spaced(walls) and np.mean(repeats == np.median(repeats)) > _MIN_FITTING_SHARE


def _one_day_a_row(walls: Array) -> bool:
    return are_midnights(walls) and len(np.unique(walls)) == len(walls)


def _could_be_counts(column: Column) -> bool:
    """Return whether most of the numbers are whole. A bad cell is reported later, on parsing."""
    cells = [str(cell) for cell in column.cells[:_SAMPLE] if is_number(cell)]
    return sum(map(bool, map(_WHOLE_NUMBER.fullmatch, cells))) > _MIN_FITTING_SHARE * len(cells)


def _named_as_counts(columns: list[Column]) -> list[Column]:
    """Return the columns that match the first pattern in `_NEW_FAILURE_HEADERS` that any does."""
    found = (
        [c for c in columns if header.fullmatch(c.header.words[:60])]
        for header in _NEW_FAILURE_HEADERS
    )
    return next(filter(None, found), [])


def _count_candidates(table: Table) -> list[Column]:
    """Return the columns of whole numbers whose headers do not rule counts out."""
    if table.with_role("gaps", holds="number"):
        return []
    columns = table.with_role(None, "dates", "other_date", holds="number")
    if not is_tracker_export(table):
        # These words head a running time, a row's number or a flag as often as a count.
        columns += [
            c for c in table.with_role("times", holds="number") if c.header.words in _TOTAL_HEADERS
        ]
        columns += [
            column
            for column in table.with_role("identifier", "event", holds="number")
            if column.header.words in _AMBIGUOUS_HEADERS and not _is_id_or_flag(table, column)
        ]
    return list(filter(_could_be_counts, columns))


def _is_id_or_flag(table: Table, column: Column) -> bool:
    """Return whether a column is all 0 and 1, or rises, or falls by one as ids do, newest first."""
    if (values := numbers_if_clean(table, column)) is None:
        return False
    steps = np.diff(values)
    falls_by_one = len(steps) and (steps < 0).all() and np.median(steps) == -1
    return bool(values.max() <= 1 or (steps > 0).all() or falls_by_one)


def is_tally(table: Table, dates: Column, column: Column) -> bool:
    """Return whether a column that the caller named holds counts for the periods in `dates`."""
    if column.holds != "number" or column not in _count_candidates(table):
        return False
    is_named, readings = bool(_named_as_counts([column])), _date_readings(dates)
    return any(
        _are_periods(w) or (is_named and (_are_evenly_spaced(w) or _one_day_a_row(w)))
        for w in readings
    )


def find_tally(table: Table, dates: Column) -> Column | None:
    """Return the column of counts if the dates are periods, or None. Raise if it is ambiguous."""
    columns = _count_candidates(table)
    named = _named_as_counts(columns)
    ids = [c for c in table.with_role("identifier") if c not in columns]
    if not named:
        columns = [column for column in columns if not is_numbering(table, column)]
        if is_tracker_export(table) or not all(is_numbering(table, column) for column in ids):
            return None
    if not (likely := named or columns):
        return None
    remedy = f"Pass {option('column')} with the one that counts new failures"
    if not is_tally(table, dates, likely[0]):
        is_doubtful = named or any(map(_one_day_a_row, _date_readings(dates)))
        # Labels such as 2024-03 are periods however few they are, so no row is taken as a failure.
        are_labels = table.end and not is_tracker_export(table)
        if is_doubtful and not (are_labels or table.with_role("times", holds="number")):
            table.cautions.append(
                f"Each row was read as one failure, but {format_column_names(likely)} could hold "
                f"counts. {remedy} and {option('kind', 'counts')}, or {option('kind', 'dates')} "
                "if there is none."
            )
        return None
    if len(likely) > 1 or (not named and _OTHER_COUNT_HEADER.search(likely[0].header.words)):
        raise ValueError(
            f"The dates in {dates} look like periods, with counts in "
            f"{format_column_names(columns)}. {remedy}, or {option('kind', 'dates')} if each row "
            "is one failure."
        )
    if not (named or table.end) or not any(map(_are_evenly_spaced, _date_readings(dates))):
        table.cautions.append(
            f"The dates in {dates} look like periods, so {likely[0]} was read as the failures in "
            f"each period. Pass {option('kind', 'counts')} if that is right, or "
            f"{option('kind', 'dates')} if each row is one failure."
        )
    return likely[0]


def ignore_column_of_ones(table: Table) -> None:
    """Stop treating a column of ones as counts if it stands beside uneven times or dates.

    Each 1 then only marks its row as a failure.
    """
    for counts in table.with_role("counts", holds="number")[:1]:
        ones = numbers_if_clean(table, counts)
        if ones is None or len(ones) <= _FEWEST_DATES or (ones != 1).any():
            return
        dated = table.dated
        if dated and not any(map(_are_periods, _date_readings(dated[0]))):
            counts.set_role("attribute")
        for column in [] if dated else table.with_role("times", "clock", None, holds="number"):
            times = numbers_if_clean(table, column)
            steps = np.zeros(1) if times is None else np.diff(times)
            if (steps >= 0).all() and np.ptp(steps) > _TOLERANCE * steps.max():
                counts.set_role("attribute")
                column.set_role("times")
                return
