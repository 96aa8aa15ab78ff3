"""Distributions that are made of other distributions."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from srgm._distributions.counts import CountDistribution
from srgm._distributions.gap import GapDistribution
from srgm._numerics.elementwise import ieee, log_sum_exp
from srgm._utils.typing import Array, Values
from srgm.data._rows import Where

D = TypeVar("D")

# A mixture keeps a few numbers for each row and node. This many of those pairs take about 50 MB.
_CELLS_AT_ONCE = 2**20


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


class _SideBySide(Generic[D]):
    """Distributions of successive rows, which may be built only when they are needed."""

    def __init__(self, parts: Callable[[], Iterable[D]], sizes: Sequence[int]) -> None:
        self._parts, self._edges = parts, np.cumsum([0, *sizes])
        self.shape: tuple[int, ...] = (int(self._edges[-1]),)

    def _each(self, method: str, x: Values) -> Array:
        x = np.broadcast_to(x, np.broadcast_shapes(np.shape(x), self.shape))
        pieces = zip(self._parts(), np.split(x, self._edges[1:-1], axis=-1), strict=True)
        return np.concatenate([getattr(part, method)(piece) for part, piece in pieces], axis=-1)


class Concatenated(_SideBySide[GapDistribution], GapDistribution):
    """Distributions of the gaps of successive rows, side by side."""

    def __init__(self, parts: Sequence[GapDistribution]) -> None:
        super().__init__(partial(iter, parts), [part.shape[0] for part in parts])
        self.mean_was_fitted = all(part.mean_was_fitted for part in parts)

    def _logpdf(self, t: Array) -> Values:
        return self._each("_logpdf", t)

    def _tails(self, t: Array) -> tuple[Values, Values]:
        cdf, log_sf = self._each("_tails", t)
        return cdf, log_sf

    def _sf(self, t: Array) -> Values:
        return self._each("_sf", t)

    def _typical(self) -> Values:
        return np.concatenate([part._shaped(part._typical()) for part in self._parts()])

    def _quantile(self, log_odds: Array) -> Values:
        return self._each("_quantile", log_odds)

    def _mean(self) -> Values:
        return np.concatenate([part.mean() for part in self._parts()])


def row_blocks(at: Where, n_nodes: int) -> list[Where]:
    """Split rows so that a mixture over one block fits in memory. Return none if all rows do."""
    shape, step = np.shape(at[0]), max(1, _CELLS_AT_ONCE // max(n_nodes, 1))
    if len(shape) != 1 or shape[0] <= step:
        return []
    columns = {name: c for name, c in at._asdict().items() if np.ndim(c)}
    return [
        at._replace(**{name: c[first : first + step] for name, c in columns.items()})
        for first in range(0, shape[0], step)
    ]


class MixtureByRows(Concatenated):
    """A mixture with too many nodes to hold for all rows. Each block is built anew for each use."""

    _is_capped = True

    def __init__(self, build: Callable[[Where], Mixture], blocks: list[Where]) -> None:
        _SideBySide.__init__(self, partial(map, build, blocks), [np.size(b[0]) for b in blocks])

    def _variance(self) -> Values:
        return np.concatenate([part.var() for part in self._parts()])


class CountsByRows(_SideBySide[CountDistribution], CountDistribution):
    """As `MixtureByRows`, for counts."""

    def __init__(self, build: Callable[[Where], CountDistribution], blocks: list[Where]) -> None:
        super().__init__(partial(map, build, blocks), [np.size(b[0]) for b in blocks])

    def log_score(self, k: Array) -> Values:
        return self._each("log_score", k)

    def _logpmf(self, k: Array) -> Values:
        return self._each("_logpmf", k)

    def _cdf(self, k: Array) -> Values:
        return self._each("_cdf", k)

    def _sf(self, k: Array) -> Values:
        return self._each("_sf", k)

    def ppf(self, q: ArrayLike) -> Array:
        return self._each("ppf", np.asarray(q))

    @ieee
    def mean(self) -> Array:
        return np.concatenate([part.mean() for part in self._parts()])

    @ieee
    def var(self) -> Array:
        return np.concatenate([part.var() for part in self._parts()])
