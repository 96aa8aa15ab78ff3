"""Moranda's geometric model."""

import numpy as np

from srgm._base.gap_model import GapModel
from srgm._base.parametric import Inference
from srgm._numerics.axes import RateAxis
from srgm._numerics.elementwise import log_power_slope
from srgm._process.formulas import ZeroGaps
from srgm._registry import register_model
from srgm._utils.checks import check_real
from srgm._utils.typing import Params, Values
from srgm.data._rows import Position


@register_model("geometric", ranked=True)
class MorandaGeometric(GapModel):
    """Each fix multiplies the failure rate by r: the gap before failure i has rate D r^(i - 1).

    It has no finite number of faults. With no growth, r is 1.

    Parameters
    ----------
    shape : float or None, default=1.0
        Another value gives Weibull gaps, with hazard shape * D r^(i - 1) t^(shape - 1). None
        estimates it.
    resolution : float, optional
        With a shape other than 1, zero gaps count as half of this. By default it is the smallest
        positive training gap. If rounding has tied many failures, they are spread over this step
        instead, and its default is the most frequent positive gap.
    inference : str or Strategy, default="mle"

    Attributes
    ----------
    D_, r_ : float
    shape_ : float
        Only with a shape other than 1.

    References
    ----------
    - Moranda (1975), as cited in Al Turk, L. I. and Alsolami, E. G. (2016). Jelinski-Moranda
      software reliability growth model: a brief literature and modification. *International Journal
      of Software Engineering & Applications* 7(2).

    Examples
    --------
    >>> from srgm import MorandaGeometric
    >>> from srgm.datasets import load_musa
    >>> round(MorandaGeometric().fit(*load_musa("sys1", return_X_y=True)).r_, 6)
    0.977115
    """

    # The log of the factor by which the rate falls over the failures seen.
    _axes = (RateAxis("decay", 200.0),)
    _is_weibull = _has_shape = True
    _scale_names = ("D",)

    def __init__(
        self,
        shape: float | None = 1.0,
        resolution: float | None = None,
        *,
        inference: Inference = "mle",
    ) -> None:
        self.shape = shape
        self.resolution = resolution
        self.inference = inference

    @property
    def _zero_gaps(self) -> ZeroGaps:  # type: ignore[override]
        # Even with exponential gaps, a small r piles density on the first failures.
        return "spread" if self.shape == 1 else "lifted"

    def _log_level(self, p: Params, number: Values) -> Values:
        # Centred on the series, which keeps the scale almost independent of the decay.
        return np.maximum(p["decay"] * (0.5 - (number - 1) / p["span"]), -340)

    def _log_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return self._log_level(p, at.number) + log_power_slope(p["shape"], t)

    def _cumulative_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return np.exp(self._log_level(p, at.number)) * np.power(t, p["shape"])

    def _named(self, p: Params) -> Params:
        first = np.log(p["scale"]) + p["decay"] / 2 - p["shape"] * np.log(p["unit"])
        named = {"D": np.exp(first), "r": np.exp(-p["decay"] / p["span"])}
        return named if self.shape == 1 else named | {"shape": p["shape"]}

    def _working(self, D: float, r: float) -> Params:
        """Return the decay -log(r), the scale D sqrt(r) and the shape."""
        if check_real("r", r, 0) > 1 or self.shape is None:
            raise ValueError(f"r must be at most 1 and shape a number; got {r} and {self.shape}.")
        return {
            "scale": check_real("D", D, 0) * np.sqrt(r),
            "decay": -np.log(r),
            "shape": self.shape,
        }

    def _grows(self, p: Params) -> Values:
        return p["decay"] > 0
