"""The scikit-learn contract that every estimator shares."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import wraps
from typing import ClassVar, ParamSpec, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from srgm._base.fitting import Fit, Fitter
from srgm._base.layout import Data, refuse_extras
from srgm._base.queries import ReleaseQueries
from srgm._base.storage import PICKLE_FORMAT, Stored, in_current_format
from srgm._base.validation import prediction_features, targets, training_features
from srgm._distributions.gap import CAP
from srgm._distributions.recorded import Predictive
from srgm._numerics.elementwise import ieee
from srgm._utils.checks import check_event, check_probability, check_vector
from srgm._utils.typing import Array
from srgm._utils.warnings import suppress_warnings, warn
from srgm.data import FailureCounts, FailureData
from srgm.data._rows import Rows
from srgm.exceptions import BoundaryWarning, DataWarning

P = ParamSpec("P")

_NO_SETTINGS = frozenset({"_fit_result", "_source", "_metadata_request"})

E = TypeVar("E", bound="Forecaster")

Features = ArrayLike | FailureData | FailureCounts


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

    _fit_result: Fit

    @abstractmethod
    def _make_fitter(self) -> Fitter:
        """Check the settings. This is called on a copy of them; see `fitter_of`."""

    @abstractmethod
    def _restore(self, stored: Stored) -> Fit:
        """Undo `Fit.stored`. The public attributes are already in place."""

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        tags.target_tags.positive_only = True
        tags.regressor_tags.poor_score = True
        return tags

    def __getstate__(self) -> Stored:
        state = {**super().__getstate__(), "_srgm_format": PICKLE_FORMAT}
        if "_fit_result" in state:
            state["_stored"] = state.pop("_fit_result").stored()
        return state

    @ieee
    def __setstate__(self, state: Stored) -> None:
        self.__dict__.update(in_current_format(state, type(self)))
        if "_stored" in self.__dict__:
            with suppress_warnings():
                adopt(self, self._restore(self.__dict__.pop("_stored")))

    def __sklearn_is_fitted__(self) -> bool:
        return "_fit_result" in self.__dict__

    def _fitted(self) -> Fit:
        if "_fit_result" not in self.__dict__:
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        return self._fit_result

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
        fitter, source = fitter_of(self).suited_to(X), None
        if isinstance(X, Data):
            refuse_extras(X, y, event)
            source = X.unit, X.description
            X, y, event = fitter.layout.unpack(X, quiet_time=True)
            if not len(y):
                raise ValueError("At least two failures are needed, but the data hold none.")
        table, described = training_features(X, fitter.layout.name, fitter.layout.signed_from)
        observed = targets(y, len(table), fitter.layout.name)
        fit = fitter.fit(fitter.layout.rows(table, observed, check_event(event, len(observed))))
        self.__dict__.pop("feature_names_in_", None)
        self.__dict__.update(described, _source=source)
        return adopt(self, fit)

    @ieee
    def predict_distribution(self, X: Features) -> Predictive:
        """Return the distribution of the gap before each failure, given that it occurs.

        The result has the methods of a frozen scipy distribution, with one entry for each row.
        """
        fit = self._fitted().suited_to(X)
        if isinstance(X, Data):
            return fit.predictive(fit.layout.unpack(X, quiet_time=False)[0])
        # A model fitted to a data object, or made from parameters, never saw the user's columns.
        as_fitted = "n_features_in_" in self.__dict__ and self.__dict__.get("_source") is None
        return fit.predictive(
            prediction_features(self, X, fit.layout.signed_from, as_fitted=as_fitted)
        )

    def predict(self, X: Features) -> Array:
        """Return the expected gap before each failure, given that it occurs.

        For a posterior or an ensemble it is the mean of the gap capped at 100 medians. A point
        estimate does the same, and warns, if its own mean lies beyond that cap or is infinite.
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
        Where rounding tied many training failures, the density is the probability of the recorded
        gap over the step of the clock.
        """
        if isinstance(X, Data):
            refuse_extras(X, y, event)
            fit = self._fitted().suited_to(X)
            X, y, event = fit.layout.unpack(X, quiet_time=True)
            distribution = fit.predictive(X)
        else:
            distribution = self.predict_distribution(X)
        if y is None and event is None:
            # scikit-learn's checks and pipelines call score_samples(X) as for a density estimator.
            warn("With no y, score_samples scores the predicted median. Pass y.", DataWarning)
            y = distribution.median()
        gaps = targets(y, distribution.shape[0], type(self).__name__)
        scores = distribution.log_score(gaps)
        if (failed := check_event(event, len(gaps))) is not None:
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
        `sample_weight` by name: scikit-learn has them the other way round, so a position warns.
        """
        if y is None and not isinstance(X, Data):
            targets(y, 0, type(self).__name__)
        scores = self.score_samples(X, y, event)
        if sample_weight is None:
            return float(scores.mean())
        weights = check_vector("sample_weight", sample_weight)
        if len(weights) != len(scores) or not weights.any():
            raise ValueError("sample_weight must hold one weight for each row, not all of them 0.")
        return float(np.average(scores, weights=weights))


def _settings_of(estimator: E) -> E:
    """An unfitted copy. scikit-learn's clone takes longer than a fit."""
    settings = object.__new__(type(estimator))
    settings.__dict__ = {
        name: _settings_of(value) if hasattr(value, "_make_fitter") else value
        for name, value in estimator.__dict__.items()
        if name[-1] != "_" and name not in _NO_SETTINGS
    }
    return settings


def fitter_of(estimator: Forecaster) -> Fitter:
    """It works on a copy of the settings, so a later set_params cannot change what a fit means."""
    return _settings_of(estimator)._make_fitter()  # noqa: SLF001


def fit_of(estimator: Forecaster) -> Fit:
    return estimator._fitted()  # noqa: SLF001


def adopt(estimator: E, fit: Fit) -> E:
    estimator.__dict__.update(fit.attributes, _fit_result=fit)
    return estimator


def fitted_to(estimator: E, rows: Rows) -> E:
    return adopt(clone(estimator), fitter_of(estimator).fit(rows))


def warn_of_heavy_tail() -> None:
    warn(
        "The fitted distribution of some gaps is too heavy-tailed for a useful mean, so the "
        f"prediction is the mean of the gap capped at {CAP} medians. See predict_interval for its "
        "range.",
        BoundaryWarning,
    )
