"""Distributions of a waiting time, with the methods of scipy's frozen distributions."""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from srgm._arguments import as_seed, check_probability
from srgm._typing import Array, Seed, Values
from srgm.stats._elementwise import ieee, in_chunks, leading, legendre
from srgm.stats._roots import positive_root
from srgm.stats._rows import lazy

_LOG_STEP = 0.2
_LOG_TIMES = np.arange(-120, 71) * _LOG_STEP
# Where there is no mean, that of the gap capped at this many medians stands in for it.
CAP = 100


class GapDistribution(ABC):
    """The predicted distribution of a gap, with one entry for each row of `X`.

    The methods are those of a frozen scipy distribution, and their arguments broadcast against
    the rows.
    """

    shape: tuple[int, ...]

    @abstractmethod
    def _logpdf(self, t: Array) -> Values: ...

    @abstractmethod
    def _tails(self, t: Array) -> tuple[Values, Values]:
        """The cdf and the log of the survival function: each is exact in its own tail."""

    @abstractmethod
    def _typical(self) -> Values:
        """A time at which to begin looking for a quantile."""

    def _sf(self, t: Array) -> Values:
        return np.exp(self._tails(t)[1])

    def _ppf(self, q: Array) -> Values:
        inside = np.where((q > 0) & (q < 1), q, 0.5)
        target = np.log(inside) - np.log1p(-inside)
        # Away from the tails the survival function alone is exact, and takes half as long.
        central = np.all(np.abs(target) < 7)

        def excess(t: Array) -> Values:
            if central:
                sf = np.minimum(self._sf(t), 1)
                return np.log1p(-sf) - np.log(sf) - target
            cdf, log_sf = self._tails(t)
            return np.log(cdf) - log_sf - target

        return positive_root(excess, self._typical())

    def _mean(self) -> Values:
        closed = self._closed_mean()
        return self._integrated_mean() if closed is None else closed

    def _closed_mean(self) -> Values | None:
        return None

    def _capped_mean(self) -> Values:
        median, (nodes, weights) = self._median, legendre(20)
        total = 0.0
        for v, weight in zip(nodes * math.log1p(CAP), weights * math.log1p(CAP), strict=True):
            total = total + weight * math.exp(v) * self._sf(median * math.expm1(v))
        return total * median

    @ieee
    def _finite_mean(self) -> tuple[Array, bool]:
        """The mean, with the capped one where there is none, and whether that was needed."""
        mean = self.mean()
        if np.isfinite(mean).all():
            return mean, False
        return np.fmin(np.where(np.isfinite(mean), mean, self._capped_mean()), 1e150), True

    @property
    def _start(self) -> Values:
        return (
            np.clip(self.__dict__["_median"], 1e-300, 1e300)
            if "_median" in self.__dict__
            else self._typical()
        )

    @lazy
    def _median(self) -> Values:
        return self._ppf(np.asarray(0.5))

    def _integrated_mean(self) -> Values:
        """Integrate the survival function by the trapezoid rule in log time."""
        median = self._median

        def area(log_time: Array) -> Values:
            t = median * np.exp(log_time)
            return t * self._sf(t)

        areas = in_chunks(area, leading(_LOG_TIMES, len(self.shape)), 256 * math.prod(self.shape))
        mean = areas.sum(axis=0) * _LOG_STEP
        return np.where(areas[-1] < 1e-3 * mean, mean, np.inf)

    def _uniforms(self, observed: Array, steps: Array) -> Array:
        """Values that are uniform under a true model. `steps` numbers the rows."""
        return self.cdf(observed)

    def _shaped(self, values: Values) -> Array:
        return np.asarray(values + np.zeros(self.shape))

    @staticmethod
    def _times(t: ArrayLike) -> tuple[Array, Array]:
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

    @ieee
    def ppf(self, q: ArrayLike) -> Array:
        """Return the quantile function, the inverse of `cdf`."""
        q = check_quantiles(q)
        return self._shaped(np.where(q == 0, 0.0, np.where(q == 1, np.inf, self._ppf(q))))

    @ieee
    def mean(self) -> Array:
        """Return the mean, which is `inf` if the tail is too heavy to have one.

        A posterior or an ensemble nearly always gives some weight to such tails. There the mean
        of the gap capped at 100 medians stands in for them.
        """
        return self._shaped(self._mean())

    @ieee
    def median(self) -> Array:
        """Return the median."""
        return self._shaped(self._median)

    def interval(self, confidence: float) -> tuple[Array, Array]:
        """Return the ends of the central interval with this probability."""
        tail = (1 - check_probability("confidence", confidence)) / 2
        return self.ppf(tail), self.ppf(1 - tail)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Array:
        """Draw gaps: one for each row, or an array of a shape that ends with the rows."""
        return self.ppf(uniforms(self.shape, size, random_state))


def check_quantiles(q: ArrayLike) -> Array:
    q = np.asarray(q, dtype=float)
    if not np.all((q >= 0) & (q <= 1)):
        raise ValueError("Probabilities must lie between 0 and 1.")
    return q


def uniforms(rows: tuple[int, ...], size: int | tuple[int, ...] | None, seed: Seed) -> Array:
    shape = rows if size is None else tuple(np.atleast_1d(size))
    if rows not in ((1,), shape[len(shape) - len(rows) :]):
        raise ValueError(f"size must end with the number of rows, as in (1000, {rows[0]}).")
    return np.random.default_rng(as_seed(seed)).random(shape)
