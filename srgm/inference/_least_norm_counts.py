"""Least squares and least Lp norm on counts per period.

Given the other parameters, the mean counts are linear in the scale. So those parameters are
searched, and at each point the best scale is that of a regression through the origin.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np

from srgm._likelihood.counts import BinomialProblem, CountProblem, PoissonProblem
from srgm._likelihood.problem import LARGEST_SCALE, Problem, merged, per_row
from srgm._numerics.axes import RateAxis
from srgm._numerics.elementwise import expm1_ratio
from srgm._numerics.least_norm import best_multiple, closeness, log_cost
from srgm._utils.options import option
from srgm._utils.typing import Array, Params, Values
from srgm._utils.warnings import warn
from srgm.data._periods import Periods
from srgm.data._rows import State
from srgm.exceptions import BoundaryWarning

# The working parameter of GroupedJM's search: phi times the length of the test.
_DECAY_AXIS = RateAxis("decay", 1e9)
# It stands in for a mean count of 0, from which no parameter could be worked out.
_SMALLEST_MEAN = 1e-100
# The periods that a burst may last.
_BURST_WIDTHS = (1, 2, 3, 5, 8)
# A curve can explain more of a burst's squares than a constant rate does, but not this much more.
_BURST_MARGIN = 1.3
# In the log of the cost. Less may be the same curve, found to other digits.
_CLEARLY_CLOSER = 1e-6


def _heaviest_burst(rows: Periods, weights: Array) -> tuple[Array, Array]:
    """Return the most squares that a constant rate in a few periods, and 0 elsewhere, explains.

    The second result is the time at which as many periods again have passed.
    """
    sums = np.cumsum([weights * rows.gap * rows.counts, weights * rows.gap**2], axis=-1)
    sums = np.concatenate([np.zeros_like(sums[..., :1]), sums], axis=-1)
    ends = np.maximum.accumulate(np.where(rows.event, rows.start + rows.gap, 0), axis=-1)
    explained, lasts = [], []
    for width in _BURST_WIDTHS:
        last = np.arange(rows.size)
        found, exposed = sums[..., 1:] - sums[..., np.maximum(last + 1 - width, 0)]
        explained.append(np.where(exposed > 0, found**2 / exposed, 0.0))
        lasts.append(np.minimum(last + width, rows.size - 1))
    each = np.concatenate(explained, axis=-1)
    best = np.concatenate(lasts)[each.argmax(axis=-1, keepdims=True)]
    return each.max(axis=-1), np.take_along_axis(ends, best, axis=-1)[..., 0]


class _Criterion(ABC):
    """sum(w |y - mean|^norm), over each period's count y or over the running totals of both."""

    def __init__(
        self, problem: CountProblem, weights: Values, norm: float, cumulative: bool
    ) -> None:
        self.problem, self.norm, self.cumulative = problem, norm, cumulative
        self.weights = np.where(problem.rows.event, weights, 0.0)
        self.weights /= self.weights.max(axis=-1, keepdims=True)
        self.observed = self._summed(problem.rows.counts)

    @property
    def searched(self) -> Problem:
        """The problem, with the axes that need a search."""
        return self.problem

    @abstractmethod
    def terms(self, p: Params) -> tuple[Values, Array]:
        """Return a and log(b) for each period, whose mean count is a + scale b."""

    def least_scale(self, p: Params) -> Values:
        return 0.0

    @abstractmethod
    def finished(self, p: Params, scale: Values) -> Params:
        """Return the model's working parameters, from the searched ones and the scale."""

    @abstractmethod
    def caution(self, p: Params) -> str | None:
        """Return a warning if the curve that fits best has fewer faults than were found."""

    def _summed(self, values: Array) -> Array:
        return np.cumsum(values, axis=-1) if self.cumulative else values

    def fit(self, p: Params) -> tuple[Values, Values]:
        """Return the log of the least cost, and the scale that has it."""
        offset, log_slope = self.terms(p)
        counted = self.problem.rows.event if self.cumulative else self.weights > 0
        peak = np.where(counted, log_slope, -np.inf).max(axis=-1)
        x = self._summed(np.exp(np.clip(log_slope - peak[..., None], -300, 0)))
        z = self.observed - offset
        # The cost is convex in the scale, so the best one that is allowed is the nearest.
        multiple = np.maximum(best_multiple(z, x, self.weights, self.norm), _SMALLEST_MEAN)
        scale = np.maximum(multiple * np.exp(-peak), self.least_scale(p))
        cost = log_cost(z - (scale * np.exp(peak))[..., None] * x, self.weights, self.norm)
        return np.where(np.abs(np.log(scale)) < np.log(LARGEST_SCALE), cost, np.inf), scale

    def _or_a_burst(self, p: Params, search: Callable[[Params], Params]) -> Params:
        """Return `p`, or a curve that follows only one burst of failures if that is closer.

        A curve with two parameters can follow a burst and ignore all else. The axes are laid out
        for the length of the test, and such a curve lies beyond their ends. So it is searched for
        in a working unit that ends just after the burst.
        """
        rows, (cost, scale) = self.problem.rows, self.fit(p)
        fitted = np.expand_dims(scale, -1) * np.exp(self.terms(p)[1])
        explained = np.nansum(self.weights * fitted * (2 * rows.counts - fitted), axis=-1)
        in_burst, end = _heaviest_burst(rows, self.weights)
        is_rival = (_BURST_MARGIN * in_burst > explained) & (end < p["unit"])
        if not np.any(is_rival):
            return p
        burst = search({"unit": end})
        # Only a curve that peaks within its unit will do. Far beyond it the formulas are clipped.
        peak = np.where(rows.event, self.terms(burst)[1], -np.inf).argmax(axis=-1, keepdims=True)
        is_rival &= np.take_along_axis(rows.start, peak, axis=-1)[..., 0] < end
        return merged(is_rival & (self.fit(burst)[0] < cost - _CLEARLY_CLOSER), burst, p)

    def minimize(self) -> Params:
        """Return the working parameters with the least cost, or raise if their rate is 0."""
        problem, weights, norm = self.searched, self.weights, self.norm
        at_zero = log_cost(self.observed, weights, norm)
        times = self._summed(np.where(problem.rows.event, problem.rows.gap, 1.0))
        level = np.expand_dims(best_multiple(self.observed, times, weights, 2.0), -1)
        # Costs are measured against that of a constant rate, unless that is next to nothing.
        at_constant = log_cost(self.observed - level * times, weights, norm)
        reference = np.logaddexp(at_constant, at_zero - 7 * norm)
        kinked = norm < 1.5
        points = 257 if kinked and len(problem.axes) == 1 else 65
        if problem.is_resample:
            points = 13 if len(problem.axes) > 1 else 33
        search = partial(
            problem.search,
            lambda p: closeness(self.fit(p)[0], reference, norm),
            smooth=not kinked,
            points=points,
        )
        p = search()
        if len(problem.axes) > 1:
            p = self._or_a_burst(p, search)
        cost, scale = self.fit(p)
        # A resample keeps such a fit, as leaving it out would narrow the interval.
        if not (problem.is_resample or np.all(cost < at_zero - 1e-9)):
            raise ValueError(
                "So many counts are zero that no curve fits better than a rate of zero. Count in "
                f"longer periods, use a larger p, or use {option('inference', 'mle')}."
            )
        return self.finished(p, scale)


