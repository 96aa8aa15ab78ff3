"""The base class of inference strategies, and what they return."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator

from srgm._typing import Array, Params, Values
from srgm.inference._problem import Problem, take


class Nodes(NamedTuple):
    """Weighted parameters. With `gamma_shapes`, each scale is that of a gamma distribution."""

    log_weight: Array
    params: Params
    gamma_shapes: Params | None = None
    whole_faults: bool = False


class Belief(NamedTuple):
    """The parameters as a point, as `draws(n)` that are equally likely, and as weighted nodes."""

    point: Callable[[], Params]
    draws: Callable[[int], Params]
    nodes: Callable[[], Nodes]


def certain(p: Params) -> Belief:
    return Belief(lambda: p, lambda _: p, lambda: Nodes(np.zeros(1), p))


class Estimate:
    """The outcome of a fit, from which intervals are computed when asked for.

    Parameters
    ----------
    problem : Problem
    params : dict
        The working parameters, scales included.
    """

    # The seed for a strategy whose own random_state is None; drawn on first use if unset.
    _seed: int | None = None

    def __init__(self, problem: Problem, params: Params) -> None:
        self.problem, self._params = problem, params
        self._cache: dict[Any, Any] = {}

    @property
    def params(self) -> Params:
        """The working parameters."""
        return self._params

    def value(self, name: str) -> Values:
        """Return the point estimate of a quantity."""
        return self.problem.quantity(name, self.params)

    def _distribution(self, at: Any) -> Any:
        return self.problem._distribution(self.params, at)

    def _centre(self) -> Params:
        """The point estimate, perhaps without its scales."""
        return self.params

    def _point(self) -> Params:
        return self.params

    def _beliefs(self) -> list[tuple[float, Belief]]:
        """Cases with their probabilities, over which the release queries average."""
        return [(1.0, certain(self.params))]

    def _take(self, index: int) -> "Estimate":
        rows = self.problem.rows
        return Estimate(self.problem.on(rows.take(index)), take(self.params, rows.batch, index))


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
    """

    requires: ClassVar[frozenset[str]] = frozenset()
    batched: ClassVar[bool] = False
    _batched_bounds: ClassVar[bool] = False

    def check(self, problem: Problem) -> None:
        """Raise on bad settings, and warn about the data. `fit` calls this once."""

    @abstractmethod
    def estimate(self, problem: Problem) -> Estimate:
        """Return the point estimate."""

    @abstractmethod
    def bounds(self, estimate: Estimate, name: str, probabilities: Array) -> Array:
        """Return, for each probability, the value that the quantity lies below with it."""

    def method(self, estimate: Estimate, name: str) -> str:
        """Return the name of the interval's method, for `summary`."""
        return type(self).__name__

    def _needs(self) -> frozenset[str]:
        return self.requires

    def _settled(self, problem: Problem) -> "Strategy":
        """This strategy, with the settings that it takes from the data filled in."""
        return self

    def _takes_batches(self, problem: Problem) -> bool:
        """Whether a batch gives just what separate calls of `fit` would."""
        return self.batched

    def _as_fitted(self, problem: Problem) -> Problem:
        """The part of the problem that `estimate` uses, and so the part to resample."""
        return problem

    def _bounds_change_point(self) -> bool:
        return True

    def _estimate_each(self, problem: Problem) -> Estimate:
        return self.estimate(problem) if self.batched else self._estimate_singly(problem)

    def _estimate_singly(self, problem: Problem) -> Estimate:
        rows = problem.rows
        fits = [self.estimate(problem.on(rows.take(i))).params for i in range(rows.batch[0])]
        return Estimate(problem, {name: np.array([p[name] for p in fits]) for name in fits[0]})
