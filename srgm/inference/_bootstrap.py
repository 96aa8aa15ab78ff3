"""The parametric bootstrap."""

from typing import NamedTuple

import numpy as np

from srgm._likelihood.problem import Problem
from srgm._numerics.elementwise import ieee
from srgm._registry import register_strategy
from srgm._utils.checks import check_choice
from srgm._utils.options import option
from srgm._utils.parallel import run_tasks, seeded_chunks
from srgm._utils.typing import Array, Params, Seed, Values
from srgm._utils.warnings import suppress_warnings, warn
from srgm.data._rows import State
from srgm.exceptions import DataWarning
from srgm.inference._bayes import Bayes
from srgm.inference._information import outer_product_information, standard_error
from srgm.inference._resampling import (
    check_settings,
    resamples,
    seed_for,
    tail_rank,
    warn_if_too_few,
)
from srgm.inference._shortfalls import shortfall_note, warn_of_late_change
from srgm.inference._strategy import Estimate, Strategy, resolve

_APPROXIMATION = "A bootstrap simulates from the estimate as if it were the truth"


@register_strategy("bootstrap")
class Bootstrap(Strategy):
    """Intervals from refitting tests simulated from the fit.

    The simulated tests stop as the data did: at the same failure, or at the same time if the data
    end in quiet time and the estimate used it. Infinite estimates stay in the quantiles. An
    interval of zero width comes with a `BoundaryWarning`.

    If `point` has a known bias, as `LogLSE` does, that is taken off the fit and off every refit.
    Where a least-squares fit is erratic, the interval is widened to hold that of `Bayes`.

    Parameters
    ----------
    point : str or Strategy, optional
        The strategy that gives the estimate; by default `MLE`.
    kind : {"percentile", "basic", "studentized"}, default="percentile"
        The last two need a finite estimate, and "studentized" a continuous parameter. Otherwise
        the interval is the percentile one, with a warning.
    n_resamples : int, default=999
        A two-sided interval at the level 1 - a needs at least 2/a - 1, and warns with fewer.
    random_state : int, Generator or RandomState, optional
        The same integer gives the same intervals for any `n_jobs`.
    n_jobs : int, optional
        The number of joblib workers.

    References
    ----------
    - Jeong, K. M. *A study on change-points in system reliability*. Pusan National University.
    - van Pul, M. C. (1991). *Software reliability and the bootstrap*. Report BS-R9123, CWI,
      Amsterdam.
    - Hall, P. (1988). Theoretical comparison of bootstrap confidence intervals. *The Annals of
      Statistics* 16, 927-953.

    Examples
    --------
    >>> from srgm import ChangePointJM
    >>> from srgm.datasets import load_musa
    >>> from srgm.inference import Bootstrap
    >>> model = ChangePointJM(inference=Bootstrap(random_state=0)).fit(load_musa("sys1"))
    >>> low, high = model.confidence_interval("change_point", level=0.9)
    >>> low < model.change_point_ < high
    True
    """

    # It passes a batch on only if `point` takes one.
    batched = is_resampling = True

    def __init__(
        self,
        point: str | Strategy | None = None,
        kind: str = "percentile",
        n_resamples: int = 999,
        random_state: Seed = None,
        n_jobs: int | None = None,
    ) -> None:
        self.point = point
        self.kind = kind
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs

    @property
    def _point(self) -> Strategy:
        return resolve("mle" if self.point is None else self.point, "point")

    def needed_features(self) -> frozenset[str]:
        return self._point.needed_features()

    def steps_per_batch(self, problem: Problem) -> int:
        return self._point.steps_per_batch(problem) if self._point.batched else 0

    def constrained(self, problem: Problem) -> Problem:
        return self._point.constrained(problem)

    def as_fitted(self, problem: Problem) -> Problem:
        return self._point.as_fitted(problem)

    def _without_bias(self, problem: Problem, p: Params) -> Params:
        return self._point._without_bias(problem, p)

    def _is_erratic(self, problem: Problem) -> bool:
        return self._point._is_erratic(problem)

    def _summary_notes(self, estimate: Estimate) -> list[str]:
        """Return the notes on the intervals. A point strategy speaks for its own kind of them."""
        point = self._point
        notes = point._summary_notes(estimate) if point.is_resampling else []
        if point.is_resampling and self.kind == "percentile":
            return notes
        return [*notes, shortfall_note(_APPROXIMATION, estimate.problem)]

    def settled(self, problem: Problem) -> Strategy:
        """Return a copy whose point strategy has taken its settings from the data."""
        if self.point is None:
            return self
        point = self._point.settled(problem)
        return type(self)(point, self.kind, self.n_resamples, self.random_state, self.n_jobs)

    def check(self, problem: Problem) -> None:
        check_choice("kind", self.kind, ("percentile", "basic", "studentized"))
        check_settings(self.n_resamples, self.random_state)
        self._point.check(problem)

    def estimate(self, problem: Problem) -> Estimate:
        point = self._point
        return point.estimate_each(problem) if problem.rows.batch else point.estimate(problem)

    def _centre(self, estimate: Estimate) -> Params:
        """Return the parameters to simulate from. A biased fit would pass its bias on twice."""
        return self._without_bias(estimate.problem, estimate.params)

    def _refits(self, estimate: Estimate) -> list["_Refit"]:
        """Return the fits to the simulated tests, in chunks. They are made once for an estimate."""
        if "refits" not in estimate.memo:
            problem, seed = self.as_fitted(estimate.problem), seed_for(estimate, self.random_state)
            chunks = seeded_chunks(self.n_resamples, problem.rows.size, seed)
            shared = (self._point, problem, self._centre(estimate), self.kind == "studentized")
            tasks = [(*shared, size, rng) for size, rng in chunks]
            refits = [r for r in run_tasks(_refit, tasks, self.n_jobs, "Bootstrap") if r]
            if sum(refit.size for refit in refits) < 2:
                raise ValueError(
                    "Hardly any test simulated from this fit has enough failures to be fitted. "
                    f"Test for longer, raise n_resamples, or use {option('inference', 'wilks')}."
                )
            estimate.memo["refits"] = refits
        return estimate.memo["refits"]

    def resampled_values(self, estimate: Estimate, name: str) -> Array:
        """Return a quantity's value in each refit, of shape (resamples,)."""
        return np.concatenate(
            [
                np.broadcast_to(estimate.problem.quantity(name, refit.params), refit.size)
                for refit in self._refits(estimate)
            ]
        )

    def _pivots(self, estimate: Estimate, name: str) -> Array:
        """Return each refit's error in standard errors, at the end of its own test."""
        pivots, centre = [], self._centre(estimate)
        for refit in self._refits(estimate):
            assert refit.information is not None
            problem = estimate.problem.replaced(state=refit.state)
            value, truth = (problem.quantity(name, p) for p in (refit.params, centre))
            pivot = (value - truth) / _error(problem, refit.params, refit.information, name)
            # A standard error grows as the square of an estimate that runs off: the limit is 0.
            pivots.append(np.where(np.isinf(value) | np.isnan(pivot), 0.0, pivot))
        return np.concatenate(pivots)

    @ieee
    def _kind_for(self, estimate: Estimate, name: str) -> str:
        undefined = self.kind == "studentized" and estimate.problem.is_discrete(name)
        return "percentile" if undefined or np.isinf(estimate.value(name)) else self.kind

    def bounds(self, estimate: Estimate, name: str, probabilities: Array) -> Array:
        """Return the bootstrap's bound for each probability, widened if the fit is erratic."""
        usable = sum(refit.size for refit in self._refits(estimate))
        remedy = "Use a lower level, or Bootstrap(point, n_resamples={})."
        warn_if_too_few(probabilities, usable, self.n_resamples, remedy)
        used = self.as_fitted(estimate.problem)
        bounds = self._resampled_bounds(estimate, name, probabilities)
        warn_of_late_change(used, name, probabilities, bounds)
        if not self._is_erratic(estimate.problem):
            return bounds
        credible = _credible_bounds(estimate, used, name, probabilities)
        return np.where(
            probabilities > 0.5, np.maximum(bounds, credible), np.minimum(bounds, credible)
        )

    def _resampled_bounds(self, estimate: Estimate, name: str, probabilities: Array) -> Array:
        """Return the percentile, basic or studentized bound for each probability."""
        kind = self._kind_for(estimate, name)
        if kind != self.kind:
            warn(
                f"A {self.kind} interval is not defined for {name} here, as the estimate is "
                "infinite or discrete. This is the percentile interval.",
                DataWarning,
            )
        if kind == "percentile":
            return _quantiles(self.resampled_values(estimate, name), probabilities)
        problem, p = estimate.problem, self._centre(estimate)
        value = problem.quantity(name, p)
        if kind == "basic":
            return 2 * value - _quantiles(self.resampled_values(estimate, name), 1 - probabilities)
        error = _error(problem, p, outer_product_information(problem, p), name)
        shift = _quantiles(self._pivots(estimate, name), 1 - probabilities)
        unbounded = np.where(probabilities > 0.5, np.inf, -np.inf)
        return np.where(np.isnan(error * shift), unbounded, value - error * shift)

    def method(self, estimate: Estimate, name: str) -> str:
        widened = ", widened" if self._is_erratic(estimate.problem) else ""
        return f"bootstrap ({self._kind_for(estimate, name)}{widened})"


