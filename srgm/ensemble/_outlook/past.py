"""What the regression knows of a record."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from srgm._utils.typing import Array
from srgm.ensemble._outlook.cycles import Cycle


class Past(NamedTuple):
    """Each array is a scalar for one history, or has an entry for each of its simulated paths."""

    # The regression's inputs, which have no unit.
    inputs: dict[str, Array]
    # The time, on the clock of the history, in which the futures are measured.
    unit: float
    # The log of the recent failures per such time. The regression's part "level" corrects it.
    base: Array
    # The seasons to come, in that unit and from now.
    season: Cycle | None = None


def term(name: str, inputs: Mapping[str, Array]) -> Array | float:
    """An input, a product of inputs such as "size * size", or "1"."""
    return math.prod(inputs[factor] for factor in name.split(" * ") if factor != "1")
