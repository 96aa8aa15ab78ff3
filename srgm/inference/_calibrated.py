"""Intervals for N from a likelihood-ratio test whose null distribution is simulated."""

import math
from collections.abc import Callable

import numpy as np

from srgm._likelihood.problem import Problem
from srgm._numerics.axes import Axis
from srgm._numerics.elementwise import ieee
from srgm._process.process import FAULT_COUNTS
from srgm._registry import register_strategy
from srgm._utils.parallel import progress, seeded_chunks
from srgm._utils.typing import Array, Params, Seed, Values
from srgm.inference._mle import Wilks, finite_lower_bounds, maximum
from srgm.inference._resampling import (
    check_settings,
    resamples,
    seed_for,
    tail_rank,
    warn_if_too_few,
)
from srgm.inference._shortfalls import warn_of_rejection
from srgm.inference._strategy import Estimate

# The data's statistic for one N, and the sorted simulated statistics.
_Test = tuple[Array, Array]

# From this many failures on, a simulation is slow and changes little with N, so fewer are run.
_LONG_SERIES = 200
# The usual bounds lie where the data's statistic is smaller than this, so the search begins there.
_LIKELY_WITHIN = 3.0
# Two simulations are alike if their quantiles differ by less than this, in root mean square. That
# is below the standard error of a 97.5% quantile of n draws, 2.7 / sqrt(n), or 0.085 for 999. For
# many more draws the limit is 2 / sqrt(n).
_ALIKE = 0.06


@register_strategy("calibrated")
class Calibrated(Wilks):
    """Maximum likelihood, with an interval for N that holds its level in short tests too.

    For each candidate N, tests are simulated with the other parameters at their best values for
    that N, and stopped as the data were. The candidate is kept unless the data's signed
    likelihood-ratio statistic lies in the tail of the simulated ones. Every candidate uses the
    same random numbers. From 200 failures on, the simulated quantiles are interpolated between
    candidates at which they agree to within their own noise. Other quantities get `Wilks`
    intervals. If the test rejects every N, the model does not fit, and a warning says so.

    Parameters
    ----------
    n_resamples : int, default=999
        The simulated tests for each candidate. Too few for the level give an unbounded interval,
        and a warning.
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
        search = _Bisection(estimate, axis, self._test)
        u = search.positions(probabilities)
        usable = max(len(simulated) for _, simulated in search.tested.values())
        remedy = "Use a lower level, or Calibrated(n_resamples={})."
        warn_if_too_few(probabilities, usable, self.n_resamples, remedy)
        # An estimate at an end of the axis has a statistic of 0 there, which no test rejects. So
        # it is the next point that shows whether any N fits.
        warn_of_rejection(problem, probabilities, u > 1 - 1 / search.last, u < 1 / search.last)
        theta = finite_lower_bounds(estimate, axis.value(u, p), probabilities)
        return np.asarray(problem.quantity(name, p | {"theta": theta}))

    def _test(self, estimate: Estimate, theta: Values) -> _Test:
        """Return the data's statistic for this theta, and the sorted simulated statistics."""
        problem = estimate.problem
        null = problem.maximize({"theta": theta})
        seed = seed_for(estimate, self.random_state)
        simulated = [np.empty(0)]
        chunks = list(seeded_chunks(self.n_resamples, problem.rows.size, seed))
        for size, rng in progress(chunks, len(chunks), "Simulated tests"):
            if (tests := resamples(problem, null, size, rng)) is not None:
                simulated.append(_signed_root(tests, tests.maximize(), theta))
        return _signed_root(problem, maximum(estimate), theta), np.sort(np.concatenate(simulated))

    def method(self, estimate: Estimate, name: str) -> str:
        return "calibrated" if name in FAULT_COUNTS else super().method(estimate, name)


class _Bisection:
    """The search for bounds among evenly spaced points on the axis of theta.

    A bracket is a pair of points, by their index, with the bound between them. The point that cuts
    a bracket, and the test there, never depend on the level. That keeps intervals nested, however
    the simulation wobbles.
    """

    def __init__(self, estimate: Estimate, axis: Axis, test: Callable[[Estimate, Values], _Test]):
        self.estimate, self.axis, self.test = estimate, axis, test
        n_failures = estimate.problem.rows.n_failures
        # Enough to come within a standard error or so; interpolation does the rest.
        self.halvings = max(7, round(math.log2(n_failures) / 2) + 3)
        self.last, self.is_long = 2**self.halvings, n_failures >= _LONG_SERIES
        self.tested: dict[int, _Test] = estimate.memo.setdefault("tested", {})

    def positions(self, probabilities: Array) -> Array:
        """Return each bound's position on the axis."""
        # A long series starts from one point beyond each end, so that an end can be a cut too.
        cuts, whole = (
            (self._likely(), (-1, self.last + 1)) if self.is_long else ([], (0, self.last))
        )
        brackets = dict.fromkeys(probabilities, whole)
        steps = [p for _ in range(len(cuts) + self.halvings + 1) for p in brackets]
        for probability in progress(steps, len(steps), "Calibrated bounds"):
            low, high = brackets[probability]
            if high - low > 1:
                cut = next((cut for cut in cuts if low < cut < high), (low + high) // 2)
                self._interpolate(low, cut, high)
                is_below = self._margin(cut, probability) > 0
                brackets[probability] = (low, cut) if is_below else (cut, high)
        return np.array([self._crossing(*brackets[p], p) for p in probabilities]) / self.last

    def _theta(self, point: int) -> Values:
        return self.axis.value(point / self.last, self.estimate.params)

    def _likely(self) -> list[int]:
        """Return the points on either side of a wide Wilks interval."""
        problem, best = self.estimate.problem, maximum(self.estimate)
        low, high = problem.farthest(self.axis, {}, best, _LIKELY_WITHIN, np.array([0.0, 1.0]))
        return [math.floor(low * self.last), math.ceil(high * self.last)]

    def _margin(self, point: int, probability: float) -> float:
        """Return a number that is positive if the N at this point lies below the bound."""
        if point not in self.tested:
            self.tested[point] = self.test(self.estimate, self._theta(point))
        return _margin(*self.tested[point], probability)

    def _interpolate(self, low: int, cut: int, high: int) -> None:
        """Spare the simulation at a cut, if those on either side of it came out alike."""
        if not self.is_long or cut in self.tested or low < 0 or high > self.last:
            return
        first, second = self.tested[low][1], self.tested[high][1]
        if not len(first) == len(second) > 0:
            return
        if np.sqrt(np.mean((second - first) ** 2)) >= min(_ALIKE, 2 / math.sqrt(len(first))):
            return
        problem, theta = self.estimate.problem, np.array([self._theta(i) for i in (low, cut, high)])
        # The simulated tests change abruptly where the best change point for an N jumps.
        if problem.discrete and np.ptp(problem.maximize({"theta": theta})[problem.discrete[0]]):
            return
        observed = _signed_root(problem, maximum(self.estimate), theta[1])
        self.tested[cut] = observed, first + (second - first) * (cut - low) / (high - low)

    def _crossing(self, low: int, high: int, probability: float) -> float:
        """Return where the margin is 0, between two neighbouring points."""
        low, high = max(low, 0), min(high, self.last)
        at_low, at_high = self._margin(low, probability), self._margin(high, probability)
        if at_low > 0 or at_high <= 0:
            return low if at_low > 0 else high
        if np.isinf(at_high - at_low):
            return low if probability > 0.5 else high
        return low + at_low / (at_low - at_high)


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
