"""Place the nodes of a posterior, and check that they are enough.

All lines of nodes first share one box, which is quick. A thin, slanted ridge defeats that, so where
the check fails each line gets a box of its own, with more nodes until it passes.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial.legendre import legvander

from srgm._numerics.axes import Axis
from srgm._numerics.elementwise import legendre, log_sum_exp
from srgm._process.faults import FaultAxis
from srgm._utils.options import option
from srgm._utils.typing import Array, Values
from srgm._utils.warnings import warn
from srgm.exceptions import DataWarning
from srgm.inference._bayesian.grid import Dimension, Grid, Integrand

Box = tuple[Values, Values]

# Regions whose density is this many nats below the peak are left off the grid.
_DEPTH = 18.0
_ZOOM_POINTS = 16
_MAX_ZOOMS = 12
_NODES_FOR_THE_LAST_FAULT = 8
# With this much in the last Legendre coefficients, a bell's integral is off by about 1e-5.
_ROUGHNESS = 0.06
# The share of the mass that may lie at an edge of the box, if the box were as dense throughout.
_AT_THE_EDGE = 1e-3
_MOST_NODES = 2**22


class Quadrature:
    """Gauss-Legendre grids over the continuous axes, for every value of the discrete ones."""

    def __init__(self, integrand: Integrand, discrete: list[Dimension]) -> None:
        self.integrand, problem = integrand, integrand.before
        self.axes = [a for a in integrand.axes if a.name not in [d.name for d in discrete]]
        self.batch, self.constants = problem.rows.batch, problem.constants
        self.ndim = len(discrete) + len(self.axes) + len(self.batch)
        self.discrete = [
            d._replace(values=self._along(d.values, i), log_prior=self._along(d.log_prior, i))
            for i, d in enumerate(discrete)
        ]

    def _along(self, vector: Values, place: int) -> Array:
        return np.reshape(vector, [-1 if i == place else 1 for i in range(self.ndim)])

    def _dimension(self, place: int, box: Box, fineness: int) -> Dimension:
        """Return the nodes of one axis within a box.

        Fineness 0 gives evenly spaced nodes to zoom with, and each step up doubles the nodes.
        """
        axis, p = self.axes[place - len(self.discrete)], self.constants
        edges: tuple[Values, ...] = box
        if not fineness:
            rules = [((np.arange(_ZOOM_POINTS) + 0.5) / _ZOOM_POINTS, np.ones(_ZOOM_POINTS))]
        else:
            sizes = [self._size(axis)]
            if axis.name == "theta":
                # Within the last fault the process has other formulas, so a panel ends there.
                one_left = axis.position(p | {"theta": 1 / (p["span"] + 1)})
                edges = box[0], np.clip(one_left, *box), box[1]
                sizes.append(_NODES_FOR_THE_LAST_FAULT)
            rules = [legendre(size << (fineness - 1)) for size in sizes]
        panels = [
            (low + (high - low) * self._along(x, place), (high - low) * self._along(w, place))
            for low, high, (x, w) in zip(edges, edges[1:], rules, strict=False)
        ]
        u, weights = (np.concatenate(part, axis=place) for part in zip(*panels, strict=True))
        values, counts = np.asarray(axis.value(u, p)), tuple(len(nodes) for nodes, _ in rules)
        return Dimension(
            axis.name, values, axis.log_prior(u, p), np.log(weights), axis, edges, counts
        )

    def _size(self, axis: Axis) -> int:
        alone = len(self.axes) + len(self.discrete) == 1
        finest = next((a for a in self.axes if isinstance(a, FaultAxis)), self.axes[-1])
        return 80 if alone else 36 if axis is finest else 24

    def _whole_box(self) -> Box:
        shape = (1,) * (self.ndim - len(self.batch)) + self.batch
        return np.zeros(shape), np.ones(shape)

    def shared(self) -> Grid:
        """Return a grid on one box for each data set, after zooming in on the posterior's mass."""
        places = range(len(self.discrete), len(self.discrete) + len(self.axes))
        boxes, moving = {place: self._whole_box() for place in places}, np.ones(self.batch, bool)

        def on(fineness: int) -> Grid:
            continuous = [self._dimension(place, box, fineness) for place, box in boxes.items()]
            return self.integrand.on(self.discrete + continuous)

        for _ in range(_MAX_ZOOMS if boxes else 0):
            grid, shrank = on(0), np.zeros(self.batch, bool)
            for place in places:
                others = tuple(i for i in grid.places if i != place)
                heights = grid.log_density.max(axis=others, keepdims=True)
                boxes[place], much = _narrow(boxes[place], heights, place, moving)
                shrank = shrank | much.reshape(self.batch)
            if not (moving := shrank).any():
                break
        return on(1)

    def nested(self, outer: list[Dimension], fineness: int) -> Grid:
        """Return a grid in which each line of the dimensions after `outer` has its own box."""
        if (place := len(outer)) == self.ndim:
            return self.integrand.on(outer)
        box, moving = self._whole_box(), np.ones((), bool)
        for _ in range(_MAX_ZOOMS):
            grid = self.nested([*outer, self._dimension(place, box, 0)], 0)
            box, moving = _narrow(box, log_marginal(grid, place), place, moving)
            if not moving.any():
                break
        return self.nested([*outer, self._dimension(place, box, fineness)], fineness)

    def accurate(self) -> Grid:
        """Return the shared grid of one data set, or a refined one if that is not accurate."""
        grid = self.shared()
        return grid if is_accurate(grid) else self.refined()

    def refined(self) -> Grid:
        """Return a nested grid for one data set, with more nodes until it is accurate."""
        fineness = 2
        while not is_accurate(grid := self.nested(self.discrete, fineness)):
            fineness += 1
            if fineness > 4 or grid.log_density.size << len(self.axes) > _MOST_NODES:
                warn(
                    "This posterior is too irregular to integrate to full accuracy, so treat its "
                    f"figures as rough. Check them with {option('inference', 'wilks')}, or use a "
                    "simpler model.",
                    DataWarning,
                )
                break
        return grid


