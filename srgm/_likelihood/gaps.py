"""A gap model's likelihood, from its hazard formulas."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from srgm._distributions.gap import GapDistribution
from srgm._likelihood.problem import Problem, Sums, per_row
from srgm._numerics.elementwise import dot, select
from srgm._process.formulas import PoissonFormulas, is_built_in
from srgm._process.gap_distribution import HazardDistribution, lift_zeros
from srgm._process.process import Process
from srgm._process.simulate import counted_tests, timed_tests
from srgm._process.weibull import WeibullProcess
from srgm._utils.options import option
from srgm._utils.typing import Array, Params, Values
from srgm._utils.warnings import warn
from srgm.data._clock import Clock
from srgm.data._rows import Position, Rows, State, Where
from srgm.data._ties import untied
from srgm.exceptions import DataWarning

_MANY_TIES = 0.15
# In the working unit, which is the mean gap.
_PROBED_TIMES = np.geomspace(1e-8, 1e8, 9)


class GapProblem(Problem):
    """Each gap adds its log hazard if it ended in a failure, less its cumulative hazard.

    Beyond that likelihood, it offers what least squares and a posterior need.
    """

    @property
    def features(self) -> frozenset[str]:  # type: ignore[override]
        return frozenset({"scale"} if self._weibull_levels is None else {"scale", "mean_gap"})

    @cached_property
    def _weibull_levels(self) -> Array | None:
        """Each row's level, if a user's cumulative hazard proves to be a level times t^shape.

        The levels are for typical parameters, and no fault removed. Built-in models declare that
        form, but a subclass that overrides a hazard loses the declaration.
        """
        if self.model._uses_elapsed or is_built_in(self.model):
            return None
        p: Params = {name: np.min(value) for name, value in self.typical.items()}
        at, weibull = Position(np.unique(self.rows.number), 0.0), WeibullProcess(self.model)
        for t in _PROBED_TIMES:
            own = self.model._log_cumulative(p, at, t)
            if not np.allclose(own, weibull.log_cumulative(p, at, t), rtol=0, atol=1e-9):
                return None
        return weibull.level(p | {"theta": 0.0} if self.axis_of("n_faults") else p, at.number)

    def __init__(self, process: Process, rows: Rows, model_name: str) -> None:
        super().__init__(process, rows, model_name)
        self.resolution: float | None = vars(self.model).get("resolution")
        if self.model._zero_gaps != "kept":
            self.rows = untied(rows, self.resolution)

    @cached_property
    def half_step(self) -> Values:
        """Half the smallest time that is recorded, in the unit of the data; 0 if unknown."""
        step = self.resolution or self.rows.smallest_gap
        return select(step < np.inf, step / 2, 0.0)

    @cached_property
    def clock(self) -> Clock | None:  # type: ignore[override]
        knows_step = self.resolution or np.any(self.recorded.n_failures)
        return self.recorded.clock(self.resolution) if knows_step else None

    @property
    def floor(self) -> Values:
        """The time that stands in for a zero gap, or 0 if the model takes those as they are."""
        return self.half_step if self.model._zero_gaps == "lifted" else 0.0

    def check(self) -> None:
        """Warn of many zero gaps that a coarse clock does not explain."""
        rows = self.rows
        if self.model._zero_gaps == "kept" or not rows.has_ties:
            return
        if (ties := np.sum(rows.event & (rows.gap == 0))) > max(2, _MANY_TIES * rows.n_failures):
            warn(
                f"{ties} of the {rows.n_failures:.0f} gaps are 0, but the others show no coarse "
                "clock, so a model of the gaps reads them as bursts at a very high rate. If they "
                f"come from rounding or bulk entry, read the file with {option('period')} to "
                "count the failures per period.",
                DataWarning,
            )

    def distribution(self, p: Params, at: Where) -> GapDistribution:
        assert isinstance(at, Position)
        distribution = HazardDistribution(self.process, p, at, floor=self.floor)
        distribution.mean_was_fitted = self.fits_means
        return distribution

    @cached_property
    def _untied(self) -> Rows:
        return untied(self.rows, self.resolution)

    def _scaled(self, unit: Values) -> tuple[Position, Array]:
        """Return the rows' positions and gaps in this unit, with zero gaps lifted if need be."""
        rows, unit = self.rows, np.asarray(unit)[..., None]
        at = Position(rows.number, rows.start / unit if self.model._uses_elapsed else 0.0)
        if self.model._zero_gaps != "lifted" or not rows.has_ties:
            return at, rows.gap / unit
        lifted = lift_zeros(rows.gap, at, np.asarray(self.floor)[..., None])
        return at, np.where(rows.event, lifted, rows.gap) / unit

    @cached_property
    def _working_rows(self) -> tuple[Position, Array]:
        return self._scaled(self.constants["unit"])

    def gaps(self, *, positive: bool = False, spread: bool = False) -> Array:
        """Return the gaps in the working unit, of shape (*batch, rows).

        `spread` spreads the ties of a coarse clock, and `positive` makes any 0 half a step.
        """
        gaps = (self._untied if spread else self.rows).gap
        if positive:
            gaps = np.where(gaps == 0, np.expand_dims(self.half_step, -1), gaps)
        return np.asarray(gaps / np.expand_dims(self.constants["unit"], -1))

    def _over_failures(self, values: Values) -> Values:
        if self.rows.all_failed and np.shape(values)[-1:] == (self.rows.size,):
            return np.asarray(values).sum(axis=-1)
        return np.where(self.rows.event, values, 0.0).sum(axis=-1)

    @cached_property
    def _log_gaps(self) -> tuple[Array, Values]:
        logs = np.log(self._working_rows[1])
        return logs, self._over_failures(logs)

    def _weibull_terms(self, p: Params) -> tuple[Values, Array]:
        """Return the sum of log(shape t^(shape - 1)) over the failures, and each row's t^shape."""
        shape = p.get("shape", 1.0)
        if np.all(shape == 1):
            return 0.0 * shape, self._working_rows[1]
        logs, total = self._log_gaps
        powers = np.asarray(shape)[..., None] * logs
        log_slopes = self.rows.n_failures * np.log(shape) + (shape - 1) * total
        return log_slopes, np.exp(powers, out=powers)

    @cached_property
    def _exposed_spans(self) -> tuple[Position, Array]:
        """The stretches of time over which the hazard adds up: as a rule, the working rows.

        A Poisson process ignores its failures, so rows that follow each other make one stretch.
        """
        at, t = self._working_rows
        if type(self.model)._cumulative_hazard is not PoissonFormulas._cumulative_hazard:
            return at, t
        start, lengths = np.asarray(at.start), np.cumsum(t, axis=-1)
        ends = start[..., :1] + lengths
        if np.any((t > 0) & (np.abs(start + t - ends) > 1e-12 * ends)):
            return at, t
        return Position(1.0, start[..., :1]), lengths[..., -1:]

    def sums(self, p: Params) -> Sums:
        """Return the failures' summed log hazard, their number and the summed cumulative hazard."""
        q, (at, t) = per_row(p), self._working_rows
        exposure = np.asarray(self.model._cumulative_hazard(q, *self._exposed_spans)).sum(axis=-1)
        log_hazards = self._over_failures(self.model._log_hazard(q, at, t))
        return log_hazards, ((self.rows.n_failures, exposure),)

    @property
    def log_jacobian(self) -> Values:
        return -self.rows.n_failures * np.log(self.constants["unit"])

    def split_at_quiet_time(self) -> tuple[Self, Self]:
        """Return the problem before its quiet time, and the whole one in the same working unit."""
        rows = self.rows
        if rows.batch or not rows.is_censored:
            return self, self
        quiet = rows.still_to_come <= 0
        if quiet.sum() != 1 or (earlier := rows.subset(~quiet)).seen != rows.seen:
            return self, self
        before, whole = self.on(earlier), self.on(self.recorded)
        whole.constants = before.constants
        return before, whole

    def quiet_exposure(self, p: Params) -> Values:
        """Return the cumulative hazard at unit scale of the next gap, over the quiet time."""
        seen, quiet, end = self.state
        p = p | dict.fromkeys(self.scales, 1.0)
        at, _ = self.process.next_gap(p, State(seen, 0.0, end - quiet))
        return self.process.hazard_over(p, at, 0.0, quiet / p["unit"])

    def uniforms(self, p: Params, rng: np.random.Generator) -> Array:
        rows = self._untied
        fitted = self.distribution(per_row(p), rows.position(...))
        return np.where(rows.event, fitted.cdf(rows.gap), np.inf)

    def row_scores(self, p: Params) -> tuple[Array, Array]:
        q, (at, t) = per_row(p), self._scaled(p["unit"])
        log_hazard = self.model._log_hazard(q, at, t) + np.log(self.model._scale(q, at.number))
        return np.broadcast_to(log_hazard, t.shape), self.rows.event.astype(float)

    def log_mean_gaps(self, p: Params, number: Array | None = None) -> Array:
        """Return each row's log mean gap at unit scale, of shape (*batch, rows).

        It needs the feature "mean_gap". The gaps are in the working unit. `number` holds other
        failure numbers to use than the rows' own.
        """
        number = self.rows.number if number is None else number
        log_means = WeibullProcess(self.model).log_unit_mean(per_row(p), number)
        # A user's formula need not read the failure number.
        return np.broadcast_arrays(log_means, number)[0]

    def segments(self, p: Params) -> Sequence[Values]:
        """Return, for each scale, a mask of the rows that it governs."""
        return (True,)

    def simulate(self, p: Params, size: int, rng: np.random.Generator) -> Problem:
        """Return a batch of new tests that stop as this one did: at a time, or at a failure."""
        rows, process = self.rows, self.process
        first = Position(*rows.position(0)[:2])
        if not rows.consecutive:
            tests = self._row_by_row(p, size, rng)
        elif rows.is_censored:
            tests = timed_tests(process, p, first, rows.duration, size, rng, rows.n_failures)
        else:
            tests = counted_tests(process, p, first, int(rows.n_failures), size, rng)
        problem = self.on(tests)
        usable = problem.usable()
        return problem if np.all(usable) else self.on(tests.take(usable))

    def _row_by_row(self, p: Params, size: int, rng: np.random.Generator) -> Rows:
        """Return `size` simulations of a subset of a test.

        Each row keeps its failure number and its start, and its limit if it was censored.
        """
        rows = self.rows
        gaps = self.distribution(p, rows.position(slice(None))).ppf(rng.random((size, rows.size)))
        exists = rows.number <= self.process.last_failure(p, rng.random((size, 1)))
        event = rows.event | (exists & (gaps < rows.gap))
        start = np.broadcast_to(rows.start, gaps.shape) if rows.has_start else None
        return Rows(rows.number, np.where(event, gaps, rows.gap), event, start, consecutive=False)


class WeibullProblem(GapProblem):
    """The level and the power of the gap are computed apart, so a grid over both stays cheap."""

    process: WeibullProcess
    features = frozenset({"scale", "mean_gap"})

    def cells(self, shapes: dict[str, tuple[int, ...]]) -> int:
        levels = {name: shape for name, shape in shapes.items() if name != "shape"}
        return super().cells(levels) + super().cells({"shape": shapes.get("shape", ())})

    def sums(self, p: Params) -> Sums:
        """Return the same sums as `GapProblem`, from each row's level and its power of the gap."""
        level = self.process.level(per_row(p), self.rows.number)
        shape_terms, powers = self._weibull_terms(p)
        log_hazards = self._over_failures(np.log(level)) + shape_terms
        return log_hazards, ((self.rows.n_failures, dot(level, powers)),)
