"""Turn columns such as 1:30 into numbers in one unit."""

import datetime
import re

from srgm.io._cells import DURATION
from srgm.io._clock import UNIT_SECONDS
from srgm.io._numbers import is_numbering
from srgm.io._table import Column, Table

# Excel shows a duration of a day or more as a date in 1900, a year that it takes for a leap year.
_EXCEL_ZERO, _EXCEL_MARCH = datetime.datetime(1899, 12, 31), datetime.datetime(1900, 3, 1)
_EXCEL_YEARS = range(1899, 1904)


def _seconds(cell: object, in_minutes: bool) -> float | None:
    """Return a duration in seconds, or None for any other cell.

    1:30 is 90 seconds with `in_minutes`, and 90 minutes without.
    """
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds()
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(_EXCEL_ZERO, cell, None)
    if isinstance(cell, datetime.date) and cell.year in _EXCEL_YEARS:
        moment = datetime.datetime(*cell.timetuple()[:6], getattr(cell, "microsecond", 0))
        return (moment - _EXCEL_ZERO).total_seconds() + (86400 if moment >= _EXCEL_MARCH else 0)
    if not (isinstance(cell, str) and (parts := DURATION.fullmatch(cell))):
        return None
    days, first, second, third = (float((part or "0").replace(",", ".")) for part in parts.groups())
    if in_minutes and parts[4] is None:
        return 60 * first + second
    return 86400 * days + 3600 * first + 60 * second + third


def time_of_day_column(table: Table, dates: Column) -> Column | None:
    """Return the column that gives the clock times for a column of dates, or None."""
    for other in table.columns:
        beside = not other.name and other.position == dates.position + 1
        is_clock = isinstance(first := other.cells[0], datetime.time) or (
            isinstance(first, str) and re.match(r"\d\d?:\d\d", first)
        )
        if is_clock and (beside or other.header.role in ("clock", "times")):
            return other
    return None


def _is_duration(column: Column) -> bool:
    """Return whether a column holds durations, counting those that Excel shows as dates in 1900."""
    if column.holds != "date":
        return column.holds == "duration"
    return not any(isinstance(c, str) and c[:1].isalnum() for c in column.cells) and all(
        _seconds(c, False) is not None for c in column.cells if isinstance(c, datetime.date)
    )


def convert_durations(table: Table) -> None:
    """Replace each column of durations by numbers, in its header's unit or else in seconds.

    A column that gives the time of day for a column of dates stays as it is.
    """
    if not (durations := list(filter(_is_duration, table.columns))):
        return
    dated = [c for c in table.dated if c not in durations]
    numeric = [c for c in table.columns if c.holds == "number" and c.header.role != "identifier"]
    has_other_data = dated or not all(is_numbering(table, column) for column in numeric)
    clocks = [time_of_day_column(table, column) for column in dated]
    for column in (column for column in durations if column not in clocks):
        unit = column.header.unit if column.header.unit in UNIT_SECONDS else "seconds"
        says_hours = re.search(r"(?i)\bh+\]?:m", column.name)
        in_minutes = not says_hours and bool(
            re.search(r"(?i)\bm+(?:in)?:s", column.name)
            or column.header.unit in ("minutes", "seconds")
        )
        seconds = [_seconds(cell, in_minutes) for cell in column.cells]
        remarks = [f"The durations in {column} were read in {unit}."]
        if any(isinstance(cell, str) and cell.count(":") == 1 for cell in column.cells):
            remarks.append(f"1:30 is taken as 90 {'seconds' if in_minutes else 'minutes'}.")
        # A bare number among durations has no known unit, so it stays for the row to be reported.
        column.cells = [
            (cell if isinstance(cell, str) and not cell[:1].isdigit() else f"{cell} with no unit")
            if value is None
            else value / UNIT_SECONDS[unit]
            for cell, value in zip(column.cells, seconds, strict=True)
        ]
        column.holds, column.header = "number", column.header._replace(unit=unit)
        column.remarks = remarks
        is_clock = column.header.role == "clock" and table.with_role("counts", "cumulative_counts")
        if column.header.role not in ("gaps", "times") and not is_clock:
            # Beside other data it is a time of day, or how long a repair took.
            column.set_role("attribute" if has_other_data else "clock")
