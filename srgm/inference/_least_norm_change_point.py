"""The change point with the least norm, found by ruling out the others.

A search over theta at every change point would take time quadratic in the rows. But at one theta,
running sums bound the cost of all change points at once. On a grid of theta, those bounds show
where a change point could still beat the best cost so far. That range is its *window*. Finer grids
within the windows close most of them, and only the change points that are left get a search.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from srgm._likelihood.change_point import ChangePointProblem
from srgm._likelihood.gaps import GapProblem
from srgm._likelihood.problem import take
from srgm._numerics.elementwise import leading, pick
from srgm._numerics.least_norm import split_costs
from srgm._utils.typing import Array, Params, Values

# Two more working parameters for a long series. The last search keeps theta between them.
THETA_RANGE = ("theta_from", "theta_to")

# A fit searches at most this many rows' worth of change points: no limit up to 1,000 failures.
_SEARCHED_ROWS = 1_000_000
_FEWEST_SEARCHED = 8
_SEARCHED_IN_A_RESAMPLE = 3
# From this many rows on, it pays to start with loose bounds and tighten them in the windows.
_LONG_SERIES = 200
# Bounding all change points again takes as long as trying about this many one by one.
_WORTH_BOUNDING = 30
# Further rounds at the same effort would hardly narrow the windows.
_BOUNDING_ROUNDS, _TRYING_ROUNDS = 2, 3
# The last search compares five points of a grid of 257, so it needs some room beside a window.
_ROOM = 1 / 64


class _Effort(NamedTuple):
    """How many values of theta, and of the multiple on the mean gap, a round of bounds tries."""

    points: int
    levels: int


# For least squares the bounds are exact without levels, and cheap. A resample needs few digits.
# A short series gets one round of bounds, and a long one up to three coarser ones.
_SQUARES, _RESAMPLE, _SHORT, _LONG = _Effort(65, 0), _Effort(9, 17), _Effort(33, 17), _Effort(17, 9)
# These are too slow to be used, unless more windows are open than a fit may search.
_FINER = _Effort(33, 17), _Effort(65, 33)
# With fewer values of theta, a round of exact costs would not even halve a window.
_POINTS_TO_TRY = 7


class Fits(Protocol):
    """The part of `Criterion` that fits a given change point."""

    problem: GapProblem
    norm: float
    lengths: Array
    reference: Array

    def in_parts(self, function: Callable[[Params], Array], p: Params, depth: int = 1) -> Array: ...
    def regression(self, p: Params) -> tuple[Array, Array, Array, Values]: ...
    def log_costs(self, p: Params) -> Array: ...
    def search(self, p: Params, points: int) -> tuple[Params, Values]: ...


class _Windows(NamedTuple):
    """Each change point's window on the axis of theta, and bounds on its least cost.

    A closed window has its ends at `inf` and `-inf`. Costs are shares of that of a constant mean.
    """

    low: Array
    high: Array
    lower: Array
    upper: Array

    @property
    def is_open(self) -> Array:
        return self.low <= self.high


def _windows(grid: Array, lower: Array, upper: Array, best: Array) -> _Windows:
    """Return where the cost may be below `best`, from its bounds on a grid along the first axis.

    A convex cost dips below a grid by at most half its second difference there.
    """
    bends = np.maximum(np.diff(upper, 2, axis=0), 0)
    lower = lower - np.concatenate([bends[:1], bends / 2, bends[-1:]])
    is_behind, step = lower > best * (1 + 1e-9) + 1e-12, grid[1] - grid[0]
    low = np.maximum(np.where(is_behind, np.inf, grid).min(axis=0) - step, grid[0])
    high = np.minimum(np.where(is_behind, -np.inf, grid).max(axis=0) + step, grid[-1])
    return _Windows(low, high, lower.min(axis=0), upper.min(axis=0))


class ChangePointSearch:
    """The search of a batch. Its arrays have the shape (candidates, data sets)."""

    def __init__(self, fits: Fits) -> None:
        problem = fits.problem
        assert isinstance(problem, ChangePointProblem)
        assert problem.discrete
        self.fits, self.problem, (self.name, self.candidates) = fits, problem, problem.discrete
        self.last_rows = np.searchsorted(problem.rows.number, self.candidates, side="right") - 1
        allowed = problem.allows({self.name: leading(self.candidates, len(problem.rows.batch))})
        self.allowed = np.reshape(allowed, (len(self.candidates), -1))

    def best(self, p: Params) -> Params:
        """Return each data set's best change point, and the range of theta that holds its fit."""
        low, high = self.fits.in_parts(self._promising, p)
        promising = low <= high
        values = np.where(promising, 0.0, -np.inf)
        tried, data_set = np.nonzero(promising & (promising.sum(axis=0) > 1))
        if len(tried):
            values[tried, data_set] = self.fits.search(self._pairs(p, tried, data_set), 33)[1]
        winner = np.argmax(values >= values.max(axis=0) - 1e-12, axis=0)
        best: Params = {self.name: self.candidates[winner]}
        if self._effort is not _LONG:
            return best
        ends = np.clip([pick(low, winner) - _ROOM, pick(high, winner) + _ROOM], 0, 1)
        thetas = np.asarray(self.problem.axes[0].value(ends, p))
        return best | dict(zip(THETA_RANGE, thetas, strict=True))

    @property
    def _effort(self) -> _Effort:
        if self.fits.norm == 2:
            return _SQUARES
        if self.problem.is_resample:
            return _RESAMPLE
        return _LONG if self.problem.rows.size >= _LONG_SERIES else _SHORT

    def _some(self, p: Params, index: Array) -> Params:
        return take(p, np.shape(p["data_set"]), index)

    def _pairs(self, p: Params, tried: Array, data_set: Array) -> Params:
        return self._some(p, data_set) | {self.name: self.candidates[tried]}

    def _at(self, grid: Array, p: Params) -> Params:
        axis = self.problem.axes[0]
        return p | {axis.name: axis.value(grid, p)}

    def _promising(self, p: Params) -> Array:
        """Return the low and the high end of each window. Only open ones need a search."""
        data_sets, effort = np.asarray(p["data_set"]), self._effort
        allowed, grid = self.allowed[:, data_sets], leading(np.linspace(0, 1, effort.points), 1)
        windows = self._bounded(p, grid, allowed, effort.levels)
        most = np.maximum(_FEWEST_SEARCHED, _SEARCHED_ROWS // self.fits.lengths[data_sets])
        if self.problem.is_resample:
            most = np.array(_SEARCHED_IN_A_RESAMPLE)
        elif effort is _LONG:
            for _ in range(_BOUNDING_ROUNDS):
                self._bound_again(p, windows, _LONG, np.minimum(most, _WORTH_BOUNDING))
            for finer in _FINER:
                self._bound_again(p, windows, finer, most)
        rank = (windows.lower + windows.upper).argsort(axis=0).argsort(axis=0)
        windows.low[rank >= most] = np.inf
        # Exact costs on a fine grid are too ragged to say which of two close minima is the lower.
        # So they only rule out change points, and the last search keeps the wider window.
        ends = np.array([windows.low, windows.high])
        for _ in range(_TRYING_ROUNDS if effort is _LONG else 0):
            self._try_each(p, windows)
        ends[0, ~windows.is_open] = np.inf
        return ends

    def _split_costs(self, p: Params, n_levels: int) -> Array:
        """Return both bounds on each split's cost, of shape (..., 2, candidates, data sets).

        They are tightest near the change point in `p`, if there is one.
        """
        z, x, weights, _ = self.fits.regression(p)
        unit = np.exp(self.fits.reference[np.asarray(p["data_set"]), None] / self.fits.norm)
        z, x, weights = np.broadcast_arrays(z / unit, x, weights)
        length, first = z.shape[-1], None
        if self.name in p:
            first = self.problem.rows.number[:length] <= np.expand_dims(p[self.name], -1)
        costs = np.stack(split_costs(z, x, weights, self.fits.norm, n_levels, first), axis=-3)
        # The rows that were cut off are padding, where no change is allowed.
        return costs.take(self.last_rows, axis=-1, mode="clip").swapaxes(-1, -2)

    def _bounded(self, p: Params, grid: Array, is_open: Array, n_levels: int) -> _Windows:
        """Return the windows from bounds on a grid, which has the shape (points, data sets)."""
        bound = partial(self._split_costs, n_levels=n_levels)
        bounds = self.fits.in_parts(bound, self._at(grid, p), depth=1 + n_levels // 4)
        lower, upper = bounds.swapaxes(0, 1)
        # The best cost comes from this grid alone, so at least one window stays open.
        best = np.where(is_open, upper.min(axis=0), np.inf).min(axis=0)
        windows = _windows(grid[:, None], lower, upper, best)
        closed = (np.inf, -np.inf, np.inf, np.inf)
        return _Windows(*(np.where(is_open, *pair) for pair in zip(windows, closed, strict=True)))

    def _bound_again(self, p: Params, windows: _Windows, effort: _Effort, enough: Array) -> None:
        """Narrow the windows of the data sets with more than `enough` open, on a grid over all."""
        if not len(index := np.flatnonzero(windows.is_open.sum(axis=0) > enough)):
            return
        old = _Windows(*(part[:, index] for part in windows))
        count = np.cumsum(old.is_open, axis=0)
        central = self.candidates[np.argmax(2 * count > count[-1], axis=0)]
        low, high = old.low.min(axis=0), old.high.max(axis=0)
        grid = low + (high - low) * leading(np.linspace(0, 1, effort.points), 1)
        some = self._some(p, index) | {self.name: central}
        new = self._bounded(some, grid, old.is_open, effort.levels)
        for part, values in zip(windows, new, strict=True):
            part[:, index] = values

    def _try_each(self, p: Params, windows: _Windows) -> None:
        """Narrow each open window by exact costs on a grid of its own."""
        pairs = np.nonzero(windows.is_open & (windows.is_open.sum(axis=0) > 1))
        if not len(data_set := pairs[1]):
            return
        low, high = windows.low[pairs], windows.high[pairs]
        grid = low + (high - low) * leading(np.linspace(0, 1, _POINTS_TO_TRY), 1)
        tried = self._at(grid, self._pairs(p, *pairs))
        reference = self.fits.reference[np.asarray(tried["data_set"])]
        costs = np.exp(self.fits.log_costs(tried) - reference)
        best = np.full(windows.low.shape[1], np.inf)
        np.minimum.at(best, data_set, costs.min(axis=0))
        for part, values in zip(windows, _windows(grid, costs, costs, best[data_set]), strict=True):
            part[pairs] = values
