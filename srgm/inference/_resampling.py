"""What the simulation-based strategies share."""

import math

import numpy as np

from srgm._likelihood.problem import Problem
from srgm._utils.checks import as_seed, check_count
from srgm._utils.typing import Params, Seed
from srgm.inference._strategy import Estimate


def check_settings(n_resamples: int, random_state: Seed) -> None:
    check_count("n_resamples", n_resamples, 2)
    if not hasattr(random_state, "bytes"):
        as_seed(random_state)


def seed_for(estimate: Estimate, random_state: Seed) -> int:
    """Return one seed for all intervals of a fit, so that they agree with each other."""
    if "seed" not in estimate.memo:
        estimate.memo["seed"] = as_seed(
            estimate.default_seed if random_state is None else random_state
        )
    return estimate.memo["seed"]


def resamples(problem: Problem, p: Params, size: int, rng: np.random.Generator) -> Problem | None:
    """Simulate tests that are to be refitted, or return None if none is long enough."""
    tests = problem.simulate(p, size, rng)
    tests.is_resample = True
    return tests if tests.rows.batch[0] else None


def tail_rank(probability: float, count: int) -> int:
    """Return how many of `count` draws lie in the nearer tail, up to and with its quantile."""
    return math.floor(min(probability, 1 - probability) * (count + 1) + 1e-9)
