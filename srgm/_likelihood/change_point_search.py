"""The joint maximum over theta and every change point, by branch and bound.

The profile likelihood is a concave function of theta that all change points share, plus a convex
one. On a cell of theta the concave part lies below its tangent at the middle. That tangent plus the
convex part is highest at an end of the cell, which gives a ceiling. A change point is dropped from
a cell where its ceiling is below the best value so far, and the cells that remain are halved.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from srgm._likelihood.theta import FailureNumbers, exposure
from srgm._numerics.elementwise import CELLS, in_chunks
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
    step, parts = max(1, CELLS // allowed.shape[1]), []
    for first in range(0, len(seen), step):
        cells, pairs = search.first_cells(allowed, slice(first, first + step))
        for _ in range(2 + math.ceil(math.log(allowed.shape[1] + 1, 4))):
            cells, pairs = search.halve(cells, pairs)
        parts.append((*cells.at(pairs.cell), pairs.split))
    series, low, high, split = map(np.concatenate, zip(*parts, strict=True))
    return search.finish(_Cells(series, low, high), split)


class _Cells(NamedTuple):
    """Intervals of theta, each for one data set."""

    series: Array
    low: Array
    high: Array

    def at(self, index: Array) -> "_Cells":
        return _Cells(*(column[index] for column in self))


class _Pairs(NamedTuple):
    """The change points that are left in each cell, and the convex part at the cell's ends."""

    cell: Array
    split: Array
    at_low: Array
    at_high: Array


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
        seen = self.seen[series]
        first, second = (
            count * np.log(count / exposure(theta, seen, duration, waiting))
            for count, duration, waiting in (segment.at(index) for segment in self.segments)
        )
        return np.asarray(first + second)

    def _value(self, theta: Array, series: Array, split: Array) -> Array:
        return self.numbers(series).log_sum(theta) + self._convex(theta, series, (series, split))

    def _slope(self, theta: Array, series: Array, split: Array) -> Array:
        """Return the derivative of the profile log likelihood in theta."""
        seen = self.seen[series]
        slope = self.numbers(series).log_sum_slope(theta)
        for segment in self.segments:
            count, duration, waiting = segment.at((series, split))
            slope += count * (seen * duration - waiting) / exposure(theta, seen, duration, waiting)
        return np.asarray(slope)

    def _whole_neighbours(self, theta: Array, series: Array) -> Array:
        rounded = 1 / np.stack([np.ceil(1 / theta), np.floor(1 / theta)])
        return np.clip(rounded, self.grid[0, series], self.grid[-1, series])

    def _needed(self, series: Array, points: Array) -> tuple[Array, Array]:
        """Return what the convex part must reach at either end of the cells between the points."""
        numbers, middle = self.numbers(series), (points[1:] + points[:-1]) / 2
        needed = (self.best - self.tie)[series] - numbers.log_sum(middle)
        rise = numbers.log_sum_slope(middle) * (points[1:] - middle)
        return needed + rise, needed - rise

    def first_cells(self, allowed: Array, some: slice) -> tuple[_Cells, _Pairs]:
        """Return where on the first grid some data sets may have their maximum."""
        grid, series = self.grid[:, some], np.arange(len(self.seen))[some]

        def convex_at(theta: Array) -> Array:
            values = self._convex(theta[..., None], series[:, None], some)
            return np.where(allowed[some], values, -np.inf)

        convex = in_chunks(convex_at, grid, allowed[some].size)
        highest = convex.max(axis=-1)
        reached = self.numbers(series).log_sum(grid) + highest
        # The two ends of the range are whole numbers of faults; the points between need not be.
        self.best[some] = (reached[[0, -1]] if self.whole_faults else reached).max(axis=0)
        for_low, for_high = self._needed(series, grid)
        i, j = np.nonzero((highest[:-1] >= for_low) | (highest[1:] >= for_high))
        at_low, at_high = convex[i, j], convex[i + 1, j]
        kept = (at_low >= for_low[i, j, None]) | (at_high >= for_high[i, j, None])
        cell, split = np.nonzero(kept)
        cells = _Cells(series[j], grid[i, j], grid[i + 1, j])
        return cells, _Pairs(cell, split, at_low[kept], at_high[kept])

    def halve(self, cells: _Cells, pairs: _Pairs) -> tuple[_Cells, _Pairs]:
        """Return the halves of these cells, with the change points that may still be the best."""
        (series, low, high), (cell, split, at_low, at_high) = cells, pairs
        middle, owner = (low + high) / 2, series[cell]
        at_middle = self._convex(middle[cell], owner, (owner, split))
        if self.whole_faults:
            whole = self._whole_neighbours(middle, series)
            reached = self._value(whole[:, cell], owner, split).max(axis=0)
        else:
            reached = self.numbers(series).log_sum(middle)[cell] + at_middle
        np.maximum.at(self.best, owner, reached)
        points, convex = np.stack([low, middle, high]), np.stack([at_low, at_middle, at_high])
        for_low, for_high = (needed.take(cell, axis=1) for needed in self._needed(series, points))
        kept = np.flatnonzero((convex[:-1] >= for_low) | (convex[1:] >= for_high))
        halves = _Cells(np.tile(series, 2), points[:-1].ravel(), points[1:].ravel())
        half = np.concatenate([cell, cell + len(series)])[kept]
        is_used = np.bincount(half, minlength=len(halves.series)) > 0
        left = (np.tile(split, 2)[kept], convex[:-1].take(kept), convex[1:].take(kept))
        return halves.at(is_used), _Pairs(np.cumsum(is_used)[half] - 1, *left)

    def finish(self, cells: _Cells, split: Array) -> tuple[Array, Array]:
        """Return the index of the best change point and its theta, each of shape (data sets,).

        Each cell has one change point here, and it solves for the peak. Of ties, it takes the
        smallest theta.
        """
        series, low, high = cells
        slope = partial(self._slope, series=series, split=split)
        at_low, at_high = slope(low), slope(high)
        flat = 1e-14 * (1 + self.seen[series]) ** 2
        at_first = (low == self.grid[0, series]) & (at_low <= flat)
        at_last = (high == self.grid[-1, series]) & (at_high > 0)
        inside = (at_low > 0) & (at_high <= 0)
        root = find_root(slope, low, high, at_low, at_high, 1e-13 * high)
        theta = np.where(at_first, low, np.where(at_last, high, root))[None]
        if self.whole_faults:
            theta = self._whole_neighbours(theta[0], series)
        # A cell with no peak must not win a tie against the cell beside it that has one.
        handicap = np.where(at_first | at_last | inside, 0, 1e-6)
        values = (self._value(theta, series, split) - handicap).ravel()
        series, split = np.tile(series, len(theta)), np.tile(split, len(theta))
        best = np.full(len(self.seen), -np.inf)
        np.maximum.at(best, series, values)
        beaten = values < (best - self.tie)[series]
        order = np.lexsort((split, theta.ravel(), beaten, series))
        winner = order[np.searchsorted(series[order], np.arange(len(best)))]
        return split[winner], theta.ravel()[winner]
