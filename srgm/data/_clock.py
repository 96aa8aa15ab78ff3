"""How finely a record tells the time, judged from its gaps."""

from typing import NamedTuple

import numpy as np

from srgm._utils.typing import Array

# Ties show a coarse clock once half a step for each would add this share to the test time.
_COARSE_SHARE = 0.02
_FEWEST_TIES = 3


class Clock(NamedTuple):
    """The smallest time that is recorded, and whether rounding to it hides much of the record."""

    step: Array
    coarse: Array

    def at(self, index: Array | int) -> "Clock":
        return Clock(*(part[..., index] for part in self))


def running_clock(gaps: Array, event: Array, resolution: float | None = None) -> Clock:
    """Return the clock's step, and whether it is coarse, judged from the rows up to each row.

    `gaps`, `event` and both results have shape (*batch, n). The step is `resolution` if that is
    given, and otherwise the smallest positive gap. A tie is a failure with a gap of 0. The clock is
    coarse if there are at least three ties, or most failures are ties, and half a step for each
    would add over 2% to the test time. Without `resolution`, that test uses the most frequent
    positive gap if it is common enough, and a coarse clock then has that gap as its step.
    """
    positive = np.where(event & (gaps > 0), gaps, np.inf)
    smallest = step = np.minimum.accumulate(positive, axis=-1)
    if resolution:
        smallest = step = np.full(gaps.shape, float(resolution))
    ties = np.cumsum(event & (gaps == 0), axis=-1)
    failures = np.cumsum(event, axis=-1)
    many = (ties >= _FEWEST_TIES) | (2 * ties > failures)
    if not many.any():
        return Clock(smallest, many)
    if not resolution:
        # A few exact times among dates leave tiny gaps, but a whole step is still the usual one.
        usual, count = _running_mode(positive)
        step = np.where(
            (count > 1) & (3 * count * failures > ties * (failures - ties)), usual, step
        )
    duration = np.cumsum(np.where(event, gaps, 0), axis=-1)
    coarse = many & (duration > 0) & (ties * step > 2 * _COARSE_SHARE * duration)
    return Clock(np.where(coarse, step, smallest), coarse)


def _running_mode(gaps: Array) -> tuple[Array, Array]:
    """Return the most frequent finite gap up to each row, and how often it came.

    All arrays have shape (*batch, n). Gaps are equal if their logarithms agree to six decimals, and
    of equally frequent gaps the smallest is taken.
    """
    keys, size = np.round(np.log(gaps), 6), gaps.shape[-1]
    order = np.argsort(keys, axis=-1, kind="stable")
    ordered, place = np.take_along_axis(keys, order, axis=-1), np.arange(size)
    is_new = ordered != np.roll(ordered, 1, axis=-1)
    first = np.maximum.accumulate(np.where(is_new, place, 0), axis=-1)
    ranks = np.empty(gaps.shape, dtype=int)
    # One number holds how often a gap has come so far, and then how small it is.
    occurrences = np.where(np.isfinite(ordered), place - first + 1, 0)
    np.put_along_axis(ranks, order, occurrences * size + size - 1 - first, axis=-1)
    count, back = np.divmod(np.maximum.accumulate(ranks, axis=-1), size)
    return np.take_along_axis(gaps, np.take_along_axis(order, size - 1 - back, -1), -1), count
