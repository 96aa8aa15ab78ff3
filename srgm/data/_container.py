"""What the immutable containers share."""

import datetime
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

import numpy as np

from srgm._utils.checks import check_real
from srgm._utils.typing import Array

# Sums of gaps carry rounding errors, which must not move a failure past a time.
SLACK = 1 + 1e-12


class _Unchecked(tuple[str, ...]):
    """No cautions yet, as nobody has looked."""


# The default `cautions`, with which a record checks whether it was given a running total. A copy, a
# part or a pickle passes on its own. So does code that knows what it built, with cautions=().
UNCHECKED = _Unchecked()


def check_within(time: float, duration: float) -> float:
    """Return the time as a float, or raise unless it lies between 0 and `duration`."""
    if check_real("time", time, 0, closed=True) > duration * SLACK:
        raise ValueError(
            f"time={time:g} lies after the end of the record, at {duration:g}. Give it in the unit "
            "of the data."
        )
    return float(time)


def frozen(values: Array) -> Array:
    """Return a copy that cannot be made writeable again."""
    return np.frombuffer(values.tobytes(), dtype=values.dtype)


def check_labels(
    unit: object, description: object, origin: object, version: object, source: object
) -> None:
    """Raise if a record's unit, description, origin, version or source has the wrong type."""
    if not isinstance(origin, datetime.datetime | None):
        raise ValueError(f"origin must be a datetime or None; got {type(origin).__name__}.")
    if not isinstance(unit, str | None) or not isinstance(description, str):
        raise ValueError('unit and description must be text, such as unit="hours".')
    if not isinstance(version, str | None):
        raise ValueError(f'version must be text, such as "2.0", or None; got {version!r}.')
    if not isinstance(source, str | None):
        raise ValueError(f'source must be text, such as "bugs.csv", or None; got {source!r}.')


def check_cautions(cautions: Iterable[str]) -> tuple[str, ...]:
    """Return the cautions as a tuple, or raise unless they are a collection of strings."""
    texts = tuple(cautions) if isinstance(cautions, Iterable) else None
    if isinstance(cautions, str) or texts is None or not all(isinstance(t, str) for t in texts):
        raise ValueError(f"cautions must be a list of texts; got {cautions!r}.")
    return texts


def check_increasing(name: str, times: Array, *, strictly: bool = False) -> None:
    """Raise if a time is below the one before it (0 for the first), or with `strictly` equal."""
    steps = np.diff(times, prepend=0.0)
    if len(bad := np.flatnonzero(steps <= 0 if strictly else steps < 0)):
        row = bad[0]
        raise ValueError(
            f"{name} must {'increase' if strictly else 'not run backwards'}, but row {row} "
            f"(counting from 0) is {times[row]:g} after {times[row] - steps[row]:g}. Sort or "
            "correct them; they count from the start of the test. If they are lengths of time, "
            "pass their running total."
        )


class Container:
    """Equality, hashing and pickling by value, for a frozen dataclass that holds arrays."""

    def _values(self: Any) -> tuple[Any, ...]:
        return tuple(getattr(self, field.name) for field in fields(self) if field.compare)

    def __eq__(self, other: object) -> bool:
        """Return whether the data are equal, ignoring the fields marked `compare=False`."""
        if not isinstance(other, type(self)):
            return NotImplemented
        own, others = self._values(), other._values()
        return len(own) == len(others) and all(map(np.array_equal, own, others))

    def __hash__(self) -> int:
        return hash(tuple(v.tobytes() if isinstance(v, np.ndarray) else v for v in self._values()))

    def __reduce__(self: Any) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))
