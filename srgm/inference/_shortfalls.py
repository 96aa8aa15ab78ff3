"""What to tell the user where an interval may hold less often than it says.

The shortfalls of the approximate methods were measured in the simulations of docs/accuracy.md.
"""

import numpy as np

from srgm._likelihood.problem import Problem
from srgm._process.process import FAULT_COUNTS
from srgm._utils.options import option
from srgm._utils.typing import Array
from srgm._utils.warnings import IntervalWarning, warn
from srgm.exceptions import NoGrowthWarning
from srgm.inference._strategy import applicable

# A rejection at a higher significance level than about 10% is no evidence against a model.
_WEAKEST_TEST = 0.101


def shortfall_note(approximation: str, problem: Problem) -> str:
    """Return a summary's note on an approximation, with the strategies that hold for this model."""
    options = applicable(problem)
    remedy = option("inference", "bayes" if "bayes" in options else "wilks")
    if "calibrated" in options:
        remedy = f"{option('inference', 'calibrated')} for the faults, and {remedy} for the rest"
    return (
        f"{approximation}, so an interval or a one-sided bound can hold less often than "
        f"it says. The safest choice is {remedy}."
    )


def warn_of_rejection(
    problem: Problem, probabilities: Array, is_fewest: Array, is_infinite: Array
) -> None:
    """Warn if an upper bound is the fewest faults possible, or a lower bound is infinite.

    The one-sided test behind such a bound has rejected every N.
    """

    def misfit(tail: float, cause: str) -> str:
        return (
            f"At the {100 * tail:.3g}% level the test rejects every number of faults. "
            f"The likely cause is that {problem.model_name} does not fit these data: {cause}. Use "
            "compare to choose another model."
        )

    for probability in probabilities[is_fewest & (probabilities > 1 - _WEAKEST_TEST)]:
        cause = (
            "the failure rate falls faster than the model allows even with no fault left. So the "
            "bound is no evidence that all faults are found"
        )
        warn(misfit(1 - probability, cause), IntervalWarning)
    for probability in probabilities[is_infinite & (probabilities < _WEAKEST_TEST)]:
        cause = "the failure rate rises. So the lower bound is no estimate of the faults"
        warn(misfit(probability, cause), NoGrowthWarning)


def warn_of_late_change(problem: Problem, name: str, probabilities: Array, bounds: Array) -> None:
    """Warn of a bound that is too hopeful, if a change point is estimated with quiet time.

    With no fault left, the quiet time costs no likelihood. So N = n and a steep rise of phi just
    before the last failures make a spurious peak, at whichever late change point fits best.
    """
    if not (problem.discrete and problem.rows.is_censored):
        return
    if name in (*FAULT_COUNTS, "failure_rate"):
        is_doubtful = bool(np.isfinite(bounds[probabilities > 0.5]).any())
    else:
        is_doubtful = name in ("mttf", "reliability") and bool(np.any(probabilities < 0.5))
    if is_doubtful:
        doubt, remedy = (
            "The bounds on the rate, the MTTF and the reliability are often too hopeful",
            "bayes",
        )
        if name in FAULT_COUNTS:
            doubt, remedy = "The upper bound on the faults is often too low", "calibrated"
        warn(
            f"{doubt}. With quiet time, a late change point can pass off the last few failures as "
            f"the last faults, found at a high rate. Use {option('inference', remedy)}, which "
            "allows for that.",
            IntervalWarning,
        )
