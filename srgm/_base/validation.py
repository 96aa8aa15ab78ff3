"""Turn what users pass to `fit`, `predict` and `score` into clean arrays, and those into rows."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, column_or_1d, validate_data

from srgm._base import layout
from srgm._utils.checks import check_values, check_vector
from srgm._utils.typing import Array
from srgm._utils.warnings import warn
from srgm.data import FailureCounts, FailureData
from srgm.data._failure_data import Data
from srgm.data._periods import Periods
from srgm.data._rows import Period, Position, Rows, sorted_rows
from srgm.exceptions import DataWarning

Features = ArrayLike | FailureData | FailureCounts

_UNSCALED = "If X was centred, as by StandardScaler, pass it as it was, with no scaler."
_FLOAT = np.dtype(float)
_ARRAY_CHECKS: dict[str, Any] = {"dtype": np.float64, "ensure_all_finite": False}


def _as_floats(values: Any) -> Any:
    whole = type(values) is np.ndarray and values.dtype.kind in "iu"
    return values.astype(float) if whole else values


def _is_plain(values: Any, ndim: int) -> bool:
    """Return whether scikit-learn's validation, which is slower than a fit, would do nothing."""
    return (
        type(values) is np.ndarray
        and values.dtype == _FLOAT
        and values.ndim == ndim
        and values.size > 0
    )


def check_table(X: Any) -> None:
    """Raise unless X has rows and columns."""
    if not hasattr(X, "shape"):
        X = np.asarray(X)
    if len(X.shape) < 2:
        raise ValueError(
            "Expected 2D array, got 1D array instead. Reshape your data so that X has one row for "
            "each gap, as in X = np.arange(1, n + 1).reshape(-1, 1), or pass a FailureData."
        )


def _is_temporal(dtype: object) -> bool:
    """Return whether a numpy, pandas or polars type holds dates or durations."""
    asked = getattr(dtype, "is_temporal", None)
    return bool(asked()) if asked else getattr(dtype, "kind", "O") in "mM"


def _check_numeric_table(X: ArrayLike) -> None:
    """Raise unless X has rows and columns, and no column of dates or durations."""
    check_table(X)
    if any(map(_is_temporal, getattr(X, "dtypes", [getattr(X, "dtype", None)]))):
        raise ValueError(
            "X must hold plain numbers. Divide durations by your time unit, or give dates to "
            "FailureData.from_dates."
        )


def _check_features(X: Array, is_counts: bool) -> None:
    """Raise on a missing, huge or negative value. Only the covariates of counts may be negative."""
    values = np.hstack([X[:, :3], abs(X[:, 3:])]) if is_counts else X
    check_values("X", values, if_negative=_UNSCALED)


def training_features(X: Any, name: str, *, is_counts: bool) -> tuple[Array, dict[str, Any]]:
    """Return X and the attributes that describe it. The estimator is not touched."""
    X = _as_floats(X)
    if _is_plain(X, 2):
        described = {"n_features_in_": X.shape[1]}
    else:
        _check_numeric_table(X)
        scratch = type(name, (BaseEstimator,), {})()
        X = validate_data(scratch, X, **_ARRAY_CHECKS)
        described = vars(scratch)
    _check_features(X, is_counts)
    return X, described


def prediction_features(
    estimator: BaseEstimator, X: Any, *, is_counts: bool, as_fitted: bool
) -> Array:
    """Return X, checked against the training columns if `as_fitted`."""
    matches = _is_plain(X, 2) and not (
        as_fitted
        and (X.shape[1] != estimator.n_features_in_ or "feature_names_in_" in vars(estimator))
    )
    if not matches:
        _check_numeric_table(X)
        if as_fitted:
            X = validate_data(estimator, X, reset=False, **_ARRAY_CHECKS)
        else:
            X = check_array(X, **_ARRAY_CHECKS)
    _check_features(X, is_counts)
    checked: Array = X
    return checked


def targets(y: Any, n_rows: int, name: str) -> Array:
    """Return y as floats of shape (n_rows,), or raise if it is missing or unusable."""
    if y is None:
        raise ValueError(
            f"{name} requires y to be passed, but the target y is None. Pass X and y, or one data "
            "object such as FailureData.from_gaps(gaps)."
        )
    if _is_plain(y := _as_floats(y), 1):
        check_values("y", y)
    else:
        y = np.asarray(y)
        y = check_vector("y", column_or_1d(y, warn=True) if y.ndim == 2 else y)
    if len(y) != n_rows:
        raise ValueError(
            f"Found input variables with inconsistent numbers of samples: X has {n_rows} rows and "
            f"y has {len(y)}. Pass one value of y for each row."
        )
    checked: Array = y
    return checked


