"""Find the periods that counts belong to."""

import datetime
import re
from itertools import permutations
from typing import NamedTuple

import numpy as np

from srgm._utils.options import option
from srgm._utils.typing import Array
from srgm.data._timeline import SECONDS, check_unit
from srgm.io._clock import Options, as_time, unit_conversion
from srgm.io._date_columns import timeline
from srgm.io._kind import mostly_rises
from srgm.io._numbers import (
    check_increasing,
    check_not_negative,
    is_numbering,
    numbers,
    numbers_if_clean,
)
from srgm.io._shape import window
from srgm.io._table import Column, Table


class Axis(NamedTuple):
    """Times since the start, in the file's own unit; for dates, in seconds."""

    ends: Array
    since: float
    until: float
    # How many of those make one `unit`.
    per_unit: float
    unit: str | None
    origin: datetime.datetime | None = None


def read_axis(table: Table, counts: Column, options: Options) -> Axis:
    """Return the ends of the periods that the counts belong to, with the window and the unit.

    It may reorder the table's rows.
    """
    bounds = None if table.with_role("axis") else _start_and_end_columns(table, counts)
    periods = bounds[1] if bounds else period_column(table, counts)
    if periods is not None and periods.holds == "date":
        return _dated_axis(table, periods, options)
    start = None if options.start is None else as_time("start", options.start)
    if bounds:
        ends, zero = _ends_from_bounds(table, *bounds)
    elif periods is None:
        table.notes.append("No column gives the periods, so each row is one, in the order given.")
        ends, zero = np.arange(1.0, len(table.row_numbers) + 1), start or 0.0
    else:
        ends, zero = _ends_from_column(table, periods, counts, start)
    end = options.end
    if end is not None and not np.isclose(as_time("end", end) - (start or 0), ends[-1]):
        raise ValueError(
            f"{option('end', end)} is not the end of the last period. For failure-free time, add a "
            "period with a count of 0."
        )
    since, until = window(options, zero)
    if periods and periods.header.role == "period" and since:
        # "Since week 5" takes in week 5, which ends at 5.
        since = max(ends[ends < since], default=0.0)
    factor, unit = unit_conversion(table, periods, options.unit)
    return Axis(ends, since, until, 1 / factor, unit)


def _start_and_end_columns(table: Table, counts: Column) -> tuple[Column, Column] | None:
    """Return the two columns in which the periods begin and end, or None if there are none.

    They are recognised because most periods begin where the one before ends, or 1 later.
    """
    numeric = [c for c in table.columns if c.holds == "number" and c is not counts]
    for lower, upper in permutations(numeric[:8], 2):
        low, high = numbers_if_clean(table, lower), numbers_if_clean(table, upper)
        if low is None or high is None or len(low) < 3 or not (high > low).all():
            continue
        if "cumulative_counts" not in (lower.header.role, upper.header.role):
            pauses = low[1:] - high[:-1]
            if (pauses >= 0).all() and max(np.mean(pauses == 0), np.mean(pauses == 1)) > 0.5:
                return lower, upper
    return None


def _ends_from_bounds(table: Table, lower: Column, upper: Column) -> tuple[Array, float]:
    """Return the periods' ends as the cumulative sum of their lengths, and the first start."""
    low, high = numbers(table, lower), numbers(table, upper)
    # Days 1 to 7, 8 to 14, ... include both ends.
    low = low - 1 if np.mean(low[1:] - high[:-1] == 1) > 0.5 else low
    table.notes.append(f"Each period runs from {lower} to {upper}.")
    if (low[1:] > high[:-1]).any():
        table.notes.append("The time between periods was left out.")
    return np.cumsum(high - low), float(low[0])


def period_column(table: Table, counts: Column) -> Column | None:
    """Return the column that gives the lengths, ends or dates of the counts' periods, or None."""
    if named := table.with_role("axis"):
        return named[0]
    numbered = table.with_role("clock", "times", "length", "period", "gaps", holds="number")
    # Lengths say more than a column that only numbers the periods.
    if lengths := [
        c for c in table.with_role("gaps", "length", holds="number") if "length" in c.header.words
    ]:
        return lengths[0]
    dated = table.dated
    for column in [*numbered, *dated]:
        if column is not counts:
            return column
    for column in table.columns:
        values = numbers_if_clean(table, column) if column.position < counts.position else None
        unnamed = column.header.role is None and not is_numbering(table, column)
        if unnamed and values is not None and (np.diff(values) > 0).all():
            return column
    return None


def _is_cumulative(table: Table, clock: Column, values: Array) -> bool:
    """Whether a column that the caller named holds running times, and not lengths."""
    if re.search(r"cum|total|elapsed|running|\bper\b", words := clock.header.words):
        return "per" not in words.split()
    return bool(mostly_rises(values) and np.mean(np.diff(values, prepend=0) > 0) > 0.7)


