"""Simulate further testing up to the moment at which a target is first met.

A path goes gap by gap at first, and then in blocks of gaps that grow with it, so that even a
billion fixes take only a few hundred steps. In each block the longest gap is drawn exactly, as a
long quiet stretch can meet the target. The sum of the other gaps is taken to be normal. Once the
block in which a path meets the target is known, bisection finds the moment within it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from srgm._numerics.elementwise import leading, legendre, pick
from srgm._process.process import Process
from srgm._utils.typing import Array, Params, Values
from srgm.data._rows import Position, State

# A block holds at most this share of the failures behind it. As the last ones near, the gaps
# lengthen fast, so it holds a smaller share of those left.
_GROWTH = 0.06
_MOST_FIXES = 1e15
# No gap among that many lasts through this much hazard.
_LONGEST = 45.0
_MOST_STEPS = 5000


class Target(NamedTuple):
    """A limit on the failure rate or, given a mission time, on minus the log reliability."""

    limit: float
    mission_time: float | None

    def figure(self, process: Process, p: Params, state: State) -> Values:
        """Return what the limit applies to: the failure rate, or minus the log reliability."""
        if self.mission_time is None:
            return process.quantity("failure_rate", p, state)
        return -process.first_failure(p, state, self.mission_time)[1]

    def is_missed(self, process: Process, p: Params, state: State) -> Array:
        return np.asarray(self.figure(process, p, state) > self.limit * (1 + 1e-12))


def _gap(process: Process, p: Params, number: Values, start: Values, hazard: Values) -> Array:
    """Return the time, in the unit of the data, in which a gap reaches this cumulative hazard."""
    at = Position(number, start / p["unit"] if process.model._uses_elapsed else 0.0)
    time = process.inverse(p, at, hazard / process.model._scale(p, number))
    return np.fmin(time * p["unit"], 1e150)


def _shorter_gaps(
    process: Process, p: Params, at: Position, count: Array, below: Array, level: Array
) -> Array:
    """Return the `level` quantile of the sum of `count` gaps, by a normal approximation.

    Each gap's cumulative hazard is a unit exponential, given that it is less than `below`.
    """
    nodes, weights = (part[:, None] for part in legendre(9))
    hazard = below * nodes**2
    weights = weights * nodes * np.exp(-hazard)
    weights, gaps = weights / weights.sum(axis=0), _gap(process, p, *at, hazard)
    mean = (weights * gaps).sum(axis=0)
    variance = (weights * (gaps - mean) ** 2).sum(axis=0)
    return np.maximum(count * mean + np.sqrt(count) * np.sqrt(variance) * ndtri(level), 0)


def _can_be_met(process: Process, p: Params, state: State, target: Target) -> Array:
    """Return whether each path would meet the target after very many fixes."""
    far = state.seen + _MOST_FIXES
    ages = 0.0, state.quiet + _gap(process, p, far, 0.0, _LONGEST)
    return ~np.all([target.is_missed(process, p, State(far, age, 1e150)) for age in ages], axis=0)


def passage_times(
    process: Process,
    draws: Params,
    state: State,
    target: Target,
    size: int,
    negligible: float,
    missed_now: bool,
) -> Array:
    """Return the time on each path. The last, `negligible` share of them is left infinite."""
    rng = np.random.default_rng(0)
    every: Params = {name: np.broadcast_to(value, size) for name, value in draws.items()}
    strata = (np.arange(size) + 0.5) / size
    last = np.broadcast_to(process.last_failure(every, rng.permutation(strata)), size)
    unmet = (last > state.seen) & (missed_now | target.is_missed(process, every, state))
    # The stretch of each path in which the target is met: its first state, and the change in it.
    first, change = np.zeros((2, 3, size))
    first[2] = np.where(unmet, np.inf, 0.0)
    paths = np.flatnonzero(unmet & _can_be_met(process, every, state, target))
    seen, clock, pace = np.full(size, float(state.seen)), np.zeros(size), np.zeros(size)
    age = 0.0 if process.model._uses_elapsed else state.quiet
    few = negligible * len(paths)
    for _ in range(_MOST_STEPS):
        if len(paths) <= few:
            break
        p: Params = {name: np.asarray(value)[paths] for name, value in every.items()}
        before, now = seen[paths], clock[paths]
        room = np.minimum(before - state.seen, (last[paths] - before) / 2.5)
        if process.model._uses_elapsed:
            room = np.fmin(room, (state.end + now) / pace[paths])
        count = np.maximum(np.floor(_GROWTH * room), 1)
        at = Position(before + (count + 1) / 2, state.end + now + (count - 1) * pace[paths] / 2)
        # Every path draws at every step, so that a stricter target meets the same failures.
        longest, place, level = (rng.permutation(strata)[paths] for _ in range(3))
        hazard, others = -np.log(-np.expm1(np.log(longest) / count)), np.zeros(len(paths))
        if count.max() > 1:
            others = _shorter_gaps(process, p, at, count - 1, hazard, level)
        if age:
            hazard += process.hazard_over(p, at, 0.0, age / p["unit"])
        gap = np.maximum(_gap(process, p, *at, hazard) - age, 1e-300)
        begun, after, zero = now + place * others, now + others + gap, 0 * now
        gap_ends = State(at.number - 1, age + gap, state.end + begun + gap)
        in_gap = ~target.is_missed(process, p, gap_ends)
        # In a block, only a gap's own length counts here. What the fixes do is interpolated.
        in_gap &= (count == 1) | target.is_missed(process, p, gap_ends._replace(quiet=0.0))
        fixed = ~target.is_missed(process, p, State(before + count, 0.0, state.end + after))
        met, block = in_gap | fixed | (before + count >= last[paths]), count > 1
        opening = np.where(block, [before, zero, now], [before + 1, zero, after])
        opening = np.where(in_gap, np.array([at.number - 1, age + zero, begun]), opening)
        first[:, paths[met]] = opening[:, met]
        across = np.where(block, [count, zero, after - now], 0.0)
        change[:, paths] = np.where(in_gap, [zero, gap, gap], across)
        seen[paths], clock[paths], age = before + count, after, 0.0
        pace[paths] = (pace[paths] + (after - now) / count) / 2
        paths = paths[~met & (before < state.seen + _MOST_FIXES) & (after < 1e150)]
    low, high = np.full(size, -300.0), np.zeros(size)
    for _ in range(30):
        middle = (low + high) / 2
        then = first + np.exp(middle) * change
        still = target.is_missed(process, every, State(then[0], then[1], state.end + then[2]))
        low, high = np.where(still, middle, low), np.where(still, high, middle)
    return first[2] + np.exp(high) * change[2]


def when_the_rate_has_fallen(process: Process, p: Params, state: State, target: Target) -> Array:
    """Return the time from which a model of test time is expected to meet the target for good."""

    def misses_after(t: Array) -> Array:
        """Return whether the target is missed after t more time, with the failures expected."""
        found = process.expected_failures(p, state, t) if process.has_own_chance else 0.0
        assert found is not None
        later = State(state.seen + found, 0.0, state.end + t * p["unit"])
        return target.is_missed(process, p, later)

    missed_now = target.is_missed(process, p, state)
    ladder = leading(np.append(0, np.geomspace(1e-30, 1e100, 512)), missed_now.ndim)
    time = first_lasting(misses_after, ladder, lambda t: t) * p["unit"]
    # An expected rate only approaches 0.
    time = np.where(target.limit == 0, np.inf, time)
    return np.where(missed_now | (np.isfinite(time) & process.model._grows(p)), time, 0.0)


def first_lasting(
    misses: Callable[[Array], Array], ladder: Array, snap: Callable[[Array], Array]
) -> Array:
    """Return the point from which the target stays met, or `inf`. A rate may rise, then fall.

    `ladder` holds rising points on its first axis. Bisection refines the last that misses, and
    `snap` rounds each point that is tried.
    """
    ladder = snap(ladder)
    missed = misses(ladder)
    last = len(ladder) - 1 - np.argmax(missed[::-1], axis=0)
    low, high = pick(ladder, last), pick(ladder, np.minimum(last + 1, len(ladder) - 1))
    for _ in range(56):
        middle = snap((low + high) / 2)
        still = misses(middle)
        low, high = np.where(still, middle, low), np.where(still, high, middle)
    return np.where(missed[-1], np.inf, np.where(missed.any(axis=0), high, 0.0))
