"""Put dates, and arguments such as start and end, on one clock."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from srgm._utils.options import option
from srgm._utils.text import quoted
from srgm._utils.typing import Array
from srgm.data._dates import PROBLEMS, orders_seen, parse_dates, wall_clocks

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800}
SECOND, DAY = np.timedelta64(1, "s"), np.timedelta64(1, "D")


@dataclass
class Timeline:
    """Dates, and the arguments that go with them. Its clock counts seconds from `zero`."""

    cells: Sequence[object]
    # Each date as its own clock shows it, and on the timeline's clock.
    walls: Array
    times: Array
    # In UTC, if the dates have time zones.
    zero: np.datetime64
    # The latest date's seconds east of UTC, or NaN without time zones.
    offset: float
    dayfirst: bool
    # The arguments that were given, by name.
    given: dict[str, datetime.datetime]
    where: Callable[[int], str]

    def time_of(self, moment: datetime.datetime) -> float:
        # Python subtracts wall clocks within one zone, which is wrong across a clock change.
        offset = moment.utcoffset() or datetime.timedelta()
        return float((wall_of(moment) - self.zero) / SECOND) - offset.total_seconds()

    def argument(self, name: str) -> float | None:
        return self.time_of(self.given[name]) if name in self.given else None

    def keep(self, rows: Array) -> None:
        self.cells = [self.cells[row] for row in rows.tolist()]
        self.walls, self.times = self.walls[rows], self.times[rows]


def wall_of(moment: datetime.datetime) -> np.datetime64:
    return np.datetime64(moment.replace(tzinfo=None), "us")


def as_datetime(wall: np.datetime64) -> datetime.datetime:
    return cast(datetime.datetime, wall.item())


def are_midnights(walls: Array) -> bool:
    return bool((walls == walls.astype("datetime64[D]")).all())


def read_timeline(
    cells: Sequence[object],
    dayfirst: bool | None,
    where: Callable[[int], str] = "row {} (counting from 0)".format,
    parsed: Array | None = None,
    **arguments: object,
) -> Timeline:
    """Return the dates in the cells, and in arguments such as `start`, on one `Timeline`.

    The cells are read unless they are `parsed` already. An argument without a time zone takes that
    of the nearest date. `where` names a row in messages.
    """
    if not (count := len(cells)):
        raise ValueError("dates must be a list with the date of each failure, and it is empty.")
    given = {name: value for name, value in arguments.items() if value is not None}
    every_cell = [*cells, *given.values()]
    dates = np.append(
        parse_dates(cells) if parsed is None else parsed, parse_dates(every_cell[count:])
    )

    def shown(index: int) -> str:
        place = where(index) if index < count else list(given)[index - count]
        return f"{quoted(every_cell[index])} in {place}"

    dayfirst = _day_comes_first(dates, shown) if dayfirst is None else dayfirst
    walls, problems = wall_clocks(dates, dayfirst)
    if len(bad := np.flatnonzero(problems)):
        raise ValueError(f"Cannot read {shown(bad[0])}: {PROBLEMS[problems[bad[0]]]}.")
    offsets = dates["offset"].astype(float)
    zoned = ~np.isnan(offsets)
    odd = np.flatnonzero(zoned[:count] != zoned[0] if zoned[0] else zoned)
    if len(odd):
        aware, naive = (0, odd[0]) if zoned[0] else (odd[0], 0)
        raise ValueError(
            f"{shown(aware)} has a time zone, but {shown(naive)} has none. Give all of them one, "
            "such as +00:00, or none."
        )
    moments = {}
    for index, name in enumerate(given, start=count):
        source = index if zoned[index] else abs(walls[:count] - walls[index]).argmin()
        moments[name] = _in_zone(walls[index], offsets[source], every_cell[source])
    utc = walls[:count] - np.nan_to_num(offsets[:count]).astype("timedelta64[s]")
    times, offset = (utc - utc[0]) / SECOND, offsets[utc.argmax()]
    return Timeline(cells, walls[:count], times, utc[0], offset, dayfirst, moments, where)


def _day_comes_first(dates: Array, shown: Callable[[int], str]) -> bool:
    """Return whether 01/02/2024 has the day first, judged from the dates that have one reading.

    Raise if those disagree, or if there are none and the order matters.
    """
    seen = orders_seen(dates)
    if "day" in seen and "month" in seen:
        raise ValueError(
            f"The dates mix two orders: {shown(seen['day'])} has the day first, and "
            f"{shown(seen['month'])} the month. Write them all one way."
        )
    if set(seen) == {"either"}:
        raise ValueError(
            f"Cannot tell whether {shown(seen['either'])} has the day or the month first. Pass "
            f"{option('dayfirst', True)} or {option('dayfirst', False)}."
        )
    return "day" in seen


def _in_zone(wall: np.datetime64, offset: float, cell: object = None) -> datetime.datetime:
    """Return the wall-clock time as a datetime, with a time zone unless `offset` is NaN.

    The zone is that of `cell`, which knows its clock changes, or else `offset` seconds east of UTC.
    """
    moment = as_datetime(wall)
    if np.isnan(offset):
        return moment
    zone = getattr(cell, "tzinfo", None) or datetime.timezone(datetime.timedelta(seconds=offset))
    localize = getattr(zone, "localize", None)  # pytz zones give wrong offsets through replace
    return localize(moment) if localize else moment.replace(tzinfo=zone)


def check_unit(unit: str) -> str:
    """Return the unit in lower case and plural, or raise unless dates can be converted to it."""
    name = f"{unit}".lower().removesuffix("s") + "s"
    if name not in SECONDS:
        raise ValueError(
            f"For dates, unit must be one of {', '.join(SECONDS)}; got {quoted(unit)}."
        )
    return name


class Elapsed(NamedTuple):
    gaps: Array
    quiet_time: float
    unit: str
    note: str
    origin: datetime.datetime


def elapsed_times(line: Timeline, unit: str) -> Elapsed:
    """Return the gaps between the sorted dates and the quiet time, in `unit`, and the origin.

    Without a start, the first date starts the clock and is not counted, as the note then says.
    Raise if a date lies before the start or after the end.
    """
    unit, times = check_unit(unit), line.times
    begin, finish = line.argument("start"), line.argument("end")
    first, last = int(times.argmin()), int(times.argmax())
    if begin is not None and begin > times[first]:
        raise ValueError(
            f"The failure on {quoted(line.cells[first])} in {line.where(first)} lies before start. "
            "Move start back, or drop the row."
        )
    if finish is not None and finish < times[last]:
        raise ValueError(
            f"The failure on {quoted(line.cells[last])} in {line.where(last)} lies after end. Move "
            "end on (a date with no time means midnight), or drop the row."
        )
    gaps = np.diff(np.sort(times if begin is None else np.append(times, begin)))
    quiet_time = 0.0 if finish is None else finish - times[last]
    note = "No start was given, so the first report starts the clock and is not counted."
    return Elapsed(
        np.round(gaps, 6) / SECONDS[unit],
        quiet_time / SECONDS[unit],
        unit,
        note if begin is None else "",
        line.given.get("start", line.walls[first].item()).replace(tzinfo=None),
    )
