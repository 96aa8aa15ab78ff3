"""Element-wise helpers that let one kernel serve a single fit and a batch.

numpy's own versions take about a microsecond on a scalar, which adds up to more than the rest of
a Jelinski-Moranda fit.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numpy as np

from srgm._utils.typing import Array, Values

F = TypeVar("F", bound=Callable[..., Any])

# Temporaries of this size stay in the processor's cache.
CELLS = 2**16


def ieee(function: F) -> F:
    """Let limits such as log(0) and 1/0 take their IEEE values without a numpy warning."""
    return np.errstate(all="ignore")(function)


def select(condition: Values, if_true: Values, if_false: Values) -> Values:
    if isinstance(condition, np.ndarray):
        return np.where(condition, if_true, if_false)
    return if_true if condition else if_false


def larger(first: Values, second: Values) -> Values:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.maximum(first, second)
    return second if second > first else first


def anywhere(condition: Values) -> bool:
    return bool(condition.any() if isinstance(condition, np.ndarray) else condition)


def piecewise(
    condition: Values,
    if_true: Callable[[Values], Values],
    if_false: Callable[[Values], Values],
    x: Values,
) -> Values:
    """Return `if_true(x)` or `if_false(x)` by element, and skip one that no element needs."""
    if not isinstance(condition, np.ndarray):
        return if_true(x) if condition else if_false(x)
    if not condition.any():
        return if_false(x)
    if condition.all():
        return if_true(x)
    return np.where(condition, if_true(x), if_false(x))


def dot(first: Array, second: Array) -> Array:
    """Return the sum of products over the last axis."""
    if first.ndim == second.ndim == 1:
        return first.dot(second)
    return np.einsum("...n,...n->...", first, second)


def in_chunks(function: Callable[[Array], Values], points: Array, cost: int) -> Array:
    """Apply `function` along the first axis, given the cells that one point takes."""
    step = max(1, CELLS // max(cost, 1))
    if step >= len(points):
        return np.asarray(function(points))
    return np.concatenate([function(points[i : i + step]) for i in range(0, len(points), step)])


def leading(points: Array, ndim: int) -> Array:
    """Put a vector on a new first axis, ahead of `ndim` others."""
    return points.reshape((-1,) + (1,) * ndim)


def pick(values: Array, index: Array) -> Array:
    """Take one entry along the first axis for each element of `index`."""
    values = np.broadcast_to(values, (len(values), *np.shape(index)))
    return np.take_along_axis(values, np.asarray(index)[None], axis=0)[0]


def _off_zero(c: Values) -> Values:
    return np.where(np.abs(c) < 1e-200, 1e-200, c)


def log1p_ratio(c: Values, t: Values) -> Array:
    """Return log(1 + c t) / c, which is t at c = 0."""
    c = _off_zero(c)
    return np.log1p(c * t) / c


def sum_log1p_ratio(c: Values, t: Array) -> Array:
    """Return the sum of `log1p_ratio` over the last axis, for c and t that are not negative.

    Two terms a and b make one, a + b + c a b. That takes a tenth of the time of a logarithm, and
    three rounds of it neither cancel nor overflow.
    """
    total: Values = 0.0
    for _ in range(3):
        half, odd = divmod(t.shape[-1], 2)
        if odd:
            total = total + log1p_ratio(c, t[..., -1:])[..., 0]
        a, b = t[..., :half], t[..., half : 2 * half]
        t = c * (a * b)
        t += a + b
    return np.asarray(total + log1p_ratio(c, t).sum(axis=-1))


def expm1_ratio(c: Values, t: Values) -> Array:
    """Return (exp(c t) - 1) / c, which is t at c = 0."""
    c = _off_zero(c)
    return np.expm1(c * t) / c


def log_power_rise(start: Values, length: Values, power: Values) -> Array:
    """Return log((start + length)^power - start^power), exact for a short length too."""
    share = -np.expm1(-power * np.log1p(np.divide(length, start)))
    return power * np.log(start + length) + np.log(share)


def log_power_slope(power: Values, t: Values) -> Array:
    """Return log(power t^(power - 1)), which is 0 for a power of 1 even at t = 0."""
    return np.log(power) + np.where(power == 1, 0.0, (power - 1) * np.log(t))


def length_of_rise(start: Values, rise: Values, power: Values) -> Array:
    """Solve (start + length)^power - start^power = rise."""
    relative = start * np.expm1(np.log1p(rise / start**power) / power)
    return np.where(np.isfinite(relative), relative, rise ** (1 / power))


def bounded_exp(x: Values) -> Array:
    """Return exp(x), held below about 1e150 so that sums and squares of it stay finite."""
    return np.exp(np.minimum(x, 345.0))


def log_sum_exp(terms: Array, axis: int | tuple[int, ...], *, keepdims: bool = False) -> Array:
    """Return log(sum(exp(terms))). scipy's version takes several times as long."""
    peak = np.clip(np.max(terms, axis=axis, keepdims=True), -1e308, 1e308)
    total = peak + np.log(np.exp(terms - peak).sum(axis=axis, keepdims=True))
    return total if keepdims else np.squeeze(total, axis)


def sum_to_infinity(terms: Array) -> Values:
    """Return the sum along the first axis, with a geometric tail at the terms' last ratio."""
    ratio = terms[-1] / terms[-2]
    rest = np.where(ratio < 1 - 1e-7, terms[-1] * ratio / (1 - ratio), np.inf)
    return terms.sum(axis=0) + np.where(terms[-1] > 0, rest, 0.0)


@cache
def legendre(points: int) -> tuple[Array, Array]:
    """Return the Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2
