"""A fixed number of faults, found faster or slower as the effort changes."""

import numpy as np

from srgm._distributions.counts import BinomialCounts, CountDistribution, PoissonCounts
from srgm._likelihood.counts import BinomialProblem
from srgm._process.faults import faults
from srgm._process.process import Process
from srgm._process.scenario import Scenario, certain
from srgm._registry import register_model
from srgm._utils.typing import Array, Params, Values
from srgm.counts._covariates.model import CovariateModel
from srgm.counts._covariates.problem import CovariateProblem, Terms
from srgm.data._rows import Where
from srgm.models import GoelOkumoto, JelinskiMoranda


class _Problem(CovariateProblem, BinomialProblem):
    """Binomial counts on the faults left, with a hazard for each period."""

    _none_left = 1e-5

    def left(self, p: Params) -> Values:
        return np.maximum(faults(np.asarray(p["theta"])) - self.state.seen, 0)

    def with_left(self, p: Params, left: Values) -> Params:
        return p | {"theta": 1 / (self.state.seen + left)}

    def _terms(self, p: Params, n_faults: Array, hazard: Array, gradient: Array) -> Terms:
        """Return the terms in each period's hazard H. Each fault is found with chance 1 - e^-H."""
        found, there, odds = self.rows.counts, n_faults - self.rows.before, np.expm1(hazard)
        missed = there - found
        values = found * np.log(-n_faults * np.expm1(-hazard)) - missed * hazard
        return Terms(values, found / odds - missed, there / odds, gradient)

    def sums(self, p: Params) -> tuple[Values, tuple[()]]:
        ways = self._runs.log_sum(np.expand_dims(p["theta"], -1)).sum(axis=-1)
        return super().sums(p)[0] + ways, ()

    def _hazards(self, p: Params) -> Array:
        return self.n_faults(p) * self.hazards(p)

    def _fitted_counts(self, p: Params) -> CountDistribution:
        return self._binomial(p, self.rows.before, self.hazards(p))

    def distribution(self, p: Params, at: Where) -> CountDistribution:
        return self._binomial(p, (at := self.checked(at)).before, self.hazards(p, at))

    def _binomial(self, p: Params, before: Values, hazard: Array) -> CountDistribution:
        there = np.fmax(self.n_faults(p) - before, 1)
        return BinomialCounts(there, hazard, PoissonCounts(np.log(there * hazard)))

    def _faults_at_start(self, n_faults: float, rng: np.random.Generator) -> int:
        return int(n_faults + rng.random())

    def scenario(self, p: Params) -> Scenario:
        """Return Jelinski-Moranda on the clock of effort, from the end of observation."""
        now, unit = self.state._replace(end=0.0), {"unit": 1.0, "scale": 1.0}
        if p["theta"] == 0:  # With infinitely many faults the counts are Poisson.
            return certain(GoelOkumoto()._make_process(), unit | {"decay": p["theta"]}, now)
        return certain(self.process, unit | {"theta": p["theta"]}, now)


@register_model("cjm")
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
    inference : str or Strategy, default="mle"
        "mle", "wilks", "wald", "bootstrap", "calibrated" or "joe_reid". Where the faults get a
        likelihood-ratio interval, `b_` and the coefficients get Wald's.

    Attributes
    ----------
    coef_ : ndarray of shape (covariates,)
    covariate_names_ : list of str
    b_, period_ : float
        The baseline's parameter, and the length of the period that it is for.
    n_faults_, remaining_faults_ : float
        `inf` with no growth. The fit is then a Poisson regression.

    References
    ----------
    - For the model without covariates: Jelinski, Z. and Moranda, P. B. (1972). Software reliability
      research. In W. Freiberger (ed.), *Statistical Computer Performance Evaluation*, 465-484.
      Academic Press.

    Examples
    --------
    >>> from srgm.counts import CovariateJM
    >>> from srgm.datasets import load
    >>> CovariateJM().fit(load("printer1")).covariate_names_
    ['day', 'tc', 'ctc', 'cov', 'ccov']
    """

    _problem_class = _Problem

    def _make_process(self) -> Process:
        return JelinskiMoranda()._make_process()
