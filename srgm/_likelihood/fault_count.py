"""The likelihood of a hazard that is in proportion to the faults left."""

from functools import cached_property

import numpy as np
from scipy.special import exprel

from srgm._likelihood.gaps import GapProblem
from srgm._likelihood.problem import Sums, per_row, profile_of
from srgm._likelihood.theta import (
    FailureNumbers,
    exposure,
    failure_numbers,
    solve_theta,
    zeta_excess,
)
from srgm._numerics.elementwise import dot, larger, legendre
from srgm._process.faults import share_left
from srgm._process.weibull import WeibullHazard
from srgm._utils.typing import Array, Params, Values

Totals = tuple[Values, Values, Values]


class FaultCountProblem(GapProblem):
    """Theta enters through three totals, so it is solved for and needs no search."""

    @property
    def features(self) -> frozenset[str]:  # type: ignore[override]
        if not isinstance(self.hazard, WeibullHazard):
            has_phi = self.scale_names() == ["phi"]
            return frozenset({"scale", "faults", "phi"} if has_phi else {"scale", "faults"})
        known_shape = len(self.axes) == len(self.scales) == 1
        return frozenset({"scale", "faults", "phi", "mean_gap", *["zeta"] * known_shape})

    def check(self) -> None:
        super().check()
        if isinstance(self.hazard, WeibullHazard):
            return
        p = self.constants | {axis.name: axis.value(0.4, self.constants) for axis in self.axes}
        at, t = self._working_rows
        some, full = (self.hazard.cumulative(q, at, t) for q in (p, p | {"theta": 0.0}))
        if not np.allclose(some, full * share_left(p["theta"], at.number - 1), rtol=1e-9, atol=0):
            raise ValueError(
                f"The hazard of {self.model_name} is not in proportion to the faults left. Let N "
                "enter it only as the factor _share_left(p, at), or subclass GapModel."
            )

    @cached_property
    def _numbers(self) -> FailureNumbers:
        return failure_numbers(self.rows)

    @property
    def unimodal(self) -> bool:  # type: ignore[override]
        return len(self.axes) == 1 and self.discrete is None

    @property
    def cost(self) -> int:
        return 1 if self.hazard.is_exponential and self.rows.consecutive else self.rows.size

    def cells(self, shapes: dict[str, tuple[int, ...]]) -> int:
        return super().cells({name: shape for name, shape in shapes.items() if name != "theta"})

    def _totals(self, p: Params) -> Totals:
        """With no fault removed: the log hazards, the exposure, and that of the faults seen."""
        rows = self.rows
        if self.hazard.is_exponential:
            return 0.0, rows.duration / p["unit"], rows.waiting / p["unit"]
        if isinstance(self.hazard, WeibullHazard):
            log_hazards, hazards = self._weibull_terms(p)
        else:
            q, (at, t) = per_row(p | {"theta": 0.0}), self._working_rows
            hazards = self.hazard.cumulative(q, at, t)
            log_hazards = self._over_failures(self.hazard.log_rate(q, at, t))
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
            points = None if self.rough else 97 if self.hazard.uses_elapsed else 33
            p = self.search(
                self._profile_over_theta, p | {"theta": 0.0}, points=points, cost=self.cost
            )
        totals = self._totals(p)
        p["theta"] = theta = self._best_theta(p, totals)
        p["scale"] = self.rows.n_failures / exposure(theta, self.rows.seen, totals[1], totals[2])
        return p

    def expected_information(self, p: Params) -> Array | None:
        rows = self.rows
        if not (self.hazard.is_exponential and rows.consecutive and len(self.scales) == 1):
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
