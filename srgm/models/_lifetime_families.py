"""Distributions of a fault's lifetime, in parameters that stay finite as the faults go to infinity.

Time is in units of the test's length. Each gives the log intensity, and the log mass before and
after a time, up to one common factor.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import erfcx, gammainc, gammaincc, gammaln, log_ndtr, ndtri_exp, xlogy

from srgm._numerics.axes import Axis, RateAxis, ShapeAxis
from srgm._numerics.elementwise import bounded_exp, expm1_ratio, log1p_ratio
from srgm._utils.typing import Array, Params, Values

_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


def log_difference(larger: Values, smaller: Values) -> Values:
    return np.where(
        smaller > -np.inf, larger + np.log(-np.expm1(np.minimum(smaller - larger, 0))), larger
    )


class Lifetime(ABC):
    axes: tuple[Axis, ...]
    # Whether the intensity is a power of the time near 0.
    is_steep_at_zero = False

    @abstractmethod
    def log_intensity(self, p: Params, t: Values) -> Values: ...

    @abstractmethod
    def log_before(self, p: Params, t: Values) -> Values: ...

    @abstractmethod
    def log_after(self, p: Params, t: Values) -> Values: ...

    @abstractmethod
    def named(self, p: Params) -> tuple[Values, Values]:
        """Return b in the working unit, and c."""

    @abstractmethod
    def working(self, c: float) -> Params:
        """Return the working parameters for b = 1."""

    @abstractmethod
    def falls(self, p: Params) -> Values:
        """Return whether the intensity falls in the end."""

    def log_mass(self, p: Params, start: Values, length: Values) -> Values:
        """Return the log of the intensity's integral over a span of time."""
        end = start + length
        before, after = self.log_before(p, end), self.log_after(p, start)
        # From the smaller tail, which keeps the more digits.
        mass = np.where(
            after < before + 0.1,
            log_difference(after, self.log_after(p, end)),
            log_difference(before, self.log_before(p, start)),
        )
        is_short = length < 1e-7 * (start if self.is_steep_at_zero else start + 1)
        short = np.log(length) + self.log_intensity(p, start + length / 2)
        return np.minimum(np.where(is_short, short, mass), 345.0)


class Gamma(Lifetime):
    """The intensity is t^(power - 1) exp(-decay t)."""

    axes = (ShapeAxis("power"), RateAxis("decay", 1e4))
    is_steep_at_zero = True

    def log_intensity(self, p: Params, t: Values) -> Values:
        return xlogy(p["power"] - 1, t) - p["decay"] * t

    def _log_total(self, p: Params) -> Values:
        return gammaln(p["power"]) - p["power"] * np.log(p["decay"])

    def log_before(self, p: Params, t: Values) -> Values:
        k, x = p["power"], p["decay"] * t
        series = k * np.log(t) - np.log(k) - x * k / (k + 1)
        return np.where(x < 1e-7, series, np.log(gammainc(k, x)) + self._log_total(p))

    def log_after(self, p: Params, t: Values) -> Values:
        k, x = p["power"], p["decay"] * t
        far = self.log_intensity(p, t) - np.log(p["decay"]) + np.log1p((k - 1) / (x + 2 - k))
        return np.where(x > 600, far, np.log(gammaincc(k, x)) + self._log_total(p))

    def named(self, p: Params) -> tuple[Values, Values]:
        return p["decay"], p["power"]

    def working(self, c: float) -> Params:
        return {"power": c, "decay": 1.0}

    def falls(self, p: Params) -> Values:
        return (p["decay"] > 0) | (p["power"] < 1)


