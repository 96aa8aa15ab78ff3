"""Littlewood's model of unequal faults."""

import numpy as np

from srgm._base.gap_model import FaultCountModel
from srgm._numerics.axes import RateAxis
from srgm._numerics.elementwise import expm1_ratio, log1p_ratio
from srgm._registry import register_model
from srgm._utils.checks import check_real
from srgm._utils.typing import Params, Values
from srgm.data._rows import Position


@register_model("littlewood")
class Littlewood(FaultCountModel):
    """N faults with Pareto lifetimes, so that the large ones tend to be found first.

    At test time t the hazard is alpha (N - i + 1) / (beta + t). It reads the test time from
    ``X[:, 1]``, or gets it from ``fit(data)``. Its limits are `JelinskiMoranda` (alpha and beta
    infinite) and `MusaOkumoto` (N infinite, with growth).

    Parameters
    ----------
    inference : str or Strategy, default="mle"

    Attributes
    ----------
    n_faults_, remaining_faults_, alpha_, beta_ : float

    References
    ----------
    - Littlewood, B. (1981). Stochastic reliability growth: a model for fault-removal in
      computer-programs and hardware-design. *IEEE Transactions on Reliability* R-30, 312-320.

    Examples
    --------
    >>> from srgm import Littlewood
    >>> round(Littlewood.from_params(n_faults=10, alpha=2, beta=5).failure_rate(), 6)
    4.0
    """

    _axes = (RateAxis("decay", 1e9),)
    _uses_elapsed = _is_memoryless = True
    _zero_gaps = "lifted"
    _scale_names = ("alpha",)

    def _log_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return np.log(self._share_left(p, at)) - np.log1p(p["decay"] * (at.start + t))

    def _cumulative_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return self._share_left(p, at) * log1p_ratio(p["decay"], t / (1 + p["decay"] * at.start))

    def _inverse(self, p: Params, at: Position, hazard: Values) -> Values:
        reach = expm1_ratio(p["decay"], hazard / self._share_left(p, at))
        return (1 + p["decay"] * at.start) * reach

    def _mean_wait(self, p: Params, at: Position, age: Values) -> Values:
        excess = np.maximum(p["scale"] * self._share_left(p, at) - p["decay"], 0)
        return (1 + p["decay"] * (at.start + age)) / excess

    def _named(self, p: Params) -> Params:
        alpha = np.where(p["theta"] == 0, 0.0, p["scale"] * p["theta"] / p["decay"])
        return {"n_faults": self._n_faults(p), "alpha": alpha, "beta": p["unit"] / p["decay"]}

    def _working(self, n_faults: float, alpha: float, beta: float) -> Params:
        """Return theta = 1/N, the decay 1/beta and the scale: the failure rate at the start."""
        theta, decay = self._theta(n_faults), 1 / check_real("beta", beta, 0)
        return {
            "theta": theta,
            "decay": decay,
            "scale": check_real("alpha", alpha, 0) * n_faults * decay,
        }

    def _grows(self, p: Params) -> Values:
        return (p["theta"] > 0) | (p["decay"] > 0)

    def _limits_reached(self, p: Params) -> list[str]:
        """Return a warning if the fit has become Musa-Okumoto or Jelinski-Moranda."""
        if (p["theta"] == 0) == (p["decay"] == 0):
            return []
        limit = (
            "MusaOkumoto, with N infinite" if p["decay"] else "JelinskiMoranda, with equal faults"
        )
        return [f"The best fit is the model's limit {limit}. Its predictions are sound."]
