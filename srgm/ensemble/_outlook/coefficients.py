"""What a `LearnedForecaster` has learned, as plain values that JSON can hold."""

import json
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import NotRequired, TypedDict, cast

import numpy as np

from srgm._utils.typing import Array
from srgm.ensemble._outlook.futures import PARTS, Futures, futures
from srgm.ensemble._outlook.past import Past, term

# Coefficients that name no format are of format 1. They know no calendar, and are given none.
FORMAT = 2
_UNUSABLE = (
    "coefficients must be None, or the coefficients of a forecaster that learn_forecaster returned."
)


class Regression(TypedDict):
    """What was learned for one scope."""

    # For each part, each term's coefficient.
    parts: dict[str, dict[str, float]]
    # The range of each input in training. Beyond it an input is held at the nearer end.
    inputs: dict[str, list[float]]
    # Each term's standard deviation, which says how far shrinkage lets its coefficient move.
    scales: dict[str, float]
    # The ranges in training of "failures" and "horizon", outside of which a forecast warns. A
    # project's horizons are in days, and it also has the "days" of the record.
    learned_from: dict[str, list[float]]
    # For projects, the log of each calendar month's rate against its year's.
    season: NotRequired[list[float]]


class Coefficients(TypedDict, total=False):
    """The regression for releases, if there is one, with that for projects inside it."""

    format: int
    parts: dict[str, dict[str, float]]
    inputs: dict[str, list[float]]
    scales: dict[str, float]
    learned_from: dict[str, list[float]]
    project: Regression


@cache
def _shipped_text() -> str:
    return (files("srgm.ensemble") / "coefficients.json").read_text("utf-8")


def shipped() -> Coefficients:
    coefficients: Coefficients = json.loads(_shipped_text())
    return coefficients


def regressions_in(coefficients: Coefficients) -> dict[str, Regression]:
    """Return the regressions by scope."""
    if not isinstance(coefficients, Mapping):
        raise ValueError(_UNUSABLE)
    if coefficients.get("format", 1) not in range(1, FORMAT + 1):
        raise ValueError(
            "These coefficients come from a later version of srgm. Upgrade to use them."
        )
    release = {
        key: value for key, value in coefficients.items() if key not in ("format", "project")
    }
    found = {"release": release, "project": coefficients.get("project")}
    regressions = {scope: cast(Regression, each) for scope, each in found.items() if each}
    if not regressions or not all(_is_whole(each, scope) for scope, each in regressions.items()):
        raise ValueError(_UNUSABLE)
    return regressions


def _is_whole(regression: Regression, scope: str) -> bool:
    """Return whether a regression has its training ranges and, for projects, 12 finite seasons."""
    try:
        names = ["failures", "horizon", "days"] if scope == "project" else ["failures", "horizon"]
        ranges = np.array([regression["learned_from"][name] for name in names], dtype=float)
        season = np.array(regression["season"] if scope == "project" else [0] * 12, dtype=float)
    except (KeyError, TypeError, ValueError):
        return False
    return ranges.shape[1:] == (2,) and season.shape == (12,) and bool(np.isfinite(season).all())


def as_coefficients(regressions: Mapping[str, Regression]) -> Coefficients:
    """Undo `regressions_in`."""
    project = {"project": regressions["project"]} if "project" in regressions else {}
    return cast(Coefficients, {"format": FORMAT, **regressions.get("release", {}), **project})


def clipped_to_training(inputs: Mapping[str, Array], regression: Regression) -> dict[str, Array]:
    """Return the inputs, each clipped to the range that it had in training."""
    return {
        name: np.minimum(np.maximum(inputs[name], low), high)
        for name, (low, high) in regression["inputs"].items()
    }


def futures_after(past: Past, regression: Regression) -> Futures:
    """Return the futures that the regression predicts from a record's inputs.

    Raise if a coefficient is missing or malformed, or if a linear predictor is not finite.
    """
    try:
        inputs, parts = clipped_to_training(past.inputs, regression), regression["parts"]
        sums = [sum(c * term(name, inputs) for name, c in parts[part].items()) for part in PARTS]
        usable = all(np.isfinite(each).all() for each in sums)
    except (KeyError, TypeError, AttributeError):
        usable = False
    if not usable:
        raise ValueError(_UNUSABLE)
    return futures(sums, past.base)
