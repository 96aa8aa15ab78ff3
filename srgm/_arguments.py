"""Checks on arguments, with errors that name the argument and what it takes."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from srgm._typing import Array, Seed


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
        random_state = np.random.default_rng()
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return int.from_bytes(random_state.bytes(8), "little")
    return check_count("random_state", random_state, 0)
