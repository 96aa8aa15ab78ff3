"""Distributions that are made of other distributions."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from srgm._distributions.gap import GapDistribution
from srgm._numerics.elementwise import log_sum_exp
from srgm._utils.typing import Array, Values


class Mixture(GapDistribution):
    """A weighted mixture. Each part holds one distribution, or several along a last axis."""

    _is_capped = True

    def __init__(self, parts: Sequence[tuple[Array, GapDistribution]], *, stacked: bool) -> None:
        self._parts, self._stacked = parts, stacked
        shapes = [np.broadcast_shapes(w.shape, part.shape) for w, part in parts]
        self.shape = np.broadcast_shapes(*(shape[:-1] if stacked else shape for shape in shapes))

    def _spread(self, t: Array) -> Array:
        return np.asarray(t)[..., None] if self._stacked else t

    @cached_property
    def _by_weight(self) -> list[tuple[Array, GapDistribution]]:
        """The parts with their weights, and not the logs of those."""
        return [(np.exp(log_weight), part) for log_weight, part in self._parts]

    def _weighted(self, values: Values, weight: Array) -> Values:
        return (weight * values).sum(axis=-1) if self._stacked else weight * values

    def _log_average(self, logs: Values, log_weight: Array) -> Values:
        return log_sum_exp(logs + log_weight, -1) if self._stacked else logs + log_weight

    def _logpdf(self, t: Array) -> Values:
        """Return the log of the weighted mean of the parts' densities."""
        total: Values = -np.inf
        for weight, part in self._parts:
            total = np.logaddexp(total, self._log_average(part._logpdf(self._spread(t)), weight))
        return total

    def _tails(self, t: Array) -> tuple[Values, Values]:
        """Return the weighted mean of the parts' cdfs, and the log of that of their survival."""
        cdf: Values = 0.0
        log_sf: Values = -np.inf
        for weight, part in self._parts:
            lower, upper = part._tails(self._spread(t))
            cdf = cdf + self._weighted(lower, np.exp(weight))
            log_sf = np.logaddexp(log_sf, self._log_average(upper, weight))
        return cdf, log_sf

    def _typical(self) -> Values:
        return np.exp(
            sum(self._weighted(np.log(part._typical()), w) for w, part in self._by_weight)
        )

    def _sf(self, t: Array) -> Values:
        return sum(self._weighted(part._sf(self._spread(t)), w) for w, part in self._by_weight)

    def _mean(self) -> Values:
        return np.fmin(self._capped_moment(1), 1e150)

    def _variance(self) -> Values:
        return np.maximum(self._capped_moment(2) - self._mean() ** 2, 0)


class Concatenated(GapDistribution):
    """Distributions of successive rows, side by side."""

    def __init__(self, parts: Sequence[GapDistribution]) -> None:
        self._parts, self._edges = parts, np.cumsum([0, *(part.shape[0] for part in parts)])
        self.shape = (int(self._edges[-1]),)
        self.mean_was_fitted = all(part.mean_was_fitted for part in parts)

    def _each(self, method: str, x: Values) -> Array:
        x = np.broadcast_to(x, np.broadcast_shapes(np.shape(x), self.shape))
        pieces = zip(self._parts, np.split(x, self._edges[1:-1], axis=-1), strict=True)
        return np.concatenate([getattr(part, method)(piece) for part, piece in pieces], axis=-1)

    def _logpdf(self, t: Array) -> Values:
        return self._each("_logpdf", t)

    def _tails(self, t: Array) -> tuple[Values, Values]:
        cdf, log_sf = self._each("_tails", t)
        return cdf, log_sf

    def _sf(self, t: Array) -> Values:
        return self._each("_sf", t)

    def _typical(self) -> Values:
        return np.concatenate([part._shaped(part._typical()) for part in self._parts])

    def _quantile(self, log_odds: Array) -> Values:
        return self._each("_quantile", log_odds)

    def _mean(self) -> Values:
        return np.concatenate([part.mean() for part in self._parts])
