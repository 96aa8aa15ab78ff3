"""Releases where there is nothing to weigh, and targets out of reach."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

from srgm import ConstantRate, DelayedSShaped, FailureData, GoelOkumoto, MorandaGeometric
from srgm.models import GapModel
from srgm.release import demonstration_test, optimal_release, worst_case_failure_rate

GROWING = GoelOkumoto.from_params(a=100, b=0.1)


def test_failures_that_cost_nothing_mean_releasing_now():
    release = optimal_release(GROWING, 0, 0, 1)
    assert (release.time, release.cost, release.near_optimal) == (0, 0, (0, 0))


def test_a_target_that_holds_throughout_leaves_the_optimum_of_okumoto_and_goel():
    release = optimal_release(GROWING, 1, 5, 2, reliability=0.5, mission_time=0.01)
    assert release.time == approx(math.log(100 * 0.1 * (5 - 1) / 2) / 0.1, rel=1e-4)


def test_a_target_that_lapses_for_a_while_holds_again_before_the_optimum():
    model = DelayedSShaped.from_params(a=100, b=0.1)
    release = optimal_release(model, 1, 5, 0.1, reliability=0.5, mission_time=1)
    rate = 100 * 0.1**2 * release.time * math.exp(-0.1 * release.time)
    assert (5 - 1) * rate == approx(0.1, rel=1e-3)


def test_a_target_out_of_reach():
    with pytest.raises(ValueError, match="not reached within life"):
        optimal_release(
            ConstantRate.from_params(rate=1), 1, 5, 1, 9, reliability=0.9, mission_time=1
        )


def test_countless_faults_have_no_worst_case():
    assert worst_case_failure_rate(math.inf, 100) == math.inf


def test_a_demonstration_needs_a_record_and_risks_that_leave_room():
    with pytest.raises(ValueError, match="data must be a FailureData or a FailureCounts"):
        demonstration_test([5, 3], 1)
    with pytest.raises(ValueError, match="must add up to less than 1"):
        demonstration_test(FailureData([5, 3]), 1, supplier_risk=0.5, customer_risk=0.5)


def test_a_rate_that_changes_only_at_failures_is_simulated_to_its_target():
    class Settling(GapModel):
        """The rate is c / (1 + s) throughout a gap that starts at the time s."""

        _uses_elapsed = True

        def _log_hazard(self, p, at, t):
            return -np.log1p(at.start * p["unit"]) + 0 * t

        def _cumulative_hazard(self, p, at, t):
            return t / (1 + at.start * p["unit"])

        def _named(self, p):
            return {"c": p["scale"] / p["unit"]}

        def _working(self, c):
            return {"scale": c}

        def _grows(self, p):
            return True

        def _inverse(self, p, at, hazard):
            return hazard * (1 + at.start * p["unit"])

    # The first failure after the time 1 brings the rate to 50. Its median wait is log(2) / 50.
    time = Settling.from_params(c=100).time_to_target(50)
    assert time == approx(1 + math.log(2) / 50, abs=0.02)


def test_a_target_that_no_quiet_time_could_show_is_reached_by_fixes():
    model = MorandaGeometric(inference="bayes").fit(FailureData(1.05 ** np.arange(100)))
    expected = (1.05 ** np.arange(100, 150)).sum()
    assert model.time_to_target(1.05**-150) == approx(expected, rel=0.05)


def test_fewer_paths_are_simulated_if_many_do_not_fit_into_memory(monkeypatch):
    monkeypatch.setattr("srgm._process.simulate._MAX_CELLS", 2**15)
    rates = 0.8 ** np.arange(40)
    births = np.diag(-rates) + np.diag(rates[:-1], 1)
    expected = expm(10 * births)[0] @ np.arange(40)
    model = MorandaGeometric.from_params(D=1, r=0.8)
    assert model.expected_failures(10) == approx(expected, rel=0.02)


def test_a_target_that_the_simulation_gives_up_on_counts_as_never_reached(monkeypatch):
    monkeypatch.setattr("srgm._process.passage._MOST_STEPS", 3)
    model = MorandaGeometric.from_params(D=1, r=0.5)
    assert model.time_to_target(0.5**5, assurance=0.5) == math.inf
