"""The trend: the Laplace test of the whole record and its latest stretch, and its size."""

import numpy as np
from scipy.special import stdtr

from srgm._utils.typing import Array
from srgm.data import FailureCounts, FailureData
from srgm.data._calendar import calendar_of
from srgm.data._failure_data import Data
from srgm.data._origins import n_failures
from srgm.data._parts import Bins
from srgm.diagnostics import laplace_test
from srgm.ensemble._groups import learned_result
from srgm.ensemble._outlook.shares import burst_weights
from srgm.report._catalogue import SIGNIFICANCE, Facts
from srgm.report._outlook import Outlook

# The shares of the record that are tried as its latest stretch, shortest first.
_STRETCHES = (1 / 4, 1 / 2)
_FEWEST_FAILURES = 5
# A stretch that is chosen to begin at the peak tends to fall, so it needs stronger evidence.
_SIGNIFICANCE_AFTER_PEAK = 0.001
# A project's last so many days are set against as many before, the shorter span first.
_PROJECT_DAYS = (90, 365)
# With fewer failures than this in both together, the next longer span is taken.
_MIN_FAILURES_TO_COMPARE = 20
_MOST_BINS = 26


def _classify_trend(statistic: float, pvalue: float, significance: float) -> str:
    return "none" if pvalue >= significance else "growth" if statistic < 0 else "decay"


def _laplace_verdict(data: Data, significance: float) -> Facts:
    statistic, pvalue = laplace_test(data)
    verdict = _classify_trend(statistic, pvalue, significance)
    return {"verdict": verdict, "laplace": statistic, "pvalue": pvalue}


def _last_stretch(data: Data, share: float) -> Data:
    """Return the last `share` of a record's time, or of its periods, with time restarted at 0."""
    if isinstance(data, FailureData):
        start, times = (1 - share) * data.duration, data.times
        later = times[times > start] - start
        return FailureData.from_times(later, max(share * data.duration, later.max(initial=0)))
    first = max(int((1 - share) * len(data) + 1e-9), 1)
    return FailureCounts(
        data.counts[first:], data.period_ends[first:] - data.period_ends[first - 1], cautions=()
    )