def log_marginal(grid: Grid, place: int) -> Array:
    """Return the log density with the dimensions after `place` integrated out."""
    later = grid.places[place + 1 :]
    weights = sum(grid.dimensions[i].log_weight for i in later)
    return log_sum_exp(grid.log_density + weights, later, keepdims=True)


def _narrow(box: Box, heights: Array, place: int, moving: Array) -> tuple[Box, Array]:
    """Return the box around the points that matter and their neighbours, and if it shrank much."""
    matters = heights >= heights.max(axis=place, keepdims=True) - _DEPTH
    below, above = (
        np.where(moving, np.maximum(side.argmax(axis=place, keepdims=True) - 0.5, 0), 0)
        / _ZOOM_POINTS
        for side in (matters, np.flip(matters, place))
    )
    low, high = box
    return (low + (high - low) * below, high - (high - low) * above), below + above > 0.45


@cache
def _last_polynomials(size: int) -> Array:
    """Return the two highest Legendre polynomials at the nodes, of shape (size, 2).

    They are scaled to swing by about 1.
    """
    return legvander(2 * legendre(size)[0] - 1, size - 1)[:, -2:] * math.sqrt(math.pi * size / 2)


def is_accurate(grid: Grid) -> Array:
    """Return whether each data set's nodes resolve every line, and no box cuts off mass.

    A resolved density has next to nothing in its two highest Legendre coefficients.
    """
    log_mass, accurate = grid.log_mass, np.ones((), bool)
    log_total = log_sum_exp(log_mass, grid.places, keepdims=True)
    for place, dimension in enumerate(grid.dimensions):
        if not dimension.axis:
            continue
        mass = np.exp(log_mass - log_total)
        density = np.exp(grid.log_density - log_total + _other_weights(grid, place))
        if grid.is_nested:
            mass = mass.sum(axis=grid.places[place + 1 :], keepdims=True)
        panels = np.split(np.moveaxis(mass, place, -1), np.cumsum(dimension.sizes)[:-1], axis=-1)
        swings = (panel @ _last_polynomials(panel.shape[-1]) for panel in panels)
        roughness = sum(np.hypot(swing[..., 0], swing[..., 1]) for swing in swings)
        low, high = dimension.edges[0], dimension.edges[-1]
        cut = np.where(low > 0, density.take([0], place), 0)
        cut = cut + np.where(high < 1, density.take([-1], place), 0)
        accurate = accurate & (np.sum(roughness, axis=grid.places[:-1]) < _ROUGHNESS)
        accurate = accurate & ((cut * (high - low)).sum(axis=grid.places) < _AT_THE_EDGE)
    return accurate


def _other_weights(grid: Grid, place: int) -> Values:
    return sum(d.log_weight for i, d in enumerate(grid.dimensions) if i != place)