def _ends_from_column(
    table: Table, periods: Column, counts: Column, start: float | None
) -> tuple[Array, float]:
    """Return the periods' ends since the start, and what the file's clock reads at the start.

    The column may hold lengths or ends. If its ends decrease, the table's rows are reversed.
    """
    values, role = numbers(table, periods), periods.header.role
    check_not_negative(table, periods, values)
    steps = np.diff(values)
    labels = role == "period" or periods.header.words == "t"
    if role == "axis":
        are_lengths = not _is_cumulative(table, periods, values)
    else:
        are_lengths = (
            (counts.header.role == "fault" and not labels)
            or (role == "length" and not is_numbering(table, periods))
            or (
                role == "gaps"
                and not ("interval" in periods.header.words and _is_evenly_spaced(steps))
            )
            or bool(len(steps) and not steps.any() and not labels)
        )
    if are_lengths:
        if role != "axis" and len(empty := np.flatnonzero(values == 0)):
            raise ValueError(f"The period in {table.where(empty[0])} has no length. Correct it.")
        table.notes.append(f"The lengths of the periods come from {periods}.")
        return np.cumsum(values), start or 0.0
    if len(steps) and (steps < 0).all():
        table.keep(range(len(values) - 1, -1, -1))
        values, steps = values[::-1], -steps[::-1]
    remedy = f", or pass {option('clock', periods.name)} if it holds the lengths of the periods"
    check_increasing(
        table, periods, values, "" if role == "axis" else remedy, strictly=role != "axis"
    )
    table.notes.append(f"The periods end at the values in {periods}.")
    if start is not None:
        if start > values[0]:
            raise ValueError(
                f"The period in {table.where(0)} ends before {option('start', start)}."
            )
        return values - start, start
    # Calendar weeks from 23, or days from 0, are labels: the first period is as long as the rest.
    numbered = role in ("period", "gaps") and _is_evenly_spaced(steps) and steps[0] == 1
    if (
        _is_evenly_spaced(steps)
        and values[0] != steps[0]
        and (numbered or (values[0] == 0 and labels))
    ):
        table.notes.append("The first period is taken to be as long as the others.")
        return values - (zero := float(values[0] - steps[0])), zero
    return values, 0.0


def _is_evenly_spaced(steps: Array) -> bool:
    return bool(len(steps) and steps[0] > 0 and np.ptp(steps) == 0)


def _edge_period_length(walls: Array, usual: float, *, are_ends: bool) -> float:
    """Return the seconds in the first or last period, which has only one date.

    That is the `usual` length, or whole calendar months if the dates mark months.
    """
    edges = walls + np.timedelta64(1 if are_ends else 0, "D")
    months, n_months = edges.astype("datetime64[M]"), round(usual / 86400 / 30.44)
    if not n_months or np.any(months != edges):
        return usual
    length = np.timedelta64(n_months, "M")
    first = months.min() - length if are_ends else months.max()
    begin, end = (np.datetime64(month, "s") for month in (first, first + length))
    return float((end - begin) / np.timedelta64(1, "s"))


def _dated_axis(table: Table, periods: Column, options: Options) -> Axis:
    """Return the axis of periods that are given by dates, and sort the table's rows by them.

    Each date begins its period, unless the header, an earlier `start` or dates on the last days of
    months show that it ends it.
    """
    unit = check_unit(options.unit or "days")
    options = options._replace(end=table.end if options.end is None else options.end)
    line = timeline(table, periods, options)
    seconds, start, end = line.times, line.argument("start"), line.argument("end")
    table.keep(order := np.argsort(seconds, kind="stable"))
    seconds = seconds[order]
    check_increasing(table, periods, seconds, ", or add the two counts up", strictly=True)
    steps = np.diff(seconds) if len(seconds) > 1 else np.array([86400.0])
    usual = np.quantile(steps, 0.5, method="lower")
    says_end = re.search(r"\b(?:end|ending|ended|until|to|through)\b", periods.header.words)
    # Spreadsheets and pandas label a month by its last day. A later `end` shows that these do not.
    month_ends = (
        len(seconds) > 2
        and start is None
        and (end is None or end <= seconds[-1])
        and all((moment + datetime.timedelta(days=1)).day == 1 for moment in line.walls.tolist())
    )
    are_ends = says_end or month_ends or (start is not None and start < seconds[0])
    outer = _edge_period_length(line.walls, usual, are_ends=bool(are_ends))
    if are_ends:
        edges = np.append(seconds[0] - outer if start is None else start, seconds)
        if end is not None:
            # An end inside the last period cuts it short. A later one is refused below.
            edges = np.append(edges if end > edges[-1] else edges[:-1], end)
    else:
        edges = np.append(seconds, seconds[-1] + outer if end is None else end)
        edges[0] = edges[0] if start is None else start
    if len(edges) != len(seconds) + 1 or (np.diff(edges) <= 0).any():
        raise ValueError(
            f"start and end do not fit the periods in {periods}. start must precede the end of the "
            "first period; for failure-free time at the end, add a period with a count of 0."
        )
    marks = "ends" if are_ends else "begins"
    table.notes.append(f"Each period {marks} on its date in {periods}.")
    since, until = (line.argument(name) for name in ("since", "until"))
    if end is None and until is not None and seconds[-1] + 0.9 * usual <= until < edges[-1]:
        edges[-1] = until  # The last length was only a guess, and months differ by a tenth.
    return Axis(
        edges[1:] - edges[0],
        0.0 if since is None else since - edges[0],
        np.inf if until is None else until - edges[0],
        SECONDS[unit],
        unit,
        line.walls[0].item() + datetime.timedelta(seconds=edges[0]),
    )
