"""How far values are from uniform. Along the last axis; `inf` pads a shorter sample."""

import numpy as np

from srgm._utils.typing import Array, Values


def _ranked(u: Array) -> tuple[Array, Array, Array]:
    ordered = np.sort(u, axis=-1)
    return ordered, np.arange(1, u.shape[-1] + 1), np.isfinite(u).sum(axis=-1, keepdims=True)


def kolmogorov_distance(u: Array, weights: Array | None = None) -> Array:
    """The largest distance of the empirical cdf from uniform. Only one sample can have weights."""
    ordered, rank, n = _ranked(u)
    step: Values = 1
    if weights is not None:
        rank = np.cumsum(step := weights[np.argsort(u)])
        n = rank[-1]
    distance = np.maximum(rank / n - ordered, ordered - (rank - step) / n)
    return np.where(rank <= n, distance, 0).max(axis=-1)


def cramer_von_mises(u: Array) -> Array:
    ordered, rank, n = _ranked(u)
    return np.where(rank <= n, (ordered - (rank - 0.5) / n) ** 2 + 1 / (12 * n * n), 0).sum(axis=-1)


def as_exponentials(u: Array) -> Array:
    """-log(1 - u). A u that was rounded to 1 counts as the largest value below it."""
    return -np.log1p(-np.minimum(u, 1 - 2.0**-53))


def y_plot_points(u: Array, weights: Values = 1.0) -> Array:
    """The running share of -log(1 - u), which under a true model is a sorted uniform sample."""
    totals = np.cumsum(weights * as_exponentials(u))
    if len(u) < 2 or not totals[-1]:
        raise ValueError("A y-plot needs at least two values of u, not all of them zero.")
    # The last share is always 1, so it is no part of the sample.
    return totals[:-1] / totals[-1]
