"""A Poisson number of faults, found faster or slower as the effort changes."""

import numpy as np

from srgm._distributions.counts import PoissonCounts
from srgm._numerics.elementwise import bounded_exp
from srgm._utils.typing import Array
from srgm.counts._covariates.fit import Total
from srgm.counts._covariates.likelihood import Counts, Local, poisson
from srgm.counts._covariates.model import CovariateModel


def _thinned(faults: Array, hazard: Array) -> PoissonCounts:
    return PoissonCounts(np.log(faults) + np.log(-np.expm1(-hazard)))


def _from_here_on(values: Array, axis: int) -> Array:
    return np.flip(np.cumsum(np.flip(values, axis), axis), axis)


def _terms(counts: Counts, left: Array, hazard: Array, gradient: Array) -> Local:
    mean = left * bounded_exp(_from_here_on(hazard, -1)) * -np.expm1(-hazard)
    log_gradient = gradient / np.expm1(hazard)[..., None] + _from_here_on(gradient, -2)
    return poisson(counts.found, mean, log_gradient)


class CovariateNHPP(CovariateModel):
    """`CovariateJM` with a Poisson number of faults, as in C-SFRAT and pysrat.

    The counts are independent and Poisson, with means omega mu_i (1 - mu_1) ... (1 - mu_(i-1)), so
    it needs consecutive periods from the start of the test. `n_faults_` is omega, and
    `remaining_faults_` the expected failures to come. The rest is as for `CovariateJM`.

    Parameters
    ----------
    link : {"cloglog", "logit", "probit"}, default="cloglog"
    baseline : {"geometric", "negative_binomial", "weibull"}, default="geometric"

    Examples
    --------
    >>> from srgm.counts import CovariateNHPP
    >>> from srgm.datasets import load
    >>> round(CovariateNHPP("logit").fit(load("printer1")).n_faults_, 3)
    66.033
    """

    _total = Total(_terms, _thinned, is_fixed=False)
