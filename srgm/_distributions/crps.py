"""The continuous ranked probability score of our distributions and of scipy's."""

from typing import Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from srgm._distributions.gap import CAP
from srgm._numerics.elementwise import CELLS, ieee, in_chunks, sum_to_infinity
from srgm._utils.typing import Array

_STEP = 0.25
_LOG_GRID = np.arange(-100, 101)[:, None] * _STEP
# A count's tail is left out once its terms are below the square of this.
_FAR_TAIL = 1e-7
_MOST_COUNTS = 10**7


class Frozen(Protocol):
    def cdf(self, x: ArrayLike, /) -> Array: ...
    def sf(self, x: ArrayLike, /) -> Array: ...
    def ppf(self, q: ArrayLike, /) -> Array: ...
    def support(self) -> tuple[Array, Array]: ...


class Variable(Protocol):
    """One of scipy's random variables, such as `scipy.stats.Normal()`."""

    def cdf(self, x: ArrayLike, /) -> Array: ...
    def ccdf(self, x: ArrayLike, /) -> Array: ...
    def icdf(self, q: ArrayLike, /) -> Array: ...
    def support(self) -> tuple[Array, Array]: ...


def is_discrete(distribution: object) -> bool:
    """Return whether a distribution's values have probabilities, and not a density."""
    if hasattr(distribution, "logpmf") and hasattr(distribution, "icdf"):
        # scipy's random variables have both. A continuous one gives no value any probability.
        return bool(np.any(distribution.logpmf(distribution.icdf(0.5)) > -np.inf))
    return hasattr(distribution, "logpmf") or hasattr(distribution, "pmf")


class _AsFrozen:
    """A random variable, with the names that a frozen distribution has for its methods."""

    def __init__(self, variable: Variable) -> None:
        self.cdf, self.sf, self.ppf = variable.cdf, variable.ccdf, variable.icdf
        self.support = variable.support


@ieee
def crps_terms(observed: Array, distribution: Frozen | Variable) -> Array:
    """Return the score of each observed value."""
    frozen = (
        _AsFrozen(cast(Variable, distribution)) if hasattr(distribution, "icdf") else distribution
    )
    return (_discrete if is_discrete(distribution) else _continuous)(observed, frozen)


def _discrete(observed: Array, distribution: Frozen) -> Array:
    """Return the integral of (cdf - step at the observed count)^2, as a sum over the counts."""
    if (values := getattr(getattr(distribution, "dist", distribution), "xk", None)) is not None:
        values = values - values[0] + distribution.support()[0]
        mass, size = (
            np.diff(distribution.cdf(values), prepend=0),
            np.abs(values[:, None] - observed),
        )
        return mass @ size - mass @ ((2 * np.cumsum(mass) - mass - 1) * values)
    first = start = float(np.min(distribution.ppf(_FAR_TAIL)))
    total, width = np.zeros(observed.shape), 16
    while np.max(distribution.sf(start - 1)) > _FAR_TAIL:
        if start - first > _MOST_COUNTS:
            raise ValueError("This count is spread too widely for a CRPS. Use log_likelihood.")
        counts = start + np.arange(width)[:, None]
        cdf, before = distribution.cdf(counts), np.clip(observed - counts, 0, 1)
        total = total + (before * cdf**2 + (1 - before) * (1 - cdf) ** 2).sum(axis=0)
        start, width = start + width, min(2 * width, max(16, CELLS // len(observed)))
    return total + np.maximum(first - observed, 0) + np.maximum(observed - start, 0)


def _continuous(observed: Array, distribution: Frozen) -> Array:
    """Return the integral of (cdf - step at the observed value)^2, for each observed value.

    The line is cut at the observed value and at the median. Each of the three pieces is integrated
    by the trapezoid rule in the log of the distance from its cut.
    """
    lower, median, upper = distribution.ppf(np.array([[0.25], [0.5], [0.75]]))
    lowest, highest = distribution.support()
    if getattr(distribution, "_is_capped", False):
        highest = CAP * median
    spread = np.minimum(upper - lower, median - lowest)
    inside = np.clip(observed, lowest, highest)
    low, high = np.minimum(inside, median), np.maximum(inside, median)

    def outward(v: Array, room: Array) -> tuple[Array, Array]:
        """Return a distance of at most `room`, and its derivative in v."""
        reach = spread * np.exp(v)
        share = np.where(np.isfinite(room), room / (room + reach), 1.0)
        return reach * share, reach * share**2

    def areas(v: Array) -> Array:
        """Return the sum of the three integrands at v, of shape (points, observed)."""
        (down, falls), (up, rises) = outward(v, low - lowest), outward(v, highest - high)
        across, widens = outward(v, high - low)
        between = distribution.cdf(low + across) - np.where(observed < median, 1, 0)
        tails = falls * distribution.cdf(low - down) ** 2 + rises * distribution.sf(high + up) ** 2
        return tails + widens * between**2

    # The grid reaches well past an observed value, however far out it lies.
    grid = _LOG_GRID + np.log1p((high - low) / spread) * (_LOG_GRID + 25) / 50
    area = sum_to_infinity(in_chunks(areas, grid, 64 * len(observed))) * (grid[1] - grid[0])
    return area + np.abs(observed - inside)
