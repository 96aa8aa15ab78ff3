"""Release decisions: when testing stops paying, and whether a build has shown a failure rate."""

from srgm._utils.publish import publish
from srgm.release._cost import OptimalRelease, optimal_release
from srgm.release._demonstration import Demonstration, demonstration_test
from srgm.release._worst_case import worst_case_failure_rate

__all__ = [
    "Demonstration",
    "OptimalRelease",
    "demonstration_test",
    "optimal_release",
    "worst_case_failure_rate",
]

publish(__name__)
