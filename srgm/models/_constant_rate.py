"""The baseline with no growth."""

import numpy as np

from srgm._arguments import check_real
from srgm._typing import Params, Values
from srgm.models._weibull_gaps import WeibullGaps
from srgm.stats._rows import State


class ConstantRate(WeibullGaps):
    """Failures at a constant rate: the baseline that a growth model must beat.

    It has no finite number of faults, and `has_growth_` is always False.

    Parameters
    ----------
    inference : str or Strategy, default="mle"

    Attributes
    ----------
    rate_ : float

    Examples
    --------
    >>> from srgm import ConstantRate, FailureData
    >>> ConstantRate().fit(FailureData.from_gaps([1, 3], quiet_time=4)).rate_
    0.25
    """

    _takes_ties = True

    def _level(self, p: Params, number: Values) -> Values:
        return np.ones(np.shape(number))

    def _named(self, p: Params) -> Params:
        return {"rate": p["scale"] / p["unit"]}

    def _working(self, rate: float) -> Params:
        return {"scale": check_real("rate", rate, 0)}

    def _grows(self, p: Params) -> Values:
        return False

    def _expected_failures(self, p: Params, state: State, horizon: Values) -> Values:
        return p["scale"] * horizon
