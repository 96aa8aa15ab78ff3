"""The number of failures in further test time: its mean and its distribution."""

from collections.abc import Callable

import numpy as np

from srgm._distributions.count_mixtures import CountMixture, KnownCounts, NegativeBinomialCounts
from srgm._distributions.counts import CountDistribution
from srgm._numerics.elementwise import in_chunks
from srgm._process.future import Cases, Scenario, first_failure, is_point_estimate, log_reliability
from srgm._process.hazard import occurring
from srgm._process.poisson import PoissonProcess
from srgm._process.simulate import TooManyFailuresError, run_for
from srgm._utils.typing import Array, Params, Values
from srgm.data._rows import Position

_MOST_PATHS = 2**15
_FEWEST_PATHS = 16
_SIMULATED_CELLS = 2**22
_PATHS_FOR_COUNTS = 2**12
_CELLS_FOR_COUNTS = 2**20
_DRAWS_FOR_COUNTS = 512
_NEGLIGIBLE = 1e-5


def _average(function: Callable[[Array], Values], times: Array, size: int) -> Array:
    """Average a function of time over the parameter draws."""
    if not times.size:
        return np.zeros(times.shape)
    means = in_chunks(lambda t: function(t).mean(axis=-1), times.reshape(-1, 1), size)
    return means.reshape(times.shape)


def expected_failures(scenario: Scenario, times: Array) -> Array:
    process, (log_weight, p, gamma_shapes, _) = scenario.process, scenario.nodes()
    if gamma_shapes and isinstance(process, PoissonProcess):
        weights = np.exp(log_weight) * gamma_shapes["scale"] * len(log_weight)
        return _average(
            lambda t: weights * process.expected_failures(p, scenario.state, t / p["unit"]),
            times,
            len(weights),
        )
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


def count_distribution(cases: Cases, times: Array) -> CountDistribution:
    """The distribution of the failures by each time."""
    process, state, point, _, _ = cases[0][1]
    if is_point_estimate(cases):
        p = point()
        if (exact := process.counts(p, state, times / p["unit"])) is not None:
            return exact
    # Draws and paths are shared out by weight, so that an ensemble costs what one model does.
    parts = [_part(scenario, weight, times) for weight, scenario in cases if weight > _NEGLIGIBLE]
    return CountMixture(parts, -np.expm1(log_reliability(cases, times)))


def counts_between(cases: Cases, edges: Array) -> CountDistribution:
    """The distribution of the failures between each two neighbours in these times from now."""
    parts: list[tuple[Array, CountDistribution]] = []
    for weight, scenario in (case for case in cases if case[0] > _NEGLIGIBLE):
        if (scales := _gamma_scales(scenario, edges)) is not None:
            parts.append(_negative_binomials(scenario, weight, np.diff(scales, axis=0)))
        else:
            counts = np.diff(_counts_on_paths(scenario, weight, edges), axis=0)
            parts.append(_equally_likely(KnownCounts(counts), weight))
    return CountMixture(parts)


def _part(scenario: Scenario, weight: float, times: Array) -> tuple[Array, CountDistribution]:
    if (scales := _gamma_scales(scenario, times)) is not None:
        return _negative_binomials(scenario, weight, scales)
    p = scenario.draws(_share_of(_DRAWS_FOR_COUNTS, weight))
    part = scenario.process.counts(p, scenario.state, times[..., None] / p["unit"])
    if part is None:
        part = KnownCounts(_counts_on_paths(scenario, weight, times))
    return _equally_likely(part, weight)


def _gamma_scales(scenario: Scenario, times: Array) -> Array | None:
    """For Poisson counts with a gamma mean, its scale by each time, with the nodes last."""
    process, (log_weight, p, gamma_shapes, _) = scenario.process, scenario.nodes()
    is_poisson = isinstance(process, PoissonProcess)
    if not (gamma_shapes and is_poisson and len(log_weight) <= _DRAWS_FOR_COUNTS):
        return None
    return process.expected_failures(p, scenario.state, times[..., None] / p["unit"])


def _negative_binomials(
    scenario: Scenario, weight: float, scales: Array
) -> tuple[Array, CountDistribution]:
    log_weight, _, gamma_shapes, _ = scenario.nodes()
    assert gamma_shapes
    counts = NegativeBinomialCounts(gamma_shapes["scale"], np.log(np.maximum(scales, 0)))
    return weight * np.exp(log_weight), counts


def _equally_likely(part: CountDistribution, weight: float) -> tuple[Array, CountDistribution]:
    return np.full(part.shape[-1], weight / part.shape[-1]), part


def _counts_on_paths(scenario: Scenario, weight: float, times: Array) -> Array:
    """The failures by each time, with the simulated paths along a last axis."""
    horizon = times.max(initial=0)
    n_rows = len(_paths(scenario, horizon, _FEWEST_PATHS, 16)[0])
    size = _share_of(
        min(max(_CELLS_FOR_COUNTS // n_rows, _DRAWS_FOR_COUNTS), _PATHS_FOR_COUNTS), weight
    )
    ends, p = _as_many_paths_as_fit(scenario, horizon, size, 16)
    level = (np.random.default_rng(1).permutation(ends.shape[1]) + 0.5) / ends.shape[1]
    counts = np.stack([np.searchsorted(path, times, side="right") for path in ends.T], axis=-1)
    left = scenario.process.last_failure(p, level) - scenario.state.seen
    return np.minimum(counts, np.maximum(left, 0))


def _share_of(total: int, weight: float) -> int:
    return 2 ** round(np.log2(max(total * weight, _FEWEST_PATHS)))


def _tally(ends: Array, weights: Array, times: Array) -> Array:
    """Sum the weights of the failures up to each time."""
    distinct, back = np.unique(times, return_inverse=True)
    bins = np.bincount(np.searchsorted(distinct, ends.ravel()), weights.ravel(), len(distinct) + 1)
    return np.cumsum(bins)[back].reshape(times.shape)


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
