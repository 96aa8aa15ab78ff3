"""What the least-squares strategies share: the fit, its weights, its bias and its warnings."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from srgm._likelihood.counts import CountProblem
from srgm._likelihood.gaps import GapProblem
from srgm._likelihood.problem import Problem, per_row
from srgm._utils.options import option
from srgm._utils.typing import Params, Values
from srgm._utils.warnings import warn
from srgm.exceptions import DataWarning
from srgm.inference._bias import log_bias
from srgm.inference._bootstrap import PointStrategy
from srgm.inference._least_norm import Criterion
from srgm.inference._least_norm_counts import fit_counts, inverse_variances
from srgm.inference._strategy import Estimate

Weights = Callable[[float], float] | Literal["inverse_variance"] | None

# Outside this range of powers, a few of the shortest or the longest gaps decide the fit.
_STEADY_POWERS = (-0.5, 1.0)
# Up to this share of zero gaps, rounding hardly moves a fit.
_FEW_ZEROS = 0.03
# The bias is infinite for a power of minus the shape, though no finite test shows as much of it.
_LOWEST_POWER_IN_SHAPES = -0.9


class LeastNorm(PointStrategy):
    """A strategy that minimises sum(w |t^power - mean^power|^norm), or the like for counts."""

    requires = frozenset({"mean_gap"})

    def _power_and_norm(self) -> tuple[float, float]:
        """Return the checked exponents of the criterion. A power of 0 stands for the log."""
        return 1.0, 2.0

    def _debiases(self) -> bool:
        return False

    def _weights(self, problem: Problem) -> Values:
        return 1.0

    def estimate(self, problem: Problem) -> Estimate:
        """Return the parameters with the least criterion, less their bias if `debias`."""
        (power, norm), debias = self._power_and_norm(), self._debiases()
        problem, weights = self.constrained(problem), self._weights(problem)
        if isinstance(problem, CountProblem):
            if debias and norm != 2:
                raise ValueError(
                    "debias=True needs failure times. On counts the bias depends on the size of "
                    "each count, so no one factor removes it. Use p=2, which has none."
                )
            return Estimate(problem, fit_counts(problem, weights, norm, cumulative=False))
        p = Criterion(problem, weights, power, norm).minimize()
        if not debias:
            return Estimate(problem, p)
        if not problem.is_resample and np.any(power <= -p.get("shape", 1.0)):
            raise ValueError(
                f"debias=True needs a power above minus the shape; E t^{power:g} is infinite."
            )
        return Estimate(problem, _rescaled(problem, p, self._rate_bias(p)))

    @property
    def _has_own_estimate(self) -> bool:
        """Whether a subclass overrides `estimate`, and so may have any bias or none."""
        return type(self).estimate is not LeastNorm.estimate

    def _is_biased(self, problem: Problem) -> bool:
        """Return whether the estimate has the published bias."""
        return not self._has_own_estimate and (
            isinstance(problem, GapProblem)
            and self._power_and_norm() != (1, 2)
            and not self._debiases()
        )

    def _rate_bias(self, p: Params) -> Values:
        """Return the factor by which the published estimate overstates phi in a long test."""
        (power, norm), shape = self._power_and_norm(), p.get("shape", 1.0)
        usable = np.where(power > -shape, power, _LOWEST_POWER_IN_SHAPES * shape)
        return np.exp(-shape * log_bias(usable, norm, shape))

    def _without_bias(self, problem: Problem, p: Params) -> Params:
        return _rescaled(problem, p, self._rate_bias(p)) if self._is_biased(problem) else p

    def _is_erratic(self, problem: Problem) -> bool:
        """Return whether this is a case in which percentile intervals fell short in simulation."""
        power, norm = self._power_and_norm()
        if self._has_own_estimate and power != 1:
            return True
        if norm != 2 or not _STEADY_POWERS[0] <= power <= _STEADY_POWERS[1]:
            return True
        # Beside a scale, two parameters that bend the mean are hard to tell apart by it alone.
        if len(problem.axes) > 1 and problem.scales:
            return True
        if not isinstance(problem, GapProblem):
            return False
        # Only on the log scale do early gaps weigh as much as late ones in placing a change point.
        if problem.axis_of("shape") or (problem.discrete and power != 0):
            return True
        # Simulated gaps are not rounded, so their refits lack the bias that rounding to 0 brings.
        rows = problem.recorded
        return power != 1 and bool(np.mean(rows.gap[rows.event] == 0) > _FEW_ZEROS)

    def _summary_notes(self, estimate: Estimate) -> list[str]:
        """Return a note on any bias, and one if the intervals are widened or can fall short."""
        problem = estimate.problem
        notes = [self._bias_note(estimate.params)] if self._is_biased(problem) else []
        if self._is_erratic(problem):
            notes.append(
                f"Here the estimates of {type(self).__name__} are too erratic for the bootstrap "
                "alone, so each interval is widened to hold that of "
                f"{option('inference', 'bayes')}, which is the better choice."
            )
        elif isinstance(problem, CountProblem):  # On gaps, these intervals held in simulation.
            notes += super()._summary_notes(estimate)
        return notes

    def _bias_note(self, p: Params) -> str:
        bias, size, remedy = self._rate_bias(p), "", "a higher power and debias=True"
        if self._power_and_norm()[0] > -p.get("shape", 1.0):
            size, remedy = f", by a factor of {max(bias, 1 / bias):.3g}", "debias=True"
        return (
            f"As published, {type(self).__name__} takes a {'shorter' if bias > 1 else 'longer'} "
            f"gap for the mean gap, so its rates are too {'high' if bias > 1 else 'low'} in a test "
            f"of any length{size}. The intervals allow for that, so one may exclude its own "
            f"estimate. To correct the estimates too, use {remedy}."
        )

    def constrained(self, problem: Problem) -> Problem:
        return problem.replaced(fits_means=True)

    def as_fitted(self, problem: Problem) -> Problem:
        return problem.on(problem.rows.failures())

    def check(self, problem: Problem) -> None:
        """Warn of quiet time, which is left out, and of an estimated shape, which is unreliable."""
        if problem.rows.is_censored:
            warn(
                f"{type(self).__name__} cannot use a censored row, so the quiet time is left out "
                f"of the estimate. Use {option('inference', 'mle')} to count it.",
                DataWarning,
            )
        if problem.axis_of("shape"):
            faults = ", the number of faults N" if "faults" in problem.features else ""
            warn(
                f"{type(self).__name__} sees the shape only in how the mean gap bends, not in the "
                f"spread of the gaps, so the shape{faults} and the predicted spread are "
                f"unreliable. Fix the shape, or use {option('inference', 'mle')}.",
                DataWarning,
            )


def _rescaled(problem: Problem, p: Params, bias: Values) -> Params:
    return p | {name: p[name] / bias for name in problem.scales}


def row_weights(weights: Weights, problem: Problem) -> Values:
    """Return each row's weight, of shape (*batch, rows), or 1 if they are all equal."""
    if weights is None:
        return 1.0
    rows, row = problem.rows, "period" if isinstance(problem, CountProblem) else "failure"
    if isinstance(weights, str) and weights == "inverse_variance":
        if isinstance(problem, CountProblem):
            return inverse_variances(problem)
        assert isinstance(problem, GapProblem)
        pilot = problem.on(rows.without_quiet_time())
        p = pilot.maximize()
        rowwise = per_row(p)
        segments = zip(problem.scales, pilot.segments(rowwise), strict=True)
        scale = sum(np.where(segment, rowwise[name], 0) for name, segment in segments)
        log_mean = pilot.log_mean_gaps(p) - np.log(scale) / rowwise.get("shape", 1.0)
        log_mean = np.where(rows.event, log_mean, np.inf)
        return np.exp(-2 * (log_mean - log_mean.min(axis=-1, keepdims=True)))
    if not callable(weights):
        raise ValueError(
            f'weights must be None, "inverse_variance" or a function of the {row} number, such as '
            f"lambda i: 1 / i; got {weights!r}."
        )
    numbers, back = np.unique(
        np.broadcast_to(rows.number, rows.gap.shape)[rows.event], return_inverse=True
    )
    given, values = (
        np.array([weights(number) for number in numbers], float),
        np.zeros(rows.gap.shape),
    )
    values[rows.event] = given[back]
    if len(bad := np.flatnonzero(~(np.isfinite(given) & (given >= 0)))):
        raise ValueError(
            f"weights gave {given[bad[0]]:g} for {row} {numbers[bad[0]]:g}. Weights must be "
            "finite and not negative."
        )
    if np.any((values > 0).sum(axis=-1) < 2):
        raise ValueError(f"weights must be positive for at least two {row}s.")
    return values
