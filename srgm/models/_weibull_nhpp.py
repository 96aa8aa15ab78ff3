"""Goel's generalized, or Weibull, Poisson process."""

import numpy as np

from srgm._base.gap_model import PoissonModel
from srgm._base.parametric import Inference
from srgm._numerics.axes import RateAxis, ShapeAxis
from srgm._numerics.elementwise import (
    bounded_exp,
    expm1_ratio,
    length_of_rise,
    log1p_ratio,
    log_power_rise,
    log_power_slope,
)
from srgm._registry import register_model
from srgm._utils.checks import check_real
from srgm._utils.typing import Params, Values
from srgm.data._rows import Position


@register_model("weibull")
class WeibullNHPP(PoissonModel):
    """A Poisson process with mean a (1 - exp(-b t^c)); c = 1 is `GoelOkumoto`.

    It reads the test time from ``X[:, 1]``, or gets it from ``fit(data)``. Its limit with a
    infinite and b = 0 is `CrowAMSAA`, which still has growth if c is below 1.

    Parameters
    ----------
    resolution : float, optional
        A failure at time 0 counts as half of this. By default it is the smallest positive gap.
    inference : str or Strategy, default="mle"

    Attributes
    ----------
    c_ : float
        The other attributes are those of `GoelOkumoto`.

    References
    ----------
    - It generalises the model of Goel and Okumoto (1979), as cited in Al Turk, L. I. and Alsolami,
      E. G. (2016). Jelinski-Moranda software reliability growth model: a brief literature and
      modification. *International Journal of Software Engineering & Applications* 7(2).

    Examples
    --------
    >>> from srgm import WeibullNHPP
    >>> round(WeibullNHPP.from_params(a=100, b=0.25, c=2).expected_failures(2), 2)
    63.21
    """

    _axes = (ShapeAxis("c"), RateAxis("decay", 1e6))
    _has_faults = True
    _scale_names = ("a",)

    def __init__(self, resolution: float | None = None, *, inference: Inference = "mle") -> None:
        self.resolution = resolution
        self.inference = inference

    def _clock(self, p: Params, time: Values) -> Values:
        return bounded_exp(p["c"] * np.log(time))

    def _log_intensity(self, p: Params, time: Values) -> Values:
        return log_power_slope(p["c"], time) - p["decay"] * self._clock(p, time)

    def _log_mass(self, p: Params, start: Values, length: Values) -> Values:
        rise = bounded_exp(log_power_rise(start, length, p["c"]))
        return np.log(expm1_ratio(-p["decay"], rise)) - p["decay"] * self._clock(p, start)

    def _log_left(self, p: Params, time: Values) -> Values:
        return -p["decay"] * self._clock(p, time) - np.log(p["decay"])

    def _inverse(self, p: Params, at: Position, hazard: Values) -> Values:
        clock = self._clock(p, at.start)
        rise = log1p_ratio(-p["decay"], hazard * np.exp(p["decay"] * clock))
        return length_of_rise(at.start, rise, p["c"])

    def _named(self, p: Params) -> Params:
        b = np.exp(np.log(p["decay"]) - p["c"] * np.log(p["unit"]))
        return {"a": p["scale"] / p["decay"], "b": b, "c": p["c"]}

    def _working(self, a: float, b: float, c: float) -> Params:
        b = check_real("b", b, 0)
        return {"c": check_real("c", c, 0), "decay": b, "scale": check_real("a", a, 0) * b}

    def _grows(self, p: Params) -> Values:
        return (p["decay"] > 0) | (p["c"] < 1)

    def _limits_reached(self, p: Params) -> list[str]:
        message = "The best fit is the model's limit CrowAMSAA, with infinitely many faults."
        return [message] if p["decay"] == 0 and p["c"] < 1 else super()._limits_reached(p)
