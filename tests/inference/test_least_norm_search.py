"""The shortcuts of the least-norm search lose no optimum."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar
from sklearn.pipeline import make_pipeline

from srgm import BoundaryWarning, ChangePointJM, GeneralizedJM, NoGrowthWarning
from srgm._numerics.elementwise import ieee
from srgm._numerics.least_norm import split_costs
from srgm.inference import LpNorm
from srgm.model_selection import prequential
from tests.helpers import NLR, SERIES, assert_same_steps, may_warn, numbers


def cost(model, gaps, p):
    X = numbers(len(gaps))
    return (np.abs(gaps - model.fit(X, gaps).predict_distribution(X).mean()) ** p).sum()


@may_warn(NoGrowthWarning)
@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("gaps", [NLR.y, SERIES["ntds"].y], ids=["nlr", "ntds"])
def test_no_fixed_change_point_beats_the_estimated_one(gaps, p):
    each = [cost(ChangePointJM(at, inference=LpNorm(p)), gaps, p) for at in range(2, len(gaps) - 1)]
    assert cost(ChangePointJM(inference=LpNorm(p)), gaps, p) == approx(min(each), rel=1e-9)


@may_warn(BoundaryWarning, "unreliable")
def test_a_series_too_long_for_one_block_of_memory():
    gaps = (1 - np.arange(1500) / 1800) ** (-1 / 0.7)
    fit = GeneralizedJM(inference="lse").fit(numbers(1500), gaps)
    assert (fit.n_faults_, fit.shape_) == approx((1800, 0.7), rel=1e-4)


@may_warn(BoundaryWarning, "unreliable")
@pytest.mark.parametrize("model", [ChangePointJM, GeneralizedJM])
def test_a_batch_of_histories_predicts_as_single_fits_do(model):
    estimator, data = model(inference="lp"), SERIES["ntds"]
    singly = prequential(make_pipeline(estimator), data.X, data.y, start=26)
    assert_same_steps(prequential(estimator, data.X, data.y, start=26), singly)


def test_the_best_of_many_nearly_equal_change_points_is_found():
    rng = np.random.default_rng(22)
    gaps = rng.exponential(1 / (830 * rng.choice([1.2, 3, 30]) - np.arange(830)))
    # Fitting every change point in turn shows this one to be the best.
    best = cost(ChangePointJM(305, inference="lp"), gaps, 1)
    assert cost(ChangePointJM(inference="lp"), gaps, 1) == approx(best, rel=1e-9)


def least_absolute_costs(gaps, thetas):
    """By brute force, for each change point: a best multiple fits one of the gaps exactly."""
    best = np.inf
    for theta in thetas:
        means = 1 / (1 - theta * np.arange(len(gaps)))
        errors = np.abs(gaps - np.outer(gaps / means, means))
        before = errors.cumsum(axis=1)
        best = np.minimum(best, before.min(axis=0) + (before[:, -1:] - before).min(axis=0))
    return best[1:-2]


@may_warn(BoundaryWarning, NoGrowthWarning)
@pytest.mark.parametrize("change", [1, 0.4])
@pytest.mark.parametrize("n_faults", [260, 220, 5000])
def test_a_long_series_gets_the_least_absolute_error(n_faults, change):
    rates = (n_faults - np.arange(220)) * np.where(np.arange(220) < 90, 1, change)
    gaps = np.random.default_rng(n_faults).exponential(1 / rates)
    least = least_absolute_costs(gaps, 1 / (219 + np.geomspace(1, 1e5, 500))).min()
    found = cost(ChangePointJM(inference="lp"), gaps, 1)
    assert least * (1 - 1e-3) < found <= least * (1 + 1e-9)


@may_warn(BoundaryWarning, NoGrowthWarning)
def test_a_batch_of_long_histories_predicts_as_single_fits_do():
    gaps = np.random.default_rng(0).exponential(1 / (260 - np.arange(206)))
    estimator, X = ChangePointJM(inference="lp"), numbers(206)
    singly = prequential(make_pipeline(estimator), X, gaps, start=196)
    assert_same_steps(prequential(estimator, X, gaps, start=196), singly)


@pytest.mark.parametrize("p", [1, 1.5, 3])
def test_levels_near_a_split_tighten_its_bounds_and_keep_them_true(p):
    z, ones = np.random.default_rng(0).exponential(size=400), np.ones(400)
    first = np.arange(400) < 150
    least = sum(
        minimize_scalar(lambda c, t=side: (np.abs(t - c) ** p).sum(), (0, 2), tol=1e-12).fun
        for side in (z[first], z[~first])
    )
    loose, tight = (
        np.array(ieee(split_costs)(z, ones, ones, p, 9, near)) for near in (None, first)
    )
    assert loose[0, 149] < tight[0, 149] <= least * (1 + 1e-9)
    assert tight[1, 149] == approx(least, rel=1e-3)


def test_thousands_of_nearly_equal_change_points_get_finer_bounds():
    gaps = np.random.default_rng(8000).exponential(1 / (9600 - np.arange(8000)))
    # The coarse rounds alone end at 6,892, which is slightly worse than this one.
    better = cost(ChangePointJM(3148, inference="lp"), gaps, 1)
    assert cost(ChangePointJM(inference="lp"), gaps, 1) <= better * (1 + 1e-9)
