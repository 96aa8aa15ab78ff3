"""Prepare a record for a forecast: on the calendar, if it has one, and without its outliers."""

from typing import NamedTuple

import numpy as np

from srgm._utils.options import option
from srgm._utils.typing import Array
from srgm.data._calendar import Calendar, date_of
from srgm.data._outliers import first_after_strays, last_before_strays, without_bursts
from srgm.data._periods import Periods
from srgm.data._rows import Rows
from srgm.ensemble._outlook.cycles import Cycle, exposure, starting_at, weekday_weights
from srgm.ensemble._outlook.history import History, history_of

# The working hours and days are judged from this many of the latest days.
_DAYS_FOR_CYCLES = 364
# So that a few failures do not make a pattern.
_ADDED_TO_EACH_HOUR = 0.5
# A shorter record with times of day keeps them, as its days are too few to count by.
_FEWEST_DAYS = 7
# A time this near to midnight, in days, is midnight.
_TINY = 1e-6


class Burst(NamedTuple):
    # The day number at which its period begins.
    day: float
    length: float
    failures: float
    counted_as: float


class Record(NamedTuple):
    """A history, and how its clock relates to that of the data.

    With a calendar the history is in days. With dates those are average days: a quiet weekend
    counts for little, and a working day for more than one.
    """

    history: History
    # The history's time in one unit of the data.
    scale: float
    # The length of the record without any stray dates, in the unit of the data.
    span: float
    # The day number at the end of the record.
    last_day: float | None = None
    # The working hours and days, in days from the end of the record.
    cycles: tuple[Cycle, ...] = ()
    # What to tell the user about stray dates.
    strays: tuple[str, ...] = ()
    bursts: tuple[Burst, ...] = ()

    def exposure(self, ahead: Array) -> Array:
        """The history's time that passes in these times from now."""
        return exposure(self.cycles, ahead * self.scale)


def record_of(rows: Rows, calendar: Calendar | None) -> Record:
    """Return the rows as a `Record`: in days if there is a calendar, and corrected if dated."""
    if calendar is not None and calendar.start is not None:
        return _dated(rows, calendar.days_per_unit, calendar.start)
    history, scale = history_of(rows), calendar.days_per_unit if calendar else 1.0
    return Record(_from(history, 0.0, scale), scale, history.end)


def _dated(rows: Rows, scale: float, start: float) -> Record:
    """Return the `Record` of rows with dates, corrected for strays, bursts and quiet times.

    Early stray dates are dropped, bulk imports are reduced, and time is weighted by the usual
    activity of its hour and weekday. A record of under a week with times of day is corrected for
    strays only. `scale` is the days per unit of the data, and `start` the day number of time 0.
    """
    # Days count from the midnight before the start, so that whole numbers are midnights.
    midnight, zero = float(np.floor(start)), start % 1
    edges, counts, times = _in_periods(rows, scale, zero)
    strays = _late_stray(edges, counts, midnight)
    if first := first_after_strays(edges, counts):
        strays.insert(0, _early_stray(edges, counts[:first], midnight))
    edges, counts = edges[first:], counts[first:]
    days = float(rows.state.end * scale + zero - edges[0])
    if times is not None and _TINY < days < _FEWEST_DAYS:
        exact = _from(history_of(rows), (edges[0] - zero) / scale, scale)
        return Record(exact, scale, days / scale, midnight + edges[-1], strays=tuple(strays))
    lengths, span = np.diff(edges), float(edges[-1] - edges[0]) / scale
    are_days = bool(np.median(lengths) < 1.5)
    kept = without_bursts(counts, lengths, are_days=are_days)
    bursts = tuple(
        Burst(midnight + edges[i], lengths[i], counts[i], kept[i])
        for i in np.flatnonzero(kept < counts)
    )
    totals, cycles = np.append(0, np.cumsum(kept)), []
    if times is not None:
        cycles += _working_hours(times[len(times) - int(counts.sum()) :], kept == counts, edges)
    if are_days:
        cycles += _working_days(edges, totals, midnight)
    passed = exposure(starting_at(tuple(cycles), edges[0]), edges - edges[0])
    history = History(passed, totals, float(passed[-1]), False, len(kept))
    ahead = starting_at(tuple(cycles), edges[-1])
    return Record(history, scale, span, midnight + edges[-1], ahead, tuple(strays), bursts)


