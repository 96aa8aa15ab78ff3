"""The distribution of a gap, from a model's hazard, given that the failure occurs."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from srgm._distributions.gap import GapDistribution
from srgm._numerics.elementwise import bounded_exp
from srgm._process.process import Process
from srgm._utils.typing import Array, Params, Values
from srgm.data._rows import Position

# Below exp(-37), log(1 + x) and 1 - exp(-x) both equal x in double precision.
_LINEAR_BELOW = -37.0


def _log_chance(log_hazard: Values) -> Values:
    """Return log(1 - exp(-H)), from log H."""
    chance = -np.expm1(-bounded_exp(log_hazard))
    return np.where(log_hazard < _LINEAR_BELOW, log_hazard, np.log(chance))


def lift_zeros(t: Array, at: Position, floor: Values) -> Array:
    """Return t with `floor` in place of zero gaps that begin at test time 0.

    A model of the failure number has every gap begin at 0.
    """
    return np.where((t == 0) & (at.start == 0), floor, t) if np.any(floor) else t


class HazardDistribution(GapDistribution):
    """The gaps at these positions, in the unit of the data.

    With `gamma_shapes`, each scale in `p` is that of a gamma distribution with this shape, over
    which the distribution is averaged. `floor` is the time that stands in for a zero gap.
    """

    def __init__(
        self,
        process: Process,
        p: Params,
        at: Position,
        gamma_shapes: Params | None = None,
        floor: Values = 0.0,
    ) -> None:
        self._process, self._p, self._unit, self._floor = process, p, p["unit"], floor
        self._model = model = process.model
        self._at = Position(at.number, at.start / self._unit if model._uses_elapsed else 0.0)
        self._log_scale = np.log(model._scale(p, at.number))
        self._gamma = model._scale(p | gamma_shapes, at.number) if gamma_shapes else None
        self.shape = np.broadcast_shapes(*map(np.shape, [*p.values(), *at]))

    @cached_property
    def _cumulative(self) -> Callable[[Values], Values]:
        return self._process.cumulative_from(self._p, self._at, self._log_scale)

    def _log_cumulative(self, t: Values) -> Values:
        return self._log_scale + self._process.log_cumulative(self._p, self._at, t)

    def _integrated(self, log_hazard: Values) -> Values:
        """Return minus the log survival, before conditioning on the failure.

        For a cumulative hazard H it is H, or a log(1 + H) under a gamma scale with the shape a.
        """
        hazard = bounded_exp(log_hazard)
        return hazard if self._gamma is None else self._gamma * np.log1p(hazard)

    def _log_integrated(self, log_hazard: Values) -> Values:
        """Return the log of `_integrated`, which stays exact where that underflows."""
        if self._gamma is None:
            return log_hazard
        linear = log_hazard + np.log(self._gamma)
        return np.where(log_hazard < _LINEAR_BELOW, linear, np.log(self._integrated(log_hazard)))

    @cached_property
    def _log_occurs(self) -> Values | None:
        """The log probability that the failure ever occurs, or None if it is certain."""
        left = self._model._log_left(self._p, self._at.start)
        return None if left is None else _log_chance(self._log_integrated(self._log_scale + left))

    def _logpdf(self, t: Array) -> Values:
        """Return the log of the hazard times the survival, over the chance of the failure."""
        t = lift_zeros(t, self._at, self._floor) / self._unit
        log_hazard = self._model._log_hazard(self._p, self._at, t)
        log_rate = self._log_scale + log_hazard - np.log(self._unit)
        integrated = self._integrated(self._log_cumulative(t))
        if self._gamma is not None:
            log_rate = log_rate + np.log(self._gamma) - integrated / self._gamma
        return log_rate - integrated - (0.0 if self._log_occurs is None else self._log_occurs)

    def _tails(self, t: Array) -> tuple[Values, Values]:
        """Return the cdf and the log survival, given that the failure occurs."""
        t = t / self._unit
        log_hazard = self._log_cumulative(t)
        integrated = self._integrated(log_hazard)
        if self._log_occurs is None:
            return -np.expm1(-integrated), -integrated
        log_rest = self._log_scale + self._model._log_left(self._p, self._at.start + t)
        if self._gamma is not None:
            log_rest = log_rest - integrated / self._gamma
        cdf = np.exp(_log_chance(self._log_integrated(log_hazard)) - self._log_occurs)
        return cdf, _log_chance(self._log_integrated(log_rest)) - integrated - self._log_occurs

    def _sf(self, t: Array) -> Values:
        """Return the survival function, without the logs that only the far tail needs."""
        if self._log_occurs is not None:
            return super()._sf(t)
        hazard = self._cumulative(t / self._unit)
        return np.exp(-hazard if self._gamma is None else -self._gamma * np.log1p(hazard))

    def _typical(self) -> Values:
        rate = np.exp(self._log_scale) * (1.0 if self._gamma is None else self._gamma)
        return self._unit / np.clip(rate, 1e-6, 1e6) + np.zeros(self.shape)

    def _quantile(self, log_odds: Array) -> Values:
        """Return the time at these log odds, from the inverse cumulative hazard if possible."""
        if self._gamma is not None or self._log_occurs is not None:
            return super()._quantile(log_odds)
        hazard = np.logaddexp(0, log_odds) / np.exp(self._log_scale)
        return self._process.inverse(self._p, self._at, hazard) * self._unit

    def _mean(self) -> Values:
        mean = self._process.closed_mean_wait(self._p, self._at, 0.0)
        return super()._mean() if mean is None else mean * self._unit
