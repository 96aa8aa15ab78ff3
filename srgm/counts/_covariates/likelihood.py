"""The likelihood of counts whose hazard depends on covariates, with its derivatives.

With y failures in a period in which a fault meets the hazard H, and S the sum of all H, both models
have the log likelihood

    sum(y log(1 - exp(-H))) + sum(H * failures up to the period's end) + G(faults, S).

They differ in G alone. The faults lie on an axis, as in any model, and the weights of the
regression play the part of the scales.

With a fixed number N of faults, G = W(N) - N S, and for a given N the likelihood is that of a
binomial regression. With a Poisson number it is much harder to climb. But at the best faults its G
is convex in S, and so is the highest of the lines W(N) - N S for another W. Both models therefore
have their maximum where the binomial regression, plus their own W, has its maximum over N.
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

    # G - n (S + log(at_start)) for n failures, which stays finite with infinitely many faults.
    log_likelihood: Array
    # The faults at the start of the test, which is -dG/dS.
    at_start: Array
    # Their derivative in S, or None if they are fixed.
    slope: Array | None


# The terms for given faults left, as a function of S.
GivenFaults = Callable[[Array], FaultTerms]


class CovariateLikelihood(CountProblem):
    """Its scales are the exponentials of the weights. Its process runs on a clock of effort."""

    def __init__(
        self, process: Process, rows: Rows, model_name: str, regression: Regression
    ) -> None:
        super().__init__(process, rows, model_name)
        self.regression = regression
        self.scales = tuple(f"weight {index}" for index in range(len(regression.names) + 1))

    @abstractmethod
    def _fault_terms(self, left: Values) -> GivenFaults:
        """Return the model's own terms for these faults left."""

    @abstractmethod
    def _ways(self, left: Values) -> Values:
        """Return W(N) - n log(N), where N is the n failures plus these faults left."""

    def _binomial_terms(self, left: Values) -> GivenFaults:
        """Return the terms of G = W(N) - N S."""
        ways, n_faults = self._ways(left), np.asarray(self._found + left)
        return lambda summed: FaultTerms(ways - left * summed, n_faults, None)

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

    def _summed(self, n_faults: Array, weights: Array) -> Array:
        """Return S, the sum of one fault's hazards in the training periods."""
        hazards = self.regression.hazards(n_faults, weights, self._periods)
        return np.asarray(hazards.value.sum(axis=-1))

    def _value(self, hazards: Array, faults: FaultTerms) -> Array:
        log_means = np.log(-faults.at_start[..., None] * np.expm1(-hazards))
        found, missed = (
            np.vecdot(self.rows.counts, log_means),
            np.vecdot(hazards, self._found_later),
        )
        return np.asarray(faults.log_likelihood + found - missed)

    def sums(self, p: Params) -> Sums:
        """Return the whole log likelihood, as the best weights have no closed form."""
        hazards, terms = self.hazards(p), self._fault_terms(self._finite_left(p))
        return self._value(hazards, terms(hazards.sum(axis=-1))), ()

    def _finite_left(self, p: Params) -> Array:
        return np.minimum(self.left(p), MOST_FAULTS)

    @cached_property
    def _found_by_end(self) -> Array:
        """The failures up to the end of each period, of shape (*batch, periods)."""
        return np.asarray(self.rows.before + self.rows.counts)

    @cached_property
    def _found(self) -> Array:
        """The failures up to the end of the last period, of shape (*batch)."""
        return np.asarray(self._found_by_end.max(axis=-1))

    @cached_property
    def _found_later(self) -> Array:
        """The failures after each period, of shape (*batch, periods)."""
        return np.asarray(self._found[..., None] - self._found_by_end)

    def _quadratic(self, hazards: Hazards, faults: FaultTerms) -> Quadratic:
        """Return the log likelihood, with its score and observed information in the weights."""
        found, slope, curvature = self.rows.counts, hazards.slope, hazards.curvature
        missed = (faults.at_start[..., None] - self._found_by_end) * slope
        ratio = slope / np.expm1(hazards.value)
        caught = found * ratio
        # These two are for each period, in its linear predictor.
        score = caught - missed
        information = caught * (ratio + slope) - score * curvature
        design = hazards.design(np.asarray(self._periods.covariates))
        total = (design.mT * information[..., None, :]) @ design
        total[..., 0, 0] -= np.vecdot(score, hazards.level_curvature)
        if faults.slope is not None:
            of_sum = slope[..., None, :] @ design
            total += faults.slope[..., None, None] * of_sum.mT * of_sum
        value = self._value(hazards.value, faults)
        return Quadratic(value, (design.mT @ score[..., None])[..., 0], total)

    def _in_weights(
        self, p: Params, terms: Callable[[Values], GivenFaults]
    ) -> Callable[[Array], Quadratic]:
        """Return the likelihood with these terms as a function of the weights, at `p`'s faults."""
        n_faults, faults = self.n_faults(p), terms(self._finite_left(p))

        def likelihood(weights: Array) -> Quadratic:
            hazards = self.regression.hazards(n_faults, weights, self._periods)
            return self._quadratic(hazards, faults(hazards.value.sum(axis=-1)))

        return likelihood

    @cached_property
    def _most_left(self) -> Values:
        return self.state.seen * np.exp(MOST_LOG_SHARE)

    def _at_best_faults(self, n_faults: Array, weights: Array) -> Quadratic:
        """Return the likelihood at the best faults left. `n_faults` only anchors the level.

        Beyond `_most_left` the score is 0, which ends a climb.
        """
        hazards = self.regression.hazards(n_faults, weights, self._periods)
        left, slope = self._best_left(summed := hazards.value.sum(axis=-1))
        # From MOST_FAULTS on, an estimate would be read as the limit, whose hazards differ.
        faults = self._fault_terms(np.minimum(left, MOST_FAULTS / 10))(summed)
        slope = slope if faults.slope is None else slope + faults.slope
        value, score, information = self._quadratic(hazards, faults._replace(slope=slope))
        score[left > self._most_left] = 0.0
        return Quadratic(value, score, information)