def _share_since_peak(data: Data) -> float:
    """Return the share of the record from the start of its busiest sixteenth or period."""
    counts = data.to_counts(data.duration / 16) if isinstance(data, FailureData) else data
    rates = counts.y / counts.X[:, 1]
    smoothed = np.convolve(rates, np.ones(max(len(rates) // 16, 1)), "valid")
    return 1 - float(smoothed.argmax()) / len(rates)


def _laplace_tests(data: Data) -> Facts:
    """Return the Laplace test of the whole record, with that of a stretch whose trend differs.

    The last quarter and the last half are tried with a Bonferroni correction, and after an overall
    rise the time since the peak. The first with a significant trend other than the whole's is under
    "latest", which is otherwise None. A stretch that confirms growth ends the search.
    """
    whole = _laplace_verdict(data, SIGNIFICANCE)
    trials = [(share, SIGNIFICANCE / len(_STRETCHES)) for share in _STRETCHES]
    if whole["verdict"] == "decay":
        trials.append((_share_since_peak(data), _SIGNIFICANCE_AFTER_PEAK))
    for share, significance in trials:
        stretch = _last_stretch(data, share)
        if n_failures(stretch) >= _FEWEST_FAILURES and len(stretch) > 2:
            latest = _laplace_verdict(stretch, significance)
            if latest["verdict"] not in ("none", whole["verdict"]):
                return whole | {"latest": latest | {"length": stretch.duration}}
            if latest["verdict"] == "growth":
                break
    return whole | {"latest": None}


class _CleanedRecord:
    """A record as the outlook reads it: without stray dates, and with bulk imports cut down."""

    def __init__(self, outlook: Outlook) -> None:
        self.data, self.span = outlook.data, outlook.span
        self._bins = Bins.of(outlook.data)
        self._weights = burst_weights(self._bins, learned_result(outlook.learned).bursts)

    def counts(self, length: float, n_bins: int) -> Array:
        """Return the failures in each of `n_bins` equal parts of the last `length` of time."""
        edges = self.data.duration - np.linspace(length, 0, n_bins + 1)
        times = np.append(0, self._bins.times)
        totals = np.append(0, np.cumsum(self._bins.counts * self._weights))
        if isinstance(self.data, FailureCounts):
            return np.diff(np.interp(edges, times, totals))
        slack = 1e-12 * self.data.duration
        edges[0] -= 2 * slack if length >= self.span else 0  # The very first failure counts too.
        return np.diff(totals[np.searchsorted(times[1:], edges + slack, side="right")])

    def rate_change(self, length: float, verdict: str) -> Facts:
        """Return the failure rates in the two halves of the last `length`, with a verdict.

        The verdict becomes "none" if the rates do not change in its direction.
        """
        earlier, recent = self.counts(length, 2)
        is_as_tested = recent < earlier if verdict == "growth" else recent > earlier
        import_times = self._bins.times[self._weights < 1]
        return {
            "length": length / 2,
            "recent": recent / (length / 2),
            "earlier": earlier / (length / 2),
            "verdict": verdict if is_as_tested else "none",
            "without_imports": bool(np.any(import_times > self.data.duration - length)),
        }

    def overdispersed_verdict(self, length: float, significance: float) -> str:
        """Return the trend within the last `length`, by the test that allows for clusters."""
        n_bins = _MOST_BINS
        if isinstance(self.data, FailureCounts):  # Parts of one period would seem too alike.
            n_bins = min(n_bins, max(int(length / np.median(self.data.X[:, 1])), 1))
        return _overdispersed_verdict(self.counts(length, n_bins), significance)

    def as_data(self) -> Data:
        """Return the record as a data object, without early strays and with imports reduced."""
        if self.span >= self.data.duration * (1 - 1e-9) and np.all(self._weights == 1):
            return self.data
        kept = self._bins.part_with(np.ceil(self._bins.counts * self._weights).astype(int))
        if isinstance(kept, FailureData):
            return _last_stretch(kept, self.span / kept.duration * (1 + 1e-9))
        within = np.mean(kept.period_ends > kept.duration - self.span * (1 - 1e-9))
        return kept if within == 1 else _last_stretch(kept, float(within))


def _overdispersed_verdict(counts: Array, significance: float) -> str:
    """Return "growth", "decay" or "none" by Laplace's test on overdispersed, equal periods.

    Reports come in clusters, so the plain test finds a trend in most projects. The dispersion is
    taken from the differences between neighbours, which a slow trend hardly changes. For n counts y
    at the centred positions x, it and the statistic are

        d = max(sum((y[i + 1] - y[i])^2) / sum(y[i + 1] + y[i]), 1),
        t = sum(x y) / sqrt(d mean(y) sum(x^2)).

    The p-value is from Student's t distribution with 2 (n - 1) / 3 degrees of freedom.
    """
    sums, steps = counts[1:] + counts[:-1], np.diff(counts)
    if len(counts) < 4 or counts.sum() < _FEWEST_FAILURES:
        return "none"
    dispersion = max(np.sum(steps**2) / np.sum(sums), 1)
    positions = np.arange(len(counts)) - (len(counts) - 1) / 2
    statistic = counts @ positions / np.sqrt(dispersion * counts.mean() * (positions @ positions))
    pvalue = 2 * stdtr(2 * (len(counts) - 1) / 3, -abs(statistic))
    return _classify_trend(statistic, pvalue, significance)


def _project_rate_change(record: _CleanedRecord, days_per_unit: float) -> Facts:
    """Return the rate in the last 90 days against that in the 90 before, with a verdict.

    Years are compared instead if only they show a trend, or have enough failures.
    """
    lengths = (min(2 * days / days_per_unit, record.span) for days in _PROJECT_DAYS)
    significance = SIGNIFICANCE / len(_PROJECT_DAYS)
    quarter, year = (
        record.rate_change(n, record.overdispersed_verdict(n, significance)) for n in lengths
    )
    if quarter["verdict"] != "none":
        return quarter
    if (quarter["recent"] + quarter["earlier"]) * quarter["length"] < _MIN_FAILURES_TO_COMPARE:
        return year
    # The year's trend is no news if the last quarter has turned against it.
    direction = np.sign(year["recent"] - year["earlier"])
    changes = quarter["recent"] - np.array([quarter["earlier"], year["earlier"]])
    return year if year["verdict"] != "none" and np.all(changes * direction >= 0) else quarter


def _release_rate_change(record: _CleanedRecord) -> Facts:
    """Return the rates in the two halves of the stretch that shows a trend, with a verdict.

    That is the latest stretch if its trend differs, and otherwise the whole record. With dates, the
    test that allows for clusters must agree.
    """
    data = record.as_data()
    if n_failures(data) < 2 or len(data) < 2:
        return record.rate_change(record.span, "none")
    tests = _laplace_tests(data)
    stretches: list[Facts | None] = [tests["latest"], tests | {"length": record.span}]
    for stretch in filter(None, stretches):
        length, verdict = stretch["length"], stretch["verdict"]
        # A tracker's reports come in batches, which the plain test takes for a trend.
        if (
            record.data.origin is None
            or record.overdispersed_verdict(length, SIGNIFICANCE) == verdict
        ):
            return record.rate_change(length, verdict)
    return record.rate_change(record.span, "none")


def trend(outlook: Outlook) -> Facts:
    """Return the Laplace tests of the record, and under "pace" its recent and earlier rates."""
    record, calendar = _CleanedRecord(outlook), calendar_of(outlook.data)
    if outlook.scope == "project" and calendar:
        pace = _project_rate_change(record, calendar.days_per_unit)
    else:
        pace = _release_rate_change(record)
    return _laplace_tests(outlook.data) | {"pace": pace}
