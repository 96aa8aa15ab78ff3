"""Closed forms for a gap of which a power is exponential."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import gammaincc, gammaln

from srgm._numerics.elementwise import log_power_rise
from srgm._process.process import Process
from srgm._utils.typing import Array, Params, Values
from srgm.data._rows import Position

# From here on the regularised incomplete gamma function underflows.
_FAR_TAIL = 600.0


def _power_law(log_rate: Values, shape: Values, t: Values) -> Values:
    return np.exp(log_rate + shape * np.log(t))


class WeibullProcess(Process):
    """The cumulative hazard is a level times t^shape. Without a "shape" in `p`, it is 1."""

    def level(self, p: Params, number: Values) -> Array:
        """Return the cumulative hazard at t = 1 and unit scale, for each failure number."""
        # The shape makes no difference at t = 1, and a grid of them would only cost time.
        at = Position(number, 0.0)
        return np.asarray(self.model._cumulative_hazard(p | {"shape": 1.0}, at, 1.0))

    def log_cumulative(self, p: Params, at: Position, t: Values) -> Values:
        return np.log(self.level(p, at.number)) + p.get("shape", 1.0) * np.log(t)

    def cumulative_from(
        self, p: Params, at: Position, log_scale: Values
    ) -> Callable[[Values], Values]:
        log_rate = log_scale + np.log(self.level(p, at.number))
        return partial(_power_law, log_rate, p.get("shape", 1.0))

    def hazard_over(self, p: Params, at: Position, age: Values, t: Values) -> Values:
        rate = self.model._scale(p, at.number) * self.level(p, at.number)
        added = np.exp(log_power_rise(age, t, p["shape"])) if "shape" in p else t
        return np.where((rate > 0) & (t > 0), rate * added, 0.0)

    def inverse(self, p: Params, at: Position, hazard: Values) -> Values:
        power = hazard / self.level(p, at.number)
        return power ** (1 / p["shape"]) if "shape" in p else power

    def log_unit_mean(self, p: Params, number: Values) -> Values:
        shape = p.get("shape", 1.0)
        return gammaln(1 + 1 / shape) - np.log(self.level(p, number)) / shape

    def closed_mean_wait(self, p: Params, at: Position, age: Values) -> Values:
        """Return the Weibull mean residual life at `age`, by the incomplete gamma function.

        In the far tail an asymptotic series takes its place.
        """
        scale = self.model._scale(p, at.number)
        if "shape" not in p:
            return 1 / (scale * self.level(p, at.number))
        a = 1 / p["shape"]
        mean = np.exp(self.log_unit_mean(p, at.number) - a * np.log(scale))
        if not np.any(age):
            return mean
        z = self.hazard_over(p, at, 0.0, age)
        series = sum(math.prod((a - j) / z for j in range(1, n + 1)) for n in range(1, 8))
        return np.where(
            z < _FAR_TAIL, mean * gammaincc(a, z) * np.exp(z), a * age / z * (1 + series)
        )

    def rate(self, p: Params, at: Position, age: Values) -> Values:
        # The hazard is 0 or infinite just after a failure, or else it is constant and equals this.
        return 1 / self.closed_mean_wait(p, at, age)
