"""The posterior on given nodes, with the scales integrated out in closed form.

Arrays have one axis for each dimension, the discrete ones first, and then the batch.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from srgm._typing import Array, Params, Values
from srgm.inference._problem import LARGEST_SCALE, Problem
from srgm.stats._axes import Axis

Gamma = tuple[Values, Values]


class Dimension(NamedTuple):
    """The nodes of one parameter. Those of a continuous one may differ along earlier dimensions."""

    name: str
    values: Array
    log_prior: Values
    log_weight: Values = 0.0
    # A continuous parameter has an axis, and panels with these edges and numbers of nodes.
    axis: Axis | None = None
    edges: tuple[Values, ...] = ()
    sizes: tuple[int, ...] = ()
    # Each node of a whole N stands for a block of them: the first, and how many.
    blocks: tuple[Array, Array] | None = None


class Grid(NamedTuple):
    dimensions: list[Dimension]
    params: Params
    log_density: Array
    # Given the node and the data before the quiet time, each scale has this shape and rate.
    gammas: list[Gamma]

    @property
    def places(self) -> tuple[int, ...]:
        return tuple(range(len(self.dimensions)))

    @property
    def log_mass(self) -> Array:
        return self.log_density + sum(d.log_weight for d in self.dimensions)

    @property
    def is_nested(self) -> bool:
        """Whether some nodes differ along an earlier dimension."""
        return any(np.prod(d.values.shape[:place]) > 1 for place, d in enumerate(self.dimensions))

    def take(self, index: int | slice) -> "Grid":
        """Select data sets from a batch."""
        size = self.log_density.shape[-1]

        def some(values: Values) -> Values:
            return np.broadcast_to(values, (*np.shape(values)[:-1], size))[..., index]

        dimensions = [
            d._replace(
                values=some(d.values),
                log_prior=some(d.log_prior),
                log_weight=some(d.log_weight),
                edges=tuple(map(some, d.edges)),
            )
            for d in self.dimensions
        ]
        params = {name: some(value) for name, value in self.params.items()}
        gammas = [(some(shape), some(rate)) for shape, rate in self.gammas]
        return Grid(dimensions, params, some(self.log_density), gammas)


class NextFault(NamedTuple):
    """The quiet time either went by with no fault left, or one outlasted it."""

    log_absent: Values
    log_present: Values
    # What the quiet time adds to the last scale's rate, if the fault is there.
    exposure: Values

    @property
    def log_total(self) -> Values:
        return np.logaddexp(self.log_absent, self.log_present)

    def log_share(self, present: bool) -> Values:
        own = self.log_present if present else self.log_absent
        return np.fmax(own - self.log_total, -np.inf)


class Integrand:
    """The prior times the likelihood. Quiet time is weighed by the process's own reliability."""

    def __init__(self, problem: Problem, phi_prior: tuple[float, float] | None) -> None:
        # A default prior is stated in the working unit, which quiet time therefore must not move.
        self.before, self.problem = problem._split_at_quiet_time()
        self.phi_prior = phi_prior

    @property
    def ends_quietly(self) -> bool:
        return self.before is not self.problem

    def next_fault(self, p: Params, gamma: Gamma) -> NextFault:
        chance = self.problem._next_chance(p)
        exposure = self.problem._quiet_exposure(p) if self.ends_quietly else 0.0
        outlasts = np.fmax(-gamma[0] * np.log1p(exposure / gamma[1]), -np.inf)
        return NextFault(np.log1p(-chance), np.log(chance) + outlasts, exposure)

    def on(self, dimensions: list[Dimension]) -> Grid:
        problem = self.before
        p = problem.constants | {d.name: d.values for d in dimensions}
        total, segments = problem._sums_in_chunks(p)
        total = total + sum(d.log_prior for d in dimensions)
        gammas = []
        for place, (shape, rate) in enumerate(segments):
            if self.phi_prior:
                at_unit_scale = p | dict.fromkeys(problem.scales, 1.0)
                phi = problem.quantity(problem._scale_names()[place], at_unit_scale)
                prior_shape, prior_rate = self.phi_prior[0], self.phi_prior[1] * phi
                total = total + prior_shape * np.log(prior_rate)
                shape, rate = shape + prior_shape, rate + prior_rate
            shape = np.maximum(shape, 1)
            integral = gammaln(shape) - shape * np.log(rate)
            total = total + np.where(rate > 1 / LARGEST_SCALE, integral, -np.inf)
            gammas.append((shape, rate))
        if self.ends_quietly:
            total = total + self.next_fault(p, gammas[-1]).log_total
        full = np.broadcast_shapes(problem.rows.batch, *(d.values.shape for d in dimensions))
        return Grid(dimensions, p, np.broadcast_to(np.fmax(total, -np.inf), full), gammas)
