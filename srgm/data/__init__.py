"""Containers for failure data."""

from srgm._utils.publish import publish
from srgm.data._failure_counts import FailureCounts
from srgm.data._failure_data import FailureData

__all__ = ["FailureCounts", "FailureData"]

publish(__name__)
