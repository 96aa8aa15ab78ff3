"""Ensembles on very short and very long series, and coefficients or teachers of no use."""

import datetime as dt

import numpy as np
import pytest
from pytest import approx
from scipy.special import softmax

from srgm import (
    ConstantRate,
    FailureCounts,
    FailureData,
    LearnedForecaster,
    NoGrowthWarning,
    PrequentialEnsemble,
    RecentFailures,
)
from srgm._base.forecaster import Forecaster
from srgm._process.poisson import PoissonProcess
from srgm.data._rows import State
from srgm.ensemble import learn_forecaster
from srgm.ensemble._outlook.coefficients import shipped
from srgm.ensemble._outlook.futures import FutureFormulas
from srgm.model_selection import prequential
from tests.helpers import may_warn

COUNTS = FailureCounts([19, 22, 10, 13, 6, 8, 3, 4])


def test_before_any_step_is_scored_nested_ensembles_share_equally():
    inner = PrequentialEnsemble([ConstantRate()])
    model = PrequentialEnsemble([inner, ConstantRate()]).fit(FailureData([1, 2, 4, 8]))
    assert model.weights_ == approx([0.5, 0.5])


@may_warn(NoGrowthWarning)
def test_seldom_refits_hardly_move_the_weights_of_a_long_series():
    gaps, steps = np.random.default_rng(0).exponential(size=2000), np.arange(1600, 2000)
    means = np.array([[gaps[:i].mean(), gaps[i - 30 : i].mean()] for i in steps])
    scores = 0.98 ** (1999 - steps) @ (-np.log(means) - gaps[steps, None] / means)
    model = PrequentialEnsemble([ConstantRate(), RecentFailures(ConstantRate(), 30)])
    assert model.fit(FailureData(gaps)).weights_ == approx(softmax(scores), abs=0.01)


def test_a_forecaster_with_no_batched_steps_is_refitted_at_each():
    class Refitted(RecentFailures):
        _forecasts = Forecaster._forecasts

    steps = prequential(Refitted(ConstantRate(), 2), FailureData([1, 3, 7, 9, 2]), start=2)
    assert steps.mean == approx([2, 5, 8])


@pytest.mark.parametrize(
    ("coefficients", "message"),
    [
        ("coefficients.json", "coefficients must be None, or the coefficients of a forecaster"),
        (shipped() | {"parts": {}}, "coefficients must be None, or the coefficients of a"),
        (shipped() | {"format": 99}, "from a later version of srgm"),
    ],
    ids=["file name", "no terms", "later format"],
)
def test_unusable_coefficients(coefficients, message):
    with pytest.raises(ValueError, match=message):
        LearnedForecaster(coefficients).fit(COUNTS)


def test_some_teacher_must_have_weight():
    with pytest.raises(ValueError, match="weights must be positive for at least one series"):
        learn_forecaster({"a": COUNTS}, weights={"a": 0})


def test_failures_that_all_come_at_the_start_teach_nothing():
    with pytest.raises(ValueError, match="nothing to learn from"):
        learn_forecaster(FailureData([0] * 12, 100))


def test_periods_of_ten_years_teach_no_horizon_of_a_project():
    data = FailureCounts(COUNTS.counts, 10 * np.arange(1, 9), "years", "", dt.datetime(1940, 1, 1))
    with pytest.raises(ValueError, match="nothing to learn from"):
        learn_forecaster(data, scope="project")


def test_a_future_is_a_process_with_the_manuals_rate():
    """Its rate a time s ahead is level (1 + s / b)^(slope - 1), where b is half a unit."""
    process, later = PoissonProcess(FutureFormulas(None, now=1.0)), State(0.0, 0.0, 5.0)
    p = {"unit": 1.0, "scale": 12.0, "slope": 0.5}
    assert process.quantity("slope", p, later) == 0.5
    assert process.quantity("failure_rate", p, later) == approx(12 / 3)
