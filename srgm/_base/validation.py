"""Turn what users pass to `fit`, `predict` and `score` into clean arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, column_or_1d, validate_data

from srgm._utils.checks import check_values, check_vector
from srgm._utils.typing import Array

_FLOAT = np.dtype(float)
_ARRAY_CHECKS: dict[str, Any] = {"dtype": np.float64, "ensure_all_finite": False}


def _as_floats(values: Any) -> Any:
    whole = type(values) is np.ndarray and values.dtype.kind in "iu"
    return values.astype(float) if whole else values


def _is_plain(values: Any, ndim: int) -> bool:
    """Whether scikit-learn's validation, which takes longer than a fit, would change nothing."""
    return (
        type(values) is np.ndarray
        and values.dtype == _FLOAT
        and values.ndim == ndim
        and values.size > 0
    )


def check_table(X: Any) -> None:
    if not hasattr(X, "shape"):
        X = np.asarray(X)
    if len(X.shape) < 2:
        raise ValueError(
            "Expected 2D array, got 1D array instead. Reshape your data so that X has one row for "
            "each gap, as in X = np.arange(1, n + 1).reshape(-1, 1), or pass a FailureData."
        )


def _is_temporal(dtype: object) -> bool:
    """Whether a numpy, pandas or polars type holds dates or durations."""
    asked = getattr(dtype, "is_temporal", None)
    return bool(asked()) if asked else getattr(dtype, "kind", "O") in "mM"


def _check_numeric_table(X: ArrayLike) -> None:
    check_table(X)
    if any(map(_is_temporal, getattr(X, "dtypes", [getattr(X, "dtype", None)]))):
        raise ValueError(
            "X must hold plain numbers. Divide durations by your time unit, or give dates to "
            "FailureData.from_dates."
        )


def _check_features(X: Array, signed_from: int | None) -> None:
    signed = signed_from is not None and X.shape[1] > signed_from
    check_values("X", np.hstack([X[:, :signed_from], abs(X[:, signed_from:])]) if signed else X)


def training_features(
    X: Any, name: str, signed_from: int | None = None
) -> tuple[Array, dict[str, Any]]:
    """Return X and the attributes that describe it. The estimator is not touched."""
    X = _as_floats(X)
    if _is_plain(X, 2):
        described = {"n_features_in_": X.shape[1]}
    else:
        _check_numeric_table(X)
        scratch = type(name, (BaseEstimator,), {})()
        X = validate_data(scratch, X, **_ARRAY_CHECKS)
        described = vars(scratch)
    _check_features(X, signed_from)
    return X, described


def prediction_features(
    estimator: BaseEstimator, X: Any, signed_from: int | None, *, as_fitted: bool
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
    _check_features(X, signed_from)
    checked: Array = X
    return checked


def targets(y: Any, n_rows: int, name: str) -> Array:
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
