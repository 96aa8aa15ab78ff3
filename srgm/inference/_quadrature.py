"""The posterior on a grid, with the scales integrated out in closed form."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from srgm._typing import Array, Params, Values
from srgm.inference._problem import LARGEST_SCALE, Problem
from srgm.stats._axes import Axis
from srgm.stats._blocks import block_edges
from srgm.stats._elementwise import leading, legendre

# Regions whose density is this many nats below the peak are left off the grid.
_DEPTH = 16.0
_ZOOM_POINTS = 16
_MAX_ZOOMS = 12
_FAULT_BLOCKS = 2048


class Dimension(NamedTuple):
    """The nodes of one parameter, with shape (nodes, *batch). A discrete one has no axis."""

    name: str
    values: Array
    log_prior: Array
    axis: Axis | None = None
    box: tuple[Values, Values] = (0.0, 1.0)


class Grid(NamedTuple):
    """Arrays that broadcast to (*nodes of each dimension, *batch)."""

    dimensions: list[Dimension]
    params: Params
    log_mass: Array
    # Given the node, each scale has a gamma distribution with this shape and rate.
    gammas: list[tuple[Values, Values]]


def posterior_grid(
    problem: Problem, n_faults_prior: Any, phi_prior: tuple[float, float] | None
) -> Grid:
    batch = problem.rows.batch
    discrete = []
    if problem._discrete:
        name, candidates = problem._discrete
        values = leading(candidates, len(batch))
        discrete.append(Dimension(name, values, np.zeros(values.shape)))
    if n_faults_prior is not None:
        discrete.append(_whole_faults(problem, n_faults_prior))
    axes = [axis for axis in problem.axes if axis.name not in [d.name for d in discrete]]

    def on(boxes: list[tuple[Values, Values]], rules: list[tuple[Array, Array]]) -> Grid:
        continuous = [
            _continuous(problem, axis, box, rule)
            for axis, box, rule in zip(axes, boxes, rules, strict=True)
        ]
        return _evaluate(problem, continuous + discrete, phi_prior)

    boxes: list[tuple[Values, Values]] = [(np.zeros(batch), np.ones(batch)) for _ in axes]
    midpoints = (np.arange(_ZOOM_POINTS) + 0.5) / _ZOOM_POINTS, np.ones(_ZOOM_POINTS)
    moving = np.full(batch, bool(axes))
    for _ in range(_MAX_ZOOMS):
        if not moving.any():
            break
        boxes, moving = _zoom(on(boxes, [midpoints] * len(axes)), boxes, moving)
    alone = len(axes) + len(discrete) == 1
    points = [128 if alone else 40 if axis is problem.axes[-1] else 20 for axis in axes]
    return on(boxes, [legendre(count) for count in points])


def _continuous(
    problem: Problem, axis: Axis, box: tuple[Values, Values], rule: tuple[Array, Array]
) -> Dimension:
    nodes, weights = (leading(part, len(problem.rows.batch)) for part in rule)
    u, p = box[0] + (box[1] - box[0]) * nodes, problem.constants
    return Dimension(axis.name, axis.value(u, p), axis.log_prior(u, p) + np.log(weights), axis, box)


def _whole_faults(problem: Problem, prior: Any) -> Dimension:
    """Every whole N while there are few enough, then blocks of them."""
    p = problem.constants
    found = problem._fewest_faults()
    low, high = prior.support()
    first = np.broadcast_to(np.maximum(np.ceil(found - 1e-9), low), problem.rows.batch)
    if np.any(first > high):
        raise ValueError(
            f"n_faults_prior allows at most {high:g} faults, but the data show {np.max(found):g}. "
            "Use a wider prior."
        )
    # Data that conflict with the prior can pull N well past the prior's own range.
    last = np.minimum(3 * np.maximum(prior.isf(1e-10), first) + 100, high)
    length = last - first + 1
    edges = first + block_edges(length, _FAULT_BLOCKS)[: int(min(length.max(), _FAULT_BLOCKS)) + 1]
    n_faults = np.minimum(np.floor((edges[1:] + edges[:-1]) / 2), last)
    log_prior = prior.logpmf(n_faults) + np.log(np.diff(edges, axis=0))
    return Dimension(
        "theta", np.minimum(problem._theta(n_faults), p["theta_max"])[::-1], log_prior[::-1]
    )


def _evaluate(
    problem: Problem, dimensions: list[Dimension], phi_prior: tuple[float, float] | None
) -> Grid:
    def spread(nodes: Array, place: int) -> Array:
        others = [i for i in range(len(dimensions)) if i != place]
        return np.expand_dims(nodes, others)

    p = problem.constants | {d.name: spread(d.values, i) for i, d in enumerate(dimensions)}
    log_mass, segments = problem._sums_in_chunks(p)
    log_mass = log_mass + sum(spread(d.log_prior, i) for i, d in enumerate(dimensions))
    gammas = []
    at_unit_scale = p | dict.fromkeys(problem.scales, 1.0)
    for name, (shape, rate) in zip(problem._scale_names(), segments, strict=True):
        if phi_prior:
            prior_shape = phi_prior[0]
            prior_rate = phi_prior[1] * problem.quantity(name, at_unit_scale)
            log_mass = log_mass + prior_shape * np.log(prior_rate)
            shape, rate = shape + prior_shape, rate + prior_rate
        integral = gammaln(np.maximum(shape, 1)) - shape * np.log(rate)
        log_mass = log_mass + np.where(rate > 1 / LARGEST_SCALE, integral, -np.inf)
        gammas.append((shape, rate))
    sizes = [len(d.values) for d in dimensions]
    log_mass = np.broadcast_to(np.fmax(log_mass, -math.inf), (*sizes, *problem.rows.batch))
    return Grid(dimensions, p, log_mass - log_mass.max(axis=tuple(range(len(sizes)))), gammas)


def _zoom(
    grid: Grid, boxes: list[tuple[Values, Values]], moving: Array
) -> tuple[list[tuple[Values, Values]], Array]:
    """Shrink each box to the points that matter and their neighbours."""
    matters = grid.log_mass > -_DEPTH
    narrowed, shrank = [], np.zeros_like(moving)
    for place, (low, high) in enumerate(boxes):
        along: Values = matters.any(
            axis=tuple(i for i in range(len(grid.dimensions)) if i != place)
        )
        cut_low = np.maximum(along.argmax(axis=0) - 0.5, 0) / _ZOOM_POINTS * moving
        cut_high = np.maximum(along[::-1].argmax(axis=0) - 0.5, 0) / _ZOOM_POINTS * moving
        narrowed.append((low + (high - low) * cut_low, high - (high - low) * cut_high))
        shrank = shrank | (cut_low + cut_high > 0.6)
    return narrowed, shrank
