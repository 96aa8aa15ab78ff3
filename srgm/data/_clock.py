"""How finely a record tells the time, judged from its gaps."""

from typing import NamedTuple

import numpy as np

from srgm._typing import Array, Values

# Ties show a coarse clock once half a step for each would add this share to the test time.
_COARSE_SHARE = 0.02
_FEWEST_TIES = 3
# A start in the middle of a day, or a change to summer time, leaves a gap that is no whole step.
_ODD_GAPS = 2


class Clock(NamedTuple):
    """The smallest time that is recorded, and whether rounding to it hides much of the record."""

    step: Values
    coarse: Values

    def at(self, index: Array | int) -> "Clock":
        return Clock(*(part[..., index] for part in self))


def running_clock(gaps: Array, event: Array, resolution: float | None = None) -> Clock:
    """Return the clock that each prefix of the failures shows, along the last axis."""
    positive = np.where(event & (gaps > 0), gaps, np.inf)
    smallest = step = np.minimum.accumulate(positive, axis=-1)
    if resolution:
        smallest = step = np.full(gaps.shape, float(resolution))
    ties = np.cumsum(event & (gaps == 0), axis=-1)
    if not np.any(ties[..., -1:] >= _FEWEST_TIES):
        return Clock(smallest, np.zeros(gaps.shape, dtype=bool))
    if not resolution:
        step = _smallest_repeated(positive, smallest)
    duration = np.cumsum(gaps * event, axis=-1)
    coarse = (ties >= _FEWEST_TIES) & (duration > 0) & (ties * step > 2 * _COARSE_SHARE * duration)
    return Clock(np.where(coarse, step, smallest), coarse)


def _smallest_repeated(positive: Array, smallest: Array) -> Array:
    """The least of each prefix's few smallest gaps that occurs twice, or else the smallest."""
    step, settled, lower = smallest, np.zeros(smallest.shape, dtype=bool), smallest
    for _ in range(_ODD_GAPS + 1):
        before = np.concatenate([np.full_like(lower[..., :1], np.inf), lower[..., :-1]], axis=-1)
        higher = np.minimum.accumulate(np.maximum(positive, before), axis=-1)
        repeated = ~settled & np.isfinite(higher) & (higher <= lower * (1 + 1e-6))
        step, settled, lower = np.where(repeated, lower, step), settled | repeated, higher
    return step
