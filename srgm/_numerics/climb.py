"""Local searches that climb from peaks on a grid, for many functions at once.

They take the `grid` of positions, the `values` there with the grid on the first axis, the `index`
of each peak to climb, and which of those are `wanted`. They return positions and values in the
shape of `index`.
"""

import math
from collections.abc import Callable

import numpy as np

from srgm._utils.typing import Array, Values

# From positions, and a mask of those whose values are needed, to the values.
Function = Callable[[Array, Array], Array]

# Values this close, relative to their size, differ by rounding alone.
TIE = 2e-13
_GOLDEN = (3 - math.sqrt(5)) / 2
# The step of finite differences.
WIDTH = 2e-5
_NO_GAIN, _NEAR_THE_TOP = 1e-3, 1.0
# Over a shorter step from an end, rounding could hide whether the function rises.
_FROM_AN_END = 1e-7


def brent(
    function: Function,
    grid: Array,
    values: Array,
    index: Array,
    wanted: Array,
    tolerance: float,
    rough: bool = False,
) -> tuple[Array, Array]:
    """Climb a smooth function by Brent's method.

    It steps to the top of the parabola through the three best points x, w and v where that is safe,
    and by the golden section otherwise. A `rough` climb is for the height of a log likelihood. It
    stops once those points lie near the top, and their parabola promises next to no gain.
    """
    last = len(grid) - 1
    centre = np.clip(index, 1, last - 1)
    others = np.where(index == centre, [centre - 1, centre + 1], [centre, 2 * centre - index])
    (x, fx), (w, fw), (v, fv) = (
        (grid[i], np.take_along_axis(values, i, axis=0)) for i in (index, *others)
    )
    low, high = grid[np.maximum(index - 1, 0)], grid[np.minimum(index + 1, last)]
    step = earlier = 2 * (high - low)
    active = wanted
    for _ in range(100):
        below, above = x - low, high - x
        active = active & (np.maximum(below, above) > 2.5 * tolerance)
        r, q = (x - w) * (fx - fv), (x - v) * (fx - fw)
        parabolic = ((x - w) * r - (x - v) * q) / (2 * (q - r))
        if rough:
            gain = parabolic**2 * (q - r) / ((x - w) * (x - v) * (v - w))
            active &= ~((gain >= 0) & (gain < _NO_GAIN) & (fx - np.minimum(fw, fv) < _NEAR_THE_TOP))
        if not active.any():
            break
        wider = np.where(above > below, above, -below)
        trusted = (np.abs(parabolic) < np.abs(earlier) / 2) & (-below < parabolic)
        trusted &= parabolic < above
        earlier = np.where(trusted, step, wider)
        step = np.where(trusted, parabolic, _GOLDEN * wider)
        # One small step settles whether the function still rises beside an end or a peak.
        probe = (np.abs(step) < tolerance) | (x == 0) | (x == 1)
        u = np.where(active, x + np.where(probe, np.copysign(tolerance, wider), step), x)
        fu = function(u, active)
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


def polish(function: Function, x: Array, fx: Array, wanted: Array) -> tuple[Array, Array]:
    """Return x and its value after one Newton step, which is finer than comparing values."""
    wanted = wanted & (x > WIDTH) & (x < 1 - WIDTH)
    if not wanted.any():
        return x, fx
    beside = np.clip(np.concatenate([x - WIDTH, x + WIDTH]), 0, 1)
    before, after = np.split(function(beside, np.concatenate([wanted, wanted])), 2)
    slope, bend = (after - before) / 2, 2 * fx - before - after
    sound = wanted & (np.abs(slope) < bend / 4)
    step = np.where(sound, slope / bend, 0.0)
    return x + WIDTH * step, fx + np.where(sound, slope * step / 2, 0.0)


def climb_kinked(
    function: Function, grid: Array, values: Array, index: Array, wanted: Array, tolerance: float
) -> tuple[Array, Array]:
    """Climb a function whose maximum may be a kink, on which parabolas converge slowly.

    It keeps five points, along a new first axis: the best, and two on each side. Beyond an end of
    the grid the end is repeated.
    """
    five = np.clip(index + np.arange(-2, 3).reshape(5, *[1] * index.ndim), 0, len(grid) - 1)
    x, f = grid[five], np.take_along_axis(values[None], five, axis=1)
    points, tie = np.stack([x, f], axis=1), TIE * (1 + np.abs(f[2]))
    brackets: list[Values] = [np.inf] * 3
    for _ in range(200):
        below, above = x[2] - x[1], x[3] - x[2]
        is_flat = f[2] - np.minimum(f[1], f[3]) < tie
        at_an_end = below * above == 0
        limit = np.where(at_an_end, max(tolerance, _FROM_AN_END), tolerance)
        active = wanted & (np.maximum(below, above) > 2.5 * limit) & ~is_flat
        if not active.any():
            break
        step, shortest = _kinked_step(x, f, tie)
        wider, width = np.where(above > below, above, -below), np.maximum(below, above)
        # The golden section guarantees progress where the other steps have not halved the bracket.
        step = np.where(below + above > brackets.pop(0) / 2, _GOLDEN * wider, step)
        brackets.append(below + above)
        # A line through far points misplaces the kink, so a step too short to trust draws them in.
        shortest = np.minimum(np.fmax(shortest, np.maximum(limit, width**1.5)), _GOLDEN * width)
        probe = np.copysign(np.where(at_an_end, limit, shortest), wider)
        step = np.where((np.abs(step) > shortest) & ~at_an_end, step, probe)
        u = np.where(active, x[2] + step, x[2])
        fu = function(u, active)
        points = np.where(active, _inserted(points, np.array([u, fu]), step < 0, fu > f[2]), points)
        x, f = points[:, 0], points[:, 1]
    return x[2], f[2]


def _kinked_step(x: Array, f: Array, tie: Array) -> tuple[Array, Array]:
    """Return the step from the best of five points, and the shortest that would change its value.

    Where the three second differences are alike the function is smooth, and the step goes to the
    top of a parabola. Otherwise it goes to where the lines from the left and from the right cross.
    """
    widths = x[1:] - x[:-1]
    slopes = (f[1:] - f[:-1]) / widths
    turns = slopes[:-1] - slopes[1:]
    bends = turns / (widths[1:] + widths[:-1])
    # The lines cross within the cell to the left or to the right of the best point.
    shares = turns[::2] / (turns[::2] + turns[1])
    left, right = widths[1:3] * np.where(np.isnan(shares), _GOLDEN, np.clip(shares, 0, 0.9))
    crossing = np.where(-slopes[2] * left > slopes[1] * right, -left, right)
    is_smooth = np.minimum(bends[0], bends[2]) > bends[1] / 2
    step = np.where(is_smooth, (slopes[1] / bends[1] - widths[1]) / 2, crossing)
    return step, np.sqrt(tie / bends[1]) / 2


def _inserted(five: Array, new: Array, is_left: Array, better: Array) -> Array:
    """Return the five points around the best, once a new one lies beside the middle one."""
    pair = np.where(is_left, [new, five[2]], [five[2], new])
    six = np.concatenate([five[:2], pair, five[3:]])
    return np.where(is_left == better, six[:5], six[1:])
