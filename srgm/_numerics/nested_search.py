"""The maximum over several axes, by one-dimensional searches within each other."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from srgm._numerics.axes import Axis
from srgm._numerics.search import maximize
from srgm._utils.typing import Params, Values

Objective = Callable[[Params], Values]


def shape_of(p: Params, batch: tuple[int, ...]) -> tuple[int, ...]:
    return np.broadcast_shapes(batch, *(np.shape(value) for value in p.values()))


class NestedSearch(NamedTuple):
    objective: Objective
    batch: tuple[int, ...]
    tolerance: float
    smooth: bool
    points: int | None
    cost: int

    def descend(self, p: Params, free: list[Axis], nested: bool = False) -> tuple[Params, Values]:
        if not free:
            return p, self.objective(p)
        axis, rest = free[0], free[1:]

        def at(u: Values) -> tuple[Params, Values]:
            return self.descend(p | {axis.name: axis.value(u, p)}, rest, nested=True)

        points = self.points or (9 if nested else 13 if rest else 33)
        u, value = maximize(
            lambda u: at(u)[1],
            shape_of(p, self.batch),
            points=points,
            peaks=1 if points < 10 else 2 + points // 100,
            cost=self.cost,
            tolerance=self.tolerance,
            smooth=self.smooth,
            neutral=axis.neutral,
        )
        return at(u) if rest else (p | {axis.name: axis.value(u, p)}, value)
