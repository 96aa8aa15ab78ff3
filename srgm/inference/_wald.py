"""Intervals from the normal approximation."""

import numpy as np
from scipy.special import ndtri

from srgm._likelihood.problem import Problem
from srgm._numerics.elementwise import leading
from srgm._registry import register_strategy
from srgm._utils.checks import check_choice
from srgm._utils.typing import Array, Params, Values
from srgm.inference._information import expected_information, observed_information, standard_error
from srgm.inference._mle import Wilks, maximum
from srgm.inference._shortfalls import shortfall_note, warn_of_late_change
from srgm.inference._strategy import Estimate

_INFORMATION = {"expected": expected_information, "observed": observed_information}


@register_strategy("wald")
class Wald(Wilks):
    """Maximum likelihood, with intervals of so many standard errors around it.

    The estimate of N is strongly skewed, so these intervals cover too rarely unless the test is
    very long. They are here for comparison. An infinite estimate gets its lower bound from the
    normal approximation for its reciprocal.

    Parameters
    ----------
    information : {"expected", "observed"}, default="expected"
        The Fisher information averaged over tests that stop as this one did, or the curvature
        of this test's likelihood.

    References
    ----------
    - van Pul, M. C. J. (1991). *Simulations on the Jelinski-Moranda model of software reliability*.
      Report BS-R9122, CWI, Amsterdam.

    Examples
    --------
    >>> from srgm import JelinskiMoranda
    >>> from srgm.datasets import load_nlr
    >>> model = JelinskiMoranda(inference="wald").fit(load_nlr())
    >>> [round(end, 1) for end in model.confidence_interval()]
    [40.0, 61.3]
    """

    has_batched_bounds = True

    def __init__(self, information: str = "expected") -> None:
        self.information = information

    def check(self, problem: Problem) -> None:
        check_choice("information", self.information, _INFORMATION)

    def bounds(self, estimate: Estimate, name: str, probabilities: Array) -> Array:
        """Return the estimate plus z standard errors, for each probability's normal quantile z."""
        problem, p = estimate.problem, maximum(estimate)
        if self.information not in estimate.memo:
            estimate.memo[self.information] = _INFORMATION[self.information](problem, p)
        if name == "remaining_faults" and "faults" in problem.features:
            found = problem.fewest_faults()
            return np.asarray(self.bounds(estimate, "n_faults", probabilities) - found)
        value = problem.quantity(name, p)
        infinite = np.isinf(value)

        def finite_form(q: Params) -> Values:
            quantity = problem.quantity(name, q)
            return np.where(infinite, 1 / quantity, quantity)

        error = standard_error(problem, p, estimate.memo[self.information], finite_form)
        z = leading(ndtri(probabilities), len(problem.rows.batch))
        margin = np.where(z == 0, 0, z * error)
        bounds = np.where(infinite, np.where(z < 0, -1 / margin, np.inf), value + margin)
        warn_of_late_change(problem, name, probabilities, bounds)
        return bounds

    def _summary_notes(self, estimate: Estimate) -> list[str]:
        return [shortfall_note("Wald intervals take the estimates to be normal", estimate.problem)]

    def method(self, estimate: Estimate, name: str) -> str:
        return f"Wald ({self.information})"
