"""Ohba's inflection S-shaped model."""

import numpy as np

from srgm._base.gap_model import PoissonModel
from srgm._numerics.axes import RateAxis
from srgm._numerics.elementwise import expm1_ratio
from srgm._registry import register_model
from srgm._utils.checks import check_real
from srgm._utils.typing import Params, Values


@register_model("iss")
class InflectionSShaped(PoissonModel):
    """A Poisson process with mean a (1 - exp(-b t)) / (1 + psi exp(-b t)).

    With psi above 1, some faults hide behind others and the rate rises before it falls. psi = 0
    is `GoelOkumoto`, and down to psi = -1 the rate falls faster at first than it does there. It
    reads the test time from ``X[:, 1]``, or gets it from ``fit(data)``. With no growth, a is
    infinite and the rate is constant (b = 0) or rises exponentially (psi = inf).

    Parameters
    ----------
    inference : str or Strategy, default="mle"

    Attributes
    ----------
    psi_ : float
        The other attributes are those of `GoelOkumoto`.

    References
    ----------
    - SurPyval 0.30, `InflectionS`: another implementation, against which the likelihood is tested.

    Examples
    --------
    >>> from srgm import InflectionSShaped
    >>> round(InflectionSShaped.from_params(a=100, b=1, psi=3).expected_failures(1), 2)
    30.05
    """

    # "odds" is the ratio of the faults found by the end of the test to those left.
    _axes = (RateAxis("decay", 1e4), RateAxis("odds", 1e20))
    _has_faults = True
    _lower_limits = {"psi": -1.0}  # noqa: RUF012
    _scale_names = ("a",)

    def _log_rate_of_odds(self, p: Params) -> Values:
        """Return log(b / (1 + psi)), which stays finite as b goes to 0 and psi to -1."""
        return np.log(p["odds"] / expm1_ratio(-p["decay"], 1.0)) - p["decay"]

    def _log_mix(self, p: Params, time: Values) -> Values:
        """Return log((1 + psi exp(-b t)) / (1 + psi))."""
        return np.logaddexp(
            -p["decay"] * time, self._log_rate_of_odds(p) + np.log(expm1_ratio(-p["decay"], time))
        )

    def _log_intensity(self, p: Params, time: Values) -> Values:
        return -p["decay"] * time - 2 * self._log_mix(p, time)

    def _log_mass(self, p: Params, start: Values, length: Values) -> Values:
        mixes = self._log_mix(p, start) + self._log_mix(p, start + length)
        return np.log(expm1_ratio(-p["decay"], length)) - p["decay"] * start - mixes

    def _log_left(self, p: Params, time: Values) -> Values:
        return -p["decay"] * time - self._log_rate_of_odds(p) - self._log_mix(p, time)

    def _named(self, p: Params) -> Params:
        rate = np.exp(self._log_rate_of_odds(p))
        psi = np.where(p["decay"] == rate, 0.0, p["decay"] / rate - 1)
        return {"a": p["scale"] / rate, "b": p["decay"] / p["unit"], "psi": psi}

    def _working(self, a: float, b: float, psi: float) -> Params:
        # In units of 1 / b, so that the odds stay within range.
        odds = np.expm1(1) / (1 + check_real("psi", psi, -1))
        scale = check_real("a", a, 0) / (1 + psi)
        return {"unit": 1 / check_real("b", b, 0), "decay": 1.0, "odds": odds, "scale": scale}

    def _grows(self, p: Params) -> Values:
        return p["odds"] > 0

    def _limits_reached(self, p: Params) -> list[str]:
        message = "The best fit is the model's limit b = 0, psi = -1, with mean a t / (t + c)."
        return [message] if p["decay"] == 0 < p["odds"] else super()._limits_reached(p)
