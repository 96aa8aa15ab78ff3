"""Measures of predictive quality, as functions and as scorers for `scoring=`.

Scorers follow scikit-learn's rule that higher is better, so the ``neg_`` ones change the sign.
They work on an srgm estimator and on a `Pipeline` that ends in one. With metadata routing they
receive `event`: the log likelihood counts censored rows, and the others leave them out. They
also take `sample_weight`: the log likelihood is then a weighted sum, and the others use weighted
means or a weighted empirical cdf. A row of weight 0 is left out.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.metadata_routing import MetadataRequest

from srgm._base.validation import Features
from srgm._distributions.crps import crps_terms, is_discrete
from srgm._estimators import unwrap_model
from srgm._numerics.elementwise import ieee
from srgm._numerics.uniformity import kolmogorov_distance, y_plot_points
from srgm._utils.checks import check_event, check_vector, check_weights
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
    return _u_distance(u, None)


def _u_distance(u: ArrayLike, weights: Array | None) -> float:
    return float(kolmogorov_distance(_probabilities(u), weights))


def y_distance(u: ArrayLike) -> float:
    """Return the Kolmogorov distance of the y-plot, which shows a bias that changes with time.

    `u` must be in time order.
    """
    return _y_distance(u, None)


@ieee
def _y_distance(u: ArrayLike, weights: Array | None) -> float:
    values = _probabilities(u)
    weights = check_weights(weights, len(values))
    return float(kolmogorov_distance(y_plot_points(values, weights), weights[:-1]))


def braun(y_true: ArrayLike, y_pred: ArrayLike) -> float:
    """Return the Braun statistic: the squared error divided by a constant's. Lower is better.

    It is sum((y - m)^2) / sum((y - mean(y))^2) * (n - 1) / (n - 2).
    """
    return _braun(y_true, y_pred, None)


@ieee
def _braun(y_true: ArrayLike, y_pred: ArrayLike, weights: Array | None) -> float:
    observed, predicted = _pair(y_true, y_pred)
    n = len(observed)
    if n < 3 or not np.ptp(observed):
        raise ValueError("The Braun statistic needs three or more values that are not all equal.")
    mean = partial(np.average, weights=weights)
    spread = np.sqrt(mean((observed - mean(observed)) ** 2))
    return float(mean(((observed - predicted) / spread) ** 2) * (n - 1) / (n - 2))


def relative_error(y_true: ArrayLike, y_pred: ArrayLike) -> float:
    """Return the mean of abs(y - m) / y over the positive values of y. Lower is better.

    The shortest gaps dominate it, so it favours predictions that are too short.
    """
    return _relative_error(y_true, y_pred, None)


@ieee
def _relative_error(y_true: ArrayLike, y_pred: ArrayLike, weights: Array | None) -> float:
    observed, predicted = _pair(y_true, y_pred)
    if not (positive := observed > 0).any():
        raise ValueError("A relative error needs a positive observed value, and all are zero.")
    errors = np.abs(observed - predicted)[positive] / observed[positive]
    return float(np.average(errors, weights=check_weights(weights, len(observed))[positive]))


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
    def __init__(
        self, name: str, score: Callable[[BaseEstimator, Features, Array, Array, Array], float]
    ) -> None:
        self.__name__, self._score = name, score

    def __call__(
        self,
        estimator: BaseEstimator,
        X: Features,
        y: ArrayLike,
        event: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        observed = _observed(y)
        failed = check_event(event, len(observed))
        failed = observed >= 0 if failed is None else failed
        return self._score(
            estimator, X, observed, failed, check_weights(sample_weight, len(observed))
        )

    def __repr__(self) -> str:
        return self.__name__

    def __reduce__(self) -> str:
        return self.__name__

    def _accept_sample_weight(self) -> bool:
        """Without metadata routing, a search with several scorers calls this on each."""
        return True

    def get_metadata_routing(self) -> Any:
        request = MetadataRequest(owner=self.__name__)
        for name in ("event", "sample_weight"):
            request.score.add_request(param=name, alias=True)
        return request


def _distribution(estimator: BaseEstimator, X: Any) -> Any:
    model, X = unwrap_model(estimator, X)
    return model.predict_distribution(X)


def _log_score(
    estimator: BaseEstimator, X: Features, y: Array, failed: Array, weights: Array
) -> float:
    model, X = unwrap_model(estimator, X)
    return float(np.sum(weights * model.score_samples(X, y, None if failed.all() else failed)))


def _crps_score(
    estimator: BaseEstimator, X: Features, y: Array, failed: Array, weights: Array
) -> float:
    kept = failed & (weights > 0)
    terms = _observed(crps_terms(y, _distribution(estimator, X))[kept])
    return -float(np.average(terms, weights=weights[kept]))


def _on_uniforms(name: str, metric: Callable[[Array, Array], float]) -> _Scorer:
    """Return a scorer of minus `metric` of the uncensored rows' uniform residuals."""

    def score(
        estimator: BaseEstimator, X: Features, y: Array, failed: Array, weights: Array
    ) -> float:
        u, kept = _distribution(estimator, X).uniforms(y, np.arange(len(y))), failed & (weights > 0)
        return -metric(u[kept], weights[kept])

    return _Scorer(name, score)


def _on_means(name: str, metric: Callable[[Array, Array, Array], float]) -> _Scorer:
    """Return a scorer of minus `metric` of the uncensored rows' gaps and predictions."""

    def score(
        estimator: BaseEstimator, X: Features, y: Array, failed: Array, weights: Array
    ) -> float:
        kept = failed & (weights > 0)
        return -metric(y[kept], estimator.predict(X)[kept], weights[kept])

    return _Scorer(name, score)


log_likelihood_scorer = _Scorer("log_likelihood_scorer", _log_score)
neg_crps_scorer = _Scorer("neg_crps_scorer", _crps_score)
neg_u_distance_scorer = _on_uniforms("neg_u_distance_scorer", _u_distance)
neg_y_distance_scorer = _on_uniforms("neg_y_distance_scorer", _y_distance)
neg_braun_scorer = _on_means("neg_braun_scorer", _braun)
neg_relative_error_scorer = _on_means("neg_relative_error_scorer", _relative_error)
