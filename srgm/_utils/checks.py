"""Checks on arguments and on data. Each error gives the cause, any bad row, and the remedy."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from srgm._utils.text import quoted
from srgm._utils.typing import Array, Seed

# Totals of such values, weighted by a failure number, cannot overflow.
LARGEST = 1e150


def check_real(name: str, value: Any, low: float = -math.inf, *, closed: bool = False) -> float:
    """Return a finite number above `low`, or equal to it when `closed`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (number > low or (closed and number == low)):
            return number
    limit = "" if low == -math.inf else f" {'of at least' if closed else 'above'} {low:g}"
    raise ValueError(f"{name} must be a finite number{limit}; got {value!r}.")


def check_count(name: str, value: Any, low: int = 1) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= low:
        return int(value)
    raise ValueError(f"{name} must be a whole number of at least {low}; got {value!r}.")


def check_probability(name: str, value: Any) -> float:
    if isinstance(value, Real) and 0 < float(value) < 1:
        return float(value)
    raise ValueError(f"{name} must lie strictly between 0 and 1, such as 0.95; got {value!r}.")


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def check_flag(name: str, value: Any) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise ValueError(f"{name} must be True or False; got {value!r}.")


def check_durations(name: str, value: Any) -> Array:
    """Return one or more lengths of time as an array."""
    durations = np.asarray(value)
    if durations.dtype.kind not in "iuf" or not np.all(np.isfinite(durations) & (durations >= 0)):
        raise ValueError(
            f"{name} must be a finite, non-negative time in the unit of the data; got {value!r}."
        )
    return durations.astype(float)


def check_stopping(n_failures: Any, duration: Any) -> None:
    """Check that a simulated test has exactly one stopping rule."""
    if (n_failures is None) == (duration is None):
        raise ValueError(
            "Pass exactly one of n_failures (stop at a count) and duration (stop at a time)."
        )
    if duration is None:
        check_count("n_failures", n_failures)
    else:
        check_real("duration", duration, 0)


def as_seed(random_state: Seed) -> int:
    """Turn any kind of `random_state` into an integer from which streams can be derived."""
    if random_state is None:
        # As in scikit-learn, None is numpy's global state, which np.random.seed sets.
        return int.from_bytes(np.random.bytes(8), "little")  # noqa: NPY002
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return int.from_bytes(random_state.bytes(8), "little")
    return check_count("random_state", random_state, 0)


def is_clean(values: Array) -> bool:
    # As unsigned integers, negative numbers, inf and NaN all lie above any usable value.
    return bool(np.maximum.reduce(values.view(np.uint64), axis=None, initial=0) <= _LARGEST_BITS)


_LARGEST_BITS = np.float64(LARGEST).view(np.uint64)


_QUIET_TIME = "Failure-free time at the end goes in quiet_time, or in a row with event=0."


def check_values(name: str, values: Array, if_negative: str = _QUIET_TIME) -> None:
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
            f"numbers cannot be negative; correct the row. {if_negative}"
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


def check_weights(sample_weight: ArrayLike | None, n_rows: int) -> Array:
    """Return a weight for each row, which is 1 if none is given."""
    weights = (
        np.ones(n_rows) if sample_weight is None else check_vector("sample_weight", sample_weight)
    )
    if len(weights) != n_rows or not weights.any():
        raise ValueError("sample_weight must hold one weight for each row, not all of them 0.")
    return weights


def _number(name: str, cell: Any, row: int) -> float:
    """Return a cell as a float, or raise an error that names its row."""
    try:
        return float(cell)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} is {quoted(cell)} in row {row} (counting from 0), which is missing or not a "
            "number. Correct or drop the row."
        ) from None


def check_event(event: Any, n_rows: int) -> Array | None:
    """Return whether each row ended in a failure, of shape (n_rows,); None if not given."""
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
