"""The default ensemble, worked out again from the manual's formulas and priors on plain grids."""

import numpy as np
from pytest import approx
from scipy.special import softmax

from srgm import FailureData, PrequentialEnsemble
from tests.helpers import SYS1

MIDDLES = (np.arange(120) + 0.5) / 120
SHAPES = np.exp(np.linspace(-2, 2, 61))
LOG_PRIOR_OF_SHAPES = -2 * np.log(SHAPES) ** 2


def flat_in_reciprocal(top):
    """Values x from 0 to `top`, and their log weights for a prior that is flat in 1/(1 + x)."""
    logs = MIDDLES**2 * np.log1p(top)
    return np.expm1(logs), np.log(MIDDLES) - logs


def crossed(first, second):
    """Two parameters on axes of their own, ahead of the failures', and the pairs' log weights."""
    a, b = np.reshape(first[0], (-1, 1, 1)), np.reshape(second[0], (-1, 1))
    return a, b, np.add.outer(first[1], second[1])[..., None]


def weibull(level, shape):
    """The log hazard and the cumulative hazard of failure i, at unit scale."""
    return (
        lambda i, t: np.log(level(i)) + np.log(shape * t ** (shape - 1)),
        lambda i, t: level(i) * t**shape,
    )


# Each member gives its log prior, the chance that a next fault exists, and its two hazards.
def with_faults(seen, shapes):
    share = 1 - MIDDLES**3  # The share of the faults that has been found; flat, as 1/N is.
    share, shape, log_prior = crossed((share, 2 * np.log(MIDDLES)), shapes)
    n_faults = seen / share
    hazards = weibull(lambda i: np.maximum(n_faults - i + 1, 1), shape)
    return log_prior, np.minimum(n_faults - seen, 1), *hazards


def geometric(seen, shapes):
    decay, shape, log_prior = crossed(flat_in_reciprocal(200), shapes)
    return log_prior, 1.0, *weibull(lambda i: np.exp(-decay * i / seen), shape)


def littlewood_verrall(seen, _):
    growth, dispersion, log_prior = crossed(flat_in_reciprocal(1e9), flat_in_reciprocal(1e4))

    def psi(i):
        return (1 + growth * (i - 1) / seen) / (1 + growth / 2) / dispersion

    return log_prior, 1.0, lambda i, t: -np.log(psi(i) + t), lambda i, t: np.log1p(t / psi(i))


EXPONENTIAL, ANY_SHAPE = ([1.0], [0.0]), (SHAPES, LOG_PRIOR_OF_SHAPES)
# The member, its shapes, its window, and whether a zero gap counts as half the smallest other.
MEMBERS = [
    (with_faults, EXPONENTIAL, 136, False),
    (geometric, EXPONENTIAL, 136, False),
    (with_faults, ANY_SHAPE, 136, True),
    (geometric, ANY_SHAPE, 60, True),
    (littlewood_verrall, None, 30, True),
    (littlewood_verrall, None, 15, True),
]


def predictive(member, seen):
    """The log density of the next gap and the chance of none within t, after `seen` failures."""
    model, shapes, window, lifts_zeros = member
    numbers = np.arange(max(seen - window, 0), seen) + 1
    gaps, n = SYS1.y[numbers - 1], len(numbers)
    unit, floor = gaps.mean(), gaps[gaps > 0].min() / 2 if lifts_zeros else 0
    gaps = np.maximum(gaps, floor) / unit
    log_prior, exists, log_hazard, cumulative = model(seen, shapes)
    # Under the prior 1/scale, the scale's posterior is gamma with the shape n and this rate.
    rate = cumulative(numbers, gaps).sum(axis=-1, keepdims=True)
    log_hazards = log_hazard(numbers, gaps).sum(axis=-1, keepdims=True)
    weights = softmax(log_prior + log_hazards - n * np.log(rate))

    def log_density(t):
        t = (t or floor) / unit
        logs = log_hazard(seen + 1, t) - (n + 1) * np.log1p(cumulative(seen + 1, t) / rate)
        return np.log(np.sum(weights * np.exp(logs) * n / rate / unit))

    def survival(t):
        outlasts = (1 + cumulative(seen + 1, t / unit) / rate) ** -n
        return np.sum(weights * (1 - exists + exists * outlasts))

    return log_density, survival


def test_the_ensemble_on_system_1_learns_from_quiet_time():
    scores = np.zeros(len(MEMBERS))
    for seen in range(5, 136):
        scores = 0.98 * scores + [predictive(member, seen)[0](SYS1.y[seen]) for member in MEMBERS]
    survivals = [predictive(member, 136)[1] for member in MEMBERS]
    quiet, longer = (softmax(scores) @ [s(t) for s in survivals] for t in (20_000, 25_000))
    assert longer / quiet == approx(0.640, abs=1e-3)
    assert PrequentialEnsemble().fit(SYS1).weights_ == approx(softmax(scores), abs=1e-3)
    fit = PrequentialEnsemble().fit(FailureData.from_gaps(SYS1.y, 20_000))
    assert fit.reliability(5000) == approx(longer / quiet, abs=1e-3)
