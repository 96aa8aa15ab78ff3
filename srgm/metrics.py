"""Measures of predictive quality, as functions and as scorers for `scoring=`.

Scorers follow scikit-learn's rule that higher is better, so the ``neg_`` ones change the sign.
They work on an srgm estimator and on a `Pipeline` that ends in one. With metadata routing they
receive `event`: the log likelihood counts censored rows, and the others leave them out.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.metadata_routing import MetadataRequest

from srgm._distributions.crps import crps_terms, is_discrete
from srgm._estimators import unwrap_model
from srgm._numerics.elementwise import ieee
from srgm._numerics.uniformity import kolmogorov_distance, y_plot_points
from srgm._utils.checks import check_event, check_vector
from srgm._utils.typing import Array

__all__ = [
    "braun",
    "crps",
    "log_likelihood",
    "log_likelihood_scorer",
    "neg_braun_scorer",
    "neg_crps_scorer",
    "neg_relative_error_scorer",
    "neg_u_distance_scorer",
    "neg_y_distance_scorer",
    "relative_error",
    "u_distance",
    "y_distance",
]


def _observed(y_true: ArrayLike) -> Array:
    """Return the observed values as a float vector, or raise if there are none."""
    observed = check_vector("y_true", y_true)
    if not len(observed):
        raise ValueError("There is no observed value to score. Pass at least one.")
    return observed


def _pair(y_true: ArrayLike, y_pred: ArrayLike) -> tuple[Array, Array]:
    """Return the observed and predicted vectors, or raise unless each has a finite prediction."""
    observed, predicted = _observed(y_true), np.asarray(y_pred, dtype=float)
    if predicted.shape != observed.shape or not np.isfinite(predicted).all():
        raise ValueError("y_pred must hold one finite prediction for each value of y_true.")
    return observed, predicted


def _probabilities(u: ArrayLike) -> Array:
    """Return `u` as a float vector, or raise if it is empty or has a value outside [0, 1]."""
    values = check_vector("u", u)
    if not len(values) or values.max() > 1:
        raise ValueError("u must hold at least one value of a cdf, each between 0 and 1.")
    return values


def log_likelihood(y_true: ArrayLike, distribution: Any) -> float:
    """Return the sum of the log predictive densities. Higher is better.

    `distribution` comes from `predict_distribution`, or from scipy, as `scipy.stats.norm(0, 1)`
    and `scipy.stats.Normal()` do.
    """
    log_score = getattr(distribution, "log_score", None) or (
        distribution.logpmf if is_discrete(distribution) else distribution.logpdf
    )
    return float(np.sum(log_score(_observed(y_true))))


def u_distance(u: ArrayLike) -> float:
    """Return the Kolmogorov distance of the u-plot, which shows biased predictions.

    `u` holds each predictive cdf at the value that came, as in `PrequentialResult.u`.

    Examples
    --------
    >>> from srgm.metrics import u_distance
    >>> u_distance([0.25, 0.5])
    0.5
    """
    return float(kolmogorov_distance(_probabilities(u)))


@ieee
def y_distance(u: ArrayLike) -> float:
    """Return the Kolmogorov distance of the y-plot, which shows a bias that changes with time.

    `u` must be in time order.
    """
    return float(kolmogorov_distance(y_plot_points(_probabilities(u))))


@ieee
def braun(y_true: ArrayLike, y_pred: ArrayLike) -> float:
    """Return the Braun statistic: the squared error divided by a constant's. Lower is better.

    It is sum((y - m)^2) / sum((y - mean(y))^2) * (n - 1) / (n - 2).
    """
    observed, predicted = _pair(y_true, y_pred)
    n = len(observed)
    if n < 3 or not np.ptp(observed):
        raise ValueError("The Braun statistic needs three or more values that are not all equal.")
    return float(np.mean(((observed - predicted) / observed.std()) ** 2) * (n - 1) / (n - 2))


@ieee
def relative_error(y_true: ArrayLike, y_pred: ArrayLike) -> float:
    """Return the mean of abs(y - m) / y over the positive values of y. Lower is better.

    The shortest gaps dominate it, so it favours predictions that are too short.
    """
    observed, predicted = _pair(y_true, y_pred)
    if not (positive := observed > 0).any():
        raise ValueError("A relative error needs a positive observed value, and all are zero.")
    return float(np.mean(np.abs(observed - predicted)[positive] / observed[positive]))


def crps(y_true: ArrayLike, distribution: Any) -> float:
    """Return the mean continuous ranked probability score, in the unit of y. Lower is better.

    It is the integral of the squared difference between the predictive cdf and a step at the
    observed value. One surprising gap sways it less than it does the log likelihood.

    `distribution` is as for `log_likelihood`. The score is `inf` if the survival function falls
    no faster than 1/sqrt(t). A posterior or an ensemble nearly always gives some weight to such a
    tail, so it is scored as its mean is taken: with the gap capped at 100 medians.
    """
    if not (hasattr(distribution, "ppf") or hasattr(distribution, "icdf")):
        raise ValueError("distribution needs a ppf, as scipy.stats.norm(0, 1) and its like have.")
    return float(crps_terms(_observed(y_true), distribution).mean())


class _Scorer:
    def __init__(self, name: str, score: Callable[[Any, Any, Array, Array], float]) -> None:
        self.__name__, self._score = name, score

    def __call__(
        self, estimator: BaseEstimator, X: Any, y: ArrayLike, event: ArrayLike | None = None
    ) -> float:
        observed = _observed(y)
        failed = check_event(event, len(observed))
        return self._score(estimator, X, observed, observed >= 0 if failed is None else failed)

    def __repr__(self) -> str:
        return self.__name__

    def __reduce__(self) -> str:
        return self.__name__

    def get_metadata_routing(self) -> Any:
        request = MetadataRequest(owner=self.__name__)
        request.score.add_request(param="event", alias=True)
        return request


def _distribution(estimator: BaseEstimator, X: Any) -> Any:
    model, X = unwrap_model(estimator, X)
    return model.predict_distribution(X)


def _log_score(estimator: BaseEstimator, X: Any, y: Array, failed: Array) -> float:
    model, X = unwrap_model(estimator, X)
    return float(model.score_samples(X, y, None if failed.all() else failed).sum())


def _crps_score(estimator: BaseEstimator, X: Any, y: Array, failed: Array) -> float:
    return -float(_observed(crps_terms(y, _distribution(estimator, X))[failed]).mean())


def _on_uniforms(name: str, metric: Callable[[Array], float]) -> _Scorer:
    """Return a scorer of minus `metric` of the uncensored rows' uniform residuals."""

    def score(estimator: BaseEstimator, X: Any, y: Array, failed: Array) -> float:
        return -metric(_distribution(estimator, X).uniforms(y, np.arange(len(y)))[failed])

    return _Scorer(name, score)


def _on_means(name: str, metric: Callable[[Array, Array], float]) -> _Scorer:
    return _Scorer(name, lambda model, X, y, failed: -metric(y[failed], model.predict(X)[failed]))


log_likelihood_scorer = _Scorer("log_likelihood_scorer", _log_score)
neg_crps_scorer = _Scorer("neg_crps_scorer", _crps_score)
neg_u_distance_scorer = _on_uniforms("neg_u_distance_scorer", u_distance)
neg_y_distance_scorer = _on_uniforms("neg_y_distance_scorer", y_distance)
neg_braun_scorer = _on_means("neg_braun_scorer", braun)
neg_relative_error_scorer = _on_means("neg_relative_error_scorer", relative_error)
