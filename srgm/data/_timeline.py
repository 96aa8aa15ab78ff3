"""Put dates, and arguments such as start and end, on one clock."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srgm._text import quoted
from srgm._typing import Array
from srgm.data._dates import day_comes_first, read_moment

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800}


@dataclass
class Timeline:
    cells: Sequence[object]
    moments: list[datetime.datetime]
    # The arguments that were given, by name.
    given: dict[str, datetime.datetime]
    where: Callable[[int], str]

    def seconds(self, moments: Sequence[datetime.datetime]) -> Array:
        """Since the first date."""
        # Python subtracts wall clocks within one zone, which is wrong across a clock change.
        first, none = self.moments[0], datetime.timedelta()
        wall, offset = first.replace(tzinfo=None), first.utcoffset() or none
        spans = (m.replace(tzinfo=None) - wall - (m.utcoffset() or none) + offset for m in moments)
        return np.array([span.total_seconds() for span in spans])

    def argument(self, name: str) -> float | None:
        return float(self.seconds([self.given[name]])[0]) if name in self.given else None


def read_timeline(
    dates: Sequence[object],
    dayfirst: bool | None,
    where: Callable[[int], str] = "row {} (counting from 0)".format,
    **arguments: object,
) -> Timeline:
    """An argument without a time zone takes that of the nearest date."""
    if not len(dates):
        raise ValueError("dates must be a list with the date of each failure, and it is empty.")
    given = {name: value for name, value in arguments.items() if value is not None}
    cells, count = [*dates, *given.values()], len(dates)

    def place(index: int) -> str:
        return where(index) if index < count else list(given)[index - count]

    order, moments = day_comes_first(cells, place) if dayfirst is None else dayfirst, []
    for index, cell in enumerate(cells):
        try:
            moments.append(read_moment(cell, order))
        except (ValueError, OverflowError) as error:
            raise ValueError(f"Cannot read {quoted(cell)} in {place(index)}: {error}.") from None
    moments[count:] = [_zoned_like(moment, moments[:count]) for moment in moments[count:]]
    for index, moment in enumerate(moments):
        if (moment.tzinfo is None) != (moments[0].tzinfo is None):
            aware, naive = (index, 0) if moment.tzinfo else (0, index)
            raise ValueError(
                f"{quoted(cells[aware])} in {place(aware)} has a time zone, but "
                f"{quoted(cells[naive])} in {place(naive)} has none. Give all of them one, such "
                "as +00:00, or none."
            )
    return Timeline(dates, moments[:count], dict(zip(given, moments[count:], strict=True)), where)


def _zoned_like(moment: datetime.datetime, dates: list[datetime.datetime]) -> datetime.datetime:
    if moment.tzinfo:
        return moment
    zone = min(dates, key=lambda date: abs(date.replace(tzinfo=None) - moment)).tzinfo
    localize = getattr(zone, "localize", None)  # pytz zones give wrong offsets through replace
    return localize(moment) if localize else moment.replace(tzinfo=zone)


def check_unit(unit: str) -> str:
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
    unit, times = check_unit(unit), line.seconds(line.moments)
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
        note * (begin is None),
        line.given.get("start", line.moments[first]).replace(tzinfo=None),
    )
