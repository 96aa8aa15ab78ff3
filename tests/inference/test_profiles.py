"""Likelihood-ratio intervals, against the extremes over a fine grid of the parameters."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import srgm
from tests.helpers import NLR, SYS1_QUIET, without_zeros

CUT = stats.chi2.ppf(0.95, 1) / 2


def grid(*axes):
    return [axis.reshape(-1, 1) for axis in np.meshgrid(*axes)]


def weibull(level, shape):
    """The log hazard and the cumulative hazard of the next gap, for a rate `level(i)`."""
    return (
        lambda i, s, t: np.log(level(i) * shape * t ** (shape - 1)),
        lambda i, s, t: level(i) * t**shape,
    )


def faults_left(data, points):
    return len(data) + np.append(np.linspace(1e-9, 1, points // 5), np.geomspace(1, 1e7, points))


# Each gives the hazards at unit scale on a grid, the chance that a next fault exists, and the
# parameters that do not depend on the scale.
def generalized(data, shapes, points=3000):
    n, shape = grid(faults_left(data, points), shapes)
    hazards = weibull(lambda i: n - i + 1, shape)
    return *hazards, np.minimum(n - len(data), 1), {"n_faults": n, "shape": shape}


def geometric(data):
    (r,) = grid(np.linspace(0.8, 1, 4001))
    return *weibull(lambda i: r ** (i - 1), 1.0), 1.0, {"r": r}


def poisson(data, mean, intensity, b):
    (b,) = grid(b)
    return (
        lambda i, s, t: np.log(intensity(b, s + t)),
        lambda i, s, t: mean(b, s + t) - mean(b, s),
        1.0,
        {"b": b},
    )


def rates(data):
    return np.geomspace(1e-7, 1e4, 8000) / data.duration


MODELS = {
    srgm.JelinskiMoranda: lambda data: generalized(data, [1.0]),
    srgm.SchickWolverton: lambda data: generalized(data, [2.0]),
    srgm.GeneralizedJM: lambda data: generalized(data, np.geomspace(0.4, 2, 160), 400),
    srgm.MorandaGeometric: geometric,
    srgm.GoelOkumoto: lambda data: poisson(
        data, lambda b, s: -np.expm1(-b * s), lambda b, s: b * np.exp(-b * s), rates(data)[:6000]
    ),
    srgm.MusaOkumoto: lambda data: poisson(
        data, lambda b, s: np.log1p(b * s), lambda b, s: b / (1 + b * s), rates(data)
    ),
    srgm.CrowAMSAA: lambda data: poisson(
        data, lambda b, s: s**b, lambda b, s: b * s ** (b - 1), np.linspace(0.1, 2, 4000)
    ),
}


def by_brute_force(model, data, mission):
    """Return the interval of each parameter on the grid, and that of the reliability."""
    log_hazard, cumulative, exists, named = MODELS[model](data)
    (X, t, event), n = data.censored(elapsed=True), len(data)
    rows = *X.T, t
    exposure = cumulative(*rows).sum(axis=1, keepdims=True)
    failures = (column[event == 1] for column in rows)
    profile = log_hazard(*failures).sum(axis=1, keepdims=True) - n * np.log(exposure)
    slack = profile - profile.max() + CUT
    inside = slack[:, 0] >= 0
    found = {name: values[inside] for name, values in named.items()}
    # A scale of r times the best costs n (r - 1 - log r) in log likelihood.
    ratios = np.geomspace(0.2, 3, 801)
    allowed = n * (ratios - 1 - np.log(ratios)) <= slack[inside]
    now = n + 1, data.times[-1]
    ahead = cumulative(*now, data.quiet_time + mission) - cumulative(*now, data.quiet_time)
    fails = -np.expm1(-(n / exposure * ahead / exists)[inside] * ratios)
    found["reliability"] = (1 - np.broadcast_to(exists, slack.shape)[inside] * fails)[allowed]
    return {name: (values.min(), values.max()) for name, values in found.items()}


def assert_same_intervals(model, data, mission):
    fit = model().fit(data)
    for name, (low, high) in by_brute_force(model, data, mission).items():
        if name == "reliability":
            ours = fit.confidence_interval(name, mission_time=mission)
            assert ours == approx((low, high), abs=3e-3)
        elif name == "n_faults":
            assert np.divide(1, fit.confidence_interval()) == approx(
                (1 / low, 1 / high), abs=0.01 / len(data)
            )
        elif name in fit.params_:
            assert fit.confidence_interval(name) == approx((low, high), rel=0.012, abs=1e-6 * high)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(6))
def test_intervals_on_simulated_tests(model, seed):
    truth = srgm.GeneralizedJM.from_params(n_faults=50, phi=0.02, shape=0.9)
    stop = {"duration": 80} if seed % 2 else {"n_failures": 40}
    assert_same_intervals(model, truth.sample(**stop, random_state=seed), [0.3, 3, 30][seed % 3])


@pytest.mark.parametrize(
    ("model", "data", "mission", "upper"),
    [(srgm.JelinskiMoranda, NLR, 1e5, 0.747), (srgm.GeneralizedJM, SYS1_QUIET, 20_000, 0.406)],
)
def test_the_upper_end_of_the_reliability(model, data, mission, upper):
    ours = model().fit(data).confidence_interval("reliability", mission_time=mission)
    assert ours[1] == approx(upper, abs=1e-3)
    assert_same_intervals(model, without_zeros(data), mission)
