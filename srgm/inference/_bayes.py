"""Bayesian inference by quadrature."""

from functools import partial
from typing import Any

import numpy as np

from srgm._likelihood.counts import CountProblem
from srgm._likelihood.gaps import GapProblem
from srgm._likelihood.problem import Problem
from srgm._registry import register_strategy
from srgm._utils.typing import Array
from srgm.inference._bayesian.counts import CountPosterior, count_integrand
from srgm.inference._bayesian.grid import Dimension, Integrand
from srgm.inference._bayesian.posterior import Posterior
from srgm.inference._bayesian.priors import ScalePrior, gamma_parameters, phi_terms
from srgm.inference._bayesian.quadrature import Quadrature, is_accurate
from srgm.inference._bayesian.whole_faults import whole_faults
from srgm.inference._strategy import Estimate, Strategy


@register_strategy("bayes")
class Bayes(Strategy):
    """Posterior medians, credible intervals, and predictions averaged over the posterior.

    The scale is integrated out in closed form where it has one, and the rest by quadrature, so the
    results carry no Monte Carlo noise. The quadrature checks its own error and refines itself.
    The default priors are flat in 1/N, scale-free in phi,
    log-normal on a shape (median 1, log-sd 0.5) and uniform on a change point.

    `GroupedJM` and `GroupedNHPP` have the priors of their models for failure times, so a fit to
    ever finer counts tends to the fit to the times.

    Parameters
    ----------
    n_faults_prior : frozen discrete scipy distribution, optional
        Such as ``scipy.stats.poisson(150)`` or ``scipy.stats.nbinom(5, 0.03)``.
    phi_prior : frozen ``scipy.stats.gamma``, optional
        In the time unit of the data. `ChangePointJM` uses it for both rates.

    References
    ----------
    - Meinhold, R. J. and Singpurwalla, N. D. (1983). Bayesian analysis of a commonly used model for
      describing software failures. *The Statistician* 32, 168-173.
    - Jewell (1985) and Langberg and Singpurwalla (1985), as cited in Al Turk, L. I. and Alsolami,
      E. G. (2016). Jelinski-Moranda software reliability growth model: a brief literature and
      modification. *International Journal of Software Engineering & Applications* 7(2).

    Examples
    --------
    >>> from srgm import JelinskiMoranda
    >>> from srgm.datasets import load_musa
    >>> model = JelinskiMoranda(inference="bayes").fit(load_musa("sys1"))
    >>> round(model.remaining_faults_probability(10), 2)
    0.86
    """

    requires = frozenset({"posterior"})
    batched = True

    def __init__(self, n_faults_prior: Any = None, phi_prior: Any = None) -> None:
        self.n_faults_prior = n_faults_prior
        self.phi_prior = phi_prior

    def needed_features(self) -> frozenset[str]:
        given = {"faults": self.n_faults_prior, "phi": self.phi_prior}
        return self.requires | {feature for feature, prior in given.items() if prior is not None}

    def steps_per_batch(self, problem: Problem) -> int:
        # With a grid this large, a batch saves no time and multiplies the memory.
        large = problem.discrete or self.n_faults_prior is not None
        return 0 if large or isinstance(problem, CountProblem) else super().steps_per_batch(problem)

    def estimate_each(self, problem: Problem) -> Estimate:
        return self.estimate_singly(problem)

    def check(self, problem: Problem) -> None:
        """Raise unless the prior on N is a frozen discrete distribution."""
        prior = self.n_faults_prior
        frozen = hasattr(prior, "logpmf") and (hasattr(prior, "dist") or hasattr(prior, "xk"))
        if prior is not None and not (frozen and not np.isnan(prior.support()[0])):
            raise ValueError(
                "n_faults_prior must be a frozen discrete scipy distribution with valid "
                f"parameters, such as scipy.stats.poisson(150); got {prior!r}."
            )

    def _scale_prior(self) -> ScalePrior | None:
        """Return the prior of the scale s, or None for 1/s."""
        if self.phi_prior is None:
            return None
        return partial(phi_terms, gamma_parameters("phi_prior", self.phi_prior))

    def _quadrature(self, integrand: Integrand) -> Quadrature:
        """Return the quadrature, with the nodes of any change point and of a prior on N."""
        problem, discrete = integrand.problem, []
        if problem.discrete:
            name, candidates = problem.discrete
            discrete.append(Dimension(name, candidates, np.zeros(len(candidates))))
        if self.n_faults_prior is not None:
            faults = whole_faults(
                integrand.before,
                self.n_faults_prior,
                lambda nodes: Quadrature(integrand, [nodes, *discrete]).shared(),
            )
            discrete.insert(0, faults)
        return Quadrature(integrand, discrete)

    def estimate(self, problem: Problem) -> Estimate:
        """Return the posterior on a grid, refined for each data set that needs it."""
        if isinstance(problem, CountProblem):
            integrand = count_integrand(problem, self._scale_prior(), self.n_faults_prior)
            return CountPosterior(integrand, self._quadrature(integrand).accurate())
        assert isinstance(problem, GapProblem)
        integrand = Integrand(problem, self._scale_prior())
        if not problem.rows.batch:
            return Posterior(integrand, self._quadrature(integrand).accurate())
        grid, refined = self._quadrature(integrand).shared(), {}
        accurate = np.broadcast_to(is_accurate(grid), problem.rows.batch)
        for index in np.flatnonzero(~accurate).tolist():
            single = Integrand(problem.on(problem.recorded.take(index)), integrand.scale_prior)
            refined[index] = Posterior(single, Quadrature(single, []).refined())
        return Posterior(integrand, grid, refined)

    def bounds(self, estimate: Estimate, name: str, probabilities: Array) -> Array:
        assert isinstance(estimate, Posterior)
        return estimate.quantiles(name, probabilities)

    def method(self, estimate: Estimate, name: str) -> str:
        return "credible"
