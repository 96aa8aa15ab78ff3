"""The law of one gap between failures."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from srgm._numerics.roots import positive_root
from srgm._utils.typing import Params, Values
from srgm.data._rows import Position, Rows

Formula = Callable[[Params, Position, Values], Values]
# How a gap of 0 is fitted: as it is; spread over its step if the clock is coarse; or that, and
# otherwise lifted to half a step, for a hazard that can be 0 or pile up at a time of 0.
ZeroGaps = Literal["kept", "spread", "lifted"]


@dataclass(eq=False)
class Hazard:
    """A model's formulas, and what follows from them for one gap.

    Times are in the working unit. The hazard is `scale` times `cumulative`, whose slope has the
    log `log_rate`. The two closed forms and `log_left` return None where there is none.
    """

    log_rate: Formula
    cumulative: Formula
    scale: Callable[[Params, Values], Values]
    closed_inverse: Formula
    closed_wait: Formula
    # The log of all hazard after a test time, at unit scale.
    log_left: Callable[[Params, Values], Values]
    uses_elapsed: bool
    # Whether the time since the last failure plays no part.
    is_memoryless: bool
    zero_gaps: ZeroGaps
    resolution: float | None

    @property
    def is_exponential(self) -> bool:
        return self.is_memoryless and not self.uses_elapsed

    def log_cumulative(self, p: Params, at: Position, t: Values) -> Values:
        return np.log(self.cumulative(p, at, t))

    def cumulative_from(
        self, p: Params, at: Position, log_scale: Values
    ) -> Callable[[Values], Values]:
        """The cumulative hazard as a function of time alone, for repeated calls."""
        return partial(self._scaled, p, at, np.exp(log_scale))

    def _scaled(self, p: Params, at: Position, scale: Values, t: Values) -> Values:
        return scale * self.cumulative(p, at, t)

    def over(self, p: Params, at: Position, age: Values, t: Values) -> Values:
        """The hazard, scale included, over a time `t` that begins `age` into the gap."""
        hazard = self.cumulative(p, at, age + t) - self.cumulative(p, at, age)
        return self.scale(p, at.number) * hazard

    def inverse(self, p: Params, at: Position, hazard: Values) -> Values:
        """The time at which the cumulative hazard at unit scale reaches `hazard`."""
        if (closed := self.closed_inverse(p, at, hazard)) is not None:
            return closed
        target = np.log(hazard)
        return positive_root(lambda t: self.log_cumulative(p, at, t) - target, 1.0)

    def failure_rate(self, p: Params, at: Position, age: Values) -> Values:
        return self.scale(p, at.number) * np.exp(self.log_rate(p, at, age))

    def mean_wait(self, p: Params, at: Position, age: Values) -> Values | None:
        """The mean further time in a gap that has lasted `age`, if it has a closed form."""
        return self.closed_wait(p, at, age)

    def zero_gap(self, rows: Rows) -> Values:
        """The time that stands in for a zero gap, in the unit of the data."""
        return (self.resolution or rows.smallest_gap) / 2

    def without_zeros(self, p: Params, at: Position, t: Values) -> Values:
        if self.zero_gaps != "lifted" or "floor" not in p:
            return t
        # A hazard of the test time has its spike at the very start of the test only.
        return np.where((t == 0) & (at.start == 0), p["floor"], t)


def occurring(p: Params) -> Params:
    """The parameters given that a failure occurs, which takes at least one whole fault."""
    return p | {"fewest": 1.0}
