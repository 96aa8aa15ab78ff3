"""Split a record by the values of a column."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from srgm._utils.options import option
from srgm._utils.text import plain, quoted
from srgm._utils.typing import Array
from srgm._utils.warnings import warn
from srgm.data import FailureCounts, FailureData
from srgm.data._failure_data import Data
from srgm.data._origins import n_failures
from srgm.exceptions import DataWarning
from srgm.io._clock import Options
from srgm.io._counts import build_counts
from srgm.io._numbers import check_not_negative, numbers
from srgm.io._periods import period_column
from srgm.io._reading import Reading
from srgm.io._select import row_codes, values_by_row
from srgm.io._shape import Failures
from srgm.io._table import Column, Table
from srgm.io._tracker.version import common_version

NO_VALUE = "(none)"
_MOST_GROUPS = 1000


def read_groups(
    source: object, by: str | int, **options: object
) -> dict[str, FailureData | FailureCounts]:
    """Read one series for each value of a column, such as the priority or the component.

    The rows that count, the start, the end and the periods are those of `read_failures`, so all the
    series are on one clock. The result goes straight into `backtest` and `learn_forecaster`.

    Parameters
    ----------
    source : path, open file, or pandas or polars frame
    by : str or int
        The column's header, in any case, or its position from 0. Values that differ only in case
        are one group. Rows with no value form the group "(none)". A row with several values, such
        as two components, counts in each of their groups.
    **options
        Those of `read_failures`.

    Returns
    -------
    dict of FailureData or FailureCounts
        By value, with the most failures first.

    Examples
    --------
    >>> import io
    >>> from srgm.io import read_groups
    >>> export = "Created,Priority\\n2024-01-03,High\\n2024-01-04,Low\\n2024-01-09,High\\n"
    >>> groups = read_groups(io.StringIO(export), "Priority", start="2024-01-01")
    >>> {name: (data.times.tolist(), data.duration) for name, data in groups.items()}
    {'High': ([2.0, 8.0], 8.0), 'Low': ([3.0], 8.0)}
    """
    if unknown := options.keys() - Options._fields:
        raise TypeError(f"read_groups() got an unexpected keyword argument {min(unknown)!r}")
    reading = Reading(source, Options(**options))  # type: ignore[arg-type]
    return _split_into_groups(reading, None if reading.holds_counts else reading.failures(), by)


def read_with_groups(
    source: object, by: str | int, **options: object
) -> tuple[Data, dict[str, Data]]:
    """Return what `read_failures` and `read_groups` do, from a source that can be read once."""
    reading = Reading(source, Options(**options))  # type: ignore[arg-type]
    if reading.holds_counts:
        total = _group_from_counts(reading, np.ones(len(reading.table.row_numbers), bool))
        failures = None
    else:
        total = (failures := reading.failures()).data
    groups = _split_into_groups(reading, failures, by)
    return reading.finalise(total, common_version(reading.table, reading.named)), groups


def _split_into_groups(
    reading: Reading, failures: Failures | None, by: str | int
) -> dict[str, Data]:
    """Return the record of each value in the column `by`, the largest first, and give warnings."""
    table = reading.table
    columns = table.named_with_duplicates(by)
    groups = {}
    for name, rows in _group_masks(table, columns):
        data = (
            _group_from_failures(failures, rows) if failures else _group_from_counts(reading, rows)
        )
        group_table = table.copy()
        group_table.keep(np.flatnonzero(rows))
        chosen = reading.named | ({columns[0].position} if name != NO_VALUE else set())
        prefix = (
            f"The group {quoted(name)} of {columns[0]}, with {n_failures(data)} of the failures."
        )
        data = replace(data, description=f"{prefix} {data.description}")
        groups[name] = reading.finalise(data, common_version(group_table, chosen))
    for caution in dict.fromkeys(text for data in groups.values() for text in data.cautions):
        warn(caution, DataWarning)
    return dict(sorted(groups.items(), key=lambda group: -n_failures(group[1])))


def _group_masks(table: Table, columns: list[Column]) -> Iterator[tuple[str, Array]]:
    """Yield each group's name, in its commonest spelling, and a boolean mask of its rows."""
    values, names = values_by_row(columns), dict[str, str]()
    for value, _ in values.counts().most_common():
        names.setdefault((value or NO_VALUE).casefold(), plain(value or NO_VALUE))
    if len(names) > _MOST_GROUPS:
        raise ValueError(
            f"There are {len(names):,} values in {columns[0]}, and the limit is {_MOST_GROUPS:,} "
            "groups. Choose a column with a few, such as the priority."
        )
    if n_shared := np.sum(values.map_rows(len) > 1):
        table.notes.append(f"{n_shared:,} rows have several values, and count in each group.")
    for key, name in names.items():
        yield name, values.any_value(lambda value, key=key: (value or NO_VALUE).casefold() == key)  # type: ignore[misc]


def _group_from_failures(failures: Failures, rows: Array) -> Data:
    """Return the record of the failures in the rows of this mask, on the clock of the whole."""
    total, in_group = failures.data, rows[failures.rows]
    if isinstance(total, FailureCounts):
        periods = np.asarray(failures.periods)[in_group]
        return replace(total, counts=np.bincount(periods, minlength=len(total)))
    times = total.times[in_group]
    quiet_time = total.duration - (times[-1] if len(times) else 0.0)
    return replace(total, y=np.diff(times, prepend=0.0), quiet_time=quiet_time)


def _group_from_counts(reading: Reading, rows: Array) -> Data:
    """Return the counts per period, summed over the rows of this mask.

    The file has a row for each period and group. A period with no row in the mask has no failures.
    """
    table, choice = reading.table, reading.choice
    periods = period_column(table, choice.column)
    if periods is None or choice.kind != "counts" or table.covariates:
        raise ValueError(
            "Counts can be grouped only if a column gives their periods, they are not cumulative, "
            f"and there are no covariates. Read each group with {option('where')} instead."
        )
    codes, counts = row_codes([periods]), numbers(table, choice.column)
    check_not_negative(table, choice.column, counts)
    period_table = table.copy()
    period_table.keep(np.unique(codes, return_index=True)[1])
    column = period_table.columns[choice.column.position]
    column.cells = np.bincount(codes, weights=counts * rows)
    return build_counts(
        period_table, choice._replace(column=column, kind_given=True), reading.options
    )
