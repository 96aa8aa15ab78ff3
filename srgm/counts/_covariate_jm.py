"""A fixed number of faults, found faster or slower as the effort changes."""

import numpy as np
from scipy.special import betaln

from srgm._distributions.counts import BinomialCounts, PoissonCounts
from srgm._utils.typing import Array
from srgm.counts._covariates.fit import Total
from srgm.counts._covariates.likelihood import Counts, Local, local
from srgm.counts._covariates.model import CovariateModel


def _binomial(faults: Array, hazard: Array) -> BinomialCounts:
    return BinomialCounts(faults, hazard, PoissonCounts(np.log(faults * hazard)))


def _terms(counts: Counts, left: Array, hazard: Array, gradient: Array) -> Local:
    found, missed, odds = counts.found, left + counts.later, np.expm1(hazard)
    ways = -np.log(missed + found + 1) - betaln(missed + 1, found + 1)
    values = ways + found * np.log(-np.expm1(-hazard)) - missed * hazard
    return local(values, found / odds - missed, (missed + found) / odds, gradient)


class CovariateJM(CovariateModel):
    """Each period's count is binomial on the faults left, with a chance that depends on effort.

    A fault is found in period i with chance mu, where link(mu) = link(h) + coef . x. The baseline
    h is b (geometric), i b^2 / (1 + b (i - 1)) (negative binomial) or 1 - b^(2i - 1) (Weibull).
    A period of another length than the median one gets the baseline's hazard over its own span, so
    under "cloglog" its length is exposure. `fit` takes a `FailureCounts` with covariates, or any
    subset of the rows of its `X`.

    Parameters
    ----------
    link : {"cloglog", "logit", "probit"}, default="cloglog"
    baseline : {"geometric", "negative_binomial", "weibull"}, default="geometric"

    Attributes
    ----------
    coef_ : ndarray of shape (covariates,)
    covariate_names_ : list of str
    b_, period_ : float
        The baseline's parameter, and the length of the period that it is for.
    n_faults_, remaining_faults_ : float
        `inf` with no growth. The fit is then a Poisson regression.

    Examples
    --------
    >>> from srgm.counts import CovariateJM
    >>> from srgm.datasets import load
    >>> CovariateJM().fit(load("printer1")).covariate_names_
    ['day', 'tc', 'ctc', 'cov', 'ccov']
    """

    _total = Total(_terms, _binomial, is_fixed=True)
