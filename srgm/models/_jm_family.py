"""What Jelinski-Moranda and its Weibull relatives share."""

import numpy as np

from srgm._arguments import check_real
from srgm._typing import Params, Values
from srgm.models._fault_count import FaultCountModel
from srgm.models._weibull_gaps import WeibullGaps
from srgm.stats._rows import State


class JMFamily(FaultCountModel, WeibullGaps):
    _features = frozenset({"scale", "faults", "phi", "mean_gap", "zeta"})

    def _phi(self, p: Params, scale: Values) -> Values:
        phi = scale * p["theta"] / self._faults_per_fix
        if "shape" not in p:
            return phi / p["unit"]
        return np.exp(np.log(phi) - p["shape"] * np.log(p["unit"]))

    def _named(self, p: Params) -> Params:
        return {"n_faults": self._n_faults(p), "phi": self._phi(p, p["scale"])}

    def _working(self, n_faults: float, phi: float) -> Params:
        return {"theta": self._theta_of(n_faults), "scale": check_real("phi", phi, 0) * n_faults}

    def _expected_failures(self, p: Params, state: State, horizon: Values) -> Values | None:
        return self._found_after(p, state, p["scale"] * horizon) if self._is_exponential else None

    def _limits_reached(self, p: Params) -> list[str]:
        if "shape" not in p or not p["theta"] or 1e-300 < self._phi(p, p["scale"]) < 1e300:
            return []
        return [
            "phi is beyond the range of floating-point numbers in this time unit. N and the "
            "predictions are not affected; rescale the times to read phi."
        ]