def refuse_extras(data: Data, y: object, event: object) -> None:
    if y is not None or event is not None:
        raise ValueError(f"A {type(data).__name__} already holds y and event, so pass it alone.")


def rows_of_data(data: Data, *, with_start: bool, quiet_time: bool = True) -> Rows:
    """Return a data object's rows. The quiet time, if wanted, is a last, censored one."""
    if isinstance(data, FailureCounts):
        X = data.X
        return Periods(X[:, 0], X[:, 1], X[:, 2], data.y, covariates=X[:, 3:])
    X, y, event = data.X_elapsed if with_start else data.X, data.y, None
    if quiet_time and data.quiet_time:
        X, y, event = data.censored(elapsed=with_start)
        event = event == 1
    return Rows(X[:, 0], y, event, X[:, 1] if with_start else None, consecutive=True)


def gap_positions(X: Array, name: str, *, with_start: bool) -> Position:
    """Return each gap's failure number from X[:, 0] and, if wanted, its start from X[:, 1]."""
    if with_start and X.shape[1] < 2:
        raise ValueError(
            f"{name} reads the test time at the start of each gap from X[:, 1], but X has 1 "
            "feature(s). Pass data.X_elapsed in place of data.X, or call fit(data), where data = "
            "FailureData.from_gaps(gaps)."
        )
    return Position(X[:, 0], X[:, 1] if with_start else 0.0)


def gap_rows(X: Array, at: Position, y: Array, event: Array | None) -> Rows:
    """Return the gaps at these positions in X, sorted by failure number."""
    start = at.start if isinstance(at.start, np.ndarray) else None
    rows = sorted_rows(np.asarray(at.number), y, event, start)
    rows.check_usable()
    layout.check_gaps(X, rows)
    return rows


def period_positions(X: Array, name: str) -> Period:
    """Return the periods in X: their starts, lengths, earlier failures and any covariates."""
    if X.shape[1] < 2:
        raise ValueError(
            f"{name} reads each period's start, its length and the failures before it from X, but "
            "X has 1 feature(s). Pass FailureCounts(counts, period_ends), or its X and y."
        )
    length = np.maximum(X[:, 1], 1e-100)  # No count is quite impossible, so scores stay finite.
    return Period(X[:, 0], length, X[:, 2] if X.shape[1] > 2 else np.full(len(X), np.nan), X[:, 3:])


def period_rows(X: Array, y: Array, event: Array | None, *, counts_faults: bool) -> Periods:
    """Return the periods of X and their counts, sorted by their start."""
    refuse_censoring(event)
    order = np.argsort(X[:, 0], kind="stable")
    length, counts, X = _positive_lengths(X)[order], y[order], X[order]
    before = X[:, 2] if X.shape[1] > 2 else np.cumsum(counts) - counts
    rows = Periods(X[:, 0], length, before, counts, covariates=X[:, 3:])
    rows.check_usable()
    layout.check_periods(X, rows)
    if X.shape[1] == 2 and counts_faults and (X[0, 0] or not rows.is_unbroken):
        warn(
            "X has no third column and the periods do not cover the whole test, so failures "
            "outside them are taken to be none. Pass the X of a FailureCounts.",
            DataWarning,
        )
    if len(broken := np.flatnonzero(y != np.rint(y))):
        warn(
            f"The count in row {broken[0]} is not a whole number. Check that y holds counts.",
            DataWarning,
        )
    return rows


def refuse_censoring(event: Array | None) -> None:
    """Raise if `event` marks a period as cut off."""
    if event is not None and not event.all():
        raise ValueError(
            "A period cannot be censored. Give a period that was cut short its true length, and "
            "leave event out."
        )


def _positive_lengths(X: Array) -> Array:
    """Return the periods' lengths, with any 0 replaced by half the shortest other one."""
    length = X[:, 1]
    if not length.all():
        if not length.any():
            raise ValueError(
                "All periods have length 0, from row 0 on. X[:, 1] is the length. If X was scaled, "
                "as by MinMaxScaler, pass it as it was."
            )
        warn(
            f"The period in row {np.argmin(length)} has length 0, so it is taken to be half as "
            "long as the shortest other one. Merge it with its neighbour to avoid that.",
            DataWarning,
        )
        length = np.where(length > 0, length, length[length > 0].min() / 2)
    return length
