"""Medians, quantiles, draws and predictions from a posterior grid."""

import math
from functools import cache
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline
from scipy.special import gammaincinv, pdtr
from scipy.stats import qmc

from srgm._typing import Array, Params, Values
from srgm.inference._problem import FAULT_COUNTS, Problem, per_row, take
from srgm.inference._quadrature import Dimension, Grid
from srgm.inference._strategy import Estimate
from srgm.stats._elementwise import CELLS, ieee, legendre
from srgm.stats._mixtures import Mixture
from srgm.stats._rows import lazy

DRAWS = 2**14
_FINE = (1 - np.cos(np.linspace(0, np.pi, 2049))) / 2


@cache
def _sobol(size: int) -> Array:
    """Fixed, evenly spread points: quadrature nodes, not random numbers."""
    return np.asarray(qmc.Sobol(6, scramble=False).random(size).T + 0.5 / size)


class _Marginal:
    """The posterior of one parameter, for one data set."""

    def __init__(self, dimension: Dimension, mass: Array, constants: Params) -> None:
        self.dimension, self.constants = dimension, constants
        self.mass = mass / mass.sum()
        self.cumulative = np.cumsum(self.mass)
        if dimension.axis:
            # The log density is close to a parabola, so a few nodes pin it down.
            nodes, weights = legendre(len(mass))
            log_density = np.log(np.maximum(self.mass / weights, 1e-300))
            fine = np.minimum(CubicSpline(nodes, log_density)(_FINE), log_density.max() + 1)
            area = cumulative_trapezoid(np.exp(fine), _FINE, initial=0)
            low, high = dimension.box
            self.positions, self.areas = low + (high - low) * _FINE, area / area[-1]

    def quantile(self, probability: Values) -> Values:
        if axis := self.dimension.axis:
            return axis.value(np.interp(probability, self.areas, self.positions), self.constants)
        index = np.searchsorted(self.cumulative, probability)
        return self.dimension.values[np.minimum(index, len(self.mass) - 1)]

    def at_least(self, value: float) -> float:
        name, values, _, axis, _ = self.dimension
        if axis:
            u = axis.position(self.constants | {name: value})
            return float(1 - np.interp(u, self.positions, self.areas))
        return float(min(self.mass[values >= value].sum(), 1.0))

    def within(self, node: Array, fraction: Array) -> Values:
        """Spread draws over the stretch that their node stands for."""
        if not self.dimension.axis:
            return self.dimension.values[node]
        return self.quantile(self.cumulative[node] - fraction * self.mass[node])


