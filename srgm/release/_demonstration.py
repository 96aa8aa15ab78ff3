"""Wald's sequential test of a failure rate."""

import math
from dataclasses import dataclass

import numpy as np

from srgm._utils.checks import check_probability, check_real
from srgm._utils.typing import Array, Values
from srgm.data import FailureCounts, FailureData
from srgm.data._failure_counts import edges_and_totals


@dataclass(frozen=True, eq=False)
class Demonstration:
    """The outcome of `demonstration_test`. Times are in the unit of the data.

    Attributes
    ----------
    decision : {"accept", "reject", "continue"}
        By the first line that the record crossed.
    decided_at : float or None
        The test time of that crossing.
    standing : {"accept", "reject", "continue"}
        Where the whole record stands now, which later failures or quiet time may have changed.
    further_time : float
        The quiet time from now that would put the whole record on the line of acceptance.
    data : FailureData or FailureCounts
    target_rate : float
    slope, accept_intercept, reject_intercept : float
        The lines, as the test time for a number of failures.
    """

    decision: str
    decided_at: float | None
    standing: str
    further_time: float
    data: FailureData | FailureCounts
    target_rate: float
    slope: float
    accept_intercept: float
    reject_intercept: float


def _record(data: FailureData | FailureCounts) -> tuple[Array, Array]:
    """Return the times at which the test is judged, and the cumulative failures at each."""
    if isinstance(data, FailureCounts):
        return edges_and_totals(data)
    if not isinstance(data, FailureData):
        raise ValueError("data must be a FailureData or a FailureCounts, with its quiet time.")
    # Each failure twice: just before it, and with it.
    times = np.append(np.repeat(data.times, 2), data.duration)
    return times, (np.arange(len(times)) + 1) // 2


def demonstration_test(
    data: FailureData | FailureCounts,
    target_rate: float,
    *,
    discrimination: float = 2.0,
    supplier_risk: float = 0.1,
    customer_risk: float = 0.1,
) -> Demonstration:
    """Decide whether a frozen build fails no more often than a target, or needs more testing.

    The rate is taken to be constant, so pass only the record of the build to be released.

    Parameters
    ----------
    data : FailureData or FailureCounts
        It may hold quiet time and no failure. Counts are judged at the ends of their periods.
    target_rate : float
        The acceptable failures per unit of time.
    discrimination : float, default=2.0
        A rate of this many times the target should be rejected.
    supplier_risk : float, default=0.1
        The chance of rejecting a build that has the target rate.
    customer_risk : float, default=0.1
        The chance of accepting one that has `discrimination` times that rate.

    Examples
    --------
    >>> from srgm import FailureData
    >>> from srgm.release import demonstration_test
    >>> result = demonstration_test(FailureData.from_gaps([120], quiet_time=80), target_rate=0.01)
    >>> result.decision, round(result.further_time)
    ('continue', 89)
    """
    rate, ratio = (
        check_real("target_rate", target_rate, 0),
        check_real("discrimination", discrimination, 1),
    )
    alpha = check_probability("supplier_risk", supplier_risk)
    beta = check_probability("customer_risk", customer_risk)
    if alpha + beta >= 1:
        raise ValueError("supplier_risk and customer_risk must add up to less than 1. Lower them.")
    logs = math.log(ratio), math.log((1 - alpha) / beta), -math.log((1 - beta) / alpha)
    slope, accept, reject = (value / ((ratio - 1) * rate) for value in logs)

    def verdicts(time: Values, failures: Values) -> Array:
        lead = time - slope * failures
        return np.where(lead >= accept, "accept", np.where(lead <= reject, "reject", "continue"))

    times, failures = _record(data)
    along = verdicts(times, failures)
    first = int(np.argmax(along != "continue"))
    decision, when = str(along[first]), float(times[first])
    if decision == "accept" and isinstance(data, FailureData):
        when = float(accept + slope * failures[first])
    further = max(float(accept + slope * failures[-1] - times[-1]), 0.0)
    decided_at = None if decision == "continue" else when
    return Demonstration(
        decision, decided_at, str(along[-1]), further, data, rate, slope, accept, reject
    )
