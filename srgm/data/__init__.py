"""Containers for failure data."""

from srgm.data._failure_counts import FailureCounts
from srgm.data._failure_data import FailureData

__all__ = ["FailureCounts", "FailureData"]
