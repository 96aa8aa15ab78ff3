"""Cut a record at earlier points, and count what came after each."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from srgm._utils.typing import Array
from srgm.data._calendar import up_to_today
from srgm.data._container import SLACK
from srgm.data._failure_counts import FailureCounts
from srgm.data._failure_data import FailureData

# With T the length of the record, forecasts are judged from 0.8 T (2/3)^k.
ORIGINS = tuple(0.8 * (2 / 3) ** k for k in range(12))
FEWEST_PERIODS = 5
# Of a fixed length, at most this many horizons are laid back to back from the end of the record.
_MOST_WINDOWS = 12


class Outcome(NamedTuple):
    # The horizon as it was asked for.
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
    shares: Sequence[float] | None,
    horizons: Sequence[float],
    min_failures: int,
    unit: float | None = None,
) -> Iterator[Origin]:
    """Yield the record up to each cut, with the failures that followed within each horizon.

    The cuts lie at these shares of its length; for counts, at these shares of their periods. The
    horizons are multiples of the time so far. Given a `unit` they are multiples of that time, and
    then, without `shares`, the cuts step back from the end by the longest one that fits.
    """
    if isinstance(data, FailureCounts):
        times, totals = data.period_ends, np.append(0, np.cumsum(data.counts))
        spans = _spans_of_periods(times, shares, horizons, unit)
    else:
        times, totals = data.times, np.arange(len(data) + 1)
        spans = _spans_of_time(data.duration, shares, horizons, unit)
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


# Each cut's time, and the time at which each of its horizons ends.
Spans = list[tuple[float, list[float]]]


def _step_back(duration: float, horizons: Sequence[float], unit: float) -> float:
    return max((h * unit for h in horizons if h * unit < duration), default=duration)


def _spans_of_time(
    duration: float, shares: Sequence[float] | None, horizons: Sequence[float], unit: float | None
) -> Spans:
    """Return the time of each cut in a record of gaps, and the times at which its horizons end."""
    if shares is None and unit is not None:
        step = _step_back(duration, horizons, unit)
        starts = [duration - back * step for back in range(1, _MOST_WINDOWS + 1)]
    else:
        starts = [share * duration for share in shares or ORIGINS]
    return [(start, [start + h * (unit or start) for h in horizons]) for start in starts]


def _spans_of_periods(
    ends: Array, shares: Sequence[float] | None, horizons: Sequence[float], unit: float | None
) -> Spans:
    """Return the time of each cut in a record of counts, and the times at which its horizons end.

    A horizon takes a whole number of periods, and at least one. It is the nearest number if a
    `unit` is given, and is rounded down otherwise.
    """
    size = len(ends)
    if size <= FEWEST_PERIODS:
        return []
    # One more period, like the last, takes the horizons that reach too far.
    edges = np.concatenate([[0], ends, [2 * ends[-1] - ends[-2]]])

    def nearest(time: float) -> int:
        return int(abs(edges - time).argmin())

    def last(stop: int, horizon: float) -> int:
        if unit is None:
            return stop + max(int(horizon * stop * SLACK), 1)
        return max(nearest(edges[stop] + horizon * unit), stop + 1)

    if shares is None and unit is not None:
        step, stops = _step_back(ends[-1], horizons, unit), [size]
        while len(stops) <= _MOST_WINDOWS and stops[-1] > FEWEST_PERIODS:
            stops.append(min(nearest(edges[stops[-1]] - step), stops[-1] - 1))
        del stops[0]
    else:
        stops = list(dict.fromkeys(int(share * size * SLACK) for share in shares or ORIGINS))
    return [
        (edges[stop], [edges[min(last(stop, horizon), size + 1)] for horizon in horizons])
        for stop in stops
        if stop >= FEWEST_PERIODS
    ]


def named_series(data: object) -> dict[Hashable, FailureData | FailureCounts]:
    """Return a dict of series by name, from one series, a list of them or a dict.

    Any time after today is cut off.
    """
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
    return {name: up_to_today(each) for name, each in named.items()}