@dataclass
class LogTime(Lifetime):
    """F(t) = G(z + c log t), over F(1). As `reach` goes to 0 it becomes t^power."""

    log_cdf: Callable[[Values], Values]
    log_sf: Callable[[Values], Values]
    log_pdf: Callable[[Values], Values]
    # z, and c over the power, from the reach.
    position: Callable[[Values], tuple[Values, Values]]
    # The reach at which z is 0.
    middle: float

    axes = (ShapeAxis("power", 100.0), RateAxis("reach", 1e12))
    is_steep_at_zero = True

    def _line(self, p: Params) -> tuple[Values, Values]:
        z, ratio = self.position(np.maximum(p["reach"], 1e-300))
        return z, p["power"] * ratio

    def _relative(self, p: Params, t: Values, function: Callable[[Values], Values]) -> Values:
        z, c = self._line(p)
        return function(z + c * np.log(t)) - self.log_cdf(z)

    def _is_power(self, p: Params) -> Array:
        return np.less(p["reach"], 1e-7)

    def log_intensity(self, p: Params, t: Values) -> Values:
        """Return the log density at t less log F(1), or that of t^power at the limit."""
        own = self._relative(p, t, self.log_pdf) + np.log(self._line(p)[1] / t)
        return np.where(
            self._is_power(p), np.log(p["power"]) + xlogy(p["power"] - 1, t), np.fmax(own, -np.inf)
        )

    def log_before(self, p: Params, t: Values) -> Values:
        return np.where(
            self._is_power(p), p["power"] * np.log(t), self._relative(p, t, self.log_cdf)
        )

    def log_after(self, p: Params, t: Values) -> Values:
        return np.where(self._is_power(p), np.inf, self._relative(p, t, self.log_sf))

    def named(self, p: Params) -> tuple[Values, Values]:
        z, c = self._line(p)
        return np.where(self._is_power(p), 0.0, np.exp(z / c)), np.where(c < 1e-100, 0.0, c)

    def working(self, c: float) -> Params:
        return {"power": c / self.position(self.middle)[1], "reach": self.middle}

    def falls(self, p: Params) -> Values:
        return ~self._is_power(p) | (p["power"] < 1)


def _log_gumbel_sf(z: Values) -> Values:
    return np.where(z > 30, -z, np.log(-np.expm1(-np.exp(-z))))


LOG_NORMAL = LogTime(
    log_ndtr,
    lambda z: log_ndtr(-z),
    lambda z: -z * z / 2 - _LOG_ROOT_2PI,
    lambda reach: (ndtri_exp(-1 / reach), np.sqrt(reach / (2 + reach))),
    1 / math.log(2),
)
LOG_LOGISTIC = LogTime(
    lambda z: -np.logaddexp(0, -z),
    lambda z: -np.logaddexp(0, z),
    lambda z: -np.logaddexp(0, z) - np.logaddexp(0, -z),
    lambda reach: (np.log(reach), 1.0),
    1.0,
)
FRECHET = LogTime(
    lambda z: -bounded_exp(-z),
    _log_gumbel_sf,
    lambda z: -z - bounded_exp(-z),
    lambda reach: (np.log(reach), reach / (1 + reach)),
    1.0,
)


class _Clocked(Lifetime):
    """Exponential lifetimes on a clock that reads 1 at the end; with no bend, Goel-Okumoto."""

    @abstractmethod
    def _clock(self, bend: Values, t: Values) -> Values: ...

    @abstractmethod
    def _log_speed(self, bend: Values, t: Values) -> Values: ...

    def _reading(self, p: Params, t: Values) -> Values:
        return np.minimum(self._clock(p["bend"], t) / self._clock(p["bend"], 1.0), 1e150)

    def log_intensity(self, p: Params, t: Values) -> Values:
        speed = self._log_speed(p["bend"], t) - np.log(self._clock(p["bend"], 1.0))
        return speed - p["decay"] * self._reading(p, t)

    def log_before(self, p: Params, t: Values) -> Values:
        return np.log(expm1_ratio(-p["decay"], self._reading(p, t)))

    def log_after(self, p: Params, t: Values) -> Values:
        return -p["decay"] * self._reading(p, t) - np.log(p["decay"])

    def named(self, p: Params) -> tuple[Values, Values]:
        c = p["decay"] / (p["bend"] * self._clock(p["bend"], 1.0))
        return p["bend"], np.where(p["decay"] > 0, c, 0.0)

    def working(self, c: float) -> Params:
        return {"bend": 1.0, "decay": c * self._clock(1.0, 1.0)}


class Pareto(_Clocked):
    axes = (RateAxis("bend", 1e8), RateAxis("decay", 1e4))

    def _clock(self, bend: Values, t: Values) -> Values:
        return log1p_ratio(bend, t)

    def _log_speed(self, bend: Values, t: Values) -> Values:
        return -np.log1p(bend * t)

    def falls(self, p: Params) -> Values:
        return (p["decay"] > 0) | (p["bend"] > 0)


class Gompertz(_Clocked):
    axes = (RateAxis("bend", 100.0), RateAxis("decay", 1e6))

    def _clock(self, bend: Values, t: Values) -> Values:
        return expm1_ratio(bend, t)

    def _log_speed(self, bend: Values, t: Values) -> Values:
        return bend * t

    def falls(self, p: Params) -> Values:
        return p["decay"] > 0


