"""Maximum likelihood, with likelihood-ratio intervals."""

import numpy as np
from scipy.special import ndtri

from srgm._likelihood.counts import CountProblem
from srgm._likelihood.problem import Problem
from srgm._numerics.elementwise import leading
from srgm._process.process import FAULT_COUNTS
from srgm._registry import register_strategy
from srgm._utils.checks import check_flag, check_real
from srgm._utils.typing import Array, Params, Values
from srgm.inference._region import Region
from srgm.inference._shortfalls import shortfall_note, warn_of_late_change
from srgm.inference._strategy import Estimate, Strategy

OPEN_ENDED = 100
# The padded rows in a batch. The search for a change point keeps about 30 numbers for each.
_ROWS_WITH_A_CHANGE_POINT = 2**17


@register_strategy("wilks")
class Wilks(Strategy):
    """Maximum likelihood, with intervals from the profile likelihood.

    A two-sided interval at level 1 - a uses the chi-square quantile at 1 - a, and a one-sided
    bound that at 1 - 2a. In short tests the upper bound for N holds less often than it claims;
    `ExactZeta` and `Calibrated` correct that.

    References
    ----------
    - van Pul, M. C. J. (1991). *Simulations on the Jelinski-Moranda model of software reliability*.
      Report BS-R9122, CWI, Amsterdam.

    Examples
    --------
    >>> from srgm import JelinskiMoranda
    >>> from srgm.datasets import load_nlr
    >>> model = JelinskiMoranda(inference="wilks").fit(load_nlr())
    >>> [round(end, 2) for end in model.confidence_interval()]
    [40.53, 87.68]
    """

    batched = True
    has_batched_bounds = True
    bounds_discrete = False

    def estimate(self, problem: Problem) -> Estimate:
        estimate = Estimate(problem, problem.maximize())
        estimate.memo["maximum"] = dict(estimate.params)
        return estimate

    def bounds(self, estimate: Estimate, name: str, probabilities: Array) -> Array:
        bounds = profile_bounds(estimate.problem, maximum(estimate), name, probabilities)
        warn_of_late_change(estimate.problem, name, probabilities, bounds)
        return bounds

    def _summary_notes(self, estimate: Estimate) -> list[str]:
        """Return a note if the test stopped at a time, where Wilks' intervals fall short.

        With N and phi alone only the bound on N does, and some subclasses replace that one.
        """
        problem = estimate.problem
        stopped_at_a_time = problem.rows.is_censored or isinstance(problem, CountProblem)
        if not (stopped_at_a_time and "faults" in problem.features):
            return []
        if (
            len(problem.axes) + len(problem.scales) == 2
            and self.method(estimate, "n_faults") != "Wilks"
        ):
            return []
        return [shortfall_note("Wilks intervals rest on a chi-square approximation", problem)]

    def method(self, estimate: Estimate, name: str) -> str:
        is_normal = estimate.problem.normal_bounds(maximum(estimate), name, np.zeros(1)) is not None
        return "Wald" if is_normal else "Wilks"

    def steps_per_batch(self, problem: Problem) -> int:
        steps = super().steps_per_batch(problem)
        if len(problem.scales) > 1:
            return max(1, min(steps, _ROWS_WITH_A_CHANGE_POINT // problem.rows.size))
        # A likelihood that needs only totals builds no padded rows.
        return 2**14 if problem.cost == len(problem.scales) == 1 else steps


def maximum(estimate: Estimate) -> Params:
    """Return the maximum of the likelihood, which a subclass's own estimate need not be."""
    if "maximum" not in estimate.memo:
        estimate.memo["maximum"] = estimate.problem.maximize()
    return estimate.memo["maximum"]


def profile_bounds(problem: Problem, best: Params, name: str, probabilities: Array) -> Array:
    """Return Wilks' bounds around the maximum `best`, of shape (probabilities, *batch).

    Each is an extreme of the quantity among the parameters whose log likelihood lies within
    z^2 / 2 of the maximum, where z is the normal quantile of the probability.
    """
    z = leading(ndtri(probabilities), len(problem.rows.batch))
    if (normal := problem.normal_bounds(best, name, z)) is not None:
        return normal
    if (axis := problem.axis_of(name)) is None:
        return Region(problem, name, problem.profile(best) - z * z / 2, z > 0).extreme()
    # The faults fall along their axis; every other axis is the quantity itself.
    end = np.where((z > 0) == (name in FAULT_COUNTS), 0.0, 1.0)
    u = problem.farthest(axis, {}, best, np.abs(z), end)
    bound = problem.quantity(name, best | {axis.name: axis.value(u, best)})
    for cap, true_end in axis.caps.items():
        bound = np.where(u == cap, true_end, bound)
    return np.asarray(bound)


def finite_lower_bounds(estimate: Estimate, theta: Values, probabilities: Array) -> Array:
    """Return theta, with a lower bound for N held at 100 times the failures seen.

    Gaps that shrink can reject every finite N.
    """
    open_ended = (maximum(estimate)["theta"] == 0) & (probabilities < 0.5)
    stop = estimate.problem.highest_theta / OPEN_ENDED
    return np.where(open_ended, np.maximum(theta, stop), theta)


@register_strategy("mle")
class MLE(Wilks):
    """Maximum likelihood, the default strategy. Its intervals are those of `Wilks`.

    Parameters
    ----------
    integer : bool, default=False
        Estimate N as a whole number. Intervals still treat N as real.
    max_faults : float, optional
        The most faults that there can be. It limits the estimate and the intervals, and an
        estimate that reaches it comes with a `BoundaryWarning`.

    References
    ----------
    - Littlewood, B. and Verrall, J. L. (1981). Likelihood function of a debugging model for
      computer software reliability. *IEEE Transactions on Reliability* R-30, 145-148.
    - Spreij, P. (1985). Parameter estimation for a specific software reliability model. *IEEE
      Transactions on Reliability*.
    - van Pul, M. C. J. (1991). *Simulations on the Jelinski-Moranda model of software reliability*.
      Report BS-R9122, CWI, Amsterdam.

    Examples
    --------
    >>> from srgm import JelinskiMoranda
    >>> from srgm.datasets import load_nlr
    >>> from srgm.inference import MLE
    >>> JelinskiMoranda(inference=MLE(integer=True)).fit(load_nlr()).n_faults_
    48.0
    """

    batched = True

    def __init__(self, integer: bool = False, max_faults: float | None = None) -> None:
        self.integer = integer
        self.max_faults = max_faults

    @property
    def has_batched_bounds(self) -> bool:  # type: ignore[override]
        return self.max_faults is None

    def needed_features(self) -> frozenset[str]:
        return frozenset({"faults"}) if self.integer or self.max_faults else self.requires

    def check(self, problem: Problem) -> None:
        check_flag("integer", self.integer)
        if self.max_faults is not None and self.max_faults != np.inf:
            check_real("max_faults", self.max_faults, 0)

    def constrained(self, problem: Problem) -> Problem:
        """Return the problem with N at most `max_faults`, or raise if more have been found."""
        if self.max_faults is None:
            return problem
        most = np.floor(self.max_faults) if self.integer else self.max_faults
        if np.any(problem.theta_of(most) > problem.highest_theta):
            raise ValueError(
                f"max_faults={self.max_faults} is too few for the {np.max(problem.rows.seen):g} "
                "failures seen. Raise it, or leave it as None."
            )
        return problem.with_most_faults(most)

    def estimate(self, problem: Problem) -> Estimate:
        """Return the maximum of the likelihood, over whole or real N."""
        problem = self.constrained(problem)
        if self.integer:
            return Estimate(problem, problem.maximize_whole())
        return super().estimate(problem)

    def bounds(self, estimate: Estimate, name: str, probabilities: Array) -> Array:
        """Return Wilks' bounds, widened if need be to hold a whole estimate of N."""
        bounds = super().bounds(estimate, name, probabilities)
        if not (self.integer and name in FAULT_COUNTS):
            return bounds
        # A narrow interval around the real maximum could otherwise miss the whole one.
        whole, is_upper = estimate.value(name), leading(probabilities > 0.5, bounds.ndim - 1)
        return np.where(is_upper, np.maximum(bounds, whole), np.minimum(bounds, whole))
