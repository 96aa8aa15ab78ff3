"""A failure process: what follows from a model's formulas once its parameters are known."""

from collections.abc import Callable
from functools import partial

import numpy as np

from srgm._distributions.counts import CountDistribution, PoissonCounts
from srgm._distributions.gap import integrated_mean
from srgm._numerics.axes import Axis
from srgm._numerics.roots import positive_root
from srgm._process.formulas import Formulas
from srgm._utils.typing import Array, Params, Values
from srgm.data._rows import Position, State

FAULT_COUNTS = ("n_faults", "remaining_faults")


class Process:
    """A process whose failures never run out.

    Its methods take working parameters `p`, whose values broadcast, and return arrays of the
    broadcast shape. Times are in the working unit, but for those of a `State`.

    Parameters
    ----------
    model : Formulas
    axes : tuple of Axis
        The ranges of the parameters that need a search.
    fixed : dict
        The parameters that the model's settings fix.
    """

    # Whether the failure rate depends on how many failures happen to come.
    has_own_chance = True
    faults_per_fix = 1.0

    def __init__(
        self, model: Formulas, axes: tuple[Axis, ...] = (), fixed: Params | None = None
    ) -> None:
        self.model, self.axes, self.fixed = model, axes, fixed or {}

    # One gap

    def log_cumulative(self, p: Params, at: Position, t: Values) -> Values:
        return self.model._log_cumulative(p, at, t)

    def cumulative_from(
        self, p: Params, at: Position, log_scale: Values
    ) -> Callable[[Values], Values]:
        """Return the cumulative hazard as a function of time alone, for repeated calls."""
        return partial(self._scaled, p, at, np.exp(log_scale))

    def _scaled(self, p: Params, at: Position, scale: Values, t: Values) -> Values:
        return scale * self.model._cumulative_hazard(p, at, t)

    def hazard_over(self, p: Params, at: Position, age: Values, t: Values) -> Values:
        """Return the hazard, scale included, over a time `t` that begins `age` into the gap."""
        cumulative = partial(self.model._cumulative_hazard, p, at)
        return self.model._scale(p, at.number) * (cumulative(age + t) - cumulative(age))

    def inverse(self, p: Params, at: Position, hazard: Values) -> Values:
        """Return the time at which the cumulative hazard at unit scale reaches `hazard`."""
        if (closed := self.model._inverse(p, at, hazard)) is not None:
            return closed
        target = np.log(hazard)
        return positive_root(lambda t: self.log_cumulative(p, at, t) - target, 1.0)

    def rate(self, p: Params, at: Position, age: Values) -> Values:
        """Return the failure rate at `age` into a gap whose failure occurs.

        It is the hazard. If that is 0 or infinite just after a failure, it is 1 / the mean wait.
        """
        model = self.model
        # In logs, since a tiny scale can go with a hazard beyond the range of floats.
        hazard = np.exp(np.log(model._scale(p, at.number)) + model._log_hazard(p, at, age))
        if model._uses_elapsed:
            return hazard
        is_regular = np.isfinite(model._log_hazard(p, at, np.float64(0)))
        if np.all(is_regular):
            return hazard
        return np.where(is_regular, hazard, 1 / self.mean_wait(p, at, age))

    def closed_mean_wait(self, p: Params, at: Position, age: Values) -> Values | None:
        return self.model._mean_wait(p, at, age)

    def mean_wait(self, p: Params, at: Position, age: Values) -> Values:
        """Return the mean further time in a gap that has lasted `age`, if its failure occurs."""
        if (closed := self.closed_mean_wait(p, at, age)) is not None:
            return closed
        hazard = partial(self.hazard_over, p, at, age)
        median = positive_root(lambda t: np.log(hazard(t) / np.log(2)), 1.0)
        return integrated_mean(lambda t: np.exp(-hazard(t)), median)

    # From the end of observation

    def next_gap(self, p: Params, state: State) -> tuple[Position, Values]:
        """Return the gap that is under way at the end of observation, and its age."""
        if self.model._uses_elapsed:
            return Position(state.seen + 1, state.end / p["unit"]), 0.0
        return Position(state.seen + 1, 0.0), state.quiet / p["unit"]

    def first_failure(
        self, p: Params, state: State, times: Values, gamma_shapes: Params | None = None
    ) -> tuple[Values, Values]:
        """Return the probability of a failure within `times`, and the log probability of none.

        `times` is in the unit of the data. With `gamma_shapes`, each scale in `p` is that of a
        gamma distribution with this shape, over which the probabilities are averaged.
        """
        at, age = self.next_gap(p, state)
        hazard = self.hazard_over(p, at, age, times / p["unit"])
        if gamma_shapes:
            hazard = self.model._scale(p | gamma_shapes, at.number) * np.log1p(hazard)
        chance = self.chance(p, at.number)
        return -chance * np.expm1(-hazard), np.logaddexp(np.log1p(-chance), np.log(chance) - hazard)

    def expected_failures(self, p: Params, state: State, horizon: Values) -> Values | None:
        """Return the mean count within a horizon, or None if it has no closed form."""
        if not self.model._is_memoryless or self.axes:
            return None
        return self.hazard_over(p, *self.next_gap(p, state), horizon)

    def counts(self, p: Params, state: State, horizon: Values) -> CountDistribution | None:
        """Return the distribution of that count, or None if it has no closed form."""
        mean = self.expected_failures(p, state, horizon)
        return None if mean is None else PoissonCounts(np.log(np.asarray(mean)))

    def quantity(self, name: str, p: Params, state: State) -> Values:
        """Return a named parameter, a count of faults, "failure_rate" or "mttf"."""
        if name not in ("failure_rate", "mttf"):
            return self.model._named(p)[name]
        chance, (at, age) = self.chance(p, state.seen + 1), self.next_gap(p, state)
        if name == "mttf":
            return self.mean_wait(p, at, age) * p["unit"] / chance
        return chance * self.rate(p, at, age) / p["unit"]

    # What differs if the failures run out

    def failures_left(self, p: Params, state: State) -> Values:
        return np.inf

    def chance(self, p: Params, number: Values) -> Values:
        """Return the probability that the fault behind this failure exists."""
        return 1.0

    def with_next_chance(self, p: Params, seen: Values, chance: Values) -> Params:
        """Return parameters in which a fractional next fault exists with this probability.

        The rate of each fault stays as it was.
        """
        return p

    def last_failure(self, p: Params, uniform: Values) -> Values:
        """Return the number of the last failure there can be, at this quantile of it."""
        return np.inf

    # Paths

    def gaps_from(self, p: Params, at: Position, hazards: Array) -> Array:
        """Turn unit exponentials of shape (failures, paths) into successive gaps, in place."""
        hazards /= self.model._scale(p, at.number)
        if not self.model._uses_elapsed:
            return np.asarray(self.inverse(p, at, hazards))
        clock = at.start
        for row, number in zip(hazards, np.asarray(at.number), strict=True):
            row[:] = np.fmin(self.inverse(p, Position(number, clock), row), np.inf)
            clock = clock + row
        return hazards

    def reaching_the_end(self, p: Params, at: Position, hazards: Array) -> Array:
        """Return unit exponentials that are conditioned on all of their failures occurring."""
        return hazards
