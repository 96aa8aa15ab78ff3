"""The generalized Jelinski-Moranda model of Al Turk and Alsolami (2016)."""

from srgm._arguments import check_real
from srgm._typing import Params
from srgm.models._jm_family import JMFamily
from srgm.models._parametric import Inference
from srgm.models._shape import ShapeSetting


class GeneralizedJM(ShapeSetting, JMFamily):  # type: ignore[override]
    """Jelinski-Moranda with Weibull gaps.

    At time t into gap i the hazard is shape * phi (N - i + 1) t^(shape - 1). Shape 1 is
    `JelinskiMoranda`, and shape 2 is `SchickWolverton` with half its phi. Real gaps usually give
    a shape below 1, as they are more dispersed than exponential ones.

    Parameters
    ----------
    shape : float, optional
        From 0.05 to 20. None estimates it within that range, and warns on reaching an end.
    resolution : float, optional
        Zero gaps count as half of this, unless the shape is fixed at 1. By default it is the
        smallest positive training gap.
    inference : str or Strategy, default="mle"
        See `srgm.inference`.

    Attributes
    ----------
    shape_ : float
        The other attributes are those of `JelinskiMoranda`.

    Examples
    --------
    >>> from srgm import GeneralizedJM
    >>> from srgm.datasets import load_nlr
    >>> round(GeneralizedJM().fit(load_nlr()).shape_, 3)
    0.84
    """

    _other_axes = JMFamily._axes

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
    def _features(self) -> frozenset[str]:  # type: ignore[override]
        return JMFamily._features - {"zeta"} if self.shape is None else JMFamily._features

    @property
    def _is_exponential(self) -> bool:  # type: ignore[override]
        return self.shape == 1

    def _named(self, p: Params) -> Params:
        return super()._named(p) | {"shape": p["shape"]}

    def _working(self, n_faults: float, phi: float, shape: float) -> Params:  # type: ignore[override]
        return super()._working(n_faults, phi) | {"shape": check_real("shape", shape, 0)}
