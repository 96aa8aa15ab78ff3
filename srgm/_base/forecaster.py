"""The scikit-learn contract that every estimator shares."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial, wraps
from typing import ClassVar, NamedTuple, ParamSpec, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from srgm._base import validation
from srgm._base.queries import ReleaseQueries
from srgm._base.storage import PICKLE_FORMAT, Stored, in_current_format
from srgm._base.validation import Features, refuse_extras, rows_of_data, targets
from srgm._distributions.gap import CAP
from srgm._distributions.mixtures import Concatenated
from srgm._distributions.recorded import Predictive, on_clock
from srgm._numerics.elementwise import ieee
from srgm._utils.checks import check_event, check_probability, check_weights
from srgm._utils.typing import Array, Values
from srgm._utils.warnings import suppress_warnings, warn
from srgm.data import FailureCounts, FailureData
from srgm.data._failure_data import Data
from srgm.data._rows import Position, Rows, Where, padded_batch_size
from srgm.exceptions import BoundaryWarning, DataWarning
from srgm.inference._result import Result

P = ParamSpec("P")
E = TypeVar("E", bound="Forecaster")

# The attributes that a fit gives its estimator, by name. "_result" is one of them.
Fitted = dict[str, object]
# One row's distribution, whether the fit before it shows growth, and its N or NaN.
Step = tuple[Predictive, bool, float]


class Forecast(NamedTuple):
    """Predictions for a block of steps, each from a fit to the rows before it."""

    distribution: Predictive
    # Computed on request, since they can take as long as the predictions.
    has_growth: Callable[[], Values]
    n_faults: Callable[[], Values] | None = None


def _event_by_name(score: Callable[P, float]) -> Callable[P, float]:
    """Return `score` with a warning for a third argument that is passed by position."""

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

    # The data objects that it takes. Arrays are read as the first kind.
    _takes: ClassVar[tuple[type[Data], ...]] = (FailureData,)
    _result: Result

    @abstractmethod
    def _fit_rows(self, rows: Rows, X: object = None) -> Fitted:
        """Return the attributes of a fit to checked rows, which came from `X`.

        The estimator is left as it is.
        """

    @abstractmethod
    def _stored(self) -> Stored:
        """Return what `_restored` needs: plain values, arrays and public objects."""

    @abstractmethod
    def _restored(self, stored: Stored) -> Fitted:
        """Return the private attributes of a pickled fit. The public ones are in place."""

    def _reads_start(self) -> bool:
        """Return whether a fit to gaps needs the test time at which each begins."""
        return True

    def _resolution(self) -> float | None:
        """Return the step of the clock, if the user gave it."""
        return None

    @property
    def _is_for_counts(self) -> bool:
        return self._takes[0] is FailureCounts

    def _check_kind(self, data: Data, *, as_arrays: bool = False) -> None:
        """Refuse a kind of data that it cannot take, or cannot take once that is an X and a y."""
        if isinstance(data, self._takes[0] if as_arrays else self._takes):
            return
        raise ValueError(
            f"{type(self).__name__} needs counts per period. Pass data.to_counts(period), or use a "
            "model of the times between failures."
            if self._is_for_counts
            else f"{type(self).__name__} needs the times between failures. For counts per period, "
            "use GroupedJM or GroupedNHPP from srgm.counts."
        )

    def _positions_in(self, X: Array, *, with_start: bool) -> Where:
        if self._is_for_counts:
            return validation.period_positions(X, type(self).__name__)
        return validation.gap_positions(X, type(self).__name__, with_start=with_start)

    def _training_rows(
        self, X: Features, y: ArrayLike | None, event: ArrayLike | None
    ) -> tuple[Rows, Fitted]:
        """Return the checked rows, and the attributes that say where they came from."""
        name, with_start = type(self).__name__, self._reads_start()
        if isinstance(X, Data):
            refuse_extras(X, y, event)
            self._check_kind(X)
            if not len(X):
                raise ValueError("At least two failures are needed, but the data hold none.")
            (rows := rows_of_data(X, with_start=with_start)).check_usable()
            n_features = 2 if with_start else 1
            if isinstance(X, FailureCounts):
                n_features = 3 + len(X._columns)  # noqa: SLF001
            return rows, {"n_features_in_": n_features, "_source": (X.unit, X.description)}
        table, described = validation.training_features(X, name, is_counts=self._is_for_counts)
        at, y = self._positions_in(table, with_start=with_start), targets(y, len(table), name)
        failed, described["_source"] = check_event(event, len(y)), None
        if isinstance(at, Position):
            return validation.gap_rows(table, at, y, failed), described
        counts_faults = self._counts_faults()
        return validation.period_rows(table, y, failed, counts_faults=counts_faults), described

    def _counts_faults(self) -> bool:
        """Return whether a fit to counts needs the failures before each period."""
        return True

    def _batch_size(self, series: Rows) -> int:
        """Return how many steps `_forecasts` should get at once; 0 if refits do as well."""
        return padded_batch_size(series, 32)

    def _forecasts(
        self, series: Rows, blocks: Sequence[Array], window: int | None = None
    ) -> Iterator[Forecast]:
        """Yield a `Forecast` for each block of row indices.

        Each row is predicted from a fit to the rows before it, or to the last `window` of them.
        This version refits at every row; subclasses fit a whole block at once.
        """
        for stops in blocks:
            steps = []
            for first, stop in zip(series.window_starts(stops, window), stops, strict=True):
                (past := series.subset(slice(first, stop))).check_usable()
                with suppress_warnings():
                    steps.append(self._one_step(past, series.position(slice(stop, stop + 1))))
            parts, growth, faults = zip(*steps, strict=True)
            distribution = parts[0] if len(parts) == 1 else Concatenated(parts)
            yield Forecast(distribution, partial(np.array, growth), partial(np.array, faults))

    def _one_step(self, past: Rows, at: Where) -> Step:
        """Return the prediction at one position from a fit to `past`, and what that fit shows."""
        fitted = self._fit_rows(past)
        n_faults = cast(float, fitted.get("n_faults_", np.nan))
        return cast(Result, fitted["_result"]).predictive(at), bool(fitted["has_growth_"]), n_faults

    def __sklearn_tags__(self) -> Tags:
        """Return scikit-learn's tags: no negative input, and a score that is not R squared."""
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        tags.target_tags.positive_only = True
        tags.regressor_tags.poor_score = True
        return tags

    def __getstate__(self) -> Stored:
        """Return the state for a pickle, with plain values in place of the result."""
        state = {**super().__getstate__(), "_srgm_format": PICKLE_FORMAT}
        if state.pop("_result", None):
            state.pop("_settings", None)
            state["_stored"] = self._stored()
        return state

    @ieee
    def __setstate__(self, state: Stored) -> None:
        """Take on a pickle's state, of any format, and build the result again."""
        state = in_current_format(state, type(self))
        stored = state.pop("_stored", None)
        self.__dict__.update(state)
        if stored is not None:
            with suppress_warnings():
                self.__dict__.update(self._restored(stored))

    def __sklearn_is_fitted__(self) -> bool:
        return "_result" in vars(self)

    def _fitted(self) -> Result:
        if "_result" not in vars(self):
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        return self._result

    @ieee
    def fit(self, X: Features, y: ArrayLike | None = None, event: ArrayLike | None = None) -> Self:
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
        rows, described = self._training_rows(X, y, event)
        fitted = self._fit_rows(rows, X)
        self.__dict__.pop("feature_names_in_", None)
        self.__dict__.update(described, **fitted)
        return self

    def _predictive(self, X: Features, *, quiet_time: bool) -> tuple[Predictive, Rows | None]:
        """Return the distribution for each row of X, and a data object's own rows."""
        result, rows = self._fitted(), None
        if isinstance(X, Data):
            self._check_kind(X)
            rows = rows_of_data(X, with_start=True, quiet_time=quiet_time)
            at = rows.position(...)
        else:
            # A model fitted to a data object, or made from parameters, never saw any columns.
            as_fitted = "n_features_in_" in vars(self) and vars(self).get("_source") is None
            table = validation.prediction_features(
                self, X, is_counts=self._is_for_counts, as_fitted=as_fitted
            )
            at = self._positions_in(table, with_start=result.reads_start())
        return on_clock(result.predictive(at), result.training_clock()), rows

    @ieee
    def predict_distribution(self, X: Features) -> Predictive:
        """Return the distribution of the gap before each failure, given that it occurs.

        The result has the methods of a frozen scipy distribution, with one entry for each row.
        """
        return self._predictive(X, quiet_time=False)[0]

    def predict(self, X: Features) -> Array:
        """Return the expected gap before each failure, given that it occurs.

        For a posterior or an ensemble it is the mean of the gap capped at 100 medians. A point
        estimate does the same, and warns, if its own mean lies beyond that cap or is infinite.
        But a least-squares fit predicts the mean that it fitted.
        """
        mean, capped = self.predict_distribution(X).finite_mean()
        if capped:
            warn_of_heavy_tail()
        return mean

    def predict_interval(self, X: Features, level: float = 0.9) -> Array:
        """Return the central interval for each gap, in an array of shape (n, 2)."""
        level = check_probability("level", level)
        return np.column_stack(self.predict_distribution(X).interval(level))

    @ieee
    def score_samples(
        self, X: Features, y: ArrayLike | None = None, event: ArrayLike | None = None
    ) -> Array:
        """Return each row's log predictive density, or log survival if it is censored.

        A `FailureData` brings its own `y` and quiet time. For an `X` with no `y` there is no
        observed gap to score, so this warns and gives the log density at the predicted median.
        If many training failures share a recorded time, the density is the probability of the
        recorded gap, divided by the step of the clock.
        """
        distribution, rows = self._predictive(X, quiet_time=True)
        if isinstance(X, Data) and rows:
            refuse_extras(X, y, event)
            y, event = (X.y, None) if isinstance(X, FailureCounts) else (rows.gap, rows.event)
        if y is None and event is None:
            # scikit-learn's checks and pipelines call score_samples(X) as for a density estimator.
            warn("With no y, score_samples scores the predicted median. Pass y.", DataWarning)
            y = distribution.median()
        gaps = targets(y, distribution.shape[0], type(self).__name__)
        scores = distribution.log_score(gaps)
        if (failed := check_event(event, len(gaps))) is not None and not failed.all():
            scores = np.where(failed, scores, distribution.log_outlasts(gaps))
        if len(bad := np.flatnonzero(~np.isfinite(scores))):
            raise ValueError(
                f"The gap of {gaps[bad[0]]:g} in row {bad[0]} has no finite log density. For a "
                "zero gap, give from_params a resolution: the smallest time that is recorded."
            )
        return np.asarray(scores)

    @_event_by_name
    def score(
        self,
        X: Features,
        y: ArrayLike | None = None,
        event: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        """Return the mean log predictive density. Higher is better. This is not R squared.

        It depends on the time unit, so compare scores on the same data only. Pass `event` and
        `sample_weight` by name: scikit-learn puts `sample_weight` third, so passing either by
        position gives a warning.
        """
        if y is None and not isinstance(X, Data):
            targets(y, 0, type(self).__name__)
        scores = self.score_samples(X, y, event)
        return float(np.average(scores, weights=check_weights(sample_weight, len(scores))))


def result_of(estimator: Forecaster) -> Result:
    return estimator._fitted()


def fitted_to(estimator: E, rows: Rows) -> E:
    """Return a copy that is fitted to checked rows."""
    fitted = clone(estimator)
    vars(fitted).update(fitted._fit_rows(rows))
    return fitted


def in_blocks(stops: Array, size: int) -> list[Array]:
    return [stops[first : first + size] for first in range(0, len(stops), size)]


def warn_of_heavy_tail() -> None:
    """Warn that a prediction is the mean of the capped gap."""
    warn(
        "The fitted distribution of some gaps is too heavy-tailed for a useful mean, so the "
        f"prediction is the mean of the gap capped at {CAP} medians. See predict_interval for its "
        "range.",
        BoundaryWarning,
    )
