"""Littlewood and Sofer's Bayesian analysis of Jelinski-Moranda."""

from functools import partial

import numpy as np

from srgm._registry import register_strategy
from srgm._utils.typing import Values
from srgm.inference._bayes import Bayes
from srgm.inference._bayesian.priors import GammaPrior, ScalePrior, ScaleTerms, gamma_parameters

Gamma = tuple[float, float]

# A uniform prior is the gamma one with shape 1 and rate 0.
_UNIFORM = (1.0, 0.0)


@register_strategy("littlewood_sofer")
class LittlewoodSofer(Bayes):
    """`Bayes`, with independent priors on the initial failure rate N phi and on phi.

    Both are uniform by default. With theta = 1/N in [0, 1/n], and k faults fixed before the gap t,
    the posterior of theta is then proportional to prod(1 - k theta) / sum((1 - k theta) t)^(n + 2).
    It applies to the models whose only parameters are N and phi, `GroupedJM` among them.

    Parameters
    ----------
    initial_rate_prior : frozen ``scipy.stats.gamma``, optional
        For N phi, in the time unit of the data.
    phi_prior : frozen ``scipy.stats.gamma``, optional
        In the time unit of the data. Its shape must be at least 1.

    References
    ----------
    - Littlewood and Sofer (1987), as cited in Al Turk, L. I. and Alsolami, E. G. (2016).
      Jelinski-Moranda software reliability growth model: a brief literature and modification.
      *International Journal of Software Engineering & Applications* 7(2). This is our reading of
      that survey, and was not checked against their paper.

    Examples
    --------
    >>> from srgm import JelinskiMoranda
    >>> from srgm.datasets import load_nlr
    >>> round(JelinskiMoranda(inference="littlewood_sofer").fit(load_nlr()).n_faults_, 2)
    48.94
    """

    requires = frozenset({"n_and_phi"})
    n_faults_prior = None

    def __init__(
        self, initial_rate_prior: GammaPrior | None = None, phi_prior: GammaPrior | None = None
    ) -> None:
        self.initial_rate_prior = initial_rate_prior
        self.phi_prior = phi_prior

    def _scale_prior(self) -> ScalePrior:
        """Return the joint prior, or raise if either one is unusable."""
        given = {"initial_rate_prior": self.initial_rate_prior, "phi_prior": self.phi_prior}
        rate, phi = (
            _UNIFORM if prior is None else gamma_parameters(name, prior)
            for name, prior in given.items()
        )
        if phi[0] < 1 - 1e-9:
            raise ValueError(
                f"phi_prior has the shape {phi[0]:g}, so its density is infinite at phi = 0, where "
                "N is infinite too. Use a shape of at least 1, or no prior for a uniform one."
            )
        return partial(_terms, rate, phi)


def _terms(rate_prior: Gamma, phi_prior: Gamma, phi: Values, n_faults: Values) -> ScaleTerms:
    """Return the joint prior in theta and the scale s, given phi at s = 1.

    The two rates are s N phi and s phi, and the Jacobian is in proportion to s.
    """
    (a, b), (c, d) = rate_prior, phi_prior
    return ScaleTerms((1 - c) * np.log(n_faults), a + c, (b * n_faults + d) * phi)
