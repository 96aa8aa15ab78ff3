"""Residuals, and their serial correlation."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from srgm._base.validation import Features
from srgm._estimators import ensure_fitted, table_for, unwrap_model
from srgm._numerics.elementwise import dot, ieee
from srgm._numerics.uniformity import as_exponentials
from srgm._utils.checks import check_choice, check_count
from srgm._utils.typing import Array
from srgm.diagnostics._result import Significance

_SHUFFLES = 1999
_SHUFFLED_UP_TO = 1000


@ieee
def residuals(
    estimator: BaseEstimator, X: Features, y: ArrayLike | None = None, *, kind: str = "exponential"
) -> Array:
    """Return one residual for each failure, or for each period of counts.

    Parameters
    ----------
    estimator : estimator
        If it is not fitted, a copy is fitted to the data.
    X : array-like, FailureData or FailureCounts
    y : array-like, optional
    kind : {"exponential", "uniform", "raw"}, default="exponential"
        Under a true model the first are unit exponentials (Cox-Snell residuals) and the second
        are uniform. The last is the observed value less the predicted one.

    Examples
    --------
    >>> from srgm import JelinskiMoranda
    >>> from srgm.datasets import load_nlr
    >>> from srgm.diagnostics import residuals
    >>> round(float(residuals(JelinskiMoranda(), load_nlr()).mean()), 6)
    1.0
    """
    check_choice("kind", kind, ("exponential", "uniform", "raw"))
    fitted, table = ensure_fitted(estimator, X, y), table_for(estimator, X, y)
    if kind == "raw":
        return table.y - fitted.predict(table.X)
    model, seen = unwrap_model(fitted, table.X)
    distribution = model.predict_distribution(seen)
    u = distribution.uniforms(table.y, np.arange(len(table.y)))
    if kind == "uniform":
        return u
    # Unless rounding or counting spread u, the survival function keeps more digits.
    exact = np.array_equal(u, distribution.cdf(table.y))
    return -distribution.logsf(table.y) if exact else as_exponentials(u)


def serial_correlation(
    estimator: BaseEstimator, X: Features, y: ArrayLike | None = None, *, lags: int | None = None
) -> Significance:
    """Test whether the uniform residuals are correlated, by the Ljung-Box test.

    A small p-value means that failures come in bursts, or follow a trend that the model misses.
    The chi-square approximation rejects too often in short series, so up to 1,000 rows the
    p-value comes from 1,999 fixed shuffles of the residuals.

    Parameters
    ----------
    estimator : estimator
        If it is not fitted, a copy is fitted to the data.
    X : array-like, FailureData or FailureCounts
        The rows in time order.
    y : array-like, optional
    lags : int, optional
        By default a fifth of the rows, and at most 10.
    """
    from statsmodels.stats.diagnostic import acorr_ljungbox

    u = residuals(estimator, X, y, kind="uniform")
    lags = int(np.clip(len(u) // 5, 1, 10)) if lags is None else check_count("lags", lags)
    if lags > len(u) - 2 or np.ptp(u) < 1e-12:
        raise ValueError(
            f"A test with lags={lags} needs at least {lags + 2} residuals that are not all equal. "
            "Lower lags, or test for longer."
        )
    statistic, pvalue = acorr_ljungbox(u, lags=[lags]).iloc[0]
    if len(u) <= _SHUFFLED_UP_TO:
        pvalue = (1 + np.sum(_shuffled_statistics(u, lags) >= statistic)) / (_SHUFFLES + 1)
    return Significance(float(statistic), float(pvalue))


def _shuffled_statistics(u: Array, lags: int) -> Array:
    """Return the Ljung-Box statistic of each of many fixed shuffles of `u`.

    It is n (n + 2) sum(r_k^2 / (n - k)) over the lags k, for the autocorrelations r_k. All shuffles
    are computed at once, which statsmodels cannot do.
    """
    n, centred = len(u), u - u.mean()
    rows = np.random.default_rng(0).permuted(np.tile(centred, (_SHUFFLES, 1)), axis=1)
    terms = (dot(rows[:, lag:], rows[:, :-lag]) ** 2 / (n - lag) for lag in range(1, lags + 1))
    return n * (n + 2) * sum(terms) / (centred @ centred) ** 2
