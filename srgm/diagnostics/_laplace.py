"""The Laplace test of a constant failure rate."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from srgm._base.validation import Features
from srgm._estimators import whole_series
from srgm._numerics.elementwise import ieee
from srgm._utils.checks import check_choice
from srgm._utils.typing import Array, Values
from srgm.data import FailureCounts, FailureData
from srgm.diagnostics._result import Significance

if TYPE_CHECKING:
    import pandas as pd


def _factor(total_time: Values, count: Values, end: Values, variance: Values = 1 / 12) -> Array:
    """Standardise the mean failure time, which without a trend is half of `end`."""
    return (total_time / (count * end) - 0.5) * np.sqrt(count / variance)


def _running(data: FailureData | FailureCounts) -> Array:
    """Return the Laplace statistic at each failure or period; not finite if data are too few."""
    if isinstance(data, FailureData):
        times = data.times
        return _factor(np.cumsum(times) - times, np.arange(len(times)), times)
    ends, (starts, lengths, _) = data.period_ends, data.X.T[:3]
    # Counting at the middles of the periods takes away the variance within them.
    variance = (1 - np.cumsum(lengths**3) / ends**3) / 12
    return _factor(np.cumsum(data.y * (starts + lengths / 2)), np.cumsum(data.y), ends, variance)


@ieee
def laplace_test(
    X: Features, y: ArrayLike | None = None, *, alternative: str = "two-sided"
) -> Significance:
    """Test whether the failure rate is constant. A negative statistic means growth.

    Parameters
    ----------
    X : array-like, FailureData or FailureCounts
        A whole series. Quiet time at the end counts.
    y : array-like, optional
    alternative : {"two-sided", "growth", "decay"}, default="two-sided"

    Examples
    --------
    >>> from srgm.datasets import load_musa
    >>> from srgm.diagnostics import laplace_test
    >>> round(laplace_test(load_musa("sys1")).statistic, 1)
    -9.2
    """
    check_choice("alternative", alternative, ("two-sided", "growth", "decay"))
    data = whole_series(X, y)
    if isinstance(data, FailureData) and data.quiet_time:
        statistic = _factor(data.times.sum(), len(data), data.duration)
    else:
        statistic = _running(data)[-1] if len(data) else np.array(np.nan)
    if not np.isfinite(statistic):
        raise ValueError("A trend test needs two or more failures or periods, and some test time.")
    tails = {"growth": ndtr(statistic), "decay": ndtr(-statistic)}
    return Significance(float(statistic), float(tails.get(alternative, 2 * min(tails.values()))))


@ieee
def running_laplace(X: Features, y: ArrayLike | None = None) -> "pd.Series":
    """Return the Laplace statistic as it stood at each failure, or at the end of each period.

    The index is the number of the failure or period, from the first at which it is defined.
    """
    import pandas as pd

    data = whole_series(X, y)
    factors = _running(data)
    defined = np.flatnonzero(np.isfinite(factors))
    name = "failure_number" if isinstance(data, FailureData) else "period"
    return pd.Series(factors[defined], pd.Index(defined + 1, name=name), name="laplace")
