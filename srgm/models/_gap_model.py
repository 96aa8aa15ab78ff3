"""The base class of models for the times between failures."""

import inspect
from abc import abstractmethod
from collections.abc import Callable
from functools import cache, partial
from typing import Any, ClassVar, Self

import numpy as np

from srgm._arguments import check_real
from srgm._typing import Array, Params, Values
from srgm.inference import Problem
from srgm.models._gap_problem import GapProblem
from srgm.models._hazard_distribution import HazardDistribution
from srgm.models._parametric import Inference, ParametricModel
from srgm.stats._axes import Axis
from srgm.stats._clock import Clock
from srgm.stats._elementwise import ieee, larger
from srgm.stats._roots import positive_root
from srgm.stats._rows import Position, Rows, State


@cache
def _argument_names(model: Any) -> tuple[str, ...]:
    return tuple(inspect.signature(model.__init__).parameters)[1:]


def _scaled_hazard(model: "GapModel", p: Params, at: Position, scale: Values, t: Values) -> Values:
    return scale * model._cumulative_hazard(p, at, t)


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
    _scales: ClassVar[tuple[str, ...]] = ("scale",)
    _features: frozenset[str] = frozenset({"scale"})
    _problem_class: ClassVar[type[GapProblem]] = GapProblem
    _has_faults: ClassVar[bool] = False
    _is_poisson: ClassVar[bool] = False
    # Whether the hazard can be 0 or pile up at a time of 0, so that a zero gap needs a stand-in.
    _needs_resolution: bool = False
    # Whether the hazard is too stiff to tell a tie from failures spread over a step of the clock.
    _takes_ties: bool = False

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
        settings = _argument_names(cls)
        model = cls(**{name: value for name, value in params.items() if name in settings})
        model._check_settings()
        wanted = list(inspect.signature(model._working).parameters)
        if not set(wanted) <= set(params) <= {*wanted, *settings}:
            raise ValueError(
                f"{cls.__name__}.from_params takes {', '.join(wanted)}; got "
                f"{', '.join(params) or 'nothing'}."
            )
        named = {name: params[name] for name in wanted}
        floor = (getattr(model, "resolution", None) or 0.0) / 2
        working = {"unit": 1.0, "span": 1.0, "floor": floor} | model._working(**named)
        p = {name: np.float64(value) for name, value in working.items()}
        attributes = model._describe(p, State(0.0, 0.0, 0.0))
        for name, value in named.items():
            # Show what was given, not what a round trip through working parameters leaves.
            exact = type(attributes[name + "_"])(value)
            attributes["params_"][name] = attributes[name + "_"] = exact
        model.__dict__.update(attributes, n_failures_=0, _estimate=None, _given=p)
        return model

    @property
    def _process(self) -> "GapModel":
        return self

    def _problem(self, rows: Rows) -> Problem:
        return self._problem_class(self, rows)

    def _clock_seen(self) -> Clock | None:
        if (estimate := self._estimate) is None:
            return Clock(self._resolution, False) if self._resolution else None
        if "clock" not in estimate._cache:
            problem = estimate.problem
            assert isinstance(problem, GapProblem)
            estimate._cache["clock"] = problem._recorded.clock(problem.model._resolution)
        return estimate._cache["clock"]

    def _distribution_at(self, p: Params, at: Any, gamma_shapes: Params | None = None) -> Any:
        return HazardDistribution(self, p, at, gamma_shapes)

    def _check_settings(self) -> None:
        if (resolution := self.__dict__.get("resolution")) is not None:
            check_real("resolution", resolution, 0)

    def _settings(self) -> dict[str, Any]:
        """The constructor's arguments. get_params takes longer than a fit."""
        return {name: self.__dict__[name] for name in _argument_names(type(self))}

    def _constants(self, rows: Rows) -> Params:
        unit = rows.state.end if self._uses_elapsed else rows.duration / rows.n_failures
        constants = {"unit": unit, "span": larger(rows.seen, 1.0)}
        if self._needs_resolution:
            constants["floor"] = self._zero_gap(rows) / unit
        return constants

    def _zero_gap(self, rows: Rows) -> Values:
        """The time that stands in for a zero gap."""
        return (self._resolution or rows.smallest_gap) / 2

    def _without_zeros(self, p: Params, at: Position, t: Values) -> Values:
        if not (self._needs_resolution and "floor" in p):
            return t
        # A hazard of the test time has its spike at the very start of the test only.
        return np.where((t == 0) & (at.start == 0), p["floor"], t)

    def _scale(self, p: Params, number: Values) -> Values:
        return p["scale"]

    def _scale_names(self, p: Params) -> tuple[str, ...]:
        """Find a named parameter that is proportional to the scale."""
        once, twice = (self._named(p | {"scale": scale}) for scale in (1.0, 2.0))
        return (next(n for n in once if np.allclose(twice[n] / once[n], 2)),)

    def _log_cumulative_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return np.log(self._cumulative_hazard(p, at, t))

    def _cumulative_from(
        self, p: Params, at: Position, log_scale: Values
    ) -> Callable[[Values], Values]:
        """The cumulative hazard as a function of time alone, for repeated calls."""
        return partial(_scaled_hazard, self, p, at, np.exp(log_scale))

    def _log_left(self, p: Params, time: Values) -> Values | None:
        """The log of all hazard after this test time at unit scale, if it can be finite."""
        return None

    def _hazard_over(self, p: Params, at: Position, age: Values, t: Values) -> Values:
        """The hazard, scale included, over a time `t` that begins `age` into the gap."""
        hazard = self._cumulative_hazard(p, at, age + t) - self._cumulative_hazard(p, at, age)
        return self._scale(p, at.number) * hazard

    def _inverse(self, p: Params, at: Position, hazard: Values) -> Values:
        """The time at which the cumulative hazard at unit scale reaches `hazard`."""
        target = np.log(hazard)
        return positive_root(lambda t: self._log_cumulative_hazard(p, at, t) - target, 1.0)

    def _mean_wait(self, p: Params, at: Position, age: Values) -> Values | None:
        """The mean further time in a gap that has lasted `age`, if it has a closed form."""
        return None

    def _wait(self, p: Params, at: Position, age: Values) -> Values:
        closed = self._mean_wait(p, at, age)
        if closed is not None:
            return closed
        return HazardDistribution(self, p | {"unit": 1.0}, at, age=age)._integrated_mean()

    def _gaps_from(self, p: Params, at: Position, hazards: Array) -> Array:
        """Turn unit exponentials, one row for each failure number, into successive gaps."""
        hazards /= self._scale(p, at.number)
        if not self._uses_elapsed:
            return np.asarray(self._inverse(p, at, hazards))
        clock = at.start
        for row, number in zip(hazards, at.number, strict=True):
            row[:] = np.fmin(self._inverse(p, Position(number, clock), row), np.inf)
            clock = clock + row
        return hazards

    def _reaching_the_end(self, p: Params, at: Position, hazards: Array) -> Array:
        """Condition unit exponentials on all of their failures occurring."""
        return hazards

    def _chance(self, p: Params, number: Values) -> Values:
        """The probability that the fault behind this failure exists."""
        return 1.0

    def _with_next_chance(self, p: Params, seen: Values, chance: Values) -> Params:
        """Replace the next fault's `_chance` where it is below 1, and keep the rate of a fault."""
        return p

    def _last_failure(self, p: Params, uniform: Values) -> Values:
        return np.inf

    def _next_gap(self, p: Params, state: State) -> tuple[Position, Values]:
        """The gap that is under way at the end of observation, and its age."""
        if self._uses_elapsed:
            return Position(state.seen + 1, state.end / p["unit"]), 0.0
        return Position(state.seen + 1, 0.0), state.quiet / p["unit"]

    def _expected_failures(self, p: Params, state: State, horizon: Values) -> Values | None:
        """The closed form, if there is one."""
        return None

    def _failures_left(self, p: Params, state: State) -> Values:
        return np.inf

    def _removed(self, state: State) -> Values:
        """The faults removed so far."""
        return state.seen

    def _rate(self, p: Params, at: Position, age: Values) -> Values:
        return self._scale(p, at.number) * np.exp(self._log_hazard(p, at, age))

    def _quantity(self, name: str, p: Params, state: State) -> Values:
        if name not in ("failure_rate", "mttf"):
            return self._named(p)[name]
        chance, occurring = self._chance(p, state.seen + 1), p | {"fewest": 1.0}
        if name == "mttf":
            return self._wait(occurring, *self._next_gap(p, state)) * p["unit"] / chance
        return chance * self._rate(occurring, *self._next_gap(p, state)) / p["unit"]

    def _first_failure(
        self, p: Params, state: State, times: Values, gamma_shapes: Params | None = None
    ) -> tuple[Values, Values]:
        """The probability of a failure within `times`, and the log probability of none."""
        at, age = self._next_gap(p, state)
        hazard = self._hazard_over(p | {"fewest": 1.0}, at, age, times / p["unit"])
        if gamma_shapes:
            hazard = self._scale(p | gamma_shapes, at.number) * np.log1p(hazard)
        chance = self._chance(p, at.number)
        return -chance * np.expm1(-hazard), np.logaddexp(np.log1p(-chance), np.log(chance) - hazard)

    def _range(self, name: str, problem: Problem) -> tuple[Values, Values]:
        """The values that a quantity can take."""
        return self._removed(problem._state) if name == "n_faults" else 0.0, np.inf

    def _limits_reached(self, p: Params) -> list[str]:
        return []

    def _no_growth_message(self) -> str:
        faults = " The number of faults has no finite estimate." if self._has_faults else ""
        return (
            f"The data show no reliability growth under {type(self).__name__}.{faults} Predictions "
            "come from the model's no-growth limit. Test for longer before relying on a forecast."
        )
