"""Simulate tests from a gap model. Paths lie along the last axis, times in the working unit."""

import math
from collections.abc import Callable

import numpy as np

from srgm._process.process import Process
from srgm._utils.typing import Array, Params, Values
from srgm.data._rows import Position, Rows, State

_MAX_CELLS = 2**24
FEWEST_PATHS = 16

Draws = Callable[[int], Params]


class TooManyFailuresError(ValueError):
    """The paths would not fit in memory."""


def _block(process: Process, p: Params, first: Values, clock: Values, hazards: Array) -> Array:
    number = first + np.arange(len(hazards))[:, None]
    return process.gaps_from(p, Position(number, clock), hazards)


def run_for(
    process: Process,
    p: Params,
    at: Position,
    duration: Values,
    draw: Callable[[int], Array],
    last: Values,
    width: int,
) -> tuple[Array, Array]:
    """Return gaps and their running totals, until every path has passed `duration`.

    `draw(n)` gives n rows of unit exponentials, and `last` is each path's last possible failure.
    """
    gaps: list[Array] = []
    times: list[Array] = []
    done, elapsed = 0, np.zeros(1)
    while not done or np.any(elapsed <= duration):
        width = int(min(width, max(np.max(last) + 2 - at.number - done, 1)))
        hazards = draw(width)
        if (done + width) * hazards.shape[1] > _MAX_CELLS:
            raise TooManyFailuresError(
                "That much time holds too many failures to simulate. Use a shorter one, and check "
                "that it is in the unit of the data."
            )
        block = _block(process, p, at.number + done, at.start + elapsed, hazards)
        number = at.number + done + np.arange(width)[:, None]
        if number[-1] > np.min(last):
            block[np.broadcast_to(number > last, block.shape)] = np.inf
        gaps.append(block)
        times.append(np.cumsum(block, axis=0))
        if done:
            times[-1] += elapsed
        done, elapsed = done + width, times[-1][-1]
        width = max(16, done // 8)
    return (gaps[0], times[0]) if len(gaps) == 1 else (np.concatenate(gaps), np.concatenate(times))


def timed_tests(
    process: Process,
    p: Params,
    at: Position,
    duration: Values,
    size: int,
    rng: np.random.Generator,
    typical_count: Values,
) -> Rows:
    """Simulate tests that stop at a time. `at` and `duration` are in the data's unit."""
    unit = p["unit"]
    last = process.last_failure(p, rng.random(size))
    width = int(typical_count + 2.5 * math.sqrt(typical_count)) + 8
    gaps, times = run_for(
        process,
        p,
        Position(at.number, at.start / unit),
        duration / unit,
        lambda n: rng.standard_exponential((n, size)),
        last,
        width,
    )
    event = times <= duration / unit
    counts = event.sum(axis=0)
    used, paths = int(counts.max()) + 1, np.arange(size)
    event = event[:used]
    gaps = np.where(event, gaps[:used], 0.0)
    gaps[counts, paths] = duration / unit - np.where(counts > 0, times[counts - 1, paths], 0.0)
    gaps *= unit
    return _as_rows(process, at, gaps.T, event.T)


def counted_tests(
    process: Process, p: Params, at: Position, n_failures: int, size: int, rng: np.random.Generator
) -> Rows:
    """Simulate tests that stop at a failure, given that they reach it."""
    begin = Position(at.number, at.start / p["unit"])
    hazards = process.reaching_the_end(p, begin, rng.standard_exponential((n_failures, size)))
    gaps = _block(process, p, begin.number, begin.start, hazards)
    gaps *= p["unit"]
    return _as_rows(process, at, np.minimum(gaps, 1e150, out=gaps).T, None)


def _as_rows(process: Process, at: Position, gaps: Array, event: Array | None) -> Rows:
    """Return gaps of shape (tests, failures) as a batch of rows that begin at `at`."""
    number = at.number + np.arange(float(gaps.shape[1]))
    rows = Rows(number, gaps, event, consecutive=True)
    if process.model._uses_elapsed:
        return Rows(number, gaps, event, rows.start + at.start, consecutive=True)
    return rows


def new_tests(
    process: Process,
    p: Params,
    n_failures: int | None,
    duration: float | None,
    size: int,
    rng: np.random.Generator,
    typical_count: float = 0,
) -> Rows:
    """Simulate tests from their start, under one of the two stopping rules."""
    at = Position(1.0, 0.0)
    if duration is not None:
        return timed_tests(process, p, at, duration, size, rng, typical_count)
    assert n_failures is not None
    if n_failures > (last := process.last_failure(p, 1e-9)):
        raise ValueError(
            f"n_failures={n_failures} is more than this model can produce, which is {last:g}. "
            "Ask for fewer, or stop the test at a duration."
        )
    return counted_tests(process, p, at, n_failures, size, rng)


def typical_failures(process: Process, p: Params, duration: float) -> float:
    pilot = new_tests(process, p, None, duration, FEWEST_PATHS, np.random.default_rng(0))
    return float(np.mean(pilot.n_failures))


def one_test(
    process: Process,
    p: Params,
    n_failures: int | None,
    duration: float | None,
    rng: np.random.Generator,
) -> tuple[Array, float]:
    """Return the gaps and the quiet time of one test."""
    rows = new_tests(process, p, n_failures, duration, 1, rng).take(0)
    return rows.gap[rows.event], float(rows.state.quiet)


def rows_ahead(process: Process, draws: Draws, state: State, horizon: float) -> int:
    """Return about how many failures the longest of a few paths has within the horizon."""
    return len(paths_ahead(process, draws, state, horizon, FEWEST_PATHS, 16)[0])


def paths_ahead(
    process: Process, draws: Draws, state: State, horizon: float, size: int, width: int
) -> tuple[Array, Params]:
    """Return the times of the failures to come, of shape (failures, paths), and the parameters.

    The paths are a fixed Latin hypercube, and times are in the unit of the data. There are fewer
    than `size` if they would not fit in memory; long paths each average over many failures.
    """
    p, rng = draws(size), np.random.default_rng(0)
    at, age = process.next_gap(p, state)
    strata = -np.log((np.arange(size) + 0.5) / size)
    strata /= strata.mean()
    endured = [process.hazard_over(p, at, 0.0, age)]

    def draw(n_rows: int) -> Array:
        """Return stratified unit exponentials of shape (n_rows, paths)."""
        hazards = rng.permuted(np.broadcast_to(strata, (n_rows, size)), axis=1)
        if endured:  # The first gap has already outlasted the quiet time.
            hazards[0] += endured.pop()
        return hazards

    last = process.last_failure(p, 1 - 1e-9)
    try:
        _, ends = run_for(process, p, at, horizon / p["unit"] + age, draw, last, width)
    except TooManyFailuresError:
        if size == FEWEST_PATHS:
            raise
        return paths_ahead(process, draws, state, horizon, max(size // 8, FEWEST_PATHS), width)
    return np.maximum((ends - age) * p["unit"], 1e-300), p
