"""The search behind every least-squares and least-norm strategy."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from srgm._likelihood.gaps import GapProblem
from srgm._likelihood.problem import Problem, per_row, take
from srgm._numerics.elementwise import CELLS
from srgm._numerics.least_norm import best_multiple, closeness, log_cost
from srgm._numerics.search import shape_of
from srgm._utils.options import option
from srgm._utils.typing import Array, Params, Values
from srgm.inference._least_norm_change_point import THETA_RANGE, ChangePointSearch

_CELLS_AT_ONCE = 2**14
_BLOCK = 16


def _too_many_zeros() -> ValueError:
    """Return the error for gaps whose best fit has a mean of zero."""
    return ValueError(
        "So many gaps are zero that the best fit has a mean gap of zero. Use a larger p, or "
        f"{option('inference', 'mle')}."
    )


def _data_sets(p: Params) -> Array:
    return np.asarray(p["data_set"])


class _Regression(NamedTuple):
    """Rows in which z is close to a multiple of x. The rows lie along the last axis."""

    z: Array
    x: Array
    weights: Array
    # For each fit, the log of the factor that was taken off x to keep it within range.
    log_size: Values


class Criterion:
    """sum(w |H(t) - H(m)|^norm), where H is a power of the gap, or its log for power 0.

    Its working parameters have one more entry, "data_set": an index into the batch. So a search can
    drop the data sets that are done, and try other change points on each.
    """

    def __init__(self, problem: Problem, weights: Values, power: float, norm: float) -> None:
        assert isinstance(problem, GapProblem)
        self.problem, self.power, self.norm = problem, power, norm
        rows = problem.rows
        zeros = (rows.event & (rows.gap == 0)).sum(axis=-1)
        if norm == 1 and np.any(2 * zeros > rows.n_failures):
            raise _too_many_zeros()
        # Rounding leaves the mean of the gaps as it is, but nothing else about them.
        gaps = problem.gaps(positive=power <= 0, spread=(power, norm) != (1, 2))
        # From here on the shape is (data sets, rows), for a single data set too.
        event = rows.event.reshape(-1, rows.size)
        gaps = np.where(event, gaps, 1.0)
        # A negative power of a tiny gap would overflow, so the shortest gap is its unit.
        unit = gaps.min(axis=-1) if power < 0 else np.ones(len(gaps))
        self.log_unit = power * np.log(unit)
        self.target = (gaps / unit[:, None]) ** power if power else np.log(gaps)
        self.weights = np.where(event, weights, 0.0)
        self.weights /= self.weights.max(axis=-1, keepdims=True)
        # Padding takes the number of a real failure, so that its mean is no extreme.
        first = np.where(event, rows.number, np.inf).min(axis=-1, keepdims=True)
        self.number = np.where(event, rows.number, first)
        # numpy adds in blocks. Padding is cut off in whole ones, so that the rounding of a short
        # data set's sums does not depend on which others are still being searched.
        lengths = rows.size - event[:, ::-1].argmax(axis=-1)
        self.lengths = np.minimum(lengths + -lengths % _BLOCK, rows.size)
        level = np.asarray(best_multiple(self.target, np.ones(rows.size), self.weights, norm))
        constant_cost = log_cost(self.target - level[:, None], self.weights, norm)
        self.reference = np.logaddexp(constant_cost, -7 * norm)

    def in_parts(self, function: Callable[[Params], Array], p: Params, depth: int = 1) -> Array:
        """Apply `function` to a few data sets at a time, so that its arrays stay in the cache.

        The data sets lie along the last axis of the parameters, and of the result. Those of about
        the same length go together, so that little padding is computed. `depth` is how many
        times the usual memory the function takes.
        """
        *grid, size = shape = shape_of(p, ())
        cells = math.prod(grid) * self.target.shape[1] * depth
        if grid and cells > CELLS:
            first = {name: np.asarray(v) for name, v in p.items() if np.ndim(v) == len(shape)}
            slices = ({name: v[i % len(v)] for name, v in first.items()} for i in range(grid[0]))
            return np.stack([self.in_parts(function, p | some, depth) for some in slices])
        if cells * size <= _CELLS_AT_ONCE:
            return function(p)
        order = np.argsort(self.lengths[_data_sets(p)], kind="stable")
        varying = {name: np.asarray(v) for name, v in p.items() if np.shape(v)[-1:] == (size,)}
        parts = [
            function(p | {name: values[..., index] for name, values in varying.items()})
            for index in np.array_split(order, min(size, cells * size // _CELLS_AT_ONCE))
        ]
        return np.concatenate(parts, axis=-1)[..., np.argsort(order)]

    def regression(self, p: Params) -> _Regression:
        """Return the regression whose multiple gives the best scale, at these parameters."""
        rows = _data_sets(p), slice(self.lengths[_data_sets(p)].max())
        target, weights = self.target[rows], self.weights[rows]
        log_mean = self.problem.log_mean_gaps(p, self.number[rows])
        if not self.power:
            return _Regression(target - log_mean, np.ones(target.shape), weights, 0.0)
        log_x = self.power * log_mean
        peak = log_x.max(axis=-1)
        log_x -= peak[..., None]
        x = np.exp(np.maximum(log_x, -300, out=log_x))
        return _Regression(target, x, weights, peak - self.log_unit[rows[0]])

    def _fit(self, p: Params) -> tuple[Array, list[Values]]:
        """Return the log cost, and for each scale the log of the factor on the mean gap."""
        z, x, weights, log_size = self.regression(p)
        total: Values = -np.inf
        factors = []
        for segment in self.problem.segments(per_row(p)):
            within = (
                weights if segment is True else weights * np.asarray(segment)[..., : z.shape[-1]]
            )
            c = np.asarray(best_multiple(z, x, within, self.norm))
            total = np.logaddexp(total, log_cost(z - c[..., None] * x, within, self.norm))
            factors.append((np.log(c) - log_size) / self.power if self.power else c)
        # A mean gap of zero is no fit, however small its cost.
        return np.where(np.isfinite(sum(factors)), total, np.inf), factors

    def log_costs(self, p: Params) -> Array:
        return self.in_parts(lambda q: self._fit(q)[0], p)

    def _objective(self, p: Params) -> Values:
        """Return the `closeness` of each fit, measured against a constant mean."""
        if THETA_RANGE[0] in p:
            low, high = (p[end] for end in THETA_RANGE)
            inside = np.asarray((low <= p["theta"]) & (p["theta"] <= high))
            log_costs = np.full(inside.shape, np.inf)
            if inside.any():
                log_costs[inside] = self.log_costs(take(p, inside.shape, inside))
        else:
            log_costs = self.log_costs(p)
        return closeness(log_costs, self.reference[_data_sets(p)], self.norm)

    def search(self, p: Params, points: int) -> tuple[Params, Values]:
        """Return `p` with the best values on the axes, and the objective there."""
        if self.problem.is_resample:
            points = 33 if points > 33 else 9
        search = self.problem.nested_search(self._objective, self.norm >= 1.5, points, 1)
        return search._replace(batch=(), elementwise=True).descend(p, self.problem.free_axes(p))

    def minimize(self) -> Params:
        """Return the working parameters with the least cost.

        The axes are searched. At each point the best scale is that of a regression through the
        origin, or for the logs a mean.
        """
        problem = self.problem
        p = problem.constants | {"data_set": np.arange(len(self.lengths))}
        if problem.discrete:
            p |= ChangePointSearch(self).best(p)
        kinked = self.norm < 1.5
        p = self.search(p, 17 if len(problem.axes) > 1 else 257 if kinked else 65)[0]
        cost, factors = self._fit(p)
        if not np.all(cost < np.inf):
            raise _too_many_zeros()
        shape = p.get("shape", 1.0)
        p |= zip(problem.scales, (np.exp(-shape * f) for f in factors), strict=True)
        found = [name for name in p if name not in ("data_set", *THETA_RANGE, *problem.constants)]
        return problem.constants | {
            name: np.reshape(p[name], problem.rows.batch)[()] for name in found
        }
