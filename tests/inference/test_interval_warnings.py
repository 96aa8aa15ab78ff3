"""An interval that may not hold says so, and names a strategy whose interval does."""

import numpy as np
import pytest
from pytest import approx

from srgm import (
    BoundaryWarning,
    ChangePointJM,
    DataWarning,
    FailureData,
    JelinskiMoranda,
    NoGrowthWarning,
    SchickWolverton,
)
from srgm._utils.warnings import collecting
from srgm.counts import GroupedJM
from srgm.datasets import load_ntds
from srgm.inference import Bootstrap, Calibrated
from tests.helpers import NLR, SYS1, SYS1_QUIET, may_warn, summary_text

INVERTED_TESTS = pytest.mark.parametrize("inference", ["exact", Calibrated(199, 0)], ids=repr)


@pytest.mark.parametrize(
    "inference", ["mle", "wilks", "wald", "joe_reid", Bootstrap(n_resamples=39)], ids=repr
)
def test_an_upper_bound_with_a_change_point_and_quiet_time_names_calibrated(inference):
    fit = ChangePointJM(inference=inference).fit(SYS1_QUIET)
    for name, side in [("n_faults", "upper"), ("remaining_faults", "two-sided")]:
        with pytest.warns(DataWarning, match=r'too low.*late change point.*"calibrated"'):
            fit.confidence_interval(name, side=side)
    for name, side in [("failure_rate", "upper"), ("mttf", "lower")]:
        with pytest.warns(DataWarning, match=r'too hopeful.*"bayes"'):
            fit.confidence_interval(name, side=side)
    assert "late change point" in summary_text(fit)
    # Any warning from these fails the test.
    fit.confidence_interval(side="lower")
    ChangePointJM(inference=inference).fit(SYS1).confidence_interval()
    ChangePointJM(16, inference=inference).fit(SYS1_QUIET).confidence_interval()


def test_the_calibrated_bound_with_a_change_point_needs_no_warning():
    fit = ChangePointJM(inference=Calibrated(39, 0)).fit(SYS1_QUIET)
    assert "too low" not in summary_text(fit)


def test_nor_does_an_infinite_bound():
    fit = ChangePointJM().fit(FailureData.from_gaps(NLR.y, 1e-6))
    assert fit.confidence_interval()[1] == np.inf


@INVERTED_TESTS
def test_a_test_that_rejects_every_n_says_that_the_model_does_not_fit(inference):
    # Ten more failures came after these.
    fit = SchickWolverton(inference=inference).fit(FailureData.from_gaps(load_ntds().y[:24]))
    with pytest.warns(BoundaryWarning, match="rejects every .* SchickWolverton does not fit"):
        assert fit.confidence_interval("remaining_faults") == approx((0, 0), abs=1e-6)
    assert "does not fit" in summary_text(fit)
    assert "go by the upper end" not in summary_text(fit)


@may_warn(NoGrowthWarning)
@INVERTED_TESTS
def test_so_does_a_rising_rate(inference):
    fit = JelinskiMoranda(inference=inference).fit(FailureData.from_gaps(np.geomspace(99, 1, 30)))
    with pytest.warns(NoGrowthWarning, match="does not fit.*rate rises"):
        assert fit.confidence_interval() == approx((3000, np.inf))


@pytest.mark.parametrize(
    ("inference", "stop"),
    [
        ("exact", {"n_failures": 12}),
        (Calibrated(39, 0), {"n_failures": 12}),
        (Calibrated(39, 0), {"duration": 9}),
    ],
    ids=repr,
)
def test_finding_every_fault_of_a_true_model_is_seldom_taken_for_a_misfit(inference, stop):
    truth, alarms = JelinskiMoranda.from_params(n_faults=12, phi=1), 0
    for seed in range(40):
        with collecting() as messages:
            fit = JelinskiMoranda(inference).fit(truth.sample(**stop, random_state=seed))
            fit.confidence_interval()
        alarms += any("rejects every" in message for message in messages)
    assert alarms <= 4  # At 2.5% a run, five or more have a chance of 0.3%.


@pytest.mark.parametrize("strategy", [Bootstrap, Calibrated])
@pytest.mark.parametrize(("side", "needed"), [("two-sided", 199), ("upper", 99), ("lower", 99)])
def test_too_few_resamples_for_the_level(strategy, side, needed):
    def interval(n_resamples):
        fit = JelinskiMoranda(strategy(n_resamples=n_resamples, random_state=0)).fit(NLR)
        return fit.confidence_interval(level=0.99, side=side)

    for too_few in (5, needed - 1):
        with pytest.warns(DataWarning, match=rf"{strategy.__name__}\(.*n_resamples={needed}\)"):
            interval(too_few)
    assert interval(needed)[0] >= 40


def test_the_number_needed_allows_for_tests_too_short_to_fit():
    fit = JelinskiMoranda(Bootstrap(n_resamples=39, random_state=0))
    usable = len(fit.fit(FailureData.from_gaps([1, 2], 4)).bootstrap_distribution())
    with pytest.warns(DataWarning, match=f"{usable} could be .* {-(-39 * 39 // usable)}\\."):
        fit.confidence_interval("phi")


def test_the_default_draws_have_a_limit_too():
    with pytest.warns(DataWarning, match="999 draws .* n_resamples=1999"):
        JelinskiMoranda("lse").fit(NLR).confidence_interval(level=0.999)
    with pytest.warns(DataWarning, match="16384 draws .* at least 19999"):
        JelinskiMoranda("bayes").fit(NLR).confidence_interval("phi", level=0.9999)


@pytest.mark.parametrize(
    ("inference", "data", "approximation"),
    [
        ("wald", NLR, "normal"),
        ("mle", SYS1_QUIET, "chi-square"),
        ("bootstrap", NLR, "as if it were the truth"),
        (Bootstrap("lse", "basic", 39), NLR, "as if it were the truth"),
    ],
)
def test_a_summary_names_the_approximation_and_the_strategies_that_hold(
    inference, data, approximation
):
    text = summary_text(JelinskiMoranda(inference).fit(data))
    assert approximation in text
    assert '"calibrated" for the faults, and inference="bayes" for the rest' in text


@pytest.mark.parametrize(
    ("inference", "data"),
    [("mle", NLR), ("lse", NLR), (Calibrated(39, 0), SYS1_QUIET), ("bayes", SYS1_QUIET)],
)
def test_a_summary_casts_no_doubt_on_intervals_that_hold(inference, data):
    assert "less often" not in summary_text(JelinskiMoranda(inference).fit(data))


@may_warn(BoundaryWarning)
@pytest.mark.parametrize("inference", ["mle", Bootstrap("lse", n_resamples=39)], ids=repr)
def test_counts_always_stop_at_a_time_and_get_that_note(inference):
    assert "less often" in summary_text(GroupedJM(inference).fit(SYS1.to_counts(5000)))
