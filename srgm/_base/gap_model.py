"""The base class of models for the times between failures."""

import inspect
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, Self

from srgm._base.forecaster import adopt
from srgm._base.layout import Layout
from srgm._base.parametric import ParametricModel, parametric_fitter
from srgm._base.strategy_fit import Inference, ParametricFitter
from srgm._likelihood.gaps import GapProblem, WeibullProblem
from srgm._likelihood.problem import Problem
from srgm._numerics.axes import Axis
from srgm._numerics.elementwise import ieee
from srgm._process.hazard import Hazard, ZeroGaps
from srgm._process.process import Parameters, Process
from srgm._process.weibull import WeibullHazard
from srgm._utils.checks import check_real
from srgm._utils.typing import Params, Values
from srgm.data._rows import Position

_FORMULAS = {"_log_hazard", "_cumulative_hazard", "_log_intensity", "_log_mass"}
_SHORTCUTS = {"_is_weibull", "_is_memoryless", "_inverse", "_mean_wait"}


class GapModel(ParametricModel):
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

    The formulas take arrays that broadcast. Times are in the working unit `p["unit"]`, and
    `p["span"]` is the highest failure number seen.

    Parameters
    ----------
    inference : str or Strategy, default="mle"
        See `srgm.inference`.
    """

    _axes: tuple[Axis, ...] = ()
    _uses_elapsed = False
    # What a built-in model may add, for speed or for its own needs. `Hazard` and `Parameters` say
    # what each means. With `_is_weibull`, the cumulative hazard is a level times t^shape.
    _is_weibull = False
    _is_memoryless = False
    _zero_gaps: ZeroGaps = "spread"
    _scales: tuple[str, ...] = ("scale",)
    _fixed_params: Params = {}  # noqa: RUF012
    _lower_limits: Mapping[str, float] = {}

    def __init_subclass__(cls, **options: object) -> None:
        """A model's shortcuts do not hold for a subclass that has other formulas."""
        super().__init_subclass__(**options)
        parents = [base for base in cls.__bases__ if issubclass(base, GapModel)]
        if vars(cls).keys() & _FORMULAS and not all(map(inspect.isabstract, parents)):
            for shortcut in _SHORTCUTS - vars(cls).keys():
                setattr(cls, shortcut, getattr(GapModel, shortcut))

    def __init__(self, inference: Inference = "mle") -> None:
        self.inference = inference

    @abstractmethod
    def _log_hazard(self, p: Params, at: Position, t: Values) -> Values: ...

    @abstractmethod
    def _cumulative_hazard(self, p: Params, at: Position, t: Values) -> Values: ...

    @abstractmethod
    def _named(self, p: Params) -> Params: ...

    @abstractmethod
    def _working(self, *args: Any, **named: Any) -> Params:
        """Return the working parameters for a span of 1, and a unit of 1 unless they set one."""

    @abstractmethod
    def _grows(self, p: Params) -> Values: ...

    def _scale(self, p: Params, number: Values) -> Values:
        return p["scale"]

    def _inverse(self, p: Params, at: Position, hazard: Values) -> Values | None:
        return None

    def _mean_wait(self, p: Params, at: Position, age: Values) -> Values | None:
        return None

    def _log_left(self, p: Params, time: Values) -> Values | None:
        return None

    def _limits_reached(self, p: Params) -> list[str]:
        return []

    def _check_settings(self) -> None:
        if (resolution := self.__dict__.get("resolution")) is not None:
            check_real("resolution", resolution, 0)

    def _make_hazard(self, kind: Callable[..., Hazard] | None = None) -> Hazard:
        return (kind or (WeibullHazard if self._is_weibull else Hazard))(
            self._log_hazard,
            self._cumulative_hazard,
            self._scale,
            self._inverse,
            self._mean_wait,
            self._log_left,
            self._uses_elapsed,
            self._is_memoryless,
            self._zero_gaps,
            self.__dict__.get("resolution"),
        )

    def _make_parameters(self, *more_axes: Axis) -> Parameters:
        return Parameters(
            (*self._axes, *more_axes),
            self._scales,
            self._fixed_params,
            self._named,
            self._grows,
            self._limits_reached,
            self._lower_limits,
        )

    def _make_process(self) -> Process:
        return Process(type(self).__name__, self._make_hazard(), self._make_parameters())

    def _problem_type(self) -> type[Problem]:
        return WeibullProblem if self._is_weibull else GapProblem

    def _make_fitter(self) -> ParametricFitter:
        self._check_settings()
        layout = Layout(type(self).__name__, self._uses_elapsed)
        return ParametricFitter(
            self, self._make_process(), self._problem_type(), self.inference, layout
        )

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
        settings = tuple(inspect.signature(cls.__init__).parameters)[1:]
        model = cls(**{name: value for name, value in params.items() if name in settings})
        fitter, wanted = (
            parametric_fitter(model),
            list(inspect.signature(model._working).parameters),
        )
        if not set(wanted) <= set(params) <= {*wanted, *settings}:
            raise ValueError(
                f"{cls.__name__}.from_params takes {', '.join(wanted)}; got "
                f"{', '.join(params) or 'nothing'}."
            )
        named = {name: params[name] for name in wanted}
        defaults = {"unit": 1.0, "span": 1.0, "floor": (fitter.resolution or 0.0) / 2}
        return adopt(model, fitter.given(defaults | model._working(**named), named))
