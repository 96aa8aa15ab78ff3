"""Prepare the columns that hold dates, and put one on a timeline."""

import datetime

import numpy as np
import pandas as pd

from srgm.data._dates import orders_seen, parse_dates
from srgm.data._timeline import Timeline, read_timeline
from srgm.io._clock import Options
from srgm.io._durations import time_of_day_column
from srgm.io._table import Column, Table

# Unix times from 1990 to 2100, in seconds. They may also count thousandths, and so on.
_UNIX_TIMES = (631_152_000, 4_102_444_800)
_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def infer_dayfirst(table: Table) -> bool | None:
    """Return whether days come first, if the dates in all columns agree on that, or else None."""
    seen: set[str] = set()
    for column in table.dated:
        sample = column.cells[:: max(1, len(column.cells) // 1000)]
        if parse_dates(list(sample))["unordered"].any():
            seen |= set(orders_seen(column.dates())) - {"either"}
    return "day" in seen if len(seen) == 1 else None


def convert_unix_times(table: Table, column: Column) -> None:
    """Turn a column of numbers into dates in UTC, if they are of the size of Unix times."""
    if column.holds != "number":
        return
    values = pd.to_numeric(pd.Series(column.cells, dtype=object), errors="coerce").to_numpy(float)
    typical = np.median(values[values > 0]) if (values > 0).any() else 0
    first, last = _UNIX_TIMES
    for unit, per_second in _PER_SECOND.items():
        if first <= typical / per_second <= last:
            # Trackers write 0 for a date that has not come.
            valid = (values > 0) & (values / per_second <= last)
            micros = np.where(valid, values, 0) * (1e6 / per_second)
            texts = np.datetime_as_string(np.rint(micros).astype("datetime64[us]"), timezone="UTC")
            others = np.where(values == 0, "", np.array(column.cells, dtype=object))
            column.set_cells(np.where(valid, texts.astype(object), others).tolist(), "date")
            table.notes.append(f"The numbers in {column} are Unix times, in {unit}.")


def complete_dates(table: Table, column: Column) -> None:
    """Add the time of day from another column, and take 20240131 as a date."""
    convert_unix_times(table, column)
    if (clock := time_of_day_column(table, column)) and ":" not in _date_text(column.cells[0]):
        table.notes.append(f"The time of day comes from {clock}.")
        joined = zip(map(_date_text, column.cells), clock.cells, strict=True)
        column.set_cells([f"{day} {time}" for day, time in joined], "date")
    elif set(map(type, column.cells)) != {str}:
        whole = [
            f"{c:.0f}" if isinstance(c, float | int) and c % 1 == 0 else c for c in column.cells
        ]
        column.set_cells(whole, column.holds)


def _date_text(cell: object) -> str:
    return str(cell).removesuffix(" 00:00:00")


def is_midnight(moment: datetime.datetime) -> bool:
    return moment.time() == datetime.time()


def timeline(table: Table, column: Column, options: Options) -> Timeline:
    """Return the column's dates on one `Timeline` with the options start, end, since and until."""
    names = ("start", "end", "since", "until")
    line = read_timeline(
        list(column.cells),
        options.dayfirst,
        lambda index: f"{table.where(index)} of {column}",
        column.dates(),
        **{name: getattr(options, name) for name in names},
    )
    if "until" in line.given and ":" not in str(options.until) and is_midnight(line.given["until"]):
        line.given["until"] += datetime.timedelta(days=1)  # The window takes in the whole day.
    return line
