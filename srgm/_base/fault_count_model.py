"""The base class of models with a number of faults."""

import math

import numpy as np

from srgm._base.gap_model import GapModel
from srgm._likelihood.fault_count import FaultCountProblem
from srgm._likelihood.problem import Problem
from srgm._process.faults import FaultAxis, FaultProcess, faults, share_left
from srgm._process.process import Process
from srgm._utils.checks import check_real
from srgm._utils.typing import Params, Values
from srgm.data._rows import Position

_FAULT_AXIS = FaultAxis()


class FaultCountModel(GapModel):
    """Base class of models whose hazard is in proportion to the faults that are left.

    N is then a parameter, so the model also gets ``"calibrated"``, `MLE`'s `integer` and
    `max_faults`, priors on N and `profile_likelihood`. Write the hooks of a `GapModel`, with these
    helpers:

    - `_share_left(p, at)`: (N - i + 1) / N. It must be a factor of the hazard, and the only place
      where N enters it.
    - `_n_faults(p)`: N, for the key "n_faults" of `_named`.
    - `_theta(n_faults)`: the working parameter "theta", which is 1/N, for `_working`.

    `_axes` lists the parameters other than N and the scale. `_grows` is by default whether N is
    finite.

    Parameters
    ----------
    inference : str or Strategy, default="mle"
        See `srgm.inference`.
    """

    _faults_per_fix = 1.0

    def _share_left(self, p: Params, at: Position) -> Values:
        return np.maximum(share_left(p["theta"], at.number - 1), p["theta"] * p.get("fewest", 0.0))

    def _n_faults(self, p: Params) -> Values:
        return faults(p["theta"], self._faults_per_fix)

    def _theta(self, n_faults: float) -> float:
        if n_faults == math.inf:
            raise ValueError(
                "n_faults must be finite, since phi then sets the rate. For no growth, use "
                "ConstantRate.from_params(rate=...)."
            )
        return self._faults_per_fix / check_real("n_faults", n_faults, 1, closed=True)

    def _phi(self, p: Params, scale: str = "scale") -> Values:
        """One fault's share of a scale, in the unit of the data."""
        phi = p[scale] * p["theta"] / self._faults_per_fix
        if "shape" not in p:
            return phi / p["unit"]
        return np.exp(np.log(phi) - p["shape"] * np.log(p["unit"]))

    def _grows(self, p: Params) -> Values:
        return p["theta"] > 0

    def _limits_reached(self, p: Params) -> list[str]:
        if "shape" not in p or not p["theta"] or 1e-300 < self._phi(p) < 1e300:
            return []
        return [
            "phi is beyond the range of floating-point numbers in this time unit. N and the "
            "predictions are not affected; rescale the times to read phi."
        ]

    def _make_process(self) -> Process:
        hazard, parameters = self._make_hazard(), self._make_parameters(_FAULT_AXIS)
        return FaultProcess(type(self).__name__, hazard, parameters, True, self._faults_per_fix)

    def _problem_type(self) -> type[Problem]:
        return FaultCountProblem