class _PoissonCriterion(_Criterion):
    """A period's mean is the rise of the mean value function over it."""

    problem: PoissonProblem

    def terms(self, p: Params) -> tuple[Values, Array]:
        rows = self.problem.rows
        return 0.0, np.asarray(self.problem.log_mass(per_row(p), rows.start, rows.gap))

    def finished(self, p: Params, scale: Values) -> Params:
        return p | {"scale": scale}

    def caution(self, p: Params) -> str | None:
        """Return a warning if the curve levels off below the failures seen."""
        problem = self.problem
        total = problem.process.failures_left(p, State(0.0, 0.0, 0.0))
        if not total < problem.rows.seen * (1 - 1e-6):
            return None
        return (
            f"The fitted curve levels off at {total:.6g} failures, below the {problem.rows.seen:g} "
            "already seen, so its forecasts are likely to be too low. Use "
            f"{option('inference', 'mle')}, or another model."
        )


class _BinomialCriterion(_Criterion):
    """With c = 1 - exp(-phi L), a period's mean is (N - the failures before it) c.

    The running totals are compared with N (1 - exp(-phi t)), which rises by N exp(-phi start) c in
    a period. Given phi, both are linear in the scale N phi, which stays finite as phi tends to 0.
    """

    @property
    def searched(self) -> Problem:
        return self.problem.replaced(axes=(_DECAY_AXIS,))

    def _phi(self, p: Params) -> Values:
        """Return phi in the working unit."""
        return p["decay"] * p["unit"] / self.problem.state.end

    def terms(self, p: Params) -> tuple[Values, Array]:
        rows = self.problem.rows
        phi, unit = np.expand_dims(self._phi(p), -1), np.expand_dims(p["unit"], -1)
        chance_over_phi = expm1_ratio(-phi, rows.gap / unit)
        if self.cumulative:
            return 0.0, np.log(chance_over_phi) - phi * rows.start / unit
        return -rows.before * phi * chance_over_phi, np.log(chance_over_phi)

    def least_scale(self, p: Params) -> Values:
        return self._phi(p) * p["span"]

    def finished(self, p: Params, scale: Values) -> Params:
        highest = self.problem.highest_theta
        theta = np.where(scale > self.least_scale(p), self._phi(p) / scale, highest)
        return self.problem.constants | {"theta": np.minimum(theta, highest), "scale": scale}

    def caution(self, p: Params) -> str | None:
        """Return a warning if N is held at the failures seen."""
        if p["theta"] < self.problem.highest_theta:
            return None
        return (
            f"The closest curve has no more faults than the {self.problem.rows.seen:g} already "
            "found, so N is held at that number. That is no evidence that none is left: check "
            f"with {option('inference', 'calibrated')}."
        )


def fit_counts(problem: CountProblem, weights: Values, norm: float, *, cumulative: bool) -> Params:
    """Return the working parameters that minimise sum(w |y - mean|^norm), for counts y.

    With `cumulative`, both y and its mean are summed over the periods so far. A single fit warns if
    its curve has fewer faults than were found.
    """
    kind = _BinomialCriterion if isinstance(problem, BinomialProblem) else _PoissonCriterion
    criterion = kind(problem, weights, norm, cumulative)
    p = criterion.minimize()
    if not problem.rows.batch and (caution := criterion.caution(p)):
        warn(caution, BoundaryWarning)
    return p


def inverse_variances(problem: CountProblem) -> Array:
    """Return weights in inverse proportion to each count's variance under maximum likelihood."""
    rows = problem.rows
    variance = problem.distribution(per_row(problem.maximize()), rows.position(...)).var()
    variance = np.where(rows.event, variance, 0.0)
    # A variance can underflow, and one period would then have all the weight.
    return 1 / np.maximum(variance, 1e-12 * variance.max(axis=-1, keepdims=True) + 1e-300)
