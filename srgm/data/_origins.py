"""Cut a record at earlier points, and count what came after each."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from srgm.data._container import SLACK
from srgm.data._failure_counts import FailureCounts
from srgm.data._failure_data import FailureData

# With T the length of the record, forecasts are judged from 0.8 T (2/3)^k.
ORIGINS = tuple(0.8 * (2 / 3) ** k for k in range(12))
FEWEST_PERIODS = 5


class Outcome(NamedTuple):
    # The horizon as it was asked for, which is a multiple of the time so far.
    horizon: float
    length: float
    failures: int


class Origin(NamedTuple):
    past: FailureData | FailureCounts
    seen: int
    outcomes: list[Outcome]
    # All failures that the record holds after this point.
    later: int


def n_failures(data: FailureData | FailureCounts) -> int:
    return int(data.counts.sum()) if isinstance(data, FailureCounts) else len(data)


def rolling_origins(
    data: FailureData | FailureCounts,
    shares: Sequence[float],
    horizons: Sequence[float],
    min_failures: int,
) -> Iterator[Origin]:
    """Counts are cut at the ends of periods, and their shares are shares of the periods."""
    if isinstance(data, FailureCounts):
        ends = data.period_ends
        stops = dict.fromkeys(int(share * len(data) * SLACK) for share in shares)
        lasts = [[stop + max(int(h * stop * SLACK), 1) for h in horizons] for stop in stops]
        spans = [
            (ends[stop - 1], [ends[last - 1] if last <= len(data) else np.inf for last in later])
            for stop, later in zip(stops, lasts, strict=True)
            if stop >= FEWEST_PERIODS
        ]
        times, totals = ends, np.append(0, np.cumsum(data.counts))
    else:
        starts = [share * data.duration for share in shares]
        spans = [(start, [start * (1 + h) for h in horizons]) for start in starts]
        times, totals = data.times, np.arange(len(data) + 1)
    for start, stop_times in spans:
        seen, *found = totals[
            np.searchsorted(times, np.array([start, *stop_times]) * SLACK, "right")
        ]
        outcomes = [
            Outcome(horizon, float(end - start), int(total - seen))
            for horizon, end, total in zip(horizons, stop_times, found, strict=True)
            if end <= data.duration * SLACK
        ]
        if seen >= min_failures and outcomes and start > 0:
            yield Origin(data.until(start), int(seen), outcomes, int(totals[-1] - seen))


def named_series(data: object) -> dict[Hashable, FailureData | FailureCounts]:
    """One series, a list of them or a dict, by name."""
    listed = data if isinstance(data, list | tuple) else [data]
    named: dict[Hashable, Any] = (
        dict(data) if isinstance(data, Mapping) else dict(enumerate(listed))
    )
    if not named or not all(
        isinstance(each, FailureData | FailureCounts) for each in named.values()
    ):
        raise ValueError(
            "Pass a FailureData or a FailureCounts, or a dict of them, such as "
            '{"release 1": FailureData.from_gaps(gaps)}.'
        )
    return named
