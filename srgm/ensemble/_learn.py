"""Learn a forecaster's coefficients from finished records."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from srgm._arguments import check_flag, check_real
from srgm._base.forecaster import fitter_of
from srgm._distributions.count_mixtures import NegativeBinomialCounts
from srgm._numerics.elementwise import ieee, log_sum_exp
from srgm._text import quoted
from srgm._typing import Array
from srgm.data import FailureCounts, FailureData
from srgm.data._origins import named_series, rolling_origins
from srgm.ensemble._coefficients import Coefficients, shipped
from srgm.ensemble._futures import GAMMA_SHAPE, LOG_WEIGHTS, PARTS, futures, log_clock, log_growth
from srgm.ensemble._learned import LearnedForecaster
from srgm.ensemble._past import describe, term

# Denser than those by which forecasts are judged.
_ORIGINS = tuple(0.94 * 0.8**k for k in range(22))
# Each horizon, as a multiple of the time so far, with its weight.
_HORIZONS = {1 / 256: 0.15, 1 / 16: 0.45, 1 / 4: 1.0, 1.0: 1.0, 4.0: 0.6}
_UNINFORMED_SPREAD = -1.0

Series = FailureData | FailureCounts


class Examples(NamedTuple):
    """One entry for each forecast that could have been made."""

    name: list[Hashable]
    inputs: dict[str, Array]
    seen: Array
    horizon: Array
    failures: Array
    # They add up to 1 within a series.
    weight: Array


def learn_forecaster(
    series: Mapping[Hashable, Series] | Sequence[Series],
    *,
    shrinkage: float = 5.0,
    from_scratch: bool = False,
    weights: Mapping[Hashable, float] | None = None,
    min_failures: int | Mapping[Hashable, int] = 10,
) -> LearnedForecaster:
    """Learn from your own past releases how to forecast the next.

    Each series is cut at many earlier points, and the coefficients are those under which what
    followed was most likely, shrunk toward the ones that come with srgm.

    Parameters
    ----------
    series : dict or list of FailureData or FailureCounts
        Whole records, with their quiet time. Their time units may differ.
    shrinkage : float, default=5.0
        Roughly how many of your series the shipped coefficients count for.
    from_scratch : bool, default=False
        Shrink toward no effect of any input, and keep nothing that srgm has learned.
    weights : dict, optional
        By the series' names, or their places in a list. By default each counts as 1.
    min_failures : int or dict, default=10
        The failures that must have been seen at a cut. If series were chosen for having many
        failures, cut them only after that many, or they will all seem to go on.

    Returns
    -------
    LearnedForecaster
        Not yet fitted. Its `coefficients` are plain values, which `json` can store.

    Examples
    --------
    >>> from srgm.datasets import load_musa
    >>> from srgm.ensemble import learn_forecaster
    >>> forecaster = learn_forecaster([load_musa("sys1"), load_musa("sys2")])
    >>> forecaster.fit(load_musa("sys3")).has_growth_
    True
    """
    check_real("shrinkage", shrinkage, 0)
    check_flag("from_scratch", from_scratch)
    examples = examples_in(named_series(series), min_failures)
    return LearnedForecaster(learn(examples, weights, shrinkage, from_scratch))


def _of(name: Hashable, given: Mapping[Hashable, float], argument: str) -> float:
    if name not in given:
        raise ValueError(f"{argument} has no entry for the series {quoted(name)}. Give each one.")
    return check_real(argument, given[name], 0, closed=True)


@ieee
def examples_in(
    series: Mapping[Hashable, Series], min_failures: int | Mapping[Hashable, int]
) -> Examples:
    names, inputs, columns = [], [], []
    fewest = (
        min_failures if isinstance(min_failures, Mapping) else dict.fromkeys(series, min_failures)
    )
    for name, data in series.items():
        least, own = max(int(_of(name, fewest, "min_failures")), 2), []
        layout = fitter_of(LearnedForecaster()).suited_to(data).layout
        for origin in rolling_origins(data, _ORIGINS, list(_HORIZONS), least):
            if not origin.past.y.any():
                continue
            past = describe(layout.rows(*layout.unpack(origin.past, quiet_time=True)))
            for horizon, length, failures in origin.outcomes:
                own.append([past.seen, length / past.end, failures, _HORIZONS[horizon]])
                inputs.append(past.inputs)
        total = sum(example[-1] for example in own)
        columns += [[*example[:-1], example[-1] / total] for example in own]
        names += [name] * len(own)
    if not names:
        raise ValueError(
            "No series goes on after its first min_failures failures, so there is nothing to learn "
            "from. Pass longer ones, or lower min_failures."
        )
    by_input = {name: np.array([each[name] for each in inputs]) for name in inputs[0]}
    return Examples(names, by_input, *np.transpose(columns))


@ieee
def learn(
    examples: Examples,
    weights: Mapping[Hashable, float] | None,
    shrinkage: float,
    from_scratch: bool,
) -> Coefficients:
    weight = examples.weight * [_of(n, weights, "weights") if weights else 1 for n in examples.name]
    if not (used := weight > 0).any():
        raise ValueError("weights must be positive for at least one series that is long enough.")
    inputs = {name: values[used] for name, values in examples.inputs.items()}
    seen, horizon, failures, weight = (x[used] for x in (*examples[2:5], weight))
    prior = shipped()
    found = {"inputs": inputs, "learned_from": {"failures": seen, "horizon": horizon}}
    ranges = {
        key: {
            name: _range(np.append(values, [] if from_scratch else prior[key][name]))  # type: ignore[literal-required]
            for name, values in each.items()
        }
        for key, each in found.items()
    }
    terms = [(part, name) for part in PARTS for name in prior["parts"][part]]
    X = np.column_stack([term(name, inputs) + 0 * seen for _, name in terms])
    constant = np.array([name == "1" for _, name in terms])
    start = np.array([prior["parts"][part][name] for part, name in terms])
    scales = np.array([prior["scales"][name] for _, name in terms])
    if from_scratch:
        scales = np.where(X.std(axis=0) > 1e-9, X.std(axis=0), 1.0)
        start = constant * np.array([_UNINFORMED_SPREAD * ("spread" in part) for part, _ in terms])
    of_part = np.array([[part == each for each in PARTS] for part, _ in terms])
    # Centred terms keep the search quick, and let each constant be shrunk on its own.
    centres = np.where(constant, 0, weight @ X / weight.sum())
    Z, penalty = (X - centres) / scales, shrinkage / 2 * np.where(constant & from_scratch, 0.1, 1)

    def objective(steps: Array) -> tuple[float, Array]:
        parts = (X * start + Z * steps) @ of_part
        log_likelihoods, slopes = _log_likelihoods(parts, seen, inputs, horizon, failures)
        gradient = 2 * penalty * steps - (weight[:, None] * Z * (slopes @ of_part.T)).sum(axis=0)
        return (
            penalty @ steps**2 - weight @ log_likelihoods
        ) / weight.sum(), gradient / weight.sum()

    best = minimize(objective, 0 * start, jac=True, method="L-BFGS-B", options={"ftol": 1e-8})
    moved = best.x / scales
    learned = start + moved - constant * (of_part @ ((moved * centres) @ of_part))
    return {
        "parts": {
            part: {n: _short(c) for (p, n), c in zip(terms, learned, strict=True) if p == part}
            for part in PARTS
        },
        "inputs": ranges["inputs"],
        "scales": {name: _short(scale) for (_, name), scale in zip(terms, scales, strict=True)},
        "learned_from": ranges["learned_from"],
    }


def _log_likelihoods(
    parts: Array, seen: Array, inputs: Mapping[str, Array], horizon: Array, failures: Array
) -> tuple[Array, Array]:
    """Each example's log likelihood, and its slope in each part."""
    level, slope, steps = futures(list(parts.T), seen, inputs["rate_last_8th"])
    clock, count = log_clock(horizon)[:, None], failures[:, None]
    log_scale = level + (growth := log_growth(slope, clock)) - np.log(GAMMA_SHAPE)
    joint = NegativeBinomialCounts(GAMMA_SHAPE, log_scale).log_score(count) + LOG_WEIGHTS
    total = log_sum_exp(joint, -1, keepdims=True)
    in_level = np.exp(joint - total) * (count - (count + GAMMA_SHAPE) * expit(log_scale))
    in_slope = in_level * (log_growth(slope + 1e-6, clock) - growth) / 1e-6
    pulls = (in_level if part.startswith("level") else in_slope for part in PARTS)
    slopes = [(pull * step).sum(axis=-1) for pull, step in zip(pulls, steps, strict=True)]
    return total[:, 0], np.column_stack(slopes)


def _short(value: float) -> float:
    return float(f"{value:.4g}")


def _range(values: Array) -> list[float]:
    return [_short(values.min()), _short(values.max())]
