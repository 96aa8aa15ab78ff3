"""Turn a column of counts, and the periods beside it, into `FailureCounts`."""

import re

import numpy as np

from srgm._text import quoted
from srgm._typing import Array
from srgm.data import FailureCounts
from srgm.data._dates import SECONDS, check_unit, with_arguments
from srgm.io._choose import Choice, is_numbering, with_role
from srgm.io._clock import Options, as_time, conversion
from srgm.io._numbers import check_forward, check_not_negative, numbers, numbers_if_clean
from srgm.io._table import Column, Table


def build_counts(table: Table, choice: Choice, options: Options) -> FailureCounts:
    column, periods = choice.column, _period_column(table, choice.column)
    unit: str | None
    if periods is not None and periods.holds == "date":
        unit = check_unit(options.unit or "days")
        ends = _dated_ends(table, periods, options) / SECONDS[unit]
    else:
        factor, unit = conversion(table, periods, options.unit)
        ends = _numbered_ends(table, periods, column, options) * factor
    counts = _counts(table, choice)
    if not counts.any():
        raise ValueError(
            f"Every count in {column} is 0. Pass column= if another holds the failures."
        )
    if ends[0] == 0:
        if counts[0]:
            raise ValueError(
                f"The period in {table.where(0)} has failures but no length. Correct it."
            )
        ends, counts = ends[1:], counts[1:]
    description = f"Read {counts.sum():.0f} failures in {len(counts)} periods from {column}."
    return FailureCounts(counts, ends, unit, description)


def _period_column(table: Table, counts: Column) -> Column | None:
    numbered = with_role(table, "clock", "times", "length", "period", "gaps", holds="number")
    dated = [column for column in table.columns if column.holds == "date"]
    for column in [*numbered, *dated]:
        if column is not counts:
            return column
    for column in table.columns:
        values = numbers_if_clean(table, column) if column.position < counts.position else None
        unnamed = column.header.role is None and not is_numbering(table, column)
        if unnamed and values is not None and (np.diff(values) > 0).all():
            return column
    return None


def _counts(table: Table, choice: Choice) -> Array:
    column, values = choice.column, numbers(table, choice.column)
    check_not_negative(table, column, values)
    if len(bad := np.flatnonzero(values != np.rint(values))):
        raise ValueError(
            f"In {column}, {table.where(bad[0])} is {values[bad[0]]:g}, which is not a whole "
            "number "
            'of failures. Correct the row, or pass kind="gaps" if these are times.'
        )
    if choice.kind == "cumulative_counts":
        check_forward(table, column, values, ', or pass kind="counts" if they are not cumulative')
        table.notes.append("The counts were cumulative.")
        return np.diff(values, prepend=0)
    totals = with_role(table, "cumulative_counts")
    if (
        not (choice.told or totals)
        and len(values) > 5
        and values[0] < values[-1]
        and (np.diff(values) >= 0).all()
    ):
        raise ValueError(
            f"Cannot tell whether {column} holds counts per period or a running total, since it "
            'never falls. Pass kind="counts" or kind="cumulative_counts".'
        )
    for other in totals:
        if not np.array_equal(np.cumsum(values), numbers_if_clean(table, other)):  # type: ignore[arg-type]
            table.notes.append(f"The counts and {other} disagree; the counts were used.")
    for flags in with_role(table, "event", holds="number") if column.header.role == "fault" else []:
        if (at_end := numbers(table, flags)).any():
            table.notes.append(f"A failure flagged in {flags} was counted in its period.")
            values = values + (at_end > 0)
    return values


def _numbered_ends(table: Table, periods: Column | None, counts: Column, options: Options) -> Array:
    start = as_time("start", options.start)
    if periods is None:
        table.notes.append("No column gives the periods, so each row is one, in the order given.")
        ends = np.arange(1.0, len(table.row_numbers) + 1)
    else:
        ends = _ends_in(table, periods, counts, None if options.start is None else start)
    if options.end is not None and not np.isclose(as_time("end", options.end) - start, ends[-1]):
        raise ValueError(
            f"end={quoted(options.end)} is not the end of the last period. For failure-free time, "
            "add a period with a count of 0."
        )
    return ends


def _ends_in(table: Table, periods: Column, counts: Column, start: float | None) -> Array:
    values, role = numbers(table, periods), periods.header.role
    check_not_negative(table, periods, values)
    steps = np.diff(values)
    labels = role == "period" or periods.header.words == "t"
    pysrat = counts.header.role == "fault" and not labels
    if (
        pysrat
        or (role in ("length", "gaps") and not is_numbering(table, periods))
        or (len(steps) and not steps.any() and not labels)
    ):
        if len(empty := np.flatnonzero(values == 0)):
            raise ValueError(f"The period in {table.where(empty[0])} has no length. Correct it.")
        table.notes.append(f"The lengths of the periods come from {periods}.")
        return np.cumsum(values)
    if len(steps) and (steps < 0).all():
        table.keep(range(len(values) - 1, -1, -1))
        values, steps = values[::-1], -steps[::-1]
    remedy = ', or name the column "length" if it holds the lengths of the periods'
    check_forward(table, periods, values, remedy, strictly=True)
    table.notes.append(f"The periods end at the values in {periods}.")
    if start is not None:
        if start > values[0]:
            raise ValueError(f"The period in {table.where(0)} ends before start={start:g}.")
        return values - start
    # Calendar weeks from 23, or days from 0, are labels: the first period is as long as the rest.
    if (
        len(steps)
        and np.ptp(steps) == 0
        and values[0] != steps[0]
        and ((role == "period" and steps[0] == 1) or (values[0] == 0 and labels))
    ):
        table.notes.append("The first period is taken to be as long as the others.")
        return values - values[0] + steps[0]
    return values


def _dated_ends(table: Table, periods: Column, options: Options) -> Array:
    seconds, start, end = with_arguments(
        periods.cells, options.start, options.end, options.dayfirst, table.where
    )
    table.keep(order := np.argsort(seconds, kind="stable"))
    seconds = seconds[order]
    check_forward(table, periods, seconds, ", or add the two counts up", strictly=True)
    steps = np.diff(seconds) if len(seconds) > 1 else np.array([86400.0])
    usual = np.quantile(steps, 0.5, method="lower")
    says_end = re.search(r"\b(?:end|ending|ended|until|to|through)\b", periods.header.words)
    if says_end or (start is not None and start < seconds[0]):
        edges = np.append(seconds[0] - usual if start is None else start, seconds)
        edges = np.append(edges, end) if end is not None and end != edges[-1] else edges
    else:
        edges = np.append(seconds, seconds[-1] + usual if end is None else end)
        edges[0] = edges[0] if start is None else start
    if len(edges) != len(seconds) + 1 or (np.diff(edges) <= 0).any():
        raise ValueError(
            f"start and end do not fit the periods in {periods}. start must precede the end of the "
            "first period; for failure-free time at the end, add a period with a count of 0."
        )
    marks = "ends" if edges[-1] == seconds[-1] else "begins"
    table.notes.append(f"Each period {marks} on its date in {periods}.")
    return edges[1:] - edges[0]
