"""The global maximum on [0, 1] of many functions at once.

A grid finds the peaks and Brent's method climbs them. scipy's scalar solvers take one function at
a time, and a loop over them is what makes refitting slow (docs/performance.md).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from srgm._numerics.axes import Axis
from srgm._numerics.elementwise import in_chunks, leading, pick
from srgm._utils.typing import Array, Params, Values

Function = Callable[[Array], Array]
Objective = Callable[[Params], Values]

_GOLDEN = (3 - math.sqrt(5)) / 2
# Values this close, relative to their size, differ by rounding alone.
_TIE = 2e-13
_POLISH_WIDTH = 2e-5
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
) -> tuple[Array, Array]:
    """Return where each function is highest, and its value there.

    `function` takes positions with one more leading axis than `shape`, and each of them takes
    `cost` cells of memory. The `peaks` highest local maxima among `points` grid points are
    refined. The ends are returned exactly, and a flat function returns `neutral`.
    """

    def whole(u: Array) -> Array:
        return np.broadcast_to(np.fmax(function(u), _WORST), (len(u), *shape))

    def evaluate(u: Array) -> Array:
        return in_chunks(whole, u, cost * math.prod(shape))

    grid = np.linspace(0, 1, points)
    column = leading(grid, len(shape))
    values = evaluate(column)
    tie = _TIE * (1 + np.abs(values.max(axis=0)))
    index = highest_peaks(values - tie * points * np.abs(column - neutral), peaks)
    centre = np.clip(index, 1, points - 2)
    others = np.where(index == centre, [centre - 1, centre + 1], [centre, 2 * centre - index])
    start = [(grid[i], np.take_along_axis(values, i, axis=0)) for i in (index, *others)]
    bracket = grid[np.maximum(index - 1, 0)], grid[np.minimum(index + 1, points - 1)]
    x, fx = _brent(evaluate, bracket, start, tolerance)
    if smooth and tolerance < _POLISH_WIDTH:
        x, fx = _polish(evaluate, x, fx)
    x0, f0 = start[0]
    stays = ((x0 == 0) | (x0 == 1) | (x0 == neutral)) & (fx <= f0 + tie)
    x, fx = np.where(stays, x0, x), np.where(stays, f0, fx)
    winner = np.argmax(fx >= fx.max(axis=0) - tie, axis=0)
    return pick(x, winner), pick(fx, winner)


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


def _brent(
    function: Function,
    bracket: tuple[Array, Array],
    start: list[tuple[Array, Array]],
    tolerance: float,
) -> tuple[Array, Array]:
    """Return the position and the value of the maximum in each bracket, by Brent's method.

    It steps to the top of the parabola through the three best points x, w and v where that is safe,
    and by the golden section otherwise.
    """
    low, high = bracket
    (x, fx), (w, fw), (v, fv) = start
    step = earlier = 2 * (high - low)
    for _ in range(100):
        below, above = x - low, high - x
        active = np.maximum(below, above) > 2.5 * tolerance
        if not active.any():
            break
        r, q = (x - w) * (fx - fv), (x - v) * (fx - fw)
        parabolic = ((x - w) * r - (x - v) * q) / (2 * (q - r))
        wider = np.where(above > below, above, -below)
        trusted = (np.abs(parabolic) < np.abs(earlier) / 2) & (-below < parabolic)
        trusted &= parabolic < above
        earlier = np.where(trusted, step, wider)
        step = np.where(trusted, parabolic, _GOLDEN * wider)
        # One small step settles whether the function still rises beside an end or a peak.
        probe = (np.abs(step) < tolerance) | (x == 0) | (x == 1)
        u = np.where(active, x + np.where(probe, np.copysign(tolerance, wider), step), x)
        fu = function(u)
        better = active & (fu > fx)
        edge = np.where(better, x, u)
        raises_low = better == (u > x)
        low = np.where(active & raises_low, edge, low)
        high = np.where(active & ~raises_low, edge, high)
        second = better | (fu > fw)
        third = second | (fu > fv)
        v = np.where(second, w, np.where(third, u, v))
        fv = np.where(second, fw, np.where(third, fu, fv))
        w = np.where(second, edge, w)
        fw = np.where(second, np.where(better, fx, fu), fw)
        x, fx = np.where(better, u, x), np.where(better, fu, fx)
    return x, fx


def _polish(function: Function, x: Array, fx: Array) -> tuple[Array, Array]:
    """Return x and its value after one Newton step, which is finer than comparing values."""
    width = _POLISH_WIDTH
    before, after = np.split(function(np.clip(np.concatenate([x - width, x + width]), 0, 1)), 2)
    slope, bend = (after - before) / 2, 2 * fx - before - after
    sound = (x > width) & (x < 1 - width) & (np.abs(slope) < bend / 4)
    step = np.where(sound, slope / bend, 0.0)
    return x + width * step, fx + np.where(sound, slope * step / 2, 0.0)


def shape_of(p: Params, batch: tuple[int, ...]) -> tuple[int, ...]:
    return np.broadcast_shapes(batch, *(np.shape(value) for value in p.values()))


class NestedSearch(NamedTuple):
    """The maximum over several axes, by one-dimensional searches within each other."""

    objective: Objective
    batch: tuple[int, ...]
    tolerance: float
    smooth: bool
    points: int | None
    cost: int

    def descend(self, p: Params, free: list[Axis], nested: bool = False) -> tuple[Params, Values]:
        """Return `p` with the best values on the `free` axes added, and the objective there."""
        if not free:
            return p, self.objective(p)
        axis, rest = free[0], free[1:]

        def at(u: Values) -> tuple[Params, Values]:
            return self.descend(p | {axis.name: axis.value(u, p)}, rest, nested=True)

        points = self.points or (9 if nested else 13 if rest else 33)
        u, value = maximize(
            lambda u: at(u)[1],
            shape_of(p, self.batch),
            points=points,
            peaks=1 if points < 10 else 2 + points // 100,
            cost=self.cost,
            tolerance=self.tolerance,
            smooth=self.smooth,
            neutral=axis.neutral,
        )
        return at(u) if rest else (p | {axis.name: axis.value(u, p)}, value)
