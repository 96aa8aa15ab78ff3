"""The failures to come after the end of observation."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import betainc
from scipy.stats import poisson

from srgm._numerics.elementwise import in_chunks, log_sum_exp
from srgm._process.hazard import occurring
from srgm._process.poisson import PoissonProcess
from srgm._process.process import Process
from srgm._process.simulate import TooManyFailuresError, run_for
from srgm._typing import Array, Params, Values
from srgm.data._rows import Position, State

_MOST_PATHS = 2**15
_FEWEST_PATHS = 16
_SIMULATED_CELLS = 2**22


class Nodes(NamedTuple):
    """Weighted parameters. With `gamma_shapes`, each scale is that of a gamma distribution."""

    log_weight: Array
    params: Params
    gamma_shapes: Params | None = None
    whole_faults: bool = False


class Scenario(NamedTuple):
    """A process at the end of observation, with what is believed about its parameters.

    They come as one point, as `draws(n)` that are equally likely, and as weighted nodes.
    """

    process: Process
    state: State
    point: Callable[[], Params]
    draws: Callable[[int], Params]
    nodes: Callable[[], Nodes]


# Scenarios with their probabilities.
Cases = list[tuple[float, Scenario]]


def certain(process: Process, p: Params, state: State) -> Scenario:
    return Scenario(process, state, lambda: p, lambda _: p, lambda: Nodes(np.zeros(1), p))


def _average(function: Callable[[Array], Values], times: Array, size: int) -> Array:
    """Average a function of time over the parameter draws."""
    if not times.size:
        return np.zeros(times.shape)
    means = in_chunks(lambda t: function(t).mean(axis=-1), times.reshape(-1, 1), size)
    return means.reshape(times.shape)


def first_failure(scenario: Scenario, times: Array) -> tuple[Array, Array]:
    """The probability of a failure within each time, and the log probability of none."""
    log_weight, p, gamma_shapes, _ = scenario.nodes()

    def both(t: Array) -> Array:
        chance, log_none = scenario.process.first_failure(p, scenario.state, t, gamma_shapes)
        some = (np.exp(log_weight) * chance).sum(axis=-1)
        return np.stack([some, log_sum_exp(log_weight + log_none, -1)], axis=-1)

    some, log_none = in_chunks(both, times.reshape(-1, 1), len(log_weight)).T
    return some.reshape(times.shape), log_none.reshape(times.shape)


def log_reliability(cases: Cases, times: Array) -> Array:
    each = [(weight, *first_failure(scenario, times)) for weight, scenario in cases if weight]
    some = sum(weight * chance for weight, chance, _ in each)
    log_none = np.logaddexp.reduce([np.log(weight) + log_none for weight, _, log_none in each])
    return np.where(some < 0.5, np.log1p(-some), log_none)


def few_faults_left(scenario: Scenario, k: int, size: int) -> float:
    """The probability that at most k faults are left."""
    process, state = scenario.process, scenario.state
    log_weight, p, gamma_shapes, at_nodes = scenario.nodes()
    if isinstance(process, PoissonProcess):
        assert gamma_shapes
        chances = betainc(gamma_shapes["scale"], k + 1, 1 / (1 + process.failures_left(p, state)))
        return float(np.exp(log_weight) @ np.atleast_1d(chances))
    left = process.failures_left(p if at_nodes else scenario.draws(size), state)
    chances = np.clip(k / process.faults_per_fix + 1 - left, 0, 1)
    return float(np.exp(log_weight) @ chances if at_nodes else chances.mean())


def all_failures(scenario: Scenario) -> float:
    process, state = scenario.process, scenario.state
    log_weight, p, gamma_shapes, whole_faults = scenario.nodes()
    left = process.failures_left(p, state)
    if gamma_shapes and isinstance(process, PoissonProcess):
        left = left * gamma_shapes["scale"]
    terms = np.fmax(np.exp(log_weight) * left, 0)
    # The default priors have no mean, and a posterior that reaches far out inherits that.
    far_out = np.sum(terms, where=left > 100 * state.seen) > 0.01 * terms.sum()
    return np.inf if gamma_shapes and far_out and not whole_faults else float(terms.sum())


def expected_failures(scenario: Scenario, times: Array) -> Array:
    # The first failure needs no draws, which keeps short horizons true to the reliability.
    return first_failure(scenario, times)[0] + _later_failures(scenario, times)


def _later_failures(scenario: Scenario, times: Array) -> Array:
    process, state = scenario.process, scenario.state
    p = scenario.draws(_MOST_PATHS // 2)
    if np.all(process.failures_left(p, state) <= 1) and not isinstance(process, PoissonProcess):
        return np.zeros(times.shape)
    if process.expected_failures(p, state, 0.0) is not None:

        def later(t: Array) -> Values:
            first = process.first_failure(p, state, t)[0]
            return np.maximum(process.expected_failures(p, state, t / p["unit"]) - first, 0)

        return _average(later, times, _MOST_PATHS)
    horizon = times.max(initial=0)
    n_rows = len(_paths(scenario, horizon, _FEWEST_PATHS, 16)[0])
    size = min(2 ** int(np.log2(_SIMULATED_CELLS / n_rows)), _MOST_PATHS)
    ends, p = _as_many_paths_as_fit(scenario, horizon, size, n_rows)
    chances = process.chance(p, state.seen + 1 + np.arange(len(ends))[:, None])
    return _tally(ends[1:], np.broadcast_to(chances, ends.shape)[1:], times) / ends.shape[1]


def failure_counts(scenario: Scenario, times: Array, size: int) -> Array:
    """Return the failures by each time on `size` paths, along a new first axis."""
    process, p, level = scenario.process, scenario.draws(size), _shuffled_levels(size)
    if isinstance(process, PoissonProcess):
        mean: Values = process.expected_failures(p, scenario.state, times[..., None] / p["unit"])
        counts = np.where(mean < 1e9, poisson.ppf(level, np.clip(mean, 1e-300, 1e9)), np.rint(mean))
        return np.moveaxis(counts, -1, 0)
    ends, p = _as_many_paths_as_fit(scenario, times.max(initial=0), size, 16)
    level = _shuffled_levels(ends.shape[1])
    counts = np.array([np.searchsorted(path, times, side="right") for path in ends.T])
    most = np.maximum(process.last_failure(p, level) - scenario.state.seen, 0)
    return np.repeat(np.minimum(counts.T, most).T, size // len(level), axis=0)


def _tally(ends: Array, weights: Array, times: Array) -> Array:
    """Sum the weights of the failures up to each time."""
    distinct, back = np.unique(times, return_inverse=True)
    bins = np.bincount(np.searchsorted(distinct, ends.ravel()), weights.ravel(), len(distinct) + 1)
    return np.cumsum(bins)[back].reshape(times.shape)


def _shuffled_levels(size: int) -> Array:
    return (np.random.default_rng(1).permutation(size) + 0.5) / size


def _as_many_paths_as_fit(
    scenario: Scenario, horizon: float, size: int, width: int
) -> tuple[Array, Params]:
    """Long paths each average over many failures, so fewer of them lose little."""
    while size > _FEWEST_PATHS:
        try:
            return _paths(scenario, horizon, size, width)
        except TooManyFailuresError:
            size //= 8
    return _paths(scenario, horizon, _FEWEST_PATHS, width)


def _paths(scenario: Scenario, horizon: float, size: int, width: int) -> tuple[Array, Params]:
    """Return the times of the failures to come, from a fixed Latin hypercube of paths."""
    process, p, rng = scenario.process, scenario.draws(size), np.random.default_rng(0)
    at, age = process.next_gap(p, scenario.state)
    strata = -np.log((np.arange(size) + 0.5) / size)
    strata /= strata.mean()
    endured = [process.hazard.over(occurring(p), at, 0.0, age)]

    def draw(n_rows: int) -> Array:
        hazards = rng.permuted(np.broadcast_to(strata, (n_rows, size)), axis=1)
        if endured:
            hazards[0] += endured.pop()
        return hazards

    last = process.last_failure(p, 1 - 1e-9)
    _, ends = run_for(process, p, Position(*at), horizon / p["unit"] + age, draw, last, width)
    return np.maximum((ends - age) * p["unit"], 1e-300), p
