"""The Goel-Okumoto model."""

import numpy as np

from srgm._base.gap_model import PoissonModel
from srgm._numerics.axes import RateAxis
from srgm._numerics.elementwise import expm1_ratio, log1p_ratio
from srgm._registry import register_model
from srgm._utils.checks import check_real
from srgm._utils.typing import Params, Values
from srgm.data._rows import Position


@register_model("go", ranked=True)
class GoelOkumoto(PoissonModel):
    """A Poisson process with mean a (1 - exp(-b t)): `JelinskiMoranda` with a Poisson N.

    It reads the test time from ``X[:, 1]``, or gets it from ``fit(data)``. With no growth, a is
    infinite, b is 0 and the rate is constant.

    Parameters
    ----------
    inference : str or Strategy, default="mle"

    Attributes
    ----------
    a_, b_ : float
    remaining_faults_ : float
        The expected number of failures still to come.
    n_faults_ : float
        That plus the failures seen. It equals `a_` for a maximum-likelihood fit to a whole test.

    References
    ----------
    - Goel and Okumoto (1979), as cited in Al Turk, L. I. and Alsolami, E. G. (2016).
      Jelinski-Moranda software reliability growth model: a brief literature and modification.
      *International Journal of Software Engineering & Applications* 7(2).

    Examples
    --------
    >>> from srgm import GoelOkumoto
    >>> from srgm.datasets import load_musa
    >>> data = load_musa("sys1")
    >>> round(GoelOkumoto().fit(data.X_elapsed, data.y).a_, 3)
    142.881
    """

    _axes = (RateAxis("decay", 1e6),)
    _has_faults = True
    _zero_gaps = "kept"
    _scale_names = ("a",)

    def _log_intensity(self, p: Params, time: Values) -> Values:
        return -p["decay"] * time

    def _log_mass(self, p: Params, start: Values, length: Values) -> Values:
        return np.log(expm1_ratio(-p["decay"], length)) - p["decay"] * start

    def _log_left(self, p: Params, time: Values) -> Values:
        return -p["decay"] * time - np.log(p["decay"])

    def _inverse(self, p: Params, at: Position, hazard: Values) -> Values:
        return log1p_ratio(-p["decay"], hazard * np.exp(p["decay"] * at.start))

    def _named(self, p: Params) -> Params:
        return {"a": p["scale"] / p["decay"], "b": p["decay"] / p["unit"]}

    def _working(self, a: float, b: float) -> Params:
        return {"decay": check_real("b", b, 0), "scale": check_real("a", a, 0) * b}

    def _grows(self, p: Params) -> Values:
        return p["decay"] > 0
