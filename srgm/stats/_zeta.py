"""The exact distribution of zeta for a test that stops at a failure (Spreij, 1985).

zeta <= z exactly when sum(w E) <= 0, with w = (k - z)/(1 - k/N) and unit exponentials E. Spreij's
closed form for this is an alternating sum that loses every digit near n = 50, so the moment
generating function is inverted along a line through its saddle point. The integrand hardly
oscillates there, and small tail probabilities keep their relative accuracy.
"""

import math
from collections.abc import Callable
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from srgm._distributions.gap import Distribution, check_quantiles
from srgm._numerics.elementwise import CELLS, ieee, legendre
from srgm._utils.checks import as_seed, check_count
from srgm._utils.typing import Array, Seed, Values

_FIRST_STEP = 0.15
_FARTHEST = 45.0
# For |x| up to the radius, so many terms of the series of log(1 - i x) reach rounding error.
_RADIUS, _TERMS = 0.2, 24
_FEWEST_FOR_SERIES = 5000


def _log_product(x: Array) -> Callable[[Array], Array]:
    """Return the function that gives -sum(log(1 - i t x)) for each t of an array.

    With many x, every t x that matters is small. The sum is then a power series in t, whose
    coefficients are summed over x once. That halves the time on 100,000 failures.
    """
    largest, coefficients, power = abs(x).max(), [0.0], np.ones(len(x))
    if use_series := len(x) >= _FEWEST_FOR_SERIES:
        scaled = x / largest
        for order in range(1, _TERMS + 1):
            power *= scaled
            coefficients.append(power.sum() / order)

    def log_product(t: Array) -> Array:
        """Return -sum(log(1 - i t x)) for each t, by the power series where it is accurate."""
        if use_series and largest * abs(t).max() <= _RADIUS:
            return np.polynomial.polynomial.polyval(1j * largest * t, coefficients)
        angle = t[:, None] * x
        return 1j * np.arctan(angle).sum(axis=1) - np.log1p(angle * angle).sum(axis=1) / 2

    return log_product


