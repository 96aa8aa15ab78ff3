"""Fewer nodes for the predictions of a posterior with thousands of likely change points.

Given theta and the change point, each side's scale has a gamma distribution. Far from the ends of
a long series, a run of neighbouring change points has nearly the same two gammas. So for a gap
that lies on one side of them all, one gamma with their mean and variance can stand in. The run in
which the gap itself lies is cut in two there.
"""

from collections.abc import Sequence

import numpy as np

from srgm._likelihood.problem import take
from srgm._process.scenario import Nodes
from srgm._utils.typing import Array, Params, Values
from srgm.inference._bayesian.grid import Gamma, Grid

# Up to this many likely change points, the sum over all nodes is quick enough.
_MANY = 1000
# Within a run, the logs of each gamma's shape and mean differ from the first by at most these.
# That changes a predicted probability by far less than the error of the quadrature.
_SHAPES_WITHIN, _MEANS_WITHIN = 0.05, 0.02


def has_many_change_points(grid: Grid, floor: float) -> bool:
    """Return whether many change points have a log mass above `floor`, on common nodes of theta."""
    names = [dimension.name for dimension in grid.dimensions]
    if sorted(names) != ["change_point", "theta"] or grid.is_nested:
        return False
    return bool((grid.log_mass > floor).any(axis=names.index("theta")).sum() > _MANY)


class MergedRuns:
    """A grid's nodes above the log mass `floor`, merged within runs of change points.

    `exposure` is what quiet time adds to the rate of the second scale's gamma.
    """

    def __init__(self, grid: Grid, scales: tuple[str, ...], exposure: Values, floor: float) -> None:
        place = [dimension.name for dimension in grid.dimensions].index("change_point")
        log_mass = np.moveaxis(grid.log_mass, place, 0)
        kept = np.ix_((log_mass > floor).any(axis=1), (log_mass > floor).any(axis=0))

        def table(values: Values) -> Array:
            """Return the values in the shape (likely change points, likely thetas)."""
            return np.moveaxis(np.broadcast_to(values, grid.log_density.shape), place, 0)[kept]

        mass = np.exp(np.where(log_mass > floor, log_mass, -np.inf))[kept]
        self._scales, self._theta = scales, table(grid.params["theta"])[0].copy()
        self._change_points = table(grid.params["change_point"])[:, 0].copy()
        (shape1, rate1), (shape2, rate2) = grid.gammas
        first, second = (table(shape1), table(rate1)), (table(shape2), table(rate2 + exposure))
        self._starts = starts = _run_starts([first, second], int(mass.sum(axis=0).argmax()))
        # Within its run: the first side's moments from each change point on, and the second
        # side's up to it. Both have the shape (change points, 3, thetas).
        onward, so_far = (np.split(_moments(mass, *side), starts[1:]) for side in (first, second))
        self._onward = np.concatenate([run[::-1].cumsum(axis=0)[::-1] for run in onward])
        self._so_far = np.concatenate([run.cumsum(axis=0) for run in so_far])
        self._ends = np.append(starts[1:], len(mass)) - 1
        whole = self._nodes(self._onward[starts], self._so_far[self._ends])
        is_likely = whole.log_weight > -np.inf
        self._runs, self.size = np.nonzero(is_likely)[0], int(is_likely.sum())
        p, shapes = (take(part or {}, is_likely.shape, is_likely) for part in whole[1:3])
        p["change_point"] = self._change_points[starts[self._runs]]
        self._whole = Nodes(whole.log_weight[is_likely], p, shapes)

    def _nodes(self, first: Array, second: Array) -> Nodes:
        """Return nodes whose two gammas have these moments, and which have the first's mass."""
        p: Params = {"theta": self._theta, "change_point": 0.0}
        shapes: Params = {}
        for name, moments in zip(self._scales, (first, second), strict=True):
            mass, total, squares = np.moveaxis(moments, -2, 0)
            p[name] = np.where(mass > 0, squares / total - total / mass, 1.0)
            shapes[name] = np.where(mass > 0, total / mass / p[name], 1.0)
        return Nodes(np.log(first[..., 0, :]), p, shapes)

    def nodes(self, number: Values) -> list[Nodes]:
        """Return the nodes for the gaps with these failure numbers, each as (*gaps, nodes)."""
        after = np.searchsorted(self._change_points, number)
        run = np.searchsorted(self._starts, after, side="right") - 1
        is_cut = (self._starts[run] < after) & (after <= self._ends[run])
        is_own = np.expand_dims(np.where(is_cut, run, -1), -1) == self._runs
        whole = self._whole._replace(log_weight=np.where(is_own, -np.inf, self._whole.log_weight))
        pieces = self._onward.take(after, 0, mode="clip"), self._so_far[after - 1]
        own = (np.where(np.expand_dims(is_cut, (-1, -2)), piece, 0.0) for piece in pieces)
        return [whole, *(self._nodes(piece, piece) for piece in own)]


def _moments(mass: Array, shape: Array, rate: Array) -> Array:
    """Return the mass times a gamma's moments of order 0, 1 and 2, along a new second axis."""
    mean = np.where(mass > 0, shape / rate, 0.0)
    return np.stack([mass, mass * mean, mass * mean * mean * (1 + 1 / shape)], axis=1)


def _run_starts(gammas: Sequence[Gamma], column: int) -> Array:
    """Return where each run of like change points starts, judged at one theta."""
    logs = np.log([np.asarray(part)[:, column] for a, b in gammas for part in (a, a / b)])
    logs /= np.array([_SHAPES_WITHIN, _MEANS_WITHIN] * len(gammas))[:, None]
    starts = [0]
    while (differs := (np.abs(logs[:, starts[-1] :] - logs[:, starts[-1], None]) > 1).any(0)).any():
        starts.append(starts[-1] + int(differs.argmax()))
    return np.array(starts)
