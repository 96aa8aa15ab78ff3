"""Check for a trend, and check a model against the data."""

from srgm._utils.publish import publish
from srgm.diagnostics._bootstrap_tests import change_point_test, goodness_of_fit
from srgm.diagnostics._laplace import laplace_test, running_laplace
from srgm.diagnostics._residuals import residuals, serial_correlation
from srgm.diagnostics._result import Significance

__all__ = [
    "Significance",
    "change_point_test",
    "goodness_of_fit",
    "laplace_test",
    "residuals",
    "running_laplace",
    "serial_correlation",
]

publish(__name__)
