"""The generalized Jelinski-Moranda model of Al Turk and Alsolami (2016)."""

import numpy as np

from srgm._base.gap_model import FaultCountModel
from srgm._base.parametric import Inference
from srgm._likelihood.gaps import GapProblem
from srgm._numerics.elementwise import log_power_slope
from srgm._process.formulas import ZeroGaps
from srgm._registry import register_model
from srgm._utils.checks import check_real
from srgm._utils.typing import Params, Values
from srgm.data._rows import Position
from srgm.models._jelinski_moranda import JelinskiMorandaProblem


@register_model("gjm", ranked=True)
class GeneralizedJM(FaultCountModel):
    """Jelinski-Moranda with Weibull gaps.

    At time t into gap i the hazard is shape * phi (N - i + 1) t^(shape - 1). Shape 1 is
    `JelinskiMoranda`, and shape 2 is `SchickWolverton`, whose phi is twice this one. Real gaps
    usually give a shape below 1, as they are more dispersed than exponential ones.

    Parameters
    ----------
    shape : float, optional
        From 0.05 to 20. None estimates it within that range, and warns on reaching an end.
    resolution : float, optional
        Zero gaps count as half of this, unless the shape is fixed at 1. By default it is the
        smallest positive training gap. If rounding has tied many failures, they are spread over
        this step instead, and its default is the most frequent positive gap.
    inference : str or Strategy, default="mle"
        See `srgm.inference`.

    Attributes
    ----------
    shape_ : float
        The other attributes are those of `JelinskiMoranda`.

    References
    ----------
    - Al Turk, L. I. and Alsolami, E. G. (2016). Jelinski-Moranda software reliability growth model:
      a brief literature and modification. *International Journal of Software Engineering &
      Applications* 7(2).

    Examples
    --------
    >>> from srgm import GeneralizedJM
    >>> from srgm.datasets import load_nlr
    >>> round(GeneralizedJM().fit(load_nlr()).shape_, 3)
    0.84
    """

    _is_weibull = _has_shape = True
    _scale_names = ("phi",)

    def __init__(
        self,
        shape: float | None = None,
        resolution: float | None = None,
        *,
        inference: Inference = "mle",
    ) -> None:
        self.shape = shape
        self.resolution = resolution
        self.inference = inference

    @property
    def _is_memoryless(self) -> bool:  # type: ignore[override]
        return self.shape == 1

    @property
    def _zero_gaps(self) -> ZeroGaps:  # type: ignore[override]
        return "kept" if self.shape == 1 else "lifted"

    def _problem_type(self) -> type[GapProblem]:
        return JelinskiMorandaProblem if self._is_memoryless else super()._problem_type()

    def _log_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return np.log(self._share_left(p, at)) + log_power_slope(p["shape"], t)

    def _cumulative_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return self._share_left(p, at) * np.power(t, p["shape"])

    def _named(self, p: Params) -> Params:
        return {"n_faults": self._n_faults(p), "phi": self._phi(p), "shape": p["shape"]}

    def _working(self, n_faults: float, phi: float, shape: float) -> Params:
        theta, scale = self._theta(n_faults), check_real("phi", phi, 0) * n_faults
        return {"theta": theta, "scale": scale, "shape": check_real("shape", shape, 0)}
