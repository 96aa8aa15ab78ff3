"""The distribution of a period's count."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaln, gammaln, pdtr, pdtrc

from srgm._distributions.gap import Distribution, check_quantiles, fixed_fractions, uniforms
from srgm._numerics.elementwise import bounded_exp, ieee
from srgm._utils.typing import Array, Seed, Values

# Beyond this many faults, a binomial count is Poisson to within rounding.
_POISSON_FROM = 1e12


class CountDistribution(Distribution):
    """The predicted distribution of a count, with one entry for each row of `X` or each horizon.

    As a frozen discrete scipy distribution does, it has `pmf`, `cdf`, `sf` and their logs, `ppf`,
    `isf`, `mean`, `median`, `var`, `std`, `support`, `interval` and `rvs`. `logpdf` and `pdf` are
    other names for `logpmf` and `pmf`, so that the same code can score gaps and counts.
    """

    shape: tuple[int, ...]

    @abstractmethod
    def log_score(self, k: Array) -> Values:
        """Return a count's log likelihood, which is finite even for an impossible count."""

    @abstractmethod
    def _cdf(self, k: Array) -> Values: ...

    @abstractmethod
    def _sf(self, k: Array) -> Values: ...

    @abstractmethod
    def mean(self) -> Array:
        """Return the mean."""

    @abstractmethod
    def var(self) -> Array:
        """Return the variance."""

    def _logpmf(self, k: Array) -> Values:
        return self.log_score(k)

    def support(self) -> tuple[Array, Array]:
        """Return the lowest and the highest count, which may be `inf`."""
        return np.zeros(self.shape), np.full(self.shape, np.inf)

    @staticmethod
    def _counts(k: ArrayLike) -> Array:
        """Return the counts as floats, or raise if one is missing."""
        counts = np.asarray(k, dtype=float)
        if np.isnan(counts).any():
            raise ValueError("A count is missing (NaN). Fill it in or drop it.")
        return np.minimum(counts, 1e150)

    @ieee
    def logpmf(self, k: ArrayLike) -> Array:
        """Return the log probability of a count."""
        k = self._counts(k)
        return np.where((k >= 0) & (k == np.floor(k)), self._logpmf(k), -np.inf)

    @ieee
    def pmf(self, k: ArrayLike) -> Array:
        """Return the probability of a count."""
        return np.exp(self.logpmf(k))

    logpdf, pdf = logpmf, pmf

    @ieee
    def cdf(self, k: ArrayLike) -> Array:
        """Return the probability of at most `k` failures."""
        k = np.floor(self._counts(k))
        return np.where(k >= 0, self._cdf(k), 0.0)

    @ieee
    def sf(self, k: ArrayLike) -> Array:
        """Return the probability of more than `k` failures."""
        k = np.floor(self._counts(k))
        return np.where(k >= 0, self._sf(k), 1.0)

    @ieee
    def logsf(self, k: ArrayLike) -> Array:
        """Return the log of `sf`."""
        return np.log(self.sf(k))

    def _first(self, reached: Callable[[Array], Array], at_the_top: Array) -> Array:
        """Return the smallest count at which `reached` holds, by doubling and then bisection.

        Where `at_the_top` is true, it returns the end of the support.
        """
        low, high = np.broadcast_arrays(-np.ones(at_the_top.shape), np.ceil(self.mean()) + 1)
        while (short := ~(reached(high) | at_the_top) & (high < 1e150)).any():
            low, high = np.where(short, high, low), np.where(short, 2 * high, high)
        for _ in range(int(np.log2((high - low).max(initial=1))) + 1):
            middle = np.ceil((low + high) / 2)
            holds = reached(middle)
            low, high = np.where(holds, low, middle), np.where(holds, middle, high)
        return np.where(at_the_top, self.support()[1], high + 0.0)[()]

    @ieee
    def ppf(self, q: ArrayLike) -> Array:
        """Return the smallest count whose `cdf` reaches `q`."""
        level = check_quantiles(q)
        return self._first(lambda k: self.cdf(k) >= level, np.asarray(level == 1))

    @ieee
    def isf(self, q: ArrayLike) -> Array:
        """Return the smallest count whose `sf` is at most `q`."""
        level = check_quantiles(q)
        return self._first(lambda k: self.sf(k) <= level, np.asarray(level == 0))

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Array:
        """Draw counts: one for each row, or an array of a shape that ends with the rows."""
        return self.ppf(uniforms(self.shape, size, random_state))

    def finite_mean(self) -> tuple[Array, bool]:
        return self.mean(), False

    def spread(self, observed: Array, fraction: Array) -> Array:
        """Spread each count over its step of the cdf, which makes it uniform."""
        return fraction * self.cdf(observed) + (1 - fraction) * self.cdf(observed - 1)

    def uniforms(self, observed: Array, steps: Array) -> Array:
        return self.spread(observed, fixed_fractions(steps))


