"""From a strategy's bounds to an interval."""

import numpy as np

from srgm._utils.checks import check_choice, check_probability
from srgm._utils.typing import Values
from srgm.exceptions import IncompatibleStrategyError
from srgm.inference._strategy import Estimate, Strategy

SIDES = ("two-sided", "upper", "lower")


def interval(
    strategy: Strategy, estimate: Estimate, name: str, level: float, side: str
) -> tuple[Values, Values]:
    level, side = check_probability("level", level), check_choice("side", side, SIDES)
    if name in estimate.problem.constants:
        return estimate.value(name), estimate.value(name)
    if name == "change_point" and not strategy.bounds_change_point:
        raise IncompatibleStrategyError(
            f"{strategy!r} gives no interval for the change point, which is discrete. "
            "These strategies do: 'bootstrap', 'bayes', 'lse', 'loglse', 'powlse', 'lp'."
        )
    wanted = {"two-sided": [(1 - level) / 2, (1 + level) / 2], "upper": [level]}
    lowest, highest = estimate.problem.limits(name)
    bounds = strategy.bounds(estimate, name, np.array(wanted.get(side, [1 - level])))
    bounds = np.clip(bounds, lowest, highest)
    return lowest if side == "upper" else bounds[0], highest if side == "lower" else bounds[-1]
