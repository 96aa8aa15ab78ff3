"""What a statistical test returns."""

from typing import NamedTuple


class Significance(NamedTuple):
    """A test's statistic, and the chance of one as extreme under the null hypothesis."""

    statistic: float
    pvalue: float
