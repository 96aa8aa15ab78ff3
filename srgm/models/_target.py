"""The further test time that reaches a target."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from srgm._typing import Array, Params, Values
from srgm.models._future import Scenario
from srgm.stats._blocks import block_edges
from srgm.stats._elementwise import leading, pick
from srgm.stats._rows import Position, State

_BLOCKS = 1024


class Target(NamedTuple):
    """A limit on the failure rate or, given a mission time, on the hazard over a mission."""

    limit: float
    mission_time: float | None


def time_to(scenario: Scenario, target: Target, size: int) -> Array:
    """Return the time for each parameter draw."""
    model, state, p = scenario.model, scenario.state, scenario.draws(size)

    def misses(then: State) -> Array:
        if target.mission_time is None:
            value = model._quantity("failure_rate", p, then)
        else:
            value = model._hazard_over(
                p, *model._next_gap(p, then), target.mission_time / p["unit"]
            )
        return np.asarray(value > target.limit * (1 + 1e-12))

    missed_now = misses(state)
    ladder = leading(np.append(np.arange(256.0), np.geomspace(256, 1e100, 768)), missed_now.ndim)
    if not model._uses_elapsed:
        # Only a fix improves these models, so the time is a sum of mean gaps.
        fixes = _first_lasting(lambda j: misses(State(state.seen + j, 0.0, 0.0)), ladder, np.floor)
        return np.where(missed_now, _time_for(scenario, p, np.maximum(fixes, 1)), 0.0)

    def misses_after(t: Array) -> Array:
        found = model._expected_failures(p, state, t)
        return misses(State(state.seen + found, 0.0, state.end + t * p["unit"]))

    if model._expected_failures(p, state, 0.0) is None:
        raise NotImplementedError(f"{type(model).__name__} needs _expected_failures for this.")
    ladder = leading(np.append(0, np.geomspace(1e-30, 1e100, 1024)), missed_now.ndim)
    time = _first_lasting(misses_after, ladder, lambda t: t) * p["unit"]
    # An expected rate only approaches 0.
    time = np.where(target.limit == 0, np.inf, time)
    return np.where(missed_now | (np.isfinite(time) & model._grows(p)), time, 0.0)


def _first_lasting(
    misses: Callable[[Array], Array], ladder: Array, snap: Callable[[Array], Array]
) -> Array:
    """Return the point from which the target stays met. A rate may rise before it falls."""
    ladder = snap(ladder)
    missed = misses(ladder)
    last = len(ladder) - 1 - np.argmax(missed[::-1], axis=0)
    low, high = pick(ladder, last), pick(ladder, np.minimum(last + 1, len(ladder) - 1))
    for _ in range(56):
        middle = snap((low + high) / 2)
        still = misses(middle)
        low, high = np.where(still, middle, low), np.where(still, high, middle)
    return np.where(missed[-1], np.inf, np.where(missed.any(axis=0), high, 0.0))


def _time_for(scenario: Scenario, p: Params, fixes: Array) -> Values:
    """Sum the mean gaps, term by term near both ends and in blocks between them."""
    model, state = scenario.model, scenario.state
    occurring = p | {"fewest": 1.0}

    def mean_gap(number: Values, age: Values = 0.0) -> Values:
        chance = model._chance(p, number)
        return np.where(chance > 0, chance * model._wait(occurring, Position(number, 0.0), age), 0)

    count = np.where(np.isfinite(fixes), fixes, 1) - 1
    half = np.floor(count / 2)
    edges = np.concatenate(
        [block_edges(half, _BLOCKS), count - block_edges(count - half, _BLOCKS)[::-1]]
    )
    sizes, middles = np.diff(edges, axis=0), (edges[1:] + edges[:-1] + 1) / 2
    later = np.where(sizes > 0, sizes * mean_gap(state.seen + 1 + middles), 0).sum(axis=0)
    total = mean_gap(state.seen + 1, state.quiet / p["unit"]) + later
    return np.where(np.isfinite(fixes), total * p["unit"], np.inf)
