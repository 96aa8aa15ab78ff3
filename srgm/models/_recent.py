"""A model that forgets all but the latest failures."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from srgm._arguments import check_count
from srgm._typing import Array
from srgm.models._forecaster import Forecast, Forecaster, fitted_to
from srgm.models._future import Scenario
from srgm.models._gap_model import GapModel
from srgm.stats._rows import Rows


class RecentFailures(Forecaster):
    """Fit an estimator to the latest failures only, so that it follows a trend that changes.

    Parameters
    ----------
    estimator : estimator
        A single srgm model of failure times.
    window : int, default=50
        The failures to keep. Quiet time after them is kept too. If they are all zero gaps, the
        window reaches back to the last positive one. Where many failures share a time, as with
        dates, it holds at least eight of the recorded times.

    Attributes
    ----------
    estimator_ : estimator
        The fitted copy, which has the parameters and intervals.

    Examples
    --------
    >>> from srgm import ConstantRate, FailureData, RecentFailures
    >>> data = FailureData.from_gaps([1, 1, 1, 4, 4])
    >>> RecentFailures(ConstantRate(), window=2).fit(data).mttf()
    4.0
    """

    _steps_per_block = 32

    def __init__(self, estimator: GapModel, window: int = 50) -> None:
        self.estimator = estimator
        self.window = window

    @property
    def _uses_elapsed(self) -> bool:  # type: ignore[override]
        return getattr(self.estimator, "_uses_elapsed", False)

    @property
    def _resolution(self) -> float | None:
        return getattr(self.estimator, "_resolution", None)

    def _checked_window(self) -> int:
        if not isinstance(self.estimator, GapModel):
            raise ValueError("estimator must be a single srgm model, such as GeneralizedJM().")
        return check_count("window", self.window, 2)

    def _fit_rows(self, rows: Rows) -> dict[str, Any]:
        failures = rows.failures()
        first = failures.window_starts(np.array([len(failures.number)]), self._checked_window())[0]
        recent = rows.subset(slice(np.flatnonzero(rows.event)[first], None))
        recent.check_usable()
        fitted = fitted_to(self.estimator, recent)
        facts = {"has_growth_": fitted.has_growth_, "n_failures_": fitted.n_failures_}
        return facts | {"estimator_": fitted, "_training_clock": rows.clock(self._resolution)}

    def _distribution(self, at: Any) -> Any:
        return self.estimator_._distribution(at)

    def _scenarios(self) -> list[tuple[float, Scenario]]:
        return self.estimator_._scenarios()

    def _forecasts_in_batches(self, series: Rows) -> bool:
        self._checked_window()
        return self.estimator._forecasts_in_batches(series)

    def _forecasts(
        self, series: Rows, blocks: Sequence[Array], window: int | None = None
    ) -> Iterator[Forecast]:
        for forecast in self.estimator._forecasts(series, blocks, self._checked_window()):
            yield forecast._replace(n_faults=None)
