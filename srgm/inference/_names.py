"""The short names of the strategies."""

import copy
from collections.abc import Callable
from typing import TypeVar

from srgm._likelihood.problem import Problem
from srgm._short_names import STRATEGIES as NAMES
from srgm._utils.text import quoted
from srgm.exceptions import IncompatibleStrategyError
from srgm.inference._strategy import Strategy

_CLASSES: dict[str, type[Strategy]] = {}

S = TypeVar("S", bound=type[Strategy])

_MEANINGS = {
    "faults": "the number of faults N as a parameter",
    "mean_gap": "a mean gap that is a power of its scale",
    "zeta": "exponential gaps after a known transform, so no estimated shape and no change point",
    "scale": "failure times, whose scale it integrates out",
    "one_scale": "no change point",
    "phi": "a parameter phi",
}


def short_name(name: str) -> Callable[[S], S]:
    """Strategies enter their own names, since one of them takes a short name itself."""

    def enter(strategy: S) -> S:
        _CLASSES[name] = strategy
        return strategy

    return enter


def resolve(inference: object, argument: str = "inference") -> Strategy:
    """Return a strategy object that the caller may keep."""
    if isinstance(inference, str) and inference in _CLASSES:
        return _CLASSES[inference]()
    if isinstance(inference, Strategy):
        return copy.copy(inference)
    raise ValueError(
        f"{argument} must be a strategy object from srgm.inference, such as MLE(), or one of "
        f"{', '.join(map(repr, NAMES))}; got {quoted(inference)}."
    )


def _offered(problem: Problem) -> frozenset[str]:
    return problem.features if problem.discrete else problem.features | {"one_scale"}


def applicable(problem: Problem) -> list[str]:
    return [name for name in NAMES if _CLASSES[name].requires <= _offered(problem)]


def check_pairing(strategy: Strategy, problem: Problem) -> None:
    if (wanted := strategy.needed_features()) and (missing := wanted - _offered(problem)):
        needs = " and ".join(_MEANINGS.get(feature, feature) for feature in sorted(missing))
        raise IncompatibleStrategyError(
            f"{strategy!r} does not apply to this {problem.model_name}: it needs {needs}. "
            f"These strategies apply: {', '.join(map(repr, applicable(problem)))}."
        )
