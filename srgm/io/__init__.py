"""Read failure data from the files that people keep."""

from srgm.io._groups import read_groups
from srgm.io._read import read_failures

__all__ = ["read_failures", "read_groups"]
