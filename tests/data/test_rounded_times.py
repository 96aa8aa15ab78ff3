"""Failures logged by the day. The truth is the rate that they were simulated with."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import srgm
from srgm import (
    BoundaryWarning,
    FailureData,
    NoGrowthWarning,
    PrequentialEnsemble,
    RecentFailures,
    diagnostics,
)
from srgm.io import read_failures
from srgm.model_selection import compare, prequential
from tests.helpers import GAP_MODELS, NLR, TESTS, assert_same_steps, may_warn, sweep

# The hazard of the first two cannot be constant.
STEADY = [m for m in GAP_MODELS if m not in (srgm.SchickWolverton, srgm.DelayedSShaped)]
ESTIMATORS = [
    *(model() for model in STEADY if model is not srgm.ChangePointJM),
    *(model(inference="bayes") for model in STEADY),
    srgm.ChangePointJM(min_segment=20),
    srgm.JelinskiMoranda(inference="powlse"),
    RecentFailures(srgm.LittlewoodVerrall(), 30),
    PrequentialEnsemble(),
]


def by_the_day(rate, how="dates", n=200):
    times = np.cumsum(np.random.default_rng(0).exponential(1 / rate, n))
    if how == "whole days":
        end = np.floor(times[-1])
        return FailureData.from_times(np.floor(times[times < end]), end=end)
    return FailureData.from_times(np.floor(times) if how == "dates" else np.ceil(times))


@may_warn(BoundaryWarning, NoGrowthWarning, "censored row")
@pytest.mark.parametrize(
    ("estimator", "record"),
    sweep(ESTIMATORS, [(0.2, "dates"), (2, "day numbers"), (20, "dates"), (20, "whole days")]),
    ids=repr,
)
def test_a_steady_rate_is_found_within_a_factor_of_two(estimator, record):
    rate, how = record
    fit = clone(estimator).fit(by_the_day(rate, how))
    assert 0.5 < fit.failure_rate() / rate < 2
    assert 0.5 < fit.expected_failures(5 / rate) / 5 < 2


def test_a_few_odd_gaps_do_not_hide_that_the_clock_is_coarse():
    gaps = by_the_day(20).y.copy()
    gaps[np.flatnonzero(gaps)[[2, 3]]] = 0.001, 1.999
    assert 10 < srgm.LittlewoodVerrall().fit(FailureData.from_gaps(gaps)).failure_rate() < 40


@may_warn("No column is known")
def test_no_model_wins_on_a_steady_export_of_dates():
    data = read_failures(TESTS / "files" / "brought" / "dates_only.csv")
    assert 1 < PrequentialEnsemble().fit(data).failure_rate() < 4
    models = {"ensemble": PrequentialEnsemble()} | {m.__name__: m() for m in STEADY}
    scores = compare(models, data)["log_likelihood"]
    assert scores.max() < scores["ConstantRate"] + 2


@pytest.mark.parametrize("rate", [0.7, 20])
def test_a_score_is_the_probability_of_the_recorded_gap(rate):
    fit = srgm.ConstantRate().fit(FailureData.from_gaps(by_the_day(rate).y * 24))
    gap = stats.expon(scale=1 / (24 * fit.rate_))

    def chance(days):
        return integrate.quad(
            lambda g: gap.pdf(g) * (1 - abs(g - days)), max(days - 1, 0), days + 1, points=[days]
        )[0]

    scores = fit.score_samples([[1], [2], [3]], [0, 24, 48])
    assert scores == approx(np.log([chance(days) / 24 for days in range(3)]), abs=1e-3)
    assert fit.score([[1]], [24], event=[0]) == approx(np.log(1 - chance(0)), abs=1e-3)


@may_warn(BoundaryWarning)
@pytest.mark.parametrize("model", GAP_MODELS)
def test_a_zero_gap_on_a_fine_clock_earns_no_spike(model):
    gaps = np.append([0, 0], NLR.y)
    fit = model().fit(FailureData.from_gaps(gaps))
    assert fit.score([[1, 0]], [0]) <= -np.log(NLR.y.min()) + 1e-12
    lifted = FailureData.from_gaps(np.maximum(gaps, NLR.y.min() / 2))
    assert fit.failure_rate() == approx(model().fit(lifted).failure_rate(), rel=0.1)


@pytest.mark.parametrize(
    "estimator",
    [
        srgm.JelinskiMoranda(),
        srgm.GeneralizedJM(),
        srgm.MusaOkumoto(),
        srgm.ChangePointJM(),
        RecentFailures(srgm.LittlewoodVerrall(inference="bayes"), 5),
        PrequentialEnsemble([srgm.ConstantRate(), srgm.GeneralizedJM()]),
    ],
    ids=repr,
)
def test_one_pass_equals_refits_as_the_clock_turns_out_coarse(estimator):
    data = FailureData.from_gaps([2, 1, 3, 1, 0, 1, 2, 0, 1, 0, 0, 1, 0, 0, 0, 1, 2, 0, 1, 0])
    assert_same_steps(
        prequential(estimator, data, start=7), prequential(make_pipeline(estimator), data, start=7)
    )


def test_rounding_alone_is_not_called_a_bad_fit():
    data, model = by_the_day(3), srgm.ConstantRate()
    assert diagnostics.goodness_of_fit(model, data, n_resamples=99, random_state=0).pvalue > 0.05
    assert stats.kstest(diagnostics.residuals(model, data), "expon").pvalue > 0.05
    assert stats.kstest(prequential(model, data, start=50).u, "uniform").pvalue > 0.05


@may_warn(BoundaryWarning)
@pytest.mark.parametrize("rate", [2, 10])
@pytest.mark.parametrize("exact", [[30, 90], slice(20)])
def test_some_exact_times_among_dates(rate, exact):
    times = np.cumsum(np.random.default_rng(2).exponential(1 / rate, 200))
    logged = np.floor(times)
    logged[exact] = times[exact] if exact == slice(20) else logged[exact] + [0.01, 0.002]
    fit = srgm.LittlewoodVerrall().fit(FailureData.from_times(np.sort(logged)))
    assert 0.5 < fit.failure_rate() / rate < 2


# ChangePointJM refuses them, as no change point leaves a positive gap on each side.
@may_warn(NoGrowthWarning)
@pytest.mark.parametrize("model", [model for model in STEADY if model is not srgm.ChangePointJM])
def test_two_busy_days_are_no_go_ahead(model):
    assert model().fit(FailureData.from_gaps([0] * 20 + [1] + [0] * 20)).reliability(1) < 0.01


def test_many_ties_on_a_fine_clock_are_told():
    gaps = np.random.default_rng(0).exponential(size=300) * (np.arange(300) % 4 > 0)
    with pytest.warns(srgm.DataWarning, match="75 of the 300 gaps are 0"):
        srgm.LittlewoodVerrall().fit(FailureData.from_gaps(gaps))
