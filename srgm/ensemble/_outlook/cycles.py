"""Patterns that repeat on the calendar: the hours of a day, the days of a week, the seasons."""

from typing import NamedTuple

import numpy as np

from srgm._utils.typing import Array

# No part of a cycle is taken to be free of failures.
_LOWEST_WEIGHT = 0.01


class Cycle(NamedTuple):
    """The relative failure rate in each equal part of a cycle. The weights have a mean of 1."""

    weights: Array
    length: float
    # How far into the cycle time 0 lies.
    phase: float

    def starting_at(self, time: float) -> "Cycle":
        return self._replace(phase=(self.phase + time) % self.length)

    def in_units_of(self, unit: float) -> "Cycle":
        return Cycle(self.weights, self.length / unit, self.phase / unit)

    def weight(self, time: Array | float) -> Array:
        parts = len(self.weights)
        index = ((time + self.phase) % self.length / self.length * parts) % parts
        return np.asarray(self.weights[np.nan_to_num(index).astype(int)])

    def exposure(self, start: Array | float, length: Array | float) -> Array:
        """Return the integral of the weight from `start` over `length`.

        It is the time that would bring as many failures at the average rate.
        """
        edges = np.linspace(0, self.length, len(self.weights) + 1)
        lead = np.append(0, np.cumsum(self.weights - 1)) * edges[1]
        first, last = (
            np.interp(np.minimum(time + self.phase, 1e300) % self.length, edges, lead)
            for time in (start, start + length)
        )
        # Rounding must not take more from a very short span than it has.
        return np.asarray(np.maximum(length + (last - first), length * self.weights.min()))


def exposure(cycles: tuple[Cycle, ...], time: Array) -> Array:
    """The exposure from time 0, under cycles that each fit into one part of the next."""
    for cycle in cycles:
        time = cycle.exposure(0.0, time)
    return time


def starting_at(cycles: tuple[Cycle, ...], time: float) -> tuple[Cycle, ...]:
    """Return the same cycles with their time 0 moved to `time`.

    Each cycle's clock is the exposure under the cycles before it.
    """
    return tuple(
        cycle.starting_at(float(exposure(cycles[:index], np.array(time))))
        for index, cycle in enumerate(cycles)
    )


def weekday_weights(daily: Array, first_weekday: int) -> Array | None:
    """Estimate the weekdays' weights from daily counts, or return None if they show no pattern.

    Each count is compared with the mean of the week around it, so that a trend does not pass for a
    pattern. The weights are then shrunk toward 1 by the share of their variance that is noise
    (empirical Bayes).
    """
    if len(daily) < 14:
        return _weekend_weights(daily, first_weekday)
    level, counts = np.convolve(daily, np.ones(7) / 7, "valid"), daily[3:-3]
    part = (first_weekday + 3 + np.arange(len(level))) % 7
    found, expected = np.bincount(part, counts), np.bincount(part, level)
    if not (found.any() and expected.all()):
        return None
    weights = found / expected
    weights /= weights.mean()
    used = level > 0
    pearson = np.sum((counts - level * weights[part])[used] ** 2 / level[used])
    # Two more terms of Poisson size steady the estimate of the dispersion in a short record.
    noise = (pearson + 2) / (max(used.sum() - 7, 0) + 2) / expected.mean()
    variance = weights.var(ddof=1)
    if variance <= 2 * noise:
        return None
    weights = np.maximum(1 + (1 - noise / variance) * (weights - 1), _LOWEST_WEIGHT)
    return np.asarray(weights / weights.mean())


def _weekend_weights(daily: Array, first_weekday: int) -> Array | None:
    """Return seven weights, Monday first, from under two weeks of daily counts, or None.

    So short a record can show only a weekend that is quieter than both the Friday before it and the
    Monday after it. Without such a weekend the result is None.
    """
    friday = (4 - first_weekday) % 7
    if friday + 3 >= len(daily):
        return None
    weekend, beside = daily[friday + 1 : friday + 3].sum(), 2 * daily[[friday, friday + 3]].min()
    # The root of a Poisson count has a standard deviation of a half.
    if np.sqrt(beside) - np.sqrt(weekend) < 1.5:
        return None
    weights = np.array([1.0] * 5 + [max(weekend / beside, _LOWEST_WEIGHT)] * 2)
    return np.asarray(weights / weights.mean())
