"""Bayesian inference by quadrature."""

from typing import Any

import numpy as np

from srgm._likelihood.gaps import GapProblem
from srgm._likelihood.problem import Problem
from srgm._registry import register_strategy
from srgm._utils.typing import Array
from srgm.inference._bayesian.grid import Dimension, Integrand
from srgm.inference._bayesian.posterior import Posterior
from srgm.inference._bayesian.quadrature import Quadrature, is_accurate
from srgm.inference._bayesian.whole_faults import whole_faults
from srgm.inference._strategy import Estimate, Strategy


@register_strategy("bayes")
class Bayes(Strategy):
    """Posterior medians, credible intervals, and predictions averaged over the posterior.

    The scale is integrated out in closed form and the other parameters by quadrature, so the
    results carry no Monte Carlo noise. The quadrature checks its own error and refines itself.
    The default priors are flat in 1/N, scale-free in phi,
    log-normal on a shape (median 1, log-sd 0.5) and uniform on a change point.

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

    requires = frozenset({"scale"})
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
        return 0 if large else super().steps_per_batch(problem)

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

    def _gamma_prior(self) -> tuple[float, float] | None:
        """Return the shape and rate of the prior on phi."""
        prior = self.phi_prior
        if prior is None:
            return None
        family = getattr(getattr(prior, "dist", None), "name", None)
        if family not in ("gamma", "erlang", "expon") or prior.support()[0] != 0:
            raise ValueError(
                "phi_prior must be a frozen gamma distribution with loc=0, such as "
                f"scipy.stats.gamma(2, scale=1e-4); got {prior!r}."
            )
        shape = float(2 / prior.stats("s")) ** 2
        return shape, shape / float(prior.mean())

    def estimate(self, problem: Problem) -> Estimate:
        """Return the posterior on a grid, refined for each data set that needs it."""
        assert isinstance(problem, GapProblem)
        integrand, discrete = Integrand(problem, self._gamma_prior()), []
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
        quadrature = Quadrature(integrand, discrete)
        grid = quadrature.shared()
        accurate = np.broadcast_to(is_accurate(grid), problem.rows.batch)
        if not problem.rows.batch:
            return Posterior(integrand, grid if accurate else quadrature.refined())
        refined = {}
        for index in np.flatnonzero(~accurate).tolist():
            single = Integrand(problem.on(problem.recorded.take(index)), integrand.phi_prior)
            refined[index] = Posterior(single, Quadrature(single, []).refined())
        return Posterior(integrand, grid, refined)

    def bounds(self, estimate: Estimate, name: str, probabilities: Array) -> Array:
        assert isinstance(estimate, Posterior)
        return estimate.quantiles(name, probabilities)

    def method(self, estimate: Estimate, name: str) -> str:
        return "credible"
