"""Quantiles and evenly spread draws from the grid of one data set."""

import math
from collections.abc import Iterator
from functools import cache, lru_cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import gammaincinv
from scipy.stats import qmc

from srgm._likelihood.problem import Problem
from srgm._numerics.elementwise import legendre, log_sum_exp
from srgm._utils.typing import Array, Params, Values
from srgm.inference._bayesian.grid import Dimension, Gamma, Grid
from srgm.inference._bayesian.quadrature import log_marginal


@cache
def _sobol(size: int) -> Array:
    return np.asarray(qmc.Sobol(8, scramble=False).random(size).T + 0.5 / size)


def _sobol_size(size: int) -> int:
    """Return the power of two that holds this many points."""
    return 2 ** math.ceil(math.log2(size))


def even_points(size: int) -> Iterator[Array]:
    """Return the coordinates of fixed Sobol points, each of shape (size,)."""
    return iter(_sobol(_sobol_size(size))[:, :size])


@lru_cache(maxsize=128)
def _gamma_table(shape: float, size: int) -> Array:
    return np.asarray(gammaincinv(shape, (np.arange(size) + 0.5) / size))


def gamma_quantiles(shape: Values, level: Array) -> Array:
    """Return the quantiles of unit gamma distributions at one coordinate of `even_points`.

    They are the slowest part of a draw. But every coordinate is a shuffle of the same midpoints,
    and the shape is mostly just the number of failures, so one table serves many posteriors.
    """
    if np.ptp(shape) != 0:
        return np.asarray(gammaincinv(shape, level))
    size = _sobol_size(len(level))
    return _gamma_table(float(np.max(shape)), size)[(level * size).astype(int)]


@cache
def _spline(size: int, steps: int) -> tuple[Array, Array]:
    """Return fine positions on [0, 1], and the matrix that interpolates from nodes to them."""
    fine = (1 - np.cos(np.linspace(0, np.pi, steps + 1))) / 2
    return fine, CubicSpline(legendre(size)[0], np.eye(size))(fine).T


class Lines:
    """The distribution along one continuous dimension, on each of several lines of its nodes.

    A spline through the log density at the nodes gives a fine table of the cdf on each line.
    `log_density` has the shape (lines, nodes).
    """

    def __init__(self, log_density: Array, edges: list[Array], sizes: tuple[int, ...]) -> None:
        self.edges, self.sizes = edges, sizes
        top = np.maximum(log_density.max(axis=1, keepdims=True), -1e300)
        panels = np.split(np.maximum(log_density - top, -60), np.cumsum(sizes)[:-1], axis=1)
        positions, areas = [], []
        for panel, low, high in zip(panels, edges, edges[1:], strict=False):
            # The log density is close to a parabola, so a few nodes pin it down.
            fine, matrix = _spline(panel.shape[1], 1024 if len(panel) == 1 else 192)
            density = np.exp(np.minimum(panel @ matrix, 1))
            steps = (density[:, 1:] + density[:, :-1]) * np.diff(fine)
            mass = np.exp(panel) @ legendre(panel.shape[1])[1] * (high - low)
            areas.append(steps * (mass / steps.sum(axis=1))[:, None])
            positions.append(low[:, None] + (high - low)[:, None] * fine[1:])
        self.positions = np.hstack([edges[0][:, None], *positions])
        running = np.cumsum(np.hstack([0 * top, *areas]), axis=1)
        self.shares = running / running[:, -1:]

    def quantile(self, line: Values, probability: Values) -> Array:
        """Return the position on [0, 1] at which each line's cdf reaches the probability."""
        stacked = self.shares + 2 * np.arange(len(self.shares))[:, None]
        return np.interp(probability + 2 * line, stacked.ravel(), self.positions.ravel())

    def stencil(self, line: Array, u: Array) -> tuple[Array, Array]:
        """Return the three nodes around each position, and their weights in a parabola.

        Both have the shape (3, positions).
        """
        index, weights = np.zeros((3, len(u)), int), np.zeros((3, len(u)))
        for panel, size in enumerate(self.sizes):
            low, high = self.edges[panel][line], self.edges[panel + 1][line]
            here = (u >= low) & (high > low)
            x, nodes = ((u - low) / (high - low))[here], legendre(size)[0]
            near = np.searchsorted((nodes[1:] + nodes[:-1]) / 2, x).clip(1, size - 2)
            near = near + np.arange(-1, 2)[:, None]
            a, b, c = nodes[near], nodes[near[[1, 2, 0]]], nodes[near[[2, 0, 1]]]
            index[:, here] = near + sum(self.sizes[:panel])
            weights[:, here] = (x - b) * (x - c) / ((a - b) * (a - c))
        return index, weights


