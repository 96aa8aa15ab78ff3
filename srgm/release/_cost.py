"""The release time of least expected cost.

With m(T) the expected failures in a further test time T, the cost from now on is

    C(T) = test_fix_cost m(T) + field_fix_cost (m(life) - m(T)) + time_cost T.

C can have two local minima, so it is minimised on a grid that is then refined twice around its
lowest point. A reliability target rules out the times at which it is not met.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.interpolate import PchipInterpolator
from sklearn.base import BaseEstimator

from srgm._base.forecaster import result_of
from srgm._base.queries import time_unit
from srgm._estimators import unwrap_model
from srgm._numerics.elementwise import ieee
from srgm._utils.checks import check_real
from srgm._utils.options import option
from srgm._utils.typing import Array
from srgm._utils.warnings import AnswerWarning, suppress_warnings, warn

_NEAR = 1.01


@dataclass(frozen=True, eq=False)
class OptimalRelease:
    """The outcome of `optimal_release`. Times count from the end of observation.

    Attributes
    ----------
    time : float
        The further test time.
    cost : float
        The expected cost from now on.
    total_cost : float
        That, with the test time and the fixes so far.
    near_optimal : (float, float)
        The times around `time` whose `cost` is within 1% of it, and that meet any target.
    earliest : float
        The first time that a reliability target allows.
    times, costs : ndarray
        The curve of the cost from now on.
    unit : str or None
    never_pays : bool
        Whether the cost is least at `life`, so that releasing never pays. `time` then just equals
        `life`, so do not use it as a release date.
    """

    time: float
    cost: float
    total_cost: float
    near_optimal: tuple[float, float]
    earliest: float
    times: Array = field(repr=False)
    costs: Array = field(repr=False)
    unit: str | None = None
    never_pays: bool = False


def _spread(low: float, high: float, points: int) -> Array:
    """Even steps, and ever finer ones toward `low`."""
    shares = np.concatenate([np.linspace(0, 1, points), np.geomspace(1e-9, 0.9, points)])
    return np.unique(low + (high - low) * shares)


def _search(cost: Callable[[Array], Array], low: float, high: float) -> tuple[Array, Array]:
    """Return times from `low` to `high` and their costs, on a grid refined around the minimum.

    The whole range is searched, as an S-shaped growth curve can give the cost two local minima.
    """
    times = _spread(low, high, 150)
    costs = cost(times)
    for _ in range(2):
        best = int(costs.argmin())
        more = np.linspace(times[max(best - 1, 0)], times[min(best + 1, len(times) - 1)], 101)
        times, order = np.unique(np.append(times, more), return_index=True)
        costs = np.append(costs, cost(more))[order]
    return times, costs


def _around(times: Array, costs: Array, best: int) -> tuple[float, float]:
    """Return the interval around `times[best]` in which the cost is within 1% of its cost."""
    if len(times) < 2:
        return float(times[0]), float(times[0])
    crossings = PchipInterpolator(times, costs).solve(_NEAR * costs[best], extrapolate=False)
    low, high = crossings[crossings <= times[best]], crossings[crossings >= times[best]]
    return float(low.max(initial=times[0])), float(high.min(initial=times[-1]))


def _holds_for_good(
    found: Callable[[Array], Array], latest: float, most: float, mission_time: float
) -> float:
    """Return the time from which a target that is met now holds for good; 0 if it never lapses.

    It lapses where a rising rate makes the expected failures in a mission exceed both `most` and
    their present value. `found` gives the expected failures by each time. The search ends at
    `latest`.
    """
    times = _spread(0, latest, 150)
    for refining in (False, True):
        ahead = np.diff(found(np.stack([times, times + mission_time])), axis=0)[0]
        most = most if refining else max(most, ahead[0]) * (1 + 1e-6)
        if not len(lapsed := np.flatnonzero(ahead > most)):
            return float(times[0])
        held = float(times[min(lapsed[-1] + 1, len(times) - 1)])
        times = np.linspace(times[lapsed[-1]], held, 300)
    return held


@ieee
def optimal_release(
    model: BaseEstimator,
    test_fix_cost: float,
    field_fix_cost: float,
    time_cost: float,
    life: float = np.inf,
    *,
    reliability: float | None = None,
    mission_time: float | None = None,
    assurance: float | None = None,
) -> OptimalRelease:
    """Find the further test time T of least expected cost (Okumoto and Goel).

    With m the expected failures from now, the cost is `test_fix_cost` m(T) + `field_fix_cost`
    (m(`life`) - m(T)) + `time_cost` T. A posterior or an ensemble is averaged over.

    Parameters
    ----------
    model : fitted estimator
    test_fix_cost, field_fix_cost : float
        Of one failure before release, and after it.
    time_cost : float
        Of one unit of test time.
    life : float, default=inf
        From now to the end of the program's use, on the clock of the test. It must be finite if
        the model expects no end to the failures, or has a plan that ends.
    reliability, mission_time, assurance : float, optional
        A target that must be met too, as for `time_to_target`.

    Examples
    --------
    >>> from srgm import GoelOkumoto
    >>> from srgm.datasets import load_ntds
    >>> from srgm.release import optimal_release
    >>> best = optimal_release(GoelOkumoto().fit(load_ntds().until(250)), 1, 5, 0.1)
    >>> round(best.time, 1), round(best.total_cost, 3)
    (106.4, 86.901)
    """
    forecaster = unwrap_model(model)[0]
    in_test = check_real("test_fix_cost", test_fix_cost, 0, closed=True)
    in_field = check_real("field_fix_cost", field_fix_cost, 0, closed=True)
    time_cost = check_real("time_cost", time_cost, 0)
    total = forecaster.expected_failures(life if life == np.inf else check_real("life", life, 0))
    if not np.isfinite(total):
        raise ValueError(
            f"{type(forecaster).__name__} expects no end to the failures, so their cost in the "
            f"field is infinite. Pass {option('life')} with the time for which the program will be "
            "used."
        )
    earliest = 0.0
    if (reliability, mission_time, assurance) != (None, None, None):
        earliest = forecaster.time_to_target(None, reliability, mission_time, assurance=assurance)
        if earliest == np.inf or earliest > life:
            raise ValueError("The reliability target is not reached within life. Lower the target.")

    # Beyond this, the time alone costs more than releasing at the earliest does in all.
    latest = min(life, 1.02 * (earliest + max(in_test, in_field) * total / time_cost))

    def found(time: Array) -> Array:
        # Asking for the latest time too keeps any simulated paths the same from call to call.
        with suppress_warnings():  # The answer for the whole life has warned of any extrapolation.
            counts = forecaster.expected_failures(np.append(np.minimum(time, life), latest))
        return np.asarray(np.minimum(counts[:-1], total).reshape(np.shape(time)))

    def cost(time: Array) -> Array:
        return np.asarray(in_field * total - (in_field - in_test) * found(time) + time_cost * time)

    times, costs = _search(cost, earliest, latest)
    best = int(costs.argmin())
    if reliability and mission_time and not earliest and best:
        again = _holds_for_good(found, latest, -np.log(reliability), mission_time)
        if again > times[best]:
            times, order = np.unique(np.append(times, again), return_index=True)
            costs = np.append(costs, cost(np.array([again])))[order]
            best = int(np.where((times >= again) | (times == 0), costs, np.inf).argmin())
        earliest = again if best else 0.0
    low, high = _around(times, costs, best)
    shown = _spread(0, min(latest, max(2 * times[best], 1.3 * high) if best else np.inf), 50)
    if never_pays := bool(times[best] >= life * (1 - 1e-9) > earliest):
        warn(
            f"By {type(forecaster).__name__}, releasing never pays: to the end of "
            f"{option('life', life)}, testing saves more than it costs. Check the costs, and that "
            "the model sees growth.",
            AnswerWarning,
        )
    seen, _, end = result_of(forecaster).end_state()
    return OptimalRelease(
        float(times[best]),
        float(costs[best]),
        float(costs[best] + in_test * seen + time_cost * end),
        (max(low, earliest), high),
        earliest,
        shown,
        cost(shown),
        time_unit(forecaster),
        never_pays,
    )
