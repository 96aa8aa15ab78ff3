"""Models in which the hazard is proportional to the faults that are left."""

import math
from typing import ClassVar

import numpy as np
from scipy.special import exprel

from srgm._arguments import check_real
from srgm._typing import Array, Params, Values
from srgm.inference._problem import Sums, per_row, profile_of
from srgm.models._gap_model import GapModel
from srgm.models._gap_problem import GapProblem
from srgm.stats._axes import Axis, FaultAxis
from srgm.stats._elementwise import dot, larger, legendre
from srgm.stats._fault_count import (
    FailureNumbers,
    exposure,
    failure_numbers,
    faults,
    share_left,
    solve_theta,
    zeta_excess,
)
from srgm.stats._rows import Rows, State, lazy

Totals = tuple[Values, Values, Values]


class FaultCountProblem(GapProblem):
    """Theta enters through three totals, so it is solved for and needs no search."""

    model: "FaultCountModel"

    @lazy
    def _numbers(self) -> FailureNumbers:
        return failure_numbers(self.rows)

    @property
    def _unimodal(self) -> bool:  # type: ignore[override]
        return len(self.axes) == 1 and self._discrete is None

    @property
    def _cost(self) -> int:
        return 1 if self.model._is_exponential and self.rows.consecutive else len(self.rows.number)

    def _cells(self, shapes: dict[str, tuple[int, ...]]) -> int:
        return super()._cells({name: shape for name, shape in shapes.items() if name != "theta"})

    def _theta(self, n_faults: Values) -> Values:
        return np.divide(self.model._faults_per_fix, n_faults)

    def _totals(self, p: Params) -> Totals:
        """With no fault removed: the log hazards, the exposure, and that of the faults seen."""
        rows = self.rows
        if self.model._is_exponential:
            return 0.0, rows.duration / p["unit"], rows.waiting / p["unit"]
        if "shape" in p:
            log_hazards, hazards = self._weibull_terms(p)
        else:
            q, (at, t) = per_row(p | {"theta": 0.0}), self._working_rows
            at = at._replace(number=1.0)
            hazards = self.model._cumulative_hazard(q, at, t)
            log_hazards = self._over_failures(self.model._log_hazard(q, at, t))
        return log_hazards, hazards.sum(axis=-1), dot(hazards, rows.still_to_come)

    def _sums(self, theta: Values, totals: Totals) -> Sums:
        log_hazards, duration, waiting = totals
        exposed = exposure(theta, self.rows.seen, duration, waiting)
        return log_hazards + self._numbers.log_sum(theta), ((self.rows.n_failures, exposed),)

    def sums(self, p: Params) -> Sums:
        return self._sums(p["theta"], self._totals(p))

    def _best_theta(self, p: Params, totals: Totals) -> Values:
        numbers, seen = self._numbers, self.rows.seen
        excess = zeta_excess(numbers, seen, totals[1], totals[2])
        return larger(solve_theta(numbers, excess, p["span"]), p["theta_min"])

    def _profile_over_theta(self, p: Params) -> Values:
        totals = self._totals(p)
        return profile_of(self._sums(self._best_theta(p, totals), totals))

    def maximize(self, given: Params | None = None) -> Params:
        p = self.constants | given if given else self.constants.copy()
        if "theta" in p:
            return super().maximize(given)
        if len(self.axes) > 1:
            # Two peaks can lie close together where theta reaches 0, so this grid is fine.
            points = None if self._rough else 97 if self.model._uses_elapsed else 33
            p = self.search(
                self._profile_over_theta, p | {"theta": 0.0}, points=points, cost=self._cost
            )
        totals = self._totals(p)
        p["theta"] = theta = self._best_theta(p, totals)
        p["scale"] = self.rows.n_failures / exposure(theta, self.rows.seen, totals[1], totals[2])
        return p

    def _expected_information(self, p: Params) -> Array | None:
        rows = self.rows
        if not (self.model._is_exponential and rows.consecutive and len(self.scales) == 1):
            return None
        theta, scale = np.expand_dims(p["theta"], -1), np.expand_dims(p["scale"], -1)
        first = rows.number[0] - 1
        if rows.is_censored:
            # van Pul's 2.20, as an integral along the mean path, which is stable at theta = 0.
            nodes, weights = legendre(64)
            end = np.minimum(scale * np.expand_dims(rows.duration / p["unit"], -1), 100 / theta)
            t, share = end * nodes, 1 - theta * first
            failures = weights * end * share * np.exp(-theta * t)
            slope = -(first * np.exp(theta * t) / share + t * exprel(theta * t))
        else:
            k = rows.number - 1
            failures, slope = rows.event * 1.0, np.where(rows.event, -k / (1 - theta * k), 0)
        gradient = np.stack([slope, np.ones_like(slope)], axis=-1)
        return np.asarray(np.swapaxes(gradient * failures[..., None], -1, -2) @ gradient)


