"""The normal cloud: a summary of a sample by its centre, its spread and the doubt of that."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srgm._utils.typing import Array


class NormalCloud(NamedTuple):
    """A normal distribution whose standard deviation is itself normally distributed.

    Attributes
    ----------
    expectation : float
        The mean.
    entropy : float
        The mean of the standard deviation. It is a spread in the unit of the values, and not the
        entropy of information theory.
    hyper_entropy : float
        The standard deviation of the standard deviation. It grows with the weight of the tails.
    """

    expectation: float
    entropy: float
    hyper_entropy: float


def normal_cloud(values: ArrayLike) -> NormalCloud:
    """Return the expectation, the entropy and the hyper-entropy of a sample.

    With m the mean of the values x, and s^2 their variance with the divisor n - 1:

    - expectation = m
    - entropy = sqrt(pi / 2) mean(abs(x - m))
    - hyper-entropy = sqrt(max(s^2 - entropy^2, 0))

    For a large normal sample the entropy is the standard deviation, and the hyper-entropy is near
    0. This is our reading of the cloud model of Luo et al. (2011), as the survey of Al Turk and
    Alsolami (2016) describes it.

    Parameters
    ----------
    values : array-like of shape (n,)
        At least two finite numbers, such as the bootstrap replicates of a reliability.

    Examples
    --------
    >>> from srgm.stats import normal_cloud
    >>> [round(part, 3) for part in normal_cloud([1, 2, 3, 4, 10])]
    [4.0, 3.008, 1.858]
    """
    sample = _finite_sample(values)
    # Within [-1, 1] no square overflows, and equal values have a spread of exactly 0.
    scale = float(abs(sample).max()) or 1.0
    sample = sample / scale
    mean = float(sample.mean())
    entropy = math.sqrt(math.pi / 2) * float(abs(sample - mean).mean())
    hyper_entropy = math.sqrt(max(sample.var(ddof=1) - entropy**2, 0))
    return NormalCloud(scale * mean, scale * entropy, scale * hyper_entropy)


def _finite_sample(values: ArrayLike) -> Array:
    """Return the values as floats, or raise unless they are two or more finite numbers."""
    try:
        raw = np.asarray(values)
        sample = raw.astype(float) if raw.dtype.kind in "biufO" else None
    except (TypeError, ValueError):
        sample = None
    if sample is None:
        raise ValueError(
            "values must be a flat list of real numbers. Convert text, dates and durations to "
            "numbers, and drop missing values."
        )
    if sample.ndim != 1 or len(sample) < 2:
        raise ValueError(
            f"values must be a flat list of at least two numbers; got shape {sample.shape}. Pass a "
            'sample of one quantity, such as model.bootstrap_distribution("failure_rate").'
        )
    if len(missing := np.flatnonzero(np.isnan(sample))):
        raise ValueError(
            f"values has a missing value (NaN) in row {missing[0]} (counting from 0). Fill it in "
            "or drop the row."
        )
    if n_infinite := np.isinf(sample).sum():
        raise ValueError(
            f"{n_infinite} of the {len(sample)} values are infinite, so the sample has no mean. A "
            "bootstrap replicate of N is infinite where its resample shows no growth, and dropping "
            "those would understate the doubt. Use a quantity that stays finite, such as "
            '"failure_rate" or 1 / N, or quote confidence_interval instead.'
        )
    return sample
