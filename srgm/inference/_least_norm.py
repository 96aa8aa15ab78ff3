"""The search behind every least-squares and least-norm strategy."""

import numpy as np
from scipy.special import gammaln

from srgm._likelihood.gaps import GapProblem
from srgm._likelihood.problem import Problem, per_row
from srgm._numerics.elementwise import in_chunks, leading, pick
from srgm._numerics.least_norm import best_multiple, log_cost, split_costs
from srgm._utils.options import option
from srgm._utils.typing import Array, Params, Values

# A fit refines this many rows' worth of change points: all of them up to 200 failures.
_REFINED_ROWS = 40_000
_REFINED_IN_A_RESAMPLE = 3


def _too_many_zeros() -> ValueError:
    """Return the error for gaps whose best fit has a mean of zero."""
    return ValueError(
        "So many gaps are zero that the best fit has a mean gap of zero. Use a larger p, or "
        f"{option('inference', 'mle')}."
    )


class Criterion:
    """sum(w |H(t) - H(m)|^norm), where H is a power of the gap, or its log for power 0."""

    def __init__(self, problem: Problem, weights: Values, power: float, norm: float) -> None:
        assert isinstance(problem, GapProblem)
        self.problem, self.power, self.norm = problem, power, norm
        self.event = problem.rows.event
        self.weights = np.where(self.event, weights, 0.0)
        self.weights /= self.weights.max(axis=-1, keepdims=True)
        zeros = (self.event & (problem.rows.gap == 0)).sum(axis=-1)
        if norm == 1 and np.any(2 * zeros > problem.rows.n_failures):
            raise _too_many_zeros()
        # Rounding leaves the mean of the gaps as it is, but nothing else about them.
        spread = (power, norm) != (1, 2)
        gaps = np.where(self.event, problem.gaps(positive=power <= 0, spread=spread), 1.0)
        self.target = gaps**power if power else np.log(gaps)
        ones = np.ones(problem.rows.size)
        level = np.asarray(best_multiple(self.target, ones, self.weights, norm))
        constant_cost = log_cost(self.target - level[..., None], self.weights, norm)
        self.reference = np.logaddexp(constant_cost, -7 * norm)

    def _regression(self, p: Params) -> tuple[Array, Array, Values]:
        """Return z and x with z close to a multiple of x, and the log of the factor taken off x."""
        log_mean = np.where(self.event, self.problem.log_mean_gaps(p), 0.0)
        if not self.power:
            return self.target - log_mean, np.ones(log_mean.shape[-1]), 0.0
        log_x = self.power * log_mean
        peak = np.where(self.event, log_x, -np.inf).max(axis=-1)
        return self.target, np.exp(np.clip(log_x - peak[..., None], -300, 0)), peak

    def _fit(self, p: Params) -> tuple[Values, list[Values]]:
        """Return the log cost, and for each scale the log of the factor on the mean gap."""
        z, x, peak = self._regression(p)
        total: Values = -np.inf
        factors = []
        for segment in self.problem.segments(per_row(p)):
            weights = np.where(segment, self.weights, 0)
            c = np.asarray(best_multiple(z, x, weights, self.norm))
            total = np.logaddexp(total, log_cost(z - c[..., None] * x, weights, self.norm))
            factors.append((np.log(c) - peak) / self.power if self.power else c)
        # A mean gap of zero is no fit, however small its cost.
        return np.where(np.isfinite(sum(factors)) & self.problem.allows(p), total, np.inf), factors

    def _objective(self, p: Params) -> Values:
        return -np.exp((self._fit(p)[0] - self.reference) * min(1.0, 2 / self.norm))

    def _search(self, given: Params, points: int) -> Params:
        if self.problem.is_resample:
            points = 33 if points > 33 else 9
        return self.problem.search(self._objective, given, smooth=self.norm >= 1.5, points=points)

    def _change_point(self, name: str, candidates: Array) -> Values:
        """Return the best change point of each data set.

        It ranks all of them on a grid of theta, and then fits the most promising exactly.
        """
        problem, rows = self.problem, self.problem.rows
        p, axis = problem.constants, problem.axes[0]
        columns = np.searchsorted(rows.number, candidates, side="right") - 1
        costs: Values = np.inf
        for u in np.linspace(0, 1, 65 if self.norm == 2 else 9 if problem.is_resample else 17):
            z, x, _ = self._regression(p | {axis.name: axis.value(u, p)})
            costs = np.minimum(costs, split_costs(z, x, self.weights, self.norm)[..., columns])
        allowed = problem.allows(p | {name: leading(candidates, len(rows.batch))})
        kept = max(8, _REFINED_ROWS // rows.size)
        kept = _REFINED_IN_A_RESAMPLE if problem.is_resample else kept
        ranked = np.argsort(np.where(allowed, np.transpose(costs), np.inf), axis=0)[:kept]
        best = candidates[np.sort(ranked, axis=0)]
        values = in_chunks(
            lambda tried: self._objective(self._search({name: tried}, 33)),
            best,
            self.weights.size // 4,
        )
        return pick(best, np.argmax(values >= values.max(axis=0) - 1e-12, axis=0))

    def minimize(self, debias: bool) -> Params:
        """Return the working parameters with the least cost.

        The axes are searched. At each point the best scale is that of a regression through the
        origin, or for the logs a mean.
        """
        problem = self.problem
        given = {}
        if problem.discrete:
            given[problem.discrete[0]] = self._change_point(*problem.discrete)
        kinked = self.norm < 1.5
        p = self._search(given, 17 if len(problem.axes) > 1 else 257 if kinked else 65)
        cost, factors = self._fit(p)
        if not np.all(cost < np.inf):
            raise _too_many_zeros()
        shape = p.get("shape", 1.0)
        bias = self._log_bias(shape) if debias else 0.0
        scales = [np.exp(-shape * (factor - bias)) for factor in factors]
        return p | dict(zip(problem.scales, scales, strict=True))

    def _log_bias(self, shape: Values) -> Values:
        """Return the log of H^-1(E H(t)) / E t for a Weibull gap t."""
        if np.any(self.power <= -shape):
            raise ValueError(
                f"debias=True needs a power above minus the shape; E t^{self.power:g} is infinite."
            )
        typical = (
            gammaln(1 + self.power / shape) / self.power if self.power else -np.euler_gamma / shape
        )
        return typical - gammaln(1 + 1 / shape)
