"""Medians, quantiles, draws and predictions from a posterior grid."""

import math
from functools import cached_property, partial
from itertools import groupby
from typing import cast

import numpy as np
from scipy.special import expit, logit

from srgm._distributions.gap import GapDistribution
from srgm._distributions.mixtures import Concatenated, Mixture, MixtureByRows, row_blocks
from srgm._distributions.recorded import Predictive
from srgm._likelihood.gaps import GapProblem
from srgm._likelihood.problem import per_row, stacked, take
from srgm._numerics.elementwise import CELLS, ieee, log_sum_exp
from srgm._process.gap_distribution import HazardDistribution
from srgm._process.process import FAULT_COUNTS, Process
from srgm._process.scenario import DRAWS, Cases, Nodes, scenario_of
from srgm._utils.options import option
from srgm._utils.typing import Array, Params, Values
from srgm.data._rows import Position, Where
from srgm.inference._bayesian.change_points import MergedRuns, has_many_change_points
from srgm.inference._bayesian.draws import (
    draw,
    even_points,
    gamma_quantiles,
    has_marginal,
    marginal_quantiles,
)
from srgm.inference._bayesian.grid import BayesProblem, Grid, Integrand, NextFault
from srgm.inference._resampling import warn_if_too_few
from srgm.inference._strategy import Estimate

NEGLIGIBLE = -30.0


