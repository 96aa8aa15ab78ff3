"""Take a window of a record, and count it in periods."""

import datetime
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srgm._utils.checks import check_real
from srgm._utils.options import option
from srgm._utils.text import quoted
from srgm._utils.typing import Array
from srgm.data import FailureCounts, FailureData
from srgm.data._container import SLACK
from srgm.io._clock import UNIT_SECONDS, Options, as_time
from srgm.io._headers import known_unit
from srgm.io._source import MAX_ROWS
from srgm.io._table import Table

CALENDAR = ("day", "week", "month")
EMPTY_WINDOW = "No failure lies between since and until. Widen the window."


class Failures(NamedTuple):
    """A record, and where its failures came from, so that it can be split into groups."""

    data: FailureData | FailureCounts
    # The table's row of each failure, in the order of the record. Empty if the file holds counts.
    rows: Array
    # The period of each of those, if they were counted.
    periods: Array | None = None


def check_period(period: object) -> str | float | None:
    """Return `period` as None, "day", "week", "month", "auto" or a positive float, or raise."""
    if period is None or period in (*CALENDAR, "auto"):
        return period  # type: ignore[return-value]
    try:
        length = float(period)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise ValueError(
            f'period must be "day", "week", "month", "auto" or a length; got {quoted(period)}.'
        ) from None
    return check_real("period", length, 0)


def window(options: Options, zero: float) -> tuple[float, float]:
    """`since` and `until` as test times, for a file whose clock reads `zero` at the start."""
    until = np.inf if options.until is None else as_time("until", options.until) - zero
    return max(as_time("since", options.since) - zero, 0.0), until


def window_of_gaps(
    table: Table, gaps: Array, quiet_time: float, zero: float, options: Options
) -> tuple[Array, float, Array]:
    """Return the gaps and the quiet time in the window, and the indices of those gaps."""
    if options.since is None and options.until is None:
        return gaps, quiet_time, np.arange(len(gaps))
    (since, until), times = window(options, zero), np.cumsum(gaps)
    inside = np.flatnonzero(((times > since * SLACK) | (since == 0)) & (times <= until * SLACK))
    if not len(inside):
        raise ValueError(EMPTY_WINDOW)
    table.notes.append(f"Left out by the window: {len(gaps) - len(inside)} failure(s).")
    kept, end = gaps[inside], min(until, times[-1] + quiet_time)
    kept[0] = times[inside[0]] - since
    return kept, max(float(end - times[inside[-1]]), 0.0), inside


def periods_inside(table: Table, edges: Array, since: float, until: float) -> slice:
    """Return the slice of the periods that lie wholly within a window, or raise if none does."""
    slack = 1e-12 * edges[-1]
    inside = np.flatnonzero((edges[:-1] >= since - slack) & (edges[1:] <= until + slack))
    if not len(inside):
        raise ValueError("No whole period lies between since and until. Widen the window.")
    if left_out := len(edges) - 1 - len(inside):
        table.notes.append(f"Left out by the window: {left_out} period(s).")
    return slice(inside[0], inside[-1] + 1)


def period_ends(
    period: str | float, origin: datetime.datetime, length: float, unit: float
) -> Array:
    """Return the ends of the periods in seconds from `origin`. The last one ends at `length`.

    Weeks begin on Monday. A numeric `period` counts units of `unit` seconds.
    """
    midnight = origin.replace(hour=0, minute=0, second=0, microsecond=0)
    if period == "month":
        ends: list[float] = []
        while True:
            month = origin.month + len(ends)
            first = datetime.datetime(origin.year + month // 12, month % 12 + 1, 1)
            if (seconds := (first - origin).total_seconds()) >= length:
                return np.array([*ends, length])
            ends.append(seconds)
    step = UNIT_SECONDS[f"{period}s"] if isinstance(period, str) else period * unit
    if length / step > MAX_ROWS:
        raise ValueError(
            f"{option('period', period)} makes over {MAX_ROWS:,} periods. Make it longer."
        )
    offset = (origin - midnight).total_seconds() if isinstance(period, str) else 0.0
    if period == "week":
        offset += 86400 * origin.weekday()
    inner = np.arange(1, length / step + 2) * step - offset
    return np.append(inner[inner * SLACK < length], length)


def _length_of(period: str | float, unit: str | None) -> float:
    """Return a period's length in the unit of the data, or raise if it cannot be converted."""
    if not isinstance(period, str):
        return period
    known = known_unit(unit or "")
    if known == f"{period}s":
        return 1.0
    if known not in UNIT_SECONDS or period == "month":
        or_unit = "" if period == "month" else ", or a time unit"
        raise ValueError(
            f"{option('period', period)} needs dates{or_unit}. "
            "Give the length as a number in the unit of the data."
        )
    return UNIT_SECONDS[f"{period}s"] / UNIT_SECONDS[known]


def in_periods(data: FailureData | FailureCounts, period: str | float) -> FailureCounts:
    """Return the record as counts per period. Raise if that would split a period that it has."""
    if isinstance(data, FailureData):
        return data.to_counts(_length_of(period, data.unit))
    if data.covariates is not None:
        raise ValueError("period cannot tell how to join covariates. Join the rows in the file.")
    if data.origin and data.unit:
        unit = UNIT_SECONDS[data.unit]
        ends = period_ends(period, data.origin, data.duration * unit, unit) / unit
    else:
        ends = (
            FailureData(np.empty(0), data.duration)
            .to_counts(_length_of(period, data.unit))
            .period_ends
        )
    last = np.searchsorted(data.period_ends * SLACK, ends).clip(max=len(data) - 1)
    if not np.allclose(data.period_ends[last], ends, 1e-9, 0):
        raise ValueError(
            f"{option('period', period)} would split the file's own periods. Give a multiple of "
            "their length."
        )
    counts = np.add.reduceat(data.counts, np.append(0, last[:-1] + 1))
    description = f"{data.description} They were joined into {len(ends)}."
    return replace(data, counts=counts, period_ends=ends, description=description)
