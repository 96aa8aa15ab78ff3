"""When a refit will find a target met.

The forecaster has no parameters that could meet a target unseen. So its futures are simulated, and
it is fitted again to each of them at a ladder of later times.
"""

import numpy as np

from srgm._process.future import Scenario
from srgm._process.passage import Target
from srgm._typing import Array, Params
from srgm.data._periods import Periods
from srgm.data._rows import State
from srgm.ensemble._outlook.coefficients import futures_after
from srgm.ensemble._outlook.futures import GAMMA_SHAPE, LOG_WEIGHTS, process
from srgm.ensemble._outlook.training import Training

_PATHS = 1024
# Each time is a tenth later than the last, and twice as late beyond ten times the record.
_SHARES = np.concatenate([np.geomspace(1e-4, 10, 122), 10 * 2.0 ** np.arange(1, 11)])
_MOST_FAILURES = 1e12


def assured_time(training: Training, scenario: Scenario, target: Target, chance: float) -> float:
    """The first time by which a refit has met the target with this probability.

    It is never a time at which a refit would miss the target after no failure at all.
    """
    times, record = _ladder(training), training.record
    p = scenario.draws(_PATHS)
    means = scenario.process.expected_failures(
        p, scenario.state, record.exposure(times)[:, None] / record.scale / p["unit"]
    )
    steps = np.diff(np.fmin(np.asarray(means), _MOST_FAILURES), axis=0, prepend=0).clip(0)
    found = np.cumsum(np.random.default_rng(0).poisson(steps), axis=0).T
    found = np.vstack([np.zeros(len(times)), found])
    unmet = np.ones(_PATHS + 1, dtype=bool)
    for time, n_times in zip(times, range(1, len(times) + 1), strict=True):
        unmet[0] = True
        # No path can do better than the quiet one, which saves fitting to the others.
        if not _is_met(training, target, times[:n_times], found[:1, :n_times])[0]:
            continue
        unmet[unmet] = ~_is_met(training, target, times[:n_times], found[unmet, :n_times])
        if 1 - unmet[1:].mean() >= chance:
            return float(time)
    return np.inf


def quiet_time(training: Training, target: Target) -> float:
    """The time without a failure after which a refit meets the target."""
    times = _ladder(training)
    for n_times, time in enumerate(times, start=1):
        if _is_met(training, target, times[:n_times], np.zeros((1, n_times)))[0]:
            return float(time)
    return np.inf


def _period(training: Training) -> float | None:
    """The usual length of a period, if the record can only grow by whole ones."""
    if isinstance(training.rows, Periods):
        return float(np.median(training.rows.gap))
    return None if training.record.history.is_exact else 1 / training.record.scale


def _ladder(training: Training) -> Array:
    times = training.record.span * _SHARES
    period = _period(training)
    return times if period is None else period * np.unique(np.ceil(times / period))


def _is_met(training: Training, target: Target, times: Array, found: Array) -> Array:
    """For each path of the failures by these times, whether a refit at the last one meets it."""
    record, periods = training.record, times[-1] / (_period(training) or np.inf)
    history = record.history.continued(record.exposure(times), found, round(periods))
    past = training.describe(history)
    level, slope, _ = futures_after(past, training.regression)
    p: Params = {
        "unit": past.unit / record.scale,
        "now": 0.0,
        "slope": slope,
        "scale": np.exp(level),
    }
    later, state = process(past.season), State(0.0, 0.0, 0.0)
    if target.mission_time is None:
        figure = later.quantity("failure_rate", p, state) @ np.exp(LOG_WEIGHTS)
    else:
        p["scale"] = p["scale"] / GAMMA_SHAPE
        log_none = later.first_failure(p, state, target.mission_time, {"scale": GAMMA_SHAPE})[1]
        figure = -np.log(np.exp(log_none) @ np.exp(LOG_WEIGHTS))
    return np.asarray(figure <= target.limit)
