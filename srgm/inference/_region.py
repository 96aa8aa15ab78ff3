"""The extremes of any quantity among the parameters whose likelihood is high enough.

The search nests one maximisation for each axis, over the stretch of that axis that lies within the
region. What is left of the likelihood ratio at the innermost level is spent on a scale.
"""

import numpy as np
from scipy.special import lambertw

from srgm._likelihood.problem import Problem, profile_of
from srgm._numerics.elementwise import in_chunks, leading
from srgm._numerics.search import maximize, shape_of
from srgm._utils.typing import Array, Params, Values

# The log of any double lies within this distance of 0.
_LOG_SPAN = 800.0
# Below this drop the series for a scale is exact to rounding, and scipy's Lambert W is not.
_SERIES_BELOW = 1e-3


class Region:
    """The parameters whose profile likelihood is at least `floor`."""

    def __init__(self, problem: Problem, name: str, floor: Values, is_upper: Array) -> None:
        self.problem, self.name, self.floor = problem, name, floor
        self.sign = np.where(is_upper, 1.0, -1.0)

    def extreme(self) -> Array:
        """Return the quantity's highest value in the region where `is_upper`, else its lowest."""
        problem, shape = self.problem, np.shape(self.floor)
        if discrete := problem.discrete:
            name, candidates = discrete
            each = leading(candidates, len(shape))
            heights = problem.profile_given({name: each})
            each = each[np.reshape(heights >= self.floor - 1e-9, (len(each), -1)).any(axis=1)]
            keys = in_chunks(lambda v: self._best_key({name: v}), each, problem.cost)
            key = keys.max(axis=0)
        else:
            key = self._best_key({})
        magnitude = np.where(np.abs(key) < 1, 0, np.exp(np.abs(key) - _LOG_SPAN))
        return np.asarray(self.sign * np.sign(key) * magnitude + 0.0)

    def _key(self, value: Values) -> Values:
        """Return an increasing, finite transform of a quantity that may be 0, tiny or infinite."""
        size = np.clip(np.log(np.abs(value)), -_LOG_SPAN, _LOG_SPAN) + _LOG_SPAN
        return np.fmax(self.sign * np.sign(value) * size, -2 * _LOG_SPAN)

    def _best_key(self, given: Params) -> Array:
        """Return the highest `_key` in the region, with the parameters in `given` held fixed."""
        problem = self.problem
        p = problem.constants | given
        if not (free := problem.free_axes(p)):
            return self._over_scales(p)
        axis, best = free[0], problem.maximize(given)
        z = np.sqrt(2 * np.maximum(problem.profile(best) - self.floor, 0))
        ends = leading(np.array([0.0, 1.0]), np.ndim(z))
        low, high = problem.farthest(axis, given, best, z, ends)

        def at(w: Array) -> Array:
            # The region is round at its ends, which this change of variable straightens.
            w = (1 - np.cos(np.pi * w)) / 2
            return self._best_key(given | {axis.name: axis.value(low * (1 - w) + high * w, p)})

        # A finer tolerance would only probe the error with which the ends were found.
        shape, cost = shape_of(p, z.shape), problem.cost
        return maximize(at, shape, points=9, peaks=1, cost=cost, tolerance=1e-4)[1]

    def _over_scales(self, p: Params) -> Array:
        """Return the highest `_key` as the scales move to the edge of the region.

        A quantity depends on one scale only, so each can use all that is left of the ratio.
        """
        problem = self.problem
        sums = problem.sums(p)
        slack = profile_of(sums) - self.floor
        keys = []
        for branch in (0, -1):
            moved = dict(p)
            for scale, (count, exposure) in zip(problem.scales, sums[1], strict=True):
                moved[scale] = count / exposure * _scale_ratio(slack / count, branch)
            keys.append(self._key(problem.quantity(self.name, moved)))
        return np.where(slack >= -1e-6, np.maximum(keys[0], keys[1]), -3 * _LOG_SPAN)


def _scale_ratio(drop: Values, branch: int) -> Values:
    """Solve r - 1 - log(r) = drop, below 1 on branch 0 and above it on branch -1."""
    drop = np.fmax(drop, 0)
    s = np.sqrt(2 * drop) * (1 if branch else -1)
    series = np.polynomial.polynomial.polyval(
        s, [1, 1, 1 / 3, 1 / 36, -1 / 270, 1 / 4320, 1 / 17010]
    )
    far = -lambertw(-np.exp(-1 - np.maximum(drop, _SERIES_BELOW)), branch).real
    return np.where(drop < _SERIES_BELOW, series, far)