class Posterior(Estimate):
    """An estimate whose point values are medians and whose predictions are averages.

    Draws and nodes describe the process from now on: quiet time has lowered the chance that a
    fractional last fault exists, and their N holds that lower chance.
    """

    problem: BayesProblem

    def __init__(
        self, integrand: Integrand, grid: Grid, refined: dict[int, "Posterior"] | None = None
    ) -> None:
        super().__init__(integrand.problem, {})
        # In a batch, the data sets for which the common grid was not accurate have their own.
        self._integrand, self._grid, self._refined = integrand, grid, refined or {}

    def _take(self, index: int) -> "Posterior":
        """Return the posterior of one data set of the batch."""
        if index in self._refined:
            return self._refined[index]
        problem = self.problem.on(self.problem.recorded.take(index))
        return Posterior(Integrand(problem, self._integrand.scale_prior), self._grid.take(index))

    def _each(self) -> list["Posterior"]:
        return [self._take(i) for i in range(self.problem.rows.batch[0])]

    def _marginal(self, name: str, probabilities: Array) -> Array:
        """Return the quantiles of a working parameter, one for each probability."""
        grid = self._grid
        place = [dimension.name for dimension in grid.dimensions].index(name)
        if has_marginal(grid, place):
            values = marginal_quantiles(self.problem, grid, place, probabilities)
            if name != "theta" or not self._integrand.ends_quietly:
                return values
            if np.all(self._integrand.next_chance({"theta": values}) % 1 == 0):
                return values
        return np.quantile(self._draws(DRAWS)[name], probabilities, method="inverted_cdf")

    @cached_property
    def medians(self) -> Params:
        if self.problem.rows.batch:
            return stacked([posterior.medians for posterior in self._each()])
        return {d.name: self._marginal(d.name, np.array([0.5]))[0] for d in self._grid.dimensions}

    def _centre(self) -> Params:
        return self.problem.constants | self.medians

    @property
    @ieee
    def params(self) -> Params:
        """The working parameters at which each named parameter is its posterior median."""
        if self._params:
            return self._params
        problem = self.problem
        if problem.rows.batch:
            self._params = stacked([posterior.params for posterior in self._each()])
            return self._params
        p, scales = self._centre(), problem.model._scales
        at_unit_scale, draws = p | dict.fromkeys(scales, 1.0), self._draws(DRAWS // 4)
        for scale, name in zip(scales, problem.scale_names(), strict=True):
            if name:
                p[scale] = np.median(problem.quantity(name, draws))
                p[scale] /= problem.quantity(name, at_unit_scale)
            # phi itself can leave the range of a double in an extreme time unit.
            if not 0 < p.get(scale, 0) < np.inf:
                p[scale] = np.median(draws[scale])
        self._params = p
        return p

    def shows_growth(self) -> Values:
        return self.problem.grows(self._centre())

    def value(self, name: str) -> Values:
        # The median of a scale takes far longer than the rest, and N does not need it.
        needs_scale = not (name in FAULT_COUNTS and "faults" in self.problem.features)
        return self.problem.quantity(name, self.params if needs_scale else self._centre())

    def quantiles(self, name: str, probabilities: Array) -> Array:
        """Return a quantity's quantiles: from the grid if it lies on it, and else from draws."""
        problem = self.problem
        if name in FAULT_COUNTS and "faults" in problem.features:
            theta = self._marginal("theta", 1 - probabilities)
            return np.asarray(problem.quantity(name, problem.constants | {"theta": theta}))
        if name in [dimension.name for dimension in self._grid.dimensions]:
            return self._marginal(name, probabilities)
        remedy = f"Use a lower level, or {option('inference', 'wilks')}."
        warn_if_too_few(probabilities, DRAWS, DRAWS, remedy)
        values = problem.quantity(name, self._draws(DRAWS))
        return np.asarray(np.quantile(values, probabilities, method="inverted_cdf"))

    @cached_property
    def _next_fault(self) -> NextFault:
        return self._integrand.next_fault(self._grid.params, self._grid.gammas)

    def _given(self, present: bool | None) -> Grid:
        """Return the grid, given that the next fault is there or is not. None leaves that open."""
        share = 0.0 if present is None else self._next_fault.log_share(present)
        return self._grid._replace(log_density=self._grid.log_density + share)

    @ieee
    def scenarios(self) -> Cases:
        """Return the scenarios with the next fault and without it, and their probabilities."""
        # Each case has its own draws, so that even a tiny chance of a fault is well described.
        logs = {
            present: log_sum_exp(self._given(present).log_mass, self._grid.places)
            for present in (True, False)
        }
        total, cases = np.logaddexp(*logs.values()), []
        scenario = partial(
            scenario_of(self.problem.process, self.problem.state), lambda: self.params
        )
        for present, log in logs.items():
            if log - total > (-700 if present else NEGLIGIBLE):
                draws, nodes = partial(self._draws, present=present), partial(self._nodes, present)
                cases.append((float(np.exp(log - total)), scenario(draws, nodes)))
        return cases

    def _draws(self, size: int, present: bool | None = None) -> Params:
        """Return evenly spread draws of all working parameters, each of shape (size,)."""
        if (size, present) in self.memo:
            return self.memo[size, present]
        problem, points = self.problem, even_points(size)
        p, gammas = draw(problem, self._given(present), points)
        p = self._integrand.with_scale(p)
        fault = self._integrand.next_fault(p, gammas)
        levels = [next(points) for _ in gammas]
        there = next(points) < np.exp(fault.log_share(True)) if present is None else present
        last_scale = problem.model._scales[-1]
        for scale, (shape, rate), level in zip(problem.scales, gammas, levels, strict=True):
            if scale == last_scale:
                rate = rate + np.where(there, fault.exposure, 0)
            p[scale] = gamma_quantiles(shape, level) / rate
        if present is not None:
            p = problem.process.with_next_chance(p, problem.rows.seen, float(present))
        elif self._integrand.ends_quietly:
            odds = logit(self._integrand.next_chance(p)) - p[last_scale] * fault.exposure
            p = problem.process.with_next_chance(p, problem.rows.seen, expit(odds))
        self.memo[size, present] = p
        return p

    def _nodes(self, present: bool) -> Nodes:
        """Return the weighted nodes, given that the next fault is there or is not."""
        grid, problem = self._given(present), self.problem
        grid = grid._replace(log_density=grid.log_density - log_sum_exp(grid.log_mass, grid.places))
        exposure = self._next_fault.exposure if present else 0.0
        nodes = flattened(grid, problem.scales, exposure, -200.0)
        p = self._integrand.with_scale(problem.constants | nodes.params)
        p = problem.process.with_next_chance(p, problem.rows.seen, float(present))
        return nodes._replace(params=p, whole_faults=any(d.blocks for d in grid.dimensions))

    def predictive(self, at: Where) -> Predictive:
        """Return each gap's posterior predictive distribution. A batch has one gap a data set."""
        assert isinstance(self.problem, GapProblem)
        batch = self.problem.rows.batch
        if not batch:
            return self._mixture(self._grid, self.problem.constants, self.problem.floor, at)
        parts = []
        for own, run in groupby(range(batch[0]), self._refined.__contains__):
            indices = list(run)
            spans = [(i, i + 1) for i in indices] if own else [(indices[0], indices[-1] + 1)]
            for rows in (slice(*span) for span in spans):
                there = Position(**take(at._asdict(), batch, rows))
                if own:
                    parts.append(cast(GapDistribution, self._refined[rows.start].predictive(there)))
                else:
                    constants = take(self.problem.constants, batch, rows)
                    floor = np.broadcast_to(self.problem.floor, batch)[rows]
                    parts.append(self._mixture(self._grid.take(rows), constants, floor, there))
        return parts[0] if len(parts) == 1 else Concatenated(parts)

    def _mixture(self, grid: Grid, constants: Params, floor: Values, at: Where) -> GapDistribution:
        """Return the mixture over a grid's nodes of each gap's distribution."""
        problem = self.problem
        cases: list[tuple[Grid, Values]] = [(grid, 0.0)]
        if self._integrand.ends_quietly:
            cases = [(self._given(True), self._next_fault.exposure), (self._given(False), 0.0)]
        log_total = log_sum_exp(grid.log_mass, grid.places)
        plain, merged = list[Nodes](), list[MergedRuns]()
        for case, exposure in cases:
            case = case._replace(log_density=case.log_density - log_total)
            if has_many_change_points(case, NEGLIGIBLE):
                merged.append(MergedRuns(case, problem.scales, exposure, NEGLIGIBLE))
            else:
                plain.append(flattened(case, problem.scales, exposure, NEGLIGIBLE))
        mixture = partial(_over_nodes, problem.process, constants, floor, plain, merged)
        size = sum(n.log_weight.shape[-1] for n in plain) + sum(runs.size for runs in merged)
        # Each gap of a batch has nodes of its own, and the batch is small.
        if problem.rows.batch or not (blocks := row_blocks(at, size)):
            return mixture(at)
        return MixtureByRows(mixture, blocks)


@ieee
def _over_nodes(
    process: Process,
    constants: Params,
    floor: Values,
    plain: list[Nodes],
    merged: list[MergedRuns],
    at: Where,
) -> Mixture:
    """Return the mixture over these nodes, in parts that stay in the processor's cache."""
    assert isinstance(at, Position)
    every = plain + [nodes for runs in merged for nodes in runs.nodes(at.number)]
    at, parts = Position(**per_row(at._asdict())), []
    known, floor = per_row(constants), np.expand_dims(floor, -1)
    step = max(8, CELLS // max(np.size(part) for part in at))
    for weights, p, shapes, _ in every:
        for first in range(0, weights.shape[-1], step):
            block = (..., slice(first, first + step))
            some, their = (
                {name: np.asarray(v)[block] if np.ndim(v) else v for name, v in each.items()}
                for each in (p, shapes or {})
            )
            parts.append(
                (weights[block], HazardDistribution(process, known | some, at, their, floor))
            )
    return Mixture(parts, stacked=True)


def flattened(grid: Grid, scales: tuple[str, ...], exposure: Values, floor: float) -> Nodes:
    """Return the nodes whose log mass is above `floor`, in arrays of shape (*batch, nodes)."""
    log_mass = grid.log_mass
    batch = log_mass.shape[len(grid.places) :]
    kept = np.flatnonzero((log_mass > floor).reshape(-1, math.prod(batch)).any(axis=1))

    def flat(values: Values) -> Array:
        nodes = np.broadcast_to(values, log_mass.shape).reshape(-1, *batch)[kept]
        return np.ascontiguousarray(nodes.T)

    p: Params = {d.name: flat(d.values) for d in grid.dimensions}
    shapes: Params = {}
    for scale, (shape, rate) in zip(scales, grid.gammas, strict=True):
        rate = rate + exposure if scale == scales[-1] else rate
        shapes[scale], p[scale] = flat(shape), flat(1 / rate)
    # The same nodes count in a batch as in a single fit, so far tails agree too.
    return Nodes(flat(np.where(log_mass > floor, log_mass, -np.inf)), p, shapes)
