"""The likelihood of any hazard that is in proportion to the faults left.

`JelinskiMoranda` has the simplest case written out. Here the hazard at theta = 0 takes the place of
the time in each gap, and the rest is the same. So theta is solved for, and needs no search.
"""

from functools import cached_property

import numpy as np

from srgm._likelihood.gaps import GapProblem
from srgm._likelihood.problem import Sums, per_row, profile_of
from srgm._likelihood.theta import FailureNumbers, best_theta, exposure, failure_numbers
from srgm._numerics.elementwise import dot
from srgm._process.faults import share_left
from srgm._utils.typing import Array, Params, Values

# With no fault removed: the sum of the log hazards, the exposure, and that of the faults seen.
Totals = tuple[Values, Values, Values]


class FaultCountProblem(GapProblem):
    """A gap model's likelihood where N enters only as the factor 1 - theta k."""

    @property
    def features(self) -> frozenset[str]:  # type: ignore[override]
        features, levels = super().features | {"faults"}, self._weibull_levels
        if levels is not None and len(self.axes) == 1 and np.ptp(levels) == 0:
            features |= {"zeta"}
        return features | {"phi"} if self.scale_names() == ("phi",) else features

    def check_hazard(self) -> None:
        """Refuse formulas in which N is more than the one factor."""
        p, (at, t) = self.typical, self._working_rows
        some, full = (self.model._cumulative_hazard(q, at, t) for q in (p, p | {"theta": 0.0}))
        share = np.maximum(share_left(p["theta"], at.number - 1), p["theta"])
        if not np.allclose(some, full * share, rtol=1e-9, atol=0, equal_nan=True):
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

    def cells(self, shapes: dict[str, tuple[int, ...]]) -> int:
        return super().cells({name: shape for name, shape in shapes.items() if name != "theta"})

    def row_scores(self, p: Params) -> tuple[Array, Array]:
        """Return each row's log hazard and whether it failed, both of shape (*batch, rows).

        As in the likelihood, a last fraction of a fault counts as that fraction.
        """
        log_hazards, weights = super().row_scores(p | {"theta": 0.0})
        shares = share_left(np.expand_dims(p["theta"], -1), self.rows.number - 1)
        return log_hazards + np.log(np.maximum(shares, 0)), weights

    def _terms(self, p: Params) -> tuple[Values, Array]:
        """Return the sum of the log hazards, and each row's cumulative hazard, at theta = 0."""
        q, (at, t) = per_row(p | {"theta": 0.0}), self._working_rows
        log_hazards = self._over_failures(self.model._log_hazard(q, at, t))
        return log_hazards, np.asarray(self.model._cumulative_hazard(q, at, t))

    def _totals(self, p: Params) -> Totals:
        log_hazards, hazards = self._terms(p)
        return log_hazards, hazards.sum(axis=-1), dot(hazards, self.rows.still_to_come)

    def _sums(self, theta: Values, totals: Totals) -> Sums:
        log_hazards, duration, waiting = totals
        exposed = exposure(theta, self.rows.seen, duration, waiting)
        return log_hazards + self._numbers.log_sum(theta), ((self.rows.n_failures, exposed),)

    def sums(self, p: Params) -> Sums:
        return self._sums(p["theta"], self._totals(p))

    def _best_theta(self, totals: Totals) -> Values:
        return best_theta(self._numbers, self.rows.seen, *totals[1:], self.lowest_theta)

    def _profile_over_theta(self, p: Params) -> Values:
        totals = self._totals(p)
        return profile_of(self._sums(self._best_theta(totals), totals))

    def maximize(self, given: Params | None = None) -> Params:
        """Return the maximum: search the other axes, and solve for theta and the scale."""
        p = self.constants | (given or {})
        if "theta" in p:
            return super().maximize(given)
        if len(self.axes) > 1:
            # Two peaks can lie close together where theta reaches 0, so this grid is fine.
            points = None if self.is_resample else 97 if self.model._uses_elapsed else 33
            held = p | {"theta": 0.0}
            p = self.search(self._profile_over_theta, held, points=points, cost=self.cost)
        totals = self._totals(p)
        theta = self._best_theta(totals)
        exposed = exposure(theta, self.rows.seen, *totals[1:])
        return p | {"theta": theta, "scale": self.rows.n_failures / exposed}


class WeibullFaultProblem(FaultCountProblem):
    """The hazard at theta = 0 is a power of the time in the gap."""

    @property
    def features(self) -> frozenset[str]:  # type: ignore[override]
        features = frozenset({"scale", "faults", "phi", "mean_gap"})
        has_known_shape = len(self.axes) == len(self.scales) == 1
        return features | {"zeta"} if has_known_shape else features

    def _terms(self, p: Params) -> tuple[Values, Array]:
        return self._weibull_terms(p)

    @cached_property
    def _totals_on_grid(self) -> dict[tuple[tuple[int, ...], bytes], Totals]:
        return {}

    def _totals(self, p: Params) -> Totals:
        """Return the totals, which depend on the shape alone.

        A calibrated test searches each batch of resamples twice, with N free and with N fixed. Both
        searches begin on one grid of shapes, so the totals there are kept.
        """
        shape = np.asarray(p.get("shape", 1.0))
        if not (self.is_resample and shape.shape[-1:] == (1,)):
            return super()._totals(p)
        if (key := (shape.shape, shape.tobytes())) not in self._totals_on_grid:
            self._totals_on_grid[key] = super()._totals(p)
        return self._totals_on_grid[key]
