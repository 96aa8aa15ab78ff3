"""Distributions of a waiting time, with the main methods of scipy's frozen distributions."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logit

from srgm._numerics.elementwise import ieee, in_chunks, leading, legendre, sum_to_infinity
from srgm._numerics.roots import positive_root
from srgm._utils.checks import as_seed, check_probability
from srgm._utils.typing import Array, Seed, Values

_LOG_STEP = 0.2
_LOG_TIMES = np.arange(-120, 71) * _LOG_STEP
_LOG_ODDS = np.arange(-36.0, 200.0)
# Where a mean says little about the gap, that of the gap capped at this many medians stands in.
CAP = 100


class Distribution(ABC):
    """The methods of a frozen scipy distribution that follow from the others."""

    @abstractmethod
    def cdf(self, x: ArrayLike, /) -> Array: ...

    @abstractmethod
    def sf(self, x: ArrayLike, /) -> Array: ...

    @abstractmethod
    def logsf(self, x: ArrayLike, /) -> Array: ...

    @abstractmethod
    def ppf(self, q: ArrayLike) -> Array: ...

    @abstractmethod
    def var(self) -> Array: ...

    @ieee
    def logcdf(self, x: ArrayLike) -> Array:
        """Return the log of `cdf`."""
        cdf = self.cdf(x)
        return np.where(cdf < 0.5, np.log(cdf), np.log1p(-self.sf(x)))[()]

    def log_outlasts(self, observed: Array) -> Array:
        """Return the log likelihood of a row that the end of observation cut off."""
        return self.logsf(observed)

    def std(self) -> Array:
        """Return the square root of `var`."""
        return np.sqrt(self.var())

    def median(self) -> Array:
        """Return the median."""
        return self.ppf(0.5)

    def interval(self, confidence: float) -> tuple[Array, Array]:
        """Return the ends of the central interval with this probability, or the least above it."""
        tail = (1 - check_probability("confidence", confidence)) / 2
        return self.ppf(tail), self.ppf(1 - tail)


class GapDistribution(Distribution):
    """The predicted distribution of a gap, with one entry for each row of `X`.

    As a frozen scipy distribution does, it has `pdf`, `cdf`, `sf` and their logs, `ppf`, `isf`,
    `mean`, `median`, `var`, `std`, `support`, `interval` and `rvs`. Their arguments broadcast
    against the rows.
    """

    shape: tuple[int, ...]
    # Whether the moments are always those of the capped gap.
    _is_capped = False
    # Least squares fits the mean itself, which is then the prediction however heavy the tail.
    mean_was_fitted = False

    @abstractmethod
    def _logpdf(self, t: Array) -> Values: ...

    @abstractmethod
    def _tails(self, t: Array) -> tuple[Values, Values]:
        """Return the cdf and the log survival function, each of which is exact in its own tail."""

    @abstractmethod
    def _typical(self) -> Values:
        """Return a time at which to begin the search for a quantile."""

    def _sf(self, t: Array) -> Values:
        return np.exp(self._tails(t)[1])

    def _quantile(self, log_odds: Array) -> Values:
        """Return the time at which the cdf has these log odds, which are exact in both tails."""
        # Away from the tails the survival function alone is exact, and takes half as long.
        central = np.all(np.abs(log_odds) < 7)

        def excess(t: Array) -> Array:
            """Return the log odds of the cdf at t, less those wanted."""
            if central:
                sf = np.minimum(self._sf(t), 1)
                return np.log1p(-sf) - np.log(sf) - log_odds
            cdf, log_sf = self._tails(t)
            return np.log(cdf) - log_sf - log_odds

        return positive_root(excess, self._typical())

    def _mean(self) -> Values:
        return integrated_mean(self._sf, self._shaped(self._median))

    def _variance(self) -> Values:
        log_odds = leading(_LOG_ODDS, len(self.shape))
        weights = 1 / (2 + 2 * np.cosh(log_odds))
        return sum_to_infinity((self._quantile(log_odds) - self._mean()) ** 2 * weights)

    def _capped_moment(self, power: int) -> Values:
        """Return E[min(gap, CAP medians)^power], by quadrature over the survival function."""
        median, total = self._median, 0.0
        for multiple, weight in zip(*_up_to_the_cap(), strict=True):
            total = total + weight * power * multiple ** (power - 1) * self._sf(median * multiple)
        return total * median**power

    @ieee
    def finite_mean(self) -> tuple[Array, bool]:
        """Return the means, capped where they lie beyond the cap, and whether any was capped."""
        mean = self.mean()
        within = np.isfinite(mean) & (self.mean_was_fitted or mean <= CAP * self._median)
        if within.all():
            return mean, False
        return np.fmin(np.where(within, mean, self._capped_moment(1)), 1e150), True

    @cached_property
    def _median(self) -> Values:
        return self._quantile(np.zeros(()))

    def log_score(self, observed: Array) -> Array:
        """Return the log likelihood of an observed gap."""
        return self.logpdf(observed)

    def uniforms(self, observed: Array, steps: Array) -> Array:
        """Return residuals that are uniform under a true model. `steps` numbers the rows."""
        return self.cdf(observed)

    def _shaped(self, values: Values) -> Array:
        return np.asarray(values + np.zeros(self.shape))

    @staticmethod
    def _times(t: ArrayLike) -> tuple[Array, Array]:
        """Return the times, and a copy with 1 in place of those that are negative or infinite."""
        times = np.asarray(t, dtype=float)
        if np.isnan(times).any():
            raise ValueError("A time is missing (NaN). Fill it in or drop it.")
        return times, np.where((times < 0) | np.isinf(times), 1.0, times)

    @ieee
    def logpdf(self, t: ArrayLike) -> Array:
        """Return the log density. A zero gap is read as it was in `fit`."""
        times, inside = self._times(t)
        return self._shaped(np.where(times == inside, self._logpdf(inside), -np.inf))

    @ieee
    def pdf(self, t: ArrayLike) -> Array:
        """Return the density."""
        return np.exp(self.logpdf(t))

    @ieee
    def cdf(self, t: ArrayLike) -> Array:
        """Return the probability that the gap is at most `t`."""
        times, inside = self._times(t)
        return self._shaped(np.where(times == inside, self._tails(inside)[0], times > 0).clip(0, 1))

    @ieee
    def logsf(self, t: ArrayLike) -> Array:
        """Return the log probability that the gap exceeds `t`."""
        times, inside = self._times(t)
        log_sf = np.minimum(self._tails(inside)[1], 0)
        return self._shaped(np.where(times == inside, log_sf, np.log(times < 0, dtype=float)))

    @ieee
    def sf(self, t: ArrayLike) -> Array:
        """Return the probability that the gap exceeds `t`."""
        return np.exp(self.logsf(t))

    def _at_odds(self, log_odds: Array) -> Array:
        inside = np.isfinite(log_odds)
        times = self._quantile(np.where(inside, log_odds, 0.0))
        return self._shaped(np.where(inside, times, np.exp(log_odds)))

    @ieee
    def ppf(self, q: ArrayLike) -> Array:
        """Return the quantile function, the inverse of `cdf`."""
        return self._at_odds(logit(check_quantiles(q)))

    @ieee
    def isf(self, q: ArrayLike) -> Array:
        """Return the inverse of `sf`."""
        return self._at_odds(-logit(check_quantiles(q)))

    @ieee
    def mean(self) -> Array:
        """Return the mean, which is `inf` if the tail is too heavy to have one.

        A posterior or an ensemble nearly always gives some weight to such tails, so its mean is
        that of the gap capped at 100 medians.
        """
        return self._shaped(self._mean())

    @ieee
    def var(self) -> Array:
        """Return the variance. It is `inf`, or that of the capped gap, on the terms of `mean`."""
        return self._shaped(np.fmin(self._variance(), np.inf))

    @ieee
    def median(self) -> Array:
        """Return the median."""
        return self._shaped(self._median)

    def support(self) -> tuple[Array, Array]:
        """Return the ends of the range: 0 and `inf`."""
        return self._shaped(0.0), self._shaped(np.inf)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Array:
        """Draw gaps: one for each row, or an array of a shape that ends with the rows."""
        return self.ppf(uniforms(self.shape, size, random_state))


def integrated_mean(sf: Callable[[Array], Values], median: Array) -> Array:
    """Return the integral of a survival function, or `inf` if its tail is too heavy.

    It uses the trapezoid rule in log time, on a grid around the median.
    """

    def area(log_time: Array) -> Values:
        t = median * np.exp(log_time)
        return t * sf(t)

    areas = in_chunks(area, leading(_LOG_TIMES, median.ndim), 8 * median.size)
    mean = areas.sum(axis=0) * _LOG_STEP
    return np.where(areas[-1] < 1e-3 * mean, mean, np.inf)


@cache
def _up_to_the_cap() -> tuple[Array, Array]:
    """Return nodes and weights for an integral from 0 to the cap, in medians."""
    (x, below), (z, above) = legendre(8), legendre(20)
    late = CAP ** (z * z)
    return np.append(x * x, late), np.append(2 * x * below, 2 * z * math.log(CAP) * late * above)


def check_quantiles(q: ArrayLike) -> Array:
    """Return the probabilities as an array, or raise if one lies outside [0, 1]."""
    q = np.asarray(q, dtype=float)
    if not np.all((q >= 0) & (q <= 1)):
        raise ValueError("Probabilities must lie between 0 and 1.")
    return q


def fixed_fractions(steps: Array) -> Array:
    """Return a repeatable uniform value for each step, for the randomised residual of a count."""
    return np.random.default_rng(0).random(steps.max() + 1)[steps]


def uniforms(rows: tuple[int, ...], size: int | tuple[int, ...] | None, seed: Seed) -> Array:
    """Return uniform draws of the shape `size`, which must end with the shape of the rows."""
    shape = rows if size is None else tuple(np.atleast_1d(size))
    if rows not in ((), (1,), shape[len(shape) - len(rows) :]):
        raise ValueError(f"size must end with the number of rows, as in (1000, {rows[0]}).")
    return np.random.default_rng(as_seed(seed)).random(shape)
