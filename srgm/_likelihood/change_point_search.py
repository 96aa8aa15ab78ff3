"""The joint maximum over theta and every change point, by branch and bound.

The profile likelihood is a concave function of theta that all change points share, plus a convex
one. On a cell of theta it therefore exceeds its higher end by no more than the concave part bulges
above its chord. Cells that cannot beat the best value so far are dropped, and the rest are halved.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from srgm._likelihood.theta import FailureNumbers, exposure
from srgm._numerics.roots import find_root
from srgm._utils.typing import Array

_TIE = 1e-11

# Into the totals, whose axes are the data sets and the change points.
Index = slice | tuple[Array | slice, Array]


class Segment(NamedTuple):
    """Totals of the rows on one side of a change point."""

    failures: Array
    duration: Array
    waiting: Array

    def at(self, index: Index) -> "Segment":
        return Segment(*(total[index] for total in self))


def best_change_point(
    numbers: Callable[[Array], FailureNumbers],
    seen: Array,
    segments: tuple[Segment, Segment],
    allowed: Array,
    grid: Array,
    whole_faults: bool,
) -> tuple[Array, Array]:
    """Return the index of the best change point, and theta, for each data set.

    `segments` and `allowed` have shape (data sets, change points). `grid` has shape (points, data
    sets) and spans the range of theta. `numbers` selects data sets by index.
    """
    search = _Search(numbers, seen, segments, grid, whole_faults)
    cells = search.first_cells(allowed)
    for _ in range(2 + math.ceil(math.log(allowed.shape[1] + 1, 4))):
        cells = search.halve(cells)
    return search.finish(cells)


class _Cells(NamedTuple):
    """Intervals of theta, each for one data set and one change point."""

    series: Array
    split: Array
    low: Array
    high: Array


class _Search:
    """The state of the branch and bound: for each data set, the best value so far."""

    def __init__(
        self,
        numbers: Callable[[Array], FailureNumbers],
        seen: Array,
        segments: tuple[Segment, Segment],
        grid: Array,
        whole_faults: bool,
    ) -> None:
        self.numbers, self.seen, self.segments = numbers, seen, segments
        self.grid, self.whole_faults = grid, whole_faults
        self.best = np.full(len(seen), -np.inf)
        self.tie = _TIE * (1 + seen)

    def _convex(self, theta: Array, series: Array, index: Index) -> Array:
        """Return the convex part of the profile: the sum over both sides of n log(n / exposure)."""
        total = np.zeros(())
        for segment in self.segments:
            count, duration, waiting = segment.at(index)
            exposed = exposure(theta, self.seen[series], duration, waiting)
            total = total + xlogy(count, count) - count * np.log(exposed)
        return total

    def _value(self, theta: Array, cells: _Cells) -> Array:
        concave = self.numbers(cells.series).log_sum(theta)
        return concave + self._convex(theta, cells.series, cells[:2])

    def _slope(self, theta: Array, cells: _Cells) -> Array:
        """Return the derivative of the profile log likelihood in theta, for each cell."""
        seen = self.seen[cells.series]
        slope = self.numbers(cells.series).log_sum_slope(theta)
        for segment in self.segments:
            count, duration, waiting = segment.at(cells[:2])
            slope += count * (seen * duration - waiting) / exposure(theta, seen, duration, waiting)
        return np.asarray(slope)

    def _whole_neighbours(self, theta: Array, series: Array) -> Array:
        rounded = 1 / np.stack([np.ceil(1 / theta), np.floor(1 / theta)])
        return np.clip(rounded, self.grid[0, series], self.grid[-1, series])

    def first_cells(self, allowed: Array) -> _Cells:
        """Return the cells of the first grid that may hold the maximum, and note the best value."""
        grid, series = self.grid, np.arange(len(self.seen))
        concave = self.numbers(series).log_sum(grid)
        middle = self.numbers(series).log_sum((grid[1:] + grid[:-1]) / 2)
        bulge = 2 * middle - concave[1:] - concave[:-1]
        convex = self._convex(grid[..., None], series[:, None], slice(None))
        values = np.where(allowed, concave[..., None] + convex, -np.inf)
        # The two ends of the range are whole numbers of faults; the points between need not be.
        self.best = (values[[0, -1]] if self.whole_faults else values).max(axis=(0, 2))
        ceiling = np.maximum(values[1:], values[:-1]) + bulge[..., None]
        cell, series, split = np.nonzero(ceiling >= (self.best - self.tie)[:, None])
        return _Cells(series, split, grid[cell, series], grid[cell + 1, series])

    def halve(self, cells: _Cells) -> _Cells:
        """Return the halves of these cells that may still hold the maximum."""
        series, split, low, high = cells
        points = np.stack([low, (low + high) / 2, high])
        concave = self.numbers(series).log_sum(points)
        values = concave + self._convex(points, series, (series, split))
        reached = values[1]
        if self.whole_faults:
            reached = self._value(self._whole_neighbours(points[1], series), cells).max(axis=0)
        np.maximum.at(self.best, series, reached)
        bulge = np.maximum(2 * concave[1] - concave[0] - concave[2], 0)
        ceiling = np.maximum(values[1:], values[:-1]) + bulge
        half, kept = np.nonzero(ceiling >= (self.best - self.tie)[series])
        return _Cells(series[kept], split[kept], points[half, kept], points[half + 1, kept])

    def finish(self, cells: _Cells) -> tuple[Array, Array]:
        """Return the index of the best change point and its theta, each of shape (data sets,).

        It solves for the peak within each cell. Of ties, it takes the smallest theta.
        """
        series, split, low, high = cells
        at_low, at_high = self._slope(low, cells), self._slope(high, cells)
        flat = 1e-14 * (1 + self.seen[series]) ** 2
        at_first = (low == self.grid[0, series]) & (at_low <= flat)
        at_last = (high == self.grid[-1, series]) & (at_high > 0)
        inside = (at_low > 0) & (at_high <= 0)
        root = find_root(lambda x: self._slope(x, cells), low, high, at_low, at_high, 1e-13 * high)
        theta = np.where(at_first, low, np.where(at_last, high, root))[None]
        if self.whole_faults:
            theta = self._whole_neighbours(theta[0], series)
        # A cell with no peak must not win a tie against the cell beside it that has one.
        values = (
            self._value(theta, cells) - np.where(at_first | at_last | inside, 0, 1e-6)
        ).ravel()
        series, split = np.tile(series, len(theta)), np.tile(split, len(theta))
        best = np.full(len(self.seen), -np.inf)
        np.maximum.at(best, series, values)
        beaten = values < (best - self.tie)[series]
        order = np.lexsort((split, theta.ravel(), beaten, series))
        winner = order[np.searchsorted(series[order], np.arange(len(best)))]
        return split[winner], theta.ravel()[winner]
