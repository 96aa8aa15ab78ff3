"""What may lie ahead: a process at the end of observation, and the belief in its parameters.

A point estimate has one scenario. A posterior has two, as the next fault may be there or not, and
an ensemble has those of all its members. Every release query is an average over scenarios.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from srgm._distributions.count_mixtures import CountMixture, KnownCounts, NegativeBinomialCounts
from srgm._distributions.counts import CountDistribution
from srgm._numerics.elementwise import in_chunks, log_sum_exp
from srgm._process.passage import Target, passage_times, when_the_rate_has_fallen
from srgm._process.poisson import PoissonProcess
from srgm._process.process import Process
from srgm._process.simulate import FEWEST_PATHS, paths_ahead, rows_ahead
from srgm._utils.typing import Array, Params, Values
from srgm.data._rows import State

DRAWS = 2**14
_MOST_PATHS, _CELLS_FOR_MEANS = 2**15, 2**22
_PATHS_FOR_COUNTS, _CELLS_FOR_COUNTS = 2**12, 2**20
_DRAWS_FOR_COUNTS = 512
_NEGLIGIBLE = 1e-5

# Weights, and that many distributions of counts along a last axis.
Part = tuple[Array, CountDistribution]


class Nodes(NamedTuple):
    """Weighted parameters. With `gamma_shapes`, each scale is that of a gamma distribution."""

    log_weight: Array
    params: Params
    gamma_shapes: Params | None = None
    whole_faults: bool = False

    @property
    def is_point(self) -> bool:
        """Whether the parameters are taken as known."""
        return len(self.log_weight) == 1 and not self.gamma_shapes


class Scenario(NamedTuple):
    """The parameters come as one point, as `draws(n)` that are equally likely, and as nodes.

    Times are in the unit of the data, and results have their shape.
    """

    process: Process
    state: State
    point: Callable[[], Params]
    draws: Callable[[int], Params]
    nodes: Callable[[], Nodes]

    def first_failure(self, times: Array) -> tuple[Array, Array]:
        """Return the probability of a failure within each time, and the log probability of none."""
        log_weight, p, gamma_shapes, _ = self.nodes()

        def both(t: Array) -> Array:
            chance, log_none = self.process.first_failure(p, self.state, t, gamma_shapes)
            some = (np.exp(log_weight) * chance).sum(axis=-1)
            return np.stack([some, log_sum_exp(log_weight + log_none, -1)], axis=-1)

        some, log_none = in_chunks(both, times.reshape(-1, 1), len(log_weight)).T
        return some.reshape(times.shape), log_none.reshape(times.shape)

    def mean_rate(self, name: str) -> Values:
        """Return the mean of "failure_rate", or of one over "mttf"."""
        values = self.process.quantity(name, self.draws(DRAWS), self.state)
        return float(np.mean(np.divide(1, values) if name == "mttf" else values))

    def few_faults_left(self, k: int) -> float:
        """Return the probability that at most k faults are left."""
        log_weight, p, _, at_nodes = self.nodes()
        left = self.process.failures_left(p if at_nodes else self.draws(DRAWS), self.state)
        chances = np.clip(k / self.process.faults_per_fix + 1 - left, 0, 1)
        return float(np.exp(log_weight) @ chances if at_nodes else chances.mean())

    def _left_at(self, nodes: Nodes) -> Values:
        return self.process.failures_left(nodes.params, self.state)

    def all_failures(self) -> float:
        """Return the mean of all failures that are still to come."""
        left = self._left_at(nodes := self.nodes())
        terms = np.fmax(np.exp(nodes.log_weight) * left, 0)
        # The default priors have no mean, and a posterior that reaches far out inherits that.
        far_out = np.sum(terms, where=left > 100 * self.state.seen) > 0.01 * terms.sum()
        has_no_mean = far_out and not (nodes.is_point or nodes.whole_faults)
        return np.inf if has_no_mean else float(terms.sum())

    def expected_failures(self, times: Array) -> Array:
        """Return the mean count within each time."""
        # The first failure needs no draws, which keeps short horizons true to the reliability.
        return self.first_failure(times)[0] + self._later_failures(times)

    def _means(self, p: Params, times: Array) -> Array:
        """Return the mean count within each time, for a process that has it in closed form."""
        return np.asarray(self.process.expected_failures(p, self.state, times / p["unit"]))

    def _later_failures(self, times: Array) -> Array:
        """Return the mean of the failures after the first: in closed form, or else from paths."""
        process, state, p = self.process, self.state, self.draws(DRAWS)
        if process.has_own_chance and np.all(process.failures_left(p, state) <= 1):
            return np.zeros(times.shape)
        if process.expected_failures(p, state, 0.0) is not None:

            def later(t: Array) -> Values:
                first = process.first_failure(p, state, t)[0]
                means = np.maximum(self._means(p, t) - first, 0)
                return means.mean(axis=-1)

            return in_chunks(later, times.reshape(-1, 1), _MOST_PATHS).reshape(times.shape)
        horizon = times.max(initial=0)
        n_rows = rows_ahead(process, self.draws, state, horizon)
        size = min(2 ** int(np.log2(_CELLS_FOR_MEANS / n_rows)), _MOST_PATHS)
        ends, p = paths_ahead(process, self.draws, state, horizon, size, n_rows)
        chances = process.chance(p, state.seen + 1 + np.arange(len(ends))[:, None])
        distinct, back = np.unique(times, return_inverse=True)
        weights = np.broadcast_to(chances, ends.shape)[1:].ravel()
        bins = np.bincount(np.searchsorted(distinct, ends[1:].ravel()), weights, len(distinct) + 1)
        return np.cumsum(bins)[back].reshape(times.shape) / ends.shape[1]

    def counts(self, weight: float, times: Array, *, between: bool) -> Part:
        """Return the counts within each time, or `between` each two neighbours among them.

        Draws and paths are shared out by `weight`, so that an ensemble costs what one model does.
        """
        process, state, part = self.process, self.state, None
        if not between:
            p = self.draws(_share_of(_DRAWS_FOR_COUNTS, weight))
            part = process.counts(p, state, times[..., None] / p["unit"])
        if part is None:
            counts = self._counts_on_paths(weight, times)
            part = KnownCounts(np.diff(counts, axis=0) if between else counts)
        return np.full(part.shape[-1], weight / part.shape[-1]), part

    def _counts_on_paths(self, weight: float, times: Array) -> Array:
        """Return the failures by each time, with the simulated paths along a last axis."""
        process, state, horizon = self.process, self.state, times.max(initial=0)
        size = _CELLS_FOR_COUNTS // rows_ahead(process, self.draws, state, horizon)
        size = _share_of(min(max(size, _DRAWS_FOR_COUNTS), _PATHS_FOR_COUNTS), weight)
        ends, p = paths_ahead(process, self.draws, state, horizon, size, 16)
        level = (np.random.default_rng(1).permutation(ends.shape[1]) + 0.5) / ends.shape[1]
        counts = _reached(ends, times)
        return np.minimum(counts, np.maximum(process.last_failure(p, level) - state.seen, 0))

    def passage_times(self, target: Target, size: int, negligible: float, missed: bool) -> Array:
        """Return the time until the target is met, on each of about `size` paths."""
        p = self.draws(size)
        return passage_times(self.process, p, self.state, target, size, negligible, missed)


class PoissonScenario(Scenario):
    """Its counts are Poisson with a mean in proportion to the scale, so it needs no paths.

    Under a gamma distribution for that scale, as in a posterior, they are negative binomial.
    """

    def mean_rate(self, name: str) -> Values:
        log_weight, p, gamma_shapes, _ = self.nodes()
        rates = self.process.quantity("failure_rate", p, self.state)
        return np.sum(np.exp(log_weight) * _shape_of_scale(gamma_shapes) * rates)

    def few_faults_left(self, k: int) -> float:
        """Return the negative binomial probability that at most k failures are still to come."""
        log_weight, p, gamma_shapes, _ = self.nodes()
        odds = self.process.failures_left(p, self.state)
        chances = betainc(_shape_of_scale(gamma_shapes), k + 1, 1 / (1 + odds))
        return float(np.exp(log_weight) @ np.atleast_1d(chances))

    def _left_at(self, nodes: Nodes) -> Values:
        return super()._left_at(nodes) * _shape_of_scale(nodes.gamma_shapes)

    def expected_failures(self, times: Array) -> Array:
        """Return the mean count within each time, averaged over the nodes."""
        log_weight, p, gamma_shapes, _ = self.nodes()
        weights = np.exp(log_weight) * _shape_of_scale(gamma_shapes)
        column = times.reshape(-1, 1)
        means = in_chunks(lambda t: self._means(p, t) @ weights, column, len(weights))
        return means.reshape(times.shape)

    def counts(self, weight: float, times: Array, *, between: bool) -> Part:
        """Return a negative binomial count for each node, or Poisson ones if the nodes are many."""
        log_weight, p, gamma_shapes, _ = self.nodes()
        if not gamma_shapes or len(log_weight) > _DRAWS_FOR_COUNTS:
            return super().counts(weight, times, between=between)
        scales = self._means(p, times[..., None])
        log_scales = np.log(np.maximum(np.diff(scales, axis=0), 0) if between else scales)
        return weight * np.exp(log_weight), NegativeBinomialCounts(
            gamma_shapes["scale"], log_scales
        )

    def passage_times(self, target: Target, size: int, negligible: float, missed: bool) -> Array:
        p = self.draws(min(size, 4096))
        return np.ravel(when_the_rate_has_fallen(self.process, p, self.state, target))


def _reached(ends: Array, times: Array) -> Array:
    """Return how many of each path's `ends` lie within each time, with the paths on a last axis."""
    (distinct, back), paths = np.unique(times, return_inverse=True), ends.shape[1]
    cells = np.searchsorted(distinct, ends) * paths + np.arange(paths)
    new = np.bincount(cells.ravel(), minlength=(len(distinct) + 1) * paths).reshape(-1, paths)
    return np.cumsum(new, axis=0)[back].reshape(*times.shape, paths)


