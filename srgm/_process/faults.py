"""A process with N faults, whose hazard carries a factor 1 - theta k after k fixes.

theta is 1/N, so that no growth is an ordinary value: 0. A fraction of a fault is a last, whole one
that exists with that probability.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from srgm._distributions.counts import BinomialCounts, CountDistribution, PoissonCounts
from srgm._numerics.axes import Axis
from srgm._numerics.elementwise import select
from srgm._process.process import Process
from srgm._process.weibull import WeibullProcess
from srgm._utils.typing import Params, Values
from srgm.data._rows import State


@dataclass(frozen=True)
class FaultAxis(Axis):
    """theta = 1/N, from `lowest` to all faults found, in ever finer steps. Flat prior."""

    name: str = "theta"
    # 0 is no growth. A limit on N raises it.
    lowest: float = 0.0

    def value(self, u: Values, p: Params) -> Values:
        # With this bend the last steps resolve single faults.
        low, high, bend = self.lowest, 1 / p["span"], np.log1p(p["span"])
        return np.where(u >= 1, high, low + (high - low) * np.expm1(-bend * u) / np.expm1(-bend))

    def position(self, p: Params) -> Values:
        low, high, bend = self.lowest, 1 / p["span"], np.log1p(p["span"])
        u = -np.log1p((p[self.name] - low) / (high - low) * np.expm1(-bend)) / bend
        return np.where(p[self.name] >= high, 1.0, u)

    def log_prior(self, u: Values, p: Params) -> Values:
        return -np.log1p(p["span"]) * u


def share_left(theta: Values, found: Values) -> Values:
    """Return 1 - theta * found, written to be exactly 0 at theta = 1/found."""
    return 1 - theta / np.divide(1.0, found)


def faults(theta: Values, per_fix: float = 1.0) -> Values:
    """Return N for this theta, with a whole number of faults restored exactly."""
    n_faults = per_fix / theta
    whole = np.rint(n_faults)
    exact = 1 / whole == theta if per_fix == 1 else np.abs(n_faults - whole) < 1e-11
    return select(exact, whole, n_faults)


class FaultProcess(Process):
    """Its formulas hold for a failure that occurs, and `chance` says whether it does."""

    def expected_failures(self, p: Params, state: State, horizon: Values) -> Values | None:
        """Return the faults left times the chance that each fails, or None if they interact."""
        if (total := self._hazard_of_all(p, state, horizon)) is None:
            return None
        return (
            np.maximum(share_left(p["theta"], state.seen), 0) * total * exprel(-p["theta"] * total)
        )

    def counts(self, p: Params, state: State, horizon: Values) -> CountDistribution | None:
        """Return the binomial count of the faults left that fail, or None if they interact."""
        if (total := self._hazard_of_all(p, state, horizon)) is None:
            return None
        left, limit = np.asarray(self.failures_left(p, state)), PoissonCounts(np.log(total))
        return BinomialCounts(left, np.asarray(p["theta"] * total), limit)

    def _hazard_of_all(self, p: Params, state: State, horizon: Values) -> Values | None:
        """Return the cumulative hazard of all N faults together, within a horizon.

        Each fault has theta times this. It is None unless the faults fail independently.
        """
        model, (at, age) = self.model, self.next_gap(p, state)
        changes_later = model._scale(p, at.number) != model._scale(p, np.inf)
        if not model._is_memoryless or np.any(changes_later):
            return None
        return self.hazard_over(p | {"theta": 0.0}, at, age, horizon)

    def quantity(self, name: str, p: Params, state: State) -> Values:
        """Return a quantity, with the counts of faults taken from theta."""
        if name == "n_faults":
            return faults(p["theta"], self.faults_per_fix)
        if name == "remaining_faults":
            return self.failures_left(p, state) * self.faults_per_fix
        return super().quantity(name, p, state)

    def failures_left(self, p: Params, state: State) -> Values:
        return np.maximum(faults(p["theta"]) - state.seen, 0)

    def chance(self, p: Params, number: Values) -> Values:
        return np.clip(faults(p["theta"]) - number + 1, 0, 1)

    def with_next_chance(self, p: Params, seen: Values, chance: Values) -> Params:
        theta = np.where(self.chance(p, seen + 1) < 1, 1 / (seen + chance), p["theta"])
        kept = np.where(theta == p["theta"], 1.0, p["theta"] / theta)
        return p | {"theta": theta} | {name: p[name] * kept for name in self.model._scales}

    def last_failure(self, p: Params, uniform: Values) -> Values:
        return np.floor(faults(p["theta"]) + uniform)


class WeibullFaultProcess(WeibullProcess, FaultProcess):
    """N faults, and gaps of which a power is exponential."""
