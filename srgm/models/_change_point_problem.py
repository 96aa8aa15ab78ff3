"""The likelihood with a change point, from running totals on either side of it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from srgm._typing import Array, Params, Values
from srgm.inference._problem import Problem, Sums, take
from srgm.models._fault_count import FaultCountProblem
from srgm.stats._change_point import Segment, best_change_point
from srgm.stats._elementwise import leading
from srgm.stats._fault_count import Run, exposure
from srgm.stats._rows import lazy

_GRID = np.linspace(0, 1, 17)


class ChangePointProblem(FaultCountProblem):
    model: Any

    @lazy
    def _sides(self) -> tuple[Segment, Segment]:
        """Totals of the first j rows and of the rest, for j from 0 to n, one line a data set."""
        rows, n_rows = self.rows, len(self.rows.number)
        t = self._working_rows[1]
        columns = [c.reshape(-1, n_rows) for c in (rows.event, t, t * rows.still_to_come)]
        before, after = np.zeros((2, 3, len(columns[0]), n_rows + 1))
        for column, first, second in zip(columns, before, after, strict=True):
            np.cumsum(column, axis=1, out=first[:, 1:])
            np.cumsum(column[:, ::-1], axis=1, out=second[:, -2::-1])
        return Segment(*before), Segment(*after)

    @lazy
    def _long_enough(self) -> Array:
        fewest = self.model.min_segment if self.model.change_point is None else 1
        before, after = self._sides
        return np.asarray((before.failures >= fewest) & (after.failures >= fewest))

    @lazy
    def _allowed(self) -> Array:
        rows = self._recorded
        timed = (rows.gap * rows.still_to_come > 0).reshape(-1, len(rows.number))
        before = np.pad(np.cumsum(timed, axis=1), [(0, 0), (1, 0)])
        return np.asarray(self._long_enough & (before > 0) & (before < before[:, -1:]))

    @lazy
    def _candidates(self) -> Array:
        if "change_point" in self.constants:
            return np.array([self.constants["change_point"]])
        rows = self.rows
        failed = rows.event.reshape(-1, len(rows.number)).any(axis=0)
        return np.unique(rows.number[failed])

    def _columns(self, change_point: Values) -> Values:
        return np.searchsorted(self.rows.number, change_point, side="right")

    @lazy
    def _discrete(self) -> tuple[str, Array] | None:  # type: ignore[override]
        if "change_point" in self.constants:
            return None
        possible = self._allowed[:, self._columns(self._candidates)].any(axis=0)
        return "change_point", self._candidates[possible]

    def _index(self, p: Params) -> tuple[Values, Values]:
        return np.arange(len(self._allowed)).reshape(self.rows.batch), self._columns(
            p["change_point"]
        )

    def _allows(self, p: Params) -> Values:
        return self._allowed[self._index(p)]

    def _usable(self) -> Values:
        if not self.rows.gap.size:
            return np.zeros(self.rows.batch, dtype=bool)
        return (
            self._allowed[:, self._columns(self._candidates)].any(axis=1).reshape(self.rows.batch)
        )

    def _excludes_empty_segments(self) -> bool:
        return bool((self._long_enough & ~self._allowed)[:, self._columns(self._candidates)].any())

    def _check(self) -> None:
        if self._usable():
            return
        model, rows = self.model, self.rows
        if model.change_point is not None:
            raise ValueError(
                f"change_point={model.change_point} needs a failure with a positive gap on each "
                f"side, and the training rows run from {rows.number[0]:g} to {rows.seen:g}. Move "
                "it, or leave it as None."
            )
        raise ValueError(
            f"No change point leaves min_segment={model.min_segment} failures and a positive gap "
            f"on each side among these {rows.n_failures:.0f} failures. Lower min_segment, or use "
            "JelinskiMoranda."
        )

    def _segments(self, p: Params) -> Sequence[Values]:
        first = self.rows.number <= p["change_point"]
        return first, ~first

    def sums(self, p: Params) -> Sums:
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
        return self._joint_maximum(given or {}, whole_faults=False)

    def _maximize_whole(self, given: Params) -> Params:
        return self._joint_maximum(given, whole_faults=True)

    def _joint_maximum(self, given: Params, *, whole_faults: bool) -> Params:
        rows, p = self.rows, self.constants | given
        if rows.batch and not rows.consecutive:
            fits = [
                ChangePointProblem(self.model, rows.take(i))._joint_maximum(
                    take(given, rows.batch, i), whole_faults=whole_faults
                )
                for i in range(rows.batch[0])
            ]
            return {name: np.array([fit[name] for fit in fits]) for name in fits[0]}
        size = len(self._allowed)
        count, seen = np.broadcast_to(rows.n_failures, size), np.broadcast_to(rows.seen, size)
        columns = (slice(None), self._columns(self._candidates))
        grid = self.axes[0].value(leading(_GRID, 1), p)
        index, theta = best_change_point(
            lambda i: Run(count[i], seen[i]) if rows.consecutive else self._numbers,
            seen,
            (self._sides[0].at(columns), self._sides[1].at(columns)),
            self._allowed[columns],
            np.broadcast_to(grid, (len(_GRID), size)),
            whole_faults,
        )
        p["change_point"] = self._candidates[index].reshape(rows.batch)[()]
        p["theta"] = theta.reshape(rows.batch)[()]
        return self.with_best_scales(p)
