import numpy as np
import pytest
from pytest import approx
from scipy import stats

import srgm
from srgm import ConstantRate, DataWarning, FailureCounts, FailureData, GoelOkumoto, JelinskiMoranda
from srgm.plotting import DemonstrationDisplay, ReleaseCostDisplay
from srgm.release import demonstration_test, optimal_release
from tests.helpers import NTDS, may_warn


def test_least_cost_has_okumoto_and_goels_closed_form():
    model = GoelOkumoto().fit(NTDS)
    best = optimal_release(model, 1, 5, 0.1)
    assert (best.time, best.total_cost, best.cost) == approx((106.372, 86.901, 35.901), abs=5e-3)
    for time in best.near_optimal:
        found = model.expected_failures(time)
        assert found + 5 * (model.remaining_faults_ - found) + 0.1 * time == approx(
            1.01 * best.cost, rel=1e-5
        )
    assert ReleaseCostDisplay.from_result(best).ax_.get_ylabel() == "Cost"


@pytest.mark.parametrize("time_cost", [5, 30, 45])
def test_an_s_shaped_curve_by_brute_force(time_cost):
    times = np.linspace(0, 40, 400_001)
    costs = 500 - 400 * stats.gamma.cdf(times, 2, scale=3) + time_cost * times
    best = optimal_release(srgm.DelayedSShaped.from_params(a=100, b=1 / 3), 1, 5, time_cost)
    assert (best.time, best.cost) == approx((times[costs.argmin()], costs.min()), abs=1e-3)


def test_a_target_holds_at_the_release():
    best = optimal_release(GoelOkumoto().fit(NTDS), 1, 5, 0.1, reliability=0.9, mission_time=10)
    a, b = 33.9935, 0.00579016
    assert best.time == approx(np.log(a * -np.expm1(-10 * b) / -np.log(0.9)) / b - 250, rel=1e-4)
    # At time 0 this rate is low enough too, but then it rises.
    model = srgm.DelayedSShaped.from_params(a=100, b=1 / 3)
    best = optimal_release(model, 1, 5, 5, reliability=0.99, mission_time=0.01)
    assert np.diff(model.mean_failures([best.time, best.time + 0.01])) == approx(
        -np.log(0.99), rel=0.03
    )


@may_warn("never pays")
@pytest.mark.parametrize(
    "model",
    [
        srgm.MusaOkumoto(),
        JelinskiMoranda(inference="bayes"),
        srgm.PrequentialEnsemble([srgm.MusaOkumoto(), JelinskiMoranda(inference="bayes")]),
        pytest.param(srgm.PrequentialEnsemble(), marks=pytest.mark.slow),
    ],
)
def test_an_infinite_total_needs_a_life(model):
    with pytest.raises(ValueError, match="life="):
        optimal_release(model.fit(NTDS), 1, 5, 0.1)
    times = np.linspace(0, 1000, 201)
    found = model.expected_failures(times)
    least = (5 * found[-1] - 4 * found + 0.1 * times).min()
    assert optimal_release(model, 1, 5, 0.1, life=1000).cost == approx(least, rel=1e-3)


def test_walds_lines_and_the_first_crossing():
    test = demonstration_test(FailureData.from_gaps([1], quiet_time=1), 1)
    assert (test.slope, test.accept_intercept, test.reject_intercept) == approx(
        (0.693147, 2.197225, -2.197225)
    )
    assert (test.decision, test.further_time) == ("continue", approx(0.890372))
    assert len(DemonstrationDisplay.from_result(test).ax_.lines) == 2
    late = demonstration_test(FailureData.from_gaps([3] + [0.01] * 9), 1)
    assert (late.decision, late.decided_at, late.standing) == ("accept", approx(2.197225), "reject")
    assert demonstration_test(FailureData.from_gaps([], quiet_time=3), 1).decision == "accept"
    assert demonstration_test(FailureCounts([1, 6]), 1).decided_at == 2


@pytest.mark.parametrize(("rate", "wrong", "risk"), [(1, "reject", 0.05), (2, "accept", 0.15)])
def test_the_risks_by_simulation(rate, wrong, risk):
    tests = np.random.default_rng(0).exponential(1 / rate, (4000, 150))
    risks = {"supplier_risk": 0.05, "customer_risk": 0.15}
    decisions = [demonstration_test(FailureData(gaps), 1, **risks).decision for gaps in tests]
    # A failure overshoots the line of rejection, so that risk comes out somewhat lower.
    assert 0.6 * risk < np.mean(np.array(decisions) == wrong) < risk + 3 * (risk / 4000) ** 0.5


def test_a_very_costly_field_fix():
    a, b = 33.9935, 0.00579016
    best = optimal_release(GoelOkumoto().fit(NTDS), 1, 1e6, 0.001)
    assert best.time == approx(np.log(a * b * (1e6 - 1) / 0.001) / b - 250, rel=1e-3)


def test_an_optimum_at_the_end_of_life_says_that_releasing_never_pays():
    model = ConstantRate.from_params(rate=2)  # Each unit of testing saves 8.
    with pytest.warns(DataWarning, match="releasing never pays"):
        best = optimal_release(model, 1, 5, 7, life=80)
    assert (best.time, best.never_pays) == (80, True)
    assert not optimal_release(model, 1, 5, 9, life=80).never_pays
