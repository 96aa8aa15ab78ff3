"""The base classes of models for the times between failures."""

import inspect
import math
from abc import abstractmethod
from typing import Any, Self

import numpy as np

from srgm._base.contract import check_formulas
from srgm._base.parametric import Inference, ParametricModel, setting_names
from srgm._likelihood.fault_count import FaultCountProblem, WeibullFaultProblem
from srgm._likelihood.gaps import GapProblem, WeibullProblem
from srgm._likelihood.problem import Problem
from srgm._numerics.axes import Axis, ShapeAxis
from srgm._numerics.elementwise import ieee
from srgm._process.faults import FaultAxis, FaultProcess, WeibullFaultProcess, faults, share_left
from srgm._process.formulas import Formulas, PoissonFormulas, ZeroGaps
from srgm._process.poisson import PoissonProcess
from srgm._process.process import Process
from srgm._process.weibull import WeibullProcess
from srgm._utils.checks import check_real
from srgm._utils.subclasses import is_outdated
from srgm._utils.typing import Params, Values
from srgm.data._rows import NO_GAPS, Position, Rows
from srgm.inference import Strategy

_SHAPE_AXIS, _FAULT_AXIS = ShapeAxis("shape"), FaultAxis()
_HAZARDS = {"_log_hazard", "_cumulative_hazard", "_log_intensity", "_log_mass", "_share_left"}
# What a model may claim about its own formulas, and the hooks that hold those formulas.
_CLAIMS = {
    **dict.fromkeys(("_is_weibull", "_is_memoryless", "_inverse", "_mean_wait"), _HAZARDS),
    "_log_cumulative": {"_cumulative_hazard"},
    "_scale_names": {"_named", "_n_faults", "_phi"},
}


