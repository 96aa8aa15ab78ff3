"""Correct what the headers claim, from the values and the neighbouring columns."""

from itertools import permutations

import numpy as np

from srgm._utils.options import option
from srgm._utils.typing import Array
from srgm.io._cells import is_blank
from srgm.io._headers import TRACKER_ROLES
from srgm.io._kind import mostly_rises
from srgm.io._numbers import is_numbering, is_whole, numbers, numbers_if_clean
from srgm.io._table import Column, Table


def revise_roles(table: Table) -> None:
    """Change the role of each column whose values or neighbours contradict its header."""
    numeric = [column for column in table.columns if column.holds == "number"]
    for column in table.with_role("gaps"):
        # "Time interval" over 1, 2, 3, ... numbers the periods.
        if len(numeric) > 1 and len(column.cells) > 2 and is_numbering(table, column):
            others = [c for c in numeric if c is not column and not is_numbering(table, c)]
            if others and "interval" in column.header.words:
                column.set_role("period")
    for column in numeric if table.with_role("period") else []:
        if column.header.words in ("cumulative", "total"):  # Of failures as likely as of time.
            column.set_role(None)
        elif column.header.words in ("found", "detected", "reported", "opened", "created"):
            column.set_role("counts")
    timed = table.with_role("gaps", "times", "clock", holds="number")
    timed = [column for column in timed if not is_numbering(table, column)]
    for column in table.with_role("counts", "cumulative_counts") if timed else []:
        values = numbers_if_clean(table, column)
        if len(column.cells) > 3 and is_numbering(table, column):
            column.set_role("failure_number")
            for clock in timed if column.header.words.startswith(("cfc", "cum")) else []:
                times = numbers_if_clean(table, clock)
                if clock.header.role == "clock" and times is not None and mostly_rises(times):
                    clock.set_role("times")
        elif table.with_role("gaps") and values is not None and not _could_be_counts(values):
            column.set_role("attribute")


def _could_be_counts(values: Array) -> bool:
    """Return whether the values are whole and not all 1, as ones only flag each gap's failure."""
    return is_whole(values) and not (values == 1).all()


def is_single_count_series(table: Table) -> bool:
    """Return whether the rows are counts whose periods and running totals never start again."""
    running = table.with_role("period", "clock", "times", "cumulative_counts", holds="number")
    values = [numbers_if_clean(table, column) for column in running]
    return (
        bool(running and table.with_role("counts", "cumulative_counts"))
        and all(
            each is not None and (np.diff(each) >= 0).all() and each[0] < each[-1]
            for each in values
        )
        and all(
            (np.diff(numbers(table, c)) > 0).all()
            for c in table.with_role("period", holds="number")
        )
    )


def is_tracker_export(table: Table) -> bool:
    tracker_columns = table.with_role(*TRACKER_ROLES, "other_date")
    non_numeric = [column for column in tracker_columns if column.holds != "number"]
    return bool(non_numeric) and len(tracker_columns) >= (1 if table.with_role("identifier") else 2)


def increments_column(table: Table, columns: list[Column]) -> Column | None:
    """Return the one of two columns whose cumulative sum is the other, or None."""
    for increments, totals in permutations(columns, 2) if len(columns) == 2 else ():
        values, sums = numbers_if_clean(table, increments), numbers_if_clean(table, totals)
        if values is not None and sums is not None and np.allclose(np.cumsum(values), sums, atol=0):
            return increments
    return None


def trim_to_series(table: Table, column: Column, *, at_top: bool) -> None:
    """Drop the rows after a series has ended, and `at_top` those before it begins."""
    cells, first, end = column.cells, 0, len(column.cells)
    while end > 1 and len(table.filled) > 1 and is_blank(cells[end - 1]):
        end -= 1
    # A difference of times begins with a missing value.
    while at_top and first < end - 1 and all(c.cells[first] == "" for c in table.columns):
        first += 1
    if end < len(cells):
        table.notes.append(f"The values in {column} end before {table.where(end)}.")
    if first:
        table.notes.append(f"The values in {column} begin in {table.where(first)}.")
    if end - first < len(cells):
        table.keep(range(first, end))


def _ends_in_its_sum(values: Array | None) -> bool:
    if values is None or len(values) < 3:
        return False
    return bool(values[-1] and np.isclose(values[:-1].sum(), values[-1], 1e-9, 0))


def drop_unlabelled_total(table: Table, column: Column, kind: str, *, kind_given: bool) -> None:
    """Drop the last row if it is the sum of those above, and the layout shows it to be a total.

    If no other column can show that and over five values are not 0, raise unless `kind_given`.
    """
    values = numbers(table, column)
    if not _ends_in_its_sum(values):
        return
    others = [c for c in table.columns if c is not column and "" not in list(c.cells[:-1])]
    where, row_steps = table.where(len(values) - 1), np.diff(table.row_numbers[-3:])
    summed = len(values) > 3 and any(
        _ends_in_its_sum(numbers_if_clean(table, c))
        for c in table.with_role("failure_number", "period")
    )
    if summed or any(other.cells[-1] == "" for other in others) or row_steps[1] > row_steps[0]:
        table.notes.append(f"Left out as a total: {where}.")
        table.keep(range(len(values) - 1))
    elif not others and np.count_nonzero(values) > 5:
        if not kind_given:
            raise ValueError(
                f"Cannot tell whether {where} is a total: it is the sum of the rows above it. "
                f"Delete it, or pass {option('kind', kind)} to keep it."
            )
        table.notes.append(f"Kept, though it is the sum of the rows above it: {where}.")