class Gumbel(Lifetime):
    """The intensity is exp(-decay t + rise s), where s = (1 - exp(-decay t)) / decay."""

    axes = (RateAxis("decay", 1e3), RateAxis("lift", 1e8))

    def _rise(self, p: Params) -> Values:
        return p["lift"] / expm1_ratio(-p["decay"], 1.0)

    def _log_level(self, p: Params, t: Values) -> Values:
        """Return rise (s(t) - s(1)), without a difference of large numbers."""
        first = np.minimum(t, 1.0)
        between = np.exp(-p["decay"] * first) * expm1_ratio(-p["decay"], np.abs(t - 1))
        return np.sign(t - 1) * self._rise(p) * between

    def log_intensity(self, p: Params, t: Values) -> Values:
        return self._log_level(p, t) - p["decay"] * t

    def log_before(self, p: Params, t: Values) -> Values:
        clock = expm1_ratio(-p["decay"], t)
        return self._log_level(p, t) + np.log(expm1_ratio(-self._rise(p), clock))

    def log_after(self, p: Params, t: Values) -> Values:
        """Return the log of the intensity's integral from t on; `inf` with no decay."""
        log_rest = -p["decay"] * t - np.log(p["decay"])
        x = self._rise(p) * np.exp(log_rest)
        after = self._log_level(p, t) + log_rest + x + np.log(expm1_ratio(-x, 1.0))
        return np.where(p["decay"] > 0, after, np.inf)

    def named(self, p: Params) -> tuple[Values, Values]:
        return p["decay"], np.where(p["lift"] > 0, self._rise(p) / p["decay"], 0.0)

    def working(self, c: float) -> Params:
        return {"decay": 1.0, "lift": c * expm1_ratio(-1.0, 1.0)}

    def falls(self, p: Params) -> Values:
        return p["decay"] > 0


@dataclass(frozen=True)
class _SignedAxis(Axis):
    """From -top to top: linear near 0, then logarithmic. Cauchy prior."""

    top: float
    neutral: ClassVar[float] = 0.5
    caps: ClassVar[dict[float, float]] = {0.0: -math.inf, 1.0: math.inf}

    def value(self, u: Values, p: Params) -> Values:
        return np.sinh((2 * u - 1) * math.asinh(self.top))

    def position(self, p: Params) -> Values:
        return (np.arcsinh(p[self.name]) / math.asinh(self.top) + 1) / 2

    def log_prior(self, u: Values, p: Params) -> Values:
        return -np.log(np.cosh((2 * u - 1) * math.asinh(self.top)))


class Normal(Lifetime):
    """The intensity is exp(rise t - bend t^2), over its peak within the test."""

    axes = (RateAxis("bend", 1e4), _SignedAxis("rise", 1e4))

    def _slope(self, p: Params) -> Values:
        return np.sqrt(np.maximum(2 * p["bend"], 1e-10))

    def _is_straight(self, p: Params) -> Array:
        return np.less(p["bend"], 5e-11)

    def log_intensity(self, p: Params, t: Values) -> Values:
        peak = np.clip(p["rise"] / self._slope(p) ** 2, 0, 1)
        return (t - peak) * (p["rise"] - p["bend"] * (t + peak))

    def _log_tail(self, p: Params, t: Values, side: Values) -> Values:
        """Return the log of the mass after t (side 1) or before it (side -1), by Mills' ratio."""
        slope = self._slope(p)
        z = side * (slope * t - p["rise"] / slope)
        ratio = np.where(
            z < -20, z * z / 2 + _LOG_ROOT_2PI, np.log(erfcx(z / 2**0.5) * (math.pi / 2) ** 0.5)
        )
        return self.log_intensity(p, t) + ratio - np.log(slope)

    def log_before(self, p: Params, t: Values) -> Values:
        """Return the log of the intensity's integral from 0 to t."""
        side = np.where(p["rise"] < 0, 1.0, -1.0)
        first, last = self._log_tail(p, 0.0, side), self._log_tail(p, np.minimum(t, 1e5), side)
        bent = log_difference(np.maximum(first, last), np.minimum(first, last))
        highest = self.log_intensity(p, np.where(p["rise"] > 0, t, 0.0))
        return np.where(
            self._is_straight(p), highest + np.log(expm1_ratio(-np.abs(p["rise"]), t)), bent
        )

    def log_after(self, p: Params, t: Values) -> Values:
        return np.where(self.falls(p), self._log_tail(p, t, 1.0), np.inf)

    def named(self, p: Params) -> tuple[Values, Values]:
        b = np.sqrt(2 * p["bend"])
        return b, np.where(p["rise"] == 0, 0.0, p["rise"] / b)

    def working(self, c: float) -> Params:
        return {"bend": 0.5, "rise": c}

    def falls(self, p: Params) -> Values:
        return ~self._is_straight(p) | (p["rise"] < 0)
