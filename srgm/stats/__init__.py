"""Statistics of the Jelinski-Moranda model, and the numerical kernels behind the estimators."""

from srgm.stats._distributions import GapDistribution
from srgm.stats._existence import has_finite_mle, zeta
from srgm.stats._zeta import ZetaDistribution, zeta_distribution

__all__ = ["GapDistribution", "ZetaDistribution", "has_finite_mle", "zeta", "zeta_distribution"]