class PoissonCounts(CountDistribution):
    def __init__(self, log_mean: Array) -> None:
        self._log_mean, self.shape = log_mean, np.shape(log_mean)

    def log_score(self, k: Array) -> Values:
        return np.where(k > 0, k * self._log_mean, 0.0) - self.mean() - gammaln(k + 1)

    def _cdf(self, k: Array) -> Values:
        return pdtr(k, self.mean())

    def _sf(self, k: Array) -> Values:
        return pdtrc(k, self.mean())

    def mean(self) -> Array:
        return bounded_exp(self._log_mean)

    var = mean


class BinomialCounts(CountDistribution):
    """Each of `faults` meets `hazard`. `limit` serves infinite faults.

    A fraction of a fault is a last, whole one that exists with that probability. For scoring
    alone, counts above the faults left get some probability too, so that one surprise cannot make a
    score infinite.
    """

    def __init__(self, faults: Array, hazard: Values, limit: PoissonCounts) -> None:
        self._finite, self._limit = faults < _POISSON_FROM, limit
        self._faults, self._hazard = np.minimum(faults, _POISSON_FROM), hazard
        self._chance = -np.expm1(-hazard)
        self.shape = np.broadcast_shapes(faults.shape, np.shape(hazard))

    def log_score(self, k: Array) -> Values:
        """Return the log probability of k, with a geometric tail beyond the n faults left.

        A count above n gets c^k (1 - c), as if k faults were found and one more was not. All terms
        are then divided by their sum, as probabilities that add up to more than 1 flatter a model.
        """
        n, whole, chance = self._faults, self._whole, self._chance
        beyond = -self._hazard * np.clip(k - n, 0, 1)
        # The binomial terms of a fractional n add up to less than 1.
        missing = np.where(n > whole, self._at_least(whole + 1, n), 0.0)
        tail = chance ** (whole + 1) * (np.exp(-self._hazard * (whole + 1 - n)) + chance)
        return self._log_term(k) + np.where(self._finite, beyond - np.log1p(tail - missing), 0.0)

    def _log_term(self, k: Array) -> Values:
        """Return log(C(n, k) c^k (1 - c)^(n - k)), for n faults that each fail with chance c."""
        missed = np.maximum(self._faults - k, 0)
        ways = -np.log(missed + k + 1) - betaln(missed + 1, k + 1)
        binomial = ways + np.where(k > 0, k * np.log(self._chance), 0.0) - missed * self._hazard
        return np.where(self._finite, binomial, self._limit.log_score(k))

    @property
    def _whole(self) -> Array:
        return np.floor(self._faults)

    def _at_least(self, k: Values, faults: Values) -> Values:
        return np.where(k > 0, betainc(k, faults - k + 1, self._chance), 1.0)

    @cached_property
    def _last_found(self) -> Values:
        """The probability that all whole faults and the fractional one are found.

        It is the value that makes the mean count n times the chance of each.
        """
        n, whole = self._faults, self._whole
        rest = n * self._chance * self._at_least(whole - 1, n - 1)
        return np.where(n > whole, np.maximum(rest - whole * self._at_least(whole, n), 0), 0.0)

    def _logpmf(self, k: Array) -> Values:
        plain = ~self._finite | (k < self._whole) | (k == self._faults)
        return np.where(plain, self._log_term(k), np.log(self._sf(k - 1) - self._sf(k)))

    def _cdf(self, k: Array) -> Values:
        missed = betainc(self._faults - k, k + 1, np.exp(-self._hazard))
        lower = (k < self._whole) & (self._hazard > 1e-3)  # Where that keeps the more digits.
        return np.where(self._finite, np.where(lower, missed, 1 - self._sf(k)), self._limit._cdf(k))

    def _sf(self, k: Array) -> Values:
        last = np.where(k == self._whole, self._last_found, 0.0)
        binomial = np.where(k < self._whole, self._at_least(k + 1, self._faults), last)
        return np.where(self._finite, binomial, self._limit._sf(k))

    def mean(self) -> Array:
        return np.where(self._finite, self._faults * self._chance, self._limit.mean())

    @ieee
    def var(self) -> Array:
        """Return the binomial variance, corrected for a fractional last fault."""
        n, whole, chance = self._faults, self._whole, self._chance
        # The pairs of failures, E[K (K - 1)], that the binomial formula puts from `whole` on.
        formula = n * (n - 1) * chance**2 * self._at_least(whole - 2, n - 2)
        actual = whole * (whole - 1) * self._at_least(whole, n) + 2 * whole * self._last_found
        excess = np.where(n > whole, actual - formula, 0.0)
        return np.where(
            self._finite, n * chance * np.exp(-self._hazard) + excess, self._limit.var()
        )

    def support(self) -> tuple[Array, Array]:
        low, high = super().support()
        return low, np.where(self._finite, np.ceil(self._faults), high)