class _Refit(NamedTuple):
    """Only what intervals need, so that memory does not grow with the simulated rows."""

    size: int
    params: Params
    state: State
    information: Array | None


@ieee
def _refit(
    point: Strategy,
    problem: Problem,
    p: Params,
    studentized: bool,
    size: int,
    rng: np.random.Generator,
) -> _Refit | None:
    """Return the fits to `size` tests simulated from `p`, or None if none can be fitted."""
    if (tests := resamples(problem, p, size, rng)) is None:
        return None
    with suppress_warnings():
        fit = point.estimate_each(tests)
    params = point._without_bias(tests, fit.params)
    information = outer_product_information(fit.problem, params) if studentized else None
    return _Refit(tests.rows.batch[0], params, tests.rows.state, information)


def _credible_bounds(estimate: Estimate, used: Problem, name: str, probabilities: Array) -> Array:
    """Return the bounds of `Bayes` on the rows in `used`, or none if its posterior is improper."""
    problem, bayes = estimate.problem, Bayes()
    with suppress_warnings():
        if "posterior" not in estimate.memo:
            try:
                estimate.memo["posterior"] = bayes.estimate(used)
            except ValueError:
                return np.where(probabilities > 0.5, np.inf, -np.inf)
        posterior = estimate.memo["posterior"].replacing(
            state=problem.state, mission_time=problem.mission_time
        )
        return bayes.bounds(posterior, name, probabilities)


