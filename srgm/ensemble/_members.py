"""The fit of an estimator that answers through others."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from srgm._base.fitting import Attributes, Fit
from srgm._base.forecaster import Forecaster, fit_of
from srgm._base.storage import Stored, as_numpy, as_plain
from srgm._distributions.gap import GapDistribution
from srgm._distributions.mixtures import Mixture
from srgm._distributions.recorded import Predictive
from srgm._process.future import Cases
from srgm._utils.typing import Array
from srgm.data._clock import Clock
from srgm.data._rows import Where

_NEGLIGIBLE = 1e-12


class MembersFit(Fit):
    """A mixture of the members, or with no weights just the one member."""

    def __init__(
        self,
        weights: Array | None,
        members: Sequence[Forecaster],
        clock: Stored,
        attributes: Attributes,
    ) -> None:
        self._weights, self._fits = weights, [fit_of(member) for member in members]
        self.layout = max(
            (fit.layout for fit in self._fits), key=lambda layout: layout.uses_elapsed
        )
        self.attributes, self._clock = attributes, clock

    @property
    def clock(self) -> Clock | None:
        return Clock(**as_numpy(self._clock)) if self._clock else self._fits[0].clock

    def distribution(self, at: Where) -> Predictive:
        parts = [cast(GapDistribution, fit.distribution(at)) for fit in self._fits]
        if self._weights is None:
            return parts[0]
        return Mixture(list(zip(np.log(self._weights), parts, strict=True)), stacked=False)

    def scenarios(self) -> Cases:
        weights = np.ones(1) if self._weights is None else self._weights
        members = [pair for pair in zip(weights, self._fits, strict=True) if pair[0] > _NEGLIGIBLE]
        return [(outer * inner, case) for outer, fit in members for inner, case in fit.scenarios()]

    def stored(self) -> Stored:
        return as_plain(self._clock)
