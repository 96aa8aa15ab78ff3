"""Turn the labels of periods, such as 2024-03, 2024-W09 or 50-100, into dates or ends."""

import datetime
import re
from contextlib import suppress

import numpy as np

from srgm.data._dates import full_year
from srgm.data._months import month_number
from srgm.io._table import Column, Table

_MONTH = re.compile(r"((?:19|20)\d\d)[-/]?(0[1-9]|1[0-2])(?:\.0)?")
_WEEK = re.compile(r"(?i)((?:19|20)\d\d)-?w(\d\d?)")
_MONTH_NAME = re.compile(r"([^\W\d_]{3,12})\.?[-/ ]'?(\d{4}|\d\d)")
_RANGE = re.compile(r"(\d+(?:\.\d+)?) ?(?:-|\u2013|to) ?(\d+(?:\.\d+)?)")


def _captured_pairs(pattern: re.Pattern[str], column: Column) -> list[tuple[float, float]]:
    """Return the two numbers that the pattern captures in each cell, or [] unless all match."""
    parts = []
    for cell in column.cells:
        if not (match := pattern.fullmatch(str(cell))):
            return []
        parts.append((float(match[1]), float(match[2])))
    return parts


def _named_months(column: Column) -> list[tuple[float, float]]:
    """Return the year and the month in each cell such as "Jan 2024", or [] unless all are such.

    Under the header "Month", "Jan-24" counts too.
    """
    months: list[tuple[float, float]] = []
    for cell in column.cells:
        match = _MONTH_NAME.fullmatch(str(cell).lower())
        month = match and month_number(match[1])
        if not (match and month) or (len(match[2]) == 2 and column.header.unit != "months"):
            return []
        months.append((full_year(np.array(int(match[2]))).item(), month))
    return months


def _convert_column(table: Table, column: Column) -> None:
    """Replace labels of months or weeks by their first days, and ranges by their upper ends."""
    is_month = column.holds != "number" or column.header.unit == "months"
    if (
        column.header.unit != "weeks"
        and is_month
        and (months := _captured_pairs(_MONTH, column) or _named_months(column))
    ):
        dates = [datetime.datetime(int(year), int(month), 1) for year, month in months]
        table.end = (max(dates) + datetime.timedelta(days=31)).replace(day=1)
    elif weeks := _captured_pairs(_WEEK, column):
        dates = [datetime.datetime.fromisocalendar(int(year), int(week), 1) for year, week in weeks]
        table.end = max(dates) + datetime.timedelta(days=7)
    else:
        if (ranges := _captured_pairs(_RANGE, column)) and ranges[0][0] <= 1:
            column.set_cells([high for _, high in ranges], "number")
            column.set_role("clock")
        return
    column.set_cells(list(dates), "date")
    column.set_role("period")


def convert_labels(table: Table) -> None:
    """Convert labels such as 2024-03 in the columns about time, unless the table has dates."""
    if not table.dated:
        for column in (
            table.with_role("period", "clock", "gaps", "dates") if len(table.filled) > 1 else []
        ):
            with suppress(ValueError):  # A week 60 is no week, and stays a label.
                _convert_column(table, column)