class Posterior(Estimate):
    """An estimate whose point values are medians and whose predictions are averages."""

    def __init__(self, problem: Problem, grid: Grid) -> None:
        super().__init__(problem, {})
        self._grid = grid

    def _take(self, index: int) -> "Posterior":
        rows, grid = self.problem.rows, self._grid

        def one(values: Values) -> Values:
            shape = np.broadcast_shapes(np.shape(values), rows.batch)
            return np.broadcast_to(values, shape)[..., index]

        dimensions = [
            d._replace(values=one(d.values), box=(one(d.box[0]), one(d.box[1])))
            for d in grid.dimensions
        ]
        params = {name: one(value) for name, value in grid.params.items()}
        gammas = [(one(shape), one(rate)) for shape, rate in grid.gammas]
        single = Grid(dimensions, params, one(grid.log_mass), gammas)
        return Posterior(self.problem.on(rows.take(index)), single)

    @lazy
    def _marginals(self) -> dict[str, _Marginal]:
        mass, dimensions = np.exp(self._grid.log_mass), self._grid.dimensions
        return {
            d.name: _Marginal(
                d, np.moveaxis(mass, i, 0).reshape(len(d.values), -1).sum(axis=1), self._constants
            )
            for i, d in enumerate(dimensions)
        }

    @property
    def _constants(self) -> Params:
        return self.problem.constants

    def _each(self) -> list["Posterior"]:
        return [self._take(i) for i in range(self.problem.rows.batch[0])]

    @lazy
    def _medians(self) -> Params:
        if not self.problem.rows.batch:
            return {name: marginal.quantile(0.5) for name, marginal in self._marginals.items()}
        each = [posterior._medians for posterior in self._each()]
        return {name: np.array([p[name] for p in each]) for name in each[0]}

    def _centre(self) -> Params:
        return self._constants | self._medians

    @property
    @ieee
    def params(self) -> Params:
        if self._params:
            return self._params
        problem = self.problem
        if problem.rows.batch:
            each = [posterior.params for posterior in self._each()]
            self._params = {name: np.array([p[name] for p in each]) for name in each[0]}
            return self._params
        p = self._centre()
        at_unit_scale, draws = p | dict.fromkeys(problem.scales, 1.0), self._draws(DRAWS // 4)
        for scale, name in zip(problem.scales, problem._scale_names(), strict=True):
            p[scale] = np.median(problem.quantity(name, draws)) / problem.quantity(
                name, at_unit_scale
            )
            if not 0 < p[scale] < np.inf:
                # phi itself can leave the range of a double in an extreme time unit.
                p[scale] = np.median(draws[scale])
        self._params = p
        return p

    def value(self, name: str) -> Values:
        # The median of a scale takes far longer than the rest, and N does not need it.
        needs_scale = not (name in FAULT_COUNTS and "faults" in self.problem.features)
        return self.problem.quantity(name, self.params if needs_scale else self._centre())

    def quantiles(self, name: str, probabilities: Array) -> Array:
        axis = self.problem._axis_of(name)
        if axis and axis.name == "theta":
            theta = self._marginals["theta"].quantile(1 - probabilities)
            return np.asarray(self.problem.quantity(name, self._constants | {"theta": theta}))
        if name in self._marginals:
            return np.asarray(self._marginals[name].quantile(probabilities))
        values = self.problem.quantity(name, self._draws(DRAWS))
        return np.asarray(np.quantile(values, probabilities, method="inverted_cdf"))

    def probability_of_at_most(self, n_faults: float) -> float:
        return self._marginals["theta"].at_least(self.problem._theta(n_faults))

    def probability_of_few_failures(self, k: int) -> float:
        """For a Poisson process, whose parameters give only the mean of the faults left."""
        return float(pdtr(k, self.problem.quantity("remaining_faults", self._draws(DRAWS))).mean())

    def _draws(self, size: int) -> Params:
        if size not in self._cache:
            self._cache[size] = self._spread_draws(size)
        return self._cache[size]

    def _spread_draws(self, size: int) -> Params:
        grid, points = self._grid, iter(_sobol(2 ** math.ceil(math.log2(size)))[:, :size])
        shape = grid.log_mass.shape
        cumulative = np.cumsum(np.exp(grid.log_mass))
        flat = np.searchsorted(cumulative, next(points) * cumulative[-1])
        nodes = np.unravel_index(flat, shape) if shape else ()
        p = dict(self._constants)
        for scale, gamma in zip(self.problem.scales, grid.gammas, strict=True):
            gamma_shape, rate = (np.broadcast_to(part, shape)[nodes] for part in gamma)
            p[scale] = gammaincinv(gamma_shape, next(points)) / rate
        for (name, marginal), node in zip(self._marginals.items(), nodes, strict=True):
            p[name] = marginal.within(node, next(points))
        return p

    def _distribution(self, at: Any) -> Any:
        problem, grid = self.problem, self._grid
        batch, full = problem.rows.batch, grid.log_mass.shape
        mass = np.exp(grid.log_mass).reshape(-1, *batch)
        kept = np.flatnonzero((mass > 1e-13).reshape(len(mass), -1).any(axis=1))
        # The same nodes count in a batch as in a single fit, so far tails agree too.
        log_weight = np.log(np.where(mass > 1e-13, mass, 0) / mass.sum(axis=0))
        nodes = np.unravel_index(kept, full[: len(full) - len(batch)] or (1,))

        def columns(values: Values, block: slice) -> Array:
            whole = np.broadcast_to(values, full if grid.dimensions else (1, *batch))
            return np.moveaxis(whole[tuple(node[block] for node in nodes)], 0, -1).copy()

        at = type(at)(*(np.asarray(part)[..., None] for part in at))
        fixed, parts = per_row(take(self._constants, batch, ...)), []
        step = max(8, CELLS // max(np.size(part) for part in at))
        for first in range(0, len(kept), step):
            block = slice(first, first + step)
            p = fixed | {d.name: columns(grid.params[d.name], block) for d in grid.dimensions}
            shapes = {}
            for scale, (shape, rate) in zip(problem.scales, grid.gammas, strict=True):
                shapes[scale] = np.maximum(columns(shape, block), 1)
                p[scale] = 1 / columns(rate, block)
            weights = np.moveaxis(log_weight[kept[block]], 0, -1).copy()
            parts.append((weights, problem._distribution(p, at, shapes)))
        return Mixture(parts, stacked=True)
