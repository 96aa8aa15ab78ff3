"""Turn a column of report dates into gaps, or into counts per period."""

import datetime

import numpy as np

from srgm._options import option
from srgm.data import FailureCounts, FailureData
from srgm.data._calendar import up_to_today
from srgm.data._dates import orders_seen
from srgm.data._outliers import without_bursts
from srgm.data._timeline import SECONDS, Timeline, check_unit, elapsed_times, read_timeline
from srgm.io._clock import Options
from srgm.io._durations import time_of_day
from srgm.io._shape import EMPTY_WINDOW, period_ends
from srgm.io._table import Column, Table

_DAY = datetime.timedelta(days=1)
# Counting takes over where this share of the reports falls on the date of the one before.
_MANY_TIES = 0.25
# Weeks even out the weekends, but the models need enough of them.
_FEWEST_WEEKS, _FEWEST_DAYS = 15, 5


def day_order(table: Table) -> bool | None:
    """Whether days come first, if the dates in all rows and columns agree on that."""
    dated = [column for column in table.columns if column.holds == "date"]
    seen = {order for column in dated for order in orders_seen(column.cells)} - {"either"}
    return "day" in seen if len(seen) == 1 else None


def _cells(table: Table, column: Column) -> list[object]:
    days = [str(cell).removesuffix(" 00:00:00") for cell in column.cells]
    if (clock := time_of_day(table, column)) and ":" not in days[0]:
        table.notes.append(f"The time of day comes from {clock}.")
        return [f"{day} {time}" for day, time in zip(days, clock.cells, strict=True)]
    return [f"{c:.0f}" if isinstance(c, float | int) and c % 1 == 0 else c for c in column.cells]


def timeline(table: Table, column: Column, options: Options, cells: list[object]) -> Timeline:
    names = ("start", "end", "since", "until")
    line = read_timeline(
        cells,
        options.dayfirst,
        lambda index: f"{table.where(index)} of {column}",
        **{name: getattr(options, name) for name in names},
    )
    if (
        "until" in line.given
        and ":" not in str(options.until)
        and _is_midnight(line.given["until"])
    ):
        line.given["until"] += _DAY  # The window takes in the whole of that day.
    return line


def _is_midnight(moment: datetime.datetime) -> bool:
    return moment.time() == datetime.time()


def _narrow(table: Table, line: Timeline) -> None:
    """Drop the reports outside the window, whose edges become the start and the end."""
    times, given = line.seconds(line.moments), line.given
    since, until = line.argument("since"), line.argument("until")
    inside = np.ones(len(times), dtype=bool)
    if since is not None:
        inside &= times >= since
        given["start"] = max(given["since"], given.get("start", given["since"]))
    if until is not None:
        inside &= times < until if _is_midnight(given["until"]) else times <= until
        if given["until"].replace(tzinfo=None) > datetime.datetime.now() + _DAY:
            table.notes.append("until lies in the future, so it adds no failure-free time.")
        else:
            given["end"] = min(given["until"], given.get("end", given["until"]))
    if not inside.any():
        raise ValueError(EMPTY_WINDOW)
    table.notes.append(f"Left out by the window: {np.sum(~inside)} row(s).")
    table.keep(rows := np.flatnonzero(inside).tolist())
    line.cells, line.moments = [line.cells[i] for i in rows], [line.moments[i] for i in rows]


def _automatic_period(table: Table, line: Timeline, data: FailureData) -> str | None:
    days = data.duration * SECONDS[str(data.unit)] / SECONDS["days"]
    if days < _FEWEST_DAYS or not all(map(_is_midnight, line.moments)):
        return None
    period = "week" if days >= 7 * _FEWEST_WEEKS else "day"
    table.notes.append(
        f"The dates have no time of day and many coincide, so they were counted per {period}."
    )
    return period


def _counted(line: Timeline, period: str | float, unit: str, column: Column) -> FailureCounts:
    """By each report's own wall clock. A period includes its beginning and not its end."""
    walls = [moment.replace(tzinfo=None) for moment in line.moments]
    first, last = min(walls), max(walls)
    whole_days = all(map(_is_midnight, walls))
    if isinstance(period, str) or whole_days:
        first, last = (datetime.datetime.combine(m, datetime.time()) for m in (first, last + _DAY))
    origin = line.given.get("start", first).replace(tzinfo=None)
    finish = line.given.get("end", last).replace(tzinfo=None)
    length = ((max(finish, last) if whole_days else finish) - origin).total_seconds()
    ends = period_ends(period, origin, length, SECONDS[unit])
    times = [(wall - origin).total_seconds() for wall in walls]
    index = np.searchsorted(ends, np.add(times, 1e-6), side="right").clip(max=len(ends) - 1)
    each = period if isinstance(period, str) else f"{period:g} {unit}"
    description = (
        f"Read {len(walls)} dates from {column}, as counts per {each} from {origin:%Y-%m-%d}."
    )
    counts = np.bincount(index, minlength=len(ends))
    return FailureCounts(counts, ends / SECONDS[unit], unit, description, origin)


def _imports(line: Timeline) -> list[str]:
    """Name the largest bulk import of the last year, if there is one."""
    days = np.array([moment.toordinal() for moment in line.moments])
    first = max(days.min(), days.max() - 365)
    counts = np.bincount(days[days >= first] - first) * 1.0
    excess = counts - without_bursts(counts, np.ones(len(counts)), are_days=True)
    if not excess.any():
        return []
    day = int(excess.argmax())
    return [
        f"{counts[day]:,.0f} reports are dated {datetime.date.fromordinal(first + day)}, far more "
        "than on the days around it, as in a bulk import. Longer periods can hide that from the "
        f"outlook, so pass {option('period', 'day')}."
    ]


def build_dated(table: Table, column: Column, options: Options) -> FailureData | FailureCounts:
    line, unit = (
        timeline(table, column, options, _cells(table, column)),
        check_unit(options.unit or "days"),
    )
    if {"since", "until"} & set(line.given):
        _narrow(table, line)
    gaps, quiet_time, unit, note, origin = elapsed_times(line, unit)
    tied, period = len(gaps) > 4 and np.mean(gaps == 0) > _MANY_TIES, options.period
    if tied:
        note += (
            " Many failures share a date, so counts suit them better: pass "
            f"{option('period', 'day')}."
        )
    description = f"Read {len(line.moments)} dates from {column}, as gaps in {unit}. {note}"
    data = FailureData(gaps, quiet_time, unit, " ".join(description.split()), origin)
    if period == "auto":
        period = _automatic_period(table, line, data) if tied else None
    if period is None:
        return data
    # Counting would hide which dates these were.
    if len(observed := up_to_today(data)) < len(data):
        table.notes.append(observed.description.removeprefix(data.description).strip())
        order = np.argsort(line.seconds(line.moments))[: len(observed) - len(data)]
        line.moments = [line.moments[index] for index in order]
    if period != "day":
        table.cautions += _imports(line)
    return _counted(line, period, unit, column)
