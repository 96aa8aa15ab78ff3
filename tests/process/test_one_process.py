"""All answers of a fitted model describe one process."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from sklearn.base import clone

import srgm
from srgm import (
    BoundaryWarning,
    FailureData,
    IncompatibleStrategyError,
    JelinskiMoranda,
    NoGrowthWarning,
    PrequentialEnsemble,
)
from srgm.counts import GroupedJM, GroupedNHPP
from srgm.inference import MLE, Bayes
from srgm.inference._least_norm_strategy import LeastNorm
from tests.helpers import (
    GAP_MODELS,
    SERIES,
    STRATEGY_NAMES,
    SYS1,
    gap_series,
    label,
    may_warn,
    quiet_times,
)

G = FailureData.from_gaps
STRATEGIES = [*STRATEGY_NAMES, MLE(integer=True), Bayes(stats.nbinom(3, 0.1))]
BAYESIAN = [
    *(model(inference="bayes") for model in GAP_MODELS),
    srgm.ImperfectDebuggingJM(0.7, inference=Bayes(stats.poisson(20))),
    srgm.GeneralizedJM(inference=Bayes(stats.nbinom(3, 0.1), stats.gamma(2))),
    srgm.RecentFailures(srgm.JelinskiMoranda(inference="bayes"), 4),
    PrequentialEnsemble(
        [
            srgm.GeneralizedJM(inference="bayes"),
            srgm.RecentFailures(srgm.MorandaGeometric(inference="bayes"), 4),
        ]
    ),
]
EVERY = [*(model() for model in GAP_MODELS), *BAYESIAN, GroupedJM(), GroupedNHPP()]
# For each of fifteen or more estimators.
FEW = settings(max_examples=settings().max_examples // 3)
series = gap_series(min_size=5, max_size=15)


def fitted(estimator, gaps, quiet):
    data = G(gaps, quiet)
    counts = type(estimator).__name__.startswith("Grouped")
    return clone(estimator).fit(data.to_counts(data.duration / 6) if counts else data), data


def check_queries(fit, data):
    times = data.duration * np.array([1e-9, 1e-3, 0.3])
    reliability = fit.reliability(times)
    assert np.all(1 - reliability <= fit.expected_failures(times) * (1 + 1e-9) + 1e-15)
    assert 1 - fit.reliability(1e12) <= fit.expected_failures(np.inf) * (1 + 1e-9) + 1e-15
    ahead = fit.failures_distribution([0, *times])
    assert ahead.pmf(0) == approx([1, *reliability], abs=1e-9)
    assert np.all(np.diff(ahead.ppf([[0.05], [0.5], [0.95]])) >= 0)
    if isinstance(getattr(fit, "inference_", None), Bayes) and hasattr(fit, "n_faults_"):
        assert fit.reliability(1e12) >= fit.remaining_faults_probability(0) - 1e-12
    if not type(fit).__name__.startswith("Grouped"):
        X = [[len(data) + 1, data.duration], [1, 0]]
        if isinstance(getattr(fit, "inference_", None), LeastNorm):
            assert fit.predict(X) == approx(fit.predict_distribution(X).mean())
        else:
            assert np.all(fit.predict(X) <= 100 * fit.predict_distribution(X).median())
    assert fit.time_to_target(fit.failure_rate()) == 0


def check_targets(fit, data):
    rate, mission = fit.failure_rate(), data.duration / 1000
    assert rate == 0 or fit.time_to_target(0.999 * rate) > 0
    if 1e-9 < (now := fit.reliability(mission)) < 1 - 1e-9:
        assert fit.time_to_target(None, now, mission, assurance=0.9) == 0
        assert fit.time_to_target(None, now**0.999, mission, assurance=0.1) > 0


@may_warn(BoundaryWarning, NoGrowthWarning, "carries no uncertainty")
@pytest.mark.parametrize(
    "estimator", [*EVERY, pytest.param(PrequentialEnsemble(), marks=pytest.mark.slow)], ids=label
)
@FEW
@given(series, quiet_times)
def test_the_queries_of_every_estimator_agree(estimator, gaps, quiet):
    check_queries(*(fit_and_data := fitted(estimator, gaps, quiet)))
    if estimator not in BAYESIAN:
        check_targets(*fit_and_data)


@may_warn(BoundaryWarning, NoGrowthWarning)
@settings(max_examples=settings().max_examples // 2)
@given(st.sampled_from(BAYESIAN), series, quiet_times)
def test_a_posteriors_targets_agree_with_its_queries(estimator, gaps, quiet):
    check_targets(*fitted(estimator, gaps, quiet))


@may_warn(
    BoundaryWarning,
    NoGrowthWarning,
    "ExactZeta is exact only",
    "carries no uncertainty",
    "censored row",
    "sees the shape only",
)
@pytest.mark.parametrize("inference", STRATEGIES, ids=label)
@FEW
@given(st.sampled_from(GAP_MODELS), series, quiet_times)
def test_the_queries_of_every_strategy_agree(inference, model, gaps, quiet):
    try:
        fit_and_data = fitted(model(inference=inference), gaps, quiet)
    except IncompatibleStrategyError:
        assume(False)
    check_queries(*fit_and_data)
    check_targets(*fit_and_data)


@may_warn(BoundaryWarning)
@pytest.mark.parametrize(("inference", "first"), [("mle", 0.9), ("bayes", 2.693)])
def test_a_rate_that_has_risen_beyond_all_measure_is_finite(inference, first):
    fit = srgm.InflectionSShaped(inference=inference).fit(G([first, *[0.001] * 4]))
    assert fit.failure_rate() == approx(fit.expected_failures(1e-9) / 1e-9, rel=1e-4)


@may_warn(BoundaryWarning, NoGrowthWarning)
@pytest.mark.parametrize("estimator", BAYESIAN, ids=label)
@FEW
@given(series, st.sampled_from([0.01, 1, 8]), st.sampled_from([0.1, 3]))
def test_quiet_time_acts_as_conditioning(estimator, gaps, quiet, mission):
    quiet, mission = quiet * gaps[-3:].mean(), mission * gaps[-3:].mean()
    before = clone(estimator).fit(G(gaps)).reliability([quiet, quiet + mission])
    assume(before[1] > 1e-4)
    after = clone(estimator).fit(G(gaps, quiet)).reliability(mission)
    assert after == approx(before[1] / before[0], rel=1e-3)


def test_a_fraction_of_a_fault_is_a_whole_one_that_may_exist():
    fit = JelinskiMoranda().fit(SERIES["ntds"])
    found = fit.remaining_faults_ * -np.expm1(-fit.phi_ * np.array([10, 1e5]))
    assert 1 - fit.reliability([10, 1e5]) == approx(found)
    assert fit.expected_failures([10, 1e5]) == approx(found)
    assert found[1] == approx(0.003, abs=1e-4)
    fit = JelinskiMoranda(inference="bayes").fit(G(SERIES["musa_sys4"].y, 1e6))
    assert (fit.remaining_faults_probability(0), fit.reliability(1e6)) == approx((1, 1))
    assert fit.confidence_interval("remaining_faults") == approx((0, 0))


def test_a_posterior_with_no_mean_expects_infinitely_many_failures():
    assert (
        JelinskiMoranda(inference="bayes").fit(G(SYS1.y[:20])).expected_failures(np.inf) == np.inf
    )
    assert 6 < JelinskiMoranda(inference="bayes").fit(SYS1).expected_failures(np.inf) < 10
