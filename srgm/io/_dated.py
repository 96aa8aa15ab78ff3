"""Turn a column of report dates into gaps, or into counts per period."""

import datetime
from dataclasses import replace

import numpy as np

from srgm._utils.options import option
from srgm._utils.typing import Array
from srgm._utils.warnings import suppress_warnings
from srgm.data import FailureCounts, FailureData
from srgm.data._calendar import up_to_today
from srgm.data._outliers import without_bursts
from srgm.data._timeline import (
    DAY,
    SECOND,
    SECONDS,
    Timeline,
    are_midnights,
    as_datetime,
    check_unit,
    elapsed_times,
    wall_of,
)
from srgm.io._clock import Options
from srgm.io._date_columns import is_midnight, timeline
from srgm.io._last_moment import Moment, last_moment, latest_possible_now
from srgm.io._shape import EMPTY_WINDOW, Failures, period_ends
from srgm.io._table import Column, Table

# Counting takes over where this share of the reports falls on the date of the one before.
_MANY_TIES = 0.25
# Weeks even out the weekends, but the models need enough of them.
_FEWEST_WEEKS, _FEWEST_DAYS = 15, 5


def _apply_window(table: Table, line: Timeline) -> None:
    """Drop the reports outside the window, whose edges become the start and the end."""
    times, given = line.times, line.given
    since, until = line.argument("since"), line.argument("until")
    inside = np.ones(len(times), dtype=bool)
    if since is not None:
        inside &= times >= since
        given["start"] = max(given["since"], given.get("start", given["since"]))
    if until is not None:
        inside &= times < until if is_midnight(given["until"]) else times <= until
        if wall_of(given["until"]) > latest_possible_now():
            table.notes.append("until lies in the future, so it adds no failure-free time.")
        else:
            given["end"] = min(given["until"], given.get("end", given["until"]))
    if not inside.any():
        raise ValueError(EMPTY_WINDOW)
    table.notes.append(f"Left out by the window: {np.sum(~inside)} row(s).")
    line.keep(rows := np.flatnonzero(inside))
    table.keep(rows)


def _drop_future(table: Table, line: Timeline, data: FailureData) -> bool:
    """Drop the few reports that are dated after today, and return whether there were any."""
    with suppress_warnings():
        observed = up_to_today(data)
    if n_later := len(data) - len(observed):
        table.notes.extend(observed.cautions)
        table.cautions.extend(observed.cautions)
        line.keep(rows := np.argsort(line.times)[:-n_later])
        table.keep(rows)
    return bool(n_later)


def _automatic_period(table: Table, line: Timeline, data: FailureData) -> str | None:
    """Return "week" or "day" to count by, or None if dates have a time of day or span few days."""
    days = data.duration * SECONDS[str(data.unit)] / SECONDS["days"]
    if days < _FEWEST_DAYS or not are_midnights(line.walls):
        return None
    period = "week" if days >= 7 * _FEWEST_WEEKS else "day"
    table.notes.append(
        f"The dates have no time of day and many coincide, so they were counted per {period}."
    )
    return period


def _count_per_period(
    line: Timeline, period: str | float, unit: str, column: Column, end: Moment | None
) -> Failures:
    """Return the reports as counts per period, with the row and the period of each.

    Each report is placed by its own wall clock. A period includes its beginning and not its end.
    """
    first, last = line.walls.min(), line.walls.max()
    last = max(last, end.wall) if end else last
    whole_days = are_midnights(line.walls)
    if isinstance(period, str) or whole_days:
        first, last = np.array([first, last + DAY]).astype("datetime64[D]").astype(first.dtype)
    origin = wall_of(line.given["start"]) if "start" in line.given else first
    finish = wall_of(line.given["end"]) if "end" in line.given else last
    length = ((max(finish, last) if whole_days else finish) - origin) / SECOND
    ends = period_ends(period, as_datetime(origin), length, SECONDS[unit])
    times = (line.walls - origin) / SECOND
    index = np.searchsorted(ends, times + 1e-6, side="right").clip(max=len(ends) - 1)
    period_name = period if isinstance(period, str) else f"{period:g} {unit}"
    description = f"Read {len(times)} dates from {column}, as counts per {period_name}."
    counts = np.bincount(index, minlength=len(ends))
    data = FailureCounts(
        counts, ends / SECONDS[unit], unit, description, as_datetime(origin), cautions=()
    )
    return Failures(data, np.arange(len(times)), index)


