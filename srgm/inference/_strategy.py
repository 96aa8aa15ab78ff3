"""The base class of inference strategies, what they return, and how a name becomes one."""

import copy
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator

from srgm import _registry
from srgm._distributions.recorded import Predictive
from srgm._likelihood.problem import Problem, stacked
from srgm._process.scenario import Cases
from srgm._utils.checks import check_choice, check_probability
from srgm._utils.options import option
from srgm._utils.subclasses import is_outdated
from srgm._utils.text import quoted
from srgm._utils.typing import Array, Params, Values
from srgm.data._clock import Clock
from srgm.data._rows import State, Where, padded_batch_size
from srgm.exceptions import IncompatibleStrategyError
from srgm.inference._result import Result

SIDES = ("two-sided", "upper", "lower")
_FEATURES = {
    "faults": "the number of faults N as a parameter",
    "mean_gap": "failure times, with a mean gap that is a power of its scale",
    "mean_value": "counts per period, without covariates",
    "mean": "a mean gap that is a power of its scale, or counts without covariates",
    "posterior": "failure times, or counts without covariates",
    "zeta": "exponential gaps after a known transform, so no estimated shape and no change point",
    "scale": "failure times, whose scale it integrates out",
    "one_scale": "no change point",
    "phi": "a parameter phi",
    "n_and_phi": "N and phi as its only parameters to estimate",
}


class Estimate(Result):
    """The outcome of a fit, from which intervals are computed when asked for.

    Parameters
    ----------
    problem : Problem
    params : dict
        The working parameters, scales included.
    """

    # The seed of its resamples, if the strategy's own random_state is None.
    default_seed: int | None = None

    def __init__(self, problem: Problem, params: Params) -> None:
        self.problem, self._params = problem, params
        # Work that several intervals share.
        self.memo: dict[object, Any] = {}

    @property
    def params(self) -> Params:
        """The working parameters."""
        return self._params

    def value(self, name: str) -> Values:
        """Return the point estimate of a quantity."""
        return self.problem.quantity(name, self.params)

    def shows_growth(self) -> Values:
        return self.problem.grows(self.params)

    def replacing(self, **attributes: object) -> Self:
        """Return the same estimate for a problem with other attributes, such as a mission time."""
        other = copy.copy(self)
        other.problem = self.problem.replaced(**attributes)
        return other

    def predictive(self, at: Where) -> Predictive:
        return self.problem.distribution(self.params, at)

    def scenarios(self) -> Cases:
        return [(1.0, self.problem.scenario(self.params))]

    def training_clock(self) -> Clock | None:
        return self.problem.clock

    def end_state(self) -> State:
        return self.problem.state

    def reads_start(self) -> bool:
        return self.problem.model._uses_elapsed


class Strategy(BaseEstimator, ABC):
    """Base class of inference strategies: a point estimate, and bounds around it.

    A strategy holds its settings as scikit-learn parameters and keeps no state.

    Attributes
    ----------
    requires : frozenset of str
        What the model must offer: "faults" (N is a parameter), "mean_gap" (the mean gap is a
        power of the scale) or "zeta" (zeta has its exact distribution).
    batched : bool
        Whether `estimate` can take a batch of data sets. If not, it is called on one at a time.
        A class that overrides `estimate` does not inherit this, and must declare it again.
    """

    requires: ClassVar[frozenset[str]] = frozenset()
    batched: ClassVar[bool] = False
    # What the tools need to know of the built-in strategies.
    has_batched_bounds = False
    bounds_discrete = True
    is_resampling = False

    def __init_subclass__(cls, **options: object) -> None:
        """Withdraw an inherited claim to take batches, where the subclass overrides the method."""
        super().__init_subclass__(**options)
        for method, claim in (("estimate", "batched"), ("bounds", "has_batched_bounds")):
            if is_outdated(cls, claim, [method]):
                setattr(cls, claim, False)

    def check(self, problem: Problem) -> None:
        """Raise on bad settings, and warn about the data. `fit` calls this once."""

    @abstractmethod
    def estimate(self, problem: Problem) -> Estimate:
        """Return the point estimate."""

    @abstractmethod
    def bounds(self, estimate: Estimate, name: str, probabilities: Array) -> Array:
        """Return, for each probability p, the upper bound on the quantity at the level p."""

    def method(self, estimate: Estimate, name: str) -> str:
        """Return the name of the interval's method, for `summary`."""
        return type(self).__name__

    def needed_features(self) -> frozenset[str]:
        return self.requires

    def settled(self, problem: Problem) -> "Strategy":
        """Return this strategy, with the settings that it takes from the data filled in."""
        return self

    def constrained(self, problem: Problem) -> Problem:
        """Return the problem within the limits that the settings put on its parameters."""
        return problem

    def as_fitted(self, problem: Problem) -> Problem:
        """Return the part of the problem that `estimate` uses, and so the part to resample."""
        return problem

    def _without_bias(self, problem: Problem, p: Params) -> Params:
        """Return an estimate's parameters, less any bias that a long test would not remove."""
        return p

    def _is_erratic(self, problem: Problem) -> bool:
        """Return whether refits can be too far off for their percentiles to give an interval."""
        return False

    def _summary_notes(self, estimate: Estimate) -> list[str]:
        """Return what `summary` must say about this strategy's estimate and intervals."""
        return []

    def steps_per_batch(self, problem: Problem) -> int:
        """Return how many histories a `batched` strategy fits at once; 0 to fit them singly."""
        return padded_batch_size(problem.rows, 128)

    def resampled_values(self, estimate: Estimate, name: str) -> Array:
        """Return each refit's value of a quantity, at the end of the observed test."""
        raise IncompatibleStrategyError(
            f"{self!r} does not resample. Fit with {option('inference', 'bootstrap')}."
        )

    def estimate_each(self, problem: Problem) -> Estimate:
        """As `estimate` for a batch, whether or not the strategy is `batched`."""
        return self.estimate(problem) if self.batched else self.estimate_singly(problem)

    def estimate_singly(self, problem: Problem) -> Estimate:
        each = (problem.on(problem.rows.take(i)) for i in range(problem.rows.batch[0]))
        return Estimate(self.constrained(problem), stacked([self.estimate(p).params for p in each]))


