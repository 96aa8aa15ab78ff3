"""The failures to come after the end of observation."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.stats import poisson

from srgm._typing import Array, Params, Values
from srgm.models._simulate import TooManyFailuresError, run_for
from srgm.stats._elementwise import in_chunks
from srgm.stats._rows import Position, State

if TYPE_CHECKING:
    from srgm.models._gap_model import GapModel

_MOST_PATHS = 2**15
_FEWEST_PATHS = 16
_SIMULATED_CELLS = 2**22


class Scenario(NamedTuple):
    """A fitted process. `draws(n)` gives n equally likely parameter sets, or the only one."""

    model: "GapModel"
    point: Callable[[], Params]
    draws: Callable[[int], Params]
    state: State


def _average(function: Callable[[Array], Values], times: Array, size: int) -> Array:
    """Average a function of time over the parameter draws."""
    if not times.size:
        return np.zeros(times.shape)
    means = in_chunks(lambda t: function(t).mean(axis=-1), times.reshape(-1, 1), size)
    return means.reshape(times.shape)


def reliability(scenario: Scenario, times: Array, size: int) -> Array:
    model, p = scenario.model, scenario.draws(size)
    at, age = model._next_gap(p, scenario.state)
    return _average(lambda t: np.exp(-model._hazard_over(p, at, age, t / p["unit"])), times, size)


def all_failures(scenario: Scenario, size: int) -> Values:
    return np.mean(scenario.model._failures_left(scenario.draws(size), scenario.state))


def expected_failures(scenario: Scenario, times: Array) -> Array:
    model, state = scenario.model, scenario.state
    p = scenario.draws(_MOST_PATHS // 2)
    if model._expected_failures(p, state, 0.0) is not None:
        return _average(
            lambda t: model._expected_failures(p, state, t / p["unit"]), times, _MOST_PATHS
        )
    at, age = model._next_gap(p, state)
    occurring = p | {"fewest": 1.0}
    chance = model._chance(p, at.number)
    # The first failure has a closed form, which keeps short horizons accurate.
    first = _average(
        lambda t: -chance * np.expm1(-model._hazard_over(occurring, at, age, t / p["unit"])),
        times,
        _MOST_PATHS,
    )
    horizon = times.max(initial=0)
    n_rows = len(_paths(scenario, horizon, _FEWEST_PATHS, 16)[0])
    size = min(2 ** int(np.log2(_SIMULATED_CELLS / n_rows)), _MOST_PATHS)
    ends, p = _as_many_paths_as_fit(scenario, horizon, size, n_rows)
    chances = model._chance(p, at.number + np.arange(len(ends))[:, None])
    later = _tally(ends[1:], np.broadcast_to(chances, ends.shape)[1:], times)
    return np.asarray(first + later / ends.shape[1])


def failure_counts(scenario: Scenario, times: Array, size: int) -> Array:
    """Return the failures by each time on `size` paths, along a new first axis."""
    model, p, level = scenario.model, scenario.draws(size), _shuffled_levels(size)
    if model._is_poisson:
        mean: Values = model._expected_failures(p, scenario.state, times[..., None] / p["unit"])
        counts = np.where(mean < 1e9, poisson.ppf(level, np.clip(mean, 1e-300, 1e9)), np.rint(mean))
        return np.moveaxis(counts, -1, 0)
    ends, p = _as_many_paths_as_fit(scenario, times.max(initial=0), size, 16)
    level = _shuffled_levels(ends.shape[1])
    counts = np.array([np.searchsorted(path, times, side="right") for path in ends.T])
    most = np.maximum(model._last_failure(p, level) - scenario.state.seen, 0)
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
    model, p, rng = scenario.model, scenario.draws(size), np.random.default_rng(0)
    at, age = model._next_gap(p, scenario.state)
    strata = -np.log((np.arange(size) + 0.5) / size)
    strata /= strata.mean()
    occurring = p | {"fewest": 1.0}
    endured = [model._hazard_over(occurring, at, 0.0, age)]

    def draw(n_rows: int) -> Array:
        hazards = rng.permuted(np.broadcast_to(strata, (n_rows, size)), axis=1)
        if endured:
            hazards[0] += endured.pop()
        return hazards

    last = model._last_failure(p, 1 - 1e-9)
    _, ends = run_for(model, p, Position(*at), horizon / p["unit"] + age, draw, last, width)
    return np.maximum((ends - age) * p["unit"], 1e-300), p
