"""The Musa-Okumoto logarithmic model."""

import numpy as np

from srgm._base.gap_model import PoissonModel
from srgm._numerics.axes import RateAxis
from srgm._numerics.elementwise import expm1_ratio, log1p_ratio
from srgm._registry import register_model
from srgm._utils.checks import check_real
from srgm._utils.typing import Params, Values
from srgm.data._rows import Position


@register_model("mo", ranked=True)
class MusaOkumoto(PoissonModel):
    """A Poisson process with mean a log(1 + b t). It has no finite number of faults.

    It reads the test time from ``X[:, 1]``, or gets it from ``fit(data)``. With no growth, a is
    infinite, b is 0 and the rate is constant.

    Parameters
    ----------
    inference : str or Strategy, default="mle"

    Attributes
    ----------
    a_, b_ : float

    References
    ----------
    - Musa, J. D., Iannino, A. and Okumoto, K. (1987). *Software Reliability: Measurement,
      Prediction, Application*. McGraw-Hill, New York.
    - SurPyval 0.30, `MusaOkumoto`: another implementation, against which the likelihood is tested.

    Examples
    --------
    >>> from srgm import MusaOkumoto
    >>> from srgm.datasets import load_musa
    >>> data = load_musa("sys1")
    >>> round(MusaOkumoto().fit(data.X_elapsed, data.y).a_, 3)
    43.129
    """

    _axes = (RateAxis("decay", 1e9),)
    _scale_names = ("a",)

    def _log_intensity(self, p: Params, time: Values) -> Values:
        return -np.log1p(p["decay"] * time)

    def _log_mass(self, p: Params, start: Values, length: Values) -> Values:
        return np.log(log1p_ratio(p["decay"], length / (1 + p["decay"] * start)))

    def _inverse(self, p: Params, at: Position, hazard: Values) -> Values:
        return (1 + p["decay"] * at.start) * expm1_ratio(p["decay"], hazard)

    def _mean_wait(self, p: Params, at: Position, age: Values) -> Values:
        return (1 + p["decay"] * (at.start + age)) / np.maximum(p["scale"] - p["decay"], 0)

    def _named(self, p: Params) -> Params:
        return {"a": p["scale"] / p["decay"], "b": p["decay"] / p["unit"]}

    def _working(self, a: float, b: float) -> Params:
        return {"decay": check_real("b", b, 0), "scale": check_real("a", a, 0) * b}

    def _grows(self, p: Params) -> Values:
        return p["decay"] > 0
