"""The likelihood of theta = 1/N when failure k + 1 comes at a rate proportional to 1 - theta k.

Sums over the failures are centred on the mean of k, with d = k - mean and x = 1/(N - mean). In
that form nothing cancels as theta nears 0.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy.special import digamma, gammaln

from srgm._numerics.elementwise import anywhere, dot, in_chunks, larger, piecewise, select
from srgm._utils.typing import Array, Values
from srgm.data._rows import Rows

_EPSILON = float(np.finfo(float).eps)
# Below this value of n x, differences of digamma or log-gamma lose more than the series does.
_SERIES_BELOW = 0.1


class FailureNumbers(ABC):
    """Sums over the values of k at which failures occurred."""

    count: Values
    mean: Values
    variance: Values
    lowest: Values

    @abstractmethod
    def spread(self, x: Values) -> Values:
        """Return the mean of d^2 / (1 - x d) over the failures."""

    @abstractmethod
    def _centred_log_sum(self, x: Values) -> Values:
        """Return the sum of log(1 - x d) over the failures."""

    def log_sum(self, theta: Values) -> Array:
        """Return the sum of log(1 - theta k) over the failures."""
        shift = theta * self.mean
        return self.count * np.log1p(-shift) + self._centred_log_sum(theta / (1 - shift))

    def log_sum_slope(self, theta: Values) -> Values:
        """Return the derivative of `log_sum` in theta."""
        share = 1 - theta * self.mean
        x = theta / share
        return -self.count / share * (self.mean + x * self.spread(x) * (1 + x * self.mean))


class Run(FailureNumbers):
    """`count` consecutive failures that end with number `last`. Each sum takes constant time."""

    def __init__(self, count: Values, last: Values) -> None:
        self.count, self.last, self.lowest = count, last, last - count
        self.half = (count + 1) / 2
        self.mean = last - self.half
        self.variance = (count * count - 1) / 12

    def _moment_ratios(self) -> tuple[Values, Values, Values]:
        """Return the 4th, 6th and 8th central moments of k, each divided by the variance."""
        n2 = self.count * self.count
        return (
            (3 * n2 - 7) / 20,
            ((3 * n2 - 18) * n2 + 31) / 112,
            (((5 * n2 - 55) * n2 + 239) * n2 - 381) / 960,
        )

    def spread(self, x: Values) -> Values:
        return piecewise(x * self.count < _SERIES_BELOW, self._spread_series, self._spread_exact, x)

    def _spread_series(self, x: Values) -> Values:
        (m4, m6, m8), y = self._moment_ratios(), x * x
        return self.variance * (1 + y * (m4 + y * (m6 + y * m8)))

    def _spread_exact(self, x: Values) -> Values:
        m = 1 / x
        harmonic = (digamma(m + self.half) - digamma(m - self.half + 1)) / self.count
        return (harmonic - x) * m * m * m

    def _centred_log_sum(self, x: Values) -> Values:
        small = np.less(x * larger(self.count, 1.0), _SERIES_BELOW)
        return piecewise(small, self._log_series, self._log_exact, x)

    def _log_series(self, x: Values) -> Values:
        (m4, m6, m8), y = self._moment_ratios(), x * x
        return -self.count * self.variance * y * (1 / 2 + y * (m4 / 4 + y * (m6 / 6 + y * m8 / 8)))

    def _log_exact(self, x: Values) -> Values:
        m = 1 / x
        return gammaln(m + self.half) - gammaln(m - self.half + 1) + self.count * np.log(x)


class Scattered(FailureNumbers):
    """Failures with any numbers. Each sum takes one pass over the rows."""

    def __init__(self, rows: Rows) -> None:
        k = rows.number - 1
        self.count = rows.n_failures
        self.mean = dot(rows.event.astype(float), k) / self.count
        self.lowest = np.where(rows.event, k, np.inf).min(axis=-1)
        self._centred = np.where(rows.event, k - np.expand_dims(self.mean, -1), 0.0)
        self.variance = dot(self._centred, self._centred) / self.count

    def _sum(self, term: Callable[[Array, Array], Array], x: Values) -> Values:
        """Return the sum of `term(x, d)` over the rows, with x broadcast against the batch."""
        d = self._centred
        shape = np.broadcast_shapes(np.shape(x), d.shape[:-1])
        points = np.broadcast_to(x, shape).reshape(-1, *d.shape[:-1])
        back: Array | slice = slice(None)
        if d.ndim == 1:
            # A search over change points asks for the same few values many times.
            points, back = np.unique(points, return_inverse=True)
        sums = in_chunks(lambda u: term(u[..., None], d).sum(axis=-1), points, math.prod(d.shape))
        return sums[back].reshape(shape)[()]

    def spread(self, x: Values) -> Values:
        return self._sum(lambda x, d: d * d / (1 - x * d), x) / self.count

    def _centred_log_sum(self, x: Values) -> Values:
        return self._sum(lambda x, d: np.log1p(-x * d), x)


def failure_numbers(rows: Rows) -> FailureNumbers:
    return Run(rows.n_failures, rows.seen) if rows.consecutive else Scattered(rows)


def exposure(theta: Values, seen: Values, duration: Values, waiting: Values) -> Values:
    """Return the sum of (1 - theta k) t over the rows, from two totals that cannot cancel.

    `duration` is the sum of t, and `waiting` that of (seen - k) t.
    """
    return (1 - theta / (1 / seen)) * duration + theta * waiting


def _zeta_excess(
    numbers: FailureNumbers, seen: Values, duration: Values, waiting: Values
) -> Values:
    """Return how far zeta = sum(k t) / sum(t) lies above the mean of k.

    It is 0 if zeta lies below, or if rounding could explain the excess.
    """
    excess = seen - numbers.mean - waiting / duration
    return select(excess > (numbers.count + 4) * _EPSILON * (seen + 1), excess, 0 * seen)


def shows_growth(rows: Rows) -> Values:
    """Return whether the Jelinski-Moranda estimate of N is finite."""
    return _zeta_excess(failure_numbers(rows), rows.seen, rows.duration, rows.waiting) > 0


def best_theta(
    numbers: FailureNumbers, seen: Values, duration: Values, waiting: Values, lowest: float
) -> Values:
    """Return the maximum-likelihood theta from the totals of `exposure`, and at least `lowest`.

    The likelihood equation is mean((k - zeta)^2 / (N - k)) = excess. The reciprocal of its left
    side is a harmonic mean, so it is concave and nearly linear in N, and the secant method climbs
    to the root from below without a bracket.
    """
    excess, fewest = _zeta_excess(numbers, seen, duration, waiting), larger(seen, 1.0)
    growing = excess > 0
    excess = select(growing, excess, excess + 1)
    square, target = excess * excess, 1 / excess

    def balance(m: Values) -> Values:
        x = 1 / m
        tilt = 1 - excess * x
        return m / (numbers.spread(x) * tilt * tilt + square) - target

    floor = fewest - numbers.mean
    previous = larger(floor, numbers.variance * target + excess + numbers.lowest - numbers.mean)
    at_previous = balance(previous)
    active = growing & (at_previous < 0)
    m = select(active, previous + 0.01 * (previous - floor + 1), previous)
    for _ in range(100):
        if not anywhere(active):
            break
        at_m = balance(m)
        fall = at_previous - at_m
        step = select(active & (fall != 0), at_m * (m - previous) / fall, 0.0)
        previous, at_previous, m = m, at_m, larger(m + step, floor)
        active = np.abs(step) > 1e-8 * (m - floor + 1)
    n_faults = select(m - floor < 1e-9, fewest, m + numbers.mean)
    return larger(1 / select(growing, n_faults, target * np.inf), lowest)
