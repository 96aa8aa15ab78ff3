"""The baseline with no growth."""

import numpy as np

from srgm._base.gap_model import GapModel
from srgm._registry import register_model
from srgm._utils.checks import check_real
from srgm._utils.typing import Params, Values
from srgm.data._rows import Position


@register_model("constant", ranked=True)
class ConstantRate(GapModel):
    """Failures at a constant rate: the baseline that a growth model must beat.

    It has no finite number of faults, and `has_growth_` is always False.

    Parameters
    ----------
    inference : str or Strategy, default="mle"

    Attributes
    ----------
    rate_ : float

    References
    ----------
    - van Pul, M. C. J. (1991). *Simulations on the Jelinski-Moranda model of software reliability*.
      Report BS-R9122, CWI, Amsterdam. It treats this model as the limit of Jelinski-Moranda for
      infinite N.

    Examples
    --------
    >>> from srgm import ConstantRate, FailureData
    >>> ConstantRate().fit(FailureData.from_gaps([1, 3], quiet_time=4)).rate_
    0.25
    """

    _is_weibull = _is_memoryless = True
    _zero_gaps = "kept"
    _scale_names = ("rate",)

    def _log_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return np.zeros(np.shape(at.number))

    def _cumulative_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return np.ones(np.shape(at.number)) * t

    def _named(self, p: Params) -> Params:
        return {"rate": p["scale"] / p["unit"]}

    def _working(self, rate: float) -> Params:
        return {"scale": check_real("rate", rate, 0)}

    def _grows(self, p: Params) -> Values:
        return False
