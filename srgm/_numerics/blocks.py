"""Cover a long range of whole numbers with a fixed number of blocks."""

import numpy as np

from srgm._numerics.elementwise import leading
from srgm._utils.typing import Array, Values


def block_edges(length: Values, blocks: int) -> Array:
    """Return `blocks + 1` whole numbers from 0 to `length` along a new first axis.

    Blocks hold one number each while that suffices, and otherwise grow geometrically. Blocks
    that are not needed are empty.
    """
    index = leading(np.arange(blocks + 1.0), np.ndim(length))
    excess = np.maximum(length - blocks, 0)
    extra = np.floor(np.expm1(np.log1p(excess) * index / blocks))
    return np.where(index == blocks, length, np.minimum(index + extra, length))


def weighted_quantile(values: Array, weights: Array, level: float) -> float:
    order = np.argsort(values)
    running = np.cumsum(weights[order])
    return float(values[order][np.searchsorted(running, level * running[-1])])
