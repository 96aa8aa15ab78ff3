"""Newton's method for many regressions at once.

A statsmodels GLM takes as long for one of them as this does for a whole grid.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from srgm._utils.typing import Array, Values

_LONGEST_STEP = 5.0
# The weights are stored as their exponentials, which must stay finite.
_LARGEST_WEIGHT = 700.0
_RIDGE = 1e-12
# Log likelihoods this close, relative to their size, differ by rounding alone.
_ROUNDING = 1e-14
_identity = cache(np.eye)


class Quadratic(NamedTuple):
    """A log likelihood of shape (...), with its score and observed information in the weights."""

    value: Array
    score: Array
    information: Array

    def step(self) -> Array:
        """Return Newton's step, of shape (..., weights).

        Where the log likelihood is not concave, each eigenvalue of the information is replaced by
        its size, so that the step still leads uphill.
        """
        identity = _identity(self.score.shape[-1])
        ridged = np.where(np.isfinite(self.information), self.information, identity)
        ridged += _RIDGE * identity * (ridged + 1)
        try:
            np.linalg.cholesky(ridged)
            return np.linalg.solve(ridged, self.score[..., None])[..., 0]
        except np.linalg.LinAlgError:
            sizes, directions = np.linalg.eigh(ridged)
            along = (self.score[..., None, :] @ directions) / (abs(sizes) + _RIDGE)[..., None, :]
            return np.asarray((directions * along).sum(axis=-1))


class Climb(NamedTuple):
    """Where Newton's method ended: the weights, the log likelihood, and the gain still promised."""

    weights: Array
    value: Array
    gain: Array

    def may_be_highest(self) -> Array:
        return _may_catch_up(self.value, self.gain)

    def highest(self) -> "Climb":
        """Return the highest of the climbs on the first axis."""
        winner = on_first_axis(self.value.argmax(axis=0), self.value.shape[1:])
        return Climb(*(part[winner] for part in self))


def on_first_axis(index: Array, batch: tuple[int, ...]) -> tuple[Array, ...]:
    """Return what selects `index`, of shape (..., *batch), from an array of (any, *batch, ...)."""
    return index, *np.indices(batch, sparse=True)


def _may_catch_up(value: Array, gain: Array) -> Array:
    """Return which climbs may still reach the highest on the first axis.

    The margin is wide, as the gain that is promised is exact only for a quadratic likelihood.
    """
    return np.asarray(value + 8 * gain + 1 > value.max(axis=0))


def newton(
    likelihood: Callable[[Array], Quadratic],
    weights: Array,
    tolerance: Values,
    *,
    only_highest: bool = False,
    most_steps: int = 200,
) -> Climb:
    """Climb to each maximum from weights of shape (..., weights).

    A step that loses is not taken, and the next is shorter. It stops once no step, so
    shortened, promises a gain above the tolerance: at the top, or stalled below it.
    With `only_highest` it does not wait for those on the first axis that cannot catch up.
    """
    here, damping = likelihood(weights), np.ones(weights.shape[:-1])
    for _ in range(most_steps):
        step = here.step()
        gain = np.vecdot(step, here.score) / 2
        goes_on = gain * damping > tolerance
        if only_highest and len(weights) > 1:
            goes_on &= _may_catch_up(here.value, gain)
        step *= (damping / np.maximum(abs(step).max(axis=-1) / _LONGEST_STEP, 1))[..., None]
        if not goes_on.any():
            break
        tried = (weights + step).clip(-_LARGEST_WEIGHT, _LARGEST_WEIGHT)
        there = likelihood(tried)
        better = there.value >= here.value - _ROUNDING * abs(here.value)
        damping = np.minimum(damping * np.where(there.value > here.value, 3, 1 / 4), 1)
        if better.all():
            weights, here = tried, there
        else:
            weights = np.where(better[..., None], tried, weights)
            # Transposed, the batch's axes come last in all three arrays, so that they broadcast.
            pairs = zip(there, here, strict=True)
            here = Quadratic(*(np.where(better.T, new.T, old.T).T for new, old in pairs))
    # A last, small step gains too little to be seen in the likelihood, but doubles the digits.
    is_small = (abs(step).max(axis=-1) < 1e-4) & (gain <= tolerance)
    return Climb(np.where(is_small[..., None], weights + step, weights), here.value, gain)
