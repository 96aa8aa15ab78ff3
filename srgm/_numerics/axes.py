"""Parameters laid out on [0, 1], so that a model's limits are ordinary end points."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from srgm._utils.typing import Params, Values


@dataclass(frozen=True)
class Axis(ABC):
    """The range of one working parameter, as an increasing map from [0, 1].

    Attributes
    ----------
    name : str
        The parameter's key among the working parameters.
    """

    name: str
    # The position to report when the data say nothing about the parameter.
    neutral: ClassVar[float] = 0.0
    # Ends that only bound the search, each with the true end of the range.
    caps: ClassVar[dict[float, float]] = {}

    @abstractmethod
    def value(self, u: Values, p: Params) -> Values:
        """Return the parameter at position `u`."""

    @abstractmethod
    def position(self, p: Params) -> Values:
        """Return the position of the parameter in `p`."""

    @abstractmethod
    def log_prior(self, u: Values, p: Params) -> Values:
        """Return the default prior's log density in `u`, up to a constant."""


@dataclass(frozen=True)
class RateAxis(Axis):
    """A parameter x from 0 to `top`: linear near 0, then logarithmic. Flat prior in 1/(1 + x)."""

    top: float
    caps: ClassVar[dict[float, float]] = {1.0: math.inf}

    def value(self, u: Values, p: Params) -> Values:
        return np.expm1(u * math.log1p(self.top))

    def position(self, p: Params) -> Values:
        return np.log1p(p[self.name]) / math.log1p(self.top)

    def log_prior(self, u: Values, p: Params) -> Values:
        return -u * math.log1p(self.top)


@dataclass(frozen=True)
class ShapeAxis(Axis):
    """An exponent from 1/`top` to `top`. Log-normal prior with median 1 and log-sd 0.5."""

    top: float = 20.0
    neutral: ClassVar[float] = 0.5
    caps: ClassVar[dict[float, float]] = {0.0: 0.0, 1.0: math.inf}

    def value(self, u: Values, p: Params) -> Values:
        return np.power(self.top, 2 * u - 1)

    def position(self, p: Params) -> Values:
        return (np.log(p[self.name]) / math.log(self.top) + 1) / 2

    def log_prior(self, u: Values, p: Params) -> Values:
        return -0.5 * ((2 * u - 1) * math.log(self.top) / 0.5) ** 2
