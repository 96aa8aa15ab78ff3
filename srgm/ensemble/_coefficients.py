"""What a `LearnedForecaster` has learned, as plain values that JSON can hold."""

import json
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import TypedDict

import numpy as np

from srgm._typing import Values
from srgm.ensemble._futures import PARTS, Futures, futures
from srgm.ensemble._past import Past, term


class Coefficients(TypedDict):
    # For each part, each term's coefficient.
    parts: dict[str, dict[str, float]]
    # The range of each input in training. Beyond it an input is held at the nearer end.
    inputs: dict[str, list[float]]
    # Each term's standard deviation, which says how far shrinkage lets its coefficient move.
    scales: dict[str, float]
    # The ranges in training of "failures" and "horizon", outside of which a forecast warns.
    learned_from: dict[str, list[float]]


@cache
def _shipped_text() -> str:
    return (files("srgm.ensemble") / "coefficients.json").read_text("utf-8")


def shipped() -> Coefficients:
    coefficients: Coefficients = json.loads(_shipped_text())
    return coefficients


def held_in_range(inputs: Mapping[str, Values], coefficients: Coefficients) -> dict[str, Values]:
    return {
        name: np.clip(inputs[name], low, high)
        for name, (low, high) in coefficients["inputs"].items()
    }


def futures_after(past: Past, coefficients: Coefficients) -> Futures:
    try:
        inputs, parts = held_in_range(past.inputs, coefficients), coefficients["parts"]
        sums = [sum(c * term(name, inputs) for name, c in parts[part].items()) for part in PARTS]
        usable = np.isfinite(sums).all() and {"failures", "horizon"} <= {
            *coefficients["learned_from"]
        }
    except (KeyError, TypeError, AttributeError):
        usable = False
    if not usable:
        raise ValueError(
            "coefficients must be None, or the coefficients of a forecaster that learn_forecaster "
            "returned."
        )
    return futures(sums, past.seen, past.inputs["rate_last_8th"])
