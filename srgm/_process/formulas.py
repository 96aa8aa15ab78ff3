"""The formulas that a model supplies. `GapModel` tells users how to write them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Literal

import numpy as np

from srgm._utils.typing import Params, Values
from srgm.data._rows import Position

# How a gap of 0 is fitted. "kept": as it is. "spread": over its step, if the clock is coarse.
# "lifted": that, and otherwise as half a step, for a hazard that can be 0 or infinite at time 0.
ZeroGaps = Literal["kept", "spread", "lifted"]


class Formulas(ABC):
    """The hazard of a gap is `_scale` times exp(`_log_hazard`), with times in the unit p["unit"].

    Every formula takes arrays that broadcast. Those that return None are optional closed forms.
    """

    _uses_elapsed = False
    # Whether the time since the last failure plays no part in the hazard.
    _is_memoryless = False
    _has_faults = False
    _zero_gaps: ZeroGaps = "spread"
    # The working parameters that multiply the hazard. Their best values have a closed form.
    _scales: tuple[str, ...] = ("scale",)
    # For each scale, the key of `_named` that is in proportion to it.
    _scale_names: tuple[str, ...] | None = None
    # Of the named parameters that can be negative.
    _lower_limits: Mapping[str, float] = {}

    @abstractmethod
    def _log_hazard(self, p: Params, at: Position, t: Values) -> Values: ...

    @abstractmethod
    def _cumulative_hazard(self, p: Params, at: Position, t: Values) -> Values: ...

    @abstractmethod
    def _named(self, p: Params) -> Params: ...

    @abstractmethod
    def _grows(self, p: Params) -> Values: ...

    def _scale(self, p: Params, number: Values) -> Values:
        return p["scale"]

    def _log_cumulative(self, p: Params, at: Position, t: Values) -> Values:
        return np.log(self._cumulative_hazard(p, at, t))

    def _inverse(self, p: Params, at: Position, hazard: Values) -> Values | None:
        """Return the time at which `_cumulative_hazard` reaches `hazard`."""
        return None

    def _mean_wait(self, p: Params, at: Position, age: Values) -> Values | None:
        """Return the mean further time, scale included, in a gap that has lasted `age`."""
        return None

    def _log_left(self, p: Params, time: Values) -> Values | None:
        """Return the log of the whole cumulative hazard after a test time, at unit scale."""
        return None

    def _limits_reached(self, p: Params) -> list[str]:
        """Return a warning for each of the model's limits at which the parameters lie."""
        return []


def is_built_in(model: Formulas) -> bool:
    """Return whether the model is srgm's own, whose formulas need no checks."""
    return type(model).__module__.startswith("srgm.")


class PoissonFormulas(Formulas):
    """A hazard that depends on the test time alone."""

    _uses_elapsed = True

    @abstractmethod
    def _log_intensity(self, p: Params, time: Values) -> Values: ...

    @abstractmethod
    def _log_mass(self, p: Params, start: Values, length: Values) -> Values: ...

    def _log_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return self._log_intensity(p, at.start + t)

    def _log_cumulative(self, p: Params, at: Position, t: Values) -> Values:
        # In logs it stays exact where the failures to come are far below 1e-308.
        return np.where(t > 0, self._log_mass(p, at.start, np.minimum(t, 1e100)), -np.inf)

    def _cumulative_hazard(self, p: Params, at: Position, t: Values) -> Values:
        # A subclass that wraps this hook has a _log_cumulative that would call it back.
        return np.exp(PoissonFormulas._log_cumulative(self, p, at, t))
