import numpy as np
import pytest
from pytest import approx
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from srgm import ChangePointJM, FailureCounts, FailureData, GeneralizedJM, JelinskiMoranda
from srgm.diagnostics import (
    change_point_test,
    goodness_of_fit,
    laplace_test,
    residuals,
    running_laplace,
    serial_correlation,
)
from srgm.exceptions import NoGrowthWarning
from tests.helpers import NLR, SYS1_QUIET, assert_rate, may_warn

TRUTH = JelinskiMoranda.from_params(n_faults=90, phi=1)
SIZES = [300, pytest.param(3000, marks=pytest.mark.slow)]


def test_laplace_by_hand():
    assert laplace_test([1, 1, 8]).statistic == approx((1.5 - 5) / (10 * np.sqrt(1 / 24)))
    timed = laplace_test(FailureData.from_gaps([1, 1], quiet_time=8), alternative="growth")
    assert timed == approx((-3.5 / (10 * np.sqrt(1 / 24)), stats.norm.cdf(timed.statistic)))
    # Kanoun's form for equal periods.
    assert laplace_test(FailureCounts([5, 2, 1])).statistic == approx((4 - 8) / np.sqrt(8 * 8 / 12))
    counts = FailureCounts([5, 2, 1], [1, 3, 4])
    assert laplace_test(counts.X, counts.y) == laplace_test(counts)
    running = running_laplace(NLR.X[::-1], NLR.y[::-1])
    assert list(running.index) == list(range(2, 41))
    assert running[17] == approx(laplace_test(NLR.y[:17]).statistic)


@pytest.mark.parametrize("form", ["counted", "timed", "grouped"])
def test_laplace_rejects_at_its_nominal_rate(form):
    rng, rejected = np.random.default_rng(0), []
    for _ in range(3000):
        times = np.sort(rng.uniform(0, 10, 40))
        data = FailureData.from_times(times, end=None if form == "counted" else 10)
        rejected.append(
            laplace_test(data.to_counts(3) if form == "grouped" else data).pvalue < 0.05
        )
    assert_rate(rejected, 0.05)


TESTS = {
    "ks": lambda data, seed: goodness_of_fit(
        JelinskiMoranda(), data, n_resamples=99, random_state=seed
    ),
    "cvm": lambda data, seed: goodness_of_fit(
        JelinskiMoranda(), data, statistic="cvm", n_resamples=99, random_state=seed
    ),
    "change": lambda data, seed: change_point_test(data, n_resamples=39, random_state=seed),
    "serial": lambda data, seed: serial_correlation(JelinskiMoranda(), data),
}


# Among thousands of samples from a model with growth, the odd one shows none.
@may_warn(NoGrowthWarning)
@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("name", TESTS)
def test_rejects_at_its_nominal_rate(name, size):
    stops = [{"duration": 1.5}, {"n_failures": 70}]
    data = (TRUTH.sample(**stops[seed % 2], random_state=seed + 10**6) for seed in range(size))
    rejected = [TESTS[name](each, seed).pvalue <= 0.05 for seed, each in enumerate(data)]
    print(f"{name}: rejects {np.mean(rejected):.3f} of {size}")
    assert_rate(rejected, 0.05)


def test_each_test_finds_its_alternative():
    dispersed = GeneralizedJM.from_params(n_faults=200, phi=1, shape=0.6).sample(
        150, random_state=0
    )
    assert TESTS["ks"](dispersed, 0).pvalue == TESTS["cvm"](dispersed, 0).pvalue == 0.01
    assert goodness_of_fit(GeneralizedJM(), dispersed, n_resamples=99, random_state=0).pvalue > 0.05
    changed = ChangePointJM.from_params(n_faults=200, phi1=1, phi2=5, change_point=70)
    assert TESTS["change"](changed.sample(150, random_state=0), 0).pvalue == 0.025
    bursts = np.random.default_rng(0).exponential(np.tile(np.repeat([1, 20], 8), 8))
    assert TESTS["serial"](FailureData.from_gaps(bursts), 0).pvalue < 0.001


def test_residuals_and_pipelines():
    fit, pipeline = (
        JelinskiMoranda().fit(NLR),
        make_pipeline(FunctionTransformer(), JelinskiMoranda()),
    )
    expected = fit.phi_ * (fit.n_faults_ - np.arange(40)) * NLR.y
    assert residuals(pipeline, NLR.X, NLR.y) == approx(expected)
    assert residuals(fit, NLR, kind="uniform") == approx(stats.expon.cdf(expected))
    assert residuals(fit, NLR, kind="raw") == approx(NLR.y - NLR.y / expected)
    assert goodness_of_fit(pipeline, SYS1_QUIET, random_state=0, n_jobs=2) == goodness_of_fit(
        fit, SYS1_QUIET, random_state=0
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: laplace_test([3]), "two or more"),
        (lambda: laplace_test([0, 0, 0]), "some test time"),
        (lambda: laplace_test(NLR.X[::2], NLR.y[::2]), "whole series"),
        (lambda: serial_correlation(JelinskiMoranda(), NLR, lags=39), "Lower lags"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()
