"""What is believed about a process at the end of observation, and its next failure."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from srgm._numerics.elementwise import in_chunks, log_sum_exp
from srgm._process.poisson import PoissonProcess
from srgm._process.process import Process
from srgm._utils.typing import Array, Params, Values
from srgm.data._rows import State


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


def is_point_estimate(cases: Cases) -> bool:
    return len(cases) == 1 and not cases[0][1].nodes().gamma_shapes


def certain(process: Process, p: Params, state: State) -> Scenario:
    return Scenario(process, state, lambda: p, lambda _: p, lambda: Nodes(np.zeros(1), p))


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


def mean_quantity(scenario: Scenario, name: str, power: int, size: int) -> Values:
    """The mean of a power of the failure rate or the mttf, such that it is a rate."""
    process, state = scenario.process, scenario.state
    log_weight, p, gamma_shapes, _ = scenario.nodes()
    if gamma_shapes and isinstance(process, PoissonProcess):
        rates = gamma_shapes["scale"] * process.quantity("failure_rate", p, state)
        return np.sum(np.exp(log_weight) * rates)
    return np.mean(np.power(process.quantity(name, scenario.draws(size), state), power))
