"""A model that forgets all but the latest failures."""

from collections.abc import Iterator, Sequence

import numpy as np

from srgm._base.fitting import Fit, Fitter, Forecast
from srgm._base.forecaster import Forecaster, fitted_to, fitter_of
from srgm._base.gap_model import GapModel
from srgm._base.storage import Stored
from srgm._utils.checks import check_count
from srgm._utils.typing import Array
from srgm.data._rows import Rows
from srgm.ensemble._members import MembersFit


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

    def __init__(self, estimator: GapModel, window: int = 50) -> None:
        self.estimator = estimator
        self.window = window

    def _make_fitter(self) -> Fitter:
        if not isinstance(self.estimator, GapModel):
            raise ValueError("estimator must be a single srgm model, such as GeneralizedJM().")
        return _WindowFitter(self.estimator, check_count("window", self.window, 2))

    def _restore(self, stored: Stored) -> Fit:
        return MembersFit(None, [self.estimator_], stored, {})


class _WindowFitter(Fitter):
    def __init__(self, model: GapModel, window: int) -> None:
        self.model, self.window, self.inner = model, window, fitter_of(model)
        self.layout, self.resolution = self.inner.layout, self.inner.resolution

    def fit(self, rows: Rows) -> Fit:
        failures = rows.failures()
        first = failures.window_starts(np.array([failures.size]), self.window)[0]
        recent = rows.subset(slice(np.flatnonzero(rows.event)[first], None))
        recent.check_usable()
        fitted = fitted_to(self.model, recent)
        facts = {"has_growth_": fitted.has_growth_, "n_failures_": fitted.n_failures_}
        clock = rows.clock(self.resolution)._asdict()
        return MembersFit(None, [fitted], clock, facts | {"estimator_": fitted})

    def batch_size(self, series: Rows) -> int:
        return min(self.inner.batch_size(series), super().batch_size(series))

    def forecasts(
        self, series: Rows, blocks: Sequence[Array], window: int | None = None
    ) -> Iterator[Forecast]:
        for forecast in self.inner.forecasts(series, blocks, self.window):
            yield forecast._replace(n_faults=None)