class FaultCountModel(GapModel):
    """The hazard carries a factor 1 - theta k after k fixes, where theta = 1/N."""

    _axes: tuple[Axis, ...] = (FaultAxis(),)
    _features = frozenset({"scale", "faults"})
    _problem_class: ClassVar[type[GapProblem]] = FaultCountProblem
    _has_faults = True
    _is_exponential: bool = False
    _faults_per_fix: float = 1.0

    def _constants(self, rows: Rows) -> Params:
        constants = super()._constants(rows)
        constants["theta_min"], constants["theta_max"] = 0.0, 1 / constants["span"]
        return constants

    def _level(self, p: Params, number: Values) -> Values:
        # Predictions set "fewest" to 1: a failure that occurs had a fault behind it.
        return np.maximum(share_left(p["theta"], number - 1), p["theta"] * p.get("fewest", 0.0))

    def _grows(self, p: Params) -> Values:
        return p["theta"] > 0

    def _n_faults(self, p: Params) -> Values:
        if self._faults_per_fix == 1:
            return faults(p["theta"])
        n_faults = self._faults_per_fix / p["theta"]
        return np.where(np.abs(n_faults - np.rint(n_faults)) < 1e-11, np.rint(n_faults), n_faults)

    def _theta_of(self, n_faults: float) -> float:
        if n_faults == math.inf:
            raise ValueError(
                "n_faults must be finite, since phi then sets the rate. For no growth, use "
                "ConstantRate.from_params(rate=...)."
            )
        return self._faults_per_fix / check_real("n_faults", n_faults, 1, closed=True)

    def _removed(self, state: State) -> Values:
        return state.seen * self._faults_per_fix

    def _failures_left(self, p: Params, state: State) -> Values:
        return np.maximum(faults(p["theta"]) - state.seen, 0)

    def _quantity(self, name: str, p: Params, state: State) -> Values:
        if name == "n_faults":
            return self._n_faults(p)
        if name == "remaining_faults":
            return self._failures_left(p, state) * self._faults_per_fix
        return super()._quantity(name, p, state)

    def _chance(self, p: Params, number: Values) -> Values:
        # A fractional fault is a whole one that exists with that probability.
        return np.clip(faults(p["theta"]) - number + 1, 0, 1)

    def _with_next_chance(self, p: Params, seen: Values, chance: Values) -> Params:
        theta = np.where(self._chance(p, seen + 1) < 1, 1 / (seen + chance), p["theta"])
        kept = np.where(theta == p["theta"], 1.0, p["theta"] / theta)
        return p | {"theta": theta} | {name: p[name] * kept for name in self._scales}

    def _last_failure(self, p: Params, uniform: Values) -> Values:
        return np.floor(faults(p["theta"]) + uniform)

    def _found_after(self, p: Params, state: State, hazard: Values) -> Values:
        """The expected failures when each fault left meets theta times `hazard`."""
        return self._level(p, state.seen + 1) * hazard * exprel(-p["theta"] * hazard)
