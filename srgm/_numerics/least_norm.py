"""The multiple c of a vector x that comes closest to z in a weighted Lp norm."""

import numpy as np

from srgm._numerics.elementwise import dot
from srgm._numerics.roots import find_root
from srgm._utils.typing import Array, Values

# Offsets from the rank of a fitted multiple, in units of sqrt(rows), which is about its error.
_NEAR = np.array([-1.6, -0.5, 0, 0.5, 1.6])


def log_cost(residuals: Array, weights: Array, p: float) -> Values:
    """Return the log of sum(w |r|^p) over the last axis, which does not overflow for any p."""
    sizes = np.abs(residuals)
    if p <= 2:
        return np.log(dot(weights, sizes if p == 1 else sizes**p))
    sizes = np.where(weights > 0, sizes, 0)
    largest = sizes.max(axis=-1, keepdims=True) + 1e-300
    return np.log(dot(weights, (sizes / largest) ** p)) + p * np.log(largest[..., 0])


def closeness(log_costs: Values, log_reference: Values, p: float) -> Values:
    """Return what a search maximises: minus the cost as a share of a reference.

    For p above 2 it is the root that makes that share grow as a square, so it cannot overflow.
    """
    return -np.exp((log_costs - log_reference) * min(1.0, 2 / p))


def _weighted_median(values: Array, masses: Array) -> Array:
    """Return the lower weighted median over the last axis, of values that are not negative."""
    size = values.shape[-1]
    # Such doubles sort as their bits do. With each one's place written into its last bits, a sort
    # gives the order in a quarter of the time that argsort takes.
    last_bits = (1 << size.bit_length()) - 1
    order = values.reshape(-1, size).view(np.int64) & (np.iinfo(np.int64).max - last_bits)
    order |= np.arange(size)
    order.sort()
    order &= last_bits
    order += np.arange(0, values.size, size)[:, None]
    running = np.cumsum(masses.take(order), axis=-1)
    middle = np.argmax(running >= running[:, -1:] * (0.5 - 1e-13), axis=-1)
    return values.take(order[np.arange(len(order)), middle]).reshape(values.shape[:-1])


def best_multiple(z: Array, x: Array, weights: Array, p: float) -> Values:
    """Return the c that minimises sum(w |z - c x|^p) over the last axis, for a positive x.

    For p = 1 it is a weighted median, for p = 2 a regression through the origin, and otherwise the
    root of the derivative. Only the median needs z >= 0.
    """
    if p == 1:
        return _weighted_median(*np.broadcast_arrays(z / x, weights * x))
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


def split_costs(
    z: Array, x: Array, weights: Array, p: float, n_levels: int, first: Array | None = None
) -> tuple[Array, Array]:
    """Return bounds on the least cost with one multiple up to each row and another after it.

    All arrays have the shape (..., rows), and the lower bound comes first. For p = 2 running
    sums give the cost itself. Otherwise the multiple is tried at `n_levels` levels. The cost is
    convex in it, so it lies above its tangents at the two levels on either side of its minimum.

    `first` marks the rows before one split. It adds levels that tighten the bounds of that split,
    and of all whose multiples are near its own.
    """
    if p == 2:
        weighted_x = weights * x
        explained = _sides(weighted_x * z) ** 2 / (_sides(weighted_x * x) + 1e-300)
        cost = dot(weights * z, z)[..., None] - explained[0] - explained[1]
        return cost, cost
    ratios = np.sort(np.where(weights > 0, z / x, np.inf), axis=-1)
    last = (weights > 0).sum(axis=-1, keepdims=True) - 1
    # The levels are quantiles of z / x that crowd toward the ends, as a short side may lie there.
    quantiles = (1 - np.cos(np.linspace(0, np.pi, n_levels))) / 2
    ranks = quantiles * last
    for side in () if first is None else (first, ~first):
        centre = np.expand_dims(best_multiple(z, x, weights * side, p), -1)
        near = (ratios < centre).sum(axis=-1, keepdims=True) + _NEAR * np.sqrt(last)
        ranks = np.sort(np.concatenate([ranks, near.clip(0, last)], axis=-1), axis=-1)
    levels = np.take_along_axis(ratios, np.rint(ranks).astype(int), axis=-1)
    # The levels go on a new first axis, and the two sides on one before that.
    levels = np.moveaxis(levels, -1, 0)[..., None]
    residuals = levels * x - z
    scores = weights * np.sign(residuals)
    if p != 1:
        # The limit keeps a large p from overflowing, at levels that are far from the best.
        scores *= np.minimum(np.abs(residuals), 1e100 ** (1 / p)) ** (p - 1)
    costs, slopes = (_sides(scores * factor, p < 2) for factor in (residuals, p * x))
    above = np.clip((slopes < 0).sum(axis=1, dtype=np.int16), 1, len(levels) - 1).astype(int)
    # Flat indices of the upper level, which `take` reads much faster than `take_along_axis` would.
    cells, fits = z.size, levels[0].size
    in_sums = above * cells + np.add.outer(
        [0, len(levels) * cells], np.arange(cells).reshape(z.shape)
    )
    in_levels = above * fits + np.arange(fits).reshape(levels[0].shape)
    c0, c1 = levels.take(in_levels - fits), levels.take(in_levels)
    (f0, f1), (s0, s1) = ((a.take(in_sums - cells), a.take(in_sums)) for a in (costs, slopes))
    least = np.minimum(f0, f1)
    crossing = f0 + s0 * (f1 - f0 - s1 * (c1 - c0)) / (s0 - s1)
    return np.maximum(np.fmin(crossing, least), 0).sum(axis=0), least.sum(axis=0)


def _sides(terms: Array, are_alike: bool = False) -> Array:
    """Return the sums up to each row and those after it, along a new first axis.

    If the terms are alike in size, a difference loses no digits that matter, and saves a pass.
    """
    sums = np.empty((2, *terms.shape))
    np.cumsum(terms, axis=-1, out=sums[0])
    if are_alike:
        np.subtract(sums[0, ..., -1:], sums[0], out=sums[1])
    else:
        sums[1, ..., -1] = 0
        np.cumsum(terms[..., :0:-1], axis=-1, out=sums[1, ..., -2::-1])
    return sums
