"""Forecasters that are built on other estimators."""

from srgm._publish import publish
from srgm.ensemble._prequential import PrequentialEnsemble
from srgm.ensemble._recent import RecentFailures

__all__ = ["PrequentialEnsemble", "RecentFailures"]

publish(__name__)
