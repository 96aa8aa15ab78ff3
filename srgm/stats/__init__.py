"""Statistics of the Jelinski-Moranda model."""

from srgm._distributions.gap import GapDistribution
from srgm._utils.publish import publish
from srgm.stats._existence import has_finite_mle, zeta
from srgm.stats._zeta import ZetaDistribution, zeta_distribution

__all__ = ["GapDistribution", "ZetaDistribution", "has_finite_mle", "zeta", "zeta_distribution"]

publish(__name__)
