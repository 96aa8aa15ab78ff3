import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from srgm import (
    ConstantRate,
    DataWarning,
    FailureCounts,
    FailureData,
    JelinskiMoranda,
    LearnedForecaster,
)
from srgm.counts import GroupedNHPP
from srgm.datasets import list_series, load
from srgm.ensemble import learn_forecaster
from srgm.model_selection import backtest, compare, prequential
from tests.helpers import SYS1_QUIET, assert_mean, gap_series, may_warn, quiet_times

DAILY = load("musa_sys1_daily")


@may_warn(
    "With no y",
    "describes only what comes after",
    "has length 0",
    "learned from",
    "needs the whole history",
    "no third column",
    "not a whole number",
    "rows overlap",
)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@parametrize_with_checks([LearnedForecaster()])
def test_estimator_checks(estimator, check):
    check(estimator)


@may_warn("learned from")
@given(gap_series(min_size=2, max_size=60, zeros=True), quiet_times, st.booleans())
def test_all_answers_come_from_one_distribution_that_grows(gaps, quiet, counted):
    data = FailureData.from_gaps(gaps, quiet)
    fit = LearnedForecaster().fit(data.to_counts(data.duration / 7) if counted else data)
    horizons = data.duration * np.append(0, np.geomspace(1e-9, 1e3, 25))
    ahead = fit.failures_distribution(horizons)
    assert np.all(np.diff(ahead.ppf([[0.001], [0.05], [0.5], [0.95], [0.999]])) >= 0)
    assert ahead.pmf(0) == approx(fit.reliability(horizons))
    assert ahead.mean() == approx(fit.expected_failures(horizons))
    assert fit.failure_rate() == approx(ahead.mean()[1] / horizons[1], rel=1e-6)
    assert np.array_equal(fit.failures_interval(horizons).T, ahead.interval(0.9))


@may_warn("learned from")
@given(
    gap_series(min_size=2, max_size=60, zeros=True), quiet_times, st.sampled_from([1e-9, 7, 1e12])
)
def test_the_time_unit_makes_no_difference(gaps, quiet, factor):
    first, second = (
        LearnedForecaster().fit(FailureData.from_gaps(gaps * f, quiet * f)) for f in (1, factor)
    )
    assert second.expected_failures(3 * factor) == approx(first.expected_failures(3), rel=1e-6)


def test_the_distribution_is_a_proper_one():
    ahead, k = LearnedForecaster().fit(SYS1_QUIET).failures_distribution(2e4), np.arange(3000)
    mass = ahead.pmf(k)
    assert (mass.sum(), mass @ k, mass @ k**2) == approx(
        (1, ahead.mean(), ahead.var() + ahead.mean() ** 2)
    )
    assert np.cumsum(mass) == approx(ahead.cdf(k))
    assert_mean(ahead.rvs(4000, random_state=0), ahead.mean())


def test_rows_are_periods_that_add_up():
    fit = LearnedForecaster().fit(past := DAILY.until(60))
    assert fit.predict([[60, 5, 0], [65, 10, 0]]).sum() == approx(fit.expected_failures(15))
    assert LearnedForecaster().fit(past.X, past.y).reliability(2) == fit.reliability(2)
    assert np.isfinite(cross_val_score(fit, DAILY.X, DAILY.y, cv=TimeSeriesSplit(3))).all()
    assert pickle.loads(pickle.dumps(fit)).reliability(2) == fit.reliability(2)
    assert "median" in str(fit.summary())


def test_counting_the_same_test_gives_much_the_same_forecast():
    exact, counted = (
        LearnedForecaster().fit(d) for d in (SYS1_QUIET, SYS1_QUIET.to_counts(912.08))
    )
    assert counted.expected_failures(2e4) == approx(exact.expected_failures(2e4), rel=0.05)


def test_it_takes_part_in_compare_on_gaps_and_on_counts():
    for data, rival in [(SYS1_QUIET, ConstantRate()), (DAILY, GroupedNHPP(ConstantRate()))]:
        table = compare({"learned": LearnedForecaster(), "constant": rival}, data, start=60)
        assert list(table.index) == ["learned", "constant"]
    # One step on gaps is the next failure's distribution, given that there is one.
    past, step = (
        FailureData.from_gaps(SYS1_QUIET.y[:135]),
        prequential(LearnedForecaster(), SYS1_QUIET, start=135),
    )
    fit = LearnedForecaster().fit(past)
    assert step.u == approx(1 - fit.reliability(4116), abs=0.01)
    with pytest.raises(ValueError, match="needs counts"):
        prequential(make_pipeline(LearnedForecaster()), SYS1_QUIET)