def _bulk_import_warnings(walls: Array) -> list[str]:
    """Return a list with a warning of the largest bulk import in the record's last year, if any."""
    days = walls.astype("datetime64[D]")
    first = max(days.min(), days.max() - 365 * DAY)
    counts = np.bincount((days[days >= first] - first) // DAY) * 1.0
    excess = counts - without_bursts(counts, np.ones(len(counts)), are_days=True)
    if not excess.any():
        return []
    day = int(excess.argmax())
    return [
        f"{counts[day]:,.0f} reports are dated {first + day * DAY}, far more than on the days "
        "around it, as in a bulk import. Longer periods can hide that from the outlook, so pass "
        f"{option('period', 'day')}."
    ]


def _describe_observation(
    line: Timeline, origin: datetime.datetime | None, end: Moment | None
) -> str:
    """Return a sentence that gives the first and last day of observation, and what set the last."""
    if end:
        last, source = as_datetime(end.wall), f"the latest date in {end.column}"
    elif "end" in line.given:
        last = line.given["end"]
        name = "until" if last == line.given.get("until") else "end"
        if name == "until" and is_midnight(last):  # The window closed with the day before.
            last -= datetime.timedelta(days=1)
        source = f"as set by {option(name)}"
    else:
        last, source = line.walls.max().item(), "the last report"
    return f"Observation runs from {origin:%Y-%m-%d} to {last:%Y-%m-%d} ({source})."


def _gaps(line: Timeline, unit: str, column: Column, end: Moment | None) -> FailureData:
    """Return the dates as gaps in `unit`, with quiet time up to `end` if that is given."""
    gaps, quiet_time, unit, note, origin = elapsed_times(line, unit)
    if end:
        quiet_time = max(end.time - line.times.max(), 0.0) / SECONDS[unit]
    description = f"Read {len(line.times)} dates from {column}, as gaps in {unit}. {note}"
    return FailureData(gaps, quiet_time, unit, description.strip(), origin, cautions=())


def build_dated(
    table: Table, column: Column, options: Options, export: Table
) -> tuple[Failures, Timeline]:
    """Return the reports as gaps or as counts per period, and the timeline of their dates.

    The `table` has the reports that count, and the `export` all the rows of the file.
    """
    line, unit = timeline(table, column, options), check_unit(options.unit or "days")
    if {"since", "until"} & set(line.given):
        _apply_window(table, line)
    reported = export.columns[column.position]
    end = None if "end" in line.given else last_moment(export, reported, line)
    data = _gaps(line, unit, column, end)
    tied, period = len(data) > 4 and np.mean(data.y == 0) > _MANY_TIES, options.period
    if period == "auto":
        period = _automatic_period(table, line, data) if tied else None
    # Counting would hide a date in the future, and such a date would hide the quiet time before it.
    if (period or (end and end.time not in line.times)) and _drop_future(table, line, data):
        data = _gaps(line, unit, column, end)
    if end and end.time < line.times.max():
        end = None
    if period is None:
        failures = Failures(data, np.argsort(line.times)[len(line.times) - len(data) :])
    else:
        failures = _count_per_period(line, period, unit, column, end)
        table.cautions += _bulk_import_warnings(line.walls) if period != "day" else []
    notes = [failures.data.description, _describe_observation(line, failures.data.origin, end)]
    if tied and period is None:
        notes.append(
            "Many failures share a date, so counts suit them better: pass "
            f"{option('period', 'day')}."
        )
    return failures._replace(data=replace(failures.data, description=" ".join(notes))), line
