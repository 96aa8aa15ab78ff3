"""The global maximum on [0, 1] of many functions at once.

A grid finds the peaks, and a local search climbs them. scipy's scalar solvers take one function at
a time, and a loop over them is what makes refitting slow (docs/performance.md).
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from srgm._numerics.axes import Axis
from srgm._numerics.climb import TIE, WIDTH, brent, climb_kinked, polish
from srgm._numerics.elementwise import in_chunks, leading, pick
from srgm._utils.typing import Array, Params, Values

Objective = Callable[[Params], Values]

# The grid on an axis that has another search within it.
OUTER_POINTS = 13
_WORST = -1e300


def maximize(
    function: Callable[[Array], Values],
    shape: tuple[int, ...],
    *,
    points: int = 33,
    peaks: int = 2,
    cost: int = 1,
    tolerance: float = 1e-6,
    smooth: bool = True,
    neutral: float = 0.0,
    rough: bool = False,
    some: Callable[[Array, Array], Values] | None = None,
) -> tuple[Array, Array]:
    """Return where each function is highest, and its value there.

    `function` takes positions with one more leading axis than `shape`, and each of them takes
    `cost` cells of memory. The `peaks` highest local maxima among `points` grid points are
    refined. The ends are returned exactly, and a flat function returns `neutral`. For `rough`,
    see `brent`.

    `some(u, index)`, if given, evaluates only the functions at these flat indices into `shape`.
    The climbs that have finished then cost nothing while the others go on.
    """

    def whole(u: Array) -> Array:
        return np.broadcast_to(np.fmax(function(u), _WORST), (len(u), *shape))

    def evaluate(u: Array, wanted: Array | None = None) -> Array:
        if some is None or wanted is None:
            return in_chunks(whole, u, cost * math.prod(shape))
        values, index = np.full(u.shape, _WORST), np.flatnonzero(wanted) % math.prod(shape)
        values[wanted] = np.fmax(some(u[wanted], index), _WORST)
        return values

    grid = np.linspace(0, 1, points)
    column = leading(grid, len(shape))
    values = evaluate(column)
    tie = TIE * (1 + np.abs(values.max(axis=0)))
    index = highest_peaks(values - tie * points * np.abs(column - neutral), peaks)
    distinct = index != index[0]
    distinct[0] = True
    climb = partial(brent, rough=rough) if smooth else climb_kinked
    x, fx = climb(evaluate, grid, values, index, distinct, tolerance)
    if smooth and tolerance < WIDTH:
        x, fx = polish(evaluate, x, fx, distinct)
    x0, f0 = grid[index], np.take_along_axis(values, index, axis=0)
    stays = ((x0 == 0) | (x0 == 1) | (x0 == neutral)) & (fx <= f0 + tie)
    x, fx = np.where(stays, x0, x), np.where(stays, f0, fx)
    winner = np.argmax(fx >= fx.max(axis=0) - tie, axis=0)
    return pick(x, winner), pick(fx, winner)


def peaks_to_climb(points: int) -> int:
    return 1 if points < 10 else 2 + points // 100


def highest_peaks(values: Array, peaks: int) -> Array:
    """Return the indices of the highest local maxima on the first axis, as (peaks, ...).

    A function with fewer peaks than the others repeats its highest.
    """
    if peaks == 1:
        return np.asarray(values.argmax(axis=0))[None]
    is_peak = np.ones(values.shape, dtype=bool)
    is_peak[1:] &= values[1:] > values[:-1]
    is_peak[:-1] &= values[:-1] >= values[1:]
    wanted = min(peaks, int(is_peak.sum(axis=0).max()))
    order = np.argsort(np.where(is_peak, -values, np.inf), axis=0, kind="stable")[:wanted]
    return np.where(np.take_along_axis(is_peak, order, axis=0), order, order[:1])


def shape_of(p: Params, batch: tuple[int, ...]) -> tuple[int, ...]:
    return np.broadcast_shapes(batch, *(np.shape(value) for value in p.values()))


def _flattened(p: Params, shape: tuple[int, ...]) -> dict[str, Array]:
    """Return each parameter broadcast to `shape`, as a vector."""
    return {
        name: np.ravel(value if np.shape(value) == shape else np.full(shape, value))
        for name, value in p.items()
    }


class NestedSearch(NamedTuple):
    """The maximum over several axes, by one-dimensional searches within each other.

    An `elementwise` objective depends on its parameters alone, and not on their place in a batch.
    So it can be asked for just the values that are still needed.
    """

    objective: Objective
    batch: tuple[int, ...]
    tolerance: float
    smooth: bool
    points: int | None
    cost: int
    elementwise: bool = False
    rough: bool = False

    def descend(self, p: Params, free: list[Axis], nested: bool = False) -> tuple[Params, Values]:
        """Return `p` with the best values on the `free` axes added, and the objective there."""
        if not free:
            return p, self.objective(p)
        axis, rest, shape = free[0], free[1:], shape_of(p, self.batch)

        def at(u: Values, q: Params = p) -> tuple[Params, Values]:
            return self.descend(q | {axis.name: axis.value(u, q)}, rest, nested=True)

        def some(u: Array, index: Array) -> Values:
            return at(u, {name: values[index] for name, values in flat.items()})[1]

        flat = _flattened(p, shape) if self.elementwise else {}
        points = self.points or (9 if nested else OUTER_POINTS if rest else 33)
        u, value = maximize(
            lambda u: at(u)[1],
            shape,
            points=points,
            peaks=peaks_to_climb(points),
            cost=self.cost,
            tolerance=self.tolerance,
            smooth=self.smooth,
            neutral=axis.neutral,
            rough=self.rough,
            some=some if self.elementwise else None,
        )
        return at(u) if rest else (p | {axis.name: axis.value(u, p)}, value)
