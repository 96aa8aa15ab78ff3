"""The Littlewood-Verrall model."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from srgm._base.gap_model import GapModel
from srgm._base.parametric import Inference
from srgm._likelihood.gaps import GapProblem
from srgm._likelihood.problem import Sums, per_row
from srgm._numerics.axes import RateAxis
from srgm._numerics.elementwise import dot, expm1_ratio, log1p_ratio, sum_log1p_ratio
from srgm._registry import register_model
from srgm._utils.checks import check_choice, check_real
from srgm._utils.typing import Array, Params, Values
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

    def _problem_type(self) -> type[GapProblem]:
        # A subclass with other formulas gets the general likelihood.
        hooks = ("_log_hazard", "_cumulative_hazard")
        is_own = all(getattr(type(self), h) is getattr(LittlewoodVerrall, h) for h in hooks)
        return LittlewoodVerrallProblem if is_own else super()._problem_type()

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


class LittlewoodVerrallProblem(GapProblem):
    """The likelihood with one sum of logarithms, where the two formulas would take two.

    With the dispersion d, a gap's cumulative hazard is H = log(1 + d t / psi) / d. Its log hazard
    is -log(psi + d t), which is -log(psi) - d H.
    """

    model: LittlewoodVerrall

    @cached_property
    def _columns(self) -> tuple[Array, Array, Array | None]:
        """1 for each failure, its gap, and any censored gaps. Each is 0 in the other rows."""
        t, failed = self._working_rows[1], self.rows.event.astype(float)
        return failed, t * failed, t * (1 - failed) if self.rows.is_censored else None

    def sums(self, p: Params) -> Sums:
        return self.sums_along_second_axis(p)(p)

    def sums_along_second_axis(self, p: Params) -> Callable[[Params], Sums]:
        """Return `sums` at the growth in `p`, with psi and its logarithm worked out once."""
        failed, gaps, censored = self._columns
        psi = np.asarray(self.model._psi(per_row(p), self._working_rows[0]))
        log_psi, relative_gaps = dot(failed, np.log(psi)), gaps / psi

        def sums(q: Params) -> Sums:
            dispersion = np.asarray(q["dispersion"])[..., None]
            exposure = sum_log1p_ratio(dispersion, relative_gaps)
            log_hazards = -log_psi - q["dispersion"] * exposure
            if censored is not None:
                exposure = exposure + sum_log1p_ratio(dispersion, censored / psi)
            return log_hazards, ((self.rows.n_failures, exposure),)

        return sums
