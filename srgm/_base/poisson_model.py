"""The base of the Poisson-process models, whose failure rate depends on test time alone."""

from abc import abstractmethod
from functools import partial

import numpy as np

from srgm._base.gap_model import GapModel
from srgm._process.hazard import ZeroGaps
from srgm._process.poisson import PoissonHazard, PoissonProcess, log_mass_of_gap
from srgm._process.process import Process
from srgm._utils.typing import Params, Values
from srgm.data._rows import Position


class PoissonModel(GapModel):
    """Base class of non-homogeneous Poisson processes.

    In place of the hazards of a `GapModel`, a subclass gives two formulas at unit scale:

    - `_log_intensity(p, time)`: the log failure rate at a test time.
    - `_log_mass(p, start, length)`: the log of the expected failures in a span of test time.

    A process with a finite expected total also sets `_has_faults = True` and gives
    `_log_left(p, time)`, the log of the failures expected after that time. The working unit of
    time is the length of the test.
    """

    _uses_elapsed = True
    _has_faults = False
    _zero_gaps: ZeroGaps = "lifted"

    @abstractmethod
    def _log_intensity(self, p: Params, time: Values) -> Values: ...

    @abstractmethod
    def _log_mass(self, p: Params, start: Values, length: Values) -> Values: ...

    def _log_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return self._log_intensity(p, at.start + t)

    def _cumulative_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return np.exp(log_mass_of_gap(self._log_mass, p, at, t))

    def _limits_reached(self, p: Params) -> list[str]:
        if not (self._grows(p) and self._log_intensity(p, 1 + 1e-6) > self._log_intensity(p, 1.0)):
            return []
        return ["The fitted failure rate has not peaked yet, so its fall is only an extrapolation."]

    def _make_process(self) -> Process:
        hazard = self._make_hazard(partial(PoissonHazard, log_mass=self._log_mass))
        return PoissonProcess(
            type(self).__name__, hazard, self._make_parameters(), self._has_faults
        )
