"""A Poisson process, whose failure rate depends on test time alone."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, gammaincinv

from srgm._process.hazard import Hazard
from srgm._process.process import FAULT_COUNTS, Process
from srgm._utils.typing import Array, Params, Values
from srgm.data._rows import Position, State

_UNREACHABLE = 1e-6

LogMass = Callable[[Params, Values, Values], Values]


def log_mass_of_gap(log_mass: LogMass, p: Params, at: Position, t: Values) -> Values:
    return np.where(t > 0, log_mass(p, at.start, np.minimum(t, 1e100)), -np.inf)


@dataclass(eq=False)
class PoissonHazard(Hazard):
    """Its formula is a log, which stays exact where the failures to come are far below 1e-308."""

    log_mass: LogMass

    def log_cumulative(self, p: Params, at: Position, t: Values) -> Values:
        return log_mass_of_gap(self.log_mass, p, at, t)


class PoissonProcess(Process):
    def expected_failures(self, p: Params, state: State, horizon: Values) -> Values:
        return p["scale"] * self.hazard.cumulative(p, self.next_gap(p, state)[0], horizon)

    def quantity(self, name: str, p: Params, state: State) -> Values:
        if name == "mttf":
            return 1 / self.quantity("failure_rate", p, state)
        if name in FAULT_COUNTS:
            return self.failures_left(p, state) + (state.seen if name == "n_faults" else 0)
        return super().quantity(name, p, state)

    def failures_left(self, p: Params, state: State) -> Values:
        left = self.hazard.log_left(p, state.end / p["unit"])
        return np.inf if left is None else p["scale"] * np.exp(left)

    def gaps_from(self, p: Params, at: Position, hazards: Array) -> Array:
        mass, left = np.cumsum(hazards, axis=0) / p["scale"], self.hazard.log_left(p, at.start)
        occurs = np.log(mass) < (np.inf if left is None else left)
        occurs &= np.isfinite(at.start)
        begin = Position(at.number, np.where(np.isfinite(at.start), at.start, 0.0))
        times = self.hazard.inverse(p, begin, np.where(occurs, mass, 1e-9 * mass[:1]))
        return np.where(occurs, np.maximum(np.diff(times, axis=0, prepend=0.0), 0), np.inf)

    def reaching_the_end(self, p: Params, at: Position, hazards: Array) -> Array:
        total, n = self.failures_left(p, State(0, 0, at.start * p["unit"])), len(hazards)
        if (chance := gammainc(n, total)) == 1:
            return hazards
        if chance < _UNREACHABLE:
            raise ValueError(
                f"n_failures={n} is more than this model can produce, as it expects {total:.4g} in "
                "all. Ask for fewer, or stop the test at a duration."
            )
        # Given their sum, the exponentials keep their shares, so only the sum is truncated.
        sums = hazards.sum(axis=0)
        return hazards * gammaincinv(n, gammainc(n, sums) * chance) / sums
