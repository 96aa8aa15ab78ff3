"""Estimators for failures counted period by period, with the exact grouped likelihood."""

from srgm._distributions.counts import CountDistribution
from srgm._utils.publish import publish
from srgm.counts._covariate_jm import CovariateJM
from srgm.counts._covariate_nhpp import CovariateNHPP
from srgm.counts._jm import GroupedJM
from srgm.counts._nhpp import GroupedNHPP

__all__ = ["CountDistribution", "CovariateJM", "CovariateNHPP", "GroupedJM", "GroupedNHPP"]

publish(__name__)
