"""Roots of many scalar equations at once.

`scipy.optimize.elementwise.find_root` does the same job, but it compacts its arguments at every
step, which does not suit functions that close over a batch, and it costs several times more for
each call (docs/performance.md).
"""

from collections.abc import Callable

import numpy as np

from srgm._utils.typing import Array, Values

Function = Callable[[Array], Array]

_LOG_RANGE = 700.0


def find_root(
    function: Function,
    low: Values,
    high: Values,
    at_low: Values,
    at_high: Values,
    tolerance: Values = 1e-13,
) -> Array:
    """Solve `function(x) = 0` by Chandrupatla's method.

    An element whose ends do not differ in sign gets the end that is closer to zero. Each element
    stops on its own, so its root does not depend on the rest of the batch.
    """
    a, b, fa, fb = np.broadcast_arrays(low, high, at_low, at_high)
    active = np.sign(fa) * np.sign(fb) < 0
    root = np.where(np.abs(fa) <= np.abs(fb), a, b)
    step = np.clip(np.where(np.isfinite(fa - fb), fa / (fa - fb), 0.5), 0.1, 0.9)
    for _ in range(200):
        if not active.any():
            break
        x = np.where(active, a + step * (b - a), root)
        fx = function(x)
        same_side = np.sign(fx) == np.sign(fa)
        c, fc = np.where(same_side, a, b), np.where(same_side, fa, fb)
        b, fb = np.where(same_side, b, a), np.where(same_side, fb, fa)
        a, fa = x, fx
        xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
        quadratic = fa / (fb - fa) * fc / (fb - fc) + (
            (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        )
        trusted = (phi * phi < xi) & ((1 - phi) ** 2 < 1 - xi)
        margin = (tolerance + 4e-16 * np.abs(a)) / np.abs(b - a)
        root = np.where(active, np.where(np.abs(fa) < np.abs(fb), a, b), root)
        active = active & (margin < 0.5) & (fa != 0)
        step = np.clip(np.where(trusted, quadratic, 0.5), margin, 1 - margin)
    return root


def positive_root(increasing: Function, guess: Values) -> Array:
    """Solve `increasing(t) = 0` for t in [0, inf], searching outward from `guess`."""

    def on_log_scale(x: Array) -> Array:
        return increasing(np.exp(x))

    near = np.log(guess)
    at_near = on_log_scale(near)
    near = far = np.broadcast_to(near, at_near.shape)
    at_far, direction, stride = at_near, -np.sign(at_near), 1.0
    while (short := (at_far * direction < 0) & (np.abs(far) < _LOG_RANGE)).any():
        near, at_near = np.where(short, far, near), np.where(short, at_far, at_near)
        far = np.where(short, np.clip(far + direction * stride, -_LOG_RANGE, _LOG_RANGE), far)
        at_far, stride = on_log_scale(far), stride * 2
    root = np.exp(find_root(on_log_scale, near, far, at_near, at_far, 1e-12))
    return np.where(at_far * direction < 0, np.where(direction > 0, np.inf, 0.0), root)
