"""The likelihood of counts whose hazard depends on covariates.

With y failures in a period in which a fault meets the hazard H, and S the sum of all H, both models
have the log likelihood

    sum(y log(1 - exp(-H))) + sum(H * failures up to the period's end) + G(faults, S).

They differ in G alone. The faults lie on an axis, as in any model, and the weights of the
regression play the part of the scales: for given faults they come from Newton's method.

The likelihood can have several peaks along the axis. A grid finds them, and Newton's method then
climbs the highest, with the faults at their best value for each step's S.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from srgm._likelihood.counts import CountProblem
from srgm._likelihood.problem import Sums
from srgm._numerics.axes import Axis
from srgm._numerics.elementwise import leading, pick
from srgm._numerics.search import highest_peaks
from srgm._process.process import FAULT_COUNTS, Process
from srgm._utils.text import quoted
from srgm._utils.typing import Array, Params, Values
from srgm.counts._covariates.checks import check_covariates
from srgm.counts._covariates.hazard import MOST_FAULTS, Hazards, Regression
from srgm.counts._covariates.newton import Climb, Quadratic, newton
from srgm.data._rows import Period, Rows, Where

_FAR_OFFSET = 15.0
_GRID_POINTS = 17
# Between this many faults left for each one found and infinitely many, nothing is searched.
MOST_LOG_SHARE = 16.0
# A finite number of faults must beat the no-growth limit by this much log likelihood.
_LEAST_GAIN = 1e-9


class FaultTerms(NamedTuple):
    """What the faults add to the likelihood. Each has the shape (...) of the summed hazard S."""

    log_likelihood: Array
    # The faults at the start of the test, which is -dG/dS, and their derivative in S.
    at_start: Array
    slope: Array


class CovariateProblem(CountProblem):
    """Its scales are the exponentials of the weights. Its process runs on a clock of effort."""

    # The failure rate and the mttf depend on a plan of effort, so they get no intervals.
    rates = ()
    # With fewer faults left than this share of those found, the estimate lies on its bound.
    _none_left: float
    # Whether the likelihood can have several peaks in the weights, for given faults.
    _has_local_peaks = False

    def __init__(
        self, process: Process, rows: Rows, model_name: str, regression: Regression
    ) -> None:
        super().__init__(process, rows, model_name)
        self.regression = regression
        self.scales = tuple(f"weight {index}" for index in range(len(regression.names) + 1))

    @abstractmethod
    def _fault_terms(self, hazards: Array, left: Values) -> FaultTerms:
        """Return the terms for these faults left, from hazards of shape (..., periods).

        Their log likelihood is the whole one less `_ways` and sum(y log(at_start (1 - exp(-H)))).
        """

    def _ways(self, left: Values) -> Values:
        """Return the part of the log likelihood that depends on the faults alone."""
        return 0.0

    @abstractmethod
    def _best_left(self, summed: Array) -> tuple[Array, Array]:
        """Return the likeliest faults left for each summed hazard S.

        With them comes what their change with S adds to `FaultTerms.slope`: 0 on their bound.
        """

    @abstractmethod
    def _information(self, p: Params) -> Array:
        """Return the expected information in the weights, of shape (weights, weights)."""

    @abstractmethod
    def left(self, p: Params) -> Values:
        """Return the faults left."""

    @abstractmethod
    def with_left(self, p: Params, left: Values) -> Params:
        """Return the parameters with this many faults left."""

    @abstractmethod
    def _faults_at_start(self, n_faults: float, rng: np.random.Generator) -> int:
        """Return the whole number of faults in one simulated test."""

    def counts_anew(self, p: Params, effort: Array, rng: np.random.Generator) -> Array:
        """Return simulated counts between these values of the effort since the start of a test."""
        if (n_faults := float(self.n_faults(p)[0])) > 1e12:
            return rng.poisson(np.diff(effort))
        chances = -np.diff(np.exp(-effort / n_faults), append=0)
        return rng.multinomial(self._faults_at_start(n_faults, rng), chances)[:-1]

    def on(self, rows: Rows) -> Self:
        return type(self)(self.process, rows, self.model_name, self.regression)

    @cached_property
    def constants(self) -> Params:
        return {"unit": 1.0, "span": np.maximum(self.rows.seen, 1.0)}

    @cached_property
    def _periods(self) -> Period:
        """The data sets of a batch share their periods, so those of the first serve for all."""
        first = (0,) * len(self.rows.batch)
        at = Period(self.rows.start[first], self.rows.gap[first], 0.0, self.rows.covariates)
        return self.regression.standardised(at)

    def total(self, p: Params) -> Values:
        """Return N, the faults at the start of the test."""
        return self.state.seen + self.left(p)

    def n_faults(self, p: Params) -> Array:
        """Return N, kept finite, with a last axis of length 1."""
        return np.minimum(self.total(p), MOST_FAULTS)[..., None]

    def weights(self, p: Params) -> Array:
        return np.log(np.stack(np.broadcast_arrays(*(p[name] for name in self.scales)), axis=-1))

    def checked(self, at: Where) -> Period:
        """Return periods that are to be predicted, if they have the model's covariates."""
        assert isinstance(at, Period)
        if (given := np.asarray(at.covariates).shape[-1]) != len(self.regression.names):
            raise ValueError(
                f"X has {given} covariates after its first three columns, but the model was "
                f"fitted to {len(self.regression.names)}. Pass the same columns."
            )
        return at

    def hazards(self, p: Params, at: Period | None = None) -> Array:
        """Return one fault's hazard in these periods, by default the training ones."""
        periods = self._periods if at is None else self.regression.standardised(at)
        return self.regression.hazards(self.n_faults(p), self.weights(p), periods).value

    def _hazards_and_gradient(self, p: Params) -> tuple[Array, Array]:
        """Return the training periods' hazards, and their gradient as (periods, weights)."""
        hazards = self.regression.hazards(self.n_faults(p), self.weights(p), self._periods)
        design = hazards.design(np.asarray(self._periods.covariates))
        return hazards.value, hazards.slope[..., None] * design

    # The likelihood

    def _value(self, hazards: Array, faults: FaultTerms) -> Array:
        chances = -faults.at_start[..., None] * np.expm1(-hazards)
        return np.asarray(faults.log_likelihood + (self.rows.counts * np.log(chances)).sum(axis=-1))

    def sums(self, p: Params) -> Sums:
        """Return the whole log likelihood, as the best weights have no closed form."""
        hazards, left = self.hazards(p), self._finite_left(p)
        return self._ways(left) + self._value(hazards, self._fault_terms(hazards, left)), ()

    def _finite_left(self, p: Params) -> Array:
        return np.minimum(self.left(p), MOST_FAULTS)

    @cached_property
    def _found_by_end(self) -> Array:
        """The failures up to the end of each period, of shape (*batch, periods)."""
        return np.asarray(self.rows.before + self.rows.counts)

    def _quadratic(self, hazards: Hazards, faults: FaultTerms, ways: Values) -> Quadratic:
        """Return the log likelihood, with its score and observed information in the weights."""
        found, slope, curvature = self.rows.counts, hazards.slope, hazards.curvature
        missed = (faults.at_start[..., None] - self._found_by_end) * slope
        ratio = slope / np.expm1(hazards.value)
        # These two are for each period, in its linear predictor.
        score = found * ratio - missed
        information = found * ratio * (ratio + slope - curvature) + missed * curvature
        design = hazards.design(np.asarray(self._periods.covariates))
        transposed = np.swapaxes(design, -1, -2)
        of_sum = transposed @ slope[..., None]
        total = (transposed * information[..., None, :]) @ design
        total += faults.slope[..., None, None] * of_sum * np.swapaxes(of_sum, -1, -2)
        total[..., 0, 0] -= (score * hazards.level_curvature).sum(axis=-1)
        value = ways + self._value(hazards.value, faults)
        return Quadratic(value, (transposed @ score[..., None])[..., 0], total)

    def _in_weights(self, p: Params) -> Callable[[Array], Quadratic]:
        """Return the likelihood as a function of the weights, for the faults in `p`."""
        n_faults, left = self.n_faults(p), self._finite_left(p)
        ways = self._ways(left)

        def likelihood(weights: Array) -> Quadratic:
            hazards = self.regression.hazards(n_faults, weights, self._periods)
            return self._quadratic(hazards, self._fault_terms(hazards.value, left), ways)

        return likelihood

    @cached_property
    def _most_left(self) -> Values:
        return self.state.seen * np.exp(MOST_LOG_SHARE)

    def _at_best_faults(self, n_faults: Array, weights: Array) -> Quadratic:
        """Return the likelihood at the best faults left. `n_faults` only anchors the level.

        Beyond `_most_left` the score is 0, which ends a climb.
        """
        hazards = self.regression.hazards(n_faults, weights, self._periods)
        left, slope = self._best_left(hazards.value.sum(axis=-1))
        faults = self._fault_terms(hazards.value, left)
        here = self._quadratic(
            hazards, faults._replace(slope=faults.slope + slope), self._ways(left)
        )
        return here._replace(score=np.where((left > self._most_left)[..., None], 0.0, here.score))

    # Its maximum

    @property
    def _tolerance(self) -> float:
        return 1e-7 if self.is_resample else 1e-13

    def _on_grid(self, index: Array) -> Params:
        axis = self.axes[0]
        return self.constants | {axis.name: axis.value(index / (_GRID_POINTS - 1), self.constants)}

    @cached_property
    def _grid(self) -> Params:
        return self._on_grid(leading(np.arange(_GRID_POINTS), len(self.rows.batch)))

    @cached_property
    def _rough_grid(self) -> Climb:
        """A rough climb at each grid point, with weights of shape (points, *batch, weights)."""
        # Begin with no effect of any covariate, and a hazard that leaves about the faults left.
        n_faults, left = self.n_faults(self._grid)[..., 0], self._finite_left(self._grid)
        total = n_faults * np.log1p(self.state.seen / np.maximum(left, 1e-130))
        total = np.minimum(total, 18 * n_faults) if "faults" in self.features else total
        start = np.zeros((*total.shape, len(self.scales)))
        start[..., 0] = np.log(total / np.sum(self.regression.baseline.shape(*self._periods[:2])))
        return newton(self._in_weights(self._grid), start, 1e-3, only_highest=True)

    @cached_property
    def _grid_weights(self) -> Array:
        """The best weights at each grid point, of shape (points, *batch, weights)."""
        likelihood, points = self._in_weights(self._grid), np.arange(_GRID_POINTS)
        grid = newton(likelihood, self._rough_grid.weights, 1e-4)
        beside = np.clip([points, points - 1, points + 1], 0, _GRID_POINTS - 1)
        # A higher peak at one point is handed on to its neighbours, until none gains by it.
        for _ in range(_GRID_POINTS if self._has_local_peaks else 0):
            tried = newton(likelihood, grid.weights[beside], 1e-4, only_highest=True, most_steps=20)
            if not np.any(tried.value > grid.value + 1e-2):
                break
            grid = newton(likelihood, tried.highest().weights, 1e-4)
        return grid.weights

    def _with_weights(self, p: Params, weights: Array) -> Params:
        return p | dict(zip(self.scales, np.moveaxis(np.exp(weights), -1, 0), strict=True))

    def _best_weights(self, p: Params, tolerance: float) -> Climb:
        """Return the climb for the faults in `p`, begun between the two nearest grid points."""
        place = np.clip(self.axes[0].position(p), 0, 1) * (_GRID_POINTS - 1)
        below = np.minimum(place.astype(int), _GRID_POINTS - 2)
        low, high = (
            self._grid_weights[index, *np.indices(self.rows.batch)] for index in (below, below + 1)
        )
        start = low + (high - low) * (place - below)[..., None]
        return newton(self._in_weights(p), start, tolerance)

    def with_best_scales(self, p: Params) -> Params:
        return self._with_weights(p, self._best_weights(p, self._tolerance).weights)

    def profile(self, p: Params) -> Values:
        # So near the top, the gain that is promised is exact to all digits.
        top = self._best_weights(p, 1e-8)
        return top.value + np.where(top.gain <= 1e-8, top.gain, 0.0)

    def maximize(self, given: Params | None = None) -> Params:
        if self.free_axes(given or {}):
            return self._maximum[0] | (given or {})
        return self.with_best_scales(self.constants | (given or {}))

    def with_most_faults(self, n_faults: float) -> Self:
        # A fresh problem has no grid or maximum from before the limit.
        fresh = self.on(self.rows).replaced(is_resample=self.is_resample)
        return super(CovariateProblem, fresh).with_most_faults(n_faults)

    @cached_property
    def _maximum(self) -> tuple[Params, Array]:
        """The maximum-likelihood parameters, and the gain that a further step still promises."""
        grid, end = self._rough_grid, self._on_grid(np.zeros(self.rows.batch))
        index = 1 + highest_peaks(grid.value[1:], 2)
        if not (self.lowest_theta or np.any(grid.may_be_highest()[0])):
            best, top = self._climb_peaks(index, self._tolerance)
            return best, top.gain
        # The first grid point has the most faults allowed, which are usually infinitely many.
        beside = np.minimum(self.left(end) * (1 - 1e-6), self._most_left)
        both = self.with_left(self.constants, np.stack([self.left(end), beside]))
        ends = newton(self._in_weights(both), grid.weights[[0, 0]], self._tolerance)
        # Where the likelihood falls from the limit, a climb toward it would only end there.
        falls = (ends.value[0] >= ends.value[1]) & (ends.value[0] > grid.value[1] + grid.gain[1])
        is_climbed = (index == 1) & falls & (not self.regression.nears_limit_slowly)
        best, top = self._climb_peaks(index, np.where(is_climbed, np.inf, self._tolerance))
        wins = (ends.value[0] > top.value - _LEAST_GAIN) | (self.left(best) > self.left(end))
        end = self._with_weights(end, ends.weights[0])
        best = {name: np.where(wins, end[name], value)[()] for name, value in best.items()}
        return best, np.where(wins, ends.gain[0], top.gain)

    def _climb_peaks(self, index: Array, tolerance: Values) -> tuple[Params, Climb]:
        """Return the highest top above the grid points `index`, of shape (peaks, *batch)."""
        anchors = np.asarray(self.total(self._on_grid(index)))
        start = np.take_along_axis(self._rough_grid.weights, index[..., None], axis=0)
        likelihood = partial(self._at_best_faults, anchors[..., None])
        peaks = newton(likelihood, start, tolerance, only_highest=True)
        top, anchor = peaks.highest(), pick(anchors, peaks.value.argmax(axis=0))[..., None]
        summed = self.regression.hazards(anchor, top.weights, self._periods).value.sum(axis=-1)
        best = self.with_left(self.constants, self._best_left(summed)[0])
        top.weights[..., :1] += np.log(self.n_faults(best) / anchor)
        return self._with_weights(best, top.weights), top

    # Quantities

    def named(self, p: Params) -> Params:
        """Return each covariate's coefficient, in the covariate's own unit, and N and b."""
        regression, weights, n_faults = self.regression, self.weights(p), self.total(p)
        coefficients = np.moveaxis(weights[..., 1:] / regression.sizes, -1, 0)
        b = regression.baseline.b(weights @ regression.to_level - np.log(n_faults))
        return dict(zip(regression.names, coefficients, strict=True)) | {
            "n_faults": n_faults,
            "b": b,
        }

    def grows(self, p: Params) -> Values:
        return self.left(p) < np.inf

    def quantity(self, name: str, p: Params) -> Values:
        if name in FAULT_COUNTS:
            return self.left(p) + (self.state.seen if name == "n_faults" else 0)
        return self.named(p)[name]

    def limits(self, name: str) -> tuple[Values, Values]:
        if name in FAULT_COUNTS:
            return super().limits(name)
        return (0.0, 1.0) if name == "b" else (-np.inf, np.inf)

    def axis_of(self, name: str) -> Axis | None:
        return self.axes[0] if name in FAULT_COUNTS else None

    def covariance(self, best: Params) -> Array:
        """Return the covariance of the weights, of shape (weights, weights).

        It is the inverse information for known faults, plus what the doubt about the faults adds.
        That second part comes from how the best weights move along the profile likelihood.
        """
        known = np.linalg.inv(self._information(best) + 1e-14 * np.eye(len(self.scales)))
        if not self._none_left * self.state.seen < (left := self.left(best)) < np.inf:
            return known
        near = self.with_best_scales(self.with_left(best, left * np.exp([-0.05, 0, 0.05])))
        weights = self.weights(near)
        weights[:, 0] -= np.log(self.n_faults(near)[:, 0])
        bend, drift = -np.diff(self.sums(near)[0], 2)[0], (weights[2] - weights[0]) / 2
        return np.asarray(known + np.outer(drift, drift) / max(bend, 1e-12))

    def normal_bounds(self, best: Params, name: str, z: Array) -> Array | None:
        """Return Wald's bounds for a coefficient or for b, and None for a count of faults."""
        if name in FAULT_COUNTS:
            return None
        regression, covariance = self.regression, self.covariance(best)
        if name != "b":
            index = regression.names.index(name)
            error = np.sqrt(abs(covariance[index + 1, index + 1])) / regression.sizes[index]
            return np.asarray(self.quantity(name, best) + z * error)
        if not self.grows(best):
            return np.where(z > 0, 1.0, 0.0)
        level = self.weights(best) @ regression.to_level - np.log(self.n_faults(best))
        margin = z * np.sqrt(abs(regression.to_level @ covariance @ regression.to_level))
        ends = regression.baseline.b(np.array([level + margin, level - margin]))
        return np.where(z > 0, ends.max(axis=0), ends.min(axis=0))

    def check(self) -> None:
        """Raise if a covariate can show no effect, or has the name of another parameter."""
        names = self.regression.names
        check_covariates(self.rows, self.regression.training, names)
        if taken := set(names) & {"b", *FAULT_COUNTS}:
            raise ValueError(f"The model has its own {quoted(min(taken))}. Rename that covariate.")

    def no_growth_message(self) -> str:
        """Return the warning for a fit at the limit, which is a Poisson regression."""
        return (
            "Given the covariates, the data show no reliability growth. The number of faults has "
            "no finite estimate, and the fit is the model's limit: a Poisson regression, whose "
            "coef_ act on the log of the mean count."
        )

    def cautions(self, p: Params) -> list[str]:
        """Return a warning for each reason why the fit may not be the likelihood's maximum."""
        if not self.rows.counts[1:].any():
            return super().cautions(p)
        cautions, effects = self.limit_cautions(p), self.weights(p)[1:]
        covariates = np.asarray(self._periods.covariates)
        if abs(effects @ covariates.mean(axis=0)) > _FAR_OFFSET:
            cautions.append(
                "The covariates lie so far from 0 that the baseline cannot make up for them, and "
                "the fit may have stopped short. Subtract a typical value from each."
            )
        is_unknown = np.diag(np.linalg.pinv(self._information(p), 1e-18))[1:] > 1e7
        is_large = abs(effects) * np.ptp(covariates, axis=0) > 10
        if len(runaway := np.flatnonzero(is_unknown & is_large)):
            cautions.append(
                f"The fit keeps improving as the coefficient of "
                f"{quoted(self.regression.names[runaway[0]])} runs off. The data are too few to "
                "settle it: drop that covariate."
            )
        if not cautions and self._maximum[1] > 1e-4:
            cautions.append(
                "The search for the maximum did not converge, so the fit may have stopped short. "
                "Subtract a typical value from each covariate, drop one, or use link='cloglog'."
            )
        return cautions