def _shape_of_scale(gamma_shapes: Params | None) -> Values:
    """Return the shape of a gamma scale, which is its mean over the value in `p`; else 1."""
    return gamma_shapes["scale"] if gamma_shapes else 1.0


def _share_of(total: int, weight: float) -> int:
    return 2 ** round(np.log2(max(total * weight, FEWEST_PATHS)))


# Scenarios with their probabilities.
Cases = list[tuple[float, Scenario]]

_SCENARIO_TYPES: dict[type[Process], type[Scenario]] = {PoissonProcess: PoissonScenario}


def scenario_of(process: Process, state: State) -> Callable[..., Scenario]:
    """Return the class of this process's scenarios, which then needs `point`, `draws`, `nodes`."""
    return partial(_SCENARIO_TYPES.get(type(process), Scenario), process, state)


def certain(process: Process, p: Params, state: State) -> Scenario:
    return scenario_of(process, state)(lambda: p, lambda _: p, lambda: Nodes(np.zeros(1), p))


def is_point_estimate(cases: Cases) -> bool:
    return len(cases) == 1 and cases[0][1].nodes().is_point


def log_reliability(cases: Cases, times: Array) -> Array:
    """Return the log probability of no failure within each time, exact in both tails."""
    each = [(weight, *scenario.first_failure(times)) for weight, scenario in cases if weight]
    some = sum(weight * chance for weight, chance, _ in each)
    log_none = np.logaddexp.reduce([np.log(weight) + log_none for weight, _, log_none in each])
    return np.where(some < 0.5, np.log1p(-some), log_none)


def count_distribution(cases: Cases, times: Array, *, between: bool = False) -> CountDistribution:
    """Return the distribution of the failures within each time, or `between` neighbouring ones."""
    process, state, point, _, _ = cases[0][1]
    if is_point_estimate(cases) and not between:
        p = point()
        if (exact := process.counts(p, state, times / p["unit"])) is not None:
            return exact
    parts = [
        s.counts(weight, times, between=between) for weight, s in cases if weight > _NEGLIGIBLE
    ]
    return CountMixture(parts, None if between else -np.expm1(log_reliability(cases, times)))
