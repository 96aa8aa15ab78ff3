"""The maximum of smooth log likelihoods in two parameters, by Newton's method.

It begins as the nested search does, with the best second parameter on a grid of the first. From the
peaks of that profile it moves both at once, which takes a tenth of the steps. It says where it did
not reach a clear maximum, as on a plateau, so that the nested search can take those over.
"""

import math
from collections.abc import Callable

import numpy as np

from srgm._numerics.axes import Axis
from srgm._numerics.climb import TIE, WIDTH
from srgm._numerics.elementwise import in_chunks, leading, pick
from srgm._numerics.search import (
    OUTER_POINTS,
    NestedSearch,
    Objective,
    highest_peaks,
    peaks_to_climb,
)
from srgm._utils.typing import Array, Params

# The rough profile may be too low by about this much.
_TOO_CLOSE = 0.03
# Another ridge lies this far away on the second axis, and is climbed unless it is this far below.
_RIDGES_APART, _FAR_BELOW = 0.2, 1.0
_MOST_STEPS = 16
# Newton's method squares its error, so one more step from here is exact to rounding.
_CONVERGED = 1e-6


def maximize_in_plane(
    search: NestedSearch,
    along_second: Callable[[Params], Objective],
    p: Params,
    first: Axis,
    second: Axis,
) -> tuple[Params, Array]:
    """Return `p` with the best values on both axes, and for which data sets they are settled.

    `along_second` returns the search's objective for a fixed first parameter.
    """
    batch, cells = search.batch, search.cost * math.prod(search.batch)

    def profile(u: Array) -> Array:
        line = p | {first.name: first.value(u, p)}
        # The profile only has to show where the peaks are.
        rough = search._replace(objective=along_second(line), tolerance=1e-4, rough=True)
        q, value = rough.descend(line, [second], nested=True)
        return np.stack([second.position(q), value], axis=1)

    def at(u: Array, v: Array) -> Params:
        line = p | {first.name: first.value(u, p)}
        return line | {second.name: second.value(v, line)}

    def on_square(u: Array, v: Array) -> Array:
        def rows(some: Array) -> Array:
            return np.broadcast_to(search.objective(at(some[:, None], v)), (len(some), *v.shape))

        return in_chunks(rows, u, 3 * cells)

    grid = np.linspace(0, 1, search.points or OUTER_POINTS)
    inner, values = in_chunks(profile, leading(grid, len(batch)), cells).swapaxes(0, 1)
    index = _starts(values, inner)
    start = np.array([grid[index], np.take_along_axis(inner, index, axis=0).clip(0, 1)])
    x, fx, settled = _climb(on_square, start, radius=grid[1])
    winner = np.argmax(fx >= fx.max(axis=0) - TIE * (1 + np.abs(fx)), axis=0)
    return at(pick(x[0], winner), pick(x[1], winner)), np.asarray(settled.all(axis=0))


def _starts(values: Array, inner: Array) -> Array:
    """Return the grid points to climb from: the profile's peaks, and any that may lead higher.

    That is a point whose value is too close to the highest to tell them apart, or one that is not
    far below it and whose second parameter, `inner`, puts it on another ridge.
    """
    peaks = highest_peaks(values, peaks_to_climb(len(values)))
    on_another_ridge = np.abs(inner - pick(inner, peaks[0])) > _RIDGES_APART
    is_rival = values > values.max(axis=0) - np.where(on_another_ridge, _FAR_BELOW, _TOO_CLOSE)
    is_rival &= ~(leading(np.arange(len(values)), values.ndim - 1) == peaks[:, None]).any(axis=0)
    if not is_rival.any():
        return peaks
    rival = np.where(is_rival, values, -np.inf).argmax(axis=0)
    return np.append(peaks, [np.where(is_rival.any(axis=0), rival, peaks[0])], axis=0)


def _climb(
    on_square: Callable[[Array, Array], Array], start: Array, radius: float
) -> tuple[Array, Array, Array]:
    """Return the positions, the values there, and which of them are strict local maxima.

    Positions have the two parameters on their first axis. No step is longer than `radius`, and one
    that loses height is tried again at a quarter of its length.
    """
    x, step = start, np.zeros(start.shape)
    fx, settled = np.full(start.shape[1:], -np.inf), np.zeros(start.shape[1:], bool)
    for _ in range(_MOST_STEPS):
        tried = np.clip(x + step, 0, 1)
        value, gradient, bends, twist = _derivatives(on_square, tried)
        noise = TIE * (1 + np.abs(value))
        accepted = ~settled & (value >= fx - noise)
        # A parameter stays at an end of its range while the function clearly rises toward it.
        outward = np.where(tried == 1, gradient, np.where(tried == 0, -gradient, 0))
        held = outward > noise / WIDTH
        gradient, bends = np.where(held, 0, gradient), np.where(held, 1 / WIDTH**2, bends)
        twist = np.where(held.any(axis=0), 0, twist)
        # Where the function is not concave, adding to the curvature turns the step uphill.
        least = bends.mean(axis=0) - np.hypot((bends[0] - bends[1]) / 2, twist)
        bends = bends + 2 * np.maximum(-least, 0)
        newton = (bends[::-1] * gradient - twist * gradient[::-1]) / (bends.prod(axis=0) - twist**2)
        length = np.abs(newton).max(axis=0)
        done = accepted & (length < _CONVERGED) & (least > noise / WIDTH**2)
        x = np.where(accepted, np.clip(tried + np.where(done, newton, 0), 0, 1), x)
        fx, settled = np.where(accepted, value, fx), settled | done
        if settled.all():
            break
        step = np.where(accepted, np.nan_to_num(newton * np.minimum(1, radius / length)), step / 4)
    return x, fx, settled


def _derivatives(
    on_square: Callable[[Array, Array], Array], x: Array
) -> tuple[Array, Array, Array, Array]:
    """Return the value, the gradient, and minus the Hessian as its diagonal and its corner.

    They come from a square of nine points, which moves inward at an end of the range.
    """
    centre = np.clip(x, WIDTH, 1 - WIDTH)
    offsets = leading(np.array([-WIDTH, 0, WIDTH]), x.ndim - 1)
    f = on_square(np.clip(centre[0] + offsets, 0, 1), np.clip(centre[1] + offsets, 0, 1))
    twist = (f[0, 2] + f[2, 0] - f[0, 0] - f[2, 2]) / (4 * WIDTH**2)
    # A function may be steep across an end, so the two lines of three points cross nearest to x.
    row, column = nearest = 1 + np.rint((x - centre) / WIDTH).astype(int)
    lines = np.array([[pick(f[i], column), pick(f[:, i], row)] for i in range(3)])
    before, middle, after = lines
    bends = (2 * middle - before - after) / WIDTH**2
    slopes = (after - before) / (2 * WIDTH) - bends * (nearest - 1) * WIDTH
    shift = x - centre - (nearest - 1) * WIDTH
    gradient = slopes - bends * shift - twist * shift[::-1]
    value = pick(lines[:, 0], row) + (shift * (slopes + gradient)).sum(axis=0) / 2
    return value, gradient, bends, twist
