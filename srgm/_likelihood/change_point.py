"""The likelihood of Jelinski-Moranda with a change point.

Each side of the change point has its own scale s and its own exposure E, the sum of (1 - theta k) t
over its gaps. With n failures on a side,

    log L = sum(log(1 - theta k)) + sum over both sides of (n log(s) - s E).

Running totals give both exposures for every change point in one pass over the rows.
"""

import math
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from srgm._likelihood.change_point_search import Segment, best_change_point
from srgm._likelihood.fault_count import WeibullFaultProblem
from srgm._likelihood.gaps import GapProblem
from srgm._likelihood.problem import Problem, Sums, stacked
from srgm._likelihood.theta import Run, exposure
from srgm._numerics.elementwise import in_chunks, leading
from srgm._numerics.search import NestedSearch, shape_of
from srgm._utils.typing import Array, Params, Values

_GRID = np.linspace(0, 1, 17)


class ChangePointProblem(WeibullFaultProblem):
    needs_common_numbers = True

    @property
    def _min_segment(self) -> int:
        return int(vars(self.model)["min_segment"])

    @cached_property
    def _sides(self) -> tuple[Segment, Segment]:
        """The totals of the first j rows and of the rest, each of shape (data sets, rows + 1)."""
        rows, n_rows = self.rows, self.rows.size
        t = self._working_rows[1]
        columns = [c.reshape(-1, n_rows) for c in (rows.event, t, t * rows.still_to_come)]
        before, after = np.zeros((2, 3, len(columns[0]), n_rows + 1))
        for column, first, second in zip(columns, before, after, strict=True):
            np.cumsum(column, axis=1, out=first[:, 1:])
            np.cumsum(column[:, ::-1], axis=1, out=second[:, -2::-1])
        return Segment(*before), Segment(*after)

    @cached_property
    def _long_enough(self) -> Array:
        fewest = 1 if "change_point" in self.constants else self._min_segment
        before, after = self._sides
        return np.asarray((before.failures >= fewest) & (after.failures >= fewest))

    @cached_property
    def _allowed(self) -> Array:
        """Whether a change may follow the first j rows, of shape (data sets, rows + 1).

        Each side needs enough failures, and a positive gap among them.
        """
        rows = self.recorded
        timed = (rows.gap * rows.still_to_come > 0).reshape(-1, rows.size)
        before = np.pad(np.cumsum(timed, axis=1), [(0, 0), (1, 0)])
        return np.asarray(self._long_enough & (before > 0) & (before < before[:, -1:]))

    @cached_property
    def _candidates(self) -> Array:
        """The failure numbers to try as the change point, or only the fixed one."""
        if "change_point" in self.constants:
            return np.array([self.constants["change_point"]])
        rows = self.rows
        failed = rows.event.reshape(-1, rows.size).any(axis=0)
        return np.unique(rows.number[failed])

    def _columns(self, change_point: Values) -> Array:
        return np.searchsorted(self.rows.number, change_point, side="right")

    @cached_property
    def discrete(self) -> tuple[str, Array] | None:  # type: ignore[override]
        """The change point's name and the values that the data allow; None if it is fixed."""
        if "change_point" in self.constants:
            return None
        possible = self._allowed[:, self._columns(self._candidates)].any(axis=0)
        return "change_point", self._candidates[possible]

    def _index(self, p: Params) -> tuple[Array, Array]:
        data_sets = np.arange(len(self._allowed)).reshape(self.rows.batch)
        return data_sets, self._columns(p["change_point"])

    @property
    def cost(self) -> int:
        return 1 if self.rows.consecutive else self.rows.size

    def limits(self, name: str) -> tuple[Values, Values]:
        if self.discrete and self.is_discrete(name):
            return self.discrete[1][0], self.discrete[1][-1]
        return super().limits(name)

    def _run(self, search: NestedSearch, p: Params) -> Params:
        """Search at every change point, and return the parameters at the best."""
        if self.discrete is None or "change_point" in p:
            return super()._run(search, p)
        candidates, free, shape = self.discrete[1], self.free_axes(p), shape_of(p, self.rows.batch)

        def highest(tried: Array) -> Array:
            values = search.descend(p | {"change_point": tried}, free)[1]
            return np.broadcast_to(np.fmax(values, -np.inf), (len(tried), *shape))

        values = in_chunks(highest, leading(candidates, len(shape)), search.cost * math.prod(shape))
        best = p | {"change_point": candidates[values.argmax(axis=0)]}
        return self.search(search.objective, best, smooth=search.smooth, cost=search.cost)

    def allows(self, p: Params) -> Values:
        """Return whether the data allow the change point in `p`."""
        return self._allowed[self._index(p)]

    def usable(self) -> Array:
        """Return which data sets of the batch allow any change point."""
        if not self.rows.gap.size:
            return np.zeros(self.rows.batch, dtype=bool)
        allowed = self._allowed[:, self._columns(self._candidates)]
        return np.reshape(allowed.any(axis=1), self.rows.batch)

    def cautions(self, p: Params) -> list[str]:
        """Return the usual warnings, and one if zero gaps ruled out some change points."""
        excluded = (self._long_enough & ~self._allowed)[:, self._columns(self._candidates)].any()
        cautions = super().cautions(p)
        if excluded:
            cautions.append(
                "Change points that leave a segment with only zero gaps were excluded, since the "
                "record sets no limit to the rate there."
            )
        return cautions

    def check(self) -> None:
        """Raise if the gaps are not exponential, or if the data allow no change point."""
        if not self.model._is_memoryless or self.model._uses_elapsed:
            raise ValueError("A change point needs exponential gaps. Subclass FaultCountModel.")
        if self.usable():
            return GapProblem.check(self)
        fixed, rows = self.constants, self.rows
        if "change_point" in fixed:
            raise ValueError(
                f"change_point={fixed['change_point']:g} needs a failure with a positive gap on "
                f"each side, and the training rows run from {rows.number[0]:g} to {rows.seen:g}. "
                "Move it, or leave it as None."
            )
        raise ValueError(
            f"No change point leaves min_segment={self._min_segment} failures and a positive "
            f"gap on each side among these {rows.n_failures:.0f} failures. Lower min_segment, or "
            "use JelinskiMoranda."
        )

    def segments(self, p: Params) -> Sequence[Values]:
        first = self.rows.number <= p["change_point"]
        return first, ~first

    def sums(self, p: Params) -> Sums:
        """Return sum(log(1 - theta k)), and each side's failures and exposure."""
        theta, index = p["theta"], self._index(p)
        allowed, segments = self._allowed[index], []
        for side in self._sides:
            count, duration, waiting = side.at(index)
            exposed = exposure(theta, self.rows.seen, duration, waiting)
            segments.append((count, np.where(allowed, exposed, 1.0)))
        return np.where(allowed, self._numbers.log_sum(theta), -np.inf), segments

    def maximize(self, given: Params | None = None) -> Params:
        if given and ("theta" in given or "change_point" in given):
            return Problem.maximize(self, given)
        return self.joint_maximum(whole_faults=False)

    def maximize_whole(self) -> Params:
        return self.joint_maximum(whole_faults=True)

    def joint_maximum(self, *, whole_faults: bool) -> Params:
        """Return the maximum over theta and the change point together."""
        rows, p = self.rows, dict(self.constants)
        if rows.batch and not rows.consecutive:
            limit = {"axes": self.axes, "lowest_theta": self.lowest_theta}
            each = (self.on(rows.take(i)).replaced(**limit) for i in range(rows.batch[0]))
            return stacked([one.joint_maximum(whole_faults=whole_faults) for one in each])
        size = len(self._allowed)
        count, seen = np.broadcast_to(rows.n_failures, size), np.broadcast_to(rows.seen, size)
        # `take` keeps each data set's totals side by side in memory, and an index would not.
        tried = partial(np.take, indices=self._columns(self._candidates), axis=1)
        before, after = (Segment(*map(tried, side)) for side in self._sides)
        grid = self.axes[0].value(leading(_GRID, 1), p)
        index, theta = best_change_point(
            lambda i: Run(count[i], seen[i]) if rows.consecutive else self._numbers,
            seen,
            (before, after),
            tried(self._allowed),
            np.broadcast_to(grid, (len(_GRID), size)),
            whole_faults,
        )
        p["change_point"] = self._candidates[index].reshape(rows.batch)[()]
        p["theta"] = theta.reshape(rows.batch)[()]
        return self.with_best_scales(p)
