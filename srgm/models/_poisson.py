"""The base of the Poisson-process models, whose failure rate depends on test time alone."""

from abc import abstractmethod

import numpy as np
from scipy.special import gammainc, gammaincinv

from srgm._typing import Array, Params, Values
from srgm.models._gap_model import GapModel
from srgm.models._parametric import Inference
from srgm.stats._rows import Position, State

_UNREACHABLE = 1e-6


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
    _is_poisson = True
    _needs_resolution = True

    @abstractmethod
    def _log_intensity(self, p: Params, time: Values) -> Values: ...

    @abstractmethod
    def _log_mass(self, p: Params, start: Values, length: Values) -> Values: ...

    def _log_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return self._log_intensity(p, at.start + t)

    def _log_cumulative_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return np.where(t > 0, self._log_mass(p, at.start, np.minimum(t, 1e100)), -np.inf)

    def _cumulative_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return np.exp(self._log_cumulative_hazard(p, at, t))

    def _failures_left(self, p: Params, state: State) -> Values:
        left = self._log_left(p, state.end / p["unit"])
        return np.inf if left is None else p["scale"] * np.exp(left)

    def _expected_failures(self, p: Params, state: State, horizon: Values) -> Values:
        return p["scale"] * self._cumulative_hazard(p, self._next_gap(p, state)[0], horizon)

    def _quantity(self, name: str, p: Params, state: State) -> Values:
        if name == "mttf":
            return 1 / self._quantity("failure_rate", p, state)
        if name in ("n_faults", "remaining_faults"):
            return self._failures_left(p, state) + (state.seen if name == "n_faults" else 0)
        return super()._quantity(name, p, state)

    def _limits_reached(self, p: Params) -> list[str]:
        if not (self._grows(p) and self._log_intensity(p, 1 + 1e-6) > self._log_intensity(p, 1.0)):
            return []
        return ["The fitted failure rate has not peaked yet, so its fall is only an extrapolation."]

    def _gaps_from(self, p: Params, at: Position, hazards: Array) -> Array:
        mass, left = np.cumsum(hazards, axis=0) / p["scale"], self._log_left(p, at.start)
        occurs = np.log(mass) < (np.inf if left is None else left)
        occurs &= np.isfinite(at.start)
        begin = Position(at.number, np.where(np.isfinite(at.start), at.start, 0.0))
        times = self._inverse(p, begin, np.where(occurs, mass, 1e-9 * mass[:1]))
        return np.where(occurs, np.maximum(np.diff(times, axis=0, prepend=0.0), 0), np.inf)

    def _reaching_the_end(self, p: Params, at: Position, hazards: Array) -> Array:
        total, n = self._failures_left(p, State(0, 0, at.start * p["unit"])), len(hazards)
        if (chance := gammainc(n, total)) == 1:
            return hazards
        if chance < _UNREACHABLE:
            raise ValueError(
                f"n_failures={n} is more than this model can produce, as it expects {total:.4g} in "
                "all. Ask for fewer, or stop the test at a duration."
            )
        # Given their sum, the exponentials keep their shares, so only the sum is truncated.
        sums = hazards.sum(axis=0)
        return hazards * gammaincinv(n, gammainc(n, sums) * chance) / sums


class PowerOfTime(GapModel):
    """For a process whose rate holds a power of the test time, and so cannot take a time of 0."""

    _needs_resolution = True

    def __init__(self, resolution: float | None = None, *, inference: Inference = "mle") -> None:
        self.resolution = resolution
        self.inference = inference

    @staticmethod
    def _log_power_slope(power: Values, time: Values) -> Values:
        return np.log(power) + np.where(power == 1, 0.0, (power - 1) * np.log(time))

    @staticmethod
    def _time_to_rise(power: Values, start: Values, rise: Values) -> Values:
        """Solve (start + t)^power - start^power = rise."""
        relative = start * np.expm1(np.log1p(rise / start**power) / power)
        return np.where(np.isfinite(relative), relative, rise ** (1 / power))
