"""A failure process: how its gaps follow each other, and where it stands at the end of a test."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srgm._distributions.counts import CountDistribution, PoissonCounts
from srgm._numerics.axes import Axis
from srgm._numerics.elementwise import larger
from srgm._process.distribution import HazardDistribution
from srgm._process.hazard import Hazard, occurring
from srgm._utils.typing import Array, Params, Values
from srgm.data._rows import Position, Rows, State

FAULT_COUNTS = ("n_faults", "remaining_faults")


class Reliability(str):
    """The name of the quantity "reliability", together with its mission time."""

    mission_time: float


class Parameters(NamedTuple):
    """A model's working parameters, and what it says about them."""

    axes: tuple[Axis, ...]
    scales: tuple[str, ...]
    # Those that the model's settings fix.
    fixed: Params
    named: Callable[[Params], Params]
    grows: Callable[[Params], Values]
    limits_reached: Callable[[Params], list[str]]
    # Of the named parameters that can be negative.
    lower_limits: Mapping[str, float]


@dataclass(eq=False)
class Process:
    """A process whose failures never run out. Its methods take working parameters."""

    name: str
    hazard: Hazard
    parameters: Parameters
    has_faults: bool = False
    faults_per_fix: float = 1.0

    def constants(self, rows: Rows) -> Params:
        """The working parameters that come from the data and the settings."""
        unit = rows.state.end if self.hazard.uses_elapsed else rows.duration / rows.n_failures
        constants = {"unit": unit, "span": larger(rows.seen, 1.0), **self.parameters.fixed}
        if self.hazard.zero_gaps == "lifted":
            constants["floor"] = self.hazard.zero_gap(rows) / unit
        return constants

    def next_gap(self, p: Params, state: State) -> tuple[Position, Values]:
        """The gap that is under way at the end of observation, and its age."""
        if self.hazard.uses_elapsed:
            return Position(state.seen + 1, state.end / p["unit"]), 0.0
        return Position(state.seen + 1, 0.0), state.quiet / p["unit"]

    def mean_wait(self, p: Params, at: Position, age: Values) -> Values:
        """The mean further time in a gap that has lasted `age`, given that its failure occurs."""
        if (closed := self.hazard.mean_wait(occurring(p), at, age)) is not None:
            return closed
        return HazardDistribution(self.hazard, p | {"unit": 1.0}, at, age=age).mean()

    def first_failure(
        self, p: Params, state: State, times: Values, gamma_shapes: Params | None = None
    ) -> tuple[Values, Values]:
        """The probability of a failure within `times`, and the log probability of none."""
        at, age = self.next_gap(p, state)
        hazard = self.hazard.over(occurring(p), at, age, times / p["unit"])
        if gamma_shapes:
            hazard = self.hazard.scale(p | gamma_shapes, at.number) * np.log1p(hazard)
        chance = self.chance(p, at.number)
        return -chance * np.expm1(-hazard), np.logaddexp(np.log1p(-chance), np.log(chance) - hazard)

    def expected_failures(self, p: Params, state: State, horizon: Values) -> Values | None:
        """The closed form for a horizon in the working unit, if there is one."""
        if not self.hazard.is_memoryless or self.parameters.axes:
            return None
        return self.hazard.over(p, *self.next_gap(p, state), horizon)

    def counts(self, p: Params, state: State, horizon: Values) -> CountDistribution | None:
        """The distribution of the failures in that horizon, if it has a closed form."""
        mean = self.expected_failures(p, state, horizon)
        return None if mean is None else PoissonCounts(np.log(np.asarray(mean)))

    def quantity(self, name: str, p: Params, state: State) -> Values:
        """A named parameter, a count of faults, "failure_rate" or "mttf"."""
        if isinstance(name, Reliability):
            return np.exp(self.first_failure(p, state, name.mission_time)[1])
        if name not in ("failure_rate", "mttf"):
            return self.parameters.named(p)[name]
        chance, (at, age) = self.chance(p, state.seen + 1), self.next_gap(p, state)
        if name == "mttf":
            return self.mean_wait(p, at, age) * p["unit"] / chance
        return chance * self.hazard.failure_rate(occurring(p), at, age) / p["unit"]

    def failures_left(self, p: Params, state: State) -> Values:
        return np.inf

    def chance(self, p: Params, number: Values) -> Values:
        """The probability that the fault behind this failure exists."""
        return 1.0

    def with_next_chance(self, p: Params, seen: Values, chance: Values) -> Params:
        """Replace the next fault's `chance` where it is below 1, and keep the rate of a fault."""
        return p

    def last_failure(self, p: Params, uniform: Values) -> Values:
        return np.inf

    def gaps_from(self, p: Params, at: Position, hazards: Array) -> Array:
        """Turn unit exponentials, one row for each failure number, into successive gaps."""
        hazards /= self.hazard.scale(p, at.number)
        if not self.hazard.uses_elapsed:
            return np.asarray(self.hazard.inverse(p, at, hazards))
        clock = at.start
        for row, number in zip(hazards, at.number, strict=True):
            row[:] = np.fmin(self.hazard.inverse(p, Position(number, clock), row), np.inf)
            clock = clock + row
        return hazards

    def reaching_the_end(self, p: Params, at: Position, hazards: Array) -> Array:
        """Condition unit exponentials on all of their failures occurring."""
        return hazards
