"""A model that forgets all but the latest failures."""

from collections.abc import Iterator, Sequence

import numpy as np

from srgm._base.forecaster import Fitted, Forecast, Forecaster, fitted_to
from srgm._base.gap_model import GapModel
from srgm._base.storage import Stored
from srgm._base.summary import Summary
from srgm._utils.checks import check_count
from srgm._utils.typing import Array
from srgm.data._rows import Rows
from srgm.ensemble._members import Members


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

    _result: Members

    def __init__(self, estimator: GapModel, window: int = 50) -> None:
        self.estimator = estimator
        self.window = window

    def _model(self) -> GapModel:
        """Return the estimator inside, or raise if a setting is bad."""
        if not isinstance(self.estimator, GapModel):
            raise ValueError("estimator must be a single srgm model, such as GeneralizedJM().")
        check_count("window", self.window, 2)
        return self.estimator

    def _reads_start(self) -> bool:
        return self._model()._reads_start()

    def _resolution(self) -> float | None:
        return self._model()._resolution()

    def _fit_rows(self, rows: Rows, X: object = None) -> Fitted:
        """Return the attributes of a fit to the last `window` failures and any quiet time."""
        model, failures = self._model(), rows.failures()
        first = failures.window_starts(np.array([failures.size]), self.window)[0]
        (recent := rows.subset(slice(np.flatnonzero(rows.event)[first], None))).check_usable()
        fitted = fitted_to(model, recent)
        return {
            "estimator_": fitted,
            "has_growth_": fitted.has_growth_,
            "n_failures_": fitted.n_failures_,
            "_result": Members(None, [fitted], rows.clock(self._resolution())._asdict()),
        }

    def _stored(self) -> Stored:
        return self._result.clock

    def _restored(self, stored: Stored) -> Fitted:
        return {"_result": Members(None, [self.estimator_], stored)}

    def _batch_size(self, series: Rows) -> int:
        return min(self._model()._batch_size(series), super()._batch_size(series))

    def _forecasts(
        self, series: Rows, blocks: Sequence[Array], window: int | None = None
    ) -> Iterator[Forecast]:
        for forecast in self._model()._forecasts(series, blocks, self.window):
            yield forecast._replace(n_faults=None)

    def summary(self, level: float = 0.95) -> Summary:
        """Return the summary of `estimator_`, which describes the failures in the window only."""
        self._fitted()
        window = [("Window", f"the last {self.n_failures_} failures")]
        return self.estimator_.summary(level).extended(window, [], [])
