"""Likelihood-ratio bounds: the extremes of a quantity where the likelihood is high enough."""

import numpy as np
from scipy.special import lambertw, ndtri

from srgm._likelihood.problem import Problem, profile_of
from srgm._numerics.axes import Axis
from srgm._numerics.elementwise import in_chunks, leading, pick
from srgm._numerics.nested_search import shape_of
from srgm._numerics.roots import find_root
from srgm._numerics.search import maximize
from srgm._utils.typing import Array, Params, Values

# The log of any double lies within this distance of 0.
_LOG_SPAN = 800.0


def profile_bounds(
    problem: Problem, best: Params, given: Params, name: str, probabilities: Array
) -> Array:
    """Return Wilks' bounds around the maximum `best`, within the constraints in `given`."""
    z = leading(ndtri(probabilities), len(problem.rows.batch))
    top = problem.profile(best)
    axis = problem.axis_of(name)
    if axis is None:
        return _Region(problem, name, top - z * z / 2, np.where(z > 0, 1.0, -1.0)).extreme(given)
    # N falls as theta rises; every other axis is the quantity itself.
    end = ((z > 0) != (axis.name == "theta")) * 1.0
    u = _reach(problem, axis, given, best, top, np.abs(z), end)
    bound = problem.quantity(name, best | {axis.name: axis.value(u, best)})
    for cap, true_end in axis.caps.items():
        bound = np.where(u == cap, true_end, bound)
    return np.asarray(bound)


def _reach(
    problem: Problem, axis: Axis, given: Params, best: Params, top: Values, z: Values, end: Values
) -> Array:
    """Return the farthest position toward `end` whose likelihood ratio is within z."""

    def excess(u: Array) -> Array:
        drop = top - problem.highest(given | {axis.name: axis.value(u, best)})
        return np.asarray(np.sqrt(2 * np.maximum(np.fmin(drop, 1e300), 0)) - z)

    origin = axis.position(best)
    shape = np.broadcast_shapes(np.shape(origin), np.shape(z), np.shape(end), problem.rows.batch)
    # With several peaks the region may come in pieces, and the bound must hold them all.
    steps = leading(np.linspace(0, 1, 2 if problem.unimodal else 13), len(shape))
    points = np.broadcast_to(origin * (1 - steps) + end * steps, (len(steps), *shape))
    values = np.concatenate([np.broadcast_to(-z, (1, *shape)), excess(points[1:])])
    last = len(steps) - 1 - np.argmax(values[::-1] <= 0, axis=0)
    beyond = np.minimum(last + 1, len(steps) - 1)
    inner, outer = pick(points, last), pick(points, beyond)
    return find_root(excess, inner, outer, pick(values, last), pick(values, beyond), 1e-11)


class _Region:
    """The parameters whose profile likelihood is at least `floor`."""

    def __init__(self, problem: Problem, name: str, floor: Values, sign: Values) -> None:
        self.problem, self.name, self.floor, self.sign = problem, name, floor, sign

    def extreme(self, given: Params) -> Array:
        problem, shape = self.problem, np.shape(self.floor)
        if discrete := problem.open_choice(problem.constants | given):
            name, candidates = discrete
            each = leading(candidates, len(shape))
            heights = problem.highest(given | {name: each})
            each = each[(heights >= self.floor - 1e-9).reshape(len(each), -1).any(axis=1)]
            keys = in_chunks(lambda v: self._best_key(given | {name: v}), each, problem.cost)
            key = keys.max(axis=0)
        else:
            key = self._best_key(given)
        magnitude = np.where(np.abs(key) < 1, 0, np.exp(np.abs(key) - _LOG_SPAN))
        return np.asarray(self.sign * np.sign(key) * magnitude + 0.0)

    def _key(self, value: Values) -> Values:
        """An increasing, finite stand-in for a quantity that may be 0, tiny or infinite."""
        size = np.clip(np.log(np.abs(value)), -_LOG_SPAN, _LOG_SPAN) + _LOG_SPAN
        return np.fmax(self.sign * np.sign(value) * size, -2 * _LOG_SPAN)

    def _best_key(self, given: Params) -> Array:
        problem = self.problem
        p = problem.constants | given
        if not (free := problem.free_axes(p)):
            return self._over_scales(p)
        axis, best = free[0], problem.maximize(given)
        top = problem.profile(best)
        z = np.sqrt(2 * np.maximum(top - self.floor, 0))
        ends = leading(np.array([0.0, 1.0]), np.ndim(z))
        low, high = _reach(problem, axis, given, best, top, z, ends)

        def at(w: Array) -> Array:
            # The region is round at its ends, which this change of variable straightens.
            w = (1 - np.cos(np.pi * w)) / 2
            return self._best_key(given | {axis.name: axis.value(low * (1 - w) + high * w, p)})

        # A finer tolerance would only probe the error with which the ends were found.
        shape, cost = shape_of(p, z.shape), problem.cost
        return maximize(at, shape, points=9, peaks=1, cost=cost, tolerance=1e-4)[1]

    def _over_scales(self, p: Params) -> Array:
        """Spend what is left of the likelihood ratio on a scale. A quantity depends on one."""
        problem = self.problem
        sums = problem.sums(p)
        slack = profile_of(sums) - self.floor
        keys = []
        for branch in (0, -1):
            moved = dict(p)
            for scale, (count, exposure) in zip(problem.scales, sums[1], strict=True):
                moved[scale] = count / exposure * _scale_ratio(slack / count, branch)
            keys.append(self._key(problem.quantity(self.name, moved)))
        return np.where(slack >= -1e-6, np.maximum(*keys), -3 * _LOG_SPAN)


def _scale_ratio(drop: Values, branch: int) -> Values:
    """Solve r - 1 - log(r) = drop, below 1 on branch 0 and above it on branch -1."""
    drop = np.fmax(drop, 0)
    s = np.sqrt(2 * drop) * (1 if branch else -1)
    # scipy's Lambert W loses accuracy at its branch point, where the series is exact.
    far = -lambertw(-np.exp(-1 - np.maximum(drop, 1e-6)), branch, tol=1e-14).real
    return np.where(drop < 1e-6, 1 + s * (1 + s * (1 / 3 + s / 36)), far)
