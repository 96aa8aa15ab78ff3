"""The likelihood of counts whose hazard depends on covariates.

The faults lie on an axis, as in any model. The weights of the regression play the part of the
scales: for given faults they come from Fisher scoring or Newton's method, for a whole grid and
batch at once. A statsmodels GLM takes as long for one point as this does for the grid.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from srgm._likelihood.counts import CountProblem
from srgm._likelihood.problem import Sums
from srgm._numerics.axes import Axis
from srgm._numerics.elementwise import leading
from srgm._process.process import FAULT_COUNTS, Process
from srgm._utils.text import quoted
from srgm._utils.typing import Array, Params, Values
from srgm.counts._covariates.checks import check_covariates
from srgm.counts._covariates.hazard import MOST_FAULTS, Regression
from srgm.data._rows import Period, Rows, Where

_MOST_STEPS, _LONGEST_STEP = 200, 5.0
_FAR_OFFSET = 15.0
_GRID_POINTS = 17


class Terms(NamedTuple):
    """For each period: its log likelihood, and its score and information in some quantity."""

    log_likelihood: Array
    score: Array
    information: Array
    # Of that quantity in the weights, along a further last axis.
    gradient: Array

    def totals(self) -> list[Array]:
        """Return the log likelihood, the score vector and the Fisher information of all periods."""
        score = (self.score[..., None, :] @ self.gradient)[..., 0, :]
        weighted = np.swapaxes(self.gradient * self.information[..., None], -1, -2)
        return [self.log_likelihood.sum(axis=-1), score, weighted @ self.gradient]


def _step(score: Array, information: Array) -> Array:
    """Return the inverse information times the score, with a tiny ridge against singularity."""
    identity = np.eye(score.shape[-1])
    ridged = np.fmax(information, -1e300) * (1 + 1e-12 * identity) + 1e-12 * identity
    return np.linalg.solve(ridged, score[..., None])[..., 0]


def _fisher_scoring(terms: Callable[[Array], Terms], weights: Array, tolerance: Values) -> Array:
    """Return the weights at each maximum, of the shape (..., weights) that they start with.

    A step that loses is not taken, and the next is shorter. It stops once no step promises
    a gain in log likelihood above half the tolerance.
    """
    here, damping = terms(weights).totals(), np.ones(weights.shape[:-1])
    for _ in range(_MOST_STEPS):
        value, score, information = here
        step = _step(score, information)
        if not ((step * score).sum(axis=-1) * damping > tolerance).any():
            break
        step *= (damping / np.maximum(abs(step).max(axis=-1) / _LONGEST_STEP, 1))[..., None]
        there = terms(weights + step).totals()
        better = there[0] >= value
        weights = np.where(better[..., None], weights + step, weights)
        here = [np.where(better.T, new.T, old.T).T for new, old in zip(there, here, strict=True)]
        damping = np.where(better, np.minimum(3 * damping, 1), damping / 4)
    return weights


class CovariateProblem(CountProblem):
    """Its scales are the exponentials of the weights. Its process runs on a clock of effort."""

    # The failure rate and the mttf depend on a plan of effort, so they get no intervals.
    rates = ()
    # With fewer faults left than this share of those found, the estimate lies on its bound.
    _none_left: float

    def __init__(
        self, process: Process, rows: Rows, model_name: str, regression: Regression
    ) -> None:
        super().__init__(process, rows, model_name)
        self.regression = regression
        self.scales = tuple(f"weight {index}" for index in range(len(regression.names) + 1))

    @abstractmethod
    def _terms(self, p: Params, n_faults: Array, hazard: Array, gradient: Array) -> Terms: ...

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
        return self.regression.hazards(self.n_faults(p), self.weights(p), periods)[0]

    def _terms_at(self, p: Params) -> Callable[[Array], Terms]:
        n_faults, hazards = self.n_faults(p), self.regression.hazards
        return lambda weights: self._terms(p, n_faults, *hazards(n_faults, weights, self._periods))

    def sums(self, p: Params) -> Sums:
        """Return the whole log likelihood, as the best weights have no closed form."""
        return self._terms_at(p)(self.weights(p)).log_likelihood.sum(axis=-1), ()

    @property
    def _tolerance(self) -> float:
        return 1e-7 if self.is_resample else 1e-12

    @cached_property
    def _grid_weights(self) -> Array:
        """The best weights on a grid of the faults, of shape (points, *batch, weights)."""
        axis, seen = self.axes[0], self.state.seen
        u = leading(np.linspace(0, 1, _GRID_POINTS), len(self.rows.batch))
        p = self.constants | {axis.name: axis.value(u, self.constants)}
        # Begin with no effect of any covariate, and a hazard that leaves about the faults left.
        n_faults = self.n_faults(p)[..., 0]
        total = n_faults * np.log1p(seen / np.clip(self.left(p), 1e-130, MOST_FAULTS))
        total = np.minimum(total, 18 * n_faults) if "faults" in self.features else total
        start = np.zeros((*total.shape, len(self.scales)))
        start[..., 0] = np.log(total / np.sum(self.regression.baseline.shape(*self._periods[:2])))
        return _fisher_scoring(self._terms_at(p), start, self._tolerance)

    def with_best_scales(self, p: Params) -> Params:
        """Add the best weights, which are found from those at the two nearest grid points."""
        place = np.clip(self.axes[0].position(p), 0, 1) * (_GRID_POINTS - 1)
        below = np.minimum(place.astype(int), _GRID_POINTS - 2)
        low, high = (
            self._grid_weights[index, *np.indices(self.rows.batch)] for index in (below, below + 1)
        )
        start = low + (high - low) * (place - below)[..., None]
        # A point on the grid has had all its steps already.
        tolerance = np.where(abs(place - np.rint(place)) < 1e-12, np.inf, self._tolerance)
        best = _fisher_scoring(self._terms_at(p), start, tolerance)
        return p | dict(zip(self.scales, np.moveaxis(np.exp(best), -1, 0), strict=True))

    def profile(self, p: Params) -> Values:
        return self.sums(self.with_best_scales(p))[0]

    def maximize(self, given: Params | None = None) -> Params:
        return self.with_best_scales(self.search(self.profile, given, points=_GRID_POINTS))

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

    def _information(self, p: Params) -> Array:
        return self._terms_at(p)(self.weights(p)).totals()[2]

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
        if not cautions and self._has_stopped_short(p):
            cautions.append(
                "The search for the maximum did not converge, so the fit may have stopped short. "
                "Subtract a typical value from each covariate, drop one, or use link='cloglog'."
            )
        return cautions

    def _has_stopped_short(self, p: Params) -> bool:
        """Return whether the weights could still gain at the grid points beside the estimate."""
        axis, steps = self.axes[0], _GRID_POINTS - 1
        place = np.clip(axis.position(p), 0, 1) * steps
        beside = np.array([np.floor(place), np.ceil(place)], int)
        terms = self._terms_at(p | {axis.name: axis.value(beside / steps, p)})
        _, score, information = terms(self._grid_weights[beside]).totals()
        return bool(np.any((_step(score, information) * score).sum(axis=-1) > 1e-3))
