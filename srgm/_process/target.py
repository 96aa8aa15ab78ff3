"""The further test time that reaches a target.

A point estimate with no assurance gets its expected time: the mean gaps up to the fix that meets
the target, or the time at which a rate that depends on test time has fallen far enough. Otherwise
the answer is a quantile of the first-passage time over simulated paths. For a posterior it is never
less than the quiet time after which a refit would find the target met.
"""

import numpy as np

from srgm._numerics.blocks import block_edges, weighted_quantile
from srgm._numerics.roots import find_root
from srgm._process.passage import Target, first_lasting, when_the_rate_has_fallen
from srgm._process.scenario import Cases, Scenario, certain, is_point_estimate
from srgm._utils.typing import Array, Params, Values
from srgm.data._rows import Position, State

_BLOCKS = 1024
_FEW_FIXES = 5
_DRAWS = 512
_PATHS = 2**13
_MOST_PATHS = 2**17


def time_to(cases: Cases, target: Target, now: float, assurance: float | None) -> float:
    """Return the time to a target that the figure `now` misses."""
    scenario = cases[0][1]
    is_point = is_point_estimate(cases)
    if is_point and assurance is None and (expected := _expected_time(scenario, target)):
        return expected
    process, p, state = scenario.process, scenario.point(), scenario.state
    if is_point and (chance := float(process.chance(p, state.seen + 1))) < 1:
        sure = (process.with_next_chance(p, state.seen, there) for there in (1.0, 0.0))
        cases = [
            (weight, certain(process, q, state))
            for weight, q in zip((chance, 1 - chance), sure, strict=True)
        ]
    level, times, weights = assurance or 0.5, [], []
    for weight, scenario in cases:
        wanted = weight * np.clip(400 / min(level, 1 - level), _PATHS, _MOST_PATHS)
        size = 2 ** round(np.log2(max(wanted, 512)))
        times.append(scenario.passage_times(target, size, (1 - level) / 200, is_point))
        weights.append(np.full(len(times[-1]), weight / len(times[-1])))
    each, weight_of_each = np.concatenate(times), np.concatenate(weights)
    earliest = weighted_quantile(each, weight_of_each, level)
    if np.isinf(earliest):
        return earliest
    # Unless the faults are known or have a prior of the user's, a failure is bad news to a refit.
    # None can then meet the target sooner than one that sees no failure at all.
    if not (is_point or any(scenario.nodes().whole_faults for _, scenario in cases)):
        shown = _quiet_time_that_shows_it(cases, target, now, earliest, np.inf)
        if np.isfinite(shown):
            return shown
    if (unmet := each > 0).all():
        return earliest
    # Parameters that meet the target already must not pass for the model as a whole meeting it.
    latest = weighted_quantile(each[unmet], weight_of_each[unmet], level) if unmet.any() else np.inf
    return _quiet_time_that_shows_it(cases, target, now, earliest, latest)


def _quiet_time_that_shows_it(
    cases: Cases, target: Target, now: float, earliest: float, latest: float
) -> float:
    """Return the time without a failure after which the model would meet the target.

    The result lies between `earliest` and `latest`.
    """

    def figure(time: Values) -> Values:
        """Return the target's figure, averaged over the parameters given this quiet time."""
        total, kept = 0.0, 0.0
        for weight, (process, state, _, draws, _) in cases:
            p, later = draws(_DRAWS), State(state.seen, state.quiet + time, state.end + time)
            share = weight * np.exp(process.first_failure(p, state, time)[1])
            value = target.figure(process, p, later)
            value = value if target.mission_time is None else -np.expm1(-value)
            total, kept = total + np.mean(share * value), kept + np.mean(share)
        return total / kept if target.mission_time is None else -np.log1p(-total / kept)

    at_first = figure(0.0)

    def excess(log_time: Values) -> Array:
        ratio = figure(np.exp(log_time)) / at_first * now / (target.limit * (1 + 1e-12))
        return np.nan_to_num(ratio, nan=2) - 1

    test = max(cases[0][1].state.end, cases[0][1].point()["unit"])
    high = np.log(latest if np.isfinite(latest) else max(1e3 * test, earliest))
    low = np.log(earliest) if earliest else high - 30
    if low >= high or (at_low := excess(low)) <= 0:
        return max(earliest, float(np.exp(low)))
    if (at_high := excess(high)) > 0:
        return latest
    return float(np.exp(find_root(excess, low, high, at_low, at_high, 1e-6)))


def _expected_time(scenario: Scenario, target: Target) -> float | None:
    """Return the time that a point estimate expects, or None where that would mislead."""
    process, state, p = scenario.process, scenario.state, scenario.point()
    if process.model._uses_elapsed:
        if process.expected_failures(p, state, 0.0) is None:
            return None
        return float(when_the_rate_has_fallen(process, p, state, target))
    after_fixes = target.figure(process, p, State(state.seen + _FEW_FIXES, 0.0, 0.0))
    if state.quiet and after_fixes > target.figure(process, p, state) * (1 + 1e-9):
        return None  # Quiet time holds the figure up, so more of it may do what many fixes would.
    ladder = np.append(np.arange(256.0), np.geomspace(256, 1e100, 768))
    fixes = first_lasting(
        lambda j: target.is_missed(process, p, State(state.seen + j, 0.0, 0.0)), ladder, np.floor
    )
    time = float(_time_for(scenario, p, np.maximum(fixes, 1)))
    return None if np.isfinite(fixes) and np.isinf(time) else time


def _time_for(scenario: Scenario, p: Params, fixes: Array) -> Values:
    """Return the expected time of this many more fixes.

    The mean gaps are summed term by term near both ends, and in blocks between them.
    """
    process, state = scenario.process, scenario.state

    def mean_gap(number: Values, age: Values = 0.0) -> Values:
        chance = process.chance(p, number)
        return np.where(chance > 0, chance * process.mean_wait(p, Position(number, 0.0), age), 0)

    count = np.where(np.isfinite(fixes), fixes, 1) - 1
    half = np.floor(count / 2)
    edges = np.concatenate(
        [block_edges(half, _BLOCKS), count - block_edges(count - half, _BLOCKS)[::-1]]
    )
    sizes, middles = np.diff(edges, axis=0), (edges[1:] + edges[:-1] + 1) / 2
    later = np.where(sizes > 0, sizes * mean_gap(state.seen + 1 + middles), 0).sum(axis=0)
    total = mean_gap(state.seen + 1, state.quiet / p["unit"]) + later
    return np.where(np.isfinite(fixes), total * p["unit"], np.inf)
