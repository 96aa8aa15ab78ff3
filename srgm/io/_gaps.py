"""Turn a column of gaps or cumulative times into `FailureData`."""

import numpy as np

from srgm._utils.options import option
from srgm._utils.typing import Array
from srgm.data import FailureData
from srgm.data._running_total import is_running_total
from srgm.io._choose import Choice
from srgm.io._clock import Options, as_time, unit_conversion
from srgm.io._numbers import (
    check_increasing,
    check_not_negative,
    numbers,
    numbers_if_clean,
    rounding_step,
)
from srgm.io._shape import Failures, window_of_gaps
from srgm.io._table import Column, Table


def _sort_by_failure_number(table: Table) -> None:
    """Sort the rows by their failure numbers, if any. Raise on a repeat before the last row."""
    for column in table.with_role("failure_number")[:1]:
        if (values := numbers_if_clean(table, column)) is None:
            return
        if (np.diff(values) < 0).any():
            table.keep(order := np.argsort(values, kind="stable"))
            table.notes.append(f"The rows were sorted by {column}.")
            values = values[order]
        # A last row of failure-free time may repeat the number before it.
        check_increasing(table, column, values[:-1], ", or keep one test in a file", strictly=True)
        if len(skips := np.flatnonzero(np.diff(values) > 1)):
            table.notes.append(f"Note that {column} skips a number in {table.where(skips[0] + 1)}.")


def failure_flags(table: Table) -> Array | None:
    """Return whether each row ends in a failure, or None if no column flags events or censoring."""
    for column in table.with_role("event", "censored"):
        words = {"true": 1, "yes": 1, "false": 0, "no": 0}
        if not isinstance(column.cells, np.ndarray):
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


def build_gaps(table: Table, choice: Choice, options: Options) -> Failures:
    """Return the chosen gaps or cumulative times as `FailureData`, with the row of each failure.

    The time in a row without a failure joins the next gap, or at the end becomes quiet time.
    """
    _sort_by_failure_number(table)
    column, failed = choice.column, failure_flags(table)
    values, start = numbers(table, column), as_time("start", options.start)
    failed = np.ones(len(values), dtype=bool) if failed is None else failed
    if len(table.unwanted):
        failed &= ~np.isin(table.row_numbers, table.unwanted)
    if choice.kind == "times":
        check_not_negative(table, column, values)
        check_increasing(
            table, column, values, f", or pass {option('kind', 'gaps')} if they are not cumulative"
        )
        if start > values[0]:
            raise ValueError(
                f"The failure in {table.where(0)} lies before {option('start', start)}."
            )
        spans, kind_name = np.diff(values, prepend=start), "cumulative failure times"
    else:
        if start:
            raise ValueError("start has no meaning for gaps, which count from it. Leave it out.")
        spans, kind_name = values.copy(), "gaps"
        if spans[-1] < 0:
            spans[-1], failed[-1] = -spans[-1], False
        check_not_negative(table, column, spans, "Only the last may be, for failure-free time. ")
        _check_against_times(table, column, spans, failed)
        if not (choice.kind_given or table.with_role("times")) and is_running_total(
            "gaps", spans[failed]
        ):
            table.cautions.append(
                f"The values in {column} were read as gaps, but they hardly ever fall, so they "
                f"look like cumulative times. Pass {option('kind', 'times')} or "
                f"{option('kind', 'gaps')} to say which."
            )
    ends = np.flatnonzero(failed)
    if not len(ends):
        raise ValueError(f"No row of {column} is marked as a failure. Check the 0 and 1 flags.")
    gaps = spans[: ends[-1] + 1]
    quiet_time = float(spans[ends[-1] + 1 :].sum())
    if len(ends) < len(gaps):
        gaps = np.add.reduceat(gaps, np.append(0, ends[:-1] + 1))
        table.notes.append("Rows without a failure were added to the gap after them.")
    if options.end is not None:
        observed, end = start + float(gaps.sum()), as_time("end", options.end)
        if end < (observed + quiet_time) * (1 - 1e-12):
            raise ValueError(
                f"{option('end', end)} lies before the end of the data, at "
                f"{observed + quiet_time:g}. Pass the total test time."
            )
        quiet_time = max(end - observed, 0.0)
    gaps, quiet_time, inside = window_of_gaps(table, gaps, quiet_time, start, options)
    factor, unit = unit_conversion(table, column, options.unit)
    quiet = f", then {quiet_time * factor:g} with no failure" if quiet_time else ""
    description = f"Read {len(gaps)} {kind_name} from {column}{quiet}."
    data = FailureData(gaps * factor, quiet_time * factor, unit, description, cautions=())
    return Failures(data, ends[inside])


def _check_against_times(table: Table, column: Column, gaps: Array, failed: Array) -> None:
    """Add a note if the gaps disagree with a column of cumulative times by more than rounding."""
    for other in table.with_role("times"):
        times = numbers_if_clean(table, other)
        if times is None:
            table.notes.append(f"Only the gaps were used, since {other} is not all numbers.")
            continue
        # Both columns may have been rounded, each on its own.
        rounding = rounding_step(gaps) / 2 + rounding_step(times)
        agree = np.isclose(np.diff(times, prepend=0), gaps, 0, rounding * (1 - 1e-9))
        if len(
            off := np.flatnonzero(failed & ~agree & ~np.isclose(np.cumsum(gaps), times, 1e-6, 0))
        ):
            table.notes.append(
                f"The gaps and the cumulative times in {other} disagree from {table.where(off[0])} "
                "on; the gaps were used."
            )
