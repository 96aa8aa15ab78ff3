"""The Littlewood-Verrall model."""

import numpy as np

from srgm._base.gap_model import GapModel
from srgm._base.parametric import Inference
from srgm._numerics.axes import RateAxis
from srgm._numerics.elementwise import expm1_ratio, log1p_ratio
from srgm._registry import register_model
from srgm._utils.checks import check_choice, check_real
from srgm._utils.typing import Params, Values
from srgm.data._rows import Position

_POWERS = {"linear": 1, "quadratic": 2}


@register_model("lv", ranked=True)
class LittlewoodVerrall(GapModel):
    """Exponential gaps whose rate is itself random, since nobody knows how much a fix helps.

    The rate before failure i is gamma with shape alpha and rate psi(i) = beta0 + beta1 i, or
    beta0 + beta1 i^2. The gap survives a time t with probability (1 + t / psi(i))^-alpha. There
    is no finite number of faults. With no growth beta1 is 0. Gaps that are no more dispersed than
    exponential ones give the limit alpha = inf.

    Parameters
    ----------
    trend : {"linear", "quadratic"}, default="linear"
    inference : str or Strategy, default="mle"

    Attributes
    ----------
    alpha_, beta0_, beta1_ : float
        beta0 may be negative, as long as psi(1) is positive.

    References
    ----------
    - Littlewood and Verrall (1973), as cited in Al Turk, L. I. and Alsolami, E. G. (2016).
      Jelinski-Moranda software reliability growth model: a brief literature and modification.
      *International Journal of Software Engineering & Applications* 7(2).

    Examples
    --------
    >>> from srgm import LittlewoodVerrall
    >>> from srgm.datasets import load_musa
    >>> LittlewoodVerrall().fit(load_musa("sys1")).has_growth_
    True
    """

    _axes = (RateAxis("growth", 1e9), RateAxis("dispersion", 1e4))
    _zero_gaps = "lifted"
    _lower_limits = {"beta0": -np.inf}  # noqa: RUF012
    _scale_names = ("alpha",)

    def __init__(self, trend: str = "linear", *, inference: Inference = "mle") -> None:
        self.trend = trend
        self.inference = inference

    def _check_settings(self) -> None:
        check_choice("trend", self.trend, _POWERS)

    def _slope(self, p: Params) -> tuple[Values, Values]:
        """Return psi(1) and beta1, scaled so that psi is about 1 halfway through its rise."""
        first = 1 / (1 + p["growth"] / 2)
        return first, first * p["growth"] / p["span"] ** _POWERS[self.trend]

    def _psi(self, p: Params, at: Position) -> Values:
        first, slope = self._slope(p)
        return first + slope * np.maximum(at.number ** _POWERS[self.trend] - 1, 0)

    def _log_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return -np.log(self._psi(p, at) + p["dispersion"] * t)

    def _cumulative_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return log1p_ratio(p["dispersion"], t / self._psi(p, at))

    def _inverse(self, p: Params, at: Position, hazard: Values) -> Values:
        return self._psi(p, at) * expm1_ratio(p["dispersion"], hazard)

    def _mean_wait(self, p: Params, at: Position, age: Values) -> Values:
        excess = np.maximum(p["scale"] - p["dispersion"], 0)
        return (self._psi(p, at) + p["dispersion"] * age) / excess

    def _named(self, p: Params) -> Params:
        """Return alpha, beta0 and beta1, which are infinite where the dispersion is 0."""
        first, slope = self._slope(p)
        beta0, beta1 = (
            np.where(b == 0, 0.0, b * p["unit"] / p["dispersion"]) for b in (first - slope, slope)
        )
        return {"alpha": p["scale"] / p["dispersion"], "beta0": beta0, "beta1": beta1}

    def _working(self, alpha: float, beta0: float, beta1: float) -> Params:
        """Return the growth beta1 / psi(1), the dispersion 1 / (psi(1) + beta1/2), the scale."""
        beta1 = check_real("beta1", beta1, 0, closed=True)
        first = check_real("beta0 + beta1", check_real("beta0", beta0) + beta1, 0)
        dispersion = 1 / (first + beta1 / 2)
        scale = check_real("alpha", alpha, 0) * dispersion
        return {"growth": beta1 / first, "dispersion": dispersion, "scale": scale}

    def _grows(self, p: Params) -> Values:
        return p["growth"] > 0

    def _limits_reached(self, p: Params) -> list[str]:
        """Return a warning if the fit has exponential gaps, where alpha is infinite."""
        message = (
            "The gaps are no more dispersed than exponential ones, so the fit is the limit "
            "alpha = inf: exponential gaps with a rising mean. Its predictions are sound."
        )
        return [message] if p["dispersion"] == 0 else []