STRATEGIES: dict[str, type[Strategy]] = _registry.STRATEGIES


def interval(
    strategy: Strategy, estimate: Estimate, name: str, level: float, side: str
) -> tuple[Values, Values]:
    """Return the ends of a quantity's interval, each with the shape of the batch."""
    level, side = check_probability("level", level), check_choice("side", side, SIDES)
    strategy_for(strategy, estimate.problem)  # A stored fit may be of formulas that it misread.
    if name in estimate.problem.process.fixed:
        return estimate.value(name), estimate.value(name)
    if estimate.problem.is_discrete(name) and not strategy.bounds_discrete:
        others = [n for n in applicable(estimate.problem) if STRATEGIES[n].bounds_discrete]
        raise IncompatibleStrategyError(
            f"{strategy!r} gives no interval for the {name.replace('_', ' ')}, which is discrete. "
            f"These strategies do: {', '.join(map(repr, others))}."
        )
    wanted = {"two-sided": [(1 - level) / 2, (1 + level) / 2], "upper": [level]}
    lowest, highest = estimate.problem.limits(name)
    bounds = strategy.bounds(estimate, name, np.array(wanted.get(side, [1 - level])))
    bounds = np.clip(bounds, lowest, highest)
    return lowest if side == "upper" else bounds[0], highest if side == "lower" else bounds[-1]


def resolve(inference: object, argument: str = "inference") -> Strategy:
    """Return a strategy object that the caller may keep, from one or from its name."""
    if isinstance(inference, str) and inference in STRATEGIES:
        return STRATEGIES[inference]()
    if isinstance(inference, Strategy):
        return copy.copy(inference)
    raise ValueError(
        f"{argument} must be a strategy object from srgm.inference, such as MLE(), or one of "
        f"{', '.join(map(repr, sorted(STRATEGIES)))}; got {quoted(inference)}."
    )


def _offered(problem: Problem) -> frozenset[str]:
    """Return a problem's features, with those that follow from them."""
    own = problem.features
    implied = {
        "one_scale": len(problem.scales) <= 1,
        "mean": bool(own & {"mean_gap", "mean_value"}),
        "n_and_phi": "phi" in own and len(problem.axes) + len(problem.scales) == 2,
        "posterior": bool(own & {"scale", "mean_value"}),
    }
    return own | {feature for feature, holds in implied.items() if holds}


def applicable(problem: Problem) -> list[str]:
    return [name for name in sorted(STRATEGIES) if STRATEGIES[name].requires <= _offered(problem)]


def strategy_for(inference: object, problem: Problem) -> Strategy:
    """As `resolve`, but refuse a strategy that needs more than the problem offers."""
    strategy = resolve(inference)
    if (wanted := strategy.needed_features()) and (missing := wanted - _offered(problem)):
        needs = " and ".join(_FEATURES.get(feature, feature) for feature in sorted(missing))
        raise IncompatibleStrategyError(
            f"{strategy!r} does not apply to this {problem.model_name}: it needs {needs}. "
            f"These strategies apply: {', '.join(map(repr, applicable(problem)))}."
        )
    return strategy
