"""Find when a refit of the forecaster will meet a reliability target.

The forecaster has no true parameters that could meet a target unobserved. So 1,024 paths of further
failures are simulated from its futures, and it is fitted again to each path on a geometric grid of
later times. The time to the target is a quantile, over the paths, of the first time at which the
refit meets it.
"""

from collections.abc import Iterator

import numpy as np

from srgm._process.passage import Target
from srgm._process.poisson import PoissonProcess
from srgm._process.scenario import Scenario
from srgm._utils.typing import Array, Params
from srgm.data._periods import Periods
from srgm.data._rows import State
from srgm.ensemble._outlook.coefficients import futures_after
from srgm.ensemble._outlook.futures import GAMMA_SHAPE, LOG_WEIGHTS, FutureFormulas
from srgm.ensemble._outlook.past import Past
from srgm.ensemble._outlook.scope import describer
from srgm.ensemble._outlook.training import Training

_PATHS = 1024
# In lengths of the record. Each is a tenth later than the last, and beyond ten twice as late.
_SHARES = np.concatenate([np.geomspace(1e-4, 10, 122), [20, 40, 80]])
_MOST_FAILURES = 1e12


def assured_time(training: Training, scenario: Scenario, target: Target, chance: float) -> float:
    """Return the first time by which a refit has met the target with probability `chance`.

    It is never a time at which a refit would miss the target after no failure at all. It is inf if
    no time on the grid will do.
    """
    times, record = _times_to_try(training), training.record
    p = scenario.draws(_PATHS)
    means = scenario.process.expected_failures(
        p, scenario.state, record.exposure(times)[:, None] / record.scale / p["unit"]
    )
    steps = np.diff(np.fmin(np.asarray(means), _MOST_FAILURES), axis=0, prepend=0).clip(0)
    found = np.cumsum(np.random.default_rng(0).poisson(steps), axis=0).T
    unmet = np.ones(_PATHS, dtype=bool)
    # No path can do better than the quiet one, which saves fitting to the others at most times.
    for index, later in _met_if_quiet(training, target, times):
        stop = index + 1
        history = record.history.continued(
            record.exposure(times[:stop]), found[unmet, :stop], _periods_in(training, times[index])
        )
        # It is a project by then, if the scope is automatic and the record has grown long enough.
        describe = describer(later.scope, record, later.regression.get("season"))
        unmet[unmet] = ~_is_met(describe(history), later, target)
        if 1 - unmet.mean() >= chance:
            return float(times[index])
    return np.inf


def quiet_time(training: Training, target: Target) -> float:
    """The time without a failure after which a refit meets the target."""
    times = _times_to_try(training)
    return next((float(times[i]) for i, _ in _met_if_quiet(training, target, times)), np.inf)


def _met_if_quiet(
    training: Training, target: Target, times: Array
) -> Iterator[tuple[int, Training]]:
    """Yield the index of each time after which, with no failure, a refit meets the target.

    With each index comes the training record extended by that quiet time.
    """
    for index, time in enumerate(times):
        later = training.after_quiet(time, _periods_in(training, time))
        if _is_met(later.describe(later.record.history), later, target):
            yield index, later


def _periods_in(training: Training, time: float) -> int:
    return round(time / (_period(training) or np.inf))


def _period(training: Training) -> float | None:
    """The usual length of a period, if the record can only grow by whole ones."""
    if isinstance(training.rows, Periods):
        return float(np.median(training.rows.gap))
    return None if training.record.history.is_exact else 1 / training.record.scale


def _times_to_try(training: Training) -> Array:
    times = training.record.span * _SHARES
    period = _period(training)
    return times if period is None else period * np.unique(np.ceil(times / period))


def _is_met(past: Past, training: Training, target: Target) -> Array:
    """Return, for each path of the past, whether the forecast that follows it meets the target."""
    level, slope, _ = futures_after(past, training.regression)
    unit = past.unit / training.record.scale
    p: Params = {"unit": unit, "slope": slope, "scale": np.exp(level)}
    later, state = PoissonProcess(FutureFormulas(past.season, 0.0)), State(0.0, 0.0, 0.0)
    if target.mission_time is None:
        figure = later.quantity("failure_rate", p, state) @ np.exp(LOG_WEIGHTS)
    else:
        p["scale"] = p["scale"] / GAMMA_SHAPE
        log_none = later.first_failure(p, state, target.mission_time, {"scale": GAMMA_SHAPE})[1]
        figure = -np.log(np.exp(log_none) @ np.exp(LOG_WEIGHTS))
    return np.asarray(figure <= target.limit)
