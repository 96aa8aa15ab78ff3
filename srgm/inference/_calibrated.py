"""Intervals for N from a likelihood-ratio test whose null distribution is simulated."""

import math

import numpy as np

from srgm._likelihood.problem import Problem
from srgm._numerics.elementwise import ieee
from srgm._process.process import FAULT_COUNTS
from srgm._registry import register_strategy
from srgm._utils.parallel import seeded_chunks
from srgm._utils.typing import Array, Params, Seed, Values
from srgm.inference._mle import Wilks, finite_lower_bounds, maximum
from srgm.inference._resampling import check_settings, resamples, seed_for, tail_rank
from srgm.inference._strategy import Estimate


@register_strategy("calibrated")
class Calibrated(Wilks):
    """Maximum likelihood, with an interval for N that holds its level in short tests too.

    For each candidate N, tests are simulated with the other parameters at their best values for
    that N, and stopped as the data were. The candidate is kept unless the data's signed
    likelihood-ratio statistic lies in the tail of the simulated ones. Every candidate uses the
    same random numbers. Other quantities get `Wilks` intervals.

    Parameters
    ----------
    n_resamples : int, default=999
        The simulated tests for each candidate. Too few for the level give an unbounded interval.
    random_state : int, Generator or RandomState, optional

    References
    ----------
    - The method is srgm's own. For the short coverage of Wilks' bound that it mends: van Pul, M. C.
      J. (1991). *Simulations on the Jelinski-Moranda model of software reliability*. Report
      BS-R9122, CWI, Amsterdam.

    Examples
    --------
    >>> from srgm import JelinskiMoranda
    >>> from srgm.datasets import load_musa
    >>> from srgm.inference import Calibrated
    >>> model = JelinskiMoranda(inference=Calibrated(random_state=0)).fit(load_musa("sys1"))
    >>> 10 < model.confidence_interval("remaining_faults", side="upper")[1] < 16
    True
    """

    requires = frozenset({"faults"})

    def __init__(self, n_resamples: int = 999, random_state: Seed = None) -> None:
        self.n_resamples = n_resamples
        self.random_state = random_state

    def check(self, problem: Problem) -> None:
        check_settings(self.n_resamples, self.random_state)

    def bounds(self, estimate: Estimate, name: str, probabilities: Array) -> Array:
        """Return, for each probability, the N at which the simulated test just rejects."""
        if name not in FAULT_COUNTS:
            return super().bounds(estimate, name, probabilities)
        problem, p = estimate.problem, estimate.params
        axis = problem.axis_of(name)
        assert axis is not None
        # Enough to come within a standard error or so; interpolation does the rest.
        bisections = max(7, round(math.log2(problem.rows.n_failures) / 2) + 3)
        tested = estimate.memo.setdefault("tested", {})

        def margin(u: float, probability: float) -> float:
            """Return a number that is positive if the N at position u lies below the bound."""
            if u not in tested:
                tested[u] = self._test(estimate, axis.value(u, p))
            observed, simulated = tested[u]
            return _margin(observed, simulated, probability)

        def position(probability: float) -> float:
            """Return the bound's position on the axis of theta, by bisection and interpolation."""
            # Bisection on fixed points keeps intervals nested, however the simulation wobbles.
            low, high = 0.0, 1.0
            for _ in range(bisections):
                middle = (low + high) / 2
                low, high = (low, middle) if margin(middle, probability) > 0 else (middle, high)
            at_low, at_high = margin(low, probability), margin(high, probability)
            if at_low > 0 or at_high <= 0:
                return low if at_low > 0 else high
            if np.isinf(at_high - at_low):
                return low if probability > 0.5 else high
            return low + (high - low) * at_low / (at_low - at_high)

        u = np.array([position(probability) for probability in probabilities])
        theta = finite_lower_bounds(estimate, axis.value(u, p), probabilities)
        return np.asarray(problem.quantity(name, p | {"theta": theta}))

    def _test(self, estimate: Estimate, theta: Values) -> tuple[Array, Array]:
        """Return the data's statistic for this theta, and the sorted simulated statistics."""
        problem = estimate.problem
        null = problem.maximize({"theta": theta})
        seed = seed_for(estimate, self.random_state)
        simulated = [np.empty(0)]
        for size, rng in seeded_chunks(self.n_resamples, problem.rows.size, seed):
            if (tests := resamples(problem, null, size, rng)) is not None:
                simulated.append(_signed_root(tests, tests.maximize(), theta))
        return _signed_root(problem, maximum(estimate), theta), np.sort(np.concatenate(simulated))

    def method(self, estimate: Estimate, name: str) -> str:
        return "calibrated" if name in FAULT_COUNTS else super().method(estimate, name)


@ieee
def is_within_bound(
    strategy: Calibrated, estimate: Estimate, n_faults: float, probability: float
) -> bool:
    """Return whether N lies below the strategy's bound. That takes one test, and no search."""
    theta = estimate.problem.theta_of(np.float64(n_faults))
    return _margin(*strategy._test(estimate, theta), probability) > 0  # noqa: SLF001


def _margin(observed: Values, simulated: Array, probability: float) -> float:
    """Return the data's statistic less a quantile of the sorted simulated ones."""
    rank = tail_rank(probability, len(simulated))
    if probability > 0.5:
        return float(observed - simulated[rank - 1]) + 1e-7 if rank else np.inf
    return float(observed - simulated[-rank]) - 1e-7 if rank else -np.inf


def _signed_root(problem: Problem, best: Params, theta: Values) -> Array:
    """Return the signed root of the likelihood ratio; positive if N's estimate is the larger."""
    # A fractional N can be rounded up in a simulated test, which then finds more than N faults.
    null = np.minimum(theta, problem.highest_theta)
    drop = problem.profile(best) - problem.profile_given({"theta": null})
    return np.sign(null - best["theta"]) * np.sqrt(2 * np.maximum(drop, 0))
