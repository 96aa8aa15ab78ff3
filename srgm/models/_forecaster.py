"""The scikit-learn contract that every estimator shares."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial, wraps
from typing import Any, ClassVar, NamedTuple, ParamSpec, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.exceptions import NotFittedError

from srgm._arguments import check_probability
from srgm._typing import Array, Values
from srgm._warn import holding, warn
from srgm.data import FailureCounts, FailureData
from srgm.exceptions import BoundaryWarning, DataWarning
from srgm.models import _validation
from srgm.models._queries import ReleaseQueries
from srgm.stats._clock import Clock, running_clock
from srgm.stats._distributions import CAP, GapDistribution
from srgm.stats._elementwise import ieee
from srgm.stats._mixtures import Concatenated
from srgm.stats._recorded import Recorded
from srgm.stats._rows import Position, Rows, sorted_rows
from srgm.stats._values import check_event, check_vector

P = ParamSpec("P")

DATA_OBJECTS = (FailureData, FailureCounts)
# Raise this, and migrate in __setstate__, when what a fitted model holds changes.
_PICKLE_FORMAT = 1


class Forecast(NamedTuple):
    """Predictions for a block of steps, each from a fit to the rows before it."""

    distribution: Any
    # Computed on request, since they can take as long as the predictions.
    has_growth: Callable[[], Values]
    n_faults: Callable[[], Values] | None = None


def _event_by_name(score: Callable[P, float]) -> Callable[P, float]:
    @wraps(score)
    def warning(*arguments: P.args, **named: P.kwargs) -> float:
        if len(arguments) > 3 and arguments[3] is not None:
            warn(
                "The third argument of score is event, not sample_weight as in scikit-learn. Pass "
                "it by name: event= or sample_weight=.",
                DataWarning,
            )
        return score(*arguments, **named)

    return warning


class Forecaster(ReleaseQueries, RegressorMixin, BaseEstimator, ABC):  # type: ignore[misc]
    """An estimator that predicts the distribution of each row's target."""

    __metadata_request__fit: ClassVar = {"event": True}
    __metadata_request__score: ClassVar = {"event": True}

    _uses_elapsed = False
    _takes_counts = False
    _steps_per_block = 128

    @property
    def _resolution(self) -> float | None:
        """The step of the clock, if the user gave it."""
        return self.__dict__.get("resolution")

    @abstractmethod
    def _fit_rows(self, rows: Rows) -> dict[str, Any]:
        """Return the fitted attributes, without setting them."""

    @abstractmethod
    def _distribution(self, at: Any) -> Any: ...

    def _clock_seen(self) -> Clock | None:
        """The clock of the training gaps."""
        return self.__dict__.get("_training_clock")

    def _predictive(self, at: Position) -> GapDistribution:
        distribution, clock = self._distribution(at), self._clock_seen()
        return distribution if clock is None else Recorded(distribution, clock)

    def _one_step_ahead(self, series: Rows, blocks: Sequence[Array]) -> Iterator[Forecast]:
        """As `_forecasts`, with each step scored on the clock that the rows before it show."""
        forecasts = self._forecasts(series, blocks)
        if self._takes_counts or not series.has_ties:
            yield from forecasts
            return
        clocks = running_clock(series.gap, series.event, self._resolution)
        for stops, forecast in zip(blocks, forecasts, strict=True):
            recorded = Recorded(forecast.distribution, clocks.at(stops - 1))
            yield forecast._replace(distribution=recorded)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        tags.target_tags.positive_only = True
        tags.regressor_tags.poor_score = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_srgm_format": _PICKLE_FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.pop("_srgm_format") > _PICKLE_FORMAT:
            raise ValueError("This model was saved by a later version of srgm. Upgrade to open it.")
        super().__setstate__(state)

    def __sklearn_is_fitted__(self) -> bool:
        return "has_growth_" in self.__dict__

    def _check_fitted(self) -> None:
        if "has_growth_" not in self.__dict__:
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit first.")

    def _unpack(self, data: Any, *, quiet_time: bool) -> tuple[Array, Array, Array | None]:
        if not isinstance(data, FailureData):
            raise ValueError(
                f"{type(self).__name__} needs the times between failures. For counts per period, "
                "use GroupedJM or GroupedNHPP from srgm.counts."
            )
        if quiet_time and data.quiet_time:
            return data.censored(elapsed=self._uses_elapsed)
        return data.X_elapsed if self._uses_elapsed else data.X, data.y, None

    def _position(self, X: Array) -> Any:
        if not self._uses_elapsed:
            return Position(X[:, 0], 0.0)
        if X.shape[1] < 2:
            raise ValueError(
                f"{type(self).__name__} reads the test time at the start of each gap from X[:, 1], "
                "but X has 1 feature(s). Pass data.X_elapsed in place of data.X, or call "
                "fit(data), where data = FailureData.from_gaps(gaps)."
            )
        return Position(X[:, 0], X[:, 1])

    def _rows(self, X: Array, y: Array, event: Array | None) -> Rows:
        number, start = self._position(X)
        rows = sorted_rows(number, y, event, start if self._uses_elapsed else None)
        rows.check_usable()
        if rows.number[0] < 1:
            warn(
                f"Failure numbers count from 1, but X[:, 0] holds {rows.number[0]:g}. If they "
                "count from 0, add 1; otherwise the number of faults comes out one too low.",
                DataWarning,
            )
        return rows

    def _training_rows(self, X: Any, y: Any, event: Any) -> tuple[Rows, dict[str, Any]]:
        name, data = type(self).__name__, None
        if isinstance(X, DATA_OBJECTS):
            refuse_extras(data := X, y, event)
            X, y, event = self._unpack(data, quiet_time=True)
            if not len(y):
                raise ValueError("At least two failures are needed, but the data hold none.")
        X, attributes = _validation.training_features(X, name)
        y = _validation.targets(y, len(X), name)
        attributes["_source"] = None if data is None else (data.unit, data.description)
        return self._rows(X, y, check_event(event, len(y))), attributes

    @ieee
    def fit(self, X: Any, y: ArrayLike | None = None, event: ArrayLike | None = None) -> Self:
        """Fit the model to any subset of a test's rows, in any order.

        Parameters
        ----------
        X : array-like of shape (n, columns), or FailureData
            Column 0 is the failure number, from 1. Column 1, for the models that need it, is the
            test time at the start of the gap. A `FailureData` brings its own `y` and quiet time.
        y : array-like of shape (n,)
            The time from the previous failure to this one.
        event : array-like of shape (n,), optional
            0 where the end of observation cut the gap off.

        Returns
        -------
        self
            A `fit` that raises leaves an earlier fit as it was.
        """
        rows, attributes = self._training_rows(X, y, event)
        attributes.update(self._fit_rows(rows))
        self.__dict__.pop("feature_names_in_", None)
        self.__dict__.update(attributes)
        return self

    def _test_table(self, X: Any) -> Array:
        self._check_fitted()
        if isinstance(X, DATA_OBJECTS):
            return self._unpack(X, quiet_time=False)[0]
        # A model fitted to a data object, or made from parameters, never saw the user's columns.
        as_fitted = "n_features_in_" in self.__dict__ and self.__dict__.get("_source") is None
        return _validation.prediction_features(self, X, as_fitted=as_fitted)

    @ieee
    def predict_distribution(self, X: Any) -> GapDistribution:
        """Return the distribution of the gap before each failure, given that it occurs.

        The result has the methods of a frozen scipy distribution, with one entry for each row.
        """
        return self._predictive(self._position(self._test_table(X)))

    def predict(self, X: Any) -> Array:
        """Return the expected gap before each failure, given that it occurs.

        For a posterior or an ensemble it is the mean of the gap capped at 100 medians. A point
        estimate does the same, and warns, if its own mean lies beyond that cap or is infinite.
        """
        mean, capped = self.predict_distribution(X)._finite_mean()
        if capped:
            warn_of_heavy_tail()
        return mean

    def predict_interval(self, X: Any, level: float = 0.9) -> Array:
        """Return the central interval for each gap, in an array of shape (n, 2)."""
        level = check_probability("level", level)
        return np.column_stack(self.predict_distribution(X).interval(level))

    @ieee
    def score_samples(
        self, X: Any, y: ArrayLike | None = None, event: ArrayLike | None = None
    ) -> Array:
        """Return each row's log predictive density, or log survival if it is censored.

        A `FailureData` brings its own `y` and quiet time. For an `X` with no `y` there is no
        observed gap to score, so this warns and gives the log density at the predicted median.
        Where rounding tied many training failures, the density is the probability of the recorded
        gap over the step of the clock.
        """
        self._check_fitted()
        if isinstance(X, DATA_OBJECTS):
            refuse_extras(X, y, event)
            X, y, event = self._unpack(X, quiet_time=True)
            distribution = self._predictive(self._position(X))
        else:
            distribution = self.predict_distribution(X)
        if y is None and event is None:
            # scikit-learn's checks and pipelines call score_samples(X) as for a density estimator.
            warn("With no y, score_samples scores the predicted median. Pass y.", DataWarning)
            y = distribution.median()
        gaps = _validation.targets(y, distribution.shape[0], type(self).__name__)
        scores = distribution._log_score(gaps)
        if (failed := check_event(event, len(gaps))) is not None:
            scores = np.where(failed, scores, distribution._log_outlasts(gaps))
        if len(bad := np.flatnonzero(~np.isfinite(scores))):
            raise ValueError(
                f"The gap of {gaps[bad[0]]:g} in row {bad[0]} has no finite log density. For a "
                "zero gap, give from_params a resolution: the smallest time that is recorded."
            )
        return np.asarray(scores)

    @_event_by_name
    def score(
        self,
        X: Any,
        y: ArrayLike | None = None,
        event: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        """Return the mean log predictive density. Higher is better. This is not R squared.

        It depends on the time unit, so compare scores on the same data only. Pass `event` and
        `sample_weight` by name: scikit-learn has them the other way round, so a position warns.
        """
        if y is None and not isinstance(X, DATA_OBJECTS):
            _validation.targets(y, 0, type(self).__name__)
        scores = self.score_samples(X, y, event)
        if sample_weight is None:
            return float(scores.mean())
        weights = check_vector("sample_weight", sample_weight)
        if len(weights) != len(scores) or not weights.any():
            raise ValueError("sample_weight must hold one weight for each row, not all of them 0.")
        return float(np.average(scores, weights=weights))

    def _series(self, X: Any, y: Array) -> Rows:
        """Check rows that are to be predicted one after another."""
        X = _validation.training_features(X, type(self).__name__)[0]
        if len(late := np.flatnonzero(np.diff(X[:, 0]) < 0)):
            raise ValueError(
                f"The rows must be in time order, but X[:, 0] falls at row {late[0] + 1} (counting "
                "from 0), so a prediction would use later data. Sort the rows."
            )
        return self._rows(X, y, None)

    def _forecasts_in_batches(self, series: Rows) -> bool:
        """Whether `_forecasts` does better than one fit after another."""
        return False

    def _block_size(self, series: Rows) -> int:
        """Few enough steps that their padded rows stay within half a million cells."""
        return max(1, min(self._steps_per_block, 2**19 // len(series.number)))

    def _in_blocks(self, stops: Array, series: Rows) -> list[Array]:
        size = self._block_size(series)
        return [stops[first : first + size] for first in range(0, len(stops), size)]

    def _forecasts(
        self, series: Rows, blocks: Sequence[Array], window: int | None = None
    ) -> Iterator[Forecast]:
        """For each block of row indices, predict each row from the rows before it."""
        for stops in blocks:
            fits = []
            for first, stop in zip(series.window_starts(stops, window), stops, strict=True):
                past = series.subset(slice(first, stop))
                past.check_usable()
                with holding():
                    fits.append(fitted_to(self, past))
            parts = [
                fit._distribution(series.position(slice(stop, stop + 1)))
                for fit, stop in zip(fits, stops, strict=True)
            ]
            growth = [fit.has_growth_ for fit in fits]
            faults = [getattr(fit, "n_faults_", np.nan) for fit in fits]
            yield Forecast(
                Concatenated(parts), partial(np.array, growth), partial(np.array, faults)
            )


def fitted_to(estimator: Forecaster, rows: Rows) -> Any:
    fitted = clone(estimator)
    fitted.__dict__.update(fitted._fit_rows(rows))
    return fitted


def warn_of_heavy_tail() -> None:
    warn(
        "The fitted distribution of some gaps is too heavy-tailed for a useful mean, so the "
        f"prediction is the mean of the gap capped at {CAP} medians. See predict_interval for its "
        "range.",
        BoundaryWarning,
    )


def refuse_extras(data: Any, y: Any, event: Any) -> None:
    if y is not None or event is not None:
        raise ValueError(f"A {type(data).__name__} already holds y and event, so pass it alone.")
