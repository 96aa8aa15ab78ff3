"""The posterior on given nodes, with the scales integrated out in closed form.

Arrays have one axis for each dimension, the discrete ones first, and then the batch.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from srgm._likelihood.counts import CountProblem
from srgm._likelihood.gaps import GapProblem
from srgm._likelihood.problem import LARGEST_SCALE, Sums
from srgm._numerics.axes import Axis
from srgm._numerics.search import shape_of
from srgm._utils.typing import Array, Params, Values
from srgm.inference._bayesian.priors import ScalePrior, ScaleTerms

_CHUNK = 2**17

Gamma = tuple[Values, Values]
BayesProblem = GapProblem | CountProblem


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
    """A posterior on nodes: its dimensions, the parameters there, and the log density."""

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

        def some(values: Values) -> Array:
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
        params: Params = {name: some(value) for name, value in self.params.items()}
        gammas: list[Gamma] = [(some(shape), some(rate)) for shape, rate in self.gammas]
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

    def __init__(self, problem: BayesProblem, scale_prior: ScalePrior | None) -> None:
        self.before, self.problem = self._split(problem)
        self.scale_prior, self.axes = scale_prior, problem.axes

    def _split(self, problem: BayesProblem) -> tuple[BayesProblem, BayesProblem]:
        """Return the problem before its quiet time, and the whole one in the same working unit."""
        assert isinstance(problem, GapProblem)
        # A default prior is stated in the working unit, which quiet time therefore must not move.
        return problem.split_at_quiet_time()

    def with_scale(self, p: Params) -> Params:
        """Return the parameters of nodes or draws, with any scale that they determine."""
        return p

    def prior_terms(self, p: Params, place: int = 0) -> ScaleTerms:
        """Return the prior of one of the scales, given the other parameters."""
        if self.scale_prior is None:
            return ScaleTerms(0.0, 0.0, 0.0)
        problem = self.before
        at_unit_scale = p | dict.fromkeys(problem.model._scales, 1.0)
        phi = problem.quantity(problem.scale_names()[place], at_unit_scale)
        return self.scale_prior(phi, problem.quantity("n_faults", at_unit_scale))

    @property
    def ends_quietly(self) -> bool:
        return self.before is not self.problem

    def next_chance(self, p: Params) -> Values:
        return self.problem.process.chance(p, self.problem.rows.seen + 1)

    def _outlasting(self, p: Params, gammas: list[Gamma]) -> tuple[Values, Values]:
        """Return the log chance that the next fault outlasts the quiet time, and its exposure."""
        if not self.ends_quietly:
            return 0.0, 0.0
        assert isinstance(self.problem, GapProblem)
        exposure, (shape, rate) = self.problem.quiet_exposure(p), gammas[-1]
        return np.fmax(-shape * np.log1p(exposure / rate), -np.inf), exposure

    def next_fault(self, p: Params, gammas: list[Gamma]) -> NextFault:
        """Return the odds that the quiet time passed with and without a fault left."""
        chance, (outlasts, exposure) = self.next_chance(p), self._outlasting(p, gammas)
        return NextFault(np.log1p(-chance), np.log(chance) + outlasts, exposure)

    def _sums(self, p: Params) -> Sums:
        """Return the parts of the log likelihood before the quiet time."""
        return self.before.sums(p)

    def on(self, dimensions: list[Dimension]) -> Grid:
        """Return the log posterior density at every node, up to a constant.

        A scale s with the count n and the exposure E contributes s^n exp(-s E). Under the prior 1/s
        that integrates to Gamma(n) / E^n, and a gamma prior adds to both n and E.
        """
        problem = self.before
        p = self.with_scale(problem.constants | {d.name: d.values for d in dimensions})
        total, segments = _sums_by_parts(self._sums, problem, p)
        total = total + sum(d.log_prior for d in dimensions)
        gammas = []
        for place, (shape, rate) in enumerate(segments):
            if self.scale_prior:
                prior = self.prior_terms(p, place)
                total, shape, rate = (
                    total + prior.log_factor,
                    shape + prior.shape,
                    rate + prior.rate,
                )
            shape = np.maximum(shape, 1)
            integral = gammaln(shape) - shape * np.log(rate)
            total = total + np.where(rate > 1 / LARGEST_SCALE, integral, -np.inf)
            gammas.append((shape, rate))
        if self.ends_quietly:
            total = total + self.next_fault(p, gammas).log_total
        full = np.broadcast_shapes(problem.rows.batch, *(d.values.shape for d in dimensions))
        return Grid(dimensions, p, np.broadcast_to(np.fmax(total, -np.inf), full), gammas)


def _sums_by_parts(sums: Callable[[Params], Sums], problem: BayesProblem, p: Params) -> Sums:
    """As `sums`, for a grid of parameters that may be too large to take at once."""
    shape = shape_of(p, problem.rows.batch)
    shapes = {k: (1,) * (len(shape) - np.ndim(v)) + np.shape(v) for k, v in p.items()}
    places = range(len(shape) - len(problem.rows.batch))
    if (cells := problem.cells(shapes)) <= _CHUNK or not places:
        return sums(p)

    def one_slice(place: int) -> int:
        return problem.cells({k: (*s[:place], 1, *s[place + 1 :]) for k, s in shapes.items()})

    place = min(places, key=one_slice)
    if 2 * one_slice(place) > cells:
        return sums(p)
    parts, step = [], max(1, shape[place] * _CHUNK // cells)
    for first in range(0, shape[place], step):
        index = (slice(None),) * place + (slice(first, first + step),)
        some = p | {k: np.asarray(p[k])[index] for k, s in shapes.items() if s[place] > 1}
        total, segments = _sums_by_parts(sums, problem, some)
        values = [total, *(value for segment in segments for value in segment)]
        parts.append([np.broadcast_to(x, shape_of(some, problem.rows.batch)) for x in values])
    total, *rest = (np.concatenate(column, axis=place) for column in zip(*parts, strict=True))
    return total, list(zip(rest[::2], rest[1::2], strict=True))
