"""A covariate model bound to data: its quantities, their variances, and its warnings."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from srgm._numerics.axes import Axis
from srgm._process.process import FAULT_COUNTS
from srgm._utils.text import quoted
from srgm._utils.typing import Array, Params, Values
from srgm.counts._covariates.checks import check_covariates
from srgm.counts._covariates.search import CovariateSearch
from srgm.data._rows import Period, Where

# A covariate's mean is far from 0 at this many standard deviations, or at a few if it adds this
# much to the linear predictor.
_FAR_OFFSET, _FAR_EFFECT = 100.0, 15.0


def _inverse(information: Array) -> Array:
    """Return the covariance, in which a direction without information has a vast variance."""
    sizes, directions = np.linalg.eigh(information)
    return np.asarray(directions / np.maximum(sizes, 1e-15 * (sizes.max() + 10)) @ directions.T)


class CovariateProblem(CovariateSearch):
    """What the strategies and the estimator ask of the likelihood, beyond its maximum."""

    # The failure rate and the mttf depend on a plan of effort, so they get no intervals.
    rates = ()
    # With fewer faults left than this share of those found, the estimate lies on its bound.
    _none_left: float

    @abstractmethod
    def _information(self, p: Params) -> Array:
        """Return the expected information in the weights, of shape (weights, weights)."""

    @abstractmethod
    def _faults_at_start(self, n_faults: float, rng: np.random.Generator) -> int:
        """Return the whole number of faults in one simulated test."""

    def counts_anew(self, p: Params, effort: Array, rng: np.random.Generator) -> Array:
        """Return simulated counts between these values of the effort since the start of a test."""
        if (n_faults := float(self.n_faults(p)[0])) > 1e12:
            return rng.poisson(np.diff(effort))
        chances = -np.diff(np.exp(-effort / n_faults), append=0)
        return rng.multinomial(self._faults_at_start(n_faults, rng), chances)[:-1]

    def checked(self, at: Where) -> Period:
        """Return periods that are to be predicted, if they have the model's covariates."""
        assert isinstance(at, Period)
        if (given := np.asarray(at.covariates).shape[-1]) != len(self.regression.names):
            raise ValueError(
                f"X has {given} covariates after its first three columns, but the model was "
                f"fitted to {len(self.regression.names)}. Pass the same columns."
            )
        return at

    def _hazards_and_gradient(self, p: Params) -> tuple[Array, Array]:
        """Return the training periods' hazards, and their gradient as (periods, weights)."""
        hazards = self.regression.hazards(self.n_faults(p), self.weights(p), self._periods)
        design = hazards.design(np.asarray(self._periods.covariates))
        return hazards.value, hazards.slope[..., None] * design

    def named(self, p: Params) -> Params:
        """Return each covariate's coefficient, in the covariate's own unit, and N and b."""
        regression, weights, n_faults = self.regression, self.weights(p), self.total(p)
        coefficients = weights[..., 1:] @ regression.to_coef.T
        b = regression.baseline.b(weights @ regression.to_level - np.log(n_faults))
        named: Params = {name: coefficients[..., i][()] for i, name in enumerate(regression.names)}
        return named | {"n_faults": n_faults, "b": b}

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

    def _information_with_none_left(self, p: Params) -> Array:
        """Return the information for an estimate that lies on the bound of the faults."""
        return self._information(p)

    def _errors(self, covariance: Array) -> Array:
        """Return the coefficients' standard errors, from a covariance of the weights."""
        to_coef = self.regression.to_coef
        return np.sqrt(abs(np.diag(to_coef @ covariance[1:, 1:] @ to_coef.T)))

    def coef_errors(self) -> Array:
        return self._errors(self._covariance)

    @cached_property
    def _covariance(self) -> Array:
        """The covariance of the weights at the maximum, of shape (weights, weights).

        It is the inverse information for known faults, plus what the doubt about the faults adds.
        That second part comes from how the best weights move along the profile likelihood.
        """
        best = self.maximize()
        if (left := self.left(best)) <= self._none_left * self.state.seen:
            return _inverse(self._information_with_none_left(best))
        known = _inverse(self._information(best))
        if left == np.inf:
            return known
        near = self.with_best_scales(self.with_left(best, left * np.exp([-0.05, 0, 0.05])))
        weights = self.weights(near)
        # The drift that matters is the level's, which is the first weight less log N.
        weights[:, 0] -= np.log(self.n_faults(near)[:, 0])
        bend, drift = -np.diff(self.sums(near)[0], 2)[0], (weights[2] - weights[0]) / 2
        return np.asarray(known + np.outer(drift, drift) / max(bend, 1e-12))

    def normal_bounds(self, best: Params, name: str, z: Array) -> Array | None:
        """Return Wald's bounds for a coefficient or for b, and None for a count of faults."""
        if name in FAULT_COUNTS:
            return None
        regression, covariance = self.regression, self._covariance
        if name != "b":
            error = self._errors(covariance)[regression.names.index(name)]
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

    def no_growth_message(self, p: Params) -> str:
        """Return the warning for a fit at the limit, which is a Poisson regression."""
        return (
            "Given the covariates, the data show no reliability growth. The number of faults has "
            "no finite estimate, and the fit is the model's limit: a Poisson regression, whose "
            "coef_ act on the log of the mean count."
        )

    def _errors_of_large_effects(self, p: Params, coef: Array) -> Array:
        """Return each coefficient's standard error for known faults, or 0 unless it is large."""
        training = self.regression.training
        is_large = abs(coef) * np.ptp(training, axis=0) > 10
        # Nearly collinear covariates can have large effects that cancel.
        if not (is_large.any() and np.ptp(training @ coef) > 10):
            return np.zeros_like(coef)
        return np.where(is_large, self._errors(_inverse(self._information(p))), 0.0)

    def cautions(self, p: Params) -> list[str]:
        """Return a warning for each reason why the fit may not be the likelihood's maximum."""
        if not self.rows.counts[1:].any():
            return super().cautions(p)
        cautions, regression = self.limit_cautions(p), self.regression
        coef = regression.to_coef @ self.weights(p)[1:]
        offsets, sizes = regression.means - regression.centres, regression.deviations
        has_far_effect = abs(coef @ offsets) > _FAR_EFFECT
        if (abs(offsets) > (4 if has_far_effect else _FAR_OFFSET) * sizes).any():
            cautions.append(
                "The covariates lie so far from 0 that the baseline cannot make up for them, and "
                "the fit may have stopped short. Subtract a typical value from each."
            )
        errors = self._errors_of_large_effects(p, coef) * sizes
        if len(runaway := np.flatnonzero(errors > 3e3)):
            cautions.append(
                f"The fit keeps improving as the coefficient of "
                f"{quoted(self.regression.names[runaway[0]])} runs off. The data are too few to "
                "settle it: drop that covariate."
            )
        is_vague = has_far_effect or (errors > 5).any()
        if not cautions and (is_vague or self._maximum.gain > 1e-4):
            cautions.append(
                "The likelihood has no clear maximum, so the fit may have stopped short. Subtract "
                "a typical value from each covariate, drop one, or use link='cloglog'."
            )
        return cautions
