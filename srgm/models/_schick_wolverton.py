"""The Schick-Wolverton model."""

from srgm._typing import Params, Values
from srgm.models._jm_family import JMFamily
from srgm.models._parametric import Inference
from srgm.stats._rows import Rows


class SchickWolverton(JMFamily):
    """Like `JelinskiMoranda`, but the hazard grows with the time since the last failure.

    At time t into gap i the hazard is phi (N - i + 1) t. The attributes are those of
    `JelinskiMoranda`.

    Parameters
    ----------
    resolution : float, optional
        Zero gaps count as half of this. By default it is the smallest positive training gap.
    inference : str or Strategy, default="mle"
        See `srgm.inference`.

    Examples
    --------
    >>> from srgm import SchickWolverton
    >>> from srgm.datasets import load_nlr
    >>> round(SchickWolverton().fit(load_nlr()).n_faults_, 2)
    41.82
    """

    _needs_resolution = True

    def __init__(self, resolution: float | None = None, *, inference: Inference = "mle") -> None:
        self.resolution = resolution
        self.inference = inference

    def _constants(self, rows: Rows) -> Params:
        return super()._constants(rows) | {"shape": 2.0}

    def _phi(self, p: Params, scale: Values) -> Values:
        return 2 * super()._phi(p, scale)

    def _working(self, n_faults: float, phi: float) -> Params:
        p = super()._working(n_faults, phi)
        return p | {"scale": p["scale"] / 2, "shape": 2.0}