def _invert(w: Array, density_weights: Array | None = None) -> float:
    """Return P(sum(w E) > 0), or its derivative when w moves by `density_weights`.

    The sum has the moment generating function M(s) = 1 / prod(1 - s w). For 0 < c < 1 / max(w),

        P(sum(w E) > 0) = (1 / pi) * integral over t > 0 of Re(M(c + i t) / (c + i t)) dt.

    Here c is the saddle point, which minimises M(c) / c. After the substitution t = width sinh(v),
    the trapezoid rule is applied in v, and its step is halved until the result settles.
    """
    w = w / (largest := w.max())
    saddle = brentq(lambda c: (w / (1 - c * w)).sum() - 1 / c, 1e-300, 1 - 1e-15, rtol=1e-6)
    base = 1 - saddle * w
    tilted = w / base
    width = 1 / math.sqrt(tilted @ tilted + saddle**-2)
    block, log_product = max(4, min(32, CELLS // len(w))), _log_product(tilted)

    def integrand(v: Array) -> Array:
        """Return the complex integrand at each v, without the constant factor M(c) width."""
        t = width * np.sinh(v)
        terms = np.exp(log_product(t))
        if density_weights is None:
            return terms * np.cosh(v) / (saddle + 1j * t)
        moved = density_weights / (largest * base) / (1 - 1j * t[:, None] * tilted)
        return terms * np.cosh(v) * moved.sum(axis=1)

    def grid_sum(first: float, step: float) -> float:
        """Return `step` times the sum of the real integrand at first, first + step, and so on.

        The sum stops once its terms are negligible.
        """
        total = 0.0
        for begin in np.arange(first, _FARTHEST, block * step):
            terms = integrand(begin + step * np.arange(block))
            total += terms.real.sum()
            if abs(terms[-1]) < 1e-16 * abs(total):
                break
        return total * step

    # Each halving of the trapezoid rule's step squares its error.
    step = _FIRST_STEP
    integral = grid_sum(step, step) + step / 2 * integrand(np.zeros(1))[0].real
    for _ in range(8):
        between = grid_sum(step / 2, step)
        settled = abs(between - integral) < 1e-8 * abs(integral)
        integral, step = (integral + between) / 2, step / 2
        if settled:
            break
    return float(integral * width / math.pi * np.exp(-np.log(base).sum()))


def zeta_tails(k: Array, theta: float, z: float) -> tuple[float, float]:
    """Return P(zeta <= z) and P(zeta > z) for failures at these increasing values of k."""
    if z >= k[-1]:
        return 1.0, 0.0
    if z <= k[0] + 1e-100:
        return 0.0, 1.0
    w = (k - z) / (1 - theta * k)
    if w.sum() < 0:
        upper = _invert(w)
        return 1 - upper, upper
    lower = _invert(-w)
    return lower, 1 - lower


class ZetaDistribution(Distribution):
    """The distribution of zeta, with the methods that `GapDistribution` lists.

    Made by `zeta_distribution`.
    """

    def __init__(self, n: int, n_faults: float) -> None:
        """Store the mean gaps relative to the first, or raise unless 2 <= n <= n_faults."""
        self.n = check_count("n", n, 2)
        if not (isinstance(n_faults, Real) and n_faults >= n):
            raise ValueError(f"n_faults must be at least n = {n}, or inf; got {n_faults!r}.")
        self.n_faults = float(n_faults)
        self._k: Array = np.arange(float(n))
        self._theta: float = 1 / self.n_faults
        self._mean_gaps: Array = 1 / (1 - self._theta * self._k)

    @staticmethod
    @ieee
    def _each(function: Callable[[float], float], points: ArrayLike) -> Array:
        """Return a scalar function at each point, in the shape of `points`; raise on a NaN."""
        values = np.asarray(points, dtype=float)
        if np.isnan(values).any():
            raise ValueError("A value of zeta is missing (NaN). Fill it in or drop it.")
        return np.reshape([function(value) for value in values.ravel()], values.shape)[()]

    def _density(self, z: float) -> float:
        """Return the density at one point: in closed form for n = 2, and else by inversion."""
        if self.n == 2 and 0 <= z <= 1:
            return (1 - self._theta) / (1 - self._theta * z) ** 2
        if not 1e-100 < z < self.n - 1:
            return 0.0
        w = (self._k - z) * self._mean_gaps
        return _invert(w if w.sum() < 0 else -w, self._mean_gaps)

    def _quantile(self, below: float, above: float) -> float:
        """Return the z with P(zeta <= z) = `below` and P(zeta > z) = `above`.

        The root is found in the smaller tail, which keeps its relative accuracy.
        """

        def excess(z: float) -> float:
            lower, upper = zeta_tails(self._k, self._theta, z)
            return lower - below if below < 0.5 else above - upper

        return float(brentq(excess, 0, self.n - 1, xtol=1e-13, maxiter=500))

    def pdf(self, z: ArrayLike) -> Values:
        """Return the density."""
        return self._each(self._density, z)

    def cdf(self, z: ArrayLike) -> Array:
        """Return P(zeta <= z)."""
        return self._each(lambda value: zeta_tails(self._k, self._theta, value)[0], z)

    def sf(self, z: ArrayLike) -> Array:
        """Return P(zeta > z)."""
        return self._each(lambda value: zeta_tails(self._k, self._theta, value)[1], z)

    def ppf(self, q: ArrayLike) -> Array:
        """Return the quantile function, the inverse of `cdf`."""
        return self._each(lambda p: self._quantile(p, 1 - p), check_quantiles(q))

    def isf(self, q: ArrayLike) -> Values:
        """Return the inverse of `sf`."""
        return self._each(lambda p: self._quantile(1 - p, p), check_quantiles(q))

    @ieee
    def logpdf(self, z: ArrayLike) -> Values:
        """Return the log of `pdf`."""
        return np.log(self.pdf(z))

    @ieee
    def logsf(self, z: ArrayLike) -> Array:
        """Return the log of `sf`."""
        return np.log(self.sf(z))

    def support(self) -> tuple[float, float]:
        """Return the ends of the range: 0 and n - 1."""
        return 0.0, self.n - 1.0

    def _moments(self) -> tuple[float, float]:
        """Return the mean and the variance, by quadrature of `sf` between two far quantiles."""
        low, high, (nodes, weights) = self.ppf(1e-13), self.isf(1e-13), legendre(96)
        above = weights * self.sf(low + (high - low) * nodes)
        return low + (high - low) * above.sum(), (high - low) ** 2 * (
            2 * above @ nodes - above.sum() ** 2
        )

    def mean(self) -> Values:
        """Return the mean."""
        return self._moments()[0]

    def var(self) -> Array:
        """Return the variance."""
        return np.asarray(self._moments()[1])[()]

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Values:
        """Draw values of zeta by simulating tests."""
        rng = np.random.default_rng(as_seed(random_state))
        draws = np.empty(() if size is None else size)
        flat, step = draws.reshape(-1), max(1, CELLS // self.n)
        for part in np.split(flat, range(step, flat.size, step)):
            gaps = rng.standard_exponential((len(part), self.n)) * self._mean_gaps
            part[:] = gaps @ self._k / gaps.sum(axis=1)
        return draws[()]

    def prob_infinite(self) -> float:
        """Return the probability that the maximum-likelihood estimate of N is infinite."""
        return float(self.cdf((self.n - 1) / 2))


def zeta_distribution(n: int, n_faults: float) -> ZetaDistribution:
    """Return the exact distribution of `zeta` after `n` failures of a Jelinski-Moranda process.

    Parameters
    ----------
    n : int
        The failure at which the test stops, at least 2.
    n_faults : float
        The true number of faults: at least `n`, or `inf` for a constant rate.

    Examples
    --------
    >>> from srgm.stats import zeta_distribution
    >>> print(f"{zeta_distribution(40, 47).cdf(25):.6f}")
    0.461003
    >>> print(f"{zeta_distribution(10, 50).prob_infinite():.2f}")
    0.42
    """
    return ZetaDistribution(n, n_faults)
