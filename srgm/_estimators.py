"""Reach data and srgm models through the wrappers that users put around them."""

from collections.abc import Iterable, Mapping
from contextlib import nullcontext, suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from srgm._base.forecaster import Forecaster
from srgm._base.validation import Features, check_table, refuse_extras, targets, training_features
from srgm._utils.typing import Array
from srgm._utils.warnings import (
    LayoutWarning,
    RunningTotalWarning,
    passing_warnings_to,
    suppress_warnings,
    warn_once_each,
)
from srgm.data import FailureCounts, FailureData
from srgm.data._failure_data import Data

# A name may be of any hashable type.
Estimators = Mapping[Any, BaseEstimator]


class Table(NamedTuple):
    """Rows for one estimator, without the quiet time."""

    X: Any
    y: Array


def last_step(estimator: BaseEstimator) -> BaseEstimator:
    """The estimator inside pipelines and searches, before any fit."""
    if isinstance(estimator, Pipeline):
        return last_step(estimator[-1])
    return last_step(estimator.estimator) if hasattr(estimator, "refit") else estimator


def unwrap(fitted: BaseEstimator, X: Any = None) -> tuple[Any, Any]:
    """Return the model inside a fitted pipeline or search, and X as that model sees it."""
    if isinstance(fitted, Pipeline):
        transforms = X is not None and len(fitted) > 1
        return unwrap(fitted[-1], fitted[:-1].transform(X) if transforms else X)
    return unwrap(fitted.best_estimator_, X) if hasattr(fitted, "best_estimator_") else (fitted, X)


def unwrap_model(fitted: BaseEstimator, X: Any = None) -> tuple[Any, Any]:
    """Return the model and X as `unwrap` does, but raise if the model predicts no distribution."""
    model, X = unwrap(fitted, X)
    if not hasattr(model, "predict_distribution"):
        raise ValueError(
            f"{type(model).__name__} predicts no distribution. Use an srgm estimator, alone or as "
            "the last step of a Pipeline."
        )
    return model, X


def table_for(estimator: BaseEstimator, X: Any, y: Any) -> Table:
    """Return X and y as arrays with the columns that this estimator reads.

    A data object gives its rows without the quiet time, and with the elapsed time as a second
    column if the estimator reads that. A data frame stays a data frame.
    """
    if isinstance(X, Data):
        refuse_extras(X, y, None)
        model = last_step(estimator)
        if not isinstance(model, Forecaster):
            return Table(X.X, X.y)
        model._check_kind(X, as_arrays=model is not estimator)
        is_wide = model._reads_start() or getattr(estimator, "n_features_in_", None) == 2
        return Table(X.X_elapsed if isinstance(X, FailureData) and is_wide else X.X, X.y)
    check_table(X)
    return Table(X if hasattr(X, "columns") else np.asarray(X), targets(y, len(X), "This function"))


def rows_of(X: Any, rows: slice | Array) -> Any:
    return X.iloc[rows] if hasattr(X, "iloc") else X[rows]


def fit_clone(estimator: BaseEstimator, X: Any, y: Any) -> Any:
    """Fit a copy to all of the data, with the quiet time if the estimator can take it."""
    fresh, model = clone(estimator), last_step(estimator)
    if isinstance(fresh, Forecaster):
        return fresh.fit(X, y)
    with suppress_warnings(RunningTotalWarning) if isinstance(X, Data) else nullcontext():
        if isinstance(X, FailureData) and X.quiet_time and isinstance(model, Forecaster):
            return _fit_censored(fresh, *X.censored(elapsed=model._reads_start()))
        return fresh.fit(*table_for(estimator, X, y))


def warn_of_layout(fits: Iterable[tuple[BaseEstimator, Features, ArrayLike | None]]) -> None:
    """Fit each wrapped srgm model to its X and y, and give each warning about their layout once.

    A tool that refits in silence would otherwise hide a scaler in a pipeline, for one.
    """
    raised: list[Warning] = []
    for estimator, X, y in fits:
        is_wrapper = hasattr(estimator, "get_params") and not isinstance(estimator, Forecaster)
        if is_wrapper and any(isinstance(v, Forecaster) for v in estimator.get_params().values()):
            # The tool's own fits report any error.
            with passing_warnings_to(raised.append), suppress(ValueError):
                fit_clone(estimator, X, y)
    warn_once_each(each for each in raised if isinstance(each, LayoutWarning))


def _fit_censored(estimator: BaseEstimator, X: Array, y: Array, event: Array) -> BaseEstimator:
    """Fit the estimator in place to rows whose last is the quiet time, and return it.

    A pipeline is fitted step by step, since how wrappers pass `event` on depends on a global
    setting. An estimator that is not from srgm does not get the last row.
    """
    if isinstance(estimator, Pipeline):
        for _, step in estimator.steps[:-1]:
            X = X if step in (None, "passthrough") else step.fit_transform(X, y)
        _fit_censored(estimator[-1], X, y, event)
    elif hasattr(estimator, "refit"):
        # A search would score the quiet time as a failure, so only its winner sees it.
        estimator.fit(X[:-1], y[:-1])
        if hasattr(estimator, "best_estimator_"):
            _fit_censored(estimator.best_estimator_, X, y, event)
    elif isinstance(estimator, Forecaster):
        estimator.fit(X, y, event=event)
    else:
        estimator.fit(X[:-1], y[:-1])
    return estimator


def ensure_fitted(estimator: BaseEstimator, X: Any, y: Any) -> Any:
    """Return the estimator if it is fitted, and otherwise a copy fitted to X and y."""
    try:
        check_is_fitted(estimator)
    except NotFittedError:
        if X is None:
            raise
        return fit_clone(estimator, X, y)
    return estimator


def whole_series(X: Any, y: Any) -> FailureData | FailureCounts:
    """Return X and y as a data object, for uses that need every gap or period in order.

    A flat list alone is taken as the gaps. Raise if the rows are not a whole series.
    """
    if isinstance(X, Data):
        refuse_extras(X, y, None)
        return X
    if y is None and np.ndim(X) == 1:
        return FailureData.from_gaps(X)
    table = table_for(None, X, y)
    values = training_features(table.X, "This function", is_counts=True)[0]
    if values.shape[1] >= 3 and np.allclose(values[:, 2], np.cumsum(table.y) - table.y):
        counts = FailureCounts(table.y, values[:, 0] + values[:, 1])
        if np.allclose(counts.X, values[:, :3]):
            return counts
    order = np.argsort(values[:, 0])
    if not np.array_equal(values[order, 0], np.arange(1, len(order) + 1)):
        raise ValueError(
            "This needs the whole series, with the failure numbers 1, 2, 3, ... in X[:, 0]. Pass "
            "every row, or FailureData.from_gaps(y)."
        )
    return FailureData.from_gaps(table.y[order])


def as_seen_by(fitted: BaseEstimator, X: Features) -> Features:
    """Return X after the steps ahead of the model. A data object already says what it holds."""
    return X if isinstance(X, Data) or np.ndim(X) == 1 else unwrap(fitted, X)[1]


def time_order(fitted: BaseEstimator, X: ArrayLike) -> Array:
    return np.argsort(np.asarray(as_seen_by(fitted, X), dtype=float)[:, 0])


def check_named(estimators: Any) -> dict[Any, Any]:
    """Return the named estimators as a new dict, or raise unless given a non-empty mapping."""
    if not (hasattr(estimators, "items") and len(estimators)):
        raise ValueError(
            'Pass a dict of at least one named estimator, such as {"JM": JelinskiMoranda()}.'
        )
    return dict(estimators)
