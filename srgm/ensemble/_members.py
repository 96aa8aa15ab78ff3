"""The result of an estimator that answers through others."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from srgm._base.forecaster import Forecaster, result_of
from srgm._base.storage import Stored, as_numpy, as_plain
from srgm._distributions.gap import GapDistribution
from srgm._distributions.mixtures import Mixture
from srgm._distributions.recorded import Predictive
from srgm._process.scenario import Cases
from srgm._utils.typing import Array
from srgm.data._clock import Clock
from srgm.data._rows import Where
from srgm.inference._result import Result

_NEGLIGIBLE = 1e-12


class Members(Result):
    """A mixture of fitted members, or with no weights just the one member."""

    def __init__(self, weights: Array | None, members: Sequence[Forecaster], clock: Stored) -> None:
        self._weights, self._results = weights, [result_of(member) for member in members]
        # The fields of the whole series' clock. A pickle of format 1 has none.
        self.clock = as_plain(clock)

    def reads_start(self) -> bool:
        return any(result.reads_start() for result in self._results)

    def training_clock(self) -> Clock | None:
        return Clock(**as_numpy(self.clock)) if self.clock else self._results[0].training_clock()

    def predictive(self, at: Where) -> Predictive:
        """Return the mixture of the members' distributions of each gap."""
        parts = [cast(GapDistribution, result.predictive(at)) for result in self._results]
        if self._weights is None:
            return parts[0]
        return Mixture(list(zip(np.log(self._weights), parts, strict=True)), stacked=False)

    def scenarios(self) -> Cases:
        weights = np.ones(1) if self._weights is None else self._weights
        kept = [pair for pair in zip(weights, self._results, strict=True) if pair[0] > _NEGLIGIBLE]
        return [(outer * inner, case) for outer, each in kept for inner, case in each.scenarios()]
