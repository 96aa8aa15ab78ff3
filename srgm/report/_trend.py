"""The trend of the whole record, and of its latest stretch."""

import numpy as np

from srgm._base.layout import Data
from srgm.data import FailureCounts, FailureData
from srgm.data._origins import n_failures
from srgm.diagnostics import laplace_test
from srgm.report._catalogue import SIGNIFICANCE, Facts

# The shares of the record that are tried as its latest stretch, shortest first.
_STRETCHES = (1 / 4, 1 / 2)
_FEWEST_FAILURES = 5
# A stretch that is chosen to begin at the peak tends to fall, so it needs stronger evidence.
_AFTER_A_PEAK = 0.001


def _verdict(data: Data, significance: float) -> Facts:
    statistic, pvalue = laplace_test(data)
    verdict = "none" if pvalue >= significance else "growth" if statistic < 0 else "decay"
    return {"verdict": verdict, "laplace": statistic, "pvalue": pvalue}


def _last(data: Data, share: float) -> Data:
    if isinstance(data, FailureData):
        start, times = (1 - share) * data.duration, data.times
        later = times[times > start] - start
        return FailureData.from_times(later, max(share * data.duration, later.max(initial=0)))
    first = max(int((1 - share) * len(data) + 1e-9), 1)
    return FailureCounts(
        data.counts[first:], data.period_ends[first:] - data.period_ends[first - 1]
    )


def _share_since_peak(data: Data) -> float:
    """Of the record, from the start of its busiest sixteenth or period."""
    counts = data.to_counts(data.duration / 16) if isinstance(data, FailureData) else data
    rates = counts.y / counts.X[:, 1]
    smoothed = np.convolve(rates, np.ones(max(len(rates) // 16, 1)), "valid")
    return 1 - float(smoothed.argmax()) / len(rates)


def trend(data: Data) -> Facts:
    whole = _verdict(data, SIGNIFICANCE)
    trials = [(share, SIGNIFICANCE / len(_STRETCHES)) for share in _STRETCHES]
    if whole["verdict"] == "decay":
        trials.append((_share_since_peak(data), _AFTER_A_PEAK))
    for share, significance in trials:
        stretch = _last(data, share)
        if n_failures(stretch) >= _FEWEST_FAILURES and len(stretch) > 2:
            latest = _verdict(stretch, significance)
            if latest["verdict"] not in ("none", whole["verdict"]):
                return whole | {"latest": latest | {"length": stretch.duration}}
            if latest["verdict"] == "growth":
                break
    return whole | {"latest": None}
