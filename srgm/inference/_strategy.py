"""The base class of inference strategies, and what they return."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator

from srgm._distributions.recorded import Predictive
from srgm._likelihood.problem import Problem
from srgm._numerics.elementwise import ieee
from srgm._process.future import Cases, certain
from srgm._utils.options import option
from srgm._utils.typing import Array, Params, Values
from srgm.data._rows import Where, padded_batch_size
from srgm.exceptions import IncompatibleStrategyError


class Estimate:
    """The outcome of a fit, from which intervals are computed when asked for.

    Parameters
    ----------
    problem : Problem
    params : dict
        The working parameters, scales included.
    """

    # The seed of its resamples, and what that is if the strategy's own random_state is None.
    resampling_seed: int | None = None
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

    def predictive(self, at: Where) -> Predictive:
        return self.problem.distribution(self.problem.process, self.params, at)

    def _centre(self) -> Params:
        """The point estimate, perhaps without its scales."""
        return self.params

    @ieee
    def shows_growth(self) -> Values:
        grows = self.problem.process.parameters.grows(self._centre())
        return np.broadcast_to(grows, self.problem.rows.batch)

    def scenarios(self) -> Cases:
        """What the release queries average over."""
        return [(1.0, certain(self.problem.process, self.params, self.problem.state))]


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
    # What the tools need to know of the built-in strategies.
    has_batched_bounds = False
    bounds_change_point = True
    is_resampling = False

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

    def needed_features(self) -> frozenset[str]:
        return self.requires

    def settled(self, problem: Problem) -> "Strategy":
        """This strategy, with the settings that it takes from the data filled in."""
        return self

    def steps_per_batch(self, problem: Problem) -> int:
        """How many histories to fit at once; 0 if a batch would not give what separate fits do."""
        return padded_batch_size(problem.rows, 128) if self.batched else 0

    def resampled_values(self, estimate: Estimate, name: str) -> Array:
        """Each refit's value of a quantity, at the end of the observed test."""
        raise IncompatibleStrategyError(
            f"{self!r} does not resample. Fit with {option('inference', 'bootstrap')}."
        )

    def as_fitted(self, problem: Problem) -> Problem:
        """The part of the problem that `estimate` uses, and so the part to resample."""
        return problem

    def estimate_each(self, problem: Problem) -> Estimate:
        return self.estimate(problem) if self.batched else self._estimate_singly(problem)

    def _estimate_singly(self, problem: Problem) -> Estimate:
        rows = problem.rows
        fits = [self.estimate(problem.on(rows.take(i))).params for i in range(rows.batch[0])]
        return Estimate(problem, {name: np.array([p[name] for p in fits]) for name in fits[0]})