class GapModel(Formulas, ParametricModel):
    """Base class of models whose hazard is a scale times a function of the other parameters.

    A model supplies its formulas, and gets fitting, every strategy that applies, prediction,
    simulation and the release queries. As in `scipy.stats`, the methods to override begin with an
    underscore:

    - `_axes`: the ranges of the parameters other than the scale. An axis may share the name of
      a key of `params_` only if it is that very parameter.
    - `_log_hazard(p, at, t)` and `_cumulative_hazard(p, at, t)`: at unit scale, a time `t` into
      the gap that ends in failure `at.number` and began at test time `at.start`.
    - `_named(p)` and `_working(...)`: from working parameters to `params_`, and back.
    - `_grows(p)`: whether the parameters describe reliability growth.
    - `_uses_elapsed = True` if the formulas read `at.start`.
    - `_scale_names`, optionally: a tuple with the key of `params_` that is in proportion to the
      scale. `Bayes` reports that parameter's median.

    The formulas take arrays that broadcast. Times are in the working unit `p["unit"]`, and
    `p["span"]` is the highest failure number seen.

    Parameters
    ----------
    inference : str or Strategy, default="mle"
        See `srgm.inference`.
    """

    _axes: tuple[Axis, ...] = ()
    _fixed_params: Params = {}  # noqa: RUF012
    # Whether the cumulative hazard is a level times t^shape, which has closed forms.
    _is_weibull = False
    # Whether it has a setting `shape`, which is a number, or None to estimate it.
    _has_shape = False

    def __init_subclass__(cls, **options: object) -> None:
        """Withdraw a built-in model's closed forms from a subclass that has other formulas."""
        super().__init_subclass__(**options)
        for claim, hooks in _CLAIMS.items():
            general = getattr(GapModel, claim)
            if is_outdated(cls, claim, hooks) and getattr(cls, claim) is not general:
                setattr(cls, claim, general)

    def __init__(self, inference: Inference = "mle") -> None:
        self.inference = inference

    @abstractmethod
    def _working(self, *args: Any, **named: Any) -> Params:
        """Return the working parameters for a span of 1, and a unit of 1 unless they set one."""

    def _reads_start(self) -> bool:
        return self._uses_elapsed

    def _resolution(self) -> float | None:
        return vars(self).get("resolution")

    def _check_settings(self) -> None:
        if (resolution := self._resolution()) is not None:
            check_real("resolution", resolution, 0)

    def _searched_and_fixed(self) -> tuple[tuple[Axis, ...], Params]:
        """Return the axes of the parameters that need a search, and the fixed parameters."""
        self._check_settings()
        if not self._has_shape:
            return self._axes, self._fixed_params
        if (shape := vars(self)["shape"]) is None:
            is_listed = any(axis.name == "shape" for axis in self._axes)
            return self._axes if is_listed else (_SHAPE_AXIS, *self._axes), self._fixed_params
        if not 1 / (top := _SHAPE_AXIS.top) <= check_real("shape", shape, 0) <= top:
            raise ValueError(
                f"shape must lie between {1 / top:g} and {top:g}, or be None to estimate it; got "
                f"{shape!r}."
            )
        return self._axes, {"shape": float(shape)}

    def _make_process(self) -> Process:
        return (WeibullProcess if self._is_weibull else Process)(self, *self._searched_and_fixed())

    def _problem_type(self) -> type[GapProblem]:
        return WeibullProblem if self._is_weibull else GapProblem

    def _make_problem(self, rows: Rows, X: object = None) -> GapProblem:
        return self._problem_type()(self._make_process(), rows, type(self).__name__)

    def _strategy_for(self, problem: Problem) -> Strategy:
        check_formulas(problem)  # Every way to a fit leads here, and opening a pickle does not.
        return super()._strategy_for(problem)

    @classmethod
    @ieee
    def from_params(cls, **params: Any) -> Self:
        """Return a model with these parameters, at the start of a test.

        It predicts, simulates and answers the release queries without data.

        Parameters
        ----------
        **params
            The keys of `params_`, and any arguments of the constructor.
        """
        settings = setting_names(cls)
        model = cls(**{name: value for name, value in params.items() if name in settings})
        model._make_process()  # Refuse bad settings before the parameters.
        wanted = list(inspect.signature(model._working).parameters)
        if not set(wanted) <= set(params) <= {*wanted, *settings}:
            raise ValueError(
                f"{cls.__name__}.from_params takes {', '.join(wanted)}; got "
                f"{', '.join(params) or 'nothing'}."
            )
        named = {name: params[name] for name in wanted}
        p = {"unit": 1.0, "span": 1.0} | model._working(**named)
        model.__dict__.update(model._given(NO_GAPS, p, named))
        return model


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

    _has_faults = True
    _faults_per_fix = 1.0

    def _share_left(self, p: Params, at: Position) -> Values:
        # The formulas are for a failure that occurs, which takes at least one whole fault.
        return np.maximum(share_left(p["theta"], at.number - 1), p["theta"])

    def _n_faults(self, p: Params) -> Values:
        return faults(p["theta"], self._faults_per_fix)

    def _theta(self, n_faults: float) -> float:
        """Return the working parameter theta, which is 1/N, for a user's number of faults."""
        if n_faults == math.inf:
            raise ValueError(
                "n_faults must be finite, since phi then sets the rate. For no growth, use "
                "ConstantRate.from_params(rate=...)."
            )
        return self._faults_per_fix / check_real("n_faults", n_faults, 1, closed=True)

    def _phi(self, p: Params, scale: str = "scale") -> Values:
        """Return the rate of one fault, scale / N, in the unit of the data."""
        phi = p[scale] * p["theta"] / self._faults_per_fix
        if "shape" not in p:
            return phi / p["unit"]
        return np.exp(np.log(phi) - p["shape"] * np.log(p["unit"]))

    def _grows(self, p: Params) -> Values:
        return p["theta"] > 0

    def _limits_reached(self, p: Params) -> list[str]:
        """Return a warning if phi is too large or too small for a floating-point number."""
        if "shape" not in p or not p["theta"] or 1e-300 < self._phi(p) < 1e300:
            return []
        return [
            "phi is beyond the range of floating-point numbers in this time unit. N and the "
            "predictions are not affected; rescale the times to read phi."
        ]

    def _make_process(self) -> Process:
        """Return a process with N faults, whose last axis is theta."""
        axes, fixed = self._searched_and_fixed()
        kind = WeibullFaultProcess if self._is_weibull else FaultProcess
        process = kind(self, (*axes, _FAULT_AXIS), fixed)
        process.faults_per_fix = self._faults_per_fix
        return process

    def _problem_type(self) -> type[GapProblem]:
        return WeibullFaultProblem if self._is_weibull else FaultCountProblem


class PoissonModel(PoissonFormulas, GapModel):
    """Base class of non-homogeneous Poisson processes.

    In place of the hazards of a `GapModel`, a subclass gives two formulas at unit scale:

    - `_log_intensity(p, time)`: the log failure rate at a test time.
    - `_log_mass(p, start, length)`: the log of the expected failures in a span of test time.

    A process with a finite expected total also sets `_has_faults = True` and gives
    `_log_left(p, time)`, the log of the failures expected after that time. The working unit of
    time is the length of the test.
    """

    _zero_gaps: ZeroGaps = "lifted"

    def _limits_reached(self, p: Params) -> list[str]:
        if not (self._grows(p) and self._log_intensity(p, 1 + 1e-6) > self._log_intensity(p, 1.0)):
            return []
        return ["The fitted failure rate has not peaked yet, so its fall is only an extrapolation."]

    def _make_process(self) -> Process:
        return PoissonProcess(self, *self._searched_and_fixed())
