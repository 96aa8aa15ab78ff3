"""Turn the chosen column into failure data."""

import datetime
import re
from typing import Any

import numpy as np

from srgm._typing import Array
from srgm.data import FailureCounts, FailureData
from srgm.data._dates import elapsed_times
from srgm.io._choose import Choice, with_role
from srgm.io._clock import Options, as_time, conversion
from srgm.io._counts import build_counts
from srgm.io._numbers import check_forward, check_not_negative, numbers, numbers_if_clean
from srgm.io._table import Column, Table


def build(table: Table, choice: Choice, options: Options) -> FailureData | FailureCounts:
    if choice.kind == "dates":
        return _from_dates(table, choice.column, options)
    _drop_unlabelled_total(table, choice)
    if "counts" in choice.kind:
        return build_counts(table, choice, options)
    _sort_by_failure_number(table)
    return _from_numbers(table, choice, options)


def _ends_in_its_sum(values: Array | None) -> bool:
    if values is None or len(values) < 3:
        return False
    return bool(values[-1] and np.isclose(values[:-1].sum(), values[-1], 1e-9, 0))


def _drop_unlabelled_total(table: Table, choice: Choice) -> None:
    column, values = choice.column, numbers(table, choice.column)
    if not _ends_in_its_sum(values):
        return
    others = [c for c in table.columns if c is not column and "" not in c.cells[:-1]]
    where, spaced = table.where(len(values) - 1), np.diff(table.row_numbers[-3:])
    summed = len(values) > 3 and any(
        _ends_in_its_sum(numbers_if_clean(table, c))
        for c in with_role(table, "failure_number", "period")
    )
    if summed or any(other.cells[-1] == "" for other in others) or spaced[1] > spaced[0]:
        table.notes.append(f"Left out as a total: {where}.")
        table.keep(range(len(values) - 1))
    elif not others and np.count_nonzero(values) > 5:
        if not choice.told:
            raise ValueError(
                f"Cannot tell whether {where} is a total: it is the sum of the rows above it. "
                f'Delete it, or pass kind="{choice.kind}" to keep it.'
            )
        table.notes.append(f"Kept, though it is the sum of the rows above it: {where}.")


def _sort_by_failure_number(table: Table) -> None:
    for column in with_role(table, "failure_number")[:1]:
        if (values := numbers_if_clean(table, column)) is None:
            return
        if (np.diff(values) < 0).any():
            table.keep(order := np.argsort(values, kind="stable"))
            table.notes.append(f"The rows were sorted by {column}.")
            values = values[order]
        # A last row of failure-free time may repeat the number before it.
        check_forward(table, column, values[:-1], ", or keep one test in a file", strictly=True)
        if len(skips := np.flatnonzero(np.diff(values) > 1)):
            table.notes.append(f"Note that {column} skips a number in {table.where(skips[0] + 1)}.")


def failure_flags(table: Table) -> Array | None:
    for column in with_role(table, "event", "censored"):
        words = {"true": 1, "yes": 1, "false": 0, "no": 0}
        column.cells = [words.get(str(cell).lower(), cell) for cell in column.cells]
        if not any(str(cell) in ("0", "1", "0.0", "1.0", "0,0", "1,0") for cell in column.cells):
            continue
        flags = numbers(table, column)
        if len(flags) > 2 and np.array_equal(flags, np.arange(1, len(flags) + 1)):
            continue
        if len(bad := np.flatnonzero((flags != 0) & (flags != 1))):
            raise ValueError(f"In {column}, {table.where(bad[0])} must be 0 or 1. Correct the row.")
        return flags == (column.header.role == "event")
    return None


