"""A fixed number of faults, found faster or slower as the effort changes."""

import numpy as np
from scipy.special import zeta

from srgm._distributions.counts import BinomialCounts, CountDistribution, PoissonCounts
from srgm._likelihood.counts import BinomialProblem
from srgm._process.faults import faults
from srgm._process.process import Process
from srgm._process.scenario import Scenario, certain
from srgm._registry import register_model
from srgm._utils.typing import Array, Params, Values
from srgm.counts._covariates.likelihood import GivenFaults
from srgm.counts._covariates.model import CovariateModel
from srgm.counts._covariates.problem import CovariateProblem
from srgm.data._rows import Where
from srgm.models import GoelOkumoto, JelinskiMoranda


class _Problem(CovariateProblem, BinomialProblem):
    """Binomial counts on the faults left, with a hazard for each period."""

    _none_left = 1e-5

    def left(self, p: Params) -> Values:
        return np.maximum(faults(np.asarray(p["theta"])) - self.state.seen, 0)

    def with_left(self, p: Params, left: Values) -> Params:
        return p | {"theta": 1 / (self.state.seen + left)}

    def _fault_terms(self, left: Values) -> GivenFaults:
        return self._binomial_terms(left)

    def _ways(self, left: Values) -> Values:
        """Here W = sum(log(N - k)), where k failures came before each one."""
        return self._runs.log_sum(np.expand_dims(1 / (self.state.seen + left), -1)).sum(axis=-1)

    def _best_left(self, summed: Array) -> tuple[Array, Array]:
        """Solve sum(1 / (N - k)) = S by Newton's method, and return N - seen and dN/dS.

        The reciprocal of that sum is concave and nearly linear in N, so the steps rise to the root.
        """
        runs, seen, n = self._runs, self.state.seen, self.rows.n_failures
        mean = np.sum(runs.count * runs.mean, axis=-1) / n
        left = np.maximum(n / summed + mean - seen, 0)
        for _ in range(50):
            n_faults = (seen + left)[..., None]
            slopes = runs.log_sum_slope(1 / n_faults)
            harmonic = ((runs.count - slopes / n_faults) / n_faults).sum(axis=-1)
            ends = zeta(2, n_faults - runs.last + 1), zeta(2, n_faults - runs.lowest + 1)
            # For a vast N the difference loses its digits, and the lower bound is exact.
            bend, before = np.maximum((ends[0] - ends[1]).sum(axis=-1), harmonic**2 / n), left
            left = left + np.fmax(harmonic * (harmonic / summed - 1) / bend, 0)
            if not np.any(left - before > 1e-8 * (left + 1)):
                break
        return left, np.where(left > 0, -1 / bend, 0.0)

    def _information(self, p: Params) -> Array:
        hazard, gradient = self._hazards_and_gradient(p)
        there = self.n_faults(p) - self.rows.before
        return np.asarray(gradient.T * (there / np.expm1(hazard)) @ gradient)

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
    These are for a period of median length, and other periods use the baseline's hazard over their
    own span. With "cloglog", a longer period simply gives each fault more time to show. `fit` takes
    a `FailureCounts` with covariates, or any subset of the rows of its `X`.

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
