"""Find the coefficients under which what followed each cut was most likely.

Each of PARTS is a linear predictor in the inputs, and together they set the futures. An example's
likelihood L is that of its count under the mixture of the futures, each negative binomial. With the
examples' weights w, L-BFGS-B minimises the ridge-penalised loss

    -sum(w log L) + shrinkage / 2 * sum(d^2),

where d is each coefficient's distance from its prior value, with the terms centred and scaled.
"""

from collections.abc import Hashable, Mapping

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from srgm._distributions.count_mixtures import NegativeBinomialCounts
from srgm._numerics.elementwise import ieee, log_sum_exp
from srgm._utils.typing import Array
from srgm.ensemble._outlook.coefficients import Regression
from srgm.ensemble._outlook.examples import Examples
from srgm.ensemble._outlook.futures import (
    GAMMA_SHAPE,
    LOG_WEIGHTS,
    PARTS,
    futures,
    log_clock,
    log_growth,
)
from srgm.ensemble._outlook.past import term

# Each part's constant if nothing is known: the recent rate goes on, with a moderate spread.
_UNINFORMED = dict.fromkeys(PARTS, -1.0) | {"level": 0.0, "slope": 1.0}


@ieee
def learn(
    examples: Examples,
    weights: Mapping[Hashable, float],
    prior: Regression,
    shrinkage: float,
    from_scratch: bool,
) -> Regression:
    """Return the regression of highest penalised likelihood, with the terms of `prior`.

    The coefficients are shrunk toward those of `prior` or, if `from_scratch`, toward no effect of
    any input. `weights` holds each series' weight by its name.
    """
    weight = examples.weight * [weights[name] for name in examples.name]
    if not (used := weight > 0).any():
        raise ValueError("weights must be positive for at least one series that is long enough.")
    inputs = {name: values[used] for name, values in examples.inputs.items()}
    sizes = {name: values[used] for name, values in examples.sizes.items()}
    base, ahead, failures = examples.base[used], examples.ahead[used], examples.failures[used]
    weight = weight[used]
    terms = [(part, name) for part in PARTS for name in prior["parts"][part]]
    X = np.column_stack([term(name, inputs) + 0 * base for _, name in terms])
    constant = np.array([name == "1" for _, name in terms])
    if from_scratch:
        scales = np.where(X.std(axis=0) > 1e-9, X.std(axis=0), 1.0)
        start = constant * np.array([_UNINFORMED[part] for part, _ in terms])
    else:
        scales = np.array([prior["scales"][name] for _, name in terms])
        start = np.array([prior["parts"][part][name] for part, name in terms])
    of_part = np.array([[part == each for each in PARTS] for part, _ in terms])
    # Centred terms keep the search quick, and let each constant be shrunk on its own.
    centres = np.where(constant, 0, weight @ X / weight.sum())
    Z, penalty = (X - centres) / scales, shrinkage / 2 * np.where(constant & from_scratch, 0.1, 1)

    def objective(steps: Array) -> tuple[float, Array]:
        """Return the penalised loss per unit of weight, and its gradient in the steps d."""
        parts = (X * start + Z * steps) @ of_part
        log_likelihoods, slopes = _log_likelihoods(parts, base, ahead, failures)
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
        "inputs": _ranges(inputs, {} if from_scratch else prior["inputs"]),
        "scales": {name: _short(scale) for (_, name), scale in zip(terms, scales, strict=True)},
        "learned_from": _ranges(sizes, {} if from_scratch else prior["learned_from"]),
    }


def _log_likelihoods(
    parts: Array, base: Array, ahead: Array, failures: Array
) -> tuple[Array, Array]:
    """Return each example's log likelihood, and its derivative in each linear predictor.

    `parts` and the derivatives have the shape (examples, len(PARTS)).
    """
    level, slope, steps = futures(list(parts.T), base)
    clock, count = log_clock(ahead)[:, None], failures[:, None]
    log_scale = level + (growth := log_growth(slope, clock)) - np.log(GAMMA_SHAPE)
    joint = NegativeBinomialCounts(GAMMA_SHAPE, log_scale).log_score(count) + LOG_WEIGHTS
    total = log_sum_exp(joint, -1, keepdims=True)
    in_level = np.exp(joint - total) * (count - (count + GAMMA_SHAPE) * expit(log_scale))
    in_slope = in_level * (log_growth(slope + 1e-6, clock) - growth) / 1e-6
    scores = (in_level if part.startswith("level") else in_slope for part in PARTS)
    slopes = [(score * step).sum(axis=-1) for score, step in zip(scores, steps, strict=True)]
    return total[:, 0], np.column_stack(slopes)


def _short(value: float) -> float:
    return float(f"{value:.4g}")


def _ranges(
    found: Mapping[str, Array], earlier: Mapping[str, list[float]]
) -> dict[str, list[float]]:
    joined = {name: np.append(values, earlier.get(name, [])) for name, values in found.items()}
    return {name: [_short(values.min()), _short(values.max())] for name, values in joined.items()}
