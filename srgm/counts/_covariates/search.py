"""The maximum and the profile of a covariate model's likelihood.

For given faults, Newton's method finds the best weights of the binomial regression. It does so on a
grid of the faults, as the likelihood can have several peaks along their axis. It then climbs the
two highest, with the faults at their best value for each step's hazards. The no-growth limit
competes with the result. The profile needs the model's own likelihood, on a grid of its own.
"""

from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from srgm._numerics.elementwise import leading
from srgm._numerics.search import highest_peaks
from srgm._utils.typing import Array, Params, Values
from srgm.counts._covariates.likelihood import CovariateLikelihood
from srgm.counts._covariates.newton import Climb, newton, on_first_axis

_GRID_POINTS = 17
# A finite number of faults must beat the no-growth limit by this much log likelihood.
_LEAST_GAIN = 1e-9


class Maximum(NamedTuple):
    params: Params
    # What a further step promises. It is nearly 0 unless the search stopped short.
    gain: Array


class CovariateSearch(CovariateLikelihood):
    """The likelihood, with the searches that `Problem` asks for."""

    # Whether the likelihood can have several peaks in the weights, for given faults.
    _has_local_peaks = False
    _most_steps_to_peak = 200

    @property
    def _tolerance(self) -> float:
        return 1e-7 if self.is_resample else 1e-13

    def _on_grid(self, index: Array) -> Params:
        axis = self.axes[0]
        return self.constants | {axis.name: axis.value(index / (_GRID_POINTS - 1), self.constants)}

    @cached_property
    def _grid(self) -> Params:
        return self._on_grid(leading(np.arange(_GRID_POINTS), len(self.rows.batch)))

    @cached_property
    def _rough_grid(self) -> Climb:
        """A rough binomial regression at each grid point, of shape (points, *batch)."""
        n_faults, left = self.n_faults(self._grid), self._finite_left(self._grid)
        # Begin with no effect of any covariate, and the failures over the exposure as the rate.
        # A fault that is found in a period was at risk for about half of it.
        at_risk = left[..., None] + self._found_later + self.rows.counts / 2
        shape = self.regression.baseline.shape(self._periods.start, self._periods.length)
        rate = self.rows.n_failures / (at_risk * shape).sum(axis=-1)
        start = np.zeros((*rate.shape, len(self.scales)))
        start[..., 0] = np.log(n_faults[..., 0] * rate)
        likelihood = self._in_weights(self._grid, self._binomial_terms)
        return self._within_axis(newton(likelihood, start, 1e-2, only_highest=True))

    def _within_axis(self, grid: Climb) -> Climb:
        """Return the grid, with -inf where the best faults for its weights lie off the axis."""
        return grid

    @cached_property
    def _grid_weights(self) -> Array:
        """The best weights at each grid point, of shape (points, *batch, weights)."""
        likelihood = self._in_weights(self._grid, self._fault_terms)
        # These are only starts, so the slowest need not arrive.
        climb = partial(newton, likelihood, tolerance=1e-4, most_steps=60)
        grid = climb(self._profile_start())
        points = np.arange(_GRID_POINTS)
        beside = np.clip([points, points - 1, points + 1], 0, _GRID_POINTS - 1)
        # A higher peak at one point is handed on to its neighbours, until none gains by it.
        for _ in range(_GRID_POINTS if self._has_local_peaks else 0):
            tried = climb(grid.weights[beside], only_highest=True, most_steps=20)
            if not np.any(tried.value > grid.value + 1e-2):
                break
            grid = climb(tried.highest().weights)
        return grid.weights

    def _profile_start(self) -> Array:
        """Return the weights from which the model's own likelihood is climbed on the grid."""
        return self._rough_grid.weights

    def _with_weights(self, p: Params, weights: Array) -> Params:
        return p | {name: np.exp(weights[..., index]) for index, name in enumerate(self.scales)}

    def _best_weights(self, p: Params, tolerance: float) -> Climb:
        """Return the climb for the faults in `p`, begun between the two nearest grid points."""
        place = np.clip(self.axes[0].position(p), 0, 1) * (_GRID_POINTS - 1)
        below = np.minimum(place.astype(int), _GRID_POINTS - 2)
        low, high = self._grid_weights[on_first_axis(np.stack([below, below + 1]), self.rows.batch)]
        start = low + (high - low) * (place - below)[..., None]
        top = newton(likelihood := self._in_weights(p, self._fault_terms), start, tolerance)
        if np.all(top.gain < 1e-3):
            return top
        # Where the weights change fast along the axis, their average can be a hopeless start.
        starts = np.stack([top.weights, low, high])
        return newton(likelihood, starts, tolerance, only_highest=True).highest()

    def with_best_scales(self, p: Params) -> Params:
        return self._with_weights(p, self._best_weights(p, self._tolerance).weights)

    def profile(self, p: Params) -> Values:
        # So near the top, the gain that is promised is exact to all digits.
        top = self._best_weights(p, 1e-8)
        return top.value + np.where(top.gain <= 1e-8, top.gain, 0.0)

    def maximize(self, given: Params | None = None) -> Params:
        """Return the maximum. Of the parameters in `given`, only the faults are held fixed."""
        if self.free_axes(given or {}):
            return self._maximum.params
        return self.with_best_scales(self.constants | (given or {}))

    def with_most_faults(self, n_faults: float) -> Self:
        # A fresh problem has no grid or maximum from before the limit.
        fresh = self.on(self.rows).replaced(is_resample=self.is_resample)
        return super(CovariateSearch, fresh).with_most_faults(n_faults)

    @cached_property
    def _maximum(self) -> Maximum:
        """The higher of the best finite peak and the limit."""
        grid = self._rough_grid
        index = 1 + highest_peaks(grid.value[1:], 2)
        if not (self.lowest_theta or grid.may_be_highest()[0].any()):
            best, top = self._climb_peaks(index, self._tolerance)
            return Maximum(best, top.gain)
        at_limit, is_peak = self._climb_at_limit()
        # A climb from beside the limit would only end there, so it takes no step.
        tolerance = np.where((index == 1) & is_peak, np.inf, self._tolerance)
        best, top = self._climb_peaks(index, tolerance)
        limit = self._with_weights(self._limit, at_limit.weights)
        wins = at_limit.value > top.value - _LEAST_GAIN
        best = {name: np.where(wins, limit[name], value)[()] for name, value in best.items()}
        return Maximum(best, np.where(wins, at_limit.gain, top.gain))

    @cached_property
    def _limit(self) -> Params:
        """The first grid point. It has the most faults allowed: usually infinitely many."""
        return self._on_grid(np.zeros(self.rows.batch))

    def _climb_at_limit(self) -> tuple[Climb, Values]:
        """Return the climb at `_limit`, and whether the likelihood is known to peak there."""
        grid, most = self._rough_grid, self.left(self._limit)
        if self.regression.nears_limit_slowly:
            return newton(
                self._in_weights(self._limit, self._binomial_terms),
                grid.weights[0],
                self._tolerance,
            ), False
        left = np.stack([most, np.minimum(most * (1 - 1e-6), self._most_left)])
        likelihood = self._in_weights(self.with_left(self.constants, left), self._binomial_terms)
        both = newton(likelihood, grid.weights[[0, 0]], self._tolerance)
        is_peak = both.value[0] >= np.maximum(both.value[1], grid.value[1] + grid.gain[1])
        return Climb(*(part[0] for part in both)), is_peak

    def _climb_peaks(self, index: Array, tolerance: Values) -> tuple[Params, Climb]:
        """Return the highest top above the grid points `index`, of shape (peaks, *batch).

        A top with more faults than are allowed gets a log likelihood of -inf.
        """
        peaks = on_first_axis(index, self.rows.batch)
        anchors, start = self.n_faults(self._grid)[peaks], self._rough_grid.weights[peaks]
        likelihood, steps = partial(self._at_best_faults, anchors), self._most_steps_to_peak
        tops = newton(likelihood, start, tolerance, only_highest=True, most_steps=steps)
        left = self._best_left(self._summed(anchors, tops.weights))[0]
        value = np.where(left > np.asarray(self.left(self._grid))[0], -np.inf, tops.value)
        winner = on_first_axis(value.argmax(axis=0), self.rows.batch)
        best, weights = self.with_left(self.constants, left[winner]), tops.weights[winner].copy()
        # The first weight is the level plus log N, and N has moved.
        weights[..., :1] += np.log(self.n_faults(best) / anchors[winner])
        return self._with_weights(best, weights), Climb(weights, value[winner], tops.gain[winner])
