"""The solvers, on functions whose answers are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from srgm._numerics.elementwise import ieee
from srgm._numerics.least_norm import best_multiple, split_costs
from srgm._numerics.search import maximize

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
    lower, upper = ieee(split_costs)(z, x, weights, p)
    multiples, row = np.append(z / x, np.linspace(0, (z / x).max(), 4000)), seed % (len(z) - 1)
    is_first = np.arange(len(z)) <= row
    sides = (weights * is_first, weights * ~is_first)
    least = sum(costs_at(multiples, z, x, side, p).min() for side in sides)
    assert lower[row] <= least + 1e-9
    assert least <= upper[row] * 1.001 + 1e-4
