"""Models in which a power of each gap is exponential, at a rate set by the failure number."""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import ClassVar

import numpy as np
from scipy.special import gammaincc, gammaln

from srgm._typing import Params, Values
from srgm.inference._problem import Sums, per_row
from srgm.models._gap_model import GapModel
from srgm.models._gap_problem import GapProblem
from srgm.stats._elementwise import dot, log_power_rise
from srgm.stats._rows import Position

# From here on the regularised incomplete gamma function underflows.
_FAR_TAIL = 600.0


def _power_law(log_rate: Values, shape: Values, t: Values) -> Values:
    return np.exp(log_rate + shape * np.log(t))


class _SeparableProblem(GapProblem):
    """The level and the power of the gap are computed apart, so a grid over both stays cheap."""

    model: "WeibullGaps"

    def _cells(self, shapes: dict[str, tuple[int, ...]]) -> int:
        levels = {name: shape for name, shape in shapes.items() if name != "shape"}
        return super()._cells(levels) + super()._cells({"shape": shapes.get("shape", ())})

    def sums(self, p: Params) -> Sums:
        q, model, number = per_row(p), self.model, self.rows.number
        shape_terms, powers = self._weibull_terms(p)
        log_hazards = self._over_failures(model._log_level(q, number)) + shape_terms
        exposure = dot(model._level(q, number), powers)
        return log_hazards, ((self.rows.n_failures, exposure),)


def _log_shape_term(shape: Values, t: Values) -> Values:
    """log(shape t^(shape - 1)), which is 0 for an exponential gap even at t = 0."""
    if np.all(shape == 1):
        return np.zeros(np.shape(t))
    return np.log(shape) + (shape - 1) * np.log(t)


class WeibullGaps(GapModel):
    """The hazard is scale * level(number) * shape * t^(shape - 1).

    Without a "shape" among the working parameters, the gaps are exponential.
    """

    _features = frozenset({"scale", "mean_gap"})
    _problem_class: ClassVar[type[GapProblem]] = _SeparableProblem

    @abstractmethod
    def _level(self, p: Params, number: Values) -> Values: ...

    def _log_level(self, p: Params, number: Values) -> Values:
        return np.log(self._level(p, number))

    def _log_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return self._log_level(p, at.number) + _log_shape_term(p.get("shape", 1.0), t)

    def _cumulative_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return self._level(p, at.number) * (np.power(t, p["shape"]) if "shape" in p else t)

    def _log_cumulative_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return self._log_level(p, at.number) + p.get("shape", 1.0) * np.log(t)

    def _cumulative_from(
        self, p: Params, at: Position, log_scale: Values
    ) -> Callable[[Values], Values]:
        return partial(_power_law, log_scale + self._log_level(p, at.number), p.get("shape", 1.0))

    def _hazard_over(self, p: Params, at: Position, age: Values, t: Values) -> Values:
        rate, shape = self._scale(p, at.number) * self._level(p, at.number), p.get("shape", 1.0)
        added = np.exp(log_power_rise(age, t, shape))
        return np.where((rate > 0) & (t > 0), rate * added, 0.0)

    def _inverse(self, p: Params, at: Position, hazard: Values) -> Values:
        power = hazard / self._level(p, at.number)
        return power ** (1 / p["shape"]) if "shape" in p else power

    def _log_unit_mean(self, p: Params, number: Values) -> Values:
        shape = p.get("shape", 1.0)
        return gammaln(1 + 1 / shape) - self._log_level(p, number) / shape

    def _mean_wait(self, p: Params, at: Position, age: Values) -> Values:
        scale = self._scale(p, at.number)
        if "shape" not in p:
            return 1 / (scale * self._level(p, at.number))
        a = 1 / p["shape"]
        mean = np.exp(self._log_unit_mean(p, at.number) - a * np.log(scale))
        if not np.any(age):
            return mean
        z = self._hazard_over(p, at, 0.0, age)
        series = sum(np.prod([(a - j) / z for j in range(1, n + 1)], axis=0) for n in range(1, 8))
        return np.where(
            z < _FAR_TAIL, mean * gammaincc(a, z) * np.exp(z), a * age / z * (1 + series)
        )

    def _rate(self, p: Params, at: Position, age: Values) -> Values:
        return 1 / self._mean_wait(p, at, age)
