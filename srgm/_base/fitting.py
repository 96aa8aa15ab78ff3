"""What stands behind every estimator: a `Fitter` made from its settings, and then a `Fit`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from srgm._base.layout import Layout
from srgm._base.storage import Stored
from srgm._distributions.gap import GapDistribution
from srgm._distributions.mixtures import Concatenated
from srgm._distributions.recorded import Predictive, on_clock
from srgm._process.future import Scenario, is_point_estimate
from srgm._process.poisson import PoissonProcess
from srgm._utils.typing import Array, Values
from srgm._utils.warnings import suppress_warnings
from srgm.data._clock import Clock, running_clock
from srgm.data._rows import Rows, State, Where, padded_batch_size

Attributes = dict[str, object]


class Forecast(NamedTuple):
    """Predictions for a block of steps, each from a fit to the rows before it."""

    distribution: Predictive
    # Computed on request, since they can take as long as the predictions.
    has_growth: Callable[[], Values]
    n_faults: Callable[[], Values] | None = None


class Fit(ABC):
    """What a fitted estimator knows."""

    layout: Layout
    # The estimator's public attributes, such as `n_faults_`.
    attributes: Attributes

    @property
    @abstractmethod
    def clock(self) -> Clock | None:
        """How finely the training gaps were recorded."""

    @abstractmethod
    def distribution(self, at: Where) -> Predictive:
        """The distribution of each row's gap or count."""

    @abstractmethod
    def scenarios(self) -> list[tuple[float, Scenario]]:
        """The processes that may lie ahead, with their probabilities."""

    @abstractmethod
    def stored(self) -> Stored:
        """What the estimator needs to restore this: plain values, arrays and public objects."""

    @property
    def state(self) -> State:
        """Where observation ended."""
        return self.scenarios()[0][1].state

    def suited_to(self, X: object) -> "Fit":
        """As for `Fitter`."""
        return self

    @property
    def assurance_covers(self) -> str:
        """What an assured time allows for: "fit_and_chance", "chance" alone, or "nothing"."""
        if not is_point_estimate(cases := self.scenarios()):
            return "fit_and_chance"
        return "nothing" if isinstance(cases[0][1].process, PoissonProcess) else "chance"

    def extrapolation(self, horizon: float) -> str:
        """Why a forecast that far ahead lies outside what the estimator knows, or ""."""
        return ""

    def predictive(self, X: Array) -> Predictive:
        return on_clock(self.distribution(self.layout.position(X)), self.clock)


class Fitter(ABC):
    """An estimator's checked settings, which can fit rows."""

    layout: Layout
    # The step of the clock, if the user gave it.
    resolution: float | None = None

    @abstractmethod
    def fit(self, rows: Rows) -> Fit: ...

    def suited_to(self, X: object) -> "Fitter":
        """The fitter for this kind of data, for an estimator that takes both gaps and counts."""
        return self

    @property
    def needs_data_object(self) -> bool:
        """Whether it uses something that the arrays of its data lack, such as their dates."""
        return False

    def batch_size(self, series: Rows) -> int:
        """How many steps `forecasts` should get at once; 0 if it does no better than refits."""
        return padded_batch_size(series, 32)

    def forecasts(
        self, series: Rows, blocks: Sequence[Array], window: int | None = None
    ) -> Iterator[Forecast]:
        """For each block of row indices, predict each row from the rows before it."""
        for stops in blocks:
            fits = []
            for first, stop in zip(series.window_starts(stops, window), stops, strict=True):
                past = series.subset(slice(first, stop))
                past.check_usable()
                with suppress_warnings():
                    fits.append(self.fit(past))
            parts = [
                cast(GapDistribution, fit.distribution(series.position(slice(stop, stop + 1))))
                for fit, stop in zip(fits, stops, strict=True)
            ]
            growth = [fit.attributes["has_growth_"] for fit in fits]
            faults = [fit.attributes.get("n_faults_", np.nan) for fit in fits]
            yield Forecast(
                Concatenated(parts), partial(np.array, growth), partial(np.array, faults)
            )

    def in_blocks(self, stops: Array, series: Rows) -> list[Array]:
        size = self.batch_size(series)
        return [stops[first : first + size] for first in range(0, len(stops), size)]

    def one_step_ahead(self, series: Rows, blocks: Sequence[Array]) -> Iterator[Forecast]:
        """As `forecasts`, with each step scored on the clock that the rows before it show."""
        clocks = (
            running_clock(series.gap, series.event, self.resolution) if series.has_ties else None
        )
        for stops, forecast in zip(blocks, self.forecasts(series, blocks), strict=True):
            clock = clocks.at(stops - 1) if clocks else None
            yield forecast._replace(distribution=on_clock(forecast.distribution, clock))
