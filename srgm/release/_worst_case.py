"""Bishop and Bloomfield's bound."""

import math

from srgm._utils.checks import check_real


def worst_case_failure_rate(n_faults: float, time: float) -> float:
    """Return N / (e t): the highest expected failure rate after this test time, whatever the sizes
    of the N faults at its start. It bounds an expectation, and is no confidence bound.

    Examples
    --------
    >>> from srgm.release import worst_case_failure_rate
    >>> round(worst_case_failure_rate(31.2159, 250), 6)
    0.045935
    """
    if n_faults == math.inf:
        return math.inf
    return check_real("n_faults", n_faults, 0, closed=True) / (math.e * check_real("time", time, 0))