def _error(problem: Problem, p: Params, information: Array, name: str) -> Values:
    return standard_error(problem, p, information, lambda q: problem.quantity(name, q))


def _quantiles(values: Array, probabilities: Array) -> Array:
    """Return order statistics as quantiles, since interpolation fails between infinite values."""
    ordered = np.sort(values)
    ranks = [max(tail_rank(probability, len(values)), 1) for probability in probabilities]
    return ordered[
        np.where(probabilities > 0.5, len(values) - np.array(ranks), np.array(ranks) - 1)
    ]


class PointStrategy(Strategy):
    """Base class for a strategy that only defines `estimate`.

    Its intervals are percentile bootstrap intervals with 999 resamples and a fixed seed. Wrap it
    in `Bootstrap` to choose otherwise.
    """

    is_resampling = True

    def _bootstrap(self, estimate: Estimate) -> Bootstrap:
        return Bootstrap(self, random_state=estimate.default_seed or 0)

    def bounds(self, estimate: Estimate, name: str, probabilities: Array) -> Array:
        return self._bootstrap(estimate).bounds(estimate, name, probabilities)

    def resampled_values(self, estimate: Estimate, name: str) -> Array:
        return self._bootstrap(estimate).resampled_values(estimate, name)

    def method(self, estimate: Estimate, name: str) -> str:
        return self._bootstrap(estimate).method(estimate, name)

    def _summary_notes(self, estimate: Estimate) -> list[str]:
        return [shortfall_note(_APPROXIMATION, estimate.problem)]
