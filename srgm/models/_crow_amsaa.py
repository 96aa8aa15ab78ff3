"""The Crow-AMSAA power-law process."""

import numpy as np

from srgm._base.gap_model import PoissonModel
from srgm._base.parametric import Inference
from srgm._numerics.axes import ShapeAxis
from srgm._numerics.elementwise import length_of_rise, log_power_rise, log_power_slope
from srgm._registry import register_model
from srgm._utils.checks import check_real
from srgm._utils.typing import Params, Values
from srgm.data._rows import Position


@register_model("crow", ranked=True)
class CrowAMSAA(PoissonModel):
    """A Poisson process with mean a t^b (Duane's power law). It has no finite number of faults.

    It reads the test time from ``X[:, 1]``, or gets it from ``fit(data)``. Growth means b below
    1. A larger b is kept, with a `NoGrowthWarning`, and predicts a rising rate.

    Parameters
    ----------
    resolution : float, optional
        A failure at time 0 counts as half of this. By default it is the smallest positive gap.
    inference : str or Strategy, default="mle"

    Attributes
    ----------
    a_, b_ : float

    References
    ----------
    - SurPyval 0.30, `CrowAMSAA`: another implementation, against which the likelihood is tested.

    Examples
    --------
    >>> from srgm import CrowAMSAA
    >>> from srgm.datasets import load_musa
    >>> round(CrowAMSAA().fit(load_musa("sys1")).b_, 3)
    0.474
    """

    _axes = (ShapeAxis("b"),)
    _scale_names = ("a",)

    def __init__(self, resolution: float | None = None, *, inference: Inference = "mle") -> None:
        self.resolution = resolution
        self.inference = inference

    def _log_intensity(self, p: Params, time: Values) -> Values:
        return log_power_slope(p["b"], time)

    def _log_mass(self, p: Params, start: Values, length: Values) -> Values:
        return log_power_rise(start, length, p["b"])

    def _inverse(self, p: Params, at: Position, hazard: Values) -> Values:
        return length_of_rise(at.start, hazard, p["b"])

    def _named(self, p: Params) -> Params:
        return {"a": np.exp(np.log(p["scale"]) - p["b"] * np.log(p["unit"])), "b": p["b"]}

    def _working(self, a: float, b: float) -> Params:
        return {"b": check_real("b", b, 0), "scale": check_real("a", a, 0)}

    def _grows(self, p: Params) -> Values:
        return p["b"] < 1
