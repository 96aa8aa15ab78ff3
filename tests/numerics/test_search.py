"""The solvers, on functions whose answers are known."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from srgm._numerics.axes import RateAxis
from srgm._numerics.elementwise import ieee, sum_log1p_ratio
from srgm._numerics.least_norm import best_multiple, split_costs
from srgm._numerics.plane import maximize_in_plane
from srgm._numerics.search import NestedSearch, maximize

seeds = st.integers(0, 2**32)


@given(seeds, st.booleans())
def test_the_top_of_a_kink_or_a_parabola_is_found(seed, skips_finished):
    rng = np.random.default_rng(seed)
    peak, left, right, bend = rng.uniform([-0.1, 0.01, 0.01, 0], [1.1, 5, 5, 9], (20, 4)).T
    is_kinked = np.arange(20) < 15

    def some(u, i):
        d = u - peak[i]
        return is_kinked[i] * np.minimum(left[i] * d, -right[i] * d) - (0.1 + bend[i]) * d * d

    x, _ = ieee(maximize)(
        lambda u: some(u, np.arange(20)),
        (20,),
        tolerance=1e-10,
        smooth=False,
        some=some if skips_finished else None,
    )
    assert np.all(np.abs(x - peak.clip(0, 1)) < np.where(is_kinked, 1e-9, 1e-5))


def costs_at(multiples, z, x, weights, p):
    return (weights * np.abs(z - multiples[:, None] * x) ** p).sum(axis=1)


def regression(seed):
    """Rows with ties, zeros and rows of no weight."""
    rng = np.random.default_rng(seed)
    size = rng.integers(4, 70)
    weights = rng.choice([0.0, 0.3, 1.0], size)
    weights[[0, -1]] = 1
    return np.round(rng.exponential(size=size), 1), rng.choice([0.5, 1, 1.7, 3], size), weights


@given(seeds)
def test_no_ratio_beats_the_weighted_median(seed):
    z, x, weights = regression(seed)
    found = costs_at(np.atleast_1d(best_multiple(z, x, weights, 1)), z, x, weights, 1)
    assert found == approx(costs_at(z / x, z, x, weights, 1).min(), rel=1e-12)


@pytest.mark.parametrize("p", [1, 1.4, 2, 5])
@given(seeds)
def test_the_bounds_on_a_split_hold_its_least_cost(p, seed):
    z, x, weights = regression(seed)
    lower, upper = ieee(split_costs)(z, x, weights, p, 17)
    multiples, row = np.append(z / x, np.linspace(0, (z / x).max(), 4000)), seed % (len(z) - 1)
    is_first = np.arange(len(z)) <= row
    sides = (weights * is_first, weights * ~is_first)
    least = sum(costs_at(multiples, z, x, side, p).min() for side in sides)
    assert lower[row] <= least + 1e-9
    assert least <= upper[row] * 1.001 + 1e-4


def in_the_plane(objective, size):
    search = NestedSearch(objective, (size,), 1e-6, True, None, 1)
    axes = RateAxis("a", 100.0), RateAxis("b", 100.0)
    return ieee(maximize_in_plane)(search, lambda _: objective, {}, *axes)


@given(seeds)
def test_newton_follows_a_slanted_ridge_to_its_top_or_to_an_end(seed):
    a, slant = np.random.default_rng(seed).uniform([-0.5, 0.3], [9, 3], (10, 2)).T

    def objective(p):
        return -500 * np.log((p["b"] + 1) / (slant * p["a"] + 2)) ** 2 - (p["a"] - a) ** 2

    p, settled = in_the_plane(objective, 10)
    assert settled.mean() >= 0.8
    assert p["a"][settled] == approx(a.clip(0)[settled], abs=1e-4)
    assert p["b"][settled] == approx((slant * a.clip(0) + 1)[settled], abs=1e-3)


def test_newton_takes_the_higher_of_two_peaks_and_leaves_a_plateau_unsettled():
    heights = np.array([[1, 1.01], [1.01, 1], [0, 0]]).T

    def objective(p):
        x = np.log1p(p["a"])
        peaks = heights[0] * np.exp(-4 * (x - 1) ** 2) + heights[1] * np.exp(-4 * (x - 4) ** 2)
        return peaks - (p["b"] - 2) ** 2

    p, settled = in_the_plane(objective, 3)
    assert settled.tolist() == [True, True, False]
    assert np.log1p(p["a"][:2]) == approx([4, 1], abs=1e-6)


def test_newton_leaves_a_parameter_without_effect_unsettled():
    assert not in_the_plane(lambda p: -((p["a"] - 2) ** 2), 1)[1].any()


@given(seeds, st.integers(1, 40), st.sampled_from([0, 1e-14, 1e-3, 1e4]))
def test_paired_logarithms_keep_every_digit(seed, size, c):
    t = 10 ** np.random.default_rng(seed).uniform(-12, 14, size)
    expected = math.fsum(math.log1p(c * each) / c if c else each for each in t)
    assert sum_log1p_ratio(c, t) == approx(expected, rel=1e-13)