def _from_numbers(table: Table, choice: Choice, options: Options) -> FailureData:
    column, failed = choice.column, failure_flags(table)
    values, start = numbers(table, column), as_time("start", options.start)
    failed = np.ones(len(values), dtype=bool) if failed is None else failed
    if choice.kind == "times":
        check_not_negative(table, column, values)
        check_forward(table, column, values, ', or pass kind="gaps" if they are not cumulative')
        if start > values[0]:
            raise ValueError(f"The failure in {table.where(0)} lies before start={start:g}.")
        spans, read = np.diff(values, prepend=start), "cumulative failure times"
    else:
        if start:
            raise ValueError("start has no meaning for gaps, which count from it. Leave it out.")
        spans, read = values.copy(), "gaps"
        if spans[-1] < 0:
            spans[-1], failed[-1] = -spans[-1], False
        check_not_negative(table, column, spans, "Only the last may be, for failure-free time. ")
        _check_against_times(table, column, spans, failed)
    ends = np.flatnonzero(failed)
    if not len(ends):
        raise ValueError(f"No row of {column} is marked as a failure. Check the 0 and 1 flags.")
    gaps = np.add.reduceat(spans[: ends[-1] + 1], np.append(0, ends[:-1] + 1))
    quiet_time = float(spans[ends[-1] + 1 :].sum())
    if not failed[: ends[-1]].all():
        table.notes.append("Rows without a failure were added to the gap after them.")
    if options.end is not None:
        observed, end = start + float(gaps.sum()), as_time("end", options.end)
        if end < (observed + quiet_time) * (1 - 1e-12):
            raise ValueError(
                f"end={end:g} lies before the end of the data, at {observed + quiet_time:g}. Pass "
                "the total test time."
            )
        quiet_time = max(end - observed, 0.0)
    factor, unit = conversion(table, column, options.unit)
    quiet = f", then {quiet_time * factor:g} with no failure" if quiet_time else ""
    description = f"Read {len(gaps)} {read} from {column}{quiet}."
    return FailureData(gaps * factor, quiet_time * factor, unit, description)


def _check_against_times(table: Table, column: Column, gaps: Array, failed: Array) -> None:
    for other in with_role(table, "times"):
        times = numbers_if_clean(table, other)
        if times is None:
            table.notes.append(f"Only the gaps were used, since {other} is not all numbers.")
        elif len(off := np.flatnonzero(failed & ~np.isclose(np.cumsum(gaps), times, 1e-6, 0))):
            table.notes.append(
                f"The gaps and the cumulative times in {other} disagree from {table.where(off[0])} "
                "on; the gaps were used."
            )


def _with_time_of_day(table: Table, column: Column) -> list[Any]:
    """Join a column of dates with a separate one of clock times."""

    def is_clock(cell: Any) -> bool:
        return isinstance(cell, datetime.time) or bool(re.match(r"\d\d?:\d\d", str(cell)))

    cells = column.cells
    for other in table.columns:
        named = other.header.role in ("clock", "times") or (
            not other.name and other.position == column.position + 1
        )
        if (
            named
            and is_clock(other.cells[0])
            and ":" not in str(cells[0]).removesuffix(" 00:00:00")
        ):
            table.notes.append(f"The time of day comes from {other}.")
            days = [str(cell).removesuffix(" 00:00:00") for cell in cells]
            return [f"{day} {time}" for day, time in zip(days, other.cells, strict=True)]
    return [
        f"{cell:.0f}" if isinstance(cell, float | int) and cell % 1 == 0 else cell for cell in cells
    ]


def _from_dates(table: Table, column: Column, options: Options) -> FailureData:
    cells = _with_time_of_day(table, column)
    start, end, unit, dayfirst = options
    gaps, quiet_time, unit, note = elapsed_times(
        cells, start, end, unit or "days", dayfirst, lambda i: f"{table.where(i)} of {column}"
    )
    if len(gaps) > 4 and np.mean(gaps == 0) > 0.25:
        note += " Many failures share a date, so counts per period (to_counts) suit them better."
    description = f"Read {len(cells)} dates from {column}, as gaps in {unit}. {note}".strip()
    return FailureData(gaps, quiet_time, unit, " ".join(description.split()))
