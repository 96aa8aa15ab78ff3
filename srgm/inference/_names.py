"""The short names of the strategies."""

import copy
from functools import cache
from importlib import import_module

from srgm._text import quoted
from srgm.exceptions import IncompatibleStrategyError
from srgm.inference._problem import Problem
from srgm.inference._strategy import Strategy

_CLASSES = {
    "mle": "MLE",
    "lse": "LSE",
    "loglse": "LogLSE",
    "powlse": "PowLSE",
    "lp": "LpNorm",
    "wald": "Wald",
    "wilks": "Wilks",
    "exact": "ExactZeta",
    "bootstrap": "Bootstrap",
    "calibrated": "Calibrated",
    "bayes": "Bayes",
}
NAMES = tuple(_CLASSES)

_MEANINGS = {
    "faults": "the number of faults N as a parameter",
    "mean_gap": "a mean gap that is a power of its scale",
    "zeta": "exponential gaps after a known transform, so no estimated shape and no change point",
    "scale": "failure times, whose scale it integrates out",
    "phi": "a parameter phi",
}


@cache
def _class_named(name: str) -> type[Strategy]:
    # Looked up on first use, because Bootstrap itself takes a short name.
    strategy: type[Strategy] = getattr(import_module("srgm.inference"), _CLASSES[name])
    return strategy


def resolve(inference: object, argument: str = "inference") -> Strategy:
    """Return a strategy object that the caller may keep."""
    if isinstance(inference, str) and inference in _CLASSES:
        return _class_named(inference)()
    if isinstance(inference, Strategy):
        return copy.copy(inference)
    raise ValueError(
        f"{argument} must be a strategy object from srgm.inference, such as MLE(), or one of "
        f"{', '.join(map(repr, NAMES))}; got {quoted(inference)}."
    )


def applicable(problem: Problem) -> list[str]:
    return [name for name in NAMES if _class_named(name).requires <= problem.features]


def check_pairing(strategy: Strategy, problem: Problem) -> None:
    if missing := strategy._needs() - problem.features:
        needs = " and ".join(_MEANINGS.get(feature, feature) for feature in sorted(missing))
        raise IncompatibleStrategyError(
            f"{strategy!r} does not apply to this {problem.model_name}: it needs {needs}. "
            f"These strategies apply: {', '.join(map(repr, applicable(problem)))}."
        )
