"""Counts whose distribution is an average over parameters or over simulated paths."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import betainc, betaln

from srgm._distributions.counts import CountDistribution
from srgm._numerics.elementwise import bounded_exp, log_sum_exp
from srgm._utils.typing import Array, Values

# About the log of the mass that a posterior's nodes leave out.
_LOG_LEFT_OUT = -20.0


class NegativeBinomialCounts(CountDistribution):
    """Poisson counts whose mean is gamma, with this shape and the log of this scale."""

    def __init__(self, gamma_shape: Values, log_scale: Array) -> None:
        self._size, self._log_scale, self.shape = gamma_shape, log_scale, np.shape(log_scale)

    def log_score(self, k: Array) -> Values:
        ways = -np.log(self._size + k) - betaln(self._size, k + 1)
        found = np.where(k > 0, -k * np.logaddexp(0, -self._log_scale), 0.0)
        return ways + found - self._size * np.logaddexp(0, self._log_scale)

    def _cdf(self, k: Array) -> Values:
        return 1 - self._sf(k)

    def _sf(self, k: Array) -> Values:
        return betainc(k + 1, self._size, 1 / (1 + np.exp(-self._log_scale)))

    def mean(self) -> Array:
        return self._size * bounded_exp(self._log_scale)

    def var(self) -> Array:
        return self.mean() * (1 + bounded_exp(self._log_scale))


class KnownCounts(CountDistribution):
    """The counts on simulated paths, each of which is certain."""

    def __init__(self, counts: Array) -> None:
        self._counts_found, self.shape = counts, counts.shape

    def log_score(self, k: Array) -> Values:
        return np.where(k == self._counts_found, 0.0, -700.0)

    def _cdf(self, k: Array) -> Values:
        return self._counts_found <= k

    def _sf(self, k: Array) -> Values:
        return self._counts_found > k

    def mean(self) -> Array:
        return self._counts_found

    def var(self) -> Array:
        return np.zeros(self.shape)


class CountMixture(CountDistribution):
    """Each part holds several distributions along a last axis, and has a weight for each.

    Given the exact probability of `some` failure, the rest is scaled to agree with it.
    """

    def __init__(
        self, parts: Sequence[tuple[Array, CountDistribution]], some: Array | None = None
    ) -> None:
        self._parts, self.shape = parts, parts[0][1].shape[:-1]
        found = self._average(lambda part: part._sf(np.zeros(1)))
        self._some = found if some is None else some
        self._factor = np.where(found > 0, self._some / found, 0.0)
        # Where no path has a failure, any that comes is taken to be the only one.
        self._lone = np.where(found > 0, 0.0, self._some)

    def _average(self, figure: Callable[[CountDistribution], Values]) -> Values:
        return sum(figure(part) @ weights for weights, part in self._parts)

    def log_score(self, k: Array) -> Values:
        """Return the log of the weighted mean of the parts' likelihood terms, for each count."""
        k = np.asarray(k)
        logs = [
            log_sum_exp(part.log_score(k[..., None]) + np.log(w), -1) for w, part in self._parts
        ]
        positive = np.logaddexp.reduce(logs) + np.log(self._factor)
        positive = np.logaddexp(positive, np.log(np.where(k == 1, self._lone, 0)))
        none = np.where(self._some < 1 - 1e-9, np.log1p(-self._some), np.logaddexp.reduce(logs))
        return np.where(k == 0, none, positive)

    def _logpmf(self, k: Array) -> Values:
        """Return the log of the weighted mean of the parts' probabilities, for each count."""
        mass = self._factor * self._average(lambda part: part.pmf(np.asarray(k)[..., None]))
        return np.where(
            k == 0, self.log_score(0 * k), np.log(mass + np.where(k == 1, self._lone, 0))
        )

    def _cdf(self, k: Array) -> Values:
        return 1 - self._sf(k)

    def _sf(self, k: Array) -> Values:
        beyond = self._factor * self._average(lambda part: part._sf(np.asarray(k)[..., None]))
        return np.minimum(beyond + np.where(k == 0, self._lone, 0), 1)

    def mean(self) -> Array:
        return self._factor * self._average(lambda part: part.mean()) + self._lone

    def var(self) -> Array:
        square = self._factor * self._average(lambda part: part.var() + part.mean() ** 2)
        return np.maximum(square + self._lone - self.mean() ** 2, 0)


class PredictiveCounts(CountDistribution):
    """Each period's count, averaged over the nodes of a posterior.

    Each part holds the log weights of some nodes and their distributions, along a last axis. Unlike
    in a `CountMixture`, the weights may differ by period, and no tail is lost to rounding.

    A count can be too high for every node. For scoring alone, `stand_in` then takes the place of
    the mass that the nodes leave out, so that one surprise cannot make a score infinite.
    """

    def __init__(
        self,
        parts: Sequence[tuple[Array, CountDistribution]],
        stand_in: CountDistribution | None = None,
    ) -> None:
        self._parts, self._stand_in, self.shape = parts, stand_in, parts[0][1].shape[:-1]

    def _average(self, figure: Callable[[CountDistribution], Values]) -> Array:
        return np.asarray(sum((figure(part) * np.exp(w)).sum(axis=-1) for w, part in self._parts))

    def _logpmf(self, k: Array) -> Values:
        k = np.asarray(k)[..., None]
        logs = [log_sum_exp(np.fmax(part._logpmf(k), -np.inf) + w, -1) for w, part in self._parts]
        return np.logaddexp.reduce(logs)

    def log_score(self, k: Array) -> Values:
        if self._stand_in is None:
            return self._logpmf(k)
        return np.logaddexp(self._logpmf(k), _LOG_LEFT_OUT + self._stand_in.log_score(k))

    def _cdf(self, k: Array) -> Values:
        return np.minimum(self._average(lambda part: part._cdf(np.asarray(k)[..., None])), 1)

    def _sf(self, k: Array) -> Values:
        return np.minimum(self._average(lambda part: part._sf(np.asarray(k)[..., None])), 1)

    def mean(self) -> Array:
        return self._average(lambda part: part.mean())

    def var(self) -> Array:
        mean = self.mean()[..., None]
        return self._average(lambda part: part.var() + (part.mean() - mean) ** 2)
