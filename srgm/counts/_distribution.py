"""The distribution of a period's count."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaln, gammaln, pdtr

from srgm._arguments import check_probability
from srgm._typing import Array, Seed, Values
from srgm.stats._distributions import check_quantiles, uniforms
from srgm.stats._elementwise import bounded_exp, ieee

# Beyond this many faults, a binomial count is Poisson to within rounding.
_POISSON_FROM = 1e12


class CountDistribution(ABC):
    """The predicted distribution of a count, with one entry for each row of `X`.

    The methods are those of a frozen discrete scipy distribution. `logpdf` and `pdf` are other
    names for `logpmf` and `pmf`, so that the same code can score gaps and counts.
    """

    shape: tuple[int, ...]

    @abstractmethod
    def _logpmf(self, k: Array) -> Values: ...

    @abstractmethod
    def _cdf(self, k: Array) -> Values: ...

    @abstractmethod
    def mean(self) -> Array:
        """Return the mean."""

    @staticmethod
    def _counts(k: ArrayLike) -> Array:
        counts = np.asarray(k, dtype=float)
        if np.isnan(counts).any():
            raise ValueError("A count is missing (NaN). Fill it in or drop it.")
        return np.minimum(counts, 1e150)

    @ieee
    def logpmf(self, k: ArrayLike) -> Array:
        """Return the log probability of a count."""
        k = self._counts(k)
        return np.where(k >= 0, self._logpmf(k), -np.inf)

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

    def sf(self, k: ArrayLike) -> Array:
        """Return the probability of more than `k` failures."""
        return 1 - self.cdf(k)

    def ppf(self, q: ArrayLike) -> Array:
        """Return the smallest count whose `cdf` reaches `q`."""
        q, mean = check_quantiles(q), self.mean()
        low, high = np.broadcast_arrays(-np.ones(q.shape), np.ceil(mean + 12 * np.sqrt(mean) + 40))
        for _ in range(int(np.log2(high.max() + 1)) + 1):
            middle = np.ceil((low + high) / 2)
            reached = self.cdf(middle) >= q
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high + 0.0

    def median(self) -> Array:
        """Return the median."""
        return self.ppf(0.5)

    def interval(self, confidence: float) -> tuple[Array, Array]:
        """Return the ends of the central interval with at least this probability."""
        tail = (1 - check_probability("confidence", confidence)) / 2
        return self.ppf(tail), self.ppf(1 - tail)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Array:
        """Draw counts: one for each row, or an array of a shape that ends with the rows."""
        return self.ppf(uniforms(self.shape, size, random_state))

    def _finite_mean(self) -> tuple[Array, bool]:
        return self.mean(), False

    def _spread(self, observed: Array, fraction: Array) -> Array:
        """Spread each count over its step of the cdf, which makes it uniform."""
        return fraction * self.cdf(observed) + (1 - fraction) * self.cdf(observed - 1)

    def _uniforms(self, observed: Array, steps: Array) -> Array:
        return self._spread(observed, np.random.default_rng(0).random(steps.max() + 1)[steps])


class PoissonCounts(CountDistribution):
    def __init__(self, log_mean: Array) -> None:
        self._log_mean, self.shape = log_mean, log_mean.shape

    def _logpmf(self, k: Array) -> Values:
        return np.where(k > 0, k * self._log_mean, 0.0) - self.mean() - gammaln(k + 1)

    def _cdf(self, k: Array) -> Values:
        return pdtr(k, self.mean())

    def mean(self) -> Array:
        return bounded_exp(self._log_mean)


class BinomialCounts(CountDistribution):
    """Each of `faults`, which need not be whole, meets `hazard`. `limit` serves infinite faults.

    A count above the faults left is scored as if just enough had been left, so that one surprise
    cannot make a score infinite.
    """

    def __init__(self, faults: Array, hazard: Array, limit: PoissonCounts) -> None:
        self._finite, self._limit = faults < _POISSON_FROM, limit
        self._faults, self._hazard = np.minimum(faults, _POISSON_FROM), hazard
        self._chance = -np.expm1(-hazard)
        self.shape = np.broadcast_shapes(faults.shape, hazard.shape)

    def _logpmf(self, k: Array) -> Values:
        missed = np.maximum(self._faults - k, 0)
        ways = -np.log(missed + k + 1) - betaln(missed + 1, k + 1)
        binomial = ways + np.where(k > 0, k * np.log(self._chance), 0.0) - missed * self._hazard
        return np.where(self._finite, binomial, self._limit._logpmf(k))

    def _cdf(self, k: Array) -> Values:
        binomial = np.where(k < self._faults, 1 - betainc(k + 1, self._faults - k, self._chance), 1)
        return np.where(self._finite, binomial, self._limit._cdf(k))

    def mean(self) -> Array:
        return np.where(self._finite, self._faults * self._chance, self._limit.mean())