def _from(history: History, start: float, scale: float) -> History:
    """Return the history from `start` on, with its times counted from there, in days.

    `scale` is the days per unit of the history.
    """
    first = int(np.searchsorted(history.times[1:], start * (1 - 1e-12)))
    return history._replace(
        times=np.maximum(history.times[first:] - start, 0) * scale,
        totals=history.totals[first:] - history.totals[first],
        end=(history.end - start) * scale,
    )


def _in_periods(rows: Rows, scale: float, zero: float) -> tuple[Array, Array, Array | None]:
    """Return the edges of the periods in days, their counts, and any exact failure times.

    Gaps are counted by calendar day. The times are None unless the record has times of day.
    """
    if isinstance(rows, Periods):
        return zero + np.append(0, rows.start + rows.gap) * scale, rows.counts * 1.0, None
    failures = rows.failures()
    times = zero + (failures.start + failures.gap) * scale + _TINY
    has_hours = bool(np.any(times % 1 > 2 * _TINY))
    end = zero + float(rows.state.end) * scale
    # The record takes in the whole hour of its last failure. Dates alone can tell whole days only.
    if has_hours:
        end = max(end, (np.floor(times[-1] * 24) + 1) / 24)
    else:
        end = max(np.floor(end + _TINY), np.floor(times[-1]) + 1)
    edges = np.concatenate([[zero], np.arange(1, end - _TINY), [end]])
    counts = np.bincount(times.astype(int), minlength=len(edges) - 1) * 1.0
    return edges, counts, times if has_hours else None


def _working_hours(times: Array, is_usual: Array, edges: Array) -> list[Cycle]:
    """Return a list of one cycle: the relative failure rate in each hour of the day.

    It says how much of a first or last day's work the record takes in. It is estimated from the
    days of the last year that `is_usual` marks.
    """
    days = times.astype(int)
    chosen = times[is_usual[days - int(edges[0])] & (times > edges[-1] - _DAYS_FOR_CYCLES)]
    counts = np.bincount((chosen * 24).astype(int) % 24, minlength=24) + _ADDED_TO_EACH_HOUR
    return [Cycle(counts / counts.mean(), 1.0, 0.0)]


def _working_days(edges: Array, totals: Array, midnight: float) -> list[Cycle]:
    """Return the last year's weekly cycle in a list, which is empty if there is no pattern."""
    # Day number 1 is a Monday.
    weekday, last = int(midnight - 1) % 7, int(edges[-1] + _TINY)
    first = max(last - _DAYS_FOR_CYCLES, int(np.ceil(edges[0] - _TINY)))
    daily = np.diff(np.interp(np.arange(first, last + 1), edges, totals))
    weights = weekday_weights(daily, weekday + first)
    return [] if weights is None else [Cycle(weights, 7.0, weekday)]


def _early_stray(edges: Array, before: Array, midnight: float) -> str:
    """Return the warning about stray dates at the start, whose periods have the counts `before`."""
    dates = [str(date_of(midnight + edges[i])) for i in np.union1d(0, np.flatnonzero(before))]
    begins = " and ".join(dates) if len(dates) < 3 else f"{dates[0]}, has a few more to {dates[-1]}"
    first = date_of(midnight + edges[len(before)])
    return (
        f"The record begins on {begins}, but then has no failure until {first}. That looks like a "
        f"stray date, so the outlook and the trend begin on {first}. The models still include it; "
        f"to leave it out of those too, pass {option('since', first)}."
    )


def _late_stray(edges: Array, counts: Array, midnight: float) -> list[str]:
    """Return the warning about a stray date at the end in a list, which is empty if none.

    The failure stays in the record, as a project may really have gone quiet, and only the user can
    tell.
    """
    if (period := last_before_strays(edges, counts)) is None:
        return []
    # A period does not include the midnight at which it ends.
    last, stray = (date_of(midnight + edge - 1e-3) for edge in (edges[period + 1], edges[-1]))
    return [
        f"After {last} the record is almost silent, and ends with a failure on {stray}. The "
        "outlook takes the product to have gone quiet. If that is a stray date, pass "
        f"{option('until', last)}."
    ]
