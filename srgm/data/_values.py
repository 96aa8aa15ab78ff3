"""Checks on data values. Each error gives the cause, the first bad row and the remedy."""

from typing import Any

import numpy as np

from srgm._text import quoted
from srgm._typing import Array

# Totals of such values, weighted by a failure number, cannot overflow.
LARGEST = 1e150


def is_clean(values: Array) -> bool:
    # As unsigned integers, negative numbers, inf and NaN all lie above any usable value.
    return bool(np.maximum.reduce(values.view(np.uint64), axis=None, initial=0) <= _LARGEST_BITS)


_LARGEST_BITS = np.float64(LARGEST).view(np.uint64)


def check_values(name: str, values: Array) -> None:
    """Refuse missing, infinite and negative values in a float64 array."""
    if is_clean(values):
        return
    bad = np.argwhere(~((values >= 0) & (values <= LARGEST)))
    if not len(bad):
        return
    value, where = values[tuple(bad[0])], f"row {bad[0][0]} (counting from 0)"
    if np.isnan(value):
        raise ValueError(
            f"{name} has a missing value (NaN) in {where}. Fill it in or drop the row."
        )
    if value < 0:
        raise ValueError(
            f"Negative values in data: {name} is {value:g} in {where}. Times, counts and failure "
            "numbers cannot be negative; correct the row. Failure-free time at the end goes in "
            "quiet_time, or in a row with event=0."
        )
    raise ValueError(
        f"{name} is {value:g} in {where}, which is infinite or too large. Correct the row; a gap "
        "that never ended goes in as the time observed, with event=0."
    )


def check_vector(name: str, values: Any) -> Array:
    """Return a new float vector of usable values."""
    raw = np.asarray(values)
    if raw.ndim != 1:
        raise ValueError(f"{name} must be a flat list of numbers; got shape {raw.shape}.")
    if raw.dtype.kind in "mMc":
        raise ValueError(
            f"{name} must hold plain numbers, not {raw.dtype}. Divide durations by your time unit, "
            "or give dates to FailureData.from_dates."
        )
    try:
        vector = raw.astype(float)
    except (TypeError, ValueError):
        vector = np.array([_number(name, cell, row) for row, cell in enumerate(raw)])
    check_values(name, vector)
    return vector


def _number(name: str, cell: Any, row: int) -> float:
    try:
        return float(cell)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} is {quoted(cell)} in row {row} (counting from 0), which is missing or not a "
            "number. Correct or drop the row."
        ) from None


def check_event(event: Any, n_rows: int) -> Array | None:
    if event is None:
        return None
    flags = check_vector("event", event)
    if len(flags) != n_rows:
        raise ValueError(f"event has {len(flags)} flags for {n_rows} rows. Pass one flag a row.")
    if len(bad := np.flatnonzero((flags != 0) & (flags != 1))):
        raise ValueError(
            f"event is {flags[bad[0]]:g} in row {bad[0]} (counting from 0). Use 1 for a failure "
            "and 0 for a gap that the end of observation cut off."
        )
    return np.asarray(flags == 1)
