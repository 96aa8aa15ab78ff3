"""Estimators for failures counted period by period, with the exact grouped likelihood."""

from srgm.counts._distribution import CountDistribution
from srgm.counts._grouped_jm import GroupedJM
from srgm.counts._grouped_nhpp import GroupedNHPP

__all__ = ["CountDistribution", "GroupedJM", "GroupedNHPP"]
