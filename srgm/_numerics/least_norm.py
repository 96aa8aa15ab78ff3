"""The multiple c of a vector x that comes closest to z in a weighted Lp norm."""

import numpy as np

from srgm._numerics.elementwise import dot
from srgm._numerics.roots import find_root
from srgm._utils.typing import Array, Values

_SCREEN_LEVELS = 25


def log_cost(residuals: Array, weights: Array, p: float) -> Values:
    """Return the log of sum(w |r|^p) over the last axis, which does not overflow for any p."""
    sizes = np.abs(residuals)
    if p <= 2:
        return np.log(dot(weights, sizes if p == 1 else sizes**p))
    sizes = np.where(weights > 0, sizes, 0)
    largest = sizes.max(axis=-1, keepdims=True) + 1e-300
    return np.log(dot(weights, (sizes / largest) ** p)) + p * np.log(largest[..., 0])


def best_multiple(z: Array, x: Array, weights: Array, p: float) -> Values:
    """Return the c that minimises sum(w |z - c x|^p) over the last axis, for a positive x.

    For p = 1 it is a weighted median, for p = 2 a regression through the origin, and otherwise the
    root of the derivative.
    """
    if p == 1:
        ratios, masses = np.broadcast_arrays(z / x, weights * x)
        order = np.argsort(ratios, axis=-1)
        running = np.cumsum(np.take_along_axis(masses, order, axis=-1), axis=-1)
        middle = np.argmax(running >= running[..., -1:] * (0.5 - 1e-13), axis=-1, keepdims=True)
        return np.take_along_axis(ratios, np.take_along_axis(order, middle, -1), -1)[..., 0]
    weighted_x = weights * x
    squares = dot(weighted_x, z) / dot(weighted_x, x)
    if p == 2:
        return squares

    def slope(c: Array) -> Array:
        """Return a continuous function of c that has the sign of the cost's derivative."""
        residuals = c[..., None] * x - z
        sizes = np.abs(residuals)
        if p < 2:
            return np.asarray(dot(weighted_x, np.copysign(sizes ** (p - 1), residuals)))
        sizes = np.where(weights > 0, sizes, 0)
        largest = sizes.max(axis=-1, keepdims=True) + 1e-300
        return np.asarray(
            dot(weighted_x, np.copysign((sizes / largest) ** (p - 1), residuals)) * largest[..., 0]
        )

    # By the triangle inequality the minimum lies this close to the least-squares one.
    squares = np.asarray(squares)
    excess = log_cost(z - squares[..., None] * x, weights, p) - log_cost(x, weights, p)
    reach = 2 * np.exp(excess / p)
    low, high = squares - reach, squares + reach
    return find_root(slope, low, high, slope(low), slope(high), 1e-9 * reach + 1e-300)


def split_costs(z: Array, x: Array, weights: Array, p: float) -> Array:
    """Return the least cost with one multiple up to each row and another after it.

    The result has the shape (..., rows). It is exact for p = 2. Otherwise the multiples come from a
    grid, which is enough to rank the splits.
    """

    def sides(terms: Array) -> Array:
        running = np.cumsum(terms, axis=-1)
        return np.stack([running, running[..., -1:] - running])

    if p == 2:
        explained = sides(weights * z * x) ** 2 / (sides(weights * x * x) + 1e-300)
        return np.asarray((sides(weights * z * z + 0 * x) - explained).sum(axis=0))
    ratios = np.sort(np.where(weights > 0, z / x, np.inf), axis=-1)
    last = np.broadcast_to((weights > 0).sum(axis=-1, keepdims=True) - 1, ratios[..., :1].shape)
    size = np.where(weights > 0, np.abs(z), 0).max(axis=-1, keepdims=True)
    least: Values = np.inf
    for level in (1 - np.cos(np.linspace(0.2, np.pi, _SCREEN_LEVELS))) / 2:
        c = np.take_along_axis(ratios, np.rint(level * last).astype(int), axis=-1)
        least = np.minimum(least, sides(weights * np.minimum(np.abs(z - c * x) / size, 4) ** p))
    return np.asarray(np.sum(least, axis=0))
