"""The nodes for a discrete prior on N.

Only the prior's `logpmf` and `support` are called: scipy's generic quantile function sums every
term below its answer, which a heavy tail turns into gigabytes.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from srgm._likelihood.problem import Problem
from srgm._numerics.elementwise import log_sum_exp
from srgm._utils.typing import Array
from srgm._utils.warnings import warn
from srgm.exceptions import DataWarning
from srgm.inference._bayesian.grid import Dimension, Grid

_MOST_FAULTS = 1e15
_SINGLES = 512
_SINGLES_IF_ALONE = 2**15
_BLOCKS = 2048
# Up to this many values of N, a block's prior is summed term by term.
_SUMMED = 2**17
_DEPTH = 30.0


class CountPrior(Protocol):
    def logpmf(self, k: Array, /) -> Array: ...
    def support(self) -> tuple[float, float]: ...


def whole_faults(
    problem: Problem, prior: CountPrior, posterior: Callable[[Dimension], Grid]
) -> Dimension:
    """Return the nodes for the values of N that hold the posterior's mass.

    It zooms in from blocks of values to single ones. `posterior` returns the grid that has these
    nodes as its first dimension.
    """
    found, (lowest, highest) = float(problem.fewest_faults()), prior.support()
    first = low = max(np.ceil(found - 1e-9), lowest)
    if found - 1e-9 > highest:
        raise ValueError(
            f"n_faults_prior allows at most {highest:g} faults, but the data show {found:g}. "
            "Use a wider prior."
        )
    if (listed := getattr(getattr(prior, "dist", prior), "xk", None)) is not None:
        listed = listed - listed[0] + lowest
        listed = listed[listed >= found - 1e-9].astype(float)
        return _dimension(problem, listed, np.ones(len(listed)), _log_pmf(prior, listed))
    high = max(min(highest, _MOST_FAULTS), low)
    while True:
        dimension = _blocks(problem, prior, first, low, high)
        assert dimension.blocks
        grid, (starts, sizes) = posterior(dimension), dimension.blocks
        heights = log_sum_exp(grid.log_mass, grid.places[1:])
        matter = np.flatnonzero(heights >= heights.max() - _DEPTH)
        kept = slice(max(matter[0] - 1, 0), matter[-1] + 2)
        low, width = starts[kept][0], sizes[kept].sum()
        if sizes[kept].max() == 1 or width > 0.9 * sizes.sum():
            break
        high = low + width - 1
    # The very last block is the one value `high`, so the weight near the end is in the one before.
    if high < highest and high == _MOST_FAULTS and heights[-2:].max() > heights.max() - 12:
        warn(
            f"n_faults_prior has weight beyond {_MOST_FAULTS:g} faults, which was left out. Use a "
            "prior with a lighter tail.",
            DataWarning,
        )
    return _dimension(problem, starts[kept], sizes[kept], np.asarray(dimension.log_prior)[kept])


def _log_pmf(prior: CountPrior, n_faults: Array) -> Array:
    return np.fmax(prior.logpmf(n_faults), -np.inf)


def _blocks(
    problem: Problem, prior: CountPrior, first: float, low: float, high: float
) -> Dimension:
    """Return nodes for N from `low` to `high`: single values at first, then growing blocks."""
    alone = len(problem.axes) == 1 and not problem.discrete and high - low < _SINGLES_IF_ALONE
    singles = np.arange(low, high + 1 if alone else min(low + _SINGLES, high + 1))
    spread = np.geomspace(singles[-1] - first + 2, high - first + 2, _BLOCKS) + first - 1
    edges = np.unique(np.concatenate([singles, np.rint(spread).clip(low, high), [high + 1]]))
    starts, sizes = edges[:-1], np.diff(edges)
    log_prior = _log_pmf(prior, starts + sizes // 2) + np.log(sizes)
    summed = edges[1:] <= low + _SUMMED
    terms = _log_pmf(prior, np.arange(low, edges[summed.sum()]))
    if high == _MOST_FAULTS and not np.isfinite(log_prior[~summed]).any():
        _check_nothing_is_hidden(prior, low, terms)
    log_prior[summed] = np.logaddexp.reduceat(terms, (starts[summed] - low).astype(int))
    return _dimension(problem, starts, sizes, log_prior)


def _check_nothing_is_hidden(prior: CountPrior, low: float, terms: Array) -> None:
    """Raise if the prior has weight beyond `terms` that the sampled blocks did not find."""
    below = _log_pmf(prior, np.arange(max(prior.support()[0], low - 2**24), low))
    if np.exp(below).sum() + np.exp(terms).sum() < 0.999:
        raise ValueError(
            "n_faults_prior has weight on scattered values that cannot be found. List them, as in "
            "scipy.stats.rv_discrete(values=([100, 5000], [0.3, 0.7]))."
        )


def _dimension(problem: Problem, starts: Array, sizes: Array, log_prior: Array) -> Dimension:
    """Return a node in the middle of each block of N, or raise if the prior has no weight there."""
    if not np.isfinite(log_prior).any():
        raise ValueError(
            f"n_faults_prior gives no weight to {starts[0]:g} faults or more, which the data show. "
            "Use a wider prior."
        )
    theta = np.minimum(problem.theta_of(starts + sizes // 2), problem.highest_theta)
    return Dimension("theta", theta, log_prior, blocks=(starts, sizes))
