"""Yamada's delayed S-shaped model."""

import numpy as np
from scipy.special import gammainc

from srgm._base.gap_model import PoissonModel
from srgm._base.parametric import Inference
from srgm._numerics.axes import RateAxis
from srgm._numerics.elementwise import expm1_ratio
from srgm._registry import register_model
from srgm._utils.checks import check_real
from srgm._utils.typing import Params, Values


@register_model("dss", ranked=True)
class DelayedSShaped(PoissonModel):
    """A Poisson process with mean a (1 - (1 + b t) exp(-b t)): its rate rises, then falls.

    It reads the test time from ``X[:, 1]``, or gets it from ``fit(data)``. With no growth, a is
    infinite, b is 0 and the rate rises in proportion to time. The attributes are those of
    `GoelOkumoto`.

    Parameters
    ----------
    resolution : float, optional
        A failure at time 0 counts as half of this. By default it is the smallest positive gap.
    inference : str or Strategy, default="mle"

    References
    ----------
    - SurPyval 0.30, `YamadaDelayedS`: another implementation, against which the likelihood is
      tested.

    Examples
    --------
    >>> from srgm import DelayedSShaped
    >>> round(DelayedSShaped.from_params(a=100, b=1).expected_failures(1), 2)
    26.42
    """

    _axes = (RateAxis("decay", 1e6),)
    _has_faults = True
    _scale_names = ("a",)

    def __init__(self, resolution: float | None = None, *, inference: Inference = "mle") -> None:
        self.resolution = resolution
        self.inference = inference

    def _log_intensity(self, p: Params, time: Values) -> Values:
        return np.log(time) - p["decay"] * time

    def _log_mass(self, p: Params, start: Values, length: Values) -> Values:
        b = np.maximum(p["decay"], 1e-100)
        return np.log(start * expm1_ratio(-b, length) + gammainc(2, b * length) / b / b) - b * start

    def _log_left(self, p: Params, time: Values) -> Values:
        return np.log1p(p["decay"] * time) - p["decay"] * time - 2 * np.log(p["decay"])

    def _named(self, p: Params) -> Params:
        return {"a": p["scale"] / p["decay"] ** 2, "b": p["decay"] / p["unit"]}

    def _working(self, a: float, b: float) -> Params:
        return {"decay": check_real("b", b, 0), "scale": check_real("a", a, 0) * b * b}

    def _grows(self, p: Params) -> Values:
        return p["decay"] > 0
