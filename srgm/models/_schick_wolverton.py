"""The Schick-Wolverton model."""

import numpy as np

from srgm._base.gap_model import FaultCountModel
from srgm._base.parametric import Inference
from srgm._registry import register_model
from srgm._utils.checks import check_real
from srgm._utils.typing import Params, Values
from srgm.data._rows import Position


@register_model("sw")
class SchickWolverton(FaultCountModel):
    """Like `JelinskiMoranda`, but the hazard grows with the time since the last failure.

    At time t into gap i the hazard is phi (N - i + 1) t. The attributes are those of
    `JelinskiMoranda`.

    Parameters
    ----------
    resolution : float, optional
        Zero gaps count as half of this. By default it is the smallest positive training gap. If
        rounding has tied many failures, they are spread over this step instead, and its default is
        the most frequent positive gap.
    inference : str or Strategy, default="mle"
        See `srgm.inference`.

    References
    ----------
    - Schick and Wolverton (1978), as cited in Al Turk, L. I. and Alsolami, E. G. (2016).
      Jelinski-Moranda software reliability growth model: a brief literature and modification.
      *International Journal of Software Engineering & Applications* 7(2).

    Examples
    --------
    >>> from srgm import SchickWolverton
    >>> from srgm.datasets import load_nlr
    >>> round(SchickWolverton().fit(load_nlr()).n_faults_, 2)
    41.82
    """

    _is_weibull = True
    _zero_gaps = "lifted"
    _fixed_params = {"shape": 2.0}  # noqa: RUF012
    _scale_names = ("phi",)

    def __init__(self, resolution: float | None = None, *, inference: Inference = "mle") -> None:
        self.resolution = resolution
        self.inference = inference

    def _log_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return np.log(self._share_left(p, at)) + np.log(2 * t)

    def _cumulative_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return self._share_left(p, at) * t**2

    def _named(self, p: Params) -> Params:
        return {"n_faults": self._n_faults(p), "phi": 2 * self._phi(p)}

    def _working(self, n_faults: float, phi: float) -> Params:
        theta, scale = self._theta(n_faults), check_real("phi", phi, 0) * n_faults / 2
        return {"theta": theta, "scale": scale, "shape": 2.0}
