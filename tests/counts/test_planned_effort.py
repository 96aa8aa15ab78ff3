"""The covariate models under a plan, against the formulas of the complementary log-log link."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from scipy.optimize import minimize

from srgm import (
    BoundaryWarning,
    CovariateJM,
    CovariateNHPP,
    DataWarning,
    FailureCounts,
    NoGrowthWarning,
)
from srgm.inference import Estimate, PointStrategy
from tests.helpers import may_warn

EFFORT = pd.DataFrame({"tests": [2, 3, 1, 3, 1, 3, 1, 2], "staff": [4, 5, 5, 4, 6, 6, 4, 5]})
DATA = FailureCounts([19, 22, 10, 13, 6, 8, 3, 4], covariates=EFFORT)
PLAN = {"tests": 2, "staff": 5}


@pytest.fixture(scope="module")
def model():
    return CovariateJM().fit(DATA)


@pytest.fixture(scope="module")
def poisson():
    return CovariateNHPP().fit(DATA)


def hazard(model, effort):
    return -np.log1p(-model.b_) * np.exp(np.asarray(effort) @ model.coef_)


@pytest.mark.parametrize("plan", [PLAN, pd.Series({"staff": 5, "tests": 2})], ids=type)
def test_the_rate_is_the_hazard_of_the_faults_left(model, plan):
    expected = model.remaining_faults_ * hazard(model, [2, 5])
    assert model.failure_rate(covariates=plan) == approx(expected)


def test_the_interval_is_that_of_a_poisson_count(poisson):
    mean = poisson.remaining_faults_ * -np.expm1(-3 * hazard(poisson, [2, 5]))
    interval = poisson.failures_interval(3, 0.8, covariates=PLAN)
    assert tuple(interval) == stats.poisson(mean).interval(0.8)


def test_the_mean_of_a_whole_test_goes_on_under_the_plan(model):
    total = hazard(model, EFFORT).sum() + 3 * hazard(model, [2, 5])
    assert model.with_plan(PLAN).mean_failures(11) == approx(model.n_faults_ * -np.expm1(-total))
    with pytest.raises(ValueError, match="The effort up to that time is not known"):
        model.mean_failures(11)


def test_an_assured_target_waits_for_enough_faults_to_be_found(model):
    rate, left = hazard(model, [2, 5]), model.remaining_faults_
    needed = np.ceil(left - 0.5 / rate)
    chances = -np.expm1(-rate * np.arange(60))
    # The binomial tail, for a number of faults that is not whole.
    reached = stats.beta.cdf(chances, needed, left - needed + 1)
    time = model.time_to_target(0.5, assurance=0.9, covariates=PLAN)
    assert time == np.argmax(reached >= 0.9)


@pytest.mark.parametrize("plan", [PLAN, {"x1": 5, "x0": 2}], ids=["by position", "by name"])
def test_a_model_fitted_to_arrays_takes_a_plan(model, plan):
    unnamed = CovariateJM().fit(DATA.X, DATA.y)
    expected = model.remaining_faults_ * hazard(model, [2, 5])
    assert unnamed.failure_rate(covariates=plan) == approx(expected)


def test_without_growth_simulated_counts_are_poisson():
    with pytest.warns(NoGrowthWarning):
        model = CovariateJM().fit(FailureCounts([2, 4, 4, 6]))
    counts = model.with_plan({}).sample(duration=2000, random_state=0).counts
    assert (counts.mean(), counts.var()) == approx((4, 4), rel=0.1)


def best_log_likelihood(n_faults):
    def cost(weights):
        chance = -np.expm1(-np.exp(weights[0] + (EFFORT - EFFORT.mean()).to_numpy() @ weights[1:]))
        return -stats.binom.logpmf(DATA.y, n_faults - DATA.X[:, 2], chance).sum()

    return -minimize(cost, [-1.5, 0, 0]).fun


def test_the_profile_likelihood_is_the_best_over_the_coefficients(model):
    assert model.profile_likelihood(100) == approx(best_log_likelihood(100))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda m: m.with_plan({"tests": 2}), "must give 'tests', 'staff', each for the same"),
        (lambda m: m.with_plan(PLAN, [1, 0]), "a positive length for each planned period"),
        (lambda m: m.with_plan(EFFORT[:2]).time_to_target(1e-3), "not met within the plan"),
        (lambda m: m.sample(n_failures=1000), "failures under the effort that is known"),
        (
            lambda m: m.predict(FailureCounts(DATA.counts, covariates=EFFORT[["staff", "tests"]])),
            "Pass the same ones, in the same order",
        ),
        (lambda m: m.predict(DATA.X[:, :4]), "X has 1 covariates .* fitted to 2"),
    ],
)
def test_questions_that_the_plan_cannot_answer(model, ask, message):
    with pytest.raises(ValueError, match=message):
        ask(model)


def test_a_poisson_model_cannot_skip_a_period_of_unknown_effort(poisson):
    with pytest.raises(ValueError, match="must know the effort in every period before"):
        poisson.predict([[9, 1, 85, 2, 5]])


def test_too_few_periods_for_the_covariates():
    with pytest.raises(ValueError, match="3 periods are too few for 2 covariates"):
        CovariateJM().fit(DATA.until(3))


@may_warn(BoundaryWarning, NoGrowthWarning)
@pytest.mark.parametrize(
    ("rows", "message"), [([0, 0, 1], "too few for 2"), ([0, 0, 3, 3, 6], "'x1' is constant")]
)
def test_rows_that_are_no_record_are_fitted_with_a_warning(rows, message):
    with pytest.warns(DataWarning, match=f"not the periods of one test.*{message}"):
        CovariateJM().fit(DATA.X[rows], DATA.y[rows])


def test_a_strategy_may_hold_the_number_of_faults_fixed():
    class Known(PointStrategy):
        def estimate(self, problem):
            return Estimate(problem, problem.maximize({"theta": np.float64(1 / 100)}))

    fit = CovariateJM(inference=Known()).fit(DATA)
    assert (fit.n_faults_, fit.log_likelihood_) == approx((100, best_log_likelihood(100)))


@may_warn(NoGrowthWarning)
def test_a_bound_where_the_best_coefficients_change_fast():
    counts, x = np.array([7, 4, 1, 7, 1, 5]), np.array([4, 4, 3, 5, 5, 3])
    fit = CovariateNHPP("logit").fit(FailureCounts(counts, covariates={"x": x}))
    left = fit.confidence_interval("remaining_faults")[0]

    def cost(weights):
        odds = np.exp(weights[0] + weights[1] * (x - 4))
        there = left * np.cumprod(1 + odds[::-1])[::-1]
        return -stats.poisson.logpmf(counts, there * odds / (1 + odds)).sum()

    drop = fit.log_likelihood_ + minimize(cost, [-1, 0]).fun
    assert 2 * drop == approx(stats.chi2(1).ppf(0.95), rel=1e-4)
