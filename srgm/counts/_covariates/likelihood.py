"""The likelihood of counts whose hazard depends on covariates, with its derivatives.

With y failures in a period in which a fault meets the hazard H, and S the sum of all H, both models
have the log likelihood

    sum(y log(1 - exp(-H))) + sum(H * failures up to the period's end) + G(faults, S).

They differ in G alone. The faults lie on an axis, as in any model, and the weights of the
regression play the part of the scales.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from srgm._likelihood.counts import CountProblem
from srgm._likelihood.problem import Sums
from srgm._process.process import Process
from srgm._utils.typing import Array, Params, Values
from srgm.counts._covariates.hazard import MOST_FAULTS, Hazards, Regression
from srgm.counts._covariates.newton import Quadratic
from srgm.data._rows import Period, Rows

# No finite estimate is sought beyond exp(this) faults left for each one found.
MOST_LOG_SHARE = 16.0


class FaultTerms(NamedTuple):
    """What the faults add to the likelihood. Each has the shape (...) of the summed hazard S."""

    log_likelihood: Array
    # The faults at the start of the test, which is -dG/dS, and their derivative in S.
    at_start: Array
    slope: Array


class CovariateLikelihood(CountProblem):
    """Its scales are the exponentials of the weights. Its process runs on a clock of effort."""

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
    def left(self, p: Params) -> Values:
        """Return the faults left."""

    @abstractmethod
    def with_left(self, p: Params, left: Values) -> Params:
        """Return the parameters with this many faults left."""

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

    def hazards(self, p: Params, at: Period | None = None) -> Array:
        """Return one fault's hazard in these periods, by default the training ones."""
        periods = self._periods if at is None else self.regression.standardised(at)
        return self.regression.hazards(self.n_faults(p), self.weights(p), periods).value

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
