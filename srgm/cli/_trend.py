"""The trend of the whole record, and of its latest stretch."""

from srgm._base.layout import Data
from srgm.cli._catalogue import SIGNIFICANCE, Report
from srgm.data import FailureCounts, FailureData
from srgm.data._origins import n_failures
from srgm.diagnostics import laplace_test

# The shares of the record that are tried as its latest stretch, shortest first.
_STRETCHES = (1 / 4, 1 / 2)
_FEWEST_FAILURES = 5


def _verdict(data: Data, significance: float) -> Report:
    statistic, pvalue = laplace_test(data)
    verdict = "none" if pvalue >= significance else "growth" if statistic < 0 else "decay"
    return {"verdict": verdict, "laplace": statistic, "pvalue": pvalue}


def _last(data: Data, share: float) -> Data:
    if isinstance(data, FailureData):
        start, times = (1 - share) * data.duration, data.times
        later = times[times > start] - start
        return FailureData.from_times(later, max(share * data.duration, later.max(initial=0)))
    first = max(int((1 - share) * len(data)), 1)
    return FailureCounts(
        data.counts[first:], data.period_ends[first:] - data.period_ends[first - 1]
    )


def trend(data: Data) -> Report:
    whole = _verdict(data, SIGNIFICANCE)
    for stretch in (_last(data, share) for share in _STRETCHES):
        if n_failures(stretch) >= _FEWEST_FAILURES and len(stretch) > 2:
            latest = _verdict(stretch, SIGNIFICANCE / len(_STRETCHES))
            if latest["verdict"] != "none":
                differs = latest["verdict"] != whole["verdict"]
                return whole | {
                    "latest": latest | {"length": stretch.duration} if differs else None
                }
    return whole | {"latest": None}
