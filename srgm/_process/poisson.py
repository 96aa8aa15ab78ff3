"""A Poisson process, whose failure rate depends on test time alone."""

import numpy as np
from scipy.special import gammainc, gammaincinv

from srgm._process.process import FAULT_COUNTS, Process
from srgm._utils.typing import Array, Params, Values
from srgm.data._rows import Position, State

_UNREACHABLE = 1e-6


class PoissonProcess(Process):
    """Its faults left are the failures that it expects from now on."""

    has_own_chance = False

    def expected_failures(self, p: Params, state: State, horizon: Values) -> Values:
        return p["scale"] * self.model._cumulative_hazard(p, self.next_gap(p, state)[0], horizon)

    def quantity(self, name: str, p: Params, state: State) -> Values:
        """Return a quantity. The faults left are the expected failures to come."""
        if name == "mttf":
            return 1 / self.quantity("failure_rate", p, state)
        if name in FAULT_COUNTS:
            return self.failures_left(p, state) + (state.seen if name == "n_faults" else 0)
        return super().quantity(name, p, state)

    def failures_left(self, p: Params, state: State) -> Values:
        left = self.model._log_left(p, state.end / p["unit"])
        return np.inf if left is None else p["scale"] * np.exp(left)

    def gaps_from(self, p: Params, at: Position, hazards: Array) -> Array:
        """Return successive gaps, of shape (failures, paths); `inf` once the failures run out."""
        mass, left = np.cumsum(hazards, axis=0) / p["scale"], self.model._log_left(p, at.start)
        occurs = np.log(mass) < (np.inf if left is None else left)
        occurs &= np.isfinite(at.start)
        begin = Position(at.number, np.where(np.isfinite(at.start), at.start, 0.0))
        times = self.inverse(p, begin, np.where(occurs, mass, 1e-9 * mass[:1]))
        return np.where(occurs, np.maximum(np.diff(times, axis=0, prepend=0.0), 0), np.inf)

    def reaching_the_end(self, p: Params, at: Position, hazards: Array) -> Array:
        """Return the unit exponentials, conditioned on a sum below the expected total failures."""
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
