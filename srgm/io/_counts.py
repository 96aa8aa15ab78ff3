"""Turn a column of counts, and the periods beside it, into `FailureCounts`."""

import datetime

import numpy as np

from srgm._utils.options import option
from srgm._utils.typing import Array
from srgm.data import FailureCounts
from srgm.io._choose import Choice
from srgm.io._clock import Options
from srgm.io._kind import ambiguous_kind_error
from srgm.io._numbers import check_increasing, check_not_negative, numbers, numbers_if_clean
from srgm.io._periods import read_axis
from srgm.io._shape import EMPTY_WINDOW, periods_inside
from srgm.io._table import Table


def build_counts(table: Table, choice: Choice, options: Options) -> FailureCounts:
    """Return the chosen column as `FailureCounts`, for the selected periods within the window."""
    column, axis = choice.column, read_axis(table, choice.column, options)
    counts = _counts_per_row(table, choice)
    if axis.ends[0] == 0 and counts[0] and options.clock is None:
        raise ValueError(f"The period in {table.where(0)} has failures but no length. Correct it.")
    nonzero_periods = np.flatnonzero(np.diff(axis.ends, prepend=0) > 0)
    if not len(nonzero_periods):
        raise ValueError(
            f"No period has any length. Pass {option('clock')} with a column of test time."
        )
    if counts.sum() > counts[nonzero_periods].sum():
        if table.covariates:
            raise ValueError(
                "A period has failures but no test time for its covariates. Give it some."
            )
        table.notes.append("Failures in a period with no test time were added to the next.")
    counts = np.add.reduceat(counts, np.append(0, nonzero_periods[:-1] + 1))
    edges = np.append(0, axis.ends[nonzero_periods])
    inside = periods_inside(table, edges, axis.since, axis.until)
    kept = np.arange(len(nonzero_periods))[inside]
    kept = kept[~np.isin(table.row_numbers[nonzero_periods][kept], table.unwanted)]
    if not len(kept):
        raise ValueError(EMPTY_WINDOW)
    # The time in periods that were not selected is left out with them.
    skipped = np.cumsum(edges[kept] - np.append(0, edges[kept + 1][:-1]))
    counts, ends = counts[kept], (edges[kept + 1] - skipped) / axis.per_unit
    description = f"Read {counts.sum():.0f} failures in {len(counts)} periods from {column}."
    origin = axis.origin and axis.origin + datetime.timedelta(seconds=skipped[0])
    covariates = {
        c.name or f"x{c.position}": numbers(table, c)[nonzero_periods][kept]
        for c in table.covariates
    }
    return FailureCounts(counts, ends, axis.unit, description, origin, covariates, cautions=())


def _counts_per_row(table: Table, choice: Choice) -> Array:
    """Return the failures in each row, differencing a running total. Raise on a bad count."""
    column, values = choice.column, numbers(table, choice.column)
    check_not_negative(table, column, values)
    if len(bad := np.flatnonzero(values != np.rint(values))):
        raise ValueError(
            f"In {column}, {table.where(bad[0])} is {values[bad[0]]:g}, which is not a whole "
            "number "
            f"of failures. Correct the row, or pass {option('kind', 'gaps')} if these are times."
        )
    if choice.kind == "cumulative_counts":
        check_increasing(
            table,
            column,
            values,
            f", or pass {option('kind', 'counts')} if they are not cumulative",
        )
        table.notes.append("The counts were cumulative.")
        return np.diff(values, prepend=0)
    totals = table.with_role("cumulative_counts")
    if (
        not (choice.kind_given or totals)
        and len(values) > 5
        and values[0] < values[-1]
        and (np.diff(values) >= 0).all()
    ):
        raise ambiguous_kind_error(table, column, values, ", since it never falls")
    for other in totals:
        if not np.array_equal(np.cumsum(values), numbers_if_clean(table, other)):  # type: ignore[arg-type]
            table.notes.append(f"The counts and {other} disagree; the counts were used.")
    for flags in table.with_role("event", holds="number") if column.header.role == "fault" else []:
        if (at_end := numbers(table, flags)).any():
            table.notes.append(f"A failure flagged in {flags} was counted in its period.")
            values = np.where(at_end > 0, values + 1, values)
    return values
