"""The maximum likelihood over change points, for a batch that is searched in several parts."""

import numpy as np
from pytest import approx
from scipy.optimize import minimize_scalar

from srgm import ChangePointJM
from srgm.data import FailureData
from srgm.model_selection import prequential


def best_n_faults(gaps):
    """Maximise the profile likelihood by brute force: a fine grid of N, then a local search."""
    n, last = len(gaps), np.arange(2, len(gaps) - 1)

    def profile(n_faults):
        left = n_faults - np.arange(n)
        running = np.cumsum(left * gaps)
        sides = (last, running[last - 1]), (n - last, running[-1] - running[last - 1])
        return np.log(left).sum() + sum(m * np.log(m / exposure) for m, exposure in sides).max()

    grid = n - 1 + np.geomspace(1, 1e4, 1000)
    top = np.argmax([profile(n_faults) for n_faults in grid])
    return minimize_scalar(lambda n_faults: -profile(n_faults), tuple(grid[top - 1 : top + 2])).x


def test_the_steps_of_a_long_series_are_at_the_global_maximum():
    gaps = np.random.default_rng(0).exponential(1 / (840 - np.arange(700)))
    steps = prequential(ChangePointJM(), FailureData(gaps), start=560)
    for step in (0, 60, 100, 127, 139):
        assert steps.n_faults[step] == approx(best_n_faults(gaps[: 560 + step]), rel=1e-5)
