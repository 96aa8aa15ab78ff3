"""Maximum likelihood, with likelihood-ratio intervals."""

import numpy as np

from srgm._likelihood.problem import Problem
from srgm._process.process import FAULT_COUNTS
from srgm._utils.checks import check_flag, check_real
from srgm._utils.typing import Array, Params
from srgm.inference._names import short_name
from srgm.inference._profile import profile_bounds
from srgm.inference._strategy import Estimate, Strategy

OPEN_ENDED = 100


@short_name("wilks")
class Wilks(Strategy):
    """Maximum likelihood, with intervals from the profile likelihood.

    A two-sided interval at level 1 - a uses the chi-square quantile at 1 - a, and a one-sided
    bound that at 1 - 2a. In short tests the upper bound for N holds less often than it claims;
    `ExactZeta` and `Calibrated` correct that.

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
    bounds_change_point = False

    def estimate(self, problem: Problem) -> Estimate:
        return Estimate(problem, problem.maximize())

    def bounds(self, estimate: Estimate, name: str, probabilities: Array) -> Array:
        return profile_bounds(estimate.problem, estimate.params, {}, name, probabilities)

    def method(self, estimate: Estimate, name: str) -> str:
        return "Wilks"

    def steps_per_batch(self, problem: Problem) -> int:
        # A likelihood that needs only totals builds no padded rows.
        on_totals = self.batched and problem.cost == len(problem.scales) == 1
        return 2**14 if on_totals else super().steps_per_batch(problem)


def finite_lower_bounds(estimate: Estimate, theta: Array, probabilities: Array) -> Array:
    """Gaps that shrink can reject every N. A lower bound then stops at 100 times the failures."""
    p = estimate.params
    open_ended = (p["theta"] == 0) & (probabilities < 0.5)
    return np.where(open_ended, np.maximum(theta, p["theta_max"] / OPEN_ENDED), theta)


@short_name("mle")
class MLE(Wilks):
    """Maximum likelihood, the default strategy. Its intervals are those of `Wilks`.

    Parameters
    ----------
    integer : bool, default=False
        Estimate N as a whole number. Intervals still treat N as real.
    max_faults : float, optional
        The most faults that there can be. It limits the estimate and the intervals, and an
        estimate that reaches it comes with a `BoundaryWarning`.

    Examples
    --------
    >>> from srgm import JelinskiMoranda
    >>> from srgm.datasets import load_nlr
    >>> from srgm.inference import MLE
    >>> JelinskiMoranda(inference=MLE(integer=True)).fit(load_nlr()).n_faults_
    48.0
    """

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

    def _constraints(self, problem: Problem) -> Params:
        if self.max_faults is None:
            return {}
        theta_min = problem.theta_of(np.floor(self.max_faults) if self.integer else self.max_faults)
        if np.any(theta_min > problem.constants["theta_max"]):
            raise ValueError(
                f"max_faults={self.max_faults} is too few for the {np.max(problem.rows.seen):g} "
                "failures seen. Raise it, or leave it as None."
            )
        return {"theta_min": theta_min}

    def estimate(self, problem: Problem) -> Estimate:
        given = self._constraints(problem)
        params = problem.maximize_whole(given) if self.integer else problem.maximize(given)
        return Estimate(problem, params)

    def bounds(self, estimate: Estimate, name: str, probabilities: Array) -> Array:
        problem = estimate.problem
        given = self._constraints(problem)
        best = problem.maximize(given) if self.integer else estimate.params
        bounds = profile_bounds(problem, best, given, name, probabilities)
        if not (self.integer and name in FAULT_COUNTS):
            return bounds
        # A narrow interval around the real maximum could otherwise miss the whole one.
        whole = estimate.value(name)
        return np.stack(
            [
                np.maximum(bound, whole) if probability > 0.5 else np.minimum(bound, whole)
                for bound, probability in zip(bounds, probabilities, strict=True)
            ]
        )
