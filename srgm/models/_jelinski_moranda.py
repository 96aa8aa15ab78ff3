"""The Jelinski-Moranda model."""

import numpy as np

from srgm._base.fault_count_model import FaultCountModel
from srgm._utils.checks import check_real
from srgm._utils.typing import Params, Values
from srgm.data._rows import Position


class JelinskiMoranda(FaultCountModel):
    """N equal faults, each fixed when it causes a failure.

    The gap before failure i is exponential with rate phi (N - i + 1).

    Parameters
    ----------
    inference : str or Strategy, default="mle"
        See `srgm.inference`.

    Attributes
    ----------
    n_faults_ : float
        The faults at the start of the test; `inf` if the data show no growth.
    phi_ : float
        The failure rate of one fault.
    n_failures_ : int
        The failures in the training rows.
    remaining_faults_ : float
        `n_faults_` less the highest failure number seen.
    has_growth_ : bool
    params_ : dict
    log_likelihood_, aic_, bic_ : float
    inference_ : Strategy
        The strategy that was used.

    Examples
    --------
    >>> from srgm import JelinskiMoranda
    >>> from srgm.datasets import load_musa
    >>> X, y = load_musa("sys1", return_X_y=True)
    >>> round(JelinskiMoranda().fit(X, y).n_faults_, 2)
    141.9
    """

    _is_weibull = _is_memoryless = True
    _zero_gaps = "kept"

    # The scale is phi N, and the share left is (N - i + 1) / N.
    def _log_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return np.log(self._share_left(p, at))

    def _cumulative_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return self._share_left(p, at) * t

    def _named(self, p: Params) -> Params:
        return {"n_faults": self._n_faults(p), "phi": self._phi(p)}

    def _working(self, n_faults: float, phi: float) -> Params:
        return {"theta": self._theta(n_faults), "scale": check_real("phi", phi, 0) * n_faults}
