"""Statistics of the Jelinski-Moranda model, and of samples of its estimates."""

from srgm._distributions.gap import GapDistribution
from srgm._utils.publish import publish
from srgm.stats._cloud import NormalCloud, normal_cloud
from srgm.stats._existence import has_finite_mle, zeta
from srgm.stats._zeta import ZetaDistribution, zeta_distribution

__all__ = [
    "GapDistribution",
    "NormalCloud",
    "ZetaDistribution",
    "has_finite_mle",
    "normal_cloud",
    "zeta",
    "zeta_distribution",
]

publish(__name__)