def test_it_warns_only_outside_what_it_learned_from():
    fit = LearnedForecaster().fit(SYS1_QUIET)
    fit.failures_interval(SYS1_QUIET.duration * np.array([0, 1e-4, 4]))
    for call in (
        lambda: fit.expected_failures(1e7),
        lambda: fit.reliability(1),
        lambda: LearnedForecaster().fit(FailureData.from_gaps([1, 2, 3])),
        lambda: LearnedForecaster().fit(FailureData.from_gaps(np.ones(10**5))),
        lambda: LearnedForecaster().fit(SYS1_QUIET.to_counts(4e4)),
    ):
        with pytest.warns(DataWarning, match="extrapolation"):
            call()
    with pytest.warns(DataWarning, match="whole history"):
        LearnedForecaster().fit(DAILY.X[::2], DAILY.y[::2])
    with pytest.warns(DataWarning, match="earlier rows"):
        fit.predict([[0, 10, 0]])


@pytest.mark.parametrize(
    "truth",
    [
        JelinskiMoranda.from_params(n_faults=100, phi=2),
        JelinskiMoranda.from_params(n_faults=1000, phi=1),
        ConstantRate.from_params(rate=60),
        ConstantRate.from_params(rate=1000),
    ],
)
def test_the_interval_covers_on_simulated_series(truth):
    series = [truth.sample(duration=1, random_state=seed) for seed in range(30)]
    assert backtest(LearnedForecaster(), series).summary()["coverage"].item() >= 0.9


def test_it_beats_the_classical_count_on_the_bundled_series():
    series = {name: load(name) for name in list_series("gaps")}
    table = backtest({"learned": LearnedForecaster(), "JM": JelinskiMoranda()}, series).summary()
    assert table.loc["learned", "loss"] < min(0.45, table.loc["JM", "loss"])
    assert table.loc["learned", "coverage"] > 0.85 > table.loc["JM", "coverage"]


def releases(seeds):
    """A team whose failure rate keeps rising, which the shipped coefficients do not expect."""
    return [
        FailureData.from_times(np.sort(np.random.default_rng(s).random(300)) ** 0.4, 1)
        for s in seeds
    ]


def test_a_team_s_own_releases_improve_its_forecasts_as_far_as_shrinkage_lets_them():
    forecasters = {
        "shipped": LearnedForecaster(),
        "held": learn_forecaster(releases([0]), shrinkage=1e6),
        "one": learn_forecaster(releases([0])),
        "ten": learn_forecaster(releases(range(10))),
        "alone": learn_forecaster(releases(range(10)), from_scratch=True, shrinkage=0.1),
    }
    loss = backtest(forecasters, releases(range(10, 20))).summary()["loss"]
    assert loss["held"] == approx(loss["shipped"], rel=0.01)
    assert max(loss["alone"], loss["ten"]) < loss["one"] < loss["shipped"]
    stored = LearnedForecaster(json.loads(json.dumps(forecasters["ten"].coefficients)))
    assert stored.fit(DAILY).reliability(1) == forecasters["ten"].fit(DAILY).reliability(1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: learn_forecaster([[1, 2, 3]]), "FailureData"),
        (lambda: learn_forecaster([FailureData.from_gaps([1, 2, 3])]), "nothing to learn"),
        (lambda: learn_forecaster({"a": DAILY}, weights={"b": 1}), "no entry for the series 'a'"),
        (lambda: LearnedForecaster({"parts": 3}).fit(DAILY), "coefficients must be"),
        (lambda: LearnedForecaster().fit(DAILY).sample(5), "cannot simulate"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_target_beyond_what_it_learned_from_warns():
    model = LearnedForecaster().fit(load("musa_sys5"))
    with pytest.warns(DataWarning, match="time to the target .* extrapolation"):
        model.time_to_target(failure_rate=model.failure_rate() / 1000)


def test_a_product_that_stays_quiet_is_not_forecast_to_wake():
    fits = [
        LearnedForecaster().fit(FailureCounts([50, 30, 20, 10, 5] + [0] * k)) for k in (3, 15, 45)
    ]
    rates = [fit.failure_rate() for fit in fits]
    assert rates == sorted(rates, reverse=True)
    assert rates[-1] < 0.1
    assert fits[-1].failures_interval(2, 0.95)[1] < 5
    assert fits[-1].time_to_target(reliability=0.9, mission_time=1) == 0


@pytest.mark.parametrize("counts", [[5] * 20, range(100, 120)])
def test_steady_or_rising_counts_have_no_growth(counts):
    assert not LearnedForecaster().fit(FailureCounts(list(counts))).has_growth_


@may_warn("has length 0", "no third column")
def test_the_arrays_of_gaps_are_not_taken_for_periods():
    with pytest.raises(ValueError, match="Pass the FailureData itself"):
        LearnedForecaster().fit(SYS1_QUIET.X_elapsed, SYS1_QUIET.y)
