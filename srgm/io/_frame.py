"""Read a pandas or polars frame."""

import numpy as np
import pandas as pd

from srgm.io._across import find_date_row
from srgm.io._cells import normalise_cell
from srgm.io._grid import HEAD_ROWS, data_row_indices, from_rows
from srgm.io._source import MAX_ROWS, too_large
from srgm.io._table import Table, column_of_values


def as_pandas(source: object) -> pd.DataFrame | None:
    """Return a pandas or polars frame or series as a pandas DataFrame; None for other sources."""
    if type(source).__module__.partition(".")[0] == "polars":
        for method in ("collect", "to_frame"):
            source = getattr(source, method)() if hasattr(source, method) else source
        # Through lists, which needs no pyarrow.
        source = pd.DataFrame({c.name: c.to_list() for c in source})  # type: ignore[attr-defined]
    if isinstance(source, pd.Series):
        return source.to_frame()
    return source if isinstance(source, pd.DataFrame) else None


def _index_levels(index: pd.Index) -> list[tuple[object, pd.Series]]:
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    timed = pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex
    return [(i.name, i.to_series()) for i in levels if i.name is not None or isinstance(i, timed)]


def _column_name(label: object) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return " ".join(str(normalise_cell(part)) for part in parts if isinstance(part, str)).strip()


def _transposed_table(frame: pd.DataFrame) -> Table | None:
    """Return the frame as a transposed table if its dates stand in the header or a row, or None."""
    if len(frame) > HEAD_ROWS or frame.columns.nlevels > 1:
        return None
    named = (
        frame
        if pd.api.types.is_integer_dtype(frame.index)
        else frame.reset_index(allow_duplicates=True)
    )
    rows = [list(named.columns), *named.astype(object).where(named.notna(), "").to_numpy().tolist()]
    return (
        from_rows(rows, [])
        if find_date_row([list(map(normalise_cell, r)) for r in rows]) >= 0
        else None
    )


def from_frame(frame: pd.DataFrame) -> Table:
    """Return the frame as a table without its totals. A named or time index becomes a column."""
    if len(frame) > MAX_ROWS:
        raise too_large("The table has too many rows")
    if table := _transposed_table(frame):
        return table
    table = Table([], np.arange(len(frame)), row_name="row {} (counting from 0)")
    for position, (name, values) in enumerate([*frame.items(), *_index_levels(frame.index)]):
        if is_period := isinstance(values.dtype, pd.PeriodDtype) and values.notna().any():
            table.end = (values.max() + 1).start_time.to_pydatetime()
            values = values.dt.start_time
        cells = values.astype(object).where(values.notna(), "").tolist()
        table.columns.append(column_of_values(position, _column_name(name), cells))
        if is_period:
            table.columns[-1].set_role("period")
    rows = zip(*(column.cells for column in table.columns), strict=True)
    filled = {number: list(row) for number, row in enumerate(rows) if any(c != "" for c in row)}
    if not filled:
        raise ValueError("The table is empty. It needs a column of gaps, times, dates or counts.")
    numbers = list(filled)
    kept = {numbers[i] for i in data_row_indices(list(filled.values()), numbers, table.notes)}
    # An empty row is a missing value, unless a period or a date says where the other rows belong.
    has_time_column = table.with_role("period", "clock", "times", "failure_number") or table.dated
    if len(table.filled) == 1 or not has_time_column:
        kept |= set(range(max(kept, default=0))) - set(filled)
    table.keep(sorted(kept))
    return table
