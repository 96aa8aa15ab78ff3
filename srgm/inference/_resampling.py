"""What the simulation-based strategies share."""

import math

import numpy as np

from srgm._likelihood.problem import Problem
from srgm._utils.checks import as_seed, check_count
from srgm._utils.typing import Array, Params, Seed
from srgm._utils.warnings import IntervalWarning, warn
from srgm.inference._strategy import Estimate


def check_settings(n_resamples: int, random_state: Seed) -> None:
    check_count("n_resamples", n_resamples, 2)
    # A generator, or numpy's global one, must not be advanced by a check.
    if random_state is not None and not hasattr(random_state, "bytes"):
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


def warn_if_too_few(probabilities: Array, usable: int, drawn: int, remedy: str) -> None:
    """Warn if a quantile lies beyond all draws. `remedy` has a place for the number needed."""
    if all(tail_rank(probability, usable) for probability in probabilities):
        return
    tail = np.minimum(probabilities, 1 - probabilities).min()
    # The same share of a larger number would be too short to fit.
    needed = math.ceil(math.ceil(1 / max(tail, 1e-16) - 1 - 1e-6) * drawn / max(usable, 1))
    count = f"{drawn} draws" + ("" if usable == drawn else f", of which {usable} could be fitted,")
    warn(
        f"{count} cannot resolve a tail probability of {100 * tail:.3g}%, so the interval does not "
        f"have the level asked for. That takes at least {needed}. {remedy.format(needed)}",
        IntervalWarning,
    )
