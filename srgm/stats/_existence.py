"""Whether the Jelinski-Moranda likelihood has its maximum at a finite number of faults."""

import numpy as np
from numpy.typing import ArrayLike

from srgm._likelihood.theta import shows_growth
from srgm._utils.checks import check_event, check_vector
from srgm.data._rows import Rows, sorted_rows


def _series(y: ArrayLike, event: ArrayLike | None) -> Rows:
    """Return the gaps as rows numbered from 1, or raise if no rate can be estimated from them."""
    gaps = check_vector("y", y)
    rows = sorted_rows(np.arange(1.0, len(gaps) + 1), gaps, check_event(event, len(gaps)), None)
    rows.check_usable()
    return rows


def zeta(y: ArrayLike, event: ArrayLike | None = None) -> float:
    """Return the time-weighted mean of the number of faults already found.

    The Jelinski-Moranda estimate of N depends on the gaps through this statistic alone.

    Parameters
    ----------
    y : array-like of shape (n,)
        The gaps of a whole series, in order.
    event : array-like of shape (n,), optional
        0 where a gap was cut off by the end of observation.

    Examples
    --------
    >>> from srgm.stats import zeta
    >>> zeta([1, 1, 2])
    1.25
    """
    rows = _series(y, event)
    return float(rows.seen - rows.waiting / rows.duration)


def has_finite_mle(y: ArrayLike, event: ArrayLike | None = None) -> bool:
    """Return whether the Jelinski-Moranda estimate of N is finite.

    It is exactly when `zeta` exceeds (n - 1)/2 for n failures. An excess that rounding could
    explain, about n parts in 1e16, does not count.

    Parameters
    ----------
    y : array-like of shape (n,)
        The gaps of a whole series, in order.
    event : array-like of shape (n,), optional
        0 where a gap was cut off by the end of observation.

    Examples
    --------
    >>> from srgm.stats import has_finite_mle
    >>> has_finite_mle([1, 1, 2]), has_finite_mle([2, 1, 1])
    (True, False)
    """
    return bool(shows_growth(_series(y, event)))
