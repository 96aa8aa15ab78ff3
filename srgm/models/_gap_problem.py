"""A gap model's likelihood, from its hazard formulas."""

from typing import TYPE_CHECKING, Any

import numpy as np

from srgm._typing import Array, Params, Values
from srgm.inference import Problem
from srgm.inference._problem import Sums, per_row
from srgm.models._simulate import counted_tests, timed_tests
from srgm.stats._rows import Position, Rows, State, lazy
from srgm.stats._ties import untied

if TYPE_CHECKING:
    from srgm.models._gap_model import GapModel


class GapProblem(Problem):
    def __init__(self, model: "GapModel", rows: Rows) -> None:
        # A snapshot, so that a later set_params cannot change what a fit means.
        self.model = snapshot = object.__new__(type(model))
        snapshot.__dict__.update(model._settings())
        self.model_name, self._recorded = type(model).__name__, rows
        self.rows = rows = rows if model._takes_ties else self._untied
        self.axes, self.scales, self.features = model._axes, model._scales, model._features
        self.constants = model._constants(rows)

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__dict__.update({"_recorded": state["rows"]} | state)

    @lazy
    def _untied(self) -> Rows:
        return untied(self._recorded, self.model._resolution)

    def on(self, rows: Rows) -> Problem:
        return self.model._problem(rows)

    def _scaled(self, p: Params) -> tuple[Position, Array]:
        """The rows in the working unit of `p`, with zero gaps replaced if the model needs it."""
        rows, model = self.rows, self.model
        q = per_row({name: p[name] for name in ("unit", "floor") if name in p})
        at = Position(rows.number, rows.start / q["unit"] if model._uses_elapsed else 0.0)
        t = rows.gap / q["unit"]
        return at, np.where(rows.event, model._without_zeros(q, at, t), t) if "floor" in p else t

    @lazy
    def _working_rows(self) -> tuple[Position, Array]:
        return self._scaled(self.constants)

    def _gaps(self, *, positive: bool = False, spread: bool = False) -> Array:
        gaps = (self._untied if spread else self.rows).gap
        if positive:
            gaps = np.where(gaps == 0, np.expand_dims(self.model._zero_gap(self.rows), -1), gaps)
        return np.asarray(gaps / np.expand_dims(self.constants["unit"], -1))

    def _over_failures(self, values: Values) -> Values:
        if self.rows.all_failed and np.shape(values)[-1:] == self.rows.number.shape:
            return values.sum(axis=-1)
        return np.where(self.rows.event, values, 0.0).sum(axis=-1)

    @lazy
    def _log_gaps(self) -> tuple[Array, Values]:
        logs = np.log(self._working_rows[1])
        return logs, self._over_failures(logs)

    def _weibull_terms(self, p: Params) -> tuple[Values, Array]:
        """The sum of log(shape t^(shape - 1)) over the failures, and each row's t^shape."""
        shape = p.get("shape", 1.0)
        if np.all(shape == 1):
            return 0.0 * shape, self._working_rows[1]
        logs, total = self._log_gaps
        powers = np.expand_dims(shape, -1) * logs
        return self.rows.n_failures * np.log(shape) + (shape - 1) * total, np.exp(
            powers, out=powers
        )

    def sums(self, p: Params) -> Sums:
        q, (at, t) = per_row(p), self._working_rows
        exposure = self.model._cumulative_hazard(q, at, t).sum(axis=-1)
        log_hazards = self._over_failures(self.model._log_hazard(q, at, t))
        return log_hazards, ((self.rows.n_failures, exposure),)

    @property
    def _log_jacobian(self) -> Values:
        return -self.rows.n_failures * np.log(self.constants["unit"])

    def quantity(self, name: str, p: Params) -> Values:
        return self.model._quantity(name, p, self._state)

    def _split_at_quiet_time(self) -> tuple[Problem, Problem]:
        rows = self.rows
        if rows.batch or not rows.is_censored:
            return self, self
        quiet = rows.still_to_come <= 0
        if quiet.sum() != 1 or (earlier := rows.subset(~quiet)).seen != rows.seen:
            return self, self
        before, whole = self.on(earlier), self.on(self._recorded)
        whole.constants = before.constants
        return before, whole

    def _quiet_exposure(self, p: Params) -> Values:
        seen, quiet, end = self._state
        p = p | dict.fromkeys([*self.scales, "fewest"], 1.0)
        at, _ = self.model._next_gap(p, State(seen, 0.0, end - quiet))
        return self.model._hazard_over(p, at, 0.0, quiet / p["unit"])

    def _next_chance(self, p: Params) -> Values:
        return self.model._chance(p, self.rows.seen + 1)

    def _with_next_chance(self, p: Params, chance: Values) -> Params:
        return self.model._with_next_chance(p, self.rows.seen, chance)

    def _scale_names(self) -> tuple[str, ...]:
        p = {axis.name: axis.value(0.4, self.constants) for axis in self.axes}
        return self.model._scale_names(self.constants | p | {"unit": 1.0})

    def _distribution(self, p: Params, at: Any, gamma_shapes: Params | None = None) -> Any:
        return self.model._distribution_at(p, at, gamma_shapes)

    def _uniforms(self, p: Params, rng: np.random.Generator) -> Array:
        rows = self._untied
        fitted = self._distribution(per_row(p), rows.position(...))
        return np.where(rows.event, fitted.cdf(rows.gap), np.inf)

    def _row_scores(self, p: Params) -> tuple[Array, Array]:
        q, (at, t) = per_row(p), self._scaled(p)
        log_hazard = self.model._log_hazard(q, at, t) + np.log(self.model._scale(q, at.number))
        return np.broadcast_to(log_hazard, t.shape), self.rows.event * 1.0

    def _log_mean_gaps(self, p: Params) -> Array:
        model: Any = self.model
        return np.asarray(model._log_unit_mean(per_row(p), self.rows.number))

    def simulate(self, p: Params, size: int, rng: np.random.Generator) -> Problem:
        rows, model = self.rows, self.model
        first = rows.position(0)
        if not rows.consecutive:
            tests = self._row_by_row(p, size, rng)
        elif rows.is_censored:
            tests = timed_tests(model, p, first, rows.duration, size, rng, rows.n_failures)
        else:
            tests = counted_tests(model, p, first, int(rows.n_failures), size, rng)
        problem = self.on(tests)
        usable = problem._usable()
        return problem if np.all(usable) else self.on(tests.take(usable))

    def _row_by_row(self, p: Params, size: int, rng: np.random.Generator) -> Rows:
        """For a subset of a test: each row keeps its place, and its limit if it was censored."""
        rows = self.rows
        gaps = self._distribution(p, rows.position(slice(None))).ppf(
            rng.random((size, len(rows.number)))
        )
        exists = rows.number <= self.model._last_failure(p, rng.random((size, 1)))
        event = rows.event | (exists & (gaps < rows.gap))
        start = np.broadcast_to(rows.start, gaps.shape) if rows.has_start else None
        return Rows(rows.number, np.where(event, gaps, rows.gap), event, start, consecutive=False)