def has_marginal(grid: Grid, place: int) -> bool:
    """Return whether all lines along a dimension share their nodes, so that they can be summed."""
    return math.prod(grid.dimensions[place].values.shape[:place]) == 1


def marginal_quantiles(problem: Problem, grid: Grid, place: int, probabilities: Array) -> Array:
    """Return the quantiles of one dimension's parameter, with the others integrated out."""
    dimension = grid.dimensions[place]
    others = tuple(i for i in grid.places if i != place)
    weights = sum(grid.dimensions[i].log_weight for i in others)
    log_density = log_sum_exp(grid.log_density + weights, others)
    if dimension.axis:
        lines = Lines(log_density[None], [np.ravel(e) for e in dimension.edges], dimension.sizes)
        return np.asarray(dimension.axis.value(lines.quantile(0, probabilities), problem.constants))
    # The nodes of a whole N run against theta.
    node, fraction = _pick(log_density, 1 - probabilities if dimension.blocks else probabilities)
    return _within(problem, dimension, node, fraction)


def _pick(log_mass: Array, probabilities: Array) -> tuple[Array, Array]:
    """Return the node that holds each quantile, and how far into the node's mass it lies."""
    mass = np.exp(log_mass - log_mass.max()).ravel()
    running = np.cumsum(mass)
    node = np.searchsorted(running, probabilities * running[-1])
    return node, 1 - (running[node] - probabilities * running[-1]) / mass[node]


def _within(problem: Problem, dimension: Dimension, node: Array, fraction: Array) -> Array:
    """Return a discrete parameter at each node. `fraction` picks one N out of a block."""
    if not dimension.blocks:
        return dimension.values.ravel()[node]
    starts, sizes = (part[node] for part in dimension.blocks)
    n_faults = starts + np.clip(np.floor(fraction * sizes), 0, sizes - 1)
    return np.minimum(problem.theta_of(n_faults), problem.highest_theta)


def draw(problem: Problem, grid: Grid, points: Iterator[Array]) -> tuple[Params, list[Gamma]]:
    """Return draws of the parameters, and the distribution of the scales given each draw.

    A continuous parameter takes the same quantile on the neighbouring lines of nodes, and is
    interpolated between them. So is each rate. The draws thus follow a ridge, however thin it is.
    """
    p, shape, first = dict(problem.constants), grid.log_density.shape, next(points)
    count = sum(not dimension.axis for dimension in grid.dimensions)
    cases = log_sum_exp(grid.log_mass, grid.places[count:])
    case, fraction = _pick(cases, first)
    nodes = np.unravel_index(case, shape[:count]) if count else ()
    for dimension, node in zip(grid.dimensions, nodes, strict=False):
        p[dimension.name] = _within(problem, dimension, node, fraction)
    corners, weights = case[None], np.ones((1, len(case)))
    for place in grid.places[count:]:
        dimension, level = grid.dimensions[place], next(points) if place else first
        assert dimension.axis
        used, line = np.unique(corners.ravel(), return_inverse=True)
        before = (*shape[:place], *[1] * (len(shape) - place))
        lines = Lines(
            log_marginal(grid, place).reshape(-1, shape[place])[used],
            [np.broadcast_to(edge, before).ravel()[used] for edge in dimension.edges],
            dimension.sizes,
        )
        u = lines.quantile(line.reshape(corners.shape), level)
        p[dimension.name] = dimension.axis.value(_blend(u, weights).clip(1e-12, 1), p)
        index, parts = (x.reshape(3, *corners.shape) for x in lines.stencil(line, u.ravel()))
        corners = (corners * shape[place] + index).reshape(-1, len(case))
        weights = (weights * parts).reshape(corners.shape)

    def at_corners(values: Values) -> Array:
        return np.broadcast_to(values, shape).ravel()[corners]

    return p, [
        (at_corners(a)[0], np.exp(_blend(at_corners(np.log(rate).clip(-700, 700)), weights)))
        for a, rate in grid.gammas
    ]


def _blend(values: Array, weights: Array) -> Array:
    """Return the weighted sum over the first axis, kept close to the range of the values."""
    low, high = values.min(axis=0), values.max(axis=0)
    return np.clip((values * weights).sum(axis=0), low - (high - low) / 8, high + (high - low) / 8)
