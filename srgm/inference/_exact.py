"""Exact intervals for N from the distribution of zeta."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from srgm._likelihood.gaps import GapProblem
from srgm._likelihood.problem import Problem
from srgm._process.process import FAULT_COUNTS
from srgm._registry import register_strategy
from srgm._utils.options import option
from srgm._utils.typing import Array
from srgm._utils.warnings import warn
from srgm.exceptions import DataWarning
from srgm.inference._mle import Wilks, finite_lower_bounds
from srgm.inference._shortfalls import warn_of_rejection
from srgm.inference._strategy import Estimate
from srgm.stats._zeta import zeta_tails


@register_strategy("exact")
class ExactZeta(Wilks):
    """Maximum likelihood, with Spreij's exact interval for N and `Wilks` for the rest.

    The interval is exact for a test that stopped at a failure. Given quiet time, it warns and
    leaves that time out of the interval; `Calibrated` uses it. If the test rejects every N, the
    model does not fit, and a warning says so.

    References
    ----------
    - Spreij, P. (1985). Parameter estimation for a specific software reliability model. *IEEE
      Transactions on Reliability*.

    Examples
    --------
    >>> from srgm import JelinskiMoranda
    >>> from srgm.datasets import load_nlr
    >>> model = JelinskiMoranda(inference="exact").fit(load_nlr())
    >>> round(model.confidence_interval(side="upper")[1], 4)
    72.1403
    """

    requires = frozenset({"zeta"})

    def check(self, problem: Problem) -> None:
        """Warn if the data end in quiet time, which the exact interval cannot use."""
        if problem.rows.is_censored:
            warn(
                "ExactZeta is exact only for a test that stopped at a failure, so its interval for "
                f"N leaves out the quiet time. Use {option('inference', 'calibrated')} "
                "(Calibrated) to count it.",
                DataWarning,
            )

    def bounds(self, estimate: Estimate, name: str, probabilities: Array) -> Array:
        """Return, for each probability, the N at which the observed zeta is that quantile.

        zeta = sum(k t) / sum(t), where k faults were fixed before the gap t. Its distribution
        depends on N alone.
        """
        if name not in FAULT_COUNTS:
            return super().bounds(estimate, name, probabilities)
        problem, p = estimate.problem, estimate.params
        assert isinstance(problem, GapProblem)
        self.check(problem)
        rows, axis = problem.rows.failures(), problem.axes[0]
        k = rows.number - 1
        shape = p.get("shape", 1)
        times = rows.gap if shape == 1 else problem.on(rows).gaps(positive=True) ** shape
        zeta = float(k @ times / times.sum())

        def position(probability: float) -> float:
            """Return the bound's position on the axis of theta."""

            def excess(u: float) -> float:
                lower, upper = zeta_tails(k, float(axis.value(u, p)), zeta)
                normal = ndtri(lower) if lower < 0.5 else -ndtri(upper)
                return float(np.clip(normal, -40, 40) - ndtri(probability))

            if excess(0.0) <= 0:
                return 0.0
            return 1.0 if excess(1.0) >= 0 else float(brentq(excess, 0, 1, xtol=1e-12))

        u = np.array([position(probability) for probability in probabilities])
        warn_of_rejection(problem, probabilities, u == 1, u == 0)
        theta = finite_lower_bounds(estimate, axis.value(u, p), probabilities)
        return np.asarray(problem.quantity(name, p | {"theta": theta}))

    def method(self, estimate: Estimate, name: str) -> str:
        if name not in FAULT_COUNTS:
            return super().method(estimate, name)
        return "exact zeta" + (", quiet time left out" if estimate.problem.rows.is_censored else "")
